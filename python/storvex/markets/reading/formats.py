"""Tables from delimited text, workbooks and Parquet files."""

import contextlib
import csv
import io
import itertools
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any

import pandas as pd
import python_calamine

from storvex.markets.reading import names
from storvex.markets.reading.decoding import as_utf8
from storvex.markets.reading.files import Budget, Document, TooLarge
from storvex.markets.reading.layout import HEAD_ROWS, Layout, Rows, layout_of, upright, with_column
from storvex.markets.reading.numerals import MISSING, decimal_shown
from storvex.markets.reading.publishers import publisher_of
from storvex.markets.reading.request import Request
from storvex.markets.reading.shapes import text_of
from storvex.markets.reading.table import (
    MOST_CELLS,
    MOST_ROWS,
    NoPrices,
    Table,
    concatenated,
    kind_of,
)

_SEPARATORS = ",;\t| "
_HEAD_BYTES = 1 << 20
_CHUNK_CELLS = 2_000_000


def tables_in(document: Document, request: Request, budget: Budget) -> Iterator[Table | NoPrices]:
    """Each table of a document or, for a sheet or a packed file that has none, the reason."""
    readers: list[Callable[[], Table]]
    if document.kind == "parquet":
        readers = [partial(_parquet, document, budget)]
    elif document.kind == "workbook":
        readers = [partial(_sheet, document, *sheet) for sheet in _sheets(document, request)]
    else:
        data = as_utf8(document, request)
        readers = [partial(_text, document.name, *block, request) for block in _blocks(data)]
    optional = document.packed or len(readers) > 1
    for reader in readers:
        try:
            table = replace(reader(), optional=optional)
        except NoPrices as reason:
            if not optional:
                raise
            yield reason
        else:
            yield (
                with_column(table, "file", document.name.rpartition("/")[2])
                if document.packed
                else table
            )


def _blocks(data: bytes) -> Iterator[tuple[bytes, int]]:
    """The tables of a text, each with the number of lines before it.

    Reports that tag their rows as Comment, Information and Data begin a table at each I row.
    """
    tagged = re.match(rb'"?C"?,', data)
    starts = [match.start() + 1 for match in re.finditer(rb'\n"?I"?,', data)] if tagged else []
    lines = 0
    for before, (begin, end) in zip(
        [0, *starts], itertools.pairwise([*(starts or [0]), len(data)]), strict=False
    ):
        lines += data.count(b"\n", before, begin)
        yield data[begin:end], lines


def _text(source: str, data: bytes, lines_before: int, request: Request) -> Table:
    if re.match(rb"\s*(<[?!a-zA-Z]+[ >\n]|[\[{]\s*[\[{\"]|%PDF)", data):
        raise NoPrices(f"{source} is a web page, XML, JSON or PDF. Save the prices as CSV or xlsx.")
    lines = [
        line.decode(errors="replace")
        for line in itertools.islice(io.BytesIO(data[:_HEAD_BYTES]), HEAD_ROWS)
    ]
    separator = max(_SEPARATORS, key=partial(_clean_characters, lines[-25:]))
    head, ends = _split(lines, separator)
    layout = layout_of(head, source)
    width = len(layout.names)
    rows = data.count(b"\n")
    _check_size(source, rows, width)
    columns = list(itertools.zip_longest(*head[layout.body :], fillvalue=""))[:width]
    shown = [decimal_shown(set(column)) for column in columns]
    marks = set(filter(None, shown))
    decimal = request.decimal or (marks.pop() if len(marks) == 1 else None)
    # pandas converts the columns that plainly hold numbers; all others stay text.
    numeric = {
        at
        for at, mark in enumerate(shown)
        if mark and mark == decimal and (mark != separator) and not _may_be_clock(layout.names[at])
    }
    skipped = ends[layout.body - 1] if layout.body else 0
    stream = io.BytesIO(data)
    for _ in range(skipped):
        stream.readline()
    spare = max(width, *map(len, head[layout.body :])) + 1
    missing: Any = {at: list(MISSING) if at in numeric else [""] for at in range(spare)}
    try:
        chunks = pd.read_csv(
            stream,
            sep=separator,
            header=None,
            names=range(spare),
            dtype={at: object for at in range(spare) if at not in numeric},
            decimal=decimal if numeric and decimal else ".",
            na_values=missing,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            chunksize=_CHUNK_CELLS // spare + 1,
        )
        cells = concatenated(list(chunks))
    except pd.errors.ParserError as error:
        found = re.search(r"line (\d+), saw", str(error))
        if found:
            raise _too_many_cells(source, lines_before + skipped + int(found[1])) from None
        raise ValueError(
            f"{source} has a quotation mark that is never closed. Remove it."
        ) from None
    if not isinstance(cells.index, pd.RangeIndex) and cells.index.dtype != "int64":
        raise _too_many_cells(source, lines_before + skipped + 1)
    cells.index += lines_before + skipped + 1
    for at in range(width, spare):
        if len(extra := cells[at].dropna().str.strip().loc[lambda texts: texts != ""]):
            raise _too_many_cells(source, extra.index[0])
    if (
        decimal is None
        and separator == ","
        and not any("," in cell for column in columns for cell in column)
    ):
        decimal = "."
    return _table(source, layout, cells.iloc[:, :width], decimal)


def _may_be_clock(name: str) -> bool:
    """Whether 13.30 in a column of this name could be a time of day."""
    text = names.words(name)
    return any(
        pattern.fullmatch(text) for pattern in (names.TIME, names.HOUR, names.START, names.END)
    )


def _too_many_cells(source: str, line: int) -> ValueError:
    return ValueError(
        f"{source}, line {line}: the row has more cells than the header. If a number or a name "
        "holds the separator, put it in quotation marks."
    )


def _split(lines: list[str], separator: str) -> tuple[Rows, list[int]]:
    """Rows of cells, and the number of the line on which each ends."""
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
    size = sum(len(cell) + 1 for row in rows for cell in row if kind_of(cell) != "text" and cell)
    return size / 4 if separator == " " else size  # spaces also lie within stamps


def _check_size(source: str, rows: int, columns: int) -> None:
    if rows > MOST_ROWS or rows * columns > MOST_CELLS:
        raise TooLarge(source, f"{MOST_ROWS:,} rows and {MOST_CELLS:,} cells in a table")


def _table(source: str, layout: Layout, cells: pd.DataFrame, decimal: str | None) -> Table:
    table = Table(
        layout.names,
        layout.details,
        layout.titles,
        layout.publisher,
        cells,
        (source,),
        decimal,
        False,
    )
    return upright(table, layout)


@contextlib.contextmanager
def _library_faults(source: str, kind: str) -> Iterator[None]:
    """Report whatever a library raises on a damaged file, a panic of compiled code included."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit, TooLarge):
        raise
    except BaseException as error:
        raise ValueError(
            f"{source} cannot be read as {kind} ({error}). Download or save it again."
        ) from error


def _sheets(document: Document, request: Request) -> list[tuple[str, list[list[object]]]]:
    sheets: list[tuple[str, list[list[object]]]] = []
    with _library_faults(document.name, "a workbook"):
        _check_extent(document)
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(document.data))
        for sheet in book.sheets_metadata:
            if sheet.visible != python_calamine.SheetVisibleEnum.Visible:
                request.assume(f"The hidden sheet {names.quoted(sheet.name)} was left out.")
            elif sheet.typ == python_calamine.SheetTypeEnum.WorkSheet:
                rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                sheets.append((sheet.name, rows))  # type: ignore[arg-type]
    return sheets


def _check_extent(document: Document) -> None:
    """Refuse a sheet with a stray cell far away, as the whole rectangle would be allocated."""
    if not document.data.startswith(b"PK"):
        return
    archive = zipfile.ZipFile(io.BytesIO(document.data))
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            xml = archive.read(name)
            wide = set(re.findall(rb' r="([A-Z]{2,})\d', xml))
            columns = max((int(letters, 36) for letters in wide), default=36) - 9
            last = re.match(rb' r="[A-Z]*(\d+)', xml[max(xml.rfind(b' r="'), 0) :][:40])
            # Base 36 overstates the count of columns a little, which errs on the safe side.
            _check_size(document.name, int(last[1]) if last else 0, columns)


def _sheet(document: Document, name: str, rows: list[list[object]]) -> Table:
    source = f"{document.name}, sheet {names.quoted(name)}"
    rows = [[cell if type(cell) in (str, float) else _plain(cell) for cell in row] for row in rows]
    layout = layout_of([list(map(text_of, row)) for row in rows[:HEAD_ROWS]], source)
    cells = pd.DataFrame(rows[layout.body :], dtype=object)
    cells.index += layout.body + 1
    texts = {cell for row in rows[layout.body : HEAD_ROWS] for cell in row if isinstance(cell, str)}
    return with_column(_table(source, layout, cells, decimal_shown(texts)), "sheet", name)


def _plain(cell: object) -> object:
    """A typed cell as a number or as text."""
    if isinstance(cell, date) and cell.year <= 1900:  # Excel's way to write 24:00
        cell = timedelta(days=1)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, datetime | date | time):
        return cell.isoformat()
    return float(cell) if type(cell) is int else text_of(cell)


def _parquet(document: Document, budget: Budget) -> Table:
    try:
        import pyarrow.parquet  # type: ignore[import-untyped, import-not-found, unused-ignore]
    except ImportError:
        raise ValueError(
            f"{document.name} is a Parquet file, which needs: pip install 'storvex[parquet]'"
        ) from None
    with _library_faults(document.name, "Parquet"):
        file = pyarrow.parquet.ParquetFile(io.BytesIO(document.data))
        about = file.metadata
        _check_size(document.name, about.num_rows, about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        budget.spend(document.name, sum(group.total_byte_size for group in groups))
        frame = file.read(use_threads=False).to_pandas(use_threads=False)
        frame = frame.reset_index(drop=isinstance(frame.index, pd.RangeIndex))
    labels = tuple(map(str, frame.columns))
    cells = frame.set_axis(range(len(labels)), axis=1).set_axis(frame.index + 1)
    for at in cells:
        if cells[at].dtype.kind not in "fM":
            cells[at] = cells[at].astype(object).map(_plain).astype(object)
    publisher = publisher_of(" ".join(labels))
    return Table(labels, ("",) * len(labels), (), publisher, cells, (document.name,), None, False)
