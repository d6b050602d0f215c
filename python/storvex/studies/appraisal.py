"""What a battery will earn: the model's value, set right by its record on the same history."""

import datetime
import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from storvex.bess.battery import Battery, check_level
from storvex.bess.problem import BatteryProblem
from storvex.forecasting.fitting import LONGEST_HORIZON
from storvex.studies.backtesting.history import prepare_history
from storvex.studies.backtesting.walk import ShortHistoryError
from storvex.studies.promises import Promises
from storvex.studies.track_record import FEWEST_PERIODS, TrackRecord, errors_needed
from storvex.studies.valuation import added_value
from storvex.support import checks
from storvex.support.checks import Floats
from storvex.support.progress import Progress, Watcher, watch
from storvex.support.series import regular, step_count
from storvex.support.threads import thread_count
from storvex.support.time_axis import HOUR, TimeAxis, span

_USUAL_SHARE = 0.8
_LEAST_COVER = 0.5  # of a period's steps must have a price, or it tells nothing


@dataclass(frozen=True, eq=False, repr=False)
class Appraisal:
    """The result of `appraise`. Beside a site's or a retailer's cash, money is what is added.

    Attributes:
        start: When the period begins, and `hours` how long it is.
        expected: The profit to expect. NaN with too little history.
        promised: The fitted model's own value, to about 1%.
        record: A row for each earlier period of that length, by its start. `promised`, `expected`,
            and `low` and `high` (80%) each rest on the data before that period alone. `earned` is
            from a backtest.
    """

    start: pd.Timestamp
    hours: float
    expected: float
    promised: float
    record: pd.DataFrame
    _track: TrackRecord
    _problem: BatteryProblem

    def range(self, share: float = _USUAL_SHARE) -> tuple[float, float]:
        """(low, high), which hold the profit that comes about so often.

        A ValueError says so if the history has too few periods to tell.
        """
        share = checks.number("share", share, above=0, at_most=0.999, hint="0.8 stands for 80%.")
        low, high = self._track.range(len(self.record), share)
        if math.isnan(low):
            raise ValueError(self._shortage(share))
        return low, high

    @cached_property
    def certified(self) -> tuple[float, float]:
        """The 95% interval of the fitted model's own value. It is found when first asked for."""
        return added_value(self._problem)[:2]

    def __repr__(self) -> str:
        title = f"Appraisal: {span(self.hours * HOUR)} from {self.start}"
        low, high = self._track.range(len(self.record), _USUAL_SHARE)
        size = np.nanmax(np.abs([self.expected, self.promised])) or 1
        digits = max(2 - math.floor(math.log10(size)), 0)
        rows = [f"  expected   {self.expected:,.{digits}f}"] * (not math.isnan(self.expected))
        if math.isnan(low):
            rows.append(f"  {self._shortage(_USUAL_SHARE)}")
        else:
            rows.append(f"  80% range  {low:,.{digits}f} to {high:,.{digits}f}")
        return "\n".join([title, *rows, f"  the model's own value  {self.promised:,.{digits}f}"])

    def _shortage(self, share: float) -> str:
        periods, length = len(self.record), self.hours * HOUR
        lacking = errors_needed(share) - self._track.known_errors(periods)
        lacking += max(FEWEST_PERIODS - periods, 0)
        return (
            f"The history is too short for a range that holds {share:.0%}: it has {periods} "
            f"earlier periods of {span(length)}, and needs about {span(lacking * length)} more."
        )


def appraise(
    battery: Battery,
    history: "pd.Series[float]",
    horizon: str | datetime.timedelta | int = "7D",
    forecast: "pd.Series[float] | None" = None,
    *,
    level: float | None = None,
    threads: int | None = None,
    progress: Progress = None,
    **options: Any,
) -> Appraisal:
    """The profit to expect from operating a battery after a history, and a range that holds it.

    A fitted model's own value can be far from what its policy earns. So the history is cut into
    periods of the same length, and what the model promised for each is set beside what a backtest
    earned in it. With too few periods a RuntimeWarning says so, and no range is given.

    Args:
        battery: What is run.
        history: The prices so far, in money per MWh, with a regular time index.
        horizon: A length of time, or a count of steps.
        forecast: Of the prices, as in `backtest`. It may reach beyond the history.
        level: As in `backtest`, as are `threads`, `progress` and the other `options`.
    """
    checks.instance("battery", battery, Battery, "a Battery")
    axis, prices = regular("history", history)
    steps, now = step_count("horizon", horizon, axis.step, LONGEST_HORIZON), len(prices)
    level, team = check_level(battery, level), thread_count(threads)

    def earn(watcher: Watcher | None) -> tuple[Floats, Floats]:
        """What a backtest adds in each of the last periods, and their shares of priced steps."""
        try:
            past = prepare_history(history, past_forecast(forecast, axis, now), **options)
        except ShortHistoryError:
            return np.empty(0), np.empty(0)
        skipped = (now - past.first) % steps
        by_step = past.run(battery, level, watcher)[1], ~np.isnan(past.accounts.prices)
        cash, priced = (one[skipped:].reshape(-1, steps) for one in by_step)
        return cash.sum(axis=1), priced.mean(axis=1)

    def promise() -> tuple[Promises, Floats]:
        promises = Promises(battery, axis, prices, steps, options | {"forecast": forecast})
        return promises, np.array([promises.value(first) for first in promises.starts])

    with watch(progress, "Appraising") as watcher, ThreadPoolExecutor(1) as pool:
        promising = pool.submit(promise).result if team > 1 else promise
        earned, cover = earn(watcher)
        promises, promised = promising()
    periods = min(len(earned), len(promised) - 1)
    earned, cover = earned[len(earned) - periods :], cover[len(cover) - periods :]
    starts, promised = promises.starts[-periods - 1 :], promised[-periods - 1 :]

    telling = earned / np.where(cover >= _LEAST_COVER, cover, np.nan)
    track = TrackRecord(promised, np.append(telling, np.nan), steps * axis.hours / 24)
    ranges = np.reshape([track.range(n, _USUAL_SHARE) for n in range(len(starts))], (-1, 2))
    columns = {"promised": promised, "expected": track.expected}
    columns |= {"low": ranges[:, 0], "high": ranges[:, 1], "earned": np.append(earned, np.nan)}
    times = axis.times(0, now + 1)[starts].rename("start")
    appraisal = Appraisal(
        times[-1],
        steps * axis.hours,
        float(track.expected[-1]),
        float(promised[-1]),
        pd.DataFrame(columns, times).iloc[:-1],
        track,
        promises.problem(now, rough=False),
    )
    try:
        appraisal.range()
    except ValueError as shortage:
        warnings.warn(str(shortage), RuntimeWarning, stacklevel=2)
    return appraisal


def past_forecast(forecast: Any, axis: TimeAxis, steps: int) -> Any:
    """A forecast as a backtest of the first steps can take it: None if it lies wholly after."""
    begun = forecast is not None and regular("forecast", forecast)[0].first < axis.time(steps).value
    return forecast if begun else None
