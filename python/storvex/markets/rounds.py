"""Statistics that are brought up to date about once a day, from the past alone."""

import numpy as np
import pandas as pd

from storvex.markets.clock import Clock
from storvex.switching.checks import Floats, Ints


class Rounds:
    """A history cut at the steps where models are made. Round r runs from `origins[r]` to the next.

    The first origin is 0, and the last round may be empty. A *table* has a row for each round and
    one more: row r sums up the rounds before r. NaN stands for a gap, or for no data yet.
    """

    def __init__(self, clock: Clock, origins: Ints, steps: int) -> None:
        self.clock, self.origins, self.steps = clock, origins, steps
        self.round = np.repeat(np.arange(len(origins)), np.diff(origins, append=steps))
        self.slot = clock.slot[:steps]

    def medians(self, values: Floats) -> Floats:
        """The median of each round."""
        medians = pd.Series(values).groupby(self.round).median()
        return medians.reindex(range(len(self.origins))).to_numpy()

    def total(self, values: Floats, half_life: float) -> Floats:
        """A table of sums, in which a round's weight halves in `half_life` rounds."""
        sums = np.bincount(self.round, np.where(np.isnan(values), 0, values), len(self.origins))
        return _recall(sums, half_life)

    def typical(self, by_round: Floats, half_life: float) -> Floats:
        """A table of the weighted means of one number a round."""
        seen = ~np.isnan(by_round)
        sums = _recall(np.where(seen, by_round, 0), half_life)
        return ratio(sums, _recall(seen.astype(float), half_life))

    def profile(self, values: Floats, half_life: float, blur: float) -> Floats:
        """A table of weighted means with a column a slot, blurred over `blur` hours each way."""
        slots, seen = self.clock.slots, ~np.isnan(values)
        cell = (self.round * slots + self.slot)[seen]
        apart = np.abs(np.arange(slots) - np.arange(slots)[:, None])
        hours = np.minimum(apart, slots - apart) * 24 / slots
        # The small term gives a slot that was never seen the mean of the others.
        kernel = np.maximum(1 - hours / blur, 1e-9)
        sums, counts = (
            np.bincount(cell, weights, len(self.origins) * slots).reshape(-1, slots) @ kernel
            for weights in (values[seen], np.ones(len(cell)))
        )
        return ratio(_recall(sums, half_life), _recall(counts, half_life))


def ratio(above: Floats, below: Floats, otherwise: float = np.nan) -> Floats:
    """above / below, where below is positive."""
    result = np.full(np.broadcast_shapes(above.shape, below.shape), otherwise, dtype=float)
    return np.divide(above, below, out=result, where=below > 0)


def soften(values: Floats, size: Floats | float) -> Floats:
    """The values themselves up to about `size`, and beyond it growing as their logarithm."""
    size = np.asarray(size)
    softened: Floats = size * np.arcsinh(ratio(values, size, 0))
    return np.where(size > 0, softened, values)


def lagged(values: Floats, steps: int = 1) -> Floats:
    """Each step's entry from so many steps before."""
    result = np.full_like(values, np.nan)
    result[steps:] = values[: max(len(values) - steps, 0)]
    return result


def _recall(by_round: Floats, half_life: float) -> Floats:
    table = np.zeros((len(by_round) + 1, *by_round.shape[1:]))
    table[1:] = by_round
    # Rounds are added in doubling spans, which takes log2(rounds) passes.
    reach = 1
    while reach < len(by_round):
        table[reach:] += 0.5 ** (reach / half_life) * table[:-reach]
        reach *= 2
    return table
