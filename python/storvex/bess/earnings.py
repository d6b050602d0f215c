"""What a dispatcher earns at true levels, measured on simulated paths."""

from typing import NamedTuple

import numpy as np

from storvex import _core
from storvex._core import bess as core
from storvex.support.checks import Floats, Ints
from storvex.switching.bounds import Estimates, Sampling

_MOST_RUNS = 1_000_000  # paths times starting levels, in one simulation


class Policy(NamedTuple):
    """A solved battery problem, in the core."""

    cycle_price: float
    solution: _core.Solution
    dispatcher: core.Dispatcher


class Earnings(NamedTuple):
    """Each is (paths, levels). Most of the luck is taken out, which leaves the means unchanged."""

    profit: Floats
    delivered: Floats


def simulate_earnings(
    dispatcher: core.Dispatcher,
    controls: list[Policy],
    levels: Floats,
    sampling: Sampling,
) -> Earnings:
    """Run a dispatcher from some levels, with one or two policies' martingales as control variates.

    It takes fewer paths if so many would not fit in memory.
    """
    paths = min(sampling.paths, max(_MOST_RUNS // len(levels), 16))
    solutions = [policy.solution for policy in controls]
    sums = dispatcher.earnings(solutions, levels, paths, *sampling[1:]).reshape(paths, -1, 4)
    profit, delivered, first, second = np.moveaxis(sums, 2, 0)
    if len(controls) == 1:
        return Earnings(profit + first, delivered)
    # Each martingale cancels the luck in profit - its cycle price * delivered. Two prices thus
    # tell the luck in the one from that in the other.
    low, high = (policy.cycle_price for policy in controls)
    correction = (first - second) / (high - low)
    return Earnings(profit + first + low * correction, delivered + correction)


def estimates_of(samples: Floats, paths: int) -> Estimates:
    """Of each column. `paths` is the count with which the estimates will be read."""
    count, means = len(samples), samples.mean(axis=0)
    away = samples - means
    squares = (away / np.maximum(abs(away).max(axis=0), 1e-300)) ** 2
    spread = np.maximum(squares.mean(axis=0), 1e-300) ** 2
    kurtoses = (squares**2).mean(axis=0) / np.maximum(spread, 1e-300)
    # An interval's degrees of freedom are its paths over the excess kurtosis.
    kurtoses = 3 + np.maximum(kurtoses - 3, 1) * paths / count
    return Estimates(means, samples.std(axis=0, ddof=1) / count**0.5, kurtoses)


def starting_positions(positions: int, horizon: int) -> Ints:
    """Those to simulate: all, unless a large store runs for long, when its start matters little."""
    count = positions if positions <= 129 else min(positions, max(33, 300_000 // horizon))
    return np.linspace(0, positions - 1, count).round().astype(np.int64)


def lowest(lower: Estimates, earned: Estimates, positions: Ints) -> Estimates:
    """For each position, the more cautious of a lower bound and what was earned.

    `earned` is for some increasing positions, the first and the last among them. One in between
    falls as far short of its bound as the worse of those on either side.
    """
    shortfalls = earned.means - lower.means[positions]
    everyone = np.arange(len(lower.means))
    below = np.searchsorted(positions, everyone, side="right") - 1
    above = np.searchsorted(positions, everyone, side="left")
    worse = np.where(shortfalls[below] < shortfalls[above], below, above)
    spread = Estimates(
        lower.means + shortfalls[worse], earned.errors[worse], earned.kurtoses[worse]
    )
    worse_off = spread.means - 3 * spread.errors < lower.means - 3 * lower.errors
    return Estimates(*np.where(worse_off, spread, lower))
