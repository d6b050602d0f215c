"""What happens when: the one sequence of pacing, solving and committing behind every decision."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from storvex._core import operation
from storvex.bess.schedule import Decision
from storvex.forecasting.forecaster import shortest_history
from storvex.operation.bidding.bids import best_bids
from storvex.operation.bidding.closing import close_gate
from storvex.operation.bidding.gates import next_gate
from storvex.operation.bidding.outlooks import plain_outlook
from storvex.operation.book import Book
from storvex.operation.cycle_budget import CycleBudget, daily_cycle_price
from storvex.operation.peaks import limit_imports
from storvex.operation.policies import FixedSchedule, Policy, PolicyMaker
from storvex.operation.timetable import TradingDay
from storvex.support import checks
from storvex.support.checks import Floats
from storvex.support.progress import Watcher
from storvex.support.time_axis import span

_EXTEND = "Pass more of it to observe(site=...)."
_SHARE_DAYS = 8  # one gate may commit the cycles that a cap allows for so many days
_LEVEL, _DISCHARGE, _CHARGE = map(Decision._fields.index, ("level", "discharge", "charge"))

Stretch = tuple[operation.DayPolicy, int, NDArray[np.bool_]]  # its first step, and the idle ones


class Run(NamedTuple):
    """Some decisions, with a row for each field of a Schedule, and the prices that they went by."""

    fields: Floats
    assumed: Floats

    @classmethod
    def of(cls, fields: Floats, assumed: Floats) -> "Run":
        """From the core's flat arrays."""
        return cls(fields.reshape(-1, len(assumed)), assumed)

    @property
    def level(self) -> float:
        """That at the end."""
        return float(self.fields[_LEVEL, -1])

    @property
    def discharge(self) -> Floats:
        return np.asarray(self.fields[_DISCHARGE])

    @property
    def flows(self) -> Floats:
        """The MW into the battery."""
        return np.asarray(self.fields[_CHARGE] - self.discharge)


class Trader:
    """Keeps the policy that is in force. An operator asks it by step, and a backtest by day.

    With `replanning` it is the rival that takes expected prices for certain.

    Attributes:
        policy: For the steps from the one last prepared to `until` - 1.
        budget: Of a cap on cycles, and `total` the MWh that it allows up to its next deadline.
        schedules: Those that are fixed a day ahead, by the number of their trading day.
        usable: False while there is too little history for a fit. The battery then idles.
    """

    def __init__(self, maker: PolicyMaker, replanning: bool = False) -> None:
        self.maker, self._replanning = maker, replanning
        self.budget: CycleBudget | None = None
        self.schedules: dict[int, FixedSchedule] = {}
        self.until, self.total, self.usable = -1, math.inf, True
        self.policy: Policy
        self.day: TradingDay | None = None

    @property
    def allowance(self) -> float:
        """The MWh that the cap on cycles still allows."""
        return self.total if self.budget is None else self.total - self.budget.delivered

    def prepare(self, step: int, level: float) -> None:
        """Do all that is due by a step, which begins at a level."""
        maker, timetable = self.maker, self.maker.timetable
        timetable.reach(step, step)
        day = timetable.day_at(step)
        maker.observations.require_described(step, step + 1, _EXTEND, ahead=True)
        maker.foresee(step)
        until = day.last
        self.open_budget(step)
        if self.budget is not None:
            until = min(until, self.budget.deadline(maker, step))
        if maker.book is not None:
            until = min(until, self.close_gates(step, level))
        if day != self.day or step >= self.policy.end:
            self._begin(day, step, level)
        self.policy.measure_until(step)
        if timetable.timing == "day-ahead" and maker.book is None:
            tomorrow = timetable.day(day.number + 1)
            if step < tomorrow.gate:
                until = min(until, tomorrow.gate)
            elif tomorrow.first != timetable.end and self.policy.end == day.last:
                self.cycle_price(tomorrow)
                # Without today's prices it waits, at most until its own day begins.
                if maker.observations.prices.end >= tomorrow.origin:
                    self.fix_tomorrow(step, level)
        self.until = min(until, self.policy.end)

    def close_gates(self, step: int, level: float) -> int:
        """Commit at each gate that is due by a step. Returns the step of the next."""
        maker, book, budget = self.maker, self.maker.book, self.budget
        assert book is not None
        maker.foresee(step)
        while (gate := next_gate(book, maker.timetable, step)).step <= step:
            price, allowance = self.cycle_price(maker.timetable.day_at(step)), self.allowance
            if budget is not None:
                days = (budget.deadline(maker, step) - step) * maker.hours / 24
                allowance *= min(1, _SHARE_DAYS / days)
            drawn = book.activation(step, max(book.end, step)).sum()
            start = level, list(self.schedules.values())
            fixed = close_gate(maker, gate, step, start, (price, allowance), self._replanning)
            if maker.timetable.timing == "known":
                self.schedules = {}
            if fixed is not None:
                self.schedules[gate.day] = fixed
            if budget is not None:  # activation counts as it is committed
                drawn = book.activation(step, max(book.end, step)).sum() - drawn
                budget.delivered += float(drawn) * maker.hours
            self.invalidate()
        return gate.step

    def open_budget(self, step: int) -> None:
        """Count a cap on cycles from a step on, unless that has begun, and set `total` for it."""
        if self.maker.battery.max_cycles is not None:
            self.budget = self.budget or CycleBudget(step)
            self.total = self.budget.total(self.maker, step)

    def require_fit(self, day: TradingDay) -> None:
        """Raise unless a day has the history for a fit."""
        if not self.maker.fits.usable(day):
            axis, calendar = self.maker.timetable.axis, self.maker.timetable.calendar
            raise ValueError(
                f"The fit for that time is made at {axis.time(day.origin)}, and needs "
                f"{span(shortest_history(calendar) * axis.step)} of prices before then. "
                "Give a longer history."
            )

    def run(self, step: int, level: float, idle: NDArray[np.bool_]) -> Run:
        """Decide in some prepared steps."""
        self.policy.measure_until(step + len(idle))
        run = run_policy(self.policy, step, level, idle, self.allowance)
        if self.budget is not None:
            for energy in (run.discharge * self.maker.hours).tolist():
                self.budget.delivered += energy
            self.budget.assumed.update(step, run.assumed)
        return run

    def prepare_days(
        self, first: int, idle: NDArray[np.bool_], watcher: Watcher | None
    ) -> list[Stretch]:
        """For a maker that defers: the policies of some steps, as `run_in_turn` takes them."""
        step, stretches = first, []
        while step < first + len(idle):
            if watcher:
                watcher((step - first) / len(idle))
            self.prepare(step, math.nan)
            native, zero = self.policy.native, self.policy.zero
            assert isinstance(native, operation.DayPolicy)
            stretches.append((native, step - zero, idle[step - first : self.until - first]))
            step = self.until
        return stretches

    def fix_tomorrow(self, step: int, level: float) -> FixedSchedule | None:
        """Tomorrow's schedule, from the level that the rest of today's leads to."""
        assert self.day is not None
        tomorrow = self.maker.timetable.day(self.day.number + 1)
        if tomorrow.number not in self.schedules and self.maker.book is None:
            prices = self.maker.observations.prices
            gaps = np.isnan(prices.values(step, tomorrow.first))
            gaps[max(prices.end - step, 0) :] = False
            rest = run_policy(self.policy, step, level, gaps, self.allowance)
            spent = float(rest.discharge.sum()) * self.maker.hours
            self._fix(tomorrow, tomorrow.first, rest.level, spent)
        return self.schedules.get(tomorrow.number)

    def invalidate(self) -> None:
        """Have the policy made again, since something that it rests on has changed."""
        self.day, self.until = None, -1

    def copy(self) -> "Trader":
        """One that can try things out, and leave this one as it is."""
        return Trader.restore(self.maker, self.parts())

    def parts(self) -> dict[str, Any]:
        """What `restore` takes: all that observations alone do not tell."""
        kept = {"budget": self.budget, "book": self.maker.book, "meter": self.maker.meter}
        schedules = {str(n): one for n, one in self.schedules.items()}
        return {name: one and one.parts() for name, one in kept.items()} | {"schedules": schedules}

    @classmethod
    def restore(cls, maker: PolicyMaker, parts: dict[str, Any]) -> "Trader":
        book = maker.book and Book.restore(maker.book.markets, parts["book"])
        trader = cls(maker.with_state(book, maker.meter and maker.meter.restore(parts["meter"])))
        trader.budget = parts["budget"] and CycleBudget.restore(parts["budget"])
        for number, (first, flows, prices) in parts["schedules"].items():
            arrays = checks.vector("flows", flows), checks.numeric("prices", prices)
            trader.schedules[int(number)] = FixedSchedule(checks.integer("first", first), *arrays)
        return trader

    def _begin(self, day: TradingDay, step: int, level: float) -> None:
        maker, timing = self.maker, self.maker.timetable.timing
        price = self.cycle_price(day)
        self.usable = day.number in self.schedules or maker.fits.usable(day)
        if not self.usable:
            nothing = np.zeros(min(maker.horizon(step, day.last), day.last) - step)
            policy = maker.following(FixedSchedule(step, nothing, nothing + np.nan))
        elif timing == "day-ahead":
            self.schedules = {n: one for n, one in self.schedules.items() if n >= day.number}
            fixed = self.schedules.get(day.number)
            if fixed is None or step >= fixed.first + len(fixed.flows):
                self._fix(day, step, level, 0.0)
            policy = maker.following(self.schedules[day.number])
        elif timing == "known":
            prices = maker.coming_prices(day, step, maker.horizon(step, day.origin))
            policy = self.planning(day, step, level, prices, self.allowance)
        else:
            if self._must_limit_imports(day):
                end = maker.horizon(step, day.last)
                expected = maker.fits.model(day, day.origin, end).expected()
                limit_imports(maker, day, step, level, expected[step - day.origin :], price)
            if self._replanning:
                policy = maker.replanning(day, step, price)
            else:
                policy = maker.reacting(day, step, price)
        policy.native.observe(0, maker.observations.prices.values(policy.zero, policy.end))
        self.policy, self.day = policy, day

    def cycle_price(self, day: TradingDay) -> float:
        """What a day's decisions add to the wear cost. It is set anew when that is due."""
        if self.budget is None:
            return 0.0
        self.budget.pace(self.maker, day)
        return self.budget.price

    def planning(
        self, day: TradingDay, first: int, level: float, prices: Floats, allowance: float
    ) -> Policy:
        """The best policy for a day if the prices from step `first` on are certain."""
        maker, price = self.maker, self.cycle_price(day)
        if self._must_limit_imports(day):
            limit_imports(maker, day, first, level, prices, price)
        fixed_ahead = maker.timetable.timing == "day-ahead"
        certain = self._replanning or fixed_ahead
        if maker.battery.max_daily_cycles is None:
            return maker.planning(first, prices, price, certain)
        if maker.observations.unforeseen and not fixed_ahead:  # fixed flows would ignore the meter
            return maker.planning(first, prices, max(price, daily_cycle_price(maker, day)), certain)
        # The program's flows depend on the level, so they are kept for as long as the prices hold.
        fixed = self.schedules.get(day.number)
        if fixed is None or not np.array_equal(fixed.prices[first - fixed.first :], prices, True):
            bids = best_bids(plain_outlook(maker, first, level, prices, price, allowance))
            if bids is None:
                return maker.planning(first, prices, price, certain)
            fixed = FixedSchedule(first, bids.course.flows, prices)
            if maker.timetable.timing == "known":
                self.schedules = {day.number: fixed}
        return maker.following(fixed)

    def _must_limit_imports(self, day: TradingDay) -> bool:
        meter, site = self.maker.meter, self.maker.observations.site(0, 1)
        return bool(meter and site and site.peak_price and meter.planned != day.number)

    def _fix(self, day: TradingDay, first: int, level: float, spent: float) -> None:
        """Fix a day's schedule from step `first` on. Until then, `spent` MWh more are delivered."""
        maker, budget = self.maker, self.budget
        end = maker.horizon(first, day.last)
        if end <= first or not maker.fits.usable(day):
            return
        allowance = budget.total(maker, first) - budget.delivered - spent if budget else math.inf
        level = min(max(level, maker.battery.min_level), maker.battery.capacity)
        plan = self.planning(day, first, level, maker.coming_prices(day, first, end), allowance)
        steps = min(day.last, end) - first
        orders = run_policy(plan, first, level, np.zeros(steps, bool), allowance)
        self.schedules[day.number] = FixedSchedule(first, orders.flows, orders.assumed)


def run_policy(
    policy: Policy, step: int, level: float, idle: NDArray[np.bool_], allowance: float
) -> Run:
    """A policy's decisions from a step on, one for each of `idle`."""
    return Run.of(*policy.native.run(step - policy.zero, level, idle, allowance))


def run_in_turn(stretches: list[Stretch], level: float, watcher: Watcher | None) -> list[Run]:
    """Solve and run one after another, in one call. Other threads can run Python meanwhile."""
    return [Run.of(*arrays) for arrays in operation.run_in_turn(stretches, level, watcher)]
