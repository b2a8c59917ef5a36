"""The Society of Actuaries' two formats, XTbML and its CSV twin, as lists of figures."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from solvnest.errors import InputError
from solvnest.storage.source import options_of
from solvnest.storage.text import encoding_of, key, shown

MOST_BYTES, MOST_LEVELS = 20 * 10**6, 16
CORNER = "Row\\Column"
# The entries that say what a table is, by their keys in both formats.
ABOUT = ("tablename", "tabledescription", "contenttype", "scalingfactor")


@dataclass
class Part:
    """One of a file's tables, such as the select rates or the ultimate ones."""

    about: dict[str, str] = field(default_factory=dict)
    axes: list[str] = field(default_factory=list)
    # Each figure's place on the axes, its text, and its line in the file.
    figures: list[tuple[tuple[str, ...], str, int]] = field(default_factory=list)


@dataclass
class Publication:
    """A file: what it says of itself, and its tables."""

    about: dict[str, str] = field(default_factory=dict)
    parts: list[Part] = field(default_factory=list)

    def describe(self, name: str, text: str) -> None:
        """Keep an entry, as the last table's if one has begun."""
        if name in ABOUT:
            (self.parts[-1] if self.parts else self).about.setdefault(name, " ".join(text.split()))


def read_publication(path: Path) -> Publication | None:
    """The file's tables; `None` if it is in neither format."""
    with path.open("rb") as file:
        start = file.read(2000).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    is_xml = start.startswith((b"<?xml", b"<XTbML", b"<!DOCTYPE", b"<!--"))
    is_mapped = any(each.header == CORNER for each in options_of(path).columns.values())
    if not is_xml and (is_mapped or not start.lstrip(b'"').startswith(b"Table Name:")):
        return None
    if path.stat().st_size > MOST_BYTES:
        raise InputError(
            f"{path}: it is over {MOST_BYTES // 10**6} MB, which is the limit for XML and for the "
            "Society of Actuaries' tables. Give the table as a plain CSV file."
        )
    if is_xml:
        return _Parser(path).read()
    with path.open(encoding=options_of(path).encoding or encoding_of(path), newline="") as file:
        found = _from_csv(line.lstrip("\ufeff") for line in file)
    return found if any(part.figures for part in found.parts) else None


def _from_csv(lines: Iterable[str]) -> Publication:
    found, rows = Publication(), csv.reader(lines)
    columns: list[str] = []
    for row in rows:
        label, *rest = [cell.strip() for cell in row] or [""]
        if key(label) == "table":
            found.parts.append(Part())
            columns = []
        elif label == CORNER and found.parts:
            columns = rest
        elif label.endswith("AxisName:") and found.parts:
            found.parts[-1].axes = list(filter(None, rest))
        elif columns and label:
            part, is_grid = found.parts[-1], sum(map(bool, columns)) > 1
            cells = zip(columns, rest, strict=False)
            part.figures += [
                ((label, column) if is_grid else (label,), text, rows.line_num)
                for column, text in cells
                if column and text
            ]
        elif rest:
            found.describe(key(label), rest[0])
    return found


class _Parser:
    """It refuses a DOCTYPE, so no entity is ever expanded or fetched."""

    def __init__(self, path: Path) -> None:
        self.path, self.found, self.parser = path, Publication(), expat.ParserCreate()
        self.open: list[tuple[str, str | None]] = []  # the elements, each with its place on an axis
        self.text: list[str] = []

    def read(self) -> Publication:
        parser = self.parser
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler = self.text.append
        parser.StartDoctypeDeclHandler = lambda *_: self.refuse("it has a DOCTYPE")
        try:
            parser.Parse(self.path.read_bytes().lstrip(b" \t\r\n"), True)
        except (expat.ExpatError, LookupError, ValueError) as error:
            self.refuse(f"its XML is damaged ({str(error).partition(':')[0]!a})")
        return self.found

    def refuse(self, cause: str) -> None:
        raise InputError(
            f"{self.path}, line {self.parser.CurrentLineNumber}: {cause}. Download the XTbML file "
            "again, or give the table as CSV or xlsx."
        )

    def start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        if not self.open and name != "XTbML":
            self.refuse(f"it is XML of the kind {shown(name)}, and only XTbML is read")
        if len(self.open) == MOST_LEVELS:
            self.refuse(f"its elements nest past the limit of {MOST_LEVELS} levels")
        self.open.append((name, attributes.get("t")))
        self.text.clear()
        if name == "Table":
            self.found.parts.append(Part())

    def end(self, _: str) -> None:
        place = tuple(each.strip() for _, each in self.open if each is not None)
        name, text = self.open.pop()[0], "".join(self.text).strip()
        self.text.clear()
        if name == "Y" and text and self.found.parts:
            self.found.parts[-1].figures.append((place, text, self.parser.CurrentLineNumber))
        elif name == "AxisName" and self.found.parts:
            self.found.parts[-1].axes.append(text)
        else:
            self.found.describe(key(name), text)
