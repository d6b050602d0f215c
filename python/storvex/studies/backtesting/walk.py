"""The backtest itself: each day refit, re-solve, dispatch at the true level and settle."""

import dataclasses
import datetime
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from storvex import _core
from storvex.bess.asset import native_asset
from storvex.bess.battery import Battery
from storvex.bess.retailer import Retailer
from storvex.bess.schedule import Decision, Schedule
from storvex.bess.site import Site
from storvex.markets.clock import Clock
from storvex.markets.series import aligned, regular
from storvex.studies.backtesting import retail
from storvex.studies.backtesting.result import Backtest
from storvex.studies.backtesting.timetable import NOON, Session, Timetable, time_of_day
from storvex.studies.backtesting.trader import Market, PolicyTrader, Replanner, Scheduler, Trader
from storvex.switching import checks
from storvex.switching.progress import Progress, watch

_BATCH = 7  # sessions that are solved side by side, and at one cycle price

# A model reaches beyond its session by so many times the battery's duration, within these hours.
_DURATIONS_AHEAD, _LEAST_AHEAD, _MOST_AHEAD = 4, 12, 14 * 24


def backtest(
    battery: Battery,
    prices: "pd.Series[float]",
    forecast: "pd.Series[float] | None" = None,
    start: str | datetime.date | None = None,
    timing: str = "live",
    *,
    model: str = "auto",
    published: str | datetime.time = "14:00",
    level: float | None = None,
    site: Site | None = None,
    retailer: Retailer | None = None,
    demand: "pd.Series[float] | None" = None,
    demand_forecast: "pd.Series[float] | None" = None,
    imbalance_prices: "pd.Series[float] | tuple[pd.Series[float], pd.Series[float]] | None" = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Backtest:
    """Run a battery through past prices, deciding only on what was published at the time.

    Args:
        battery: What is run.
        prices: Money per MWh, with a regular time index. The battery idles where one is NaN. Days
            and times of day are those of the index's time zone.
        forecast: Of the prices, such as the day-ahead market's for real-time prices.
        start: When trading begins; earlier prices are only learnt from. If left out, the first
            midnight with enough history.
        timing: "live": an interval's price is known when acting in it. "lagged": it is published
            as the interval ends. "day-ahead": each day's schedule is fixed at noon the day before.
        model: As in `fit_prices`.
        published: When a day's forecast comes out, on the day before. Models are made then.
        level: MWh stored at the start. Empty if left out.
        site: Its arrays have an entry for each price, and count as known in advance.
        retailer: What decisions assume of forecast errors and imbalance prices. Its arrays have an
            entry for each price.
        demand: What the retailer's customers used, in MWh an interval.
        demand_forecast: What was expected of it. If left out, it is forecast from past demand.
        imbalance_prices: What imbalance was settled at, or a pair for shortage and surplus. If
            left out, the retailer's own prices.
        threads: Automatic if left out. The result does not depend on it.
        progress: True for a bar, or a function that gets the share of the work done.
    """
    checks.instance("battery", battery, Battery, "a Battery")
    times, values = regular("prices", prices)
    clock, level = Clock(times, 0), battery._check_level(level)
    native_asset(battery, site, retailer, len(times), clock.hours)  # checks that they fit together
    team = checks.threads(threads) or _core.default_threads()
    release = time_of_day("published", published)
    timetable = Timetable(clock, values, start, timing, release)
    first = timetable.start

    foreseen = None if forecast is None else aligned("forecast", forecast, times, first)
    if foreseen is not None and timing == "day-ahead" and release > NOON:
        warnings.warn(
            f"The forecast is not used: it is published at {published}, after the day-ahead "
            "schedule is fixed at noon. If it comes out earlier, say so with published='11:00'.",
            stacklevel=2,
        )
        foreseen = None
    forecaster = timetable.forecaster(values, foreseen, model)
    realised, missing = retail.realise(
        retailer, timetable, demand, demand_forecast, imbalance_prices
    )
    market = Market(values + missing, clock.hours, first, site, retailer, realised)
    traded = market.prices[first:]

    traders = _traders(market, battery, level, timing)
    lookahead = clock.steps(_hours_ahead(battery))
    known = [np.empty(0)]  # the prices at which each step was decided
    with watch(progress, "Backtesting") as watcher, ThreadPoolExecutor(team) as pool:
        for done in range(0, len(timetable.rounds), _BATCH):
            rounds = timetable.rounds[done : done + _BATCH]
            sessions = [timetable.session(forecaster, round, lookahead) for round in rounds]
            _trade(list(traders.values()), sessions, pool.map if team > 1 else map)
            known += [session.outlook.prices for session in sessions]
            if watcher:
                watcher(done / len(timetable.rounds))
        if retailer is None:
            best = market.foresee(battery, first, traded, level, None)
        else:
            best = retail.foresee(market, battery, level)

    schedules = {name: trader.schedule() for name, trader in traders.items()}
    policy = schedules.pop("policy")
    others = {"perfect_foresight": best, "deterministic": policy} | schedules
    plant = site is not None and bool(np.any(site.generation))
    if plant or retailer is not None:
        others["without_battery"] = _without_battery(market, np.concatenate(known))
    names = ["charge", "discharge", "level", "cash"]
    names += ["margin"] * (retailer is not None) + ["curtailment"] * plant
    index = prices.index[first:]
    schedule = pd.DataFrame(
        {"price": traded} | {name: getattr(policy, name) for name in names}, index
    )
    benchmarks = pd.DataFrame({name: other.cash for name, other in others.items()}, index)
    return Backtest(battery, timing, clock.hours, schedule, benchmarks)


def _traders(market: Market, battery: Battery, level: float, timing: str) -> dict[str, Trader]:
    # With nothing to react to, the plan for the expected prices is the best policy.
    fixed = timing == "day-ahead" and market.retailer is None
    kind = Scheduler if fixed else PolicyTrader
    traders: dict[str, Trader] = {"policy": kind(market, battery, level)}
    if not fixed:
        traders["deterministic"] = Replanner(market, battery, level)
    if battery.deep_discharge is not None:
        careless = dataclasses.replace(battery, deep_discharge=None)
        traders["ignoring_deep_discharge"] = kind(market, battery, level, careless)
    return traders


def _trade(traders: list[Trader], sessions: list[Session], each: Callable[..., Any]) -> None:
    """Take all traders through a batch of sessions. `each` maps a function over lists."""

    def follow(trader: Trader, plans: list[Any]) -> None:
        for session, plan in zip(sessions, plans, strict=True):
            trader.trade(session, plan)

    for trader in traders:
        trader.pace(sessions[0])
    plans = [each(trader.prepare, sessions) for trader in traders]
    list(each(follow, traders, [list(one) for one in plans]))


def _hours_ahead(battery: Battery) -> float:
    power = min(battery._powers) or max(battery._powers)
    duration = (battery.capacity - battery.min_level) / power if power else 0
    return min(max(_DURATIONS_AHEAD * duration, _LEAST_AHEAD), _MOST_AHEAD)


def _without_battery(market: Market, known: checks.Floats) -> Schedule:
    """The plant or the retailer alone, deciding on the same knowledge of prices."""
    absent, first = Battery(1.0, 0.0), market.start
    if market.site is not None:
        site = dataclasses.replace(market.site, target_level=None, shortfall_price=None)
        market = dataclasses.replace(market, site=site)
    idle = Schedule(*np.zeros((len(Decision._fields), len(known))))
    orders = market.complete(absent, idle, first, known, 0.0)
    return market.settle(absent, orders, first, market.prices[first:], 0.0)
