"""Bounds on the optimal value, and the confidence interval that they give."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from storvex.support import checks
from storvex.support.checks import Floats, Ints
from storvex.support.progress import Watcher, part

# The paths are planned for this share of the room, so that the first final interval nearly always
# meets the width, and is not the luckiest of several.
_AIM = 0.8


class Sampling(NamedTuple):
    """How to simulate paths, in the order that the core takes it."""

    paths: int
    seed: int
    inner_paths: int
    threads: int
    watcher: Watcher | None

    def part(self, begin: float, end: float) -> "Sampling":
        """For work that takes the progress from one share to another."""
        return self._replace(watcher=part(self.watcher, begin, end))


class Estimates(NamedTuple):
    """One bound's sample over the paths. Each field is (P,), by starting position."""

    means: Floats
    errors: Floats  # standard errors of the means
    kurtoses: Floats  # 3 for a normal law, and far more where a few paths decide the error


Amendment = Callable[[Estimates], Estimates]


@dataclass(frozen=True, eq=False, repr=False)
class Bounds:
    """Monte Carlo bounds on the optimal value, for each starting position.

    They cover the stated model, not the world that it describes.

    Attributes:
        lower: (P,), an unbiased estimate of what the policy earns.
        upper: (P,), an estimate whose mean no policy can exceed.
        lower_error: (P,), the standard error of `lower`.
        upper_error: (P,), the standard error of `upper`.
        paths: The number of paths.
        seed: Their seed.
    """

    lower: Floats
    upper: Floats
    lower_error: Floats
    upper_error: Floats
    paths: int
    seed: int
    _kurtoses: Floats  # (2, P), of the lower and the upper bound over the paths
    _foretold_errors: Floats  # (P,), from the kinks on the grid and from the tails beyond it
    _rounding: float  # how far rounding may have moved a bound, as a share of it
    _caution: float = 1.0  # a factor on the margins that the standard errors give

    def interval(self, confidence: float = 0.95) -> Floats:
        """(P, 2): each row holds its position's optimal value with at least this confidence."""
        level = checks.number(
            "confidence", confidence, above=0, at_most=1 - 1e-12, hint="0.95 stands for 95%."
        )
        below, above = self._margins(level)
        return np.column_stack([self.lower - below, self.upper + above])

    def _margins(self, confidence: float) -> Floats:
        """(2, P): how far the interval reaches beyond the lower and the upper bound.

        On a good grid most paths are nearly exact and the error comes from a few. Student's law
        then gets as many degrees of freedom as there are such paths: paths / excess kurtosis.
        It never gets over half the paths, which pays for `certify` stopping when a sample looks
        calm. The sample may also have missed those paths, so the foretold errors are a floor.
        """
        freedoms = self.paths / np.maximum(self._kurtoses - 3, 2)
        whole = np.maximum(freedoms, 1).astype(int).ravel().tolist()
        reach = np.reshape([student_quantile(confidence, freedom) for freedom in whole], (2, -1))
        reach *= self._caution
        rounding = self._rounding * np.abs([self.lower, self.upper])
        floor = student_quantile(confidence, self.paths - 1) * self._foretold_errors
        margins: Floats = np.maximum(reach * [self.lower_error, self.upper_error], floor) + rounding
        return margins

    def __repr__(self) -> str:
        interval = self.interval()
        return (
            f"Bounds({len(interval)} positions, {self.paths} paths; 95% interval of position 0: "
            f"[{interval[0, 0]:.8g}, {interval[0, 1]:.8g}], widest: {np.diff(interval).max():.3g})"
        )


def paths_needed(bounds: Bounds, allowed: Floats, rows: slice | Ints) -> float:
    """For some positions' widths. Infinite if the gap between the bounds leaves too little room."""
    gap = bounds.upper - bounds.lower + 2 * bounds._rounding * abs(bounds.upper)
    room = allowed - gap[rows]
    if (room < 0.3 * allowed).any():
        return math.inf
    noise = 2.2 * np.maximum(bounds.lower_error + bounds.upper_error, 2 * bounds._foretold_errors)
    return bounds.paths * min(float((noise[rows] / (_AIM * room)).max()), 1e100) ** 2


@functools.lru_cache(maxsize=1024)
def student_quantile(confidence: float, freedom: int) -> float:
    """The t for which Student's law lies between -t and t with probability `confidence`."""
    if freedom >= 50:  # Fisher's expansion in 1 / freedom
        z = NormalDist().inv_cdf((1 + confidence) / 2)
        terms = (
            z,
            (z**3 + z) / 4,
            (5 * z**5 + 16 * z**3 + 3 * z) / 96,
            (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
            (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
        )
        return math.fsum(term / freedom**power for power, term in enumerate(terms))

    # With t = √freedom · tan(angle), the angle's density is a power of its cosine.
    def area(angle: float) -> float:
        sine, cosine = math.sin(angle), math.cos(angle)
        total = angle if freedom % 2 else sine
        for power in range(3 - freedom % 2, freedom, 2):
            total = (cosine ** (power - 1) * sine + (power - 1) * total) / power
        return total

    wanted, low, high = confidence * area(math.pi / 2), 0.0, math.pi / 2
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if area(middle) < wanted else (low, middle)
    return math.sqrt(freedom) * math.tan(high)
