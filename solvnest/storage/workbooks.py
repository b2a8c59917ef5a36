"""Cells of xlsx and xls workbooks."""

import re
import zipfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa

from solvnest.errors import InputError
from solvnest.storage import cells
from solvnest.storage.piece import SAMPLE_LINES, Piece, find_header
from solvnest.storage.source import options_of
from solvnest.storage.text import key, require_file, shown

# A cell whose formula failed, or was never worked out. The library reads both as empty.
UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"|'
    rb'(?![^>]* t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>)'
)


def is_workbook(path: Path) -> bool:
    require_file(path)
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def workbook_rows(path: Path, wanted: Collection[str] | None = None) -> dict[str, list[list[Any]]]:
    """The rows of every sheet, or of those whose name has one of the `wanted` keys."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            return {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                for name in book.sheet_names
                if wanted is None or key(name) in wanted
            }
    except CalamineError as error:
        raise InputError(
            f"{path}: the workbook cannot be opened ({error}). Save it again."
        ) from None


def read_sheet(path: Path, known: Collection[str]) -> Piece:
    """The sheet that is asked for, or else the one whose header has the most `known` keys."""
    sheets, chosen = workbook_rows(path), options_of(path).sheet
    if chosen is not None:
        names = list(sheets)
        sheets = {name: sheets[name] for name in sheets if key(name) == key(chosen)}
        if not sheets:
            raise InputError(
                f"{path}: it has no sheet {shown(chosen)}. Name one of "
                f"{', '.join(map(shown, names))}."
            )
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
    rows, place = _texts(sheets[best[0]]), found[best[0]][1]
    for row, column in _uncalculated(path, best[0]):
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = "#ERROR"
    body = rows[place + 1 :]
    columns = [pa.array([row[n] for row in body], pa.string()) for n in range(len(rows[place]))]
    mark = cells.decimal_mark([cell for row in body[:SAMPLE_LINES] for cell in row])
    others = [name for name in sheets if name != best[0] and found[name][0][0] > max(top // 2, 1)]
    note = f"{path}: the sheet {shown(best[0])} is read, and not {', '.join(map(shown, others))}."
    return Piece(
        rows[place], columns, place + 2 + np.arange(len(body)), mark, notes=(note,) * bool(others)
    )


def _texts(rows: list[list[Any]]) -> list[list[str]]:
    return [[cells.as_text(cell) for cell in row] for row in rows]


def _uncalculated(path: Path, sheet: str) -> Iterator[tuple[int, int]]:
    """Their rows and columns, in an xlsx file."""
    try:
        with zipfile.ZipFile(path) as archive:
            book, links = (
                ElementTree.fromstring(archive.read(name))
                for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
            )
            entry = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet)
            link = next(value for name, value in entry.items() if name.endswith("}id"))
            target = next(each.get("Target", "") for each in links if each.get("Id") == link)
            content = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    except (zipfile.BadZipFile, KeyError, StopIteration, ElementTree.ParseError):
        return  # another format
    for letters, row in (
        UNCALCULATED.findall(content) if b'"e"' in content or b"<f" in content else ()
    ):
        column = sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))
        yield int(row) - 1, column - 1
