"""The base of a price model: daily and weekly profiles, a forecast, and the noise's size."""

import numpy as np

from storvex.markets.rounds import Rounds, lagged, ratio, soften
from storvex.switching.checks import Floats, Ints

# Half-lives, in days.
_RECENT, _USUAL, _WEEKLY, _SIZE, _TRUST = 3, 10, 28, 7, 28

# The recent profile's share in the base: of its mean, and of its shape.
_RECENT_MEAN, _RECENT_SHAPE = 0.5, 0.3

# Spikes are softened from so many typical spreads of a day's prices. They tend to come back at the
# same hour, so they count for more in the noise's size.
_SPIKE, _SIZE_SPIKE = 15, 100
_BASE_BLUR, _SIZE_BLUR = 0.5, 2  # hours
_LEAST_SIZE = 0.1  # of the mean over the day
_ROUNDING = 1e-10  # of a price


class Base:
    """For each round, the price to expect in any step, and the size of the deviations from it.

    Attributes:
        deviations: Each price less the base of its own round, which was made before it was known.
    """

    def __init__(self, rounds: Rounds, prices: Floats, forecast: Floats | None) -> None:
        self._clock, self._forecast = rounds.clock, forecast
        at, steps = rounds.round, np.arange(rounds.steps)

        middle = rounds.medians(prices)
        drift = np.nan_to_num(np.abs(middle - lagged(middle)))
        spread = rounds.typical(rounds.medians(np.abs(prices - middle[at])) + drift / 2, _USUAL)
        spread = spread[at + 1]
        calm = middle[at] + soften(prices - middle[at], _SPIKE * spread)

        self._weekly = _weekly(rounds, calm)
        plain = calm - self._weekly[at + 1, self._clock.weekend[steps], rounds.slot]
        usual = rounds.profile(plain, _USUAL, _BASE_BLUR)
        change = rounds.profile(plain, _RECENT, _BASE_BLUR) - usual
        mean_change = change.mean(axis=1, keepdims=True)
        self._daily = usual + _RECENT_MEAN * mean_change + _RECENT_SHAPE * (change - mean_change)

        def sizes(deviations: Floats) -> Floats:
            calm = soften(np.abs(deviations), _SIZE_SPIKE * spread)
            table = np.nan_to_num(rounds.profile(calm, _SIZE, _SIZE_BLUR))
            return np.maximum(table, _LEAST_SIZE * table.mean(axis=1, keepdims=True))

        profile = self._profile(at, steps)
        self.deviations = _less(prices, profile)
        self._profile_sizes = self._forecast_sizes = sizes(self.deviations)
        if forecast is not None:
            self._trust = _trust(rounds, forecast[steps] - profile, self.deviations, spread)
            self.deviations = _less(prices, self.at(at, steps)[0])
            self._forecast_sizes = sizes(self.deviations)

    def at(
        self, round: Ints | int, steps: Ints, published: int | None = None
    ) -> tuple[Floats, Floats]:
        """The base and the size in some steps, as of one round or of one a step.

        The profile stands alone where the forecast has a gap, and from step `published` on.
        """
        slot = self._clock.slot[steps]
        profile, size = self._profile(round, steps), self._profile_sizes[round, slot]
        if self._forecast is None:
            return profile, size
        forecast = self._forecast[steps]
        if published is not None:
            forecast[steps >= published] = np.nan
        blend = forecast + (1 - self._trust[round]) * np.nan_to_num(profile - forecast)
        unknown = np.isnan(forecast)
        return (
            np.where(unknown, profile, blend),
            np.where(unknown, size, self._forecast_sizes[round, slot]),
        )

    def _profile(self, round: Ints | int, steps: Ints) -> Floats:
        slot = self._clock.slot[steps]
        weekly = self._weekly[round, self._clock.weekend[steps], slot]
        profile: Floats = self._daily[round, slot] + weekly
        return profile


def _less(prices: Floats, base: Floats) -> Floats:
    """prices - base, without the rounding that would pass for noise where prices are flat."""
    difference = prices - base
    return np.where(np.abs(difference) < _ROUNDING * np.abs(base), 0, difference)


def _weekly(rounds: Rounds, prices: Floats) -> Floats:
    """What weekdays and weekends add to the daily profile: [round, weekend, slot]."""
    weekend = rounds.clock.weekend[: rounds.steps]
    kinds = [np.where(weekend == kind, prices, np.nan) for kind in (0, 1)]
    working, free = (rounds.profile(kind, _WEEKLY, _BASE_BLUR) for kind in kinds)
    # Until a few days of each kind are seen, their difference is mostly chance.
    days = np.minimum(
        *(rounds.total(kind * 0 + rounds.clock.hours / 24, _WEEKLY) for kind in kinds)
    )
    difference = np.nan_to_num(free - working) * (days / (days + 1))[:, None]
    return np.stack([-2 / 7 * difference, 5 / 7 * difference], axis=1)


def _trust(rounds: Rounds, promised: Floats, seen: Floats, spread: Floats) -> Floats:
    """The share of the forecast's departures from the profile that came about, from 0 to 1."""
    promised = promised + 0 * seen
    seen = promised + soften(seen - promised, _SPIKE * spread)
    # A day counts the same whether it is calm or wild.
    weight = ratio(promised, spread**2, 0)
    share = ratio(rounds.total(weight * seen, _TRUST), rounds.total(weight * promised, _TRUST), 1)
    return np.clip(share, 0, 1)
