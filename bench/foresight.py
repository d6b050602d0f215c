"""Perfect foresight for a year, beside HiGHS on the same mixed-integer program."""

import sys
from pathlib import Path

import numpy as np

import storvex as sx
from bench.timing import duration, table, timed

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from oracles.battery_milp import best_profit

BATTERY = sx.Battery(1, 0.5, charge_efficiency=0.9, discharge_efficiency=0.9, wear_cost=10)


def year_of_prices(hours: float, mean: float) -> np.ndarray:
    """A daily wave with lasting noise. Below -43, losses make the problem a true integer one."""
    time = np.arange(round(8760 / hours)) * hours
    phi = 0.8**hours
    factor = sx.AR1(0, phi, 20 * np.sqrt(1 - phi**2))
    return sx.PriceModel(mean + 30 * np.sin(2 * np.pi * time / 24), factor=factor).simulate()[0]


def row(step: str, hours: float, mean: float) -> list[str]:
    prices = year_of_prices(hours, mean)

    def plan() -> float:
        return sx.perfect_foresight(BATTERY, prices, step_hours=hours).profit

    ours, profit = timed(plan)
    theirs, best = timed(lambda: best_profit(BATTERY, prices, hours, gap=1e-4), 3)
    return [
        step,
        f"{np.mean(prices < 0):.0%}",
        duration(ours),
        duration(theirs),
        f"{theirs / ours:,.0f}×",
        f"{profit / best - 1:.0e}",
    ]


def run() -> None:
    steps = ("1 hour", 1.0), ("5 minutes", 1 / 12)
    table(
        ["step", "prices below 0", "storvex", "HiGHS", "speed", "profit over HiGHS's"],
        (row(step, hours, mean) for step, hours in steps for mean in (100, 40)),
    )
