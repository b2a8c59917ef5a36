"""Rows of a user's table as raw cells, and how its header is found."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvnest.arrays import Integers
from solvnest.storage.text import key

SAMPLE_LINES = 500


@dataclass(frozen=True)
class Piece:
    headers: list[str]
    columns: list[Any]  # Arrow arrays
    lines: Integers  # each row's line in the file
    decimal_mark: str | None
    day_first: bool | None = None
    is_prophet: bool = False
    problems: tuple[str, ...] = ()  # with lines that are not among the rows
    notes: tuple[str, ...] = ()

    def take(self, rows: Integers) -> "Piece":
        if len(rows) == len(self.lines):
            return self
        return replace(
            self, columns=[each.take(rows) for each in self.columns], lines=self.lines[rows]
        )


def find_header(rows: list[list[str]], known: Collection[str]) -> tuple[tuple[int, int], int]:
    """How much the best candidate looks like a header, and its place."""
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    usual = int(np.median([width for width in widths if width] or [0]))

    # A table of two columns may have no header over the first, as pandas writes its index.
    if usual == 2 and widths and widths[0] == 1 and len(rows[0]) == 2 and not rows[0][0].strip():
        widths[0] = 2

    def merit(place: int) -> tuple[int, int]:
        wide = widths[place] >= min(usual - 1, 2 * usual // 3) and widths[place] >= min(usual, 2)
        return wide * (
            1 + sum(key(cell) in known for cell in rows[place] if not cell[:1].isdigit())
        ), usual

    best = max(range(min(len(rows), 50)), key=merit, default=0)
    return (merit(best) if rows else (0, 0)), best
