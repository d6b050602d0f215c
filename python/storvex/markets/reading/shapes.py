"""Cells grouped by shape: their text with every digit replaced by 0.

A column of a million stamps or numbers has a handful of shapes. Each shape is parsed once, and
the digits of all its cells are then taken from known places by array operations. So a column may
mix any number of formats and still be read faster than `strptime` reads one.
"""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from storvex.switching.checks import Floats

Cells = NDArray[np.object_]
Characters = NDArray[np.uint32]  # code points, a row for each cell
Mask = NDArray[np.bool_]

_BLOCK = 32_768  # cells at a time, to stay in the cache
_LONGEST = 120  # characters; no stamp or number is longer
_ZERO = ord("0")


def text_of(cell: object) -> str:
    """A cell as text: nothing for a missing one, and no ".0" after a whole number."""
    if isinstance(cell, str):
        return cell
    if cell is None or cell is pd.NA or cell != cell:
        return ""
    return str(cell).removesuffix(".0")


def shape_of(text: str) -> str:
    """The shape of one cell."""
    return re.sub("[0-9]", "0", _plain(text))


def by_shape(cells: Cells) -> Iterator[tuple[str, NDArray[np.intp], Characters]]:
    """Each shape, with the positions and the characters of cells that have it."""
    for begin in range(0, len(cells), _BLOCK):
        characters = _characters(cells[begin : begin + _BLOCK])
        masked = np.where(characters - np.uint32(_ZERO) < 10, np.uint32(_ZERO), characters)
        heads = np.flatnonzero(np.r_[True, (masked[1:] != masked[:-1]).any(axis=1)])
        codes, shapes = pd.factorize(joined(masked[heads]).astype(object))
        codes = np.repeat(codes, np.diff(heads, append=len(masked)))
        groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        for shape, rows in zip(shapes, groups, strict=True):
            yield shape, begin + rows, characters if len(shapes) == 1 else characters[rows]


def digits(characters: Characters, span: tuple[int, int]) -> Floats:
    """The whole number that each cell has in a span of places."""
    number = np.zeros(len(characters))
    for place in range(*span):
        number = 10 * number + (characters[:, place] - _ZERO)
    return number


def joined(characters: Characters) -> NDArray[Any]:
    """The rows as strings."""
    return np.ascontiguousarray(characters).view(f"U{characters.shape[1]}").ravel()


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip()[:_LONGEST]


def _characters(cells: Cells) -> Characters:
    texts = cells.tolist()
    if pd.api.types.infer_dtype(cells, skipna=False) != "string":
        texts = list(map(text_of, texts))
    width = max(map(len, texts))
    if width > _LONGEST or not "".join(texts).isascii():
        texts = list(map(_plain, texts))
        width = max(map(len, texts))
    return np.array(texts, f"U{max(width, 1)}").view(np.uint32).reshape(len(texts), -1)
