"""From a day's fit to its policy: what is solved, on which levels, and what is paid."""

import copy
import dataclasses
import math
from typing import NamedTuple

import numpy as np

from storvex._core import bess as core
from storvex._core import operation
from storvex.bess.asset import native_asset
from storvex.bess.battery import Battery, power_limits, rated_efficiencies
from storvex.bess.calendar import counts_by_calendar, without_calendar
from storvex.bess.site import Site
from storvex.bess.stepwise import step_series
from storvex.forecasting.forecaster import FittedModel
from storvex.operation.book import Book
from storvex.operation.day_problem import DayPrices, DayProblem
from storvex.operation.fits import DailyFits
from storvex.operation.markets import Markets
from storvex.operation.meter import Meter, MeteredPolicy, site_demand
from storvex.operation.rationing import Rationing
from storvex.operation.site_forecast import SiteForecast, SiteReadings
from storvex.operation.timetable import TradingDay
from storvex.support import checks
from storvex.support.checks import Floats

_FEW_LEVELS, _MANY_LEVELS = 24, 96

# A model reaches beyond its day by so many times the battery's duration, within these hours.
_DURATIONS_AHEAD, _LEAST_AHEAD, _MOST_AHEAD = 4, 12, 14 * 24

_LONGEST_REPLAN = 64  # steps; plans made one by one cost the square of it
_NONE = np.empty(0)


class Policy(NamedTuple):
    """The core's policy for the steps from `zero` to `end` - 1.

    Attributes:
        model: What it reacts to prices by, if it does.
        readings: Bring it the site's load and generation, if those are not known in advance.
    """

    native: operation.DayPolicy | MeteredPolicy
    zero: int
    end: int
    model: FittedModel | None = None
    readings: SiteReadings | None = None

    def measure_until(self, end: int) -> None:
        """Let it see the site's load and generation in the steps before `end`."""
        if self.readings is not None:
            self.readings.read_until(end)


class FixedSchedule(NamedTuple):
    """The MW into the battery from step `first` on, and the prices that they were chosen for."""

    first: int
    flows: Floats
    prices: Floats


class PolicyMaker:
    """Makes a battery's policies. It changes nothing, so each can be made again after a restart.

    Attributes:
        lookahead: How many steps a policy plans for beyond those that it trades.
        book: What its trader has committed in other markets, if there are any.
        meter: What its trader has delivered and imported, if any limit needs that.
        defers: Whether policies can be made days ahead, as none depends on what was decided before.
            Each is then solved only when it is run.
    """

    def __init__(
        self,
        battery: Battery,
        fits: DailyFits,
        markets: Markets | None = None,
        backtesting: bool = False,
    ) -> None:
        checks.instance("battery", battery, Battery, "a Battery")
        self.battery, self.fits, self.observations = battery, fits, fits.observations
        self.timetable = timetable = fits.timetable
        self.hours = timetable.axis.hours
        power = min(power_limits(battery)) or max(power_limits(battery))
        self._duration = duration = (battery.capacity - battery.min_level) / power if power else 0
        ahead = min(max(_DURATIONS_AHEAD * duration, _LEAST_AHEAD), _MOST_AHEAD)
        self.lookahead = timetable.calendar.steps(ahead)
        self._plain_assets: dict[float, core.Asset] = {}
        self._forecast: SiteForecast | None = None
        self.book = None if markets is None else Book(markets)
        metered = counts_by_calendar(battery, self.observations.site(0, 1))
        if metered and self.observations.retailer(0, 1) is not None:
            raise ValueError(
                "A retailer cannot be combined with peak_price or max_daily_cycles: its imports "
                "are not known when it decides. Use max_cycles, or run it without them."
            )
        metered = metered or (markets is not None and battery.max_cycles is not None)
        self.meter = Meter(battery, timetable) if metered else None
        self.defers = backtesting and self._can_defer()
        self.asset(0, max(self.observations.prices.end, 1), 0.0)  # checks that the parts fit
        self.levels = battery.levels or self._choose_levels()

    def with_state(self, book: Book | None, meter: Meter | None) -> "PolicyMaker":
        """The same for another trader."""
        maker = copy.copy(self)
        maker.book, maker.meter = book, meter
        return maker

    def foresee(self, step: int) -> None:
        """From now on, expect of the site what the last gate up to a step did."""
        if self.observations.unforeseen:
            day = self.timetable.day_at(step)
            following = self.timetable.day(day.number + 1)
            self._forecast = SiteForecast(
                self.observations, following if following.gate <= step else day
            )

    def site(self, first: int, end: int) -> Site | None:
        """The site in some steps, as decisions see it."""
        if self._forecast is None:
            return self.observations.site(first, end)
        return self._forecast.expected(first, end)

    def asset(self, first: int, end: int, cycle_price: float) -> core.Asset:
        """The physics and the cash of some steps, without commitments and peaks."""
        site, retailer = self.site(first, end), self.observations.retailer(first, end)
        plain = site is None and retailer is None
        if plain and (known := self._plain_assets.get(cycle_price)):
            return known
        terms = without_calendar(self.battery, site)
        asset = native_asset(*terms, retailer, end - first, self.hours, cycle_price)
        if plain:
            self._plain_assets = {cycle_price: asset}
        return asset

    def horizon(self, now: int, last: int) -> int:
        """The end of a plan that is made at step `now` for the steps before `last`."""
        end = last + self.lookahead
        end = end if self.book is None else max(end, self.book.end)
        end = end if self.timetable.end is None else min(end, self.timetable.end)
        return self.observations.described_until(now, end, ahead=True)[0]

    def reacting(self, day: TradingDay, now: int, cycle_price: float) -> Policy:
        """The best policy under the day's model."""
        zero, end = day.origin, self.horizon(now, day.last)
        model = self.fits.model(day, zero, end, self.timetable.timing == "lagged")
        asset = self._planned(zero, end, cycle_price)
        problem = self._problem(asset, end, DayPrices.of(model))
        if readings := self._readings(zero, end):
            rule = self._scenario_rule(asset, end, readings, model.expected(), problem)
        else:
            rule = problem.rule(self.defers)
        return self._policy(asset, rule, zero, end, model, _NONE, readings)

    def replanning(self, day: TradingDay, now: int, cycle_price: float) -> Policy:
        """A rival that plans anew in each step, as if the expected prices were certain.

        It is for backtests, and needs the day's prices to be observed already.
        """
        zero, end = day.origin, self.horizon(now, day.last)
        model = self.fits.model(day, zero, end, self.timetable.timing == "lagged").steady()
        asset = self._planned(zero, end, cycle_price)
        readings = self._readings(zero, end, certain=True)
        # The policy of the model without its noise holds all those plans at once.
        at_once = bool(readings or self.meter) or end - zero > _LONGEST_REPLAN
        problem = self._problem(asset, end, DayPrices.of(model, noise=not at_once))
        if readings:
            rule = self._scenario_rule(asset, end, readings, model.expected(), problem)
        elif at_once:
            rule = problem.rule(self.defers)
        else:
            prices = self.observations.prices.values(zero, min(day.last, end))
            rule = operation.replanning_rule(problem.decisions, model.tracker, prices)
        return self._policy(asset, rule, zero, end, model, _NONE, readings)

    def coming_prices(self, day: TradingDay, first: int, end: int) -> Floats:
        """The prices of some steps: those that a day's fit has seen, and then the expected ones."""
        unseen = min(max(self.fits.latest(day) + 1, first), end)
        known = self.observations.prices.values(first, unseen)
        if unseen == end:
            return known
        model = self.fits.model(day, unseen, end)
        if self.timetable.timing == "day-ahead":
            return np.append(known, model.planning_prices(day.last - unseen, self._duration))
        return np.append(known, model.expected())

    def planning(self, first: int, prices: Floats, cycle_price: float, certain: bool) -> Policy:
        """The best policy if the prices from step `first` on are certain. NaN is a gap.

        With `certain`, so are the load and the generation that are expected.
        """
        battery, end = self.battery, first + len(prices)
        asset = self._planned(first, end, cycle_price)
        if readings := self._readings(first, end, certain):
            rule = self._scenario_rule(asset, end, readings, prices)
        elif self.observations.retailer(first, first + 1) is None:
            sale = (prices[-1] - battery.wear_cost - cycle_price) * rated_efficiencies(battery)[1]
            worth = sale if sale > 0 and end != self.timetable.end else 0.0
            rule = operation.plan_rule(asset, prices, worth)
        else:
            # The solver knows no gaps, so it plans for a usual price in them.
            filled = np.where(np.isnan(prices), np.nan_to_num(prices[-1]), prices)
            rule = self._problem(asset, end, DayPrices.certain(filled)).rule(deferred=False)
        return self._policy(asset, rule, first, end, None, prices, readings)

    def following(self, schedule: FixedSchedule) -> Policy:
        """The policy that keeps to a schedule, as far as the limits allow."""
        first, end = schedule.first, schedule.first + len(schedule.flows)
        rule = operation.schedule_rule(schedule.flows)
        return self._policy(
            None, rule, first, end, None, schedule.prices, self._readings(first, end)
        )

    def _can_defer(self) -> bool:
        seen, fixed = self.observations, self.timetable.timing == "day-ahead"
        remembers = self.book or self.meter or self.battery.max_cycles is not None
        # A deferred solve cannot be interrupted, and a slow one would gain nothing.
        slow = seen.retailer(0, 1) is not None or self.fits.name.startswith("two")
        return not (remembers or fixed or seen.unforeseen or slow)

    def _readings(self, zero: int, end: int, certain: bool = False) -> SiteReadings | None:
        return self._forecast.readings(zero, end, certain) if self._forecast else None

    def _scenario_rule(
        self,
        asset: core.Asset,
        end: int,
        readings: SiteReadings,
        prices: Floats,
        problem: DayProblem | None = None,
    ) -> operation.Rule:
        sells = end != self.timetable.end
        solved = problem.solved() if problem else (None, None)
        return operation.scenario_rule(asset, readings.native, prices, self.levels, sells, *solved)

    def _planned(self, first: int, end: int, cycle_price: float) -> core.Asset:
        """What a rule is made for: with the commitments, and with imports kept below the peak."""
        if self.book is not None:
            return self._committed(self.book, first, end, cycle_price, paid=False)
        if self.meter is None or not self.meter.limits:
            return self.asset(first, end, cycle_price)
        site = self.site(first, end) or Site()
        # What would be imported beyond the limit counts as unserved, and so is avoided.
        limits = self.meter.import_limits(first, end)
        site = dataclasses.replace(
            site,
            import_limit=limits
            if site.import_limit is None
            else np.minimum(site.import_limit, limits),
            unserved_price=np.maximum(site.unserved_price, site.peak_price / self.hours),
        )
        terms = without_calendar(self.battery, site)
        return native_asset(*terms, None, end - first, self.hours, cycle_price)

    def _committed(
        self, book: Book, first: int, end: int, cycle_price: float, paid: bool
    ) -> core.Asset:
        """It reaches to the last commitment, so that the steps before can prepare for that."""
        end = max(end, book.end)
        commitments = book.commitments(first, self.timetable.clock(first, end), paid)
        terms = without_calendar(self.battery, self.site(first, end))
        return native_asset(*terms, None, end - first, self.hours, cycle_price, commitments)

    def _policy(
        self,
        planned: core.Asset | None,
        rule: operation.Rule,
        zero: int,
        end: int,
        model: FittedModel | None,
        assumed: Floats,
        readings: SiteReadings | None,
    ) -> Policy:
        """A rule that was made for an asset, or else is a fixed schedule, with the true cash."""
        book, meter, tracker = self.book, self.meter, model.tracker if model else None
        if book is not None:
            asset = self._committed(book, zero, end, 0.0, paid=True)
        else:
            asset = planned if planned and meter is None else self.asset(zero, end, 0.0)
        scenarios = readings.native if readings else None
        native = operation.DayPolicy(asset, rule, tracker, assumed, scenarios)
        if meter is None:
            return Policy(native, zero, end, model, readings)
        battery, site = self.battery, self.site(zero, end) or Site()
        plain = rationing = None
        if planned and model and battery.max_daily_cycles is not None:
            limits = meter.import_limits(zero, end) if meter.limits else np.inf
            excess, late = (
                site_demand(battery, site, end - zero) - limits,
                self.timetable.timing == "lagged",
            )
            rationing = Rationing(battery, planned, model, self.hours, late, excess)
        if rationing or (planned and book is not None and book.markets.reserves):
            emptying = operation.schedule_rule(np.full(end - zero, -power_limits(battery)[1]))
            plain = operation.DayPolicy(asset, emptying, tracker, assumed, scenarios)
        metered = MeteredPolicy(native, plain, rationing, zero, end, meter, book, site, readings)
        return Policy(metered, zero, end, model, readings)

    def _problem(
        self, asset: core.Asset, end: int, prices: DayPrices, levels: int | None = None
    ) -> DayProblem:
        # None has what is left sold at the last price, which at a loss nobody would.
        sells = prices.shift[-1] > self.battery.wear_cost and end != self.timetable.end
        count = self.levels if levels is None else levels
        pinned = self.book is not None or self.meter is not None  # to the limits of each step
        return DayProblem(asset, prices, count, None if sells else 0.0, pinned)

    def _choose_levels(self) -> int:
        """About a full move apart, or the solver's own choice if that is fewer."""
        battery, site = self.battery, self.observations.site(0, 1)
        move = max(power_limits(battery)) * self.hours
        moves = (battery.capacity - battery.min_level) / move if move else 0
        enough = math.ceil(min(max(moves, _FEW_LEVELS), _MANY_LEVELS) - 1e-9)
        if self.book is not None or (site is not None and any(True for _ in step_series(site))):
            return 2 * enough  # limits that change by step bend the value anywhere
        month = self.timetable.calendar.steps(30 * 24)
        retailer = self.observations.retailer(0, month)
        unbound = dataclasses.replace(battery, max_cycles=None)
        asset = native_asset(*without_calendar(unbound, site), retailer, month, self.hours)
        automatic = self._problem(asset, -1, DayPrices.certain(np.zeros(month)), 0).decisions
        return min(automatic.positions, enough * (1 + (site is not None or retailer is not None)))
