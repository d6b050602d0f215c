"""The compiled loops of fitting and operating. Arrays come back flat."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from storvex import _core
from storvex._core import bess

_Floats = NDArray[np.float64]

def softened(values: _Floats, limits: _Floats, /) -> _Floats: ...
def robust_averages(first: float, values: _Floats, limits: _Floats, decay: float, /) -> _Floats: ...
def decayed_sums(first: _Floats, rows: _Floats, decay: float, /) -> _Floats: ...
def blurred_rows(rows: ArrayLike, kernel: _Floats, /) -> _Floats: ...

class Tracker:
    def __init__(
        self,
        baseline: _Floats,
        shift: _Floats,
        size: _Floats,
        slope: _Floats,
        mean: float,
        late: bool,
        weights: _Floats,
        decays: ArrayLike,
        limit: float,
        growth: float,
        lasting: float,
        z: float,
        averages: _Floats,
        /,
    ) -> None: ...
    def signals(self, prices: _Floats, /) -> tuple[_Floats, _Floats, _Floats]: ...
    def shortened(self, steps: int, /) -> Tracker: ...
    def steady(self) -> Tracker: ...
    def expected(self, prices: _Floats, /) -> _Floats: ...

class Rule: ...

def policy_rule(battery: bess.BatteryDecisions, solution: _core.Solution, /) -> Rule: ...
def plan_rule(asset: bess.Asset, prices: _Floats, terminal_price: float, /) -> Rule: ...
def solving_rule(
    battery: bess.BatteryDecisions, problem: _core.Problem, lattice: _core.Lattice, /
) -> Rule: ...
def replanning_rule(
    battery: bess.BatteryDecisions, tracker: Tracker, prices: _Floats, /
) -> Rule: ...
def schedule_rule(flows: _Floats, /) -> Rule: ...

class SiteScenarios:
    def __init__(
        self, load: _Floats, generation: _Floats, priors: _Floats, lead: int, hours: float, /
    ) -> None: ...
    def measure(self, place: int, load: _Floats, generation: _Floats, /) -> None: ...

def scenario_rule(
    asset: bess.Asset,
    site: SiteScenarios,
    prices: _Floats,
    levels: int,
    sells: bool,
    battery: bess.BatteryDecisions | None,
    solution: _core.Solution | None,
    /,
) -> Rule: ...

class DayPolicy:
    def __init__(
        self,
        asset: bess.Asset,
        rule: Rule,
        tracker: Tracker | None,
        assumed: _Floats,
        /,
        site: SiteScenarios | None = None,
    ) -> None: ...
    def observe(self, first: int, prices: _Floats, /) -> None: ...
    def decide(
        self, step: int, level: float, price: float, idle: bool, allowance: float, /
    ) -> tuple[float, ...]: ...
    def run(
        self, first: int, level: float, idle: NDArray[np.bool_], allowance: float, /
    ) -> tuple[_Floats, _Floats]: ...

def run_in_turn(
    stretches: list[tuple[DayPolicy, int, NDArray[np.bool_]]],
    level: float,
    progress: Callable[[float], object] | None,
    /,
) -> list[tuple[_Floats, _Floats]]: ...
