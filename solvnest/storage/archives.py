"""Tables that come in a zip, and the limits on any archive, an xlsx file included."""

import os
import re
import shutil
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO

from solvnest.errors import InputError
from solvnest.storage.advice import named_with
from solvnest.storage.source import Source, options_of
from solvnest.storage.text import CHUNK, key, printable, require_file, shown

MOST_BYTES = 4 * 10**9  # unpacked, over all the members
MOST_MEMBERS = 10_000
MOST_LEVELS = 3  # a zip in a zip in a zip
# Past this size, an archive may be only so many times as large unpacked. Tables reach about 30.
SMALL_BYTES, HIGHEST_RATIO = 50 * 10**6, 200
SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
# What marks a zip as an xlsx, xlsb or ods workbook.
WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "[Content_Types].xml", "content.xml"}
NO_TABLE = re.compile(
    r"(^|/)(__MACOSX/|\.[^./]|~\$|thumbs\.db$|(read_?me|licen[cs]e)[^/]*$)"
    r"|\.(pdf|docx?|pptx?|rtf|md|html?|png|jpe?g|gif)$",
    re.I,
)
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError, ValueError)
LISTED = 12


class Unpacked(Source):
    """The temporary copy of a zip's member. Messages show it as the zip and the member's name."""

    label: str | None = None
    member = ""  # its name in the zip

    def __str__(self) -> str:
        return self.label or super().__str__()

    def __fspath__(self) -> str:
        return super().__str__()


@dataclass(frozen=True)
class Member:
    """A file in a zip."""

    name: str  # with its folders, and any inner zips that hold it
    archive: Path
    entry: zipfile.ZipInfo


@contextmanager
def unpacked(path: Path, preferred: re.Pattern[str] | None = None) -> Iterator[Path]:
    """The path itself; or, for a zip that is no workbook, a temporary copy of its table.

    Of several tables, the file's `sheet` names one, as `curves.csv` or `curves.xlsx/Sheet`. Failing
    that, it is the one whose name is `preferred`. The copy carries the zip's options.
    """
    if not is_plain_zip(path):
        yield path
        return
    with TemporaryDirectory(prefix="solvnest-") as folder:
        members = _members(path, Path(folder))
        member, sheet = _choose(path, members, preferred)
        table = Unpacked(_copied(path, member, Path(folder)))
        table.label = f"{path} ({printable(member.name, 120)})"
        table.member = member.name
        table.options = replace(options_of(path), sheet=sheet)
        table.written = getattr(path, "written", None) or path.name
        yield table


def is_zip(path: Path) -> bool:
    """Whether the file starts as a zip does, as an xlsx file also does."""
    require_file(path)
    with path.open("rb") as file:
        return file.read(4) in SIGNATURES


def is_plain_zip(path: Path) -> bool:
    """Whether the file is a zip of other files, and not a workbook."""
    if not is_zip(path):
        return False
    with opened(path) as archive:
        return WORKBOOK_PARTS.isdisjoint(archive.namelist())


@contextmanager
def opened(path: Path, named: Path | None = None) -> Iterator[zipfile.ZipFile]:
    """The archive, if it is within the limits. Damage is an `InputError` about the file `named`."""
    named = named or path
    try:
        with path.open("rb") as file:
            _require_within(named, _stated_members(file), 0)
            with zipfile.ZipFile(file) as archive:
                entries = archive.infolist()
                _require_within(named, len(entries), sum(each.file_size for each in entries))
                _require_plain(named, entries)
                yield archive
    except DAMAGE as error:
        raise InputError(
            f"{named}: the workbook or zip cannot be opened ({printable(str(error), 80)}). Save "
            "it again, or download it again."
        ) from None


@contextmanager
def content(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    """A member, to be read to its end. One that goes on past its stated size is damaged."""
    longer = copy(entry)
    longer.file_size += 1  # so that a further byte is read, and spoils the checksum
    with archive.open(longer) as part:
        yield part
        if part.tell() > entry.file_size:
            raise zipfile.BadZipFile("a file in it is larger than it says")


def _stated_members(file: IO[bytes]) -> int:
    """The count in the closing record, which spares reading a directory that is too long."""
    file.seek(max(file.seek(0, os.SEEK_END) - (1 << 16) - 22, 0))
    _, found, record = file.read().rpartition(SIGNATURES[1])
    if not found or len(record) < 12:
        return 0
    count, length = struct.unpack_from("<HI", record, 6)
    # A large archive keeps its true figures elsewhere. An entry takes well under 1,000 bytes.
    return max(count * (count != 0xFFFF), length // 1000 * (length != 0xFFFFFFFF))


def _require_within(path: Path, members: int, size: int) -> None:
    if members > MOST_MEMBERS:
        raise InputError(
            f"{path}: it holds over {MOST_MEMBERS:,} files, which is the limit. Name a file that "
            "holds the table alone."
        )
    limit = min(max(SMALL_BYTES, HIGHEST_RATIO * path.stat().st_size), MOST_BYTES)
    if size > limit:
        raise InputError(
            f"{path}: it would unpack to {size / 1e6:,.0f} MB. The limit is {MOST_BYTES / 1e9:g} "
            f"GB, and {HIGHEST_RATIO} times its own size. Give the table as a CSV or parquet file."
        )


def _require_plain(path: Path, entries: list[zipfile.ZipInfo]) -> None:
    """Only deflation can be unpacked a piece at a time, and so be stopped at a limit."""
    methods = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if any(each.flag_bits & 1 or each.compress_type not in methods for each in entries):
        raise InputError(
            f"{path}: it has a password, or an unusual kind of compression. Unpack it, and name "
            "the table's own file."
        )


def _members(path: Path, folder: Path) -> list[Member]:
    """The files that could be tables, in the zip and in the zips that it holds."""
    found: list[Member] = []
    waiting, count, size = [(path, "", 1)], 0, 0
    for file, prefix, level in waiting:
        with opened(file, path) as archive:
            entries = archive.infolist()
        count, size = count + len(entries), size + sum(each.file_size for each in entries)
        _require_within(path, count, size)
        for entry in entries:
            name = entry.filename.replace("\\", "/")
            if not entry.file_size or NO_TABLE.search(name):
                continue
            member = Member(prefix + name, file, entry)
            if not name.lower().endswith(".zip"):
                found.append(member)
            elif level < MOST_LEVELS:
                waiting.append((_copied(path, member, folder), f"{member.name}/", level + 1))
            else:
                raise InputError(
                    f"{path}: it has zips inside zips, past the limit of {MOST_LEVELS} levels. "
                    "Unpack it, and name the table's own file."
                )
    return found


def _copied(path: Path, member: Member, folder: Path) -> Path:
    """A copy under a name of our own, so that no name in a zip can lead out of the folder."""
    suffix = re.sub(r"[^\w.]", "", PurePosixPath(member.name).suffix[:10], flags=re.A)
    file = folder / f"{len(list(folder.iterdir()))}{suffix}"
    with opened(member.archive, path) as archive, file.open("wb") as target:
        shutil.copyfileobj(archive.open(member.entry), target, CHUNK)
    return file


def _choose(
    path: Path, members: list[Member], preferred: re.Pattern[str] | None
) -> tuple[Member, str | None]:
    """The member to read, and what is left of `sheet` for it."""
    if not members:
        raise InputError(f"{path}: the zip holds no table. Name a CSV, xlsx or parquet file.")
    sheet = options_of(path).sheet
    if sheet is not None:
        holder, _, inner = sheet.rpartition("/")
        for name, rest in ((sheet, None), (holder, inner)):
            exact = [each for each in members if each.name == name]
            if len(named := exact or [each for each in members if _is_named(each, name)]) == 1:
                return named[0], rest
    likely = [each for each in members if preferred and preferred.search(each.name)] or members
    if len(likely) == 1:
        return likely[0], sheet
    names = ", ".join(f'"{printable(each.name, 120)}"' for each in likely[:LISTED])
    unknown = "" if sheet is None else f" None alone is {shown(sheet)}."
    raise InputError(
        f"{path}: the zip holds {len(likely):,} tables: {names}{', ...' * (len(likely) > LISTED)}."
        f"{unknown} Choose one, as in {named_with(path, sheet=likely[0].name)}."
    )


def _is_named(member: Member, name: str) -> bool:
    own = PurePosixPath(member.name)
    return bool(name) and key(name) in (key(own), key(own.name), key(own.stem))
