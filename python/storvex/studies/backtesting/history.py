"""A price history, checked and fitted once, on which any number of batteries can be run."""

import dataclasses
import datetime
import threading
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from storvex.bess.battery import Battery, check_level
from storvex.bess.products import check_reserves, day_ahead_on, products_on
from storvex.bess.reserve import Reserve
from storvex.bess.retailer import Retailer
from storvex.bess.revenue import MarketSchedule, Sold
from storvex.bess.site import Site
from storvex.operation.fits import DailyFits
from storvex.operation.markets import Markets
from storvex.operation.observations import Observations, Track
from storvex.operation.options import daily_fits, forecast_is_in_time, take_forecasts
from storvex.operation.policies import PolicyMaker
from storvex.operation.site_intake import take_site_forecast
from storvex.operation.trader import Trader
from storvex.studies.backtesting import retail
from storvex.studies.backtesting.accounts import Accounts
from storvex.studies.backtesting.walk import Walk, first_traded_step, walk
from storvex.support.checks import Floats
from storvex.support.progress import Watcher
from storvex.support.series import regular


@dataclass(frozen=True)
class History:
    """All of a backtest that does not depend on the battery. Threads may share it.

    Attributes:
        first: The first step that is traded. `accounts` and `times` begin there.
    """

    fits: DailyFits
    first: int
    accounts: Accounts
    times: pd.DatetimeIndex
    markets: Markets | None = None
    _turn: "threading.Lock" = dataclasses.field(default_factory=threading.Lock)

    def trader(self, battery: Battery, replanning: bool = False, alone: bool = False) -> Trader:
        """A new one, for a battery. If `alone`, it trades energy at the prices and nothing else."""
        markets = None if alone else self.markets
        return Trader(PolicyMaker(battery, self.fits, markets, backtesting=True), replanning)

    def walk(self, trader: Trader, level: float, watcher: Watcher | None = None) -> Walk:
        """A trader's decisions."""
        return walk(trader, self.first, level, np.isnan(self.accounts.prices), self._turn, watcher)

    def settled(self, trader: Trader, walked: Walk, level: float) -> MarketSchedule:
        """A trader's walk, with the cash that came about."""
        accounts, battery, schedule = self.accounts, trader.maker.battery, walked.schedule
        if accounts.realised is not None:
            schedule = accounts.settle(battery, schedule, level)
        return accounts.by_source(battery, schedule, self.sold(trader))

    def sold(self, trader: Trader) -> Sold:
        """What a trader has committed."""
        if (book := trader.maker.book) is None:
            return Sold()
        steps, accounts = (self.first, self.first + len(self.times)), self.accounts
        position = np.nan_to_num(book.position.values(*steps))
        return Sold(accounts.products, book.reserves(*steps), accounts.day_ahead, position)

    def run(
        self, battery: Battery, level: float | None = None, watcher: Watcher | None = None
    ) -> tuple[MarketSchedule, Floats]:
        """The policy alone, without benchmarks: its schedule, and the cash that it adds."""
        trader = self.trader(battery)
        level = check_level(battery, level)
        walked = self.walk(trader, level, watcher)
        schedule = self.settled(trader, walked, level)
        if not self.accounts.has_own_cash:
            return schedule, schedule.cash
        return schedule, schedule.cash - self.accounts.without_battery(walked.assumed).cash


def prepare_history(
    prices: "pd.Series[float]",
    forecast: "pd.Series[float] | None" = None,
    start: str | datetime.date | None = None,
    timing: str = "live",
    *,
    model: str = "auto",
    published: str | datetime.time = "14:00",
    drivers: pd.DataFrame | None = None,
    site: Site | None = None,
    site_forecast: Site | str | None = None,
    retailer: Retailer | None = None,
    demand: Any = None,
    demand_forecast: Any = None,
    imbalance_prices: Any = None,
    reserves: Iterable[Reserve] | None = None,
    day_ahead: Any = None,
    deviation_fee: float = 0.0,
) -> History:
    """Check and fit all that `backtest` takes under the same names."""
    axis, values = regular("prices", prices)
    count, observations = len(values), Observations(axis, site, retailer)
    take_site_forecast(observations, site, site_forecast)
    observations.tracks["prices"] = Track(0, values)
    fits = daily_fits(observations, timing, model, published, count)
    timetable = fits.timetable
    first = first_traded_step(timetable, values, start)
    observations.require_described(first, count, "Give it for each price from the start on.")
    usable = {}
    for name, given in {"forecast": forecast, "drivers": drivers}.items():
        what = "The forecast" if name == "forecast" else "The drivers' forecast"
        if given is not None and timing == "known":
            warnings.warn(
                f"{what} changes next to nothing: with timing='known', a day's prices come out "
                "together with it.",
                stacklevel=3,
            )
        usable[name] = given if given is None or forecast_is_in_time(timetable, what) else None
    take_forecasts(observations, usable["forecast"], usable["drivers"], count, first)

    reserves = check_reserves(reserves)
    markets = Markets.of(observations, timing, reserves, day_ahead, deviation_fee)
    # These refuse series that are too short, or of another time.
    products_on(reserves, axis, axis.hours, count)
    day_ahead_on(day_ahead, deviation_fee, axis, axis.hours, count)

    site, retailer = observations.site(first, count), observations.retailer(first, count)
    settlement = demand, demand_forecast, imbalance_prices
    realised, missing = retail.realise(retailer, timetable, range(first, count), *settlement)
    accounts = Accounts(axis.starting(first), values[first:] + missing, site, retailer, realised)
    fits.fit_all(timetable.day_at(first), timetable.day_at(count - 1))
    if markets is not None:
        products = markets.products(first, timetable.clock(first, count))
        market = markets.day_ahead(first, count)
        accounts = dataclasses.replace(accounts, products=products, day_ahead=market)
        markets.fit_all(first, count)
    times = prices.index[first:]
    if not isinstance(times, pd.DatetimeIndex):
        times = axis.times(first, count)
    return History(fits, first, accounts, times, markets)
