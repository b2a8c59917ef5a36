"""What a recogniser says of a file.

A recogniser is a function of a `Sample` that gives a `Recognition`, or `None` if the file is not of
its kind. It may raise `InputError`, which counts as `None`. It reads the file with the reader that
a run would use, so that what it shows is what a run would do.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np

from solvnest.storage import cells
from solvnest.storage.findings import Findings
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table

VALUES_SHOWN = 3
IGNORED = "ignored"


@dataclass(frozen=True)
class Sample:
    """The file, and the little that is known of its use."""

    path: Path  # with the options given on the command line
    valuation_date: date  # given, or else the last quarter end

    def reading(self) -> Reading:
        """A reading with no findings yet."""
        return Reading(Findings())


@dataclass(frozen=True)
class ColumnRead:
    """One column of the file, or a run of like columns."""

    header: str  # the user's
    read_as: str  # our name, a few words, or `IGNORED`
    values: tuple[str, ...]  # the first few, as they are read


@dataclass(frozen=True)
class Recognition:
    """One thing that the file could be."""

    kind: str  # completes "It seems to be": "a mortality table by year of birth"
    evidence: int  # how many of its columns fit, an axis across counting 2; 10 for a fixed format
    columns: tuple[ColumnRead, ...]
    toml: str  # whole lines, with their table's header
    findings: Findings = field(default_factory=Findings)  # the notes and problems of reading it
    questions: tuple[str, ...] = ()  # problems whose first advice has been taken up


Recogniser = Callable[[Sample], Recognition | None]


def columns_read(
    table: Table,
    meanings: Mapping[int, str] | None = None,
    values: Mapping[int, tuple[str, ...]] | None = None,
) -> tuple[ColumnRead, ...]:
    """Every column of a table. By position, `meanings` and `values` add to what it shows itself."""
    choosing = (place for header in table.options.rows for place in table.piece.places_of(header))
    names = dict.fromkeys(choosing, "the choice of rows")
    names |= {place: name for name, place in table.places.items()} | dict(meanings or {})
    found = []
    for place in range(len(table.piece.headers)):
        shown = (values or {}).get(place) or first_values(table, place)
        if shown or table.piece.header_of(place):
            found.append(ColumnRead(table.piece.name_of(place), names.get(place, IGNORED), shown))
    return tuple(found)


def first_values(table: Table, place: int) -> tuple[str, ...]:
    """The first cells that are not blank: numbers as they are read, and the rest as written."""
    raw = table.raw(place)[:1000]
    raw = raw.take(np.flatnonzero(~cells.is_blank(raw))[:VALUES_SHOWN])
    numbers = cells.numbers(raw, table.options.decimal or table.piece.decimal_mark)[0]
    names = [name for name, own in table.places.items() if own == place]
    numbers = numbers * next((table.given(name).scale or 1.0 for name in names), 1.0)
    return tuple(
        str(cell).strip() if np.isnan(number) else f"{number:.10g}"
        for cell, number in zip(raw.to_pylist(), numbers, strict=True)
    )
