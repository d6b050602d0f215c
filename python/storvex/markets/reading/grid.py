"""From rows at any times to a regular series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from storvex.markets.reading.names import counted
from storvex.markets.reading.request import Request
from storvex.markets.reading.table import MOST_ROWS
from storvex.markets.reading.zones import DAY, HOUR, MINUTE, shown
from storvex.switching.checks import Floats

_USUAL_STEPS = np.array([1, 5, 10, 15, 30, 60]) * MINUTE
_SETTLED = 12  # equal spacings in a row that show a step, and not gaps or stray rows


@dataclass(frozen=True)
class Grid:
    """Values at equal steps. Times are in seconds, UTC."""

    start: float
    step: float
    values: Floats


def usual_spacing(time: Floats) -> float:
    """The commonest spacing of sorted, distinct times; NaN for a single time."""
    spacing = _rounded(np.diff(time))
    if not len(spacing):
        return np.nan
    counts = pd.Series(spacing).value_counts()
    usual = float(counts.index[counts == counts.max()].min())
    if usual > HOUR and spacing.min() <= HOUR and not (spacing % spacing.min()).any():
        return float(spacing.min())
    if usual not in _USUAL_STEPS and counts.max() <= len(spacing) / 2 and usual < HOUR:
        return float(_USUAL_STEPS[np.abs(np.log(_USUAL_STEPS / np.median(spacing))).argmin()])
    return usual


def regular(time: Floats, length: Floats, values: Floats, ends: bool, request: Request) -> Grid:
    """The series for rows at sorted, distinct times. A length that is not given is NaN."""
    if ends:  # the mirror image of rows that mark starts
        length, steps = _lengths(-time[::-1], length[::-1])
        length = length[::-1]
        time = time - length
    else:
        length, steps = _lengths(time, length)
    step = min(steps)
    if len(steps) > 1:
        sizes = " and ".join(f"{size / MINUTE:g}" for size in sorted(steps, reverse=True))
        request.assume(f"The file has steps of {sizes} minutes. A longer step's value is repeated.")
    valued = ~np.isnan(values)
    first, last = valued.argmax(), len(valued) - valued[::-1].argmax()
    if outside := len(valued) - int(last - first):
        request.assume(
            f"Left out {counted(outside, 'row')} without a value at the start or the end."
        )
    phases = pd.Series(time % step).value_counts()
    phase = float(phases.index[0]) if phases.iloc[0] > len(time) / 2 else 0.0
    phase = phase if phase % MINUTE == 0 else 0.0
    time, length, values = time[valued], length[valued], values[valued]
    start = time[0] - (time[0] - phase) % step
    begin, end = (time - start) / step, (time + length - start) / step
    if end[-1] > MOST_ROWS:
        raise ValueError(
            f"The rows run from {shown(time[0])} to {shown(time[-1])} UTC, which at a step of "
            f"{step:g} seconds is beyond the limit of {MOST_ROWS:,} intervals. Check those dates."
        )
    if off_grid := int(((begin % 1 != 0) | (end % 1 != 0)).sum()):
        if step >= DAY:
            raise ValueError(
                "The rows are days or months of unequal length. Use prices within the day."
            )
        request.assume(
            f"{counted(off_grid, 'row')} off the {step / MINUTE:g}-minute grid: values are "
            "averaged over each interval, weighted by time."
        )
    result = _averaged(begin, end, values)
    known = np.flatnonzero(~np.isnan(result))
    if not len(known):
        raise ValueError("The rows are too irregular to fill any interval. Check their times.")
    return Grid(start + known[0] * step, step, result[known[0] : known[-1] + 1])


def _rounded(spacing: Floats) -> Floats:
    """Spacings without the seconds by which a market's runs come early or late."""
    return np.where(spacing > 45, np.round(spacing / MINUTE) * MINUTE, spacing)


def _lengths(time: Floats, stated: Floats) -> tuple[Floats, set[float]]:
    """How long each row holds from its start, and the steps that the file has."""
    spacing = np.diff(time, append=np.inf)
    usual = usual_spacing(time)
    given = not np.isnan(stated).all()
    if not given and np.isnan(usual):
        raise ValueError("There is only one time, which does not show the step. Give two or more.")
    sizes = np.minimum(stated, spacing) if given else _rounded(spacing[:-1])
    if given:
        usual = float(pd.Series(sizes).mode().min())
    heads = np.flatnonzero(np.r_[True, sizes[1:] != sizes[:-1]])
    runs, size = np.diff(heads, append=len(sizes)), sizes[heads]
    at_edge = (heads == 0) | (heads + runs == len(sizes))
    # A spacing that also occurs elsewhere is more likely one of lost rows.
    alone = (size < usual) | ~pd.Series(size).duplicated(keep=False).to_numpy()
    shows_step = (runs >= _SETTLED) | ((runs >= 2) & ((at_edge & alone) | given))
    aligned = time[heads] % np.minimum(np.nan_to_num(size, nan=1), 30 * MINUTE) == 0
    settled = (size == usual) | (shows_step & aligned & np.isin(size, _USUAL_STEPS[1:]))
    steps = {usual, *size[settled].tolist()}
    if given and (size[np.isin(size, _USUAL_STEPS[1:])] > max(steps)).any():
        steps |= set(size[np.isin(size, _USUAL_STEPS[1:]) & (size > max(steps))].tolist())
    nominal = pd.Series(np.where(settled, size, np.nan)).ffill().bfill().fillna(usual).to_numpy()
    nominal = np.repeat(nominal, runs)
    nominal = nominal if given else np.r_[nominal, nominal[-1]]
    inferred = np.where(spacing < 1.5 * nominal, spacing, nominal)
    return np.where(np.isnan(stated), inferred, np.minimum(stated, spacing)), steps


def _averaged(begin: Floats, end: Floats, values: Floats) -> Floats:
    """The mean over each unit interval of disjoint rows; NaN if under half of it is covered."""
    first = np.floor(begin).astype(int)
    pieces = np.ceil(end).astype(int) - first
    row = np.repeat(np.arange(len(first)), pieces)
    cell = first[row] + np.arange(len(row)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    weight = np.minimum(end[row], cell + 1) - np.maximum(begin[row], cell)
    covered, total = np.bincount(cell, weight), np.bincount(cell, weight * values[row])
    return total / np.where(covered >= 0.5, covered, np.nan)
