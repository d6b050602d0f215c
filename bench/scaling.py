"""How time grows with size, and shrinks with threads."""

from functools import partial

import storvex as sx
from bench.long import battery_problem
from bench.timing import duration, median_times, table

USUAL = {"steps": 168, "levels": 21, "grid": 129, "paths": 1000, "factors": 1}


def calls(steps, levels, grid, paths, factors, threads=1):
    problem = battery_problem(steps, levels=levels, factors=factors)
    bounds = sx.solve(problem, grid).bounds
    return partial(sx.solve, problem, grid, threads), partial(bounds, paths, threads=threads)


def ratios(these, those, repeats):
    """The time of each of these calls over that of its counterpart."""
    times = (median_times(*pair, repeats=repeats) for pair in zip(these, those, strict=True))
    return [this / that for this, that in times]


def growth_rows():
    base = calls(**USUAL)
    usual = "{steps} steps, {levels} levels, grid {grid}, {paths:,} paths".format(**USUAL)
    yield usual, *map(duration, median_times(*base, repeats=15))
    changes = {
        f"{factor} × {name}": {name: factor * USUAL[name]}
        for name in ("steps", "paths", "levels", "grid")
        for factor in (3, 10)
    }
    changes |= {f"{k} factors, grid 25^{k}": {"factors": k, "grid": 25**k} for k in (2, 3)}
    for name, change in changes.items():
        yield name, *(f"{ratio:.1f}×" for ratio in ratios(calls(**USUAL | change), base, 5))


def thread_rows():
    cases = {
        "tiny: 24 steps, 5 levels, grid 33, 16 paths": (24, 5, 33, 16, 1),
        "usual": tuple(USUAL.values()),
        "large: 101 levels, grid 1,000, 2,000 paths": (100, 101, 1000, 2000, 1),
        "large: 2 factors, grid 20,000, 5,000 paths": (100, 21, 20_000, 5000, 2),
    }
    for name, sizes in cases.items():
        gains = ratios(calls(*sizes, threads=1), calls(*sizes, threads=2), 5)
        yield name, *(f"{gain:.2f}×" for gain in gains)


def run() -> None:
    table(["size, on one thread", "solve", "bounds"], growth_rows())
    table(["2 threads beside 1", "solve", "bounds"], thread_rows())
