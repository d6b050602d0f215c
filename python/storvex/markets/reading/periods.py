"""Numbered hours and periods of a day: 7, "HE 7", "02X", "Hour 3B", "H7Q2"."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from storvex.markets.reading.names import tidy
from storvex.markets.reading.zones import DAY, HOUR, MINUTE
from storvex.switching.checks import Floats

_LABEL = re.compile(
    r"(?:h|he|hb|hr|hour(?:[ _]?ending)?|hora|ora|stunde|period|sp|tp|p|q)?[ _]?(?P<number>\d{1,3})"
    r"(?:[.,]0+)? ?(?:h|시|時|时)?(?P<again>[abx*])?(?:[ _]?q(?P<quarter>[1-4]))?",
    re.I,
)
_LENGTHS = np.array([60, 30, 15, 5]) * MINUTE


@dataclass(frozen=True)
class Period:
    """A period's label, taken apart. What it lacks is NaN."""

    number: float = np.nan
    quarter: float = np.nan
    again: float = np.nan  # 1 for the second pass through a repeated hour


def period_in(text: str) -> Period | None:
    """The period that a cell names, if any."""
    if not (match := _LABEL.fullmatch(tidy(text))):
        return None
    again = float(match["again"].lower() != "a") if match["again"] else np.nan
    return Period(int(match["number"]), float(match["quarter"] or np.nan), again)


def period_lengths(day: Floats, number: Floats) -> Floats | None:
    """The length of periods numbered from 1, or None if no day is full enough to show it.

    Markets move to shorter periods and not back, so a later day with few periods is a part of one.
    """
    highest = pd.Series(number).groupby(day).max()
    counts = highest.to_numpy()[:, None]
    fitting = _LENGTHS[np.minimum((counts * _LENGTHS > DAY + HOUR).sum(axis=1), len(_LENGTHS) - 1)]
    full = np.abs(counts[:, 0] * fitting - DAY) <= HOUR
    if not full.any():
        return None
    lengths = np.minimum(pd.Series(np.where(full, fitting, np.nan)).bfill().ffill(), fitting)
    by_day = pd.Series(np.minimum.accumulate(np.asarray(lengths)), highest.index)
    return np.asarray(by_day.reindex(day), float)
