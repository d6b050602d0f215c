"""What a command found, in a form that both the terminal and the HTML report can show."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Facts = Sequence[tuple[str, str]]  # labels, each with its text


@dataclass(frozen=True)
class Table:
    """Figures that are already text."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Picture:
    """Panels one above the other, each a function that draws on axes."""

    caption: str
    panels: Sequence[Callable[["Axes"], object]]


@dataclass(frozen=True)
class Findings:
    """In the order in which a reader needs them. All text is plain, never markup."""

    title: str
    answer: str
    facts: Facts
    caveat: str  # what the answer does not cover; it always stays next to it
    pictures: Sequence[Picture]
    tables: Sequence[Table]
    inputs: Facts
    assumptions: Sequence[str]
