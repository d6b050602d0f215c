"""The backward recursion, from Python."""

import warnings
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from storvex import _core
from storvex.support import checks
from storvex.support.checks import Floats
from storvex.support.progress import Progress, Watcher, watch
from storvex.switching.bounds import Bounds
from storvex.switching.problem import Problem, certified_positions, native_problem, reward_functions
from storvex.switching.solution import Solution, sample_grid

Method = Literal["hermite", "envelope", "regression"]
_METHODS = (None, "hermite", "envelope", "regression")  # in the core's order

# With more factors no grid is dense, so an estimate is checked against bounds.
FEW_FACTORS = 3
_CHECK_SEED = 0x9E3779B97F4A7C15  # not that of a user's own bounds


def solve(
    problem: Problem,
    grid: int | ArrayLike | None = None,
    threads: int | None = None,
    *,
    method: Method | None = None,
    neighbours: int | Literal["all"] = 1,
    memory_limit: int | None = None,
    progress: Progress = None,
) -> Solution:
    """Find a near-optimal policy. `Solution.bounds` then tells how near.

    With more than three factors a few paths check the estimate, and a RuntimeWarning says if it
    may be poor.

    Args:
        problem: What to solve.
        grid: About how many points to use, or the points themselves, of shape (m, k).
        threads: By default, as many as OMP_NUM_THREADS, CPU affinity and a container's quota allow.
            The result does not depend on it.
        method: "hermite" joins values on a tensor grid by cubics. "envelope" is the paper's, with a
            tangent at each point. "regression" fits functions to `grid` simulated paths. The
            default is Hermite where the dynamics and the grid allow it, else the envelope for a
            small tree or up to three factors, and else regression.
        neighbours: For the envelope: among how many nearest points the expectation takes the
            highest tangent. 1 is a fast sparse operator; "all" is the paper's row rearrangement.
        memory_limit: Bytes for the solution's tables. Steps that do not fit are computed again when
            needed, with the same results. By default that starts at 512 MiB.
        progress: True for a bar, or a function that gets the share of the work done.
    """
    solution = solve_unchecked(problem, grid, threads, method, neighbours, memory_limit, progress)
    if problem.factors > FEW_FACTORS:
        paths = min(max(2500 // problem.horizon, 16), 256)
        warn_if_poor(solution, solution.bounds(paths, _CHECK_SEED, threads))
    return solution


def solve_unchecked(
    problem: Problem,
    grid: int | ArrayLike | None,
    threads: int | None,
    method: Method | None = None,
    neighbours: int | Literal["all"] = 1,
    memory_limit: int | None = None,
    progress: Progress = None,
) -> Solution:
    """As `solve`, for a caller that goes on to find the bounds."""
    checks.instance("problem", problem, Problem, "a Problem")
    team = checks.threads(threads)
    limit = (
        0
        if memory_limit is None
        else int(checks.number("memory_limit", memory_limit, at_least=1, at_most=2**62))
    )
    with watch(progress, "Solving") as watcher:
        layout = _layout(problem, grid, method, neighbours, team)
        native = _core.Solution.solve(native_problem(problem), layout, limit, team, watcher)
    solution = Solution(problem, native)
    _try_tangents(solution)
    return solution


def start_values(problem: Problem, grid: int | None, threads: int, watcher: Watcher) -> Floats:
    """The `values` of a solution that is not kept, and so needs hardly any memory."""
    layout, limit = _layout(problem, grid, None, 1, threads), _core.Solution.least_memory
    return _core.Solution.solve(
        native_problem(problem), layout, limit, threads, watcher
    ).start_values()


def warn_if_poor(solution: Solution, bounds: Bounds) -> None:
    """Warn if the bounds show that the estimate is 1% off, or leave room for it to be 5% off."""
    rows = certified_positions(solution.problem)
    values, (low, high) = solution.values[rows], bounds.interval()[rows].T
    shown = np.maximum(low - values, values - high) / 0.01
    possible = np.maximum(values - low, high - values) / 0.05
    doubts = np.maximum(shown, possible)
    if doubts[worst := doubts.argmax()] > np.abs([low, high]).max():
        position = np.arange(solution.problem.positions)[rows][worst]
        warnings.warn(
            f"The estimate may be poor: position {position} has a value of {values[worst]:.4g}, "
            f"and {bounds.paths} paths put it between {low[worst]:.4g} and {high[worst]:.4g}. "
            "Go by the bounds, or use a larger grid or another method.",
            RuntimeWarning,
            stacklevel=3,
        )


def default_points(problem: Problem, threads: int | None) -> int:
    """The size of the grid that `solve` takes if it is given none."""
    layout = _layout(problem, None, None, 1, checks.threads(threads))
    return _core.point_count(layout, problem.factors)


def _layout(
    problem: Problem, grid: Any, method: Any, neighbours: Any, threads: int
) -> _core.Lattice | _core.Points | _core.Paths:
    if not isinstance(method, str | None) or method not in _METHODS:
        raise ValueError(
            f"method must be 'hermite', 'envelope' or 'regression', got {checks.brief(method)}."
        )
    everyone = isinstance(neighbours, str) and neighbours == "all"
    nearest = checks.LARGEST_COUNT if everyone else checks.integer("neighbours", neighbours, 1)
    if grid is None or np.isscalar(grid):
        count = 0 if grid is None else checks.integer("grid", grid, 2)
        return _core.choose_grid(
            native_problem(problem), count, _METHODS.index(method), nearest, threads
        )

    if method in ("hermite", "regression"):
        raise ValueError(f"method={method!r} lays out its own points. Give grid as a count.")
    points, k = checks.floats("grid", grid), problem.factors
    if points.size == 0 or not (points.shape[1:] == (k,) or points.ndim == k == 1):
        raise ValueError(
            f"grid must be a count, or points of shape (m, {k}), got shape {points.shape}."
        )
    return _core.Points(points, nearest)


def _try_tangents(solution: Solution) -> None:
    """Warn of each reward function whose tangents lie above it, on a sample of steps and states."""
    horizon = solution.problem.horizon
    for name, function in reward_functions(solution.problem).items():
        steps = np.linspace(0, horizon - 1, min(horizon, 16)) if name == "reward" else [horizon]
        for t in map(int, steps):
            if function.warn_unless_convex(t, sample_grid(solution, t, 256)):
                break
