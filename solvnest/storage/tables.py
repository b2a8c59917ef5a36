"""The one reader under every table: named columns of checked values.

A bad cell is recorded with its file, line, column, cause and remedy, and reading goes on.
"""

import difflib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvnest.arrays import Flags, Floats, Integers
from solvnest.errors import InputError
from solvnest.storage import cells
from solvnest.storage.findings import Findings
from solvnest.storage.sheets import Piece, read_pieces
from solvnest.storage.text import key, shown

LISTED = 20  # cells of one column with one fault; the rest are counted

# Each column's own name, and the other headers under which it is recognised.
Schema = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Reading:
    """How to read users' files, and where to record what is found."""

    findings: Findings = field(default_factory=Findings)
    decimal_mark: str | None = None
    day_first: bool | None = None
    headers: Mapping[str, str] = field(default_factory=dict)  # the user's header for a column
    constants: Mapping[str, object] = field(default_factory=dict)  # for columns a file lacks

    def pieces(self, path: Path, schema: Schema) -> Iterator["Table"]:
        """The table a piece at a time, without its blank rows."""
        names = {name: [name, *others] for name, others in schema.items()}
        names |= {name: [header] for name, header in self.headers.items() if name in schema}
        empty = True
        for piece in read_pieces(path, {key(name) for each in names.values() for name in each}):
            table = Table(path, _without_blanks(piece), names, self)
            if len(table):
                empty = False
                yield table
        if empty:
            raise InputError(f"{path}: it has no rows under its header. Export it again.")

    def table(self, path: Path, schema: Schema) -> "Table":
        """The whole table."""
        first, *others = self.pieces(path, schema)
        pieces = [table.piece for table in (first, *others)]
        columns = [
            pa.concat_arrays(parts) for parts in zip(*(p.columns for p in pieces), strict=True)
        ]
        lines = np.concatenate([piece.lines for piece in pieces])
        first.piece = replace(first.piece, columns=columns, lines=lines)
        return first


def _without_blanks(piece: Piece) -> Piece:
    blank = np.arange(len(piece.lines))
    for column in piece.columns:
        blank = blank[cells.is_blank(column.take(blank))]
    if not len(blank):
        return piece
    kept = np.setdiff1d(np.arange(len(piece.lines)), blank)
    return replace(piece, columns=[c.take(kept) for c in piece.columns], lines=piece.lines[kept])


class Table:
    """Rows of a file. A column is named by the schema, or given by its position."""

    def __init__(self, path: Path, piece: Piece, names: Schema, reading: Reading) -> None:
        self.path, self.piece, self.reading = path, piece, reading
        self.places: dict[str, int] = {}
        keys = [key(header) for header in piece.headers]
        claimed = {key(header): name for name, header in reading.headers.items()}
        for name, headers in names.items():
            usable = [key(header) for header in headers if claimed.get(key(header), name) == name]
            found = [place for place, header in enumerate(keys) if header in usable]
            found = [place for place in found if keys[place] == key(name)] or found
            if name in reading.constants:
                continue
            if len(found) > 1:
                rivals = " and ".join(shown(piece.headers[place]) for place in found)
                raise InputError(
                    f'{path}: the columns {rivals} could each be "{name}". Remove one, or name the '
                    "right one under [columns]."
                )
            if found:
                self.places[name] = found[0]

    def __len__(self) -> int:
        return len(self.piece.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.places or name in self.reading.constants

    @property
    def unused(self) -> dict[int, str]:
        """The headers that the schema does not know, by position."""
        headers = {place: header.strip() for place, header in enumerate(self.piece.headers)}
        return {n: text for n, text in headers.items() if text and n not in self.places.values()}

    def require(self, *names: str, remedy: str = "") -> None:
        """Each of `names` is a column, or alternatives such as `age or birth_date`."""
        missing = []
        for name in names:
            if any(option in self for option in name.split(" or ")):
                continue
            header = self.reading.headers.get(name, name).replace(" or ", '" or "')
            near = difflib.get_close_matches(header, list(self.unused.values()), 1)
            hint = f" Is it {shown(near[0])}?" if near else ""
            missing.append(f'{self.path}: there is no column "{header}".{hint} Add it{remedy}.')
        if missing:
            raise InputError("\n".join(missing))

    def reject(self, column: str | int, rows: Flags, explain: Callable[[int], str] | str) -> None:
        """Record a problem for each of `rows`."""
        place = self.places.get(column) if isinstance(column, str) else column
        header = shown(column if place is None else self.piece.headers[place].strip())
        found = np.flatnonzero(rows)
        for row in found[:LISTED]:
            cause = explain if isinstance(explain, str) else explain(row)
            line = self.piece.lines[row]
            self.reading.findings.problem(f"{self.path}, line {line}, column {header}: {cause}")
        if len(found) > LISTED:
            more = len(found) - LISTED
            self.reading.findings.problem(
                f"{self.path}, column {header}: and {more:,} more like it."
            )

    def raw(self, column: str | int) -> Any:
        """The column's cells; all blank if the file lacks it."""
        if isinstance(column, int):
            return self.piece.columns[column]
        if column in self.places:
            return self.piece.columns[self.places[column]]
        constant = self.reading.constants.get(column)
        return (
            pa.nulls(len(self), pa.float64())
            if constant is None
            else pa.repeat(constant, len(self))
        )

    def cell(self, column: str | int, row: int) -> str:
        return shown(self.raw(column)[row].as_py())

    def labels(self, column: str | int) -> tuple[Integers, list[str]]:
        """The distinct texts, trimmed, and which of them each row has."""
        encoded = pc.dictionary_encode(pc.cast(self.raw(column), pa.string()).fill_null(""))
        texts = cells.trimmed(encoded.dictionary).to_pylist()
        return encoded.indices.to_numpy().astype(np.int64), texts

    def texts(self, column: str | int) -> Any:
        codes, texts = self.labels(column)
        return np.array(texts, object)[codes]

    def ids(self, column: str | int) -> Any:
        """Texts by which rows are matched between files. A spreadsheet may write 7 as 7.0."""
        codes, texts = self.labels(column)
        return np.array([text.removesuffix(".0") for text in texts], object)[codes]

    def numeric(self, places: Mapping[int, str]) -> dict[int, str]:
        """Those of these columns that hold any number. The others are noted as ignored."""
        kept = {}
        for place, header in places.items():
            if not np.isnan(cells.numbers(self.raw(place), self.piece.decimal_mark)[0]).all():
                kept[place] = header
            else:
                self.reading.findings.note(
                    f"{self.path}: the column {shown(header)} has no number, and is ignored."
                )
        return kept

    def choices(
        self,
        column: str,
        options: Mapping[str, int],
        remedy: str,
        needed: Flags | bool = True,
        among: Flags | bool = True,
    ) -> Integers:
        """Each row's option, whatever its case or accents; -1 where blank and not `needed`.

        Only the rows `among` are checked.
        """
        codes, texts = self.labels(column)
        keyed = {key(text): value for text, value in options.items()}
        values = np.array(
            [options.get(text, keyed.get(key(text.removesuffix(".0")), -1)) for text in texts]
        )[codes]
        blank = cells.is_blank(pa.array(texts, pa.string()))[codes] & (values < 0)
        self.reject(column, blank & needed, f"it is empty. {remedy}")
        unknown = (values < 0) & ~blank & among
        self.reject(column, unknown, lambda row: f"{self.cell(column, row)} is unknown. {remedy}")
        return values

    def numbers(
        self,
        column: str | int,
        lowest: float = -np.inf,
        highest: float = np.inf,
        needed: Flags | bool = True,
    ) -> Floats:
        """NaN where a cell is blank or bad. Only cells that are not `needed` may be blank."""
        raw = self.raw(column)
        mark = self.reading.decimal_mark or self.piece.decimal_mark
        values, doubtful = cells.numbers(raw, mark)
        self.reject(
            column,
            doubtful,
            lambda row: (
                f"{self.cell(column, row)} could have a decimal mark or a thousands "
                'separator. Set input.decimal, or else --decimal, to "." or ",".'
            ),
        )
        self._reject_unread(column, np.isnan(values), needed, "a number")
        bounds = f"at least {lowest:g}" if highest == np.inf else f"from {lowest:g} to {highest:g}"
        outside = (values < lowest) | (values > highest)
        self.reject(column, outside, lambda row: f"{values[row]:g} is out of range. Give {bounds}.")
        return np.where(outside, np.nan, values)

    def rates(
        self, column: str | int, lowest: float, highest: float, needed: Flags | bool = True
    ) -> Floats:
        """Numbers that are decimals, and so are easily typed in percent by mistake."""
        values = self.numbers(column, needed=needed)
        place = self.places.get(column) if isinstance(column, str) else column
        outside = (values < lowest) | (values > highest)
        if place is not None and "%" in self.piece.headers[place]:
            bare = np.array(["%" not in text for text in self.texts(column)]) & (np.abs(values) > 0)
            self.reject(
                column, bare, "the header says %, but the cell does not. Write 0.025 or 2.5%."
            )
            outside &= ~bare
        self.reject(column, outside, lambda row: explain_rate(values[row], lowest, highest))
        return np.where(outside, np.nan, values)

    def years(
        self, column: str | int, needed: Flags | bool = True, since: date | None = None
    ) -> Floats:
        """Durations like `10`, `6M` or `10Y`. Given `since`, dates too, as years after it."""
        codes, texts = self.labels(column)
        values = np.array([cells.years(text) for text in texts])
        if since is not None:
            for number, day in enumerate(self._days(column, texts)):
                values[number] = values[number] if day is None else years_between(since, day)
        self._reject_unread(
            column,
            np.isnan(values[codes]),
            needed,
            "a number of years" + " or a date" * bool(since),
        )
        return values[codes]

    def years_since(self, column: str | int, since: date, needed: Flags | bool = True) -> Floats:
        """Dates, as years after `since`."""
        codes, texts = self.labels(column)
        days = self._days(column, texts)
        values = np.array([np.nan if day is None else years_between(since, day) for day in days])
        self._reject_unread(column, np.isnan(values[codes]), needed, "a date like 2025-12-31")
        return values[codes]

    def _days(self, column: str | int, texts: list[str]) -> list[date | None]:
        first = self.reading.day_first
        if first is None and (first := cells.day_comes_first(texts)) is None:
            raise InputError(
                f"{self.path}, column {shown(column)}: its dates could have the day or the month "
                "first. Set input.day_first to true or false."
            )
        return [cells.day(text, first) for text in texts]

    def _reject_unread(
        self, column: str | int, unread: Flags, needed: Flags | bool, kind: str
    ) -> None:
        if unread.any():
            blank = cells.is_blank(self.raw(column))
            self.reject(column, blank & needed, f"it is empty. Give {kind}.")
            self.reject(
                column,
                unread & ~blank,
                lambda row: f"{self.cell(column, row)} is not {kind}. Correct it.",
            )


def explain_rate(value: float, lowest: float, highest: float) -> str:
    if lowest <= value / 100 <= highest:
        return (
            f"{value:g} would be a rate of {value * 100:g}%. Write {value / 100:g} or {value:g}%."
        )
    return f"{value:g} is out of range. Give a decimal from {lowest:g} to {highest:g}."


def years_between(start: date, end: date) -> float:
    """Whole years between anniversaries, and days over 365.25 beyond them."""
    whole = end.year - start.year
    leap_day = (start.month, start.day) == (2, 29)
    anniversary = date(end.year, start.month, 28 if leap_day else start.day)
    return whole + (end - anniversary).days / 365.25
