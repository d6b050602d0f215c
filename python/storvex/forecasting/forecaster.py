"""All the fits that a price history gives rise to, one a day, each from its own past."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from storvex._core import operation as core
from storvex.bess.prices import PriceModel
from storvex.forecasting.baseline import Baseline, Expectation
from storvex.forecasting.calendar import Calendar
from storvex.forecasting.factors import FactorDynamics, Factors, ModelKind
from storvex.forecasting.offset import Offset, fit_growth
from storvex.forecasting.sizes import STEADY, WITH_SPIKES
from storvex.forecasting.statistics import DailyStatistics, Memory, soften
from storvex.support import checks
from storvex.support.checks import Floats, Ints
from storvex.support.matching import timed
from storvex.support.time_axis import TimeAxis

MODELS = {
    "auto": ModelKind(1, None, declustered=True),
    "one-factor-declustered": ModelKind(1, True, declustered=True),
    "one-factor-normal": ModelKind(1, False),
    "one-factor-empirical": ModelKind(1, True),
    "two-factor-normal": ModelKind(2, False),
    "two-factor-empirical": ModelKind(2, True),
}

_OFFSET_HALF_LIFE = 12  # hours, where the offset is part of the shift
_CARRY_MEMORY, _SPIKE = 60, 3  # a half-life in days, and in spreads where softening begins
# What a schedule takes off later prices: so many sizes, and this share of how far a forecast
# leaves them from the profile.
_CAUTION, _UNUSUAL_CAUTION = 0.75, 0.5
_CAUTIOUS_DURATIONS = 4, 8  # hours: in full up to the first, and not at all from the second on
# Decisions take at most this share of z for offset, times what is left of z after so many hours.
_MOST_LASTING, _LASTING_HOURS = 0.5, 4


class FittedModel(NamedTuple):
    """Prices `shift + scale · state` from some step on, as plain arrays.

    Attributes:
        tracker: Finds the state in each of those steps, as prices come in.
    """

    shift: Floats
    scale: Floats
    factors: FactorDynamics
    start: list[float]
    tracker: core.Tracker
    expectation: Expectation
    kind: ModelKind

    def expected(self) -> Floats:
        """The mean price of each step."""
        return self.tracker.expected(np.empty(0))

    def planning_prices(self, fixed: int, duration: float) -> Floats:
        """The prices by which to fix a schedule for the first `fixed` steps.

        The later ones are lower than expected. Those steps will be planned with more knowledge, and
        then buy in whichever turn out cheapest, so energy that is carried into them saves less.
        That holds for a battery whose `duration`, in hours, lets it fill up in the cheapest few.
        The factors count half, for an auction clears each day by itself, and a schedule would take
        their fading for a slope to trade on.
        """
        prices = (self.shift + self.expected()) / 2
        if 0 < fixed < len(prices):
            known = self.expectation
            unusual = abs(self.shift[fixed] - known.profile[fixed]) * known.informed[fixed - 1]
            caution = _CAUTION * known.plain_size.mean() + _UNUSUAL_CAUTION * unusual
            prices[fixed:] -= caution * np.interp(duration, _CAUTIOUS_DURATIONS, (1, 0))
        return prices

    def steady(self) -> "FittedModel":
        """The same for a planner who takes no notice of how large the noise is."""
        return self._replace(tracker=self.tracker.steady())

    def shortened(self, steps: int) -> "FittedModel | None":
        """The model of the first steps alone, or None if this one does not tell it.

        Where a forecast ends has a say in the steps after it, so it must end in the same place.
        """
        if steps == len(self.shift):
            return self
        if steps > len(self.shift) or self.expectation.informed[steps:].any():
            return None
        parts: list[Any] = [part[:steps] for part in self.expectation]
        return self._replace(
            shift=self.shift[:steps],
            scale=self.scale[:steps],
            tracker=self.tracker.shortened(steps),
            expectation=Expectation(*parts),
        )

    def price_model(self, axis: TimeAxis) -> PriceModel:
        """The same for users. `axis` has the times of its steps."""
        sampled = "declustered" if self.kind.declustered else "empirical"
        shocks = "normal" if self.factors.sample is None else sampled
        name = f"{('one', 'two')[len(self.start) - 1]}-factor-{shocks}"
        shift = timed(self.shift, axis)
        return PriceModel(shift, self.scale, self.factors.dynamics, self.start, name=name)


def shortest_history(calendar: Calendar) -> int:
    """The prices that a fit needs: a day for a profile, and one to see how far it is off."""
    return max(calendar.steps(48), 14)


@lru_cache(maxsize=8)
def _fading(steps: int, hours: float) -> Floats:
    """The share of the offset that is left in each step."""
    shares: Floats = np.exp2(np.arange(steps) * (-hours / _OFFSET_HALF_LIFE))
    return shares


class Forecaster:
    """A fit at each of `edges` but the first, to the prices before that step.

    `prices`, `forecast` and the rows of `drivers` run from the first edge to the last, with NaN for
    what is unknown. To go on from an earlier forecaster, begin at its last edge and pass its
    `memory`.

    Attributes:
        seen: By edge, how many prices the fit rests on.
    """

    def __init__(
        self,
        calendar: Calendar,
        edges: Ints,
        prices: Floats,
        forecast: Floats | None,
        model: str,
        memory: Memory = (),
        *,
        drivers: Floats | None = None,
    ) -> None:
        self._kind = kind = MODELS[checks.choice("model", model, MODELS)]
        days = DailyStatistics(calendar, edges, memory)
        self.edges: list[int] = edges.tolist()
        rule = STEADY if kind.declustered else WITH_SPIKES
        self._baseline = baseline = Baseline(days, prices, forecast, drivers, rule)
        self._offset = offset = Offset(days, baseline.deviations)
        # A day is measured by the sizes that take it into account. Those from before it would
        # blow up the first move after a flat stretch.
        sizes = baseline.size(days.day + 1, days.slot, forecast, drivers)
        self._growth = np.zeros(len(edges))
        if kind.declustered:
            self._growth = fit_growth(days, baseline.deviations, offset.by_step, sizes)
        self._factors = Factors(days, baseline.deviations, offset.by_step, sizes, kind)
        self.seen = np.rint(days.days_seen(prices, np.inf) * 24 / calendar.hours).astype(np.int64)
        self._note_latest(days, prices, forecast)
        self._carried = np.ones(len(edges)) if forecast is None else self._fit_carry(days, forecast)
        self.memory: Memory = days.memory

    def latest(self, edge: int) -> int:
        """The step of the last price that the fit at an edge has seen."""
        return self._latest[edge]

    def model(
        self,
        edge: int,
        calendar: Calendar,
        first: int,
        end: int,
        forecast: Floats | None,
        *,
        drivers: Floats | None = None,
        late: bool = False,
        fresh: bool = False,
        factors: FactorDynamics | None = None,
    ) -> FittedModel:
        """What the fit at an edge says of steps `first` to `end` - 1, after its latest price.

        `forecast` and `drivers` have an entry for each. If `late`, a price is known only once its
        step is over. If `fresh`, the factors are fitted at this very edge, and not at the last
        weekly one. `factors` takes their place.
        """
        factors = factors or self._factors.at(edge, fresh)
        factors = factors.late if late else factors
        weekday, slot = calendar.weekday(first, end), calendar.slot(first, end)
        expectation = self._baseline.at(edge, weekday, slot, forecast, drivers)
        baseline, size = expectation.baseline, expectation.size

        passing, averages = self._passing[edge], self._offset.averages[edge]
        weights, carried, shares = self._offset.weights[edge], self._carried[edge], None
        if forecast is not None and not self._had_forecast[edge]:
            # What was measured against the profile says nothing of the forecast's error.
            shares = np.where(np.isnan(forecast), 1, 1 - self._baseline.trust[edge])
            passing, averages, carried = passing * shares[0], averages * shares[0], 1
        offset, fading = carried * float(weights @ averages), _fading(end - first, calendar.hours)

        # The latest price's own size has just grown by that very deviation, so the next one serves.
        z = carried * passing / size[0] if size[0] > 0 else 0.0
        age, phi = first - self._latest[edge], float(factors.slope[0, 0])
        usual = factors.mean / (1 - phi)
        start: list[float] = [usual + phi**age * (z - usual)]
        if self._kind.factors == 1:
            shift, scale = baseline + offset * fading, size
            # Where prices are smooth, z lasts for hours as an amount of money, whatever the sizes.
            lasting = _MOST_LASTING * phi ** (_LASTING_HOURS / calendar.hours)
        else:
            shift, scale, lasting = baseline, np.column_stack([size, np.ones(len(size))]), 0
            start.append(offset)
        if shares is not None:
            mean = size * (usual + phi ** np.arange(age, age + len(size)) * (z - usual))
            shift = shift - (1 - shares) * (mean + shift - baseline)
        if forecast is not None or drivers is not None:
            after, away = self._baseline.handover(edge, expectation)
            shift = shift + np.append(np.zeros(after), away * fading[: len(shift) - after])

        moving = factors.slope, factors.mean, late
        averaging = weights, self._offset.decays, self._offset.limits[edge]
        judging = 0 if late else self._growth[edge], lasting
        tracker = core.Tracker(
            baseline, shift, size, *moving, *averaging, *judging, start[0], averages
        )
        return FittedModel(shift, scale, factors, start, tracker, expectation, self._kind)

    def _note_latest(self, days: DailyStatistics, prices: Floats, forecast: Floats | None) -> None:
        """By edge, the latest price before it: its step, its passing part, and its forecast."""
        edges, known = days.edges, np.flatnonzero(~np.isnan(prices))
        count = np.searchsorted(known, edges - edges[0])
        rows = known[np.maximum(count - 1, 0)] if len(known) else np.zeros_like(edges)
        passing = np.nan_to_num(self._baseline.deviations[rows] - self._offset.by_step[rows])
        foreseen = np.zeros(len(rows)) if forecast is None else ~np.isnan(forecast[rows])
        latest = np.column_stack([edges[0] + rows, passing, foreseen])
        latest[count == 0] = days.recalled(0)
        days.keep(latest[-1].copy())
        self._latest: list[int] = latest[:, 0].astype(np.int64).tolist()
        self._passing: Floats = latest[:, 1]
        self._had_forecast = latest[:, 2] > 0

    def _fit_carry(self, days: DailyStatistics, forecast: Floats) -> Floats:
        """A table of the share of an edge's offset and z that came about in the day after it.

        A forecast that was made from the latest prices has allowed for them already.
        """
        at, steps = days.day, np.arange(days.edges[0], days.edges[-1])
        offsets = (self._offset.weights * self._offset.averages).sum(axis=1)
        age = steps - np.array(self._latest)[at]
        carry = offsets[at] * np.exp2((age - 1) * (-days.calendar.hours / _OFFSET_HALF_LIFE))
        carry += self._passing[at] * np.exp(age * np.log(self._factors.persistence)[at])
        spread = self._baseline.spread
        carry, seen = (soften(one, _SPIKE * spread) for one in (carry, self._baseline.deviations))
        outcome = seen - carry + 0 * forecast
        error = days.regress(outcome, [carry], spread, _CARRY_MEMORY, 0, shapes=True)
        return 1 + self._baseline.trust * np.clip(error[:, 0], -1, 0)
