"""Reading a price file, beside a plain `pandas.read_csv` with date parsing."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import storvex as sx
from bench.timing import duration, median_times, table

ROWS = 1_000_000
ZONE = "Europe/Berlin"
# The zone and format of the stamps, and what pandas must be told of the file.
FORMS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "ISO, no zone": ("UTC", "%Y-%m-%d %H:%M:%S", {}),
    "ISO, UTC": ("UTC", "%Y-%m-%dT%H:%MZ", {}),
    "ISO, local clock": (ZONE, "%Y-%m-%d %H:%M", {}),
    "day first, decimal comma, local clock": (ZONE, "%d.%m.%Y %H:%M", {"sep": ";", "decimal": ","}),
}


def write(path: Path, rows: int, zone: str, stamp: str, dialect: dict[str, Any]) -> None:
    """A file of 5-minute prices."""
    starts = pd.date_range("2015-01-01", periods=rows, freq="5min", tz=zone).tz_localize(None)
    prices = np.random.default_rng(0).normal(80, 40, rows).round(2)
    frame = pd.DataFrame({"time": starts.strftime(stamp), "price": prices})
    frame.to_csv(path, index=False, **dialect)


def measured(folder: Path) -> Iterator[list[str]]:
    """A row of the table for each form."""
    long, short = folder / "long.csv", folder / "short.csv"
    for name, (zone, stamp, dialect) in FORMS.items():
        write(long, ROWS, zone, stamp, dialect)
        write(short, ROWS // 10, zone, stamp, dialect)
        dayfirst = stamp.startswith("%d")
        whole, tenth, plain = median_times(
            partial(sx.read_prices, long, tz=zone),
            partial(sx.read_prices, short, tz=zone),
            partial(pd.read_csv, long, parse_dates=["time"], dayfirst=dayfirst, **dialect),
        )
        yield [
            name,
            duration(whole),
            duration(plain),
            f"{whole / plain:.2f}",
            f"{whole / tenth:.1f}",
        ]


def run() -> None:
    """Print the table."""
    header = ["a million rows", "read_prices", "read_csv", "ratio", "over a tenth of the rows"]
    with tempfile.TemporaryDirectory() as folder:
        table(header, measured(Path(folder)))
