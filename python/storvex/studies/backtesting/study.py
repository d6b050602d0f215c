"""The backtest itself: an operator's decisions on past prices, settled beside benchmarks."""

import dataclasses
import datetime
import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from storvex.bess.battery import Battery, check_level
from storvex.bess.reserve import Reserve
from storvex.bess.retailer import Retailer
from storvex.bess.schedule import Schedule
from storvex.bess.site import Site
from storvex.operation.lookahead import schedule_columns
from storvex.operation.trader import Trader
from storvex.studies.backtesting.daily_lp import daily_lp
from storvex.studies.backtesting.history import History, prepare_history
from storvex.studies.backtesting.result import Backtest, month_starts
from storvex.studies.backtesting.walk import Walk
from storvex.support import checks
from storvex.support.progress import Progress, Watcher, watch
from storvex.support.threads import Task, side_by_side, thread_count

_CARELESS = "ignoring_deep_discharge"


def backtest(
    battery: Battery,
    prices: "pd.Series[float]",
    forecast: "pd.Series[float] | None" = None,
    start: str | datetime.date | None = None,
    timing: str = "live",
    *,
    model: str = "auto",
    published: str | datetime.time = "14:00",
    drivers: pd.DataFrame | None = None,
    level: float | None = None,
    site: Site | None = None,
    site_forecast: Site | str | None = None,
    retailer: Retailer | None = None,
    demand: "pd.Series[float] | None" = None,
    demand_forecast: "pd.Series[float] | None" = None,
    imbalance_prices: "pd.Series[float] | tuple[pd.Series[float], pd.Series[float]] | None" = None,
    reserves: Iterable[Reserve] | None = None,
    day_ahead: "pd.Series[float] | None" = None,
    deviation_fee: float = 0.0,
    threads: int | None = None,
    progress: Progress = None,
) -> Backtest:
    """Run a battery through past prices, deciding only on what was published at the time.

    The decisions are those of an `Operator` that is given each price when it is published.

    Args:
        battery: What is run.
        prices: Money per MWh, with a regular time index. The battery idles where one is NaN. Days
            and times of day are those of the index's time zone.
        forecast: Of the prices, such as the day-ahead market's for real-time prices.
        start: When trading begins; earlier prices are only learnt from. If left out, the first
            midnight with enough history.
        timing: "live": an interval's price is known when acting in it. "lagged": it is published
            as the interval ends. "day-ahead": each day's schedule is fixed at noon the day before.
            "known": each day's prices are published the day before, as on a dynamic tariff.
        model: As in `fit_prices`.
        published: When a day's forecast or known prices come out, on the day before. Models are
            made then.
        drivers: Forecasts of what moves prices, such as load, wind and sun, a column each. A day's
            rows are known from `published` on.
        level: MWh stored at the start. Empty if left out.
        site: What really happened there. An array has an entry for each price.
        site_forecast: What decisions know of the site's load and generation before they are
            measured, in their own interval. None: all, in advance. "past": they are forecast from
            their past. A Site: these forecasts, each day's from when that day is planned.
        retailer: What decisions assume of forecast errors and imbalance prices. Its arrays have an
            entry for each price.
        demand: What the retailer's customers used, in MWh an interval.
        demand_forecast: What was expected of it. If left out, it is forecast from past demand.
        imbalance_prices: What imbalance was settled at, or a pair for shortage and surplus. If
            left out, the retailer's own prices.
        reserves: Products to hold beside the trades. Their MW are fixed at their gates.
        day_ahead: The prices of a market in which a position is fixed at noon the day before. They
            are known from `published` on, and serve as the forecast if there is no other.
        deviation_fee: Money per MWh that deviates from that position.
        threads: Automatic if left out. The result does not depend on it.
        progress: True for a bar, or a function that gets the share of the work done.
    """
    checks.instance("battery", battery, Battery, "a Battery")
    level, team = check_level(battery, level), thread_count(threads)
    with watch(progress, "Backtesting") as watcher:
        history = prepare_history(
            prices,
            forecast,
            start,
            timing,
            model=model,
            published=published,
            drivers=drivers,
            site=site,
            site_forecast=site_forecast,
            retailer=retailer,
            demand=demand,
            demand_forecast=demand_forecast,
            imbalance_prices=imbalance_prices,
            reserves=reserves,
            day_ahead=day_ahead,
            deviation_fee=deviation_fee,
        )
        accounts, index, traders = history.accounts, history.times, _traders(history, battery)
        best, walks = _best_and_walks(history, traders, level, team, watcher)
        baseline = {"daily_lp": daily_lp(history, battery, level)} if history.markets else {}

    settled = {name: history.settled(traders[name], walks[name], level) for name in traders}
    policy, maker = settled.pop("policy"), traders["policy"].maker
    others = {"perfect_foresight": best, "deterministic": policy, **settled, **baseline}
    if careless := settled.get(_CARELESS):
        sold = history.sold(traders[_CARELESS])
        others[_CARELESS] = accounts.settle(battery, careless, level, sold)
    alone = None
    if accounts.has_own_cash:
        others["without_battery"] = accounts.without_battery(walks["policy"].assumed)
        alone = pd.Series(accounts.hindsight_without_battery().cash, index)
    columns = {"price": accounts.prices} | schedule_columns(maker, policy, history.first)
    if maker.book and any(one.reserve.up_activation for one in accounts.products):
        drawn = maker.book.activation(history.first, history.first + len(index))
        columns["activation"] = drawn * ~np.isnan(accounts.prices)
    if accounts.day_ahead is not None:
        columns["day_ahead"] = accounts.day_ahead.price
    benchmarks = pd.DataFrame({name: other.cash for name, other in others.items()}, index)
    turns = month_starts(index)[1:]
    levels = policy.level[turns - 1], best.level[turns - 1]
    carried = accounts.carried(battery, turns, *levels, maker.lookahead)
    schedule, sources = pd.DataFrame(columns, index), pd.DataFrame(policy.sources, index)
    return Backtest(battery, timing, maker.hours, schedule, benchmarks, alone, carried, sources)


def _best_and_walks(
    history: History,
    traders: dict[str, Trader],
    level: float,
    threads: int,
    watcher: Watcher | None,
) -> tuple[Schedule, dict[str, Walk]]:
    """Perfect foresight and each trader's decisions, found side by side."""
    battery = traders["policy"].maker.battery
    if battery.max_daily_cycles is not None:
        threads = 1  # each step then runs Python, and threads would only wait for each other

    def best(*_: object) -> Any:
        return history.accounts.hindsight(battery, level)

    def walk(trader: Trader, _: int, own: Watcher) -> Any:
        return history.walk(trader, level, own)

    # Perfect foresight reports no progress, so it is first: only that thread sees Ctrl-C by itself.
    tasks: list[Task[Any]] = [best, *(functools.partial(walk, one) for one in traders.values())]
    found, *walks = side_by_side(tasks, threads, watcher, [0.1, *[1] * len(traders)])
    return found, dict(zip(traders, walks, strict=True))


def _traders(history: History, battery: Battery) -> dict[str, Trader]:
    traders = {"policy": history.trader(battery)}
    # With nothing to react to, the policy is itself the plan for the expected prices.
    timing, unforeseen = history.fits.timetable.timing, history.fits.observations.unforeseen
    if timing in ("live", "lagged") or (timing == "known" and unforeseen):
        traders["deterministic"] = history.trader(battery, replanning=True)
    if battery.deep_discharge is not None:
        levels = traders["policy"].maker.levels
        careless = dataclasses.replace(battery, deep_discharge=None, levels=levels)
        traders[_CARELESS] = history.trader(careless)
    if history.markets is not None:
        traders["energy_alone"] = history.trader(battery, alone=True)
    return traders
