"""Text whose columns are lined up by spaces, as the Human Mortality Database and R write it."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

from solvnest.storage.headers import find_header

# A cell is quoted or one word; or else it may hold single spaces, and wider gaps part the cells.
CELLS = (re.compile(r'"[^"]*"|\S+'), re.compile(r"\S+(?: \S+)*"))


@dataclass(frozen=True)
class Spacing:
    """How the lines of a file part into cells."""

    cell: re.Pattern[str]
    header: int = 0  # its place among the lines
    has_row_names: bool = False  # R writes them with no header

    def rows(self, lines: Iterable[str]) -> list[list[str]]:
        """Each line's cells. A lone point stands for a missing value."""
        found = (self.cell.findall(line.lstrip("\ufeff")) for line in lines)
        rows = [["" if cell == "." else cell.strip('"') for cell in row] for row in found]
        if self.has_row_names:
            rows[self.header].insert(0, "")
        return rows

    def as_tabs(self, lines: Iterator[str]) -> Iterator[str]:
        """The same lines, with tabs between their cells. A closing line of text stays whole."""
        top, plain = self.rows(islice(lines, self.header + 1)), Spacing(self.cell)
        for row in chain(top, (plain.rows([line])[0] for line in lines)):
            is_text = len(row) != len(top[-1]) and "".join(row[:2])[:2].isalpha()
            yield (" " if is_text else "\t").join(row) + "\n"


def find_spacing(
    lines: list[str], known: Collection[str], merit: tuple[int, int]
) -> Spacing | None:
    """The spacing, if it shows more known headers than the best delimiter, whose merit is given."""
    if merit[0] > 2:
        return None
    for cell in CELLS:
        rows = Spacing(cell).rows(lines)
        (recognised, usual), place = find_header(rows, known)
        short = usual - len(rows[place]) if rows else 0
        has_row_names = short == 1 and lines[place].startswith('"')
        # Names and labels of two words, as in `Option expiry,Swap tenor`, are not lined up.
        is_delimited = bool(rows) and merit[1] > 1 and re.search(r"\w[;,|\t]\w", lines[place])
        is_better = recognised > max(merit[0], 1) and not is_delimited
        if is_better and usual > 1 and (short == 0 or has_row_names):
            return Spacing(cell, place, has_row_names)
    return None
