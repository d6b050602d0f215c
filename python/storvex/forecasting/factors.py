"""The random factors of a fitted model: how long a deviation lasts, and what moves it."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from storvex import _core
from storvex.forecasting.statistics import DailyStatistics, ratio, soften
from storvex.support.checks import Floats
from storvex.switching.dynamics import AR1, VAR, Dynamics, Sampled, native_dynamics

_LAGS = (0, 1 / 6, 1 / 3)  # hours, each at least a step, over which persistence is fitted
_PERSISTENCES = np.arange(1, 500) / 500
_USUAL, _MEMORY = 14, 30  # half-lives in days: of the typical deviation, and of the regressions
_WIDTH = 1.5  # standard deviations of a normal law in a median absolute deviation, about
_SPIKE, _CALM = 4, 1.5  # in widths: where softening begins, and where a calm step ends
_LEAST_MEDIAN = 0.05  # of |z|, whose mean is about 1; it holds where most deviations are 0
_CLUSTER_SPIKE, _CLUSTER_HOURS = 4, 2  # a cluster lasts so long after a z of so many widths
_SHOCK_DAYS, _DECLUSTERED_DAYS = 60, 120
_HIGH = 10  # in sizes: a jump beyond this is a spike, whose area is checked
_AREA_MEMORY, _AREA_DOUBT = 120, 10  # a half-life in days, and sizes of spikes that count in full
_YOUNG = 28  # days of prices. With more the dynamics move slowly, and are fitted once a week.
_NOT_NORMAL = 9.21  # Jarque and Bera's statistic exceeds this in 1% of normal samples

# Shocks are pooled between these quantiles. They are dense in the tails, where the money is.
_EDGES = 1 / (1 + np.exp(-np.sinh(np.linspace(-3, 3, 33))))


class ModelKind(NamedTuple):
    """What a model's name stands for.

    Attributes:
        empirical: Whether its shocks come from a sample. If None, a test of normality settles it.
        declustered: Whether a cluster of spikes counts as one.
    """

    factors: int
    empirical: bool | None
    declustered: bool = False


@dataclass(frozen=True)
class FactorDynamics:
    """x' = slope · x + (mean, 0) + loading · deviation · e, for a standard shock e.

    The shock is normal, or else comes from a weighted sample.
    """

    slope: Floats
    loading: Floats
    mean: float = 0.0
    deviation: float = 0.0
    sample: tuple[Floats, Floats] | None = None

    @cached_property
    def late(self) -> "FactorDynamics":
        """Those of the x that is expected one step before it is seen."""
        return dataclasses.replace(self, loading=self.slope @ self.loading)

    @cached_property
    def certain(self) -> "FactorDynamics":
        """The same without noise."""
        return FactorDynamics(self.slope, self.loading, self.mean)

    @cached_property
    def dynamics(self) -> Dynamics:
        """The same for users."""
        loading = self.loading * self.deviation
        if len(loading) == 1:
            return AR1(self.mean, self.slope[0, 0], loading[0], *(self.sample or ()))
        mean = np.array([self.mean, 0])
        if self.sample is None:
            return VAR(mean, self.slope, np.outer(loading, loading))
        shocks, weights = self.sample
        matrices = np.tile(np.eye(3), (len(shocks), 1, 1))
        matrices[:, 1:, 0] = mean + np.outer(shocks, loading)
        matrices[:, 1:, 1:] = self.slope
        return Sampled(matrices, weights)

    @cached_property
    def native(self) -> _core.Dynamics:
        """The same for the core. One factor skips the checks, which a backtest would feel."""
        if len(self.loading) > 1:
            return native_dynamics(self.dynamics)
        law = self.sample or (np.empty(0), np.empty(0))
        terms = np.array([self.mean]), self.slope, self.loading * self.deviation
        return _core.linear(1, 1, *terms, *law)


class Factors:
    """As of each edge of some days, the dynamics of z in `deviation = size · z + offset`.

    With one factor the offset is held where it stands, so z carries its changes too. With two it is
    the second: offset' = keep · offset + uptake · z.

    Attributes:
        persistence: A table of the share of z that a step keeps.
    """

    def __init__(
        self,
        days: DailyStatistics,
        deviations: Floats,
        offsets: Floats,
        sizes: Floats,
        kind: ModelKind,
    ) -> None:
        count, lagged = kind.factors, days.lagged
        self._count, self._empirical = count, kind.empirical
        z = ratio(deviations - offsets, sizes)
        middle = np.maximum(days.medians(np.abs(z)), _LEAST_MEDIAN)
        width = _WIDTH * days.typical(middle, _USUAL)[days.day + 1]

        def outcome(lag: int) -> Floats:
            return z if count == 2 else ratio(deviations - lagged(offsets, lag), sizes)

        def share(effect: Floats, cause: Floats, weight: Floats) -> Floats:
            """A table of the slopes of weighted regressions through 0."""
            weighted = cause * weight + 0 * effect
            above, below = (days.total(weighted * side, _MEMORY) for side in (effect, cause))
            return ratio(above, below, 0)

        # Noise grows with the deviation, so steps that start far out get little weight.
        calm = soften(z, _SPIKE * width)
        weight = 1 / (1 + (calm / width) ** 2)
        lags = np.unique([days.calendar.steps(hours) for hours in _LAGS])
        misfit = np.zeros((len(days.edges), len(_PERSISTENCES)))
        for lag in lags:
            later = soften(outcome(lag), _SPIKE * width)
            kept = share(later, lagged(calm, lag), lagged(weight, lag))
            misfit += (kept[:, None] - _PERSISTENCES**lag) ** 2
        self.persistence: Floats = _PERSISTENCES[misfit.argmin(axis=1)]

        if count == 2:
            before, pull = lagged(offsets), lagged(z)
            self._uptake = share(offsets - before, pull, lagged(weight))
            rest = offsets - self._uptake[days.day + 1] * pull
            self._keep = np.clip(share(rest, before, lagged(weight)), 0, _PERSISTENCES[-1])

        # A spike's collapse is no fresh shock, so only steps that start calm are sampled.
        cause, effect = lagged(z), outcome(1)
        fresh = (np.abs(cause) < _CALM * width) & ~np.isnan(effect)
        self._spike_shares = np.ones(len(days.edges))
        if kind.declustered:
            # Nor is its return. A real spike flickers, and the model's fades slowly instead: it
            # stands for the whole cluster. To sample each flicker would count the cluster many
            # times, each time at a calm moment that finds the battery full.
            reach = days.calendar.steps(_CLUSTER_HOURS)
            spikes = np.cumsum(days.extended(np.abs(cause) - _CLUSTER_SPIKE * width, reach) > 0)
            fresh &= spikes[reach:] == spikes[:-reach]
            areas = days.moving_sums(deviations, reach) - reach * lagged(offsets, reach)
            areas = ratio(areas, lagged(sizes, reach - 1))
            jumps = lagged(np.where(fresh, effect, np.nan), reach - 1)
            self._spike_shares = _spike_shares(days, jumps, areas, self.persistence, reach)
        sampled = np.flatnonzero(fresh)
        memory = _DECLUSTERED_DAYS if kind.declustered else _SHOCK_DAYS
        self._window = days.calendar.steps(24 * memory)
        earlier = days.recalled(np.empty((2, 0)))
        self._sample = np.hstack([earlier, [cause[sampled], effect[sampled]]])
        days.keep(self._sample[:, -self._window :].copy())
        self._ends = earlier.shape[1] + np.searchsorted(sampled, days.edges - days.edges[0])

        numbers = days.decayed(np.ones(days.count), np.inf)
        due = (days.days_seen(deviations, np.inf) < _YOUNG - 1) | (numbers % 7 == 0)
        self._refitted: list[int] = np.maximum.accumulate(np.arange(len(due)) * due).tolist()
        self._fitted: dict[int, FactorDynamics] = dict(days.recalled({}))
        days.keep({0: self.at(days.count)})

    def at(self, edge: int, fresh: bool = False) -> FactorDynamics:
        """The dynamics as last fitted, or if `fresh` as fitted at this very edge."""
        if fresh:
            return self._fit(edge)
        edge = self._refitted[edge]
        if edge not in self._fitted:
            self._fitted[edge] = self._fit(edge)
        return self._fitted[edge]

    def _fit(self, edge: int) -> FactorDynamics:
        phi, end, empirical = self.persistence[edge], self._ends[edge], self._empirical
        cause, effect = self._sample[:, max(0, end - self._window) : end]
        beyond = effect - np.clip(effect, -_HIGH, _HIGH)
        shocks = effect - (1 - self._spike_shares[edge]) * beyond - phi * cause
        slope = np.array([[phi]])
        if self._count == 2:
            slope = np.array([[phi, 0], [self._uptake[edge], self._keep[edge]]])
        loading = np.eye(self._count)[0]
        if not len(shocks):
            return FactorDynamics(slope, loading)

        count, mean = len(shocks), float(shocks.mean())
        squares = np.square(centred := shocks - mean)
        deviation = float(np.sqrt(squares.mean()))
        if deviation < 1e-9:
            return FactorDynamics(slope, loading, mean)
        if empirical is None:
            skew = (squares * centred).sum() / count / deviation**3
            kurtosis = np.square(squares).sum() / count / deviation**4 - 3
            empirical = count * (skew**2 / 6 + kurtosis**2 / 24) > _NOT_NORMAL
        return FactorDynamics(
            slope, loading, mean, deviation, _pool(centred / deviation) if empirical else None
        )


def _spike_shares(
    days: DailyStatistics, jumps: Floats, areas: Floats, persistence: Floats, reach: int
) -> Floats:
    """A table of the share of a spike's height that gives the model's spike the real one's area.

    In most markets the highest spikes are the shortest, but in the model all fade alike. `areas`
    sums the `reach` steps that begin with each of `jumps`. Only what is beyond `_HIGH` is shared.
    """
    fading = ((1 - persistence**reach) / (1 - persistence))[days.day + 1]
    heights = np.where(np.abs(jumps) > _HIGH, np.abs(jumps), np.nan) + 0 * areas
    matching = np.sign(jumps) * areas / fading + 0 * heights
    above, below = (days.total(one - _HIGH, _AREA_MEMORY) for one in (matching, heights))
    return np.clip((above + _AREA_DOUBT) / (below + _AREA_DOUBT), 0, 1)


def _pool(shocks: Floats) -> tuple[Floats, Floats]:
    """A few weighted values that keep a sample's mean and its tails."""
    starts = np.minimum(np.rint(_EDGES * len(shocks)).astype(np.int64), len(shocks))
    bounds = np.concatenate([[0], starts, [len(shocks)]])
    counts = bounds[1:] - bounds[:-1]
    used = counts > 0
    sums = np.add.reduceat(np.sort(shocks), bounds[:-1][used])
    return sums / counts[used], counts[used] / len(shocks)
