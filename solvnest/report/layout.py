"""Tables and amounts in the terminal."""

import math
import shutil
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

Money = Callable[[float], str]
Results = Mapping[str, Any]  # a part of results.json


def is_terminal(stream: TextIO) -> bool:
    """Whether a person is watching, whatever FORCE_COLOR says: a log gets no terminal codes."""
    return stream.isatty()


def plain(text: object) -> Text:
    """A value as text that is safe to print: no markup, and no control codes."""
    return Text("".join(letter if letter.isprintable() else "?" for letter in str(text)))


def money_in(largest: float) -> tuple[Money, str]:
    """A format that gives the largest amount five to seven digits, and the name of its unit."""
    size = abs(largest) or 1.0
    unit, name = (1e6, " (millions)") if size >= 1e8 else (1.0, "")
    decimals = max(5 - math.floor(math.log10(size / unit)), 0)
    return (lambda amount: f"{round(amount / unit, decimals) + 0.0:,.{decimals}f}"), name


def as_percent(ratio: float | None) -> str:
    """A ratio to one decimal, or nothing where there is none."""
    return "" if ratio is None else f"{ratio:.1%}"


def show_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table. A row of one cell is a heading, and no figure is cut to fit the screen."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for place, header in enumerate([title, *headers]):
        table.add_column(plain(header), justify="right" if place else "left", no_wrap=True)
    for row in rows:
        table.add_row(*map(plain, row), style="bold" if len(row) == 1 else None)
    console = Console(
        width=max(shutil.get_terminal_size().columns, 10_000),
        highlight=False,
        force_terminal=is_terminal(sys.stdout),
    )
    console.print(table)
    console.print()
