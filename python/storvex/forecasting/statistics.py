"""Statistics that are brought up to date once a day, from the past alone."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from storvex._core import operation as core
from storvex.forecasting.calendar import Calendar
from storvex.support.checks import Floats, Ints

Memory = Sequence[Any]  # what the statistics of one batch of days hand on to the next

_LEVEL_LEFT_OUT = 0.9
_LARGEST_CASE = 1e100  # of a regression, whose sums of squares must stay finite


class DailyStatistics:
    """A batch of days, of which day d runs from step `edges[d]` to the next edge.

    A *table* has a row for each edge, which sums up all before it. NaN stands for a gap, or for no
    data yet. Arrays by step begin at the first edge.

    A history gives the same numbers however it is cut into batches. For that, each statistic leaves
    its last state in `memory`, and the statistic that is asked for at the same turn of the next
    batch takes it up. So a fit must ask for the same ones in the same order, whatever the data.
    """

    def __init__(self, calendar: Calendar, edges: Ints, earlier: Memory = ()) -> None:
        self.calendar, self.edges, self.count = calendar, edges, len(edges) - 1
        self.day = np.repeat(np.arange(self.count), np.diff(edges))
        self.slot = calendar.slot(edges[0], edges[-1])
        self.weekday = calendar.weekday(edges[0], edges[-1])
        self.memory: list[Any] = []
        self._earlier, self._starts = earlier, edges - edges[0]

    def recalled(self, initial: Any) -> Any:
        """What the batch before kept at this turn, or else `initial`. `keep` ends the turn."""
        return self._earlier[len(self.memory)] if self._earlier else initial

    def keep(self, state: Any) -> None:
        """Hand a state on to the next batch."""
        self.memory.append(state)

    def extended(self, values: Floats, count: int) -> Floats:
        """Values by step or by day, after the `count` that came before the batch."""
        joined = np.concatenate([self.recalled(np.full(count, np.nan)), values])
        self.keep(joined[len(values) :].copy())
        return joined

    def lagged(self, values: Floats, count: int = 1) -> Floats:
        """Each entry's forerunner by so many entries."""
        return self.extended(values, count)[: len(values)]

    def windows(self, values: Floats, length: int) -> Floats:
        """A row for each entry, with the `length` entries that end with it."""
        return sliding_window_view(self.extended(values, length - 1), length)

    def moving_sums(self, values: Floats, length: int) -> Floats:
        """For each entry, the sum of the `length` entries that end with it."""
        return np.convolve(self.extended(values, length - 1), np.ones(length), "valid")

    def decayed(self, values: Floats, half_life: float) -> Floats:
        """Before each row and after the last, the sum of the earlier ones by fading weights."""
        first = self.recalled(np.zeros(values.shape[1:]))
        sums = core.decayed_sums(first, values, 0.5 ** (1 / half_life)).reshape(-1, *first.shape)
        self.keep(sums[-1, ...].copy())
        return sums

    def followed(self, values: Floats, limits: Floats, decay: float) -> Floats:
        """Before each step and after the last, a moving average that spikes hardly move."""
        averages = core.robust_averages(self.recalled(0.0), values, limits, decay)
        self.keep(float(averages[-1]))
        return averages

    def by_day(self, values: Floats) -> Floats:
        """A row for each day, filled up with NaN."""
        lengths = np.diff(self.edges)
        rows = np.full((self.count, lengths.max()), np.nan)
        rows[np.arange(rows.shape[1]) < lengths[:, None]] = values
        return rows

    def medians(self, values: Floats) -> Floats:
        """The median of each day."""
        return row_medians(self.by_day(values))

    def shapes(self, values: Floats) -> Floats:
        """Values by step, along the last axis, less most of their day's mean.

        A battery earns from the shape of a day, which the swings of the level would drown.
        """
        seen, starts = ~np.isnan(values), self._starts[:-1]
        sums = np.add.reduceat(np.where(seen, values, 0), starts, axis=-1)
        means = ratio(sums, np.add.reduceat(seen, starts, axis=-1, dtype=np.float64))
        shapes: Floats = values - _LEVEL_LEFT_OUT * np.repeat(means, np.diff(self.edges), axis=-1)
        return shapes

    def total(self, values: Floats, half_life: float) -> Floats:
        """A table of sums, in which a day's weight halves in `half_life` days."""
        sums = np.add.reduceat(np.where(np.isnan(values), 0, values), self._starts[:-1])
        return self.decayed(sums, half_life)

    def days_seen(self, values: Floats, half_life: float) -> Floats:
        """A table of the days of data in `values`, weighted as in `total`."""
        counts = np.add.reduceat(~np.isnan(values), self._starts[:-1], dtype=np.int64)
        return self.decayed(counts.astype(np.float64), half_life) * self.calendar.hours / 24

    def regress(
        self,
        outcome: Floats,
        terms: list[Floats],
        size: Floats,
        half_life: float,
        doubt: float,
        *,
        shapes: bool = False,
    ) -> Floats:
        """A table of least-squares coefficients, pulled toward 0 as if by `doubt` days of data.

        Steps are measured in units of `size`, so that a calm day counts as much as a wild one.
        With `shapes`, it is the shapes of the days that are fitted.
        """
        cases = np.array([*terms, outcome], np.float64)
        with np.errstate(over="ignore"):
            cases *= ratio(np.ones(1), size)
        usable = (cases.max(axis=0) < _LARGEST_CASE) & (cases.min(axis=0) > -_LARGEST_CASE)
        if shapes:
            cases = self.shapes(np.where(usable, cases, np.nan))
        cases[:, ~usable] = 0
        days = (cases[:, a:b] for a, b in pairwise(self._starts.tolist()))
        sums = self.decayed(np.array([day[:-1] @ day.T for day in days]), half_life)
        gram, moments = sums[..., :-1], sums[..., -1:]
        seen = self.days_seen(np.where(usable, 0, np.nan), half_life)
        diagonal = np.einsum("rii->ri", gram)
        diagonal += (ratio(diagonal, seen[:, None], 0) * doubt) + 1e-9 * (1 + diagonal)
        return np.asarray(np.linalg.solve(gram, moments)[..., 0], np.float64)

    def typical(self, by_day: Floats, half_life: float) -> Floats:
        """A table of the weighted means of one number a day."""
        seen = ~np.isnan(by_day)
        sums = self.decayed(np.where(seen, by_day, 0), half_life)
        return ratio(sums, self.decayed(seen.astype(np.float64), half_life))

    def cell_means(
        self, values: Floats, cells: Ints, count: int, half_life: float, doubt: float
    ) -> Floats:
        """A table of means in `count` cells of an hour, pulled toward 0 as if by `doubt` hours."""
        seen, size = ~np.isnan(values), self.count * count
        index, hours = (self.day * count + cells)[seen], min(self.calendar.hours, 1)
        sums, weights = (
            self.decayed(
                np.bincount(index, part, size).reshape(-1, count) * np.float64(hours), half_life
            )
            for part in (values[seen], None)
        )
        return ratio(sums, weights + doubt, 0)

    def profiles(
        self, values: Floats, half_lives: Sequence[float], blur: float
    ) -> list[tuple[Floats, Floats]]:
        """For each half-life, tables with a column a slot: weighted means, and their days of data.

        Both are blurred over `blur` hours each way.
        """
        slots, seen = self.calendar.slots, ~np.isnan(values)
        cell = (self.day * slots + self.slot)[seen]
        apart = np.arange(-(slots // 2), (slots + 1) // 2)
        kernel = np.maximum(1 - np.abs(apart) * 24 / slots / blur, 0)
        kernel = kernel[kernel > 0] * (self.calendar.hours / 24 * slots / kernel.sum())

        def blurred(weights: Floats | None) -> Floats:
            cells = np.bincount(cell, weights, self.count * slots).reshape(-1, slots)
            rows: Floats = core.blurred_rows(cells, kernel).reshape(cells.shape)
            # The small term gives a slot that was never seen the mean of the others.
            rows += 1e-9 * cells.sum(axis=1, keepdims=True)
            return rows

        sums, counts = blurred(values[seen]), blurred(None)
        tables = [(self.decayed(sums, life), self.decayed(counts, life)) for life in half_lives]
        return [(ratio(total, days), days) for total, days in tables]


def row_medians(rows: Floats) -> Floats:
    """The median of each row's numbers, or NaN if it has none."""
    ordered, each = np.sort(rows, axis=1), np.arange(len(rows))
    count = np.count_nonzero(~np.isnan(rows), axis=1)
    medians: Floats = (ordered[each, (count - 1) // 2] + ordered[each, count // 2]) / 2
    return medians


def ratio(above: Floats, below: Floats, otherwise: float = np.nan) -> Floats:
    """above / below, where below is positive."""
    result = np.full(np.broadcast(above, below).shape, otherwise, dtype=float)
    np.divide(above, below, out=result, where=below > 0)
    return result


def soften(values: Floats, limit: Floats) -> Floats:
    """The values themselves up to a limit, if that is above 0, and beyond it their logarithm."""
    return core.softened(values, limit)
