"""Cells of xlsx and xls workbooks, and the limits on the XML in an xlsx file."""

import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np

from solvnest.errors import InputError
from solvnest.storage import archives
from solvnest.storage.text import CHUNK, key, printable, require_file, shown

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

# A cell whose formula failed, or was never worked out. The library reads both as empty.
UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"|'
    rb'(?![^>]* t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>)'
)
FILLED = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')  # a cell that is only formatted closes itself
STYLED_NUMBER = re.compile(
    rb'<c r="([A-Z]+\d+)" s="(\d+)"(?: t="n")?>(?:<f[^>]*(?:/>|>[^<]*</f>))?<v>([^<]+)</v>'
)
DATE_FORMATS = {str(number) for number in (*range(14, 23), 45, 46, 47)}  # those built in
LITERALS = re.compile(r'"[^"]*"|\\.|\[(?![hms]+\])[^]]*\]')  # text and colours, within a format
MOST_DAYS = 999_999_999  # of a Python `timedelta`
MOST_CELLS = 10**8
MOST_DEPTH = 100  # of XML elements; a spreadsheet's reach about 15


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

    if archives.is_zip(path):
        status = path.stat()
        _require_within_limits(path, (status.st_ino, status.st_size, status.st_ctime_ns))
    try:
        with path.open("rb") as file:
            yield CalamineWorkbook.from_filelike(file)
    except BaseException as error:
        if not isinstance(error, CalamineError) and not _is_panic(error):
            raise
        raise InputError(
            f"{path}: the workbook cannot be opened ({printable(str(error), 120)}). Save it again."
        ) from None


def _is_panic(error: BaseException) -> bool:
    """On some damage the library panics, with an exception that cannot be imported."""
    return type(error).__name__ == "PanicException"


@lru_cache(maxsize=16)
def _require_within_limits(path: Path, version: tuple[int, ...]) -> None:
    """Unpack each part once for each `version` of the file, as the library trusts stated sizes."""
    with archives.opened(path) as archive:
        for entry in archive.infolist():
            with archives.content(archive, entry) as part:
                if fault := _fault_in_xml(part, entry.filename.endswith((".xml", ".rels"))):
                    raise InputError(
                        f"{path}: its part {shown(entry.filename)} {fault}. No spreadsheet writes "
                        "that. Save it again from one, or give the table as CSV."
                    )


def _fault_in_xml(part: IO[bytes], is_xml: bool) -> str:
    """What puts a part past the limits, if it is XML. It is read to its end in any case."""
    chunk, before, depth = part.read(CHUNK), b" " * 8, 0
    while chunk:
        if is_xml:
            text = before + chunk.replace(b"\0", b"")  # which serves for UTF-16 too
            if b"<!ENTITY" in text:
                return "declares XML entities, which are not allowed"
            letters, before = np.frombuffer(text, np.uint8)[7:], text[-8:]
            first, second = letters[:-1], letters[1:]
            marks = np.flatnonzero((first == ord("<")) | (first == ord("/")) & (second == ord(">")))
            closes = (first[marks] == ord("/")) | (second[marks] == ord("/"))
            depths = depth + np.cumsum(np.where(closes, -1, second[marks] > ord("?")))
            if depths.max(initial=0) > MOST_DEPTH:
                return f"nests XML past the limit of {MOST_DEPTH} levels"
            depth = int(depths[-1]) if len(depths) else depth
        chunk = part.read(CHUNK)
    return ""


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
            return _values(path, sheet, found)
    except CalamineError as error:
        if "limit" not in str(error):
            raise InputError(
                f"{path}, sheet {shown(sheet)}: it cannot be read ({printable(str(error), 120)}). "
                "Save the workbook again."
            ) from None
    used = FILLED.findall(_sheet_xml(path, sheet))
    ends = [used[-1], max(used, key=lambda cell: _column(cell[0]))] if used else []
    names = " and ".join(dict.fromkeys(b"".join(cell).decode() for cell in ends))
    raise InputError(
        f"{path}, sheet {shown(sheet)}: it is too large to read, as it has cells as far out as "
        f"{names or 'its last rows'}. Delete the cells outside the table (Ctrl+End finds the "
        "last), and save the workbook."
    )


def _values(path: Path, sheet: str, found: "CalamineSheet") -> list[list[Any]]:
    """The sheet's cells. Only a number that is shown as a date or a time can fail to convert."""
    try:
        return found.to_python(skip_empty_area=False)
    except BaseException as error:
        if not isinstance(error, OverflowError | ValueError) and not _is_panic(error):
            raise
    cells = _impossible_times(path, sheet)
    raise InputError(
        f"{path}, sheet {shown(sheet)}: {f'cell {cells[0]}' if cells else 'a cell'} is formatted "
        "as a date or a time, but its number cannot be one (a spreadsheet may show ####). Give it "
        "the format of a number, and save the workbook."
    )


def _impossible_times(path: Path, sheet: str) -> list[str]:
    """The cells of an xlsx file that have a date's or a time's format, and too large a number."""
    try:
        with zipfile.ZipFile(path) as archive:
            styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
        formats = DATE_FORMATS | {
            each.get("numFmtId")
            for each in styles.iterfind(".//{*}numFmt")
            if re.search("[dmyhs]", LITERALS.sub("", each.get("formatCode", "")), re.I)
        }
        dated = [each.get("numFmtId") in formats for each in styles.iterfind("{*}cellXfs/{*}xf")]
        return [
            cell.decode()
            for cell, style, number in STYLED_NUMBER.findall(_sheet_xml(path, sheet))
            if dated[int(style)] and abs(float(number)) > MOST_DAYS
        ]
    except (*archives.DAMAGE, LookupError, ValueError, ElementTree.ParseError):
        return []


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
    except (*archives.DAMAGE, LookupError, StopIteration, ElementTree.ParseError):
        return b""


def uncalculated(path: Path, sheet: str) -> Iterator[tuple[int, int]]:
    """The rows and columns of the cells whose formula has no value, in an xlsx file."""
    content = _sheet_xml(path, sheet)
    if b'"e"' in content or b"<f" in content:
        for letters, row in UNCALCULATED.findall(content):
            yield int(row) - 1, _column(letters)


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1
