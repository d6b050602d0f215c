"""The compiled core. Private: the Python layer checks all input before it gets here."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Ints = NDArray[np.int64]
_Estimates = tuple[_Floats, _Floats, _Floats]  # means, standard errors, kurtoses
_Watcher = Callable[[float], object] | None

def default_threads() -> int: ...
def require_memory(bytes: float, what: str, advice: str, /) -> None: ...
def instruction_sets() -> list[str]: ...
def use_instructions(name: str, /) -> None: ...

class Dynamics:
    def simulate(
        self, start: Sequence[float], horizon: int, paths: int, seed: int, threads: int, /
    ) -> _Floats: ...

def linear(
    factors: int,
    shock_size: int,
    mu: _Floats,
    phi: _Floats,
    loadings: _Floats,
    outcomes: _Floats,
    weights: _Floats,
    /,
) -> Dynamics: ...
def geometric(factors: int, mu: _Floats, loadings: _Floats, /) -> Dynamics: ...
def sampled(factors: int, matrices: _Floats, weights: _Floats, /) -> Dynamics: ...

class Moves:
    def __init__(self, transitions: NDArray[Any], curve_of: _Ints, curves: int, /) -> None: ...

class Curves:
    @staticmethod
    def of_table(count: int, pieces: int, table: _Floats, /) -> Curves: ...
    @staticmethod
    def of_function(
        count: int,
        factors: int,
        function: Callable[[int, _Floats, bool], tuple[_Floats, _Floats]],
        /,
    ) -> Curves: ...

class Decisions:
    @property
    def positions(self) -> int: ...

def tables(
    horizon: int,
    factors: int,
    moves: Sequence[Moves],
    reward: Curves,
    scrap_of: _Ints,
    scrap: Curves,
    /,
) -> Decisions: ...

class Problem:
    def __init__(
        self, dynamics: Dynamics, decisions: Decisions, start: Sequence[float], discount: float, /
    ) -> None: ...

class Lattice:
    def __init__(self, axes: Sequence[Sequence[float]], directions: Sequence[float], /) -> None: ...
    @property
    def axes(self) -> list[list[float]]: ...
    @property
    def directions(self) -> list[float]: ...

class Points:
    def __init__(self, states: _Floats, neighbours: int, /) -> None: ...
    @property
    def states(self) -> _Floats: ...
    @property
    def neighbours(self) -> int: ...

class Paths:
    def __init__(self, count: int, ranked: int, /) -> None: ...
    @property
    def count(self) -> int: ...
    @property
    def ranked(self) -> int: ...

def choose_grid(
    problem: Problem, count: int, method: int, neighbours: int, threads: int, /
) -> Lattice | Points | Paths: ...
def point_count(grid: Lattice | Points | Paths, factors: int, /) -> int: ...

class Solution:
    least_memory: int
    @staticmethod
    def solve(
        problem: Problem,
        grid: Lattice | Points | Paths,
        memory_limit: int,
        threads: int,
        progress: _Watcher,
        /,
    ) -> Solution: ...
    @staticmethod
    def restore(
        problem: Problem, grid: Lattice | Points | Paths, stride: int, tables: _Floats, /
    ) -> Solution: ...
    @property
    def grid(self) -> Lattice | Points | Paths: ...
    @property
    def points(self) -> int: ...
    @property
    def stride(self) -> int: ...
    @property
    def tables(self) -> _Floats: ...
    def states(self, step: int, /) -> _Floats: ...
    def action(self, t: object, position: object, state: object, /) -> int | None: ...
    def value(self, t: object, position: object, state: object, /) -> float | None: ...
    def start_values(self) -> _Floats: ...
    def decide(
        self, step: int, positions: _Ints | None, states: _Floats, with_gradients: bool, /
    ) -> tuple[_Ints, _Floats, _Floats]: ...
    def run(
        self, states: _Floats, starts: _Ints, seed: int, threads: int, progress: _Watcher, /
    ) -> tuple[NDArray[Any], ...]: ...
    def bounds(
        self, paths: int, seed: int, inner_paths: int, threads: int, progress: _Watcher, /
    ) -> tuple[_Estimates, _Estimates, _Floats]: ...
