"""A convex switching problem."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from storvex import _core
from storvex.support import checks
from storvex.support.checks import Floats, Ints
from storvex.support.progress import Watcher
from storvex.support.records import Record
from storvex.support.threads import side_by_side
from storvex.switching.bounds import Amendment, Estimates, Sampling
from storvex.switching.curves import Curves, Function, table_curves
from storvex.switching.dynamics import Dynamics, check_horizon, native_dynamics
from storvex.switching.paths import simulate_states
from storvex.switching.rewards import Convex, Reward

# Few paths are hard to share between threads. The bounds and their amendment then run side by side.
_FEW_PATHS = 32  # for each thread
_WORTH_A_THREAD = 100_000  # paths times steps times positions


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Problem(Record):
    """Choose actions so as to maximise the expected sum of rewards and the scrap value.

    At each of T steps the controller sees the state, which moves by itself, and is in one of P
    positions. It takes one of A actions, which earns a reward and sets the next position.

    Args:
        dynamics: How the state of k factors moves.
        start: The state at step 0.
        horizon: T, the number of decisions. The scrap value follows the last.
        transitions: Next positions (P, A), or their probabilities (P, A, P) or (T, P, A, P).
        reward: `Affine`, `MaxAffine` or `Convex`.
        scrap: The same, for the position and the state at step T.
        allowed: False for each forbidden action; broadcasts to (T, P, A).
        discount: What 1 at the next step is worth now.

    Attributes:
        positions: P.
        factors: k.
    """

    dynamics: Dynamics
    start: Floats
    horizon: int
    transitions: NDArray[Any]
    reward: Reward
    scrap: Reward
    allowed: NDArray[np.bool_] | None
    discount: float

    def __init__(
        self,
        *,
        dynamics: Dynamics,
        start: ArrayLike,
        horizon: int,
        transitions: ArrayLike,
        reward: Reward,
        scrap: Reward,
        allowed: ArrayLike | None = None,
        discount: float = 1.0,
    ) -> None:
        self._admit(dynamics, start, horizon, discount)
        self._set(transitions=_transitions(transitions, self.horizon), reward=reward, scrap=scrap)
        self._set(allowed=None if allowed is None else _allowed(allowed, self._shape))
        self._set(_positions=self._shape[1])
        tables = {}
        for name, given in (("reward", reward), ("scrap", scrap)):
            checks.instance(name, given, Reward, "an Affine, a MaxAffine or a Convex")
            if not isinstance(given, Convex):
                steps = self._shape[:1] if name == "reward" else ()
                tables[name] = table_curves(name, given, steps, self._cases(name), self.factors)
        if len(tables) == 2:
            self._link(self._decisions_of(tables), {})
        else:
            # A reward function first runs when the problem is solved. The rest is checked now.
            self._moves(np.zeros(self._shape[1:], np.int64), 1)
            self._set(_tables=tables)

    @property
    def positions(self) -> int:
        positions: int = self.__dict__["_positions"]
        return positions

    @property
    def factors(self) -> int:
        return self.dynamics.factors

    def simulate(self, paths: int = 1000, seed: int = 0, threads: int | None = None) -> Floats:
        """States of shape (paths, T + 1, k). Bounds with the same seed use these paths."""
        return simulate_states(self.dynamics, self.start, self.horizon, paths, seed, threads)

    def _certified_positions(self) -> slice | Ints:
        """The starting positions whose intervals `certify` has to narrow."""
        return slice(None)

    def _amendment_paths(self, paths: int) -> int:
        """How many `_amendment` simulates for bounds of so many. 0 if there is nothing to amend."""
        return 0

    def _setup_paths(self) -> float:
        """About how many paths cost as much as what it does once for each solution."""
        return 0

    def _amendment(self, solution: _core.Solution, sampling: Sampling) -> Amendment:
        """What turns the pathwise lower bound into the one to report.

        A problem whose positions only stand for the real thing, as a battery's levels do, measures
        here what the real thing earns.
        """
        raise NotImplementedError

    def _admit(self, dynamics: Dynamics, start: ArrayLike, horizon: int, discount: float) -> None:
        checks.instance("dynamics", dynamics, Dynamics, "an AR1, VAR, GBM, ARMA or Sampled")
        state = checks.vector("start", start)
        if len(state) != dynamics.factors:
            raise ValueError(
                f"start must have a number for each of the dynamics' {dynamics.factors} factors, "
                f"got {checks.brief(state)}."
            )
        steps = checks.integer("horizon", horizon, 1)
        check_horizon(dynamics, steps)
        factor = checks.number(
            "discount", discount, above=0, at_most=1, hint="It is exp(-rate · step)."
        )
        self._set(dynamics=dynamics, start=state, horizon=steps, discount=factor)

    def _attach(
        self, dynamics: Dynamics, start: ArrayLike, horizon: int, decisions: _core.Decisions
    ) -> None:
        """Build the problem from decisions that the core makes itself, without tables."""
        self._admit(dynamics, start, horizon, 1.0)
        self._set(_positions=decisions.positions)
        self._link(decisions, {})

    def _link(self, decisions: _core.Decisions, functions: dict[str, Function]) -> None:
        native = _core.Problem(
            native_dynamics(self.dynamics), decisions, self.start.tolist(), self.discount
        )
        self._set(_linked=(native, functions))

    def _build(self) -> tuple[_core.Problem, dict[str, Function]]:
        """The core's problem, and the rewards that are Python functions."""
        if "_linked" not in self.__dict__:
            functions = {
                name: Function(name, given.f, self._cases(name), self.start)
                for name, given in (("reward", self.reward), ("scrap", self.scrap))
                if isinstance(given, Convex)
            }
            curves = {name: function.curves() for name, function in functions.items()}
            self._link(self._decisions_of(self.__dict__["_tables"] | curves), functions)
        linked: tuple[_core.Problem, dict[str, Function]] = self.__dict__["_linked"]
        return linked

    @property
    def _shape(self) -> tuple[int, int, int]:
        """(T, P, A)"""
        shape = self.transitions.shape
        positions, actions = shape[1:3] if len(shape) == 4 else shape[:2]
        return self.horizon, positions, actions

    def _cases(self, name: str) -> tuple[int, ...]:
        return self._shape[1:] if name == "reward" else self._shape[1:2]

    def _decisions_of(self, curves: dict[str, Curves]) -> _core.Decisions:
        reward, scrap = curves["reward"], curves["scrap"]
        moves = self._moves(reward.index, reward.count)
        return _core.tables(
            self.horizon, self.factors, moves, reward.native, scrap.index, scrap.native
        )

    def _moves(self, index: Ints, curves: int) -> list[_core.Moves]:
        """One for all steps, or one for each. Steps that are alike share theirs."""
        tables = self.transitions if self.transitions.ndim == 4 else self.transitions[None]
        masks = np.broadcast_to(True if self.allowed is None else self.allowed, self._shape)
        tables, masks = (array[:1] if array.strides[0] == 0 else array for array in (tables, masks))
        distinct: dict[tuple[bytes, bytes], _core.Moves] = {}
        moves = []
        for t in range(max(len(tables), len(masks))):
            table, mask = tables[t % len(tables)], masks[t % len(masks)]
            key = (table.tobytes() if len(tables) > 1 else b"", mask.tobytes())
            if key not in distinct:
                distinct[key] = _core.Moves(table, np.where(mask, index, -1), curves)
            moves.append(distinct[key])
        return moves


def _transitions(value: ArrayLike, horizon: int) -> NDArray[Any]:
    array = checks.numeric("transitions", value)
    shape = array.shape
    _core.require_memory(32.0 * math.prod(shape[-3:]), "These transitions", "Use fewer positions.")
    if array.ndim == 2 and array.size:
        return checks.read_only(checks.indices("transitions", array, len(array)).copy())
    if array.ndim < 3 or shape[:-3] not in ((), (horizon,)) or shape[-1] != shape[-3] or 0 in shape:
        raise ValueError(
            "transitions must be next positions of shape (P, A), or probabilities of shape "
            f"(P, A, P) or ({horizon}, P, A, P), got shape {shape}."
        )
    return checks.frozen("transitions", array, at_least=0)


def _allowed(value: ArrayLike, shape: tuple[int, int, int]) -> NDArray[np.bool_]:
    array = checks.numeric("allowed", value)
    checks.broadcast("allowed", array, shape, f"(P, A) or (T, P, A) = {shape}")
    flags = checks.compact(array)
    checks.every("allowed", flags, (flags == 0) | (flags == 1), "True or False")
    return np.broadcast_to(flags.astype(bool), array.shape)


def native_problem(problem: Problem) -> _core.Problem:
    """The core's counterpart."""
    return problem._build()[0]


def reward_functions(problem: Problem) -> dict[str, Function]:
    """The reward and the scrap value by name, as far as they are Python functions."""
    return problem._build()[1]


def amended_bounds(
    problem: Problem, solution: _core.Solution, sampling: Sampling
) -> tuple[Estimates, Estimates, Floats]:
    """The lower and the upper bound as the problem wants them reported, and the foretold errors."""

    def pathwise(threads: int, watcher: Watcher | None) -> Any:
        return solution.bounds(*sampling._replace(threads=threads, watcher=watcher))

    def amendment(threads: int, watcher: Watcher | None) -> Any:
        return problem._amendment(solution, sampling._replace(threads=threads, watcher=watcher))

    threads, paths = sampling.threads, problem._amendment_paths(sampling.paths)
    if not paths:
        found, amend = pathwise(threads, sampling.watcher), None
    elif (
        paths <= _FEW_PATHS * threads
        and paths * problem.horizon * problem.positions > _WORTH_A_THREAD
    ):
        found, amend = side_by_side([pathwise, amendment], threads, sampling.watcher)
    else:
        found = pathwise(threads, sampling.part(0, 0.5).watcher)
        amend = amendment(threads, sampling.part(0.5, 1).watcher)
    lower, upper = Estimates(*found[0]), Estimates(*found[1])
    return amend(lower) if amend else lower, upper, found[2]


def setup_paths(problem: Problem) -> float:
    """About how many paths cost as much as what a solution needs before its first bounds."""
    return problem._setup_paths()


def certified_positions(problem: Problem) -> slice | Ints:
    """The starting positions whose intervals `certify` has to narrow."""
    return problem._certified_positions()
