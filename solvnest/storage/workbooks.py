"""Cells of xlsx and xls workbooks."""

import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa

from solvnest.errors import InputError
from solvnest.storage import cells
from solvnest.storage.piece import SAMPLE_LINES, Piece, find_header
from solvnest.storage.source import options_of
from solvnest.storage.text import key, require_file, shown
from solvnest.wording import counted

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

# A cell whose formula failed, or was never worked out. The library reads both as empty.
UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"|'
    rb'(?![^>]* t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>)'
)
FILLED = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')  # a cell that is only formatted closes itself
MOST_CELLS = 10**8


def is_workbook(path: Path) -> bool:
    """Whether the file is an xlsx or xls workbook, by its first bytes and not its name."""
    require_file(path)
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def workbook_rows(path: Path, wanted: Collection[str] | None = None) -> dict[str, list[list[Any]]]:
    """The rows of every sheet, or of those whose name has one of the `wanted` keys."""
    with _opened(path) as book:
        names = [name for name in book.sheet_names if wanted is None or key(name) in wanted]
        return {name: _rows(path, book, name) for name in names}


@contextmanager
def _opened(path: Path) -> Iterator["CalamineWorkbook"]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            yield CalamineWorkbook.from_filelike(file)
    except CalamineError as error:
        raise InputError(
            f"{path}: the workbook cannot be opened ({error}). Save it again."
        ) from None


def _rows(path: Path, book: "CalamineWorkbook", sheet: str) -> list[list[Any]]:
    """A sheet's rows, from A1.

    The library limits the span of the cells that are used, but not how far that is from A1. It
    aborts the process if it cannot lay them all out.
    """
    from python_calamine import CalamineError

    try:
        found = book.get_sheet_by_name(sheet)
        last_row, last_column = found.end or (0, 0)
        if (last_row + 1) * (last_column + 1) <= MOST_CELLS:
            return found.to_python(skip_empty_area=False)
    except CalamineError as error:
        if "limit" not in str(error):
            raise
    used = FILLED.findall(_sheet_xml(path, sheet))
    ends = [used[-1], max(used, key=lambda cell: _column(cell[0]))] if used else []
    names = " and ".join(dict.fromkeys(b"".join(cell).decode() for cell in ends))
    raise InputError(
        f"{path}, sheet {shown(sheet)}: it is too large to read, as it has cells as far out as "
        f"{names or 'its last rows'}. Delete the cells outside the table (Ctrl+End finds the "
        "last), and save the workbook."
    )


def read_sheet(path: Path, known: Collection[str]) -> Piece:
    """The sheet that is asked for, or else the one whose header has the most `known` keys."""
    chosen = options_of(path).sheet
    sheets = workbook_rows(path, None if chosen is None else [key(chosen)])
    if chosen is not None and not sheets:
        with _opened(path) as book:
            names = ", ".join(map(shown, book.sheet_names))
        raise InputError(f"{path}: it has no sheet {shown(chosen)}. Name one of {names}.")
    found = {name: find_header(_texts(rows[:SAMPLE_LINES]), known) for name, rows in sheets.items()}
    top = max((merit[0] for merit, _ in found.values()), default=0)
    best = [name for name, (merit, _) in found.items() if merit[0] == top and sheets[name]]
    if not best:
        raise InputError(f"{path}: it is empty. It needs a row of column names, then the rows.")
    if len(best) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(map(shown, best))} could each be the table. Choose "
            f'one: {{ file = "{path.name}", sheet = {shown(best[0])} }}.'
        )
    sheet = best[0]
    rows, place = sheets[sheet], found[sheet][1]
    for row, column in _uncalculated(path, sheet):
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = "#ERROR"
    headers = _texts([rows[place]])[0]
    used, strays = _table_rows(rows, place)
    body = _texts([rows[row] for row in used])
    columns = [pa.array([row[n] for row in body], pa.string()) for n in range(len(headers))]
    mark = cells.decimal_mark([cell for row in body[:SAMPLE_LINES] for cell in row])
    notes = []
    others = [name for name in sheets if name != sheet and found[name][0][0] > max(top // 2, 1)]
    if others:
        unread = ", ".join(map(shown, others))
        notes.append(f"{path}: the sheet {shown(sheet)} is read, and not {unread}.")
    if strays:
        notes.append(
            f"{path}: {counted(len(strays), 'row has', 'rows have')} cells only to the right of "
            f"the table, from line {strays[0] + 1}. Those cells are left out."
        )
    return Piece(headers, columns, 1 + np.array(used, int), mark, notes=tuple(notes))


def _table_rows(rows: list[list[Any]], header: int) -> tuple[list[int], list[int]]:
    """The places of the table's rows; and of stray ones, with nothing under any of its headers."""
    width = max((n for n, cell in enumerate(rows[header], start=1) if cell != ""), default=0)
    filled = [n for n in range(header + 1, len(rows)) if rows[n].count("") < len(rows[n])]
    strays = [n for n in filled if rows[n][:width].count("") >= width]
    return sorted(set(filled).difference(strays)), strays


def _texts(rows: list[list[Any]]) -> list[list[str]]:
    return [["" if cell == "" else cells.as_text(cell) for cell in row] for row in rows]


def _sheet_xml(path: Path, sheet: str) -> bytes:
    """A sheet of an xlsx file as it is stored; nothing for another format."""
    try:
        with zipfile.ZipFile(path) as archive:
            book, links = (
                ElementTree.fromstring(archive.read(name))
                for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
            )
            entry = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet)
            link = next(value for name, value in entry.items() if name.endswith("}id"))
            target = next(each.get("Target", "") for each in links if each.get("Id") == link)
            return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    except (zipfile.BadZipFile, KeyError, StopIteration, ElementTree.ParseError):
        return b""


def _uncalculated(path: Path, sheet: str) -> Iterator[tuple[int, int]]:
    """Their rows and columns, in an xlsx file."""
    content = _sheet_xml(path, sheet)
    if b'"e"' in content or b"<f" in content:
        for letters, row in UNCALCULATED.findall(content):
            yield int(row) - 1, _column(letters)


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1
