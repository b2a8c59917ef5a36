"""Rows of a user's table as raw cells, and how its header is found."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from solvnest.arrays import Integers
from solvnest.errors import InputError
from solvnest.storage.text import key, shown

SAMPLE_LINES = 500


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
    notes: tuple[str, ...] = ()

    def take(self, rows: Integers) -> "Piece":
        """The piece with only these rows, given by their rising positions."""
        if len(rows) == len(self.lines):
            return self
        columns = [each.take(rows) for each in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def place_of(self, header: str, path: Path, option: str) -> int:
        """The position of the one column with this header, which the file's `option` names."""
        places = [place for place, each in enumerate(self.headers) if key(each) == key(header)]
        if len(places) != 1:
            raise InputError(
                f"{path}: `{option}` needs one column {shown(header)}, and there are "
                f"{len(places)}. Correct its name."
            )
        return places[0]


def find_header(rows: list[list[str]], known: Collection[str]) -> tuple[tuple[int, int], int]:
    """How much the best candidate looks like a header, and its place."""
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    usual = int(np.median([width for width in widths if width] or [0]))

    # A table of two columns may have no header over the first, as pandas writes its index.
    if usual == 2 and widths and widths[0] == 1 and len(rows[0]) == 2 and not rows[0][0].strip():
        widths[0] = 2

    def merit(place: int) -> tuple[int, int]:
        wide = widths[place] >= min(usual - 1, 2 * usual // 3) and widths[place] >= min(usual, 2)
        recognised = sum(key(cell) in known for cell in rows[place] if not cell[:1].isdigit())
        return wide * (1 + recognised), usual

    best = max(range(min(len(rows), 50)), key=merit, default=0)
    return (merit(best) if rows else (0, 0)), best
