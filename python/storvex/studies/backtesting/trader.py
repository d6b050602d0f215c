"""Running a battery from session to session: decide on what is known, settle on what is true."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from storvex.bess.battery import Battery
from storvex.bess.cycles import bracket_cycle_price
from storvex.bess.dispatcher import Dispatcher, replan
from storvex.bess.foresight import perfect_foresight
from storvex.bess.prices import PriceModel
from storvex.bess.problem import BatteryProblem, bess_problem
from storvex.bess.retailer import Retailer
from storvex.bess.schedule import Schedule, settle
from storvex.bess.site import Site
from storvex.bess.stepwise import Stepwise
from storvex.studies.backtesting.timetable import Session
from storvex.switching.checks import Floats
from storvex.switching.solver import solve

Part = TypeVar("Part", bound=Stepwise)

# Gives a session's orders from the level that it starts with.
Plan = Callable[[float], Schedule]

_GRID = {1: 33, 2: 300}  # points, by the number of factors
_PACE_HOURS = 28 * 24  # a cap on cycles looks so far back, and makes up arrears in this time


@dataclass(frozen=True)
class Market:
    """All that a backtest holds, with an entry for each price.

    Attributes:
        prices: NaN where nothing can be settled.
        start: The first step that is traded.
        retailer: As decisions see it, and `realised` with what came about.
    """

    prices: Floats
    hours: float
    start: int
    site: Site | None
    retailer: Retailer | None
    realised: Retailer | None

    def settle(
        self, battery: Battery, orders: Schedule, first: int, prices: Floats, level: float
    ) -> Schedule:
        """Carry out orders from step `first` on."""
        last = first + len(prices)
        site, retailer = window(self.site, first, last), window(self.realised, first, last)
        return settle(
            battery,
            orders,
            prices,
            step_hours=self.hours,
            level=level,
            site=site,
            retailer=retailer,
        )

    def complete(
        self, battery: Battery, orders: Schedule, first: int, prices: Floats, level: float
    ) -> Schedule:
        """The same flows, with the margins and the curtailment that are best at `prices`."""
        if self.retailer is None and (self.site is None or not np.any(self.site.generation)):
            return orders
        undecided = dataclasses.replace(orders, curtailment=np.full(len(prices), np.nan))
        believed = dataclasses.replace(self, realised=self.retailer)
        return believed.settle(battery, undecided, first, prices, level)

    def problem(
        self, battery: Battery, model: PriceModel, zero: int, end: int, cycle_price: float | None
    ) -> BatteryProblem:
        """The problem of steps `zero` to `end`. Energy that is left after all is worth nothing."""
        return bess_problem(
            battery,
            model,
            window(self.retailer, zero, end),
            site=window(self.site, zero, end),
            terminal_price=0.0 if end == len(self.prices) else None,
            cycle_price=cycle_price,
        )

    def foresee(
        self,
        battery: Battery,
        first: int,
        prices: Floats,
        level: float | None,
        cycle_price: float | None,
        terminal_price: float = 0.0,
    ) -> Schedule:
        """The best schedule for known prices from step `first` on, without the retailer."""
        return perfect_foresight(
            battery,
            prices,
            step_hours=self.hours,
            level=level,
            site=window(self.site, first, first + len(prices)),
            terminal_price=terminal_price,
            cycle_price=cycle_price,
        )


def window(part: Part | None, first: int, last: int) -> Part | None:
    """A site or a retailer from step `first` to `last`."""
    return None if part is None else part._window(first, last)


class Trader(ABC):
    """A way to decide, with the battery that it runs. `believed` is the battery that it plans for."""

    def __init__(
        self, market: Market, battery: Battery, level: float, believed: Battery | None = None
    ) -> None:
        self._market, self._battery, self._believed = market, battery, believed or battery
        self._level = self._expected_level = level
        self._cycle_price = self._delivered = 0.0
        self._done: list[Schedule] = []

    @abstractmethod
    def prepare(self, session: Session) -> Plan:
        """Do what does not depend on the level. Several sessions may be prepared at once."""

    def pace(self, session: Session) -> None:
        """Set the cycle price that would lately have kept to what the cap leaves for now."""
        market, battery = self._market, self._believed
        if battery.max_cycles is None:
            return
        reach = max(1, round(_PACE_HOURS / market.hours))
        coming = min(reach, len(market.prices) - session.first)
        first = max(0, session.origin - reach)
        recent = market.prices[first : session.origin]
        if np.isnan(recent).all():
            return
        left = (
            self._allowance(session.first + coming) * np.count_nonzero(~np.isnan(recent)) / coming
        )

        def delivered(price: float) -> float:
            best = market.foresee(battery, first, recent, None, price)
            return float(best.discharge.sum() * market.hours)

        self._cycle_price = bracket_cycle_price(delivered, left, float(np.nanstd(recent)), 0.02)[1]

    def trade(self, session: Session, plan: Plan) -> None:
        """Carry out a session."""
        market, battery, first = self._market, self._battery, session.first
        orders = plan(self._expected_level)
        if battery.max_cycles is not None:
            left = self._allowance(len(market.prices)) / market.hours * (1 - 1e-12)
            room = np.maximum(left - np.cumsum(orders.discharge) + orders.discharge, 0)
            orders = dataclasses.replace(orders, discharge=np.minimum(orders.discharge, room))
        orders = market.complete(
            battery, orders, first, session.outlook.prices, self._expected_level
        )

        prices = market.prices[first : session.last]
        done = expected = market.settle(battery, orders, first, prices, self._level)
        known = max(session.next_origin - first, 0)
        if np.isnan(prices[known:]).any():  # a plan cannot allow for gaps that are yet to come
            unbroken = np.append(prices[:known], np.nan_to_num(prices[known:]))
            expected = market.settle(battery, orders, first, unbroken, self._level)
        self._level, self._expected_level = float(done.level[-1]), float(expected.level[-1])
        self._delivered += float(done.discharge.sum()) * market.hours
        self._done.append(done)

    def schedule(self) -> Schedule:
        """All that was carried out."""
        return Schedule(
            *map(np.concatenate, zip(*(vars(one).values() for one in self._done), strict=True))
        )

    def _allowance(self, step: int) -> float:
        """The MWh that the cap still allows before a step."""
        hours = (step - self._market.start) * self._market.hours
        return max(self._battery._allowance(hours) - self._delivered, 0.0)

    def _problem(self, session: Session) -> BatteryProblem:
        model, price = session.outlook.model, self._cycle_price
        return self._market.problem(self._believed, model, session.zero, session.end, price)


class PolicyTrader(Trader):
    """Follows the solved policy.

    When the offset has risen since the solve, all prices to come are expected to be that much
    higher, and so is the value of a stored MWh. The policy is therefore asked about the price less
    this drift, which comes close to solving anew in every step.
    """

    def prepare(self, session: Session) -> Plan:
        problem, seen = self._problem(session), session.outlook
        policy = Dispatcher(solve(problem, _GRID[problem.factors], threads=1))
        t = session.first - session.zero
        return lambda level: policy._follow(seen.prices - seen.drift, level, t, seen.states)


class Replanner(Trader):
    """Plans anew in each step, as if the expected prices were certain."""

    def prepare(self, session: Session) -> Plan:
        problem, seen = self._problem(session), session.outlook
        t = session.first - session.zero
        return lambda level: replan(problem, seen.prices - seen.drift, level, t, seen.states)


class Scheduler(Trader):
    """Fixes the schedule that is best for the expected prices."""

    def prepare(self, session: Session) -> Plan:
        market, battery, price = self._market, self._believed, self._cycle_price
        expected = session.outlook.model.shift
        sale = max(expected[-1] - battery.wear_cost - price, 0) * battery.discharge_efficiency
        worth = 0.0 if session.end == len(market.prices) else sale
        return lambda level: market.foresee(battery, session.first, expected, level, price, worth)
