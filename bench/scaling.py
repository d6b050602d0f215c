"""How time grows with size, and shrinks with threads."""

import storvex as sx
from bench.long import battery_problem
from bench.timing import duration, median_time, table

USUAL = {"steps": 168, "levels": 21, "grid": 129, "paths": 1000, "factors": 1}


def times(steps, levels, grid, paths, factors, threads=1):
    problem = battery_problem(steps, levels=levels, factors=factors)
    solution = sx.solve(problem, grid)
    return (
        median_time(lambda: sx.solve(problem, grid, threads)),
        median_time(lambda: solution.bounds(paths, threads=threads)),
    )


def growth_rows():
    base = times(**USUAL)
    usual = "{steps} steps, {levels} levels, grid {grid}, {paths:,} paths".format(**USUAL)
    yield usual, *map(duration, base)
    changes = {
        f"{factor} × {name}": {name: factor * USUAL[name]}
        for name in ("steps", "paths", "levels", "grid")
        for factor in (3, 10)
    }
    changes |= {f"{k} factors, grid 25^{k}": {"factors": k, "grid": 25**k} for k in (2, 3)}
    for name, change in changes.items():
        yield name, *(f"{t / b:.1f}×" for t, b in zip(times(**USUAL | change), base, strict=True))


def thread_rows():
    cases = {
        "tiny: 24 steps, 5 levels, grid 33, 16 paths": (24, 5, 33, 16, 1),
        "usual": tuple(USUAL.values()),
        "large: 101 levels, grid 1,000, 2,000 paths": (100, 101, 1000, 2000, 1),
        "large: 2 factors, grid 20,000, 5,000 paths": (100, 21, 20_000, 5000, 2),
    }
    for name, sizes in cases.items():
        pairs = zip(times(*sizes, threads=1), times(*sizes, threads=2), strict=True)
        yield name, *(f"{one / two:.2f}×" for one, two in pairs)


def run() -> None:
    table(["size, on one thread", "solve", "bounds"], growth_rows())
    table(["2 threads beside 1", "solve", "bounds"], thread_rows())
