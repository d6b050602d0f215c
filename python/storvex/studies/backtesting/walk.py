"""An operator's way through a price history, a day at a time."""

import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from storvex.bess.schedule import Schedule, as_schedule
from storvex.forecasting.forecaster import shortest_history
from storvex.operation.timetable import Timetable
from storvex.operation.trader import Run, Trader, run_in_turn
from storvex.support.checks import Floats
from storvex.support.progress import Watcher, part
from storvex.support.series import first_step_from
from storvex.support.time_axis import span

_HOURS_AT_ONCE = 30 * 24


class ShortHistoryError(ValueError):
    """There are too few prices to fit a model and then to trade."""


class Walk(NamedTuple):
    """A trader's decisions, and the prices that they went by."""

    schedule: Schedule
    assumed: Floats


def first_traded_step(timetable: Timetable, prices: Floats, start: Any) -> int:
    """The step of `start`, which must have a fit. If that is None, the first midnight that has."""
    axis, count = timetable.axis, len(prices)
    timetable.reach(0, count)
    calendar, seen = timetable.calendar, np.append(0, np.cumsum(~np.isnan(prices)))
    needed = shortest_history(calendar)
    usable = (day for day in timetable.days(0, count) if seen[max(day.gate, 0)] >= needed)
    earliest = next((day.first for day in usable), count)
    midnight = int(calendar.steps_at(np.array([calendar.day(earliest - 1) + 1]), 0)[0])
    if (midnight if start is None else earliest) >= count:
        raise ShortHistoryError(
            f"prices has {span(int(seen[-1]) * axis.step)} of values, and a backtest needs "
            f"{span((needed + calendar.steps(48)) * axis.step)} to be sure of a model and of "
            "something to trade."
        )
    first = midnight if start is None else first_step_from("start", start, axis)
    if not earliest <= first < count:
        raise ValueError(
            f"start must be from {axis.time(earliest)} to {axis.time(count - 1)}, got {start}. "
            f"The first model needs {span(needed * axis.step)} of prices."
        )
    if seen[-1] == seen[first]:
        raise ValueError(f"prices has no value from the start at {axis.time(first)} on.")
    return first


def walk(
    trader: Trader,
    first: int,
    level: float,
    idle: NDArray[np.bool_],
    turn: "threading.Lock",
    watcher: Watcher | None,
) -> Walk:
    """Decide in a step for each of `idle`, from step `first` on.

    Threads hold `turn` while they prepare days ahead. They would otherwise pass the GIL back and
    forth at each call of NumPy, and both make the same models.
    """
    timetable, runs = trader.maker.timetable, list[Run]()
    step, end = first, first + len(idle)
    while step < end:
        done = (step - first) / len(idle)
        if trader.maker.defers:
            ahead = min(step + timetable.calendar.steps(_HOURS_AT_ONCE), end - 1)
            last = min(timetable.day_at(ahead).last, end)
            own = part(watcher, done, (last - first) / len(idle))
            with turn:
                days = trader.prepare_days(
                    step, idle[step - first : last - first], part(own, 0, 0.3)
                )
            runs += run_in_turn(days, level, part(own, 0.3, 1))
        else:
            if watcher:
                watcher(done)
            trader.prepare(step, level)
            last = trader.until
            runs.append(trader.run(step, level, idle[step - first : last - first]))
        step, level = last, runs[-1].level
    fields = np.zeros((max(len(run.fields) for run in runs), len(idle)))
    done = 0
    for run in runs:
        fields[: len(run.fields), done : done + len(run.assumed)] = run.fields
        done += len(run.assumed)
    return Walk(as_schedule(fields, idle.shape), np.concatenate([run.assumed for run in runs]))
