"""The result of the backward recursion: values, a policy, and the way to their bounds."""

import math
import os
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from storvex import _core
from storvex.support import archive, checks
from storvex.support.checks import Floats
from storvex.support.progress import Progress, watch
from storvex.support.records import arguments_of
from storvex.support.threads import thread_count
from storvex.switching.bounds import Bounds, Sampling
from storvex.switching.paths import Simulation
from storvex.switching.problem import Problem, amended_bounds, native_problem, reward_functions
from storvex.switching.rewards import MaxAffine

# With regression the two bounds share their noise, so no gap between them adds room, and plain
# margins would hold only just 95 times in 100. See docs/coverage.md.
_REGRESSION_CAUTION = 1.25

_MOST_SAVED_TANGENTS = 4096  # of one reward function at one step


class Solution:
    """A policy and its estimated value. It comes from `solve`, `certify` or `load`.

    In the calls below, a `state` is k numbers, or an array (..., k) of states. With one factor the
    last axis may be left out. A `position` is one index, or an array that broadcasts with the
    states. `t` runs from 0 to T - 1, and for values also to T, where they are the scrap value.
    """

    def __init__(self, problem: Problem, native: _core.Solution, true_rewards: bool = True) -> None:
        self._problem = problem
        self._native = native
        self._true_rewards = true_rewards
        self._values: Floats | None = None

    @property
    def problem(self) -> Problem:
        """The problem that was solved."""
        return self._problem

    @property
    def values(self) -> Floats:
        """(P,): the estimate of the optimal value at t = 0 and the problem's start."""
        if self._values is None:
            self._values = checks.read_only(self._native.start_values())
        return self._values

    def action(self, t: int, position: ArrayLike, state: ArrayLike) -> Any:
        """The policy's action: the best by the estimate, and the lowest in a tie."""
        action = self._native.action(t, position, state)
        if action is None:
            return _plain(self._decide(t, position, state, self._problem.horizon - 1)[0])
        return action

    def value(self, t: int, position: ArrayLike, state: ArrayLike) -> Any:
        """The estimate of the optimal value from step t on, in the money of step t."""
        value = self._native.value(t, position, state)
        if value is None:
            return _plain(self._decide(t, position, state, self._problem.horizon)[1])
        return value

    def gradient(self, t: int, position: ArrayLike, state: ArrayLike) -> Floats:
        """(..., k): the gradient of `value` in the state."""
        return self._decide(t, position, state, self._problem.horizon, with_gradients=True)[2]

    def grid(self, t: int = 0) -> Floats:
        """(m, k): the grid's states at step t. An automatic grid travels with the state's mean."""
        step = checks.integer("t", t, 0, self._problem.horizon)
        return self._native.states(step).reshape(-1, self._problem.factors)

    def tangents(self, t: int) -> Floats:
        """(P, m, 1 + k): the tangent of `value` at each state of `grid(t)`, the intercept first."""
        states = self.grid(t)
        _, values, gradients = self._native.decide(int(t), None, states, True)
        slopes = gradients.reshape(len(states), -1, states.shape[1])
        intercepts = values.reshape(len(states), -1) - np.einsum("mpk,mk->mp", slopes, states)
        return np.concatenate([intercepts[..., None], slopes], axis=-1).swapaxes(0, 1)

    def bounds(
        self,
        paths: int = 1000,
        seed: int = 0,
        threads: int | None = None,
        *,
        inner_paths: int | None = None,
        progress: Progress = None,
    ) -> Bounds:
        """Lower and upper bounds on the optimal value, from simulated paths.

        `inner_paths` counts only where a conditional mean has to be simulated: with regression,
        and with the envelope method and normal noise, given several factors or `neighbours`. It is
        64 for the envelope, and from 16 to 256 for regression, the more the shorter the horizon.
        """
        if not self._true_rewards:
            raise ValueError(
                "Bounds need the true reward, and a saved solution keeps only the tangents of a "
                "Convex one. Solve the original problem again, or pickle the solution."
            )
        if inner_paths is None:
            inner_paths = default_inner_paths(self)
        count, key = checks.integer("paths", paths, 2), checks.seed(seed)
        inner, team = (
            checks.integer("inner_paths", inner_paths, 1, 10_000),
            thread_count(threads),
        )
        with watch(progress, "Bounding") as watcher:
            sampling = Sampling(count, key, inner, team, watcher)
            lower, upper, foretold = amended_bounds(self._problem, self._native, sampling)
        rounding = 16 * sys.float_info.epsilon * (self._problem.horizon + 16)
        means, errors, kurtoses = zip(lower, upper, strict=True)
        caution = _REGRESSION_CAUTION if isinstance(self._native.grid, _core.Paths) else 1.0
        return Bounds(*means, *errors, count, key, np.array(kurtoses), foretold, rounding, caution)

    def simulate(
        self,
        paths: int | ArrayLike = 1000,
        seed: int = 0,
        threads: int | None = None,
        *,
        position: ArrayLike = 0,
        progress: Progress = None,
    ) -> Simulation:
        """Run the policy from a starting `position`, which may differ by path.

        `paths` is a number of paths to simulate, or your own states: (n, T + 1, k), or (T + 1, k)
        for one path. `seed` also draws the random transitions.
        """
        problem = self._problem
        if np.isscalar(paths):
            states = problem.simulate(checks.integer("paths", paths, 1), seed, threads)
        else:
            states = self._states("paths", paths)
            if states.shape[-2:-1] != (problem.horizon + 1,) or states.ndim > 3 or not states.size:
                raise ValueError(
                    f"paths must be a count, or states of shape (n, {problem.horizon + 1}, "
                    f"{problem.factors}), got shape {np.shape(paths)}."
                )
            states = states.reshape(-1, *states.shape[-2:])
        count = len(states)
        starts = checks.indices("position", position, problem.positions)
        starts = checks.broadcast("position", starts, (count,), f"() or ({count},)")
        with watch(progress, "Simulating") as watcher:
            run = self._native.run(
                states, starts, checks.seed(seed), checks.threads(threads), watcher
            )
        positions, actions, rewards = (np.reshape(array, (count, -1)) for array in run)
        totals = np.einsum("nt,t->n", rewards, problem.discount ** np.arange(problem.horizon + 1))
        return Simulation(states, positions, actions, rewards, totals)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file for `load`. A `Convex` reward is saved as its tangents on the grid."""
        saved = self._parts()
        if reward_functions(self._problem):
            saved |= {"problem": self._problem_of_tangents(), "true_rewards": False}
        archive.write(path, saved)

    def __reduce__(self) -> tuple[Any, ...]:
        return restore_solution, (self._parts(),)

    def __repr__(self) -> str:
        problem = self._problem
        return (
            f"Solution({problem.horizon} steps, {problem.positions} positions, "
            f"{self._native.points} grid points; value of position 0: {self.values[0]:.8g})"
        )

    def _states(self, name: str, state: ArrayLike) -> Floats:
        """(..., k)"""
        states, k = checks.floats(name, state), self._problem.factors
        if states.shape[-1:] == (k,):
            return states
        if k == 1:
            return states[..., None]
        raise ValueError(f"{name} must have a last axis of {k} factors, got shape {states.shape}.")

    def _decide(
        self, t: int, position: ArrayLike, state: ArrayLike, last: int, with_gradients: bool = False
    ) -> tuple[NDArray[Any], Floats, Floats]:
        step = checks.integer("t", t, 0, last)
        positions = checks.indices("position", position, self._problem.positions)
        states = self._states("state", state)
        try:
            shape = np.broadcast_shapes(positions.shape, states.shape[:-1])
        except ValueError:
            raise ValueError(
                f"position must be one index, or one for each of {states.shape[:-1]} states, "
                f"got shape {positions.shape}."
            ) from None
        k = self._problem.factors
        _core.require_memory(8.0 * math.prod(shape) * (3 + 2 * k), "These states", "Ask for fewer.")
        actions, values, gradients = self._native.decide(
            step,
            np.broadcast_to(positions, shape),
            np.broadcast_to(states, (*shape, k)),
            with_gradients,
        )
        return (
            actions.reshape(shape),
            values.reshape(shape),
            gradients.reshape(*shape, k * with_gradients),
        )

    def _problem_of_tangents(self) -> Problem:
        arguments, horizon = arguments_of(self._problem), self._problem.horizon
        for name, function in reward_functions(self._problem).items():
            steps = range(horizon) if name == "reward" else [horizon]
            points = min(self._native.points, _MOST_SAVED_TANGENTS)
            numbers = len(steps) * math.prod(function.shape) * points * (1 + function.factors)
            _core.require_memory(40.0 * numbers, f"Saving the {name}'s tangents", "Pickle it.")
            tangents = np.stack([function.tangents(t, sample_grid(self, t, points)) for t in steps])
            arguments[name] = MaxAffine(tangents if name == "reward" else tangents[0])
        return Problem(**arguments)

    def _parts(self) -> dict[str, Any]:
        grid = self._native.grid
        if isinstance(grid, _core.Lattice):
            layout = {"axes": [np.array(axis) for axis in grid.axes], "directions": grid.directions}
        elif isinstance(grid, _core.Paths):
            layout = {"paths": grid.count, "ranked": grid.ranked}
        else:
            layout = {"points": grid.states, "neighbours": grid.neighbours}
        return {
            "problem": self._problem,
            "true_rewards": self._true_rewards,
            "grid": layout,
            "stride": self._native.stride,
            "tables": self._native.tables,
        }


def restore_solution(parts: dict[str, Any]) -> Solution:
    """A solution from the parts that it saved."""
    problem, layout = parts["problem"], parts["grid"]
    checks.instance("problem", problem, Problem, "a Problem")
    grid: _core.Lattice | _core.Points | _core.Paths
    if "axes" in layout:
        axes = [checks.vector("axis", axis).tolist() for axis in layout["axes"]]
        grid = _core.Lattice(axes, checks.vector("directions", layout["directions"]).tolist())
    elif "paths" in layout:
        paths = checks.integer("paths", layout["paths"], 2)
        grid = _core.Paths(paths, checks.integer("ranked", layout["ranked"], 0))
    else:
        neighbours = checks.integer("neighbours", layout["neighbours"], 1)
        grid = _core.Points(checks.floats("points", layout["points"]), neighbours)
    stride, tables = (
        checks.integer("stride", parts["stride"], 1),
        checks.numeric("tables", parts["tables"]),
    )
    _core.require_memory(16.0 * tables.size, "This solution", "Open it on a larger machine.")
    native = _core.Solution.restore(native_problem(problem), grid, stride, tables)
    return Solution(problem, native, parts["true_rewards"] is True)


def _plain(array: NDArray[Any]) -> Any:
    return array if array.ndim else array.item()


def sample_grid(solution: Solution, t: int, most: int) -> Floats:
    states = solution.grid(t)
    return states.take(np.linspace(0, len(states) - 1, min(most, len(states)), dtype=int), 0)


def default_inner_paths(solution: Solution) -> int:
    """A long path has small steps and so little inner noise, and needs the time for its steps."""
    if isinstance(solution._native.grid, _core.Paths):
        return min(max(3072 // solution.problem.horizon, 16), 256)
    return 64


def native_solution(solution: Solution) -> _core.Solution:
    """The core's counterpart."""
    return solution._native
