"""`storvex inspect`: what was read, and what was assumed."""

from collections.abc import Iterator
from typing import Any

import click

from storvex.cli.files import PriceFile, file_options
from storvex.cli.output import json_option, print_facts, print_json

_GAPS_SHOWN = 5


@click.command()
@file_options
@json_option
def inspect(file: PriceFile, as_json: bool) -> None:
    """Show what is read from a price file, and what is assumed.

    Several files, or a pattern such as "2024-*.csv", are joined into one series.
    """
    series = file.series(file.column, "--column")
    facts = series.attrs | {
        "start": series.index[0].isoformat(),
        "end": (series.index[-1] + series.index.freq).isoformat(),  # type: ignore[attr-defined]
        "intervals": len(series),
        "minimum": series.min(),
        "mean": series.mean(),
        "maximum": series.max(),
    }
    if as_json:
        print_json({str(name): value for name, value in facts.items()})
    else:
        print_facts(_described(facts))


def _described(facts: dict[Any, Any]) -> Iterator[tuple[str, str]]:
    yield "Column", facts["column"]
    yield "Unit", facts["unit"] or "not stated"
    yield "Zone", facts["zone"]
    yield "Step", facts["step"]
    yield "Span", _span(facts)
    yield (
        "Values",
        ", ".join(f"{name} {facts[name]:,.2f}" for name in ("minimum", "mean", "maximum")),
    )
    missing = facts["missing"]
    yield (
        "Gaps",
        f"no value in {missing:,} of {facts['intervals']:,} intervals" if missing else "none",
    )
    for gap in facts["gaps"][:_GAPS_SHOWN]:
        yield "", _span(gap)
    if len(facts["gaps"]) > _GAPS_SHOWN:
        yield "", "and more, which --json lists"
    for number, sentence in enumerate(facts["assumptions"] or ["nothing"]):
        yield "" if number else "Assumed", sentence


def _span(span: dict[str, Any]) -> str:
    start, end = (
        f"{span[key][:10]} {span[key][11:16]}{span[key][19:]}" for key in ("start", "end")
    )
    return f"{start} to {end}, {span['intervals']:,} interval{'s' * (span['intervals'] != 1)}"
