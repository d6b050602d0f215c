"""A policy whose interval has a given width, with the grid and the paths chosen for it."""

import bisect
import contextlib
import itertools
import math
import time
import warnings
from typing import Any, NamedTuple

import numpy as np

from storvex import _core
from storvex.support import checks
from storvex.support.checks import Ints
from storvex.support.progress import Progress, Watcher, watch
from storvex.switching.bounds import Bounds, paths_needed
from storvex.switching.dynamics import Sampled
from storvex.switching.problem import Problem, certified_positions, setup_paths
from storvex.switching.solution import Solution, default_inner_paths, native_solution
from storvex.switching.solver import FEW_FACTORS, default_points, solve_unchecked, warn_if_poor

# First grids by factors: for a small problem, then for those over so many steps times positions.
# The core takes 16 points or paths at a time.
_COARSE = {1: (96, 32, 16), 2: (40**2, 24**2, 16**2)}
_LARGE = (20_000, 2_000_000)
_BATCH = 16
_VERY_LONG = 4000  # steps, from which half a batch of paths suffices

# Bounds take about as long as so many solves, and then each path as long as so many grid points.
_RECURSIONS, _PATH_COST = 2, 5


def certify(
    problem: Problem,
    width: float | None = None,
    seed: int = 0,
    *,
    relative_width: float | None = None,
    time_limit: float = 120,
    memory_limit: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> tuple[Solution, Bounds]:
    """Solve, and narrow every position's 95% interval to a width.

    It starts with a coarse grid and few paths. If their interval is too wide, they show whether
    the grid or the number of paths is the limit, and fresh paths follow. If the width is out of
    reach, a RuntimeWarning says what was reached, and that is returned.

    Args:
        problem: What to solve.
        width: In money. Give this or `relative_width`.
        seed: The result depends on nothing else, unless time runs out.
        relative_width: As a share of the position's value, such as 0.001.
        time_limit: In seconds. Work that would end later is dropped. Only the coarsest grid, with
            the fewest paths, is finished however long it takes.
        memory_limit: As for `solve`.
        threads: As for `solve`.
        progress: As for `solve`. The share is an estimate, since the work is not known at first.
    """
    if (width is None) == (relative_width is None):
        raise ValueError("Give one of width and relative_width, such as width=0.01.")
    name, given = ("width", width) if relative_width is None else ("relative_width", relative_width)
    checks.instance("problem", problem, Problem, "a Problem")
    goal = checks.number(name, given, above=0)
    seconds = checks.number("time_limit", time_limit, above=0)
    with watch(progress, "Certifying") as watcher:
        search = _Search(problem, checks.seed(seed), seconds, memory_limit, threads, watcher)
        solution, bounds, excess = search.run(goal, relative=width is None)
    if excess > 1:
        warnings.warn(
            f"certify reached a {name} of {excess * goal:.3g}, not {goal:.3g}, with "
            f"{native_solution(solution).points} grid points and {bounds.paths} paths: "
            f"{search.obstacle}. The interval still holds.",
            RuntimeWarning,
            stacklevel=2,
        )
    if problem.factors > FEW_FACTORS:
        warn_if_poor(solution, bounds)
    return solution, bounds


class _Result(NamedTuple):
    solution: Solution
    bounds: Bounds
    excess: float  # the width, as a multiple of the goal


class _OutOfTimeError(Exception):
    """Stops a piece of work that would take `overrun` times the time that it has."""

    def __init__(self, overrun: float) -> None:
        self.overrun = overrun


class _Search:
    """The grid in hand, and what is left of the budget."""

    def __init__(
        self,
        problem: Problem,
        seed: int,
        seconds: float,
        memory_limit: int | None,
        threads: int | None,
        watcher: Watcher | None,
    ) -> None:
        self.problem, self.memory_limit, self.threads = problem, memory_limit, threads
        self.watcher, self.done = watcher, 0.0
        self.seeds = ((seed * 0x9E3779B97F4A7C15 + i) % 2**64 for i in itertools.count(1))
        self.deadline = time.monotonic() + seconds
        self.obstacle = f"more would take over time_limit={seconds:g} seconds"
        self.refinable, self.refinements = True, 0
        # A long path sums many small errors, so few paths show their spread.
        self.fewest = _whole_batches(min(3000 / problem.horizon, 500))
        if problem.horizon >= _VERY_LONG:
            self.fewest = _BATCH // 2
        self.best: _Result | None = None

    def run(self, goal: float, relative: bool) -> _Result:
        """The first result that meets the goal, or else the narrowest."""
        self._solve_first()
        with contextlib.suppress(_OutOfTimeError):
            self._narrow(goal, relative)
        assert self.best is not None  # the first bounds are never stopped
        return self.best

    def _narrow(self, goal: float, relative: bool) -> None:
        paths, rows = self._first_paths(), certified_positions(self.problem)
        coarser: Bounds | None = None
        while True:
            began = time.monotonic()
            bounds = self.solution.bounds(
                paths,
                next(self.seeds),
                self.threads,
                inner_paths=self._inner_paths(),
                progress=self._part(0.8 if paths > self.fewest else 0.3, 1 if self.best else None),
            )
            seconds = time.monotonic() - began + 1e-6
            interval = bounds.interval()[rows]
            allowed = goal * abs(interval).max(axis=1) if relative else np.full(len(interval), goal)
            allowed = np.maximum(allowed, 1e-300)
            excess = float((np.diff(interval)[:, 0] / allowed).max())
            if self.best is None or excess < self.best.excess:
                self.best = _Result(self.solution, bounds, excess)
            if excess <= 1:
                return

            needed = paths_needed(bounds, allowed, rows)
            if math.isinf(needed) and coarser and _gap_stays(coarser, bounds, rows):
                self.obstacle = "a finer grid does not close the gap between the bounds"
                self.refinable = False
            surplus = needed / max(4 * self.fewest, self._grid_in_paths())
            if surplus > 1 and self._refine(surplus, seconds * self.fewest / paths):
                paths, coarser = self.fewest, bounds
                continue
            affordable = 0.8 * (self.deadline - time.monotonic()) / seconds * paths
            if affordable < 1.5 * paths or (math.isinf(needed) and paths > self.fewest):
                return
            if math.isinf(needed):  # no number of paths closes the gap, so many would be a waste
                needed = max(32 * self.fewest, self._grid_in_paths())
            paths = _whole_batches(min(max(needed, 1.5 * paths), affordable))

    def _first_paths(self) -> int:
        """The fewest that show their spread well, or as few as 4 if time is short."""
        solves = (self.deadline - time.monotonic()) / max(self.solve_time, 1e-9) - _RECURSIONS
        affordable = solves * native_solution(self.solution).points / _PATH_COST
        return int(min(max(affordable, 4), self.fewest))

    def _inner_paths(self) -> int:
        """Their noise widens the gap between the bounds, so they grow with the grid."""
        return int(min(default_inner_paths(self.solution) * 1.5**self.refinements, 4096))

    def _grid_in_paths(self) -> float:
        """About how many paths cost as much as a finer grid."""
        points = native_solution(self.solution).points
        if isinstance(native_solution(self.solution).grid, _core.Points):
            return points
        if isinstance(native_solution(self.solution).grid, _core.Paths):
            return 30 * points / self._inner_paths() + setup_paths(self.problem)
        return 3 * points * 0.35 ** (self.problem.factors - 1) + setup_paths(self.problem)

    def _solve_first(self) -> None:
        """Solve on a grid that often suffices, or on a coarser one if time is too short."""
        problem, count = self.problem, None
        # Sampled noise may have an exact tree.
        if problem.factors in _COARSE and not isinstance(problem.dynamics, Sampled):
            count = _COARSE[problem.factors][
                bisect.bisect(_LARGE, problem.horizon * problem.positions)
            ]
        coarsest = 6 ** min(problem.factors, 3)
        while count is None or count > coarsest:
            try:
                share = 1 / (1 + _RECURSIONS + (_PATH_COST * _BATCH / count if count else 0))
                return self._solve(count, share)
            except _OutOfTimeError as stop:
                count = count or default_points(problem, self.threads)
                count = max(int(count / max(1.2 * stop.overrun, 2)), coarsest)
        self._solve(count, None)

    def _refine(self, surplus: float, reserve: float) -> bool:
        """Move to a finer grid if it fits the budget, keeping `reserve` seconds for bounds.

        `surplus` is how many times too many paths this grid needs. Their number falls about as
        the cube of the spacing, while the grid's own cost rises.
        """
        room = (self.deadline - time.monotonic()) / (self.solve_time + reserve)
        wanted = 3 if math.isinf(surplus) else surplus ** (self.problem.factors / 4)
        growth = min(max(wanted, 2), 6, math.sqrt(max(room, 0) / 2))
        points = native_solution(self.solution).points
        if not self.refinable or growth < 2:
            return False
        try:
            self._solve(_whole_batches(growth * points), 1 / 2)
        except _OutOfTimeError:
            pass
        except MemoryError:
            if growth > 2 and self._refine(1, reserve):
                return True
            self.obstacle = "a finer grid would not fit in memory or memory_limit"
        else:
            if native_solution(self.solution).points > points:
                self.refinements += 1
                return True
            self.obstacle = "the grid already holds every state that was found"
        self.refinable = False
        return False

    def _solve(self, count: int | None, time_share: float | None) -> None:
        began, progress = time.monotonic(), self._part(0.15, time_share)
        options: dict[str, Any] = {"memory_limit": self.memory_limit, "progress": progress}
        self.solution = solve_unchecked(self.problem, count, self.threads, **options)
        self.solve_time = time.monotonic() - began

    def _part(self, share: float, time_share: float | None) -> Watcher:
        """A watcher for a piece of work that counts as a share of what is left.

        It stops the work once it is plain that this needs over `time_share` of the time left.
        """
        begin, size = self.done, share * (1 - self.done)
        self.done += size
        began = time.monotonic()
        allowed = math.inf if time_share is None else time_share * max(self.deadline - began, 1e-3)
        # The pace is taken from the first report on, since setting up can take long.
        reports: list[tuple[float, float]] = []

        def watcher(done: float) -> None:
            if self.watcher:
                self.watcher(begin + size * done)
            spent = time.monotonic() - began
            if done > 0 and not reports:
                reports.append((spent, done))
            total = spent
            if reports and spent - reports[0][0] > 0.1 * allowed and done > reports[0][1]:
                total += (1 - done) * (spent - reports[0][0]) / (done - reports[0][1])
            if done < 1 and (spent > allowed or total > 1.2 * allowed):
                raise _OutOfTimeError(total / allowed)

        return watcher


def _gap_stays(coarse: Bounds, fine: Bounds, rows: slice | Ints) -> bool:
    """Whether a finer grid has left the gap much as it was, and that is far more than its noise."""
    before, after = ((bounds.upper - bounds.lower)[rows].max() for bounds in (coarse, fine))
    return bool(
        after > max(0.8 * before, 5 * fine.upper_error[rows].max()) and after < 1.2 * before
    )


def _whole_batches(count: float) -> int:
    return _BATCH * min(math.ceil(count / _BATCH), checks.LARGEST_COUNT // _BATCH)
