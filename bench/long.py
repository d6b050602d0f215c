"""A year, certified to 0.1%."""

import numpy as np

import storvex as sx
from bench.timing import duration, isolated, table, timed


def battery_problem(steps: int, step_hours: float = 1, levels: int | None = None, factors: int = 1):
    """A two-hour battery, on a daily price shape with deviations that halve in four hours."""
    shift = 60 + 25 * np.sin(2 * np.pi * np.arange(steps) * step_hours / 24)
    phi = 0.5 ** (step_hours / 4 / np.arange(1, factors + 1))
    sigma = 20 * np.sqrt((1 - phi**2) / factors)
    factor = sx.VAR(0, np.diag(phi), np.diag(sigma**2))
    prices = sx.PriceModel(shift, np.ones((steps, factors)), factor, np.zeros(factors), step_hours)
    battery = sx.Battery(
        capacity=2,
        power=1,
        levels=levels,
        charge_efficiency=0.9,
        discharge_efficiency=0.9,
        wear_cost=10,
    )
    return sx.bess_problem(battery, prices)


def certified(per_hour: int) -> list[str]:
    def work():
        return sx.certify(battery_problem(8760 * per_hour, 1 / per_hour), relative_width=0.001)

    seconds, (solution, bounds) = timed(work, 3)
    share = (np.diff(bounds.interval())[:, 0] / bounds.upper).max()
    sizes = solution.problem.horizon, solution.problem.positions, len(solution.grid()), bounds.paths
    return [*(f"{size:,}" for size in sizes), f"{share:.3%}", duration(seconds)]


def run() -> None:
    results = (isolated(certified, per_hour) for per_hour in (1, 12))
    header = ["steps", "levels", "grid", "paths", "width", "time", "peak memory"]
    table(header, ([*row, peak] for row, peak in results))
