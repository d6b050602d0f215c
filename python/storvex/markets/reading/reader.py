"""From a price file to a regular series."""

import os

import pandas as pd


def read_prices(
    path: str | os.PathLike[str],
    column: str | None = None,
    where: dict[str, str] | None = None,
    tz: str | None = None,
) -> "pd.Series[float]":
    """Read a CSV file whose first column holds the starts of intervals, with offsets."""
    table = pd.read_csv(path, index_col=0)
    for name, value in (where or {}).items():
        table = table[table.pop(name) == value]
    names = [name for name in table if column is None or column in name]
    if column in names:
        names = [column]
    if len(names) != 1:
        raise ValueError(f"column must name one of {list(table)}, got {column!r}.")
    starts = pd.to_datetime(table.index, utc=True).tz_convert(tz or "UTC")
    prices = pd.Series(table[names[0]].to_numpy(float), starts, name=names[0]).sort_index()
    return prices.asfreq(prices.index.to_series().diff().min())
