"""Tables from text with commas, semicolons, tabs, bars or spaces between the cells."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from storvex.markets.reading.layout import HEAD_ROWS, Lines, layout_of, table_of
from storvex.markets.reading.names import names_time, words
from storvex.markets.reading.numerals import MISSING, decimal_shown
from storvex.markets.reading.request import Request
from storvex.markets.reading.table import NoPrices, Table, check_size, concatenated, kind_of

_SEPARATORS = ",;\t| "
_HEAD_BYTES = 1 << 20
_CHUNK_CELLS = 2_000_000


def blocks(data: bytes) -> Iterator[tuple[bytes, int]]:
    """The tables of a text, each with the number of lines before it.

    Reports that tag their rows as Comment, Information and Data begin a table at each I row.
    """
    headers = re.finditer(rb'\n"?I"?,', data) if re.match(rb'"?C"?,', data) else ()
    bounds = [0, *[match.start() + 1 for match in headers][1:], len(data)]
    lines = 0
    for begin, end in itertools.pairwise(bounds):
        yield data[begin:end], lines
        lines += data.count(b"\n", begin, end)


def text_table(source: str, data: bytes, lines_before: int, request: Request) -> Table:
    """The table in a text in UTF-8."""
    if re.match(rb"\s*(<[?!a-zA-Z]+[ >\n]|[\[{]\s*[\[{\"]|%PDF)", data):
        raise NoPrices(f"{source} is a web page, XML, JSON or PDF. Save the prices as CSV or xlsx.")
    separator, head, ends = _head(data)
    if all(not any(row[1:]) for row in head) and b'"' in data:
        # A spreadsheet that did not split the lines has saved each as one cell.
        data = re.sub(rb'(?m)^"|"[,;]*$', b"", data).replace(b'""', b'"')
        separator, head, ends = _head(data)
    layout = layout_of(head, source)
    width, body = len(layout.names), head[layout.body :]
    spare = max(width, *map(len, body)) + 1  # a cell there shows a row that is too long
    check_size(source, data.count(b"\n"), spare)
    columns = list(itertools.zip_longest(*body, fillvalue=""))[:width]
    shown = [decimal_shown(set(column)) for column in columns]
    marks = set(filter(None, shown))
    decimal = request.decimal or (marks.pop() if len(marks) == 1 else None)
    if separator == "," and not any("," in cell for row in body for cell in row):
        decimal = decimal or "."
    # pandas converts columns that plainly hold numbers. The rest stay text: 13.30 may be a time.
    numeric = {
        at
        for at, mark in enumerate(shown)
        if mark == decimal not in (None, separator) and not names_time(words(layout.names[at]))
    }
    stream = io.BytesIO(data)
    skipped = ends[layout.body - 1] if layout.body else 0
    for _ in range(skipped):
        stream.readline()
    dialect = {"sep": separator, "decimal": decimal if numeric else "."}
    cells = _cells(source, stream, lines_before + skipped, spare, numeric, dialect)
    for at in range(width, spare):
        extra = cells[at].dropna().str.strip().ne("")
        if extra.any():
            raise _too_many_cells(source, extra.idxmax())
    return table_of(source, layout, cells.iloc[:, :width], decimal)


def _head(data: bytes) -> tuple[str, Lines, list[int]]:
    """The separator, the first rows, and the number of the line on which each ends."""
    lines = itertools.islice(io.BytesIO(data[:_HEAD_BYTES]), HEAD_ROWS)
    texts = [line.decode(errors="replace") for line in lines]
    last = [text for text in texts if re.search(r"\d", text)][-25:]
    separator = max(_SEPARATORS, key=partial(_clean_characters, last))
    return separator, *_split(texts, separator)


def _split(lines: list[str], separator: str) -> tuple[Lines, list[int]]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows, ends = [], []
    with contextlib.suppress(csv.Error):  # an endless cell; the rows before it may do
        for row in reader:
            rows.append(row)
            ends.append(reader.line_num)
    return rows, ends


def _clean_characters(lines: list[str], separator: str) -> float:
    """How much of the lines a separator turns into times and numbers."""
    rows = [row for row in _split(lines, separator)[0] if len(row) > 1]
    size = sum(len(cell) + 1 for row in rows for cell in row if cell and kind_of(cell) != "text")
    return size / 4 if separator == " " else size  # spaces also lie within stamps


def _cells(
    source: str, stream: io.BytesIO, above: int, width: int, numeric: set[int], dialect: Any
) -> pd.DataFrame:
    """The rest of a stream, indexed by line. There are `above` lines before it."""
    missing: Any = {at: list(MISSING) if at in numeric else [""] for at in range(width)}
    try:
        chunks = pd.read_csv(
            stream,
            header=None,
            names=range(width),
            dtype={at: object for at in range(width) if at not in numeric},
            na_values=missing,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            chunksize=_CHUNK_CELLS // width + 1,
            **dialect,
        )
        cells = concatenated(list(chunks))
    except pd.errors.ParserError as error:
        if found := re.search(r"line (\d+), saw", str(error)):
            raise _too_many_cells(source, above + int(found[1])) from None
        raise ValueError(
            f"{source} has a quotation mark that is never closed. Remove it."
        ) from None
    return cells.set_axis(pd.RangeIndex(len(cells)) + above + 1)


def _too_many_cells(source: str, line: object) -> ValueError:
    return ValueError(
        f"{source}, line {line}: the row has more cells than the header. If a number or a name "
        "holds the separator, put it in quotation marks."
    )
