"""What commands print: text for people, or one JSON object."""

import json
import math
import re
from collections.abc import Iterable, Mapping

import click
from rich.console import Console
from rich.table import Table
from rich.text import Text

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."
)


def console(*, stderr: bool = False) -> Console:
    """A console that takes text as it is: "[EUR/MWh]" is a unit, and no markup."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def printable(text: str) -> str:
    """Text without the control characters by which a file could steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


def print_facts(facts: Iterable[tuple[str, str]]) -> None:
    """Print labels, each with its text beside it."""
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for label, text in facts:
        table.add_row(Text(printable(label)), Text(printable(text)))
    console().print(table)


def print_json(result: Mapping[str, object]) -> None:
    """Print a result as strict JSON, in which a number that is not finite is null."""
    click.echo(json.dumps(_strict(result), indent=2, allow_nan=False))


def _strict(value: object) -> object:
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
