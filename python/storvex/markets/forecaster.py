"""All the models that a price history gives rise to, one a round, each from its own past."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from storvex.bess.prices import PriceModel
from storvex.markets.base import Base
from storvex.markets.clock import Clock
from storvex.markets.factors import Factors, Law
from storvex.markets.offset import offsets
from storvex.markets.rounds import Rounds, ratio
from storvex.markets.series import choice
from storvex.switching.checks import Floats, Ints

# By name: the number of factors, and whether the shocks are empirical.
MODELS: dict[str, tuple[int, bool | None]] = {
    "auto": (1, None),
    "one-factor-normal": (1, False),
    "one-factor-empirical": (1, True),
    "two-factor-normal": (2, False),
    "two-factor-empirical": (2, True),
}

_OFFSET_HALF_LIFE = 24  # hours, where the offset is part of the shift
_YOUNG = 28  # days of prices


@dataclass(frozen=True)
class Outlook:
    """A round's model, and what becomes known in each of the round's steps.

    Attributes:
        model: Its step 0 is the round's origin.
        law: Of its factors.
        prices: The price, or else what it is expected to be just before it is published.
        states: The model's factors: [step, factor].
        drift: How far the offset has moved from where the model has it.
    """

    model: PriceModel
    law: Law
    prices: Floats
    states: Floats
    drift: Floats


def shortest_history(clock: Clock) -> int:
    """The prices that a fit needs: a day for a profile, and one to see how far it is off."""
    return max(clock.steps(48), 14)


class Forecaster:
    """Fits at each of `origins`, to the prices before it. `forecast` has an entry a clock step."""

    def __init__(
        self, clock: Clock, origins: Ints, prices: Floats, forecast: Floats | None, model: str
    ) -> None:
        self._count, empirical = MODELS[choice("model", model, MODELS)]
        self._clock, self._prices = clock, prices
        rounds = Rounds(clock, origins, len(prices))
        self._bounds = np.append(origins, len(prices))
        self._base = Base(rounds, prices, forecast)
        self._offsets = offsets(rounds, self._base.deviations)

        # A round is measured by the sizes that take it into account. Those from before it would
        # blow up the first move after a flat stretch.
        steps = np.arange(len(prices))
        sizes = self._base.at(rounds.round + 1, steps)[1]
        factors = Factors(rounds, self._base.deviations, self._offsets[:-1], sizes, self._count)
        self._law = lru_cache(maxsize=4)(partial(factors.law, empirical=empirical))
        seen = np.maximum.accumulate(np.where(np.isnan(prices), 0, steps))
        self._latest = np.append(0, seen)  # by step: the last one before it that has a price

        # With a long history the law moves slowly, so it is fitted weekly, and at the end.
        numbers = np.arange(len(origins))
        days = rounds.days(prices, np.inf)[:-1]
        due = (days < _YOUNG) | (numbers % 7 == 0) | (origins == len(prices))
        self._refitted: list[int] = np.maximum.accumulate(numbers * due).tolist()

    def outlook(
        self, round: int, horizon: int, published: int | None = None, late: bool = False
    ) -> Outlook:
        """The model of `horizon` steps. If `late`, a price is known only once its step is over.

        The forecast is unknown from step `published` on.
        """
        origin, end = self._bounds[round : round + 2]
        end = min(end, origin + horizon)
        law = self._law(self._refitted[round])
        law = law.late if late else law
        phi = law.slope[0, 0]

        def standardised(steps: Ints, base: Floats, size: Floats) -> Floats:
            return ratio(self._prices[steps] - base - self._offsets[steps], size, 0)

        # The first entry is the latest step with a price, the rest are the model's.
        steps = np.arange(origin - 1, origin + horizon)
        steps[0] = self._latest[origin]
        base, size = self._base.at(round, steps, published)
        size[0] = size[1]  # its own has just grown by that very step's deviation
        length = end - origin
        z = standardised(steps[: length + 1], base[: length + 1], size[: length + 1])
        base, size = base[1:], size[1:]

        latest = self._latest[origin : origin + (max(length, 1) if late else 1)]
        fade = phi ** (steps[1 : len(latest) + 1] - latest)
        expected = fade * z[np.maximum(latest - origin + 1, 0)] + (1 - fade) * law.mean / (1 - phi)

        offset, prices = self._offsets[origin:end], self._prices[origin:end]
        z = expected[:length] if late else np.where(np.isnan(prices), 0, z[1:])
        if late:
            prices = base[:length] + offset + size[:length] * z + 0 * prices

        if self._count == 1:
            hours = np.arange(horizon) * self._clock.hours
            held = self._offsets[origin] * 0.5 ** (hours / _OFFSET_HALF_LIFE)
            shift, scale, start = base + held, size, expected[:1]
            states, drift = z[:, None], offset - held[:length]
        else:
            shift, scale = base, np.column_stack([size, np.ones(horizon)])
            start = np.array([expected[0], self._offsets[origin]])
            states, drift = np.column_stack([z, offset]), np.zeros(length)
        shocks = "normal" if law.sample is None else "empirical"
        name = f"{('one', 'two')[self._count - 1]}-factor-{shocks}"
        model = PriceModel(shift, scale, law.dynamics, start, self._clock.hours, name=name)
        return Outlook(model, law, prices, states, drift)
