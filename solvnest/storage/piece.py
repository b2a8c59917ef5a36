"""Rows of a user's table as raw cells, and the names by which its columns are found."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa

from solvnest.arrays import Integers
from solvnest.errors import InputError
from solvnest.storage.text import key, listed, shown

SAMPLE_LINES = 500
UNNAMED = re.compile(r"|Unnamed: 0|\.\.\.1")
BY_NUMBER = re.compile(r"column(\d{1,5})")


@dataclass(frozen=True)
class Piece:
    """Some rows of a file, as columns of raw cells under their headers."""

    headers: list[str]
    columns: list[pa.Array]
    lines: Integers  # each row's line in the file
    decimal_mark: str | None
    day_first: bool | None = None
    is_prophet: bool = False
    problems: tuple[str, ...] = ()  # with lines that are not among the rows
    ragged: int = 0  # how many such lines there are
    notes: tuple[str, ...] = ()
    stacks: Sequence[tuple[str, ...]] = ()  # each column's header cells, from the top down
    preamble: str = ""  # what is written above the table, with its sheet's name
    content: str = ""  # what kind of table it says it is, in a format that does

    @classmethod
    def of_rows(cls, headers: list[str], rows: Sequence[Sequence[str]], lines: object) -> "Piece":
        """A piece from rows of texts as wide as the header, with points as decimal marks."""
        columns = [pa.array([row[n] for row in rows], pa.string()) for n in range(len(headers))]
        return cls(headers, columns, np.array(lines, int), ".")

    def take(self, rows: Integers) -> "Piece":
        """The piece with only these rows, given by their rising positions."""
        if len(rows) == len(self.lines):
            return self
        columns = [each.take(rows) for each in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def stack(self, place: int) -> tuple[str, ...]:
        """A column's header cells from the top down, without the blank ones."""
        if place < len(self.stacks):
            return self.stacks[place]
        return tuple(filter(None, [self.headers[place].strip()]))

    def header_of(self, place: int) -> str:
        """A column's cell in the row of names; if that is blank, its lowest header cell."""
        return self.headers[place].strip() or "".join(self.stack(place)[-1:])

    def is_unnamed(self, place: int) -> bool:
        """Whether a column's header is blank, or is what pandas and R write for a blank."""
        return bool(UNNAMED.fullmatch(self.headers[place].strip()))

    @cached_property
    def _keys(self) -> list[list[str]]:
        return [[key(cell) for cell in self.stack(n)] for n in range(len(self.headers))]

    def places_of(self, header: str) -> list[int]:
        """The columns that a user's name fits best.

        In turn: its header as spelt; in any case and spacing; all its header cells from the top
        down; the lowest of them; any of them, in order; and its number, as `column 3`.
        """
        wanted, every = key(header), range(len(self.headers))
        stacks = self._keys
        number = int(found[1]) if (found := BY_NUMBER.fullmatch(wanted)) else 0
        ways = (
            lambda n: self.headers[n].strip() == header.strip(),
            lambda n: key(self.header_of(n)) == wanted,
            lambda n: "".join(stacks[n]) == wanted,
            lambda n: any("".join(stacks[n][top:]) == wanted for top in range(len(stacks[n]))),
            lambda n: _is_made_of(wanted, stacks[n]),
            lambda n: n + 1 == number,
        )
        return next(filter(None, ([n for n in every if fits(n)] for fits in ways)), [])

    def name_of(self, place: int, or_else: str = "") -> str:
        """The shortest name that finds this column and no other; failing that, its number."""
        stack = self.stack(place)
        names = [self.header_of(place), *(" ".join(stack[n:]) for n in reversed(range(len(stack))))]
        unique = (name for name in names if key(name) and self.places_of(name) == [place])
        return next(unique, or_else or f"column {place + 1}")

    def place_of(self, header: str, path: Path, option: str) -> int:
        """The position of the one column with this header, which the file's `option` names."""
        if len(places := self.places_of(header)) != 1:
            others = [self.name_of(n) for n in (places or range(len(self.headers)))[:30]]
            raise InputError(
                f"{path}: `{option}` needs one column {shown(header)}, and there are "
                f"{len(places)}. Correct its name to one of {listed(others, 30)}."
            )
        return places[0]


def _is_made_of(name: str, parts: Sequence[str]) -> bool:
    """Whether some of the parts, in their order, make up the name."""
    reached = {0}
    for part in parts:
        reached |= {end + len(part) for end in reached if name.startswith(part, end)}
    return bool(name) and len(name) in reached
