"""Prophet's model point files: a preamble, a header marked `!`, and rows marked `*`."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from solvnest.errors import InputError
from solvnest.storage import cells
from solvnest.storage.findings import Findings, likewise
from solvnest.storage.piece import Piece
from solvnest.storage.text import key
from solvnest.wording import counted

HEADER = re.compile(r'\s*"?!\d*"?\s*([,;\t])')


@dataclass(frozen=True)
class Layout:
    """What a model point file's preamble and header say of the rows that follow."""

    delimiter: str
    header: int  # its place among the lines
    rows: int | None  # as the file says
    day_first: bool | None


def find_layout(lines: list[str]) -> Layout | None:
    """The layout, if a header marked `!` is among the first 50 lines; None for other files."""
    for place, line in enumerate(lines[:50]):
        if found := HEADER.match(line):
            pairs = (each.partition(found[1]) for each in lines[:place])
            about = {key(name): value for name, _, value in pairs}
            count = re.search(r"\d+", about.get("numlines", ""))
            orders = set(re.findall(r"\bd(dd|mm)", about.get("variabletypes", "").lower()))
            day_first = "dd" in orders if len(orders) == 1 else None
            return Layout(found[1], place, int(count[0]) if count else None, day_first)
    return None


def model_points(path: Path, layout: Layout, pieces: Iterable[Piece]) -> Iterator[Piece]:
    """The rows marked `*`, without the column of marks. A line marked `&` repeats the header."""
    rows = 0
    for piece in pieces:
        if len(piece.columns) < 2:
            raise InputError(
                f"{path}, line {layout.header + 1}: its header names no column. Export it again."
            )
        marks = cells.trimmed(piece.columns[0].fill_null(""))
        is_row = cells.flags(pc.equal(marks, "*"))
        odd = ~is_row & ~cells.flags(pc.match_substring_regex(marks, r"^(&|#|$)"))
        odd |= cells.flags(pc.equal(marks, "")) & ~cells.is_blank(piece.columns[1])
        problems = [
            f"{path}, line {line}: a model point must start with *. Correct it."
            + likewise(piece.lines[odd], Findings.listed)
            for line in piece.lines[odd][:1]
        ]
        rows += int(is_row.sum()) + int(odd.sum()) + piece.ragged
        kept = piece.take(np.flatnonzero(is_row))
        yield replace(
            kept, headers=kept.headers[1:], columns=kept.columns[1:], stacks=(), is_prophet=True,
            day_first=layout.day_first, problems=(*piece.problems, *problems),
        )  # fmt: skip
    if layout.rows is not None and layout.rows != rows:
        raise InputError(
            f"{path}: NUMLINES says {counted(layout.rows, 'model point')}, but there "
            f"{'is' if rows == 1 else 'are'} {rows:,}. Export it again: it may have been cut short."
        )
