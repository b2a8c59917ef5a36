"""The table in a workbook."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from solvnest.errors import InputError
from solvnest.storage import cells
from solvnest.storage.advice import named_with
from solvnest.storage.headers import find_header, read_header
from solvnest.storage.piece import SAMPLE_LINES, Piece
from solvnest.storage.source import options_of
from solvnest.storage.text import key, listed, shown
from solvnest.storage.workbooks import sheet_names, uncalculated, workbook_rows
from solvnest.wording import counted


class SheetsInDoubtError(InputError):
    """Several sheets could each be the table. A reader that can tell them apart may catch it."""

    sheets: Sequence[str] = ()


def in_doubt(path: Path, sheets: Sequence[str], kind: str = "sheets") -> SheetsInDoubtError:
    """The error that asks for one of a file's sheets."""
    error = SheetsInDoubtError(
        f"{path}: the {kind} {listed(sheets, 30)} could each be the table. Choose one, as in "
        f"{named_with(path, sheet=sheets[0])}."
    )
    error.sheets = sheets
    return error


def read_sheet(path: Path, known: Collection[str]) -> Piece:
    """The sheet that is asked for, or else the one whose header has the most `known` keys."""
    chosen = options_of(path).sheet
    sheets = workbook_rows(path, None if chosen is None else [key(chosen)])
    if chosen is not None and not sheets:
        names = ", ".join(map(shown, sheet_names(path)))
        raise InputError(f"{path}: it has no sheet {shown(chosen)}. Name one of {names}.")
    found = {name: find_header(_texts(rows[:SAMPLE_LINES]), known) for name, rows in sheets.items()}
    top = max((merit[0] for merit, _ in found.values()), default=0)
    best = [name for name, (merit, _) in found.items() if merit[0] == top and sheets[name]]
    if not best:
        raise InputError(f"{path}: it is empty. It needs a row of column names, then the rows.")
    if len(best) > 1:
        raise in_doubt(path, best)
    sheet = best[0]
    rows, place = sheets[sheet], found[sheet][1]
    for row, column in uncalculated(path, sheet):
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = "#ERROR"
    header = read_header(_texts(rows[:SAMPLE_LINES]), place)
    headers = header.names
    used, strays = _table_rows(rows, header.last, headers)
    body = _texts([rows[row] for row in used])
    columns = [pa.array([row[n] for row in body], pa.string()) for n in range(len(headers))]
    mark = cells.decimal_mark([cell for row in body[:SAMPLE_LINES] for cell in row])
    notes = list(header.notes(path))
    others = [name for name in sheets if name != sheet and found[name][0][0] > max(top // 2, 1)]
    if others:
        unread = ", ".join(map(shown, others))
        notes.append(f"{path}: the sheet {shown(sheet)} is read, and not {unread}.")
    if strays:
        notes.append(
            f"{path}: {counted(len(strays), 'row has', 'rows have')} cells only to the right of "
            f"the table, from line {strays[0] + 1}. Those cells are left out."
        )
    return Piece(
        headers, columns, 1 + np.array(used, int), mark, notes=tuple(notes),
        stacks=header.stacks, preamble=f"{sheet}\n{header.preamble}",
    )  # fmt: skip


def _table_rows(
    rows: list[list[Any]], header: int, names: list[str]
) -> tuple[list[int], list[int]]:
    """The places of the table's rows; and of stray ones, with nothing under any of its headers."""
    width = max((n for n, cell in enumerate(names, start=1) if cell != ""), default=0)
    filled = [n for n in range(header + 1, len(rows)) if rows[n].count("") < len(rows[n])]
    strays = [n for n in filled if rows[n][:width].count("") >= width]
    return sorted(set(filled).difference(strays)), strays


def _texts(rows: list[list[Any]]) -> list[list[str]]:
    return [["" if cell == "" else cells.as_text(cell) for cell in row] for row in rows]
