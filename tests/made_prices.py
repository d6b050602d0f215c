"""Price series with a known structure, for the tests of fits and backtests."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def times(days, step="1h", first="2024-01-01", tz="Europe/Berlin"):
    count = round(pd.Timedelta(days=days) / pd.Timedelta(step))
    return pd.date_range(first, periods=count, freq=step, tz=tz)


def shape(index):
    """From 20 at 06:00 to 80 at 18:00, by the local clock."""
    hours = np.asarray(index.hour + index.minute / 60)
    return pd.Series(50 - 30 * np.sin(2 * np.pi * hours / 24), index)


def noise(count, phi=0.8, sigma=8.0, seed=0, tails=False):
    """An AR(1), with normal shocks or with Student's of 3 degrees."""
    random = np.random.default_rng(seed)
    shocks = random.standard_t(3, count) if tails else random.standard_normal(count)
    return lfilter([sigma], [1, -phi], shocks)


def noisy(days, step="1h", seed=0, **calendar):
    index = times(days, step, **calendar)
    return shape(index) + noise(len(index), seed=seed, tails=True)
