"""Many batteries on one history, which share its fits and leave out its benchmarks."""

import contextlib
import functools
import inspect
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from storvex.bess.battery import Battery, check_level
from storvex.bess.revenue import MarketSchedule
from storvex.bess.schedule import Schedule
from storvex.studies.backtesting.history import History, prepare_history
from storvex.support.checks import Floats
from storvex.support.threads import thread_count

_FEW_MISSING = 0.03  # of a reserve's prices


class Operation(NamedTuple):
    """What a battery did in each traded step.

    Attributes:
        profit: What it added to the cash of its site in all, after the wear cost.
        cash: The same by step, fit to be scaled to a year: a peak charge counts pro rata.
        delivered: MWh, of which `activated` are those that reserves drew.
        levels: The first, and that after each step.
    """

    profit: float
    cash: Floats
    delivered: Floats
    activated: Floats
    levels: Floats


class Backtester:
    """A history with the options of `backtest`. Threads share its fits; a process makes its own."""

    def __init__(self, prices: "pd.Series[float]", options: dict[str, Any]) -> None:
        self.prices, self.options = prices, options
        self._abandoned = threading.Event()

    def __reduce__(self) -> tuple[Any, ...]:
        return Backtester, (self.prices, self.options)

    @functools.cached_property
    def history(self) -> History:
        options = {name: value for name, value in self.options.items() if name != "level"}
        for name in options.keys() - inspect.signature(prepare_history).parameters.keys():
            raise TypeError(
                f"Got an unexpected keyword argument {name!r}. With a price history, further "
                "arguments are those of backtest."
            )
        return prepare_history(self.prices, **options)

    def prepare(self, stacklevel: int) -> None:
        """Check the input and make the fits now, before threads ask for them."""
        accounts = self.history.accounts
        for product in accounts.products:
            missing = np.mean(np.isnan(product.price + np.zeros(len(self.priced)))[self.priced > 0])
            if missing > _FEW_MISSING:
                warnings.warn(
                    f"{product.reserve.name} has no price for {missing:.0%} of the time, and earns "
                    "nothing then, so the yearly figures are too low if it will always be traded. "
                    "Study a period that its prices cover.",
                    stacklevel=stacklevel + 1,
                )

    @property
    def step_hours(self) -> float:
        return self.history.accounts.axis.hours

    @property
    def priced(self) -> Floats:
        """The hours of each traded step, and 0 in a gap, which tells nothing."""
        return np.asarray(self.step_hours * ~np.isnan(self.history.accounts.prices))

    def first_level(self, battery: Battery) -> float:
        return check_level(battery, self.options.get("level"))

    def run(self, battery: Battery, level: float) -> Operation:
        """The policy of `backtest`."""
        schedule, cash = self.history.run(battery, level, self._check)
        reserves = (product.reserve for product in self.history.accounts.products)
        activated = self.priced * sum(
            schedule.held[one.name] * one.up_activation for one in reserves
        )
        delivered = schedule.discharge * self.step_hours + activated
        scalable = cash + self._peak_pro_rata(schedule, self._alone)
        levels = np.append(level, schedule.level)
        return Operation(float(cash.sum()), scalable, delivered, activated, levels)

    def foresight(self, battery: Battery, level: float) -> float:
        """The sum of `Operation.cash` if all prices are known."""
        best, alone = self.history.accounts.hindsight(battery, level), self._alone_with_foresight
        added = best.profit - (alone.profit if alone else 0)
        return float(added + np.sum(self._peak_pro_rata(best, alone)))

    def abandon(self) -> None:
        """Have the runs on other threads stop soon."""
        self._abandoned.set()

    @functools.cached_property
    def _alone(self) -> Schedule | None:
        accounts = self.history.accounts
        return accounts.without_battery(accounts.prices) if accounts.has_own_cash else None

    @functools.cached_property
    def _alone_with_foresight(self) -> Schedule | None:
        accounts = self.history.accounts
        return accounts.hindsight_without_battery() if accounts.has_own_cash else None

    def _peak_pro_rata(self, schedule: Schedule, alone: Schedule | None) -> Floats | float:
        """What to add to each step's cash to spread the saving on a month's peak over the month.

        A week of a month saves a whole month's charge, which a year does not pay 52 times.
        """
        if not isinstance(schedule, MarketSchedule) or "peak" not in schedule.sources:
            return 0.0
        saving = schedule.sources["peak"]
        if isinstance(alone, MarketSchedule):
            saving = saving - alone.sources["peak"]
        months = self.history.times.tz_localize(None).to_period("M")
        monthly = pd.Series(saving).groupby(months).transform("sum").to_numpy()
        return np.asarray(monthly * self.priced / (24 * months.days_in_month.to_numpy()) - saving)

    def _check(self, _: float) -> None:
        if self._abandoned.is_set():
            raise InterruptedError


@contextlib.contextmanager
def thread_pool(threads: int | None, *backtesters: Backtester) -> Iterator[ThreadPoolExecutor]:
    """Threads for some backtesters' runs. After an error or Ctrl-C, it waits for none to finish."""
    with ThreadPoolExecutor(thread_count(threads)) as pool:
        try:
            yield pool
        except BaseException:
            for backtester in backtesters:
                backtester.abandon()
            raise
