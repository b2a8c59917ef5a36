"""Cells of xlsx and xls workbooks."""

import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

from solvnest.errors import InputError
from solvnest.storage.text import key, require_file, shown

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


def sheet_names(path: Path) -> list[str]:
    """The names of the workbook's sheets, in their order."""
    with _opened(path) as book:
        return list(book.sheet_names)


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


def uncalculated(path: Path, sheet: str) -> Iterator[tuple[int, int]]:
    """The rows and columns of the cells whose formula has no value, in an xlsx file."""
    content = _sheet_xml(path, sheet)
    if b'"e"' in content or b"<f" in content:
        for letters, row in UNCALCULATED.findall(content):
            yield int(row) - 1, _column(letters)


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1
