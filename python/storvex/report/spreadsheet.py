"""Tables as CSV that a spreadsheet opens without running any of it."""

import csv
import datetime
import io
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

Columns = Mapping[str, Iterable[Any]]


def columns_of(table: "pd.DataFrame") -> Columns:
    return {name: table[name].tolist() for name in table.columns}


def csv_text(columns: Columns) -> str:
    """Numbers keep all their digits, times are ISO 8601, and what is missing is blank."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows(zip(*(map(_cell, column) for column in columns.values()), strict=True))
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        formula = value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
        return f"'{value}" if formula else value
    if isinstance(value, datetime.datetime):
        return value.isoformat()
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value) + 0.0  # which turns -0.0 into 0.0
    return value
