"""Finding a table's header among a file's first rows. It may take several of them."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from solvnest.storage.text import key

Rows = Sequence[Sequence[str]]
FIGURE = re.compile(r"[-+\u2212(<>\u2264\u2265=\u20ac$\u00a3\s]*[.,]?\d")
HIGHEST_PLACE, ROWS_ABOVE, ROWS_BELOW = 50, 6, 4


@dataclass(frozen=True)
class Header:
    """What stands above a table's rows."""

    names: list[str]  # by column: the cells of the row that names the most of them
    stacks: list[tuple[str, ...]]  # by column: its cells from the top down, titles included
    preamble: str  # all that is written above the rows
    main: int  # the place of the row of `names`
    last: int  # and of the header's last row

    def notes(self, path: object) -> tuple[str, ...]:
        """A line under the names that is not read as a row is always told."""
        if self.last == self.main:
            return ()
        return (f"{path}: its header is taken to go on to line {self.last + 1}.",)


def find_header(rows: Rows, known: Collection[str]) -> tuple[tuple[int, int], int]:
    """How much the best candidate looks like a header, and its place."""
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    usual = int(np.median([width for width in widths if width] or [0]))

    def merit(place: int) -> tuple[int, int]:
        recognised = sum(key(cell) in known for cell in rows[place] if not cell[:1].isdigit())
        # A table of two columns may have no header over the first, as pandas writes its index.
        unnamed_first = len(rows[place]) == usual == 2 and not rows[place][0].strip()
        width = widths[place] + (unnamed_first and bool(recognised or place == 0))
        wide = width >= min(usual - 1, 2 * usual // 3) and width >= min(usual, 2)
        return wide * (1 + recognised), usual

    best = max(range(min(len(rows), HIGHEST_PLACE)), key=merit, default=0)
    return (merit(best) if rows else (0, 0)), best


def read_header(rows: Rows, main: int) -> Header:
    """The header whose names are in the row `main`, with the rows that belong to it.

    A blank cell takes the one on its left, as a merged cell would, unless it is in the last row.
    """
    last = main + _rows_below(rows, main)
    width = max(len(row) for row in rows[main : last + 1])
    written = [place for place in range(last + 1) if any(map(str.strip, rows[place]))]
    places = [*[place for place in written if place < main][-ROWS_ABOVE:], *range(main, last + 1)]
    own = [[" ".join(cell.split()) for cell in [*rows[n], *[""] * width][:width]] for n in places]
    filled = [list(row) for row in own]
    for level, row in enumerate(filled[:-1]):
        left = ""
        for column, cell in enumerate(row):
            left = cell or left
            row[column] = left if cell or any(each[column] for each in own[level + 1 :]) else ""
    names = list(rows[main]) if last == main else filled[places.index(main)]
    stacks = [tuple(cell for cell in column if cell) for column in zip(*filled, strict=True)]
    above = (" ".join(filter(None, map(str.strip, rows[n]))) for n in written if n < main)
    return Header(names, stacks, "\n".join(above), main, last)


def _rows_below(rows: Rows, main: int) -> int:
    """How many more rows the header has: those with nothing but words, over columns of figures."""
    after = rows[main + 1 : main + 2 + ROWS_BELOW]
    start = next((n for n, row in enumerate(after) if any(map(FIGURE.match, row))), 0)
    sample = rows[main + 1 + start : main + 101 + start]

    def holds_figures(column: int) -> bool:
        cells = [row[column] for row in sample if column < len(row) and row[column].strip()]
        return 2 * sum(map(bool, map(FIGURE.match, cells))) >= len(cells)

    worded = [[n for n, cell in enumerate(row) if cell.strip()] for row in after[:start]]
    if not all(holds_figures(column) for columns in worded for column in columns):
        return 0
    return max((n for n, columns in enumerate(worded, 1) if columns), default=0)
