"""A user's table as named columns of checked values.

A bad cell is recorded with its file, line, column, cause and remedy, and reading goes on.
"""

import difflib
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from solvnest.arrays import Flags, Floats, Integers
from solvnest.errors import InputError
from solvnest.storage import cells, dates
from solvnest.storage.findings import Findings
from solvnest.storage.piece import Piece
from solvnest.storage.source import Column, Options
from solvnest.storage.tenors import years_in
from solvnest.storage.text import key, shown

# Each column's own name, and the other headers under which it is recognised.
Schema = Mapping[str, Sequence[str]]
IN_DOUBT = (
    "could have a decimal mark or a thousands separator. Set input.decimal, or else --decimal, "
    'to "." or ",".'
)


class Table:
    """Rows of a file. A column is named by the schema, or given by its position."""

    def __init__(
        self, path: Path, piece: Piece, names: Schema, findings: Findings, options: Options
    ) -> None:
        self.path, self.piece, self.findings, self.options = path, piece, findings, options
        self.places: dict[str, int] = {}
        keys = [key(header) for header in piece.headers]
        claimed = {key(each.header) for each in options.columns.values() if each.header}
        for name, headers in names.items():
            given = self.given(name)
            usable = [key(each) for each in headers if given.header or key(each) not in claimed]
            found = [place for place, header in enumerate(keys) if header in usable]
            found = [place for place in found if keys[place] == key(name)] or found
            if given.value is not None:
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
        return name in self.places or self.given(name).value is not None

    def given(self, column: str | int) -> Column:
        """What the configuration says of this column."""
        return self.options.columns.get(str(column), Column())

    @property
    def unused(self) -> dict[int, str]:
        """The headers that the schema does not know, by position."""
        others = (*self.options.rows, *(each.times for each in self.options.columns.values()))
        named, used = {key(each) for each in others if each}, self.places.values()
        headers = {n: text.strip() for n, text in enumerate(self.piece.headers) if n not in used}
        return {n: text for n, text in headers.items() if text and key(text) not in named}

    def take_unnamed_first(self, name: str) -> None:
        """Take a first column with no header as `name`, unless another column is."""
        if name not in self and not self.given(name).header and not self.piece.headers[0].strip():
            self.places[name] = 0
            self.findings.note(
                f"{self.path}: its first column has no name, and is read as the {name}. If it "
                f'only numbers the rows, add a column "{name}".'
            )

    def note_unused(self) -> None:
        """Tell the user which of the file's columns are ignored, if any are."""
        if ignored := ", ".join(map(shown, self.unused.values())):
            self.findings.note(f"{self.path}: these columns are ignored: {ignored}.")

    def require(self, *names: str, remedy: str = "") -> None:
        """Raise unless each of `names` is there: a column, or one of `age or birth_date`."""
        missing = []
        for name in names:
            if any(option in self for option in name.split(" or ")):
                continue
            header = (self.given(name).header or name).replace(" or ", '" or "')
            near = difflib.get_close_matches(header, list(self.unused.values()), 1)
            hint = f" Is it {shown(near[0])}?" if near else ""
            missing.append(f'{self.path}: there is no column "{header}".{hint} Add it{remedy}.')
        if missing:
            raise InputError("\n".join(missing))

    def needing(self, name: str, rows: Flags, remedy: str = "") -> Flags:
        """The rows that must have a cell in this column: none, with a problem, if it is absent."""
        with self.findings.collecting():
            if rows.any():
                self.require(name, remedy=remedy)
            return rows
        return np.zeros(len(self), bool)

    def reject(self, column: str | int, rows: Flags, explain: Callable[[int], str] | str) -> None:
        """Record a problem for each of `rows`."""
        place = self.places.get(column) if isinstance(column, str) else column
        header = shown(column if place is None else self.piece.headers[place].strip())
        found = np.flatnonzero(rows)
        for row in found[: self.findings.listed]:
            cause = explain if isinstance(explain, str) else explain(row)
            line = self.piece.lines[row]
            self.findings.problem(f"{self.path}, line {line}, column {header}: {cause}")
        if len(found) > self.findings.listed:
            more = len(found) - self.findings.listed
            self.findings.problem(f"{self.path}, column {header}: and {more:,} more like it.")

    def raw(self, column: str | int) -> pa.Array:
        """The column's cells; all blank if the file lacks it."""
        if isinstance(column, int):
            return self.piece.columns[column]
        given = self.given(column)
        if given.value is not None:
            return pa.repeat(given.value, len(self))
        if column not in self.places:
            return pa.nulls(len(self), pa.float64())
        raw = self.piece.columns[self.places[column]]
        if not given.values:
            return raw
        rows, theirs = _labels(raw)
        ours = {code.casefold(): cells.as_text(value) for code, value in given.values.items()}
        texts = [ours.get(cells.as_code(text).casefold(), text) for text in theirs]
        return pa.array(texts, pa.string()).take(rows)

    def cell(self, column: str | int, row: int) -> str:
        """One cell, quoted for a message."""
        return shown(self.raw(column)[row].as_py())

    def labels(self, column: str | int) -> tuple[Integers, list[str]]:
        """The distinct texts, trimmed, and which of them each row has."""
        return _labels(self.raw(column))

    def texts(self, column: str | int) -> NDArray[np.object_]:
        """Each row's text, trimmed."""
        codes, texts = self.labels(column)
        return np.array(texts, object)[codes]

    def ids(self, column: str | int) -> NDArray[np.object_]:
        """Texts by which rows are matched between files."""
        codes, texts = self.labels(column)
        return np.array([cells.as_code(text) for text in texts], object)[codes]

    def numeric(self, places: Mapping[int, str]) -> dict[int, str]:
        """Those of these columns that hold any number. The others are noted as ignored."""
        kept = {}
        for place, header in places.items():
            if not np.isnan(cells.numbers(self.raw(place), self.piece.decimal_mark)[0]).all():
                kept[place] = header
            else:
                self.findings.note(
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
        found = [options.get(text, keyed.get(key(cells.as_code(text)), -1)) for text in texts]
        values = np.array(found)[codes]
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
        """Each row's number; NaN where a cell is blank or bad. One `needed` may not be blank."""
        raw = self.raw(column)
        mark = self.options.decimal or self.piece.decimal_mark
        values, doubtful = cells.numbers(raw, mark)
        self.reject(column, doubtful, lambda row: f"{self.cell(column, row)} {IN_DOUBT}")
        self._reject_unread(column, np.isnan(values), needed, "a number")
        values = values * self._factor(column, ~np.isnan(values))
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
        header = "" if place is None or self.given(column).scale else self.piece.headers[place]
        outside = (values < lowest) | (values > highest)
        if "%" in header:
            values = self._in_percent(column, values, outside)
            outside = (values < lowest) | (values > highest)
        elif outside.any() and _is_per_thousand(header, values, highest):
            self.reject(
                column,
                outside & (np.cumsum(outside) == 1),
                f"these rates look to be per thousand. Divide them by 1,000, or set {column} = "
                "{ scale = 0.001 } under `columns`.",
            )
            return np.where(outside, np.nan, values)
        self.reject(column, outside, lambda row: explain_rate(values[row], lowest, highest))
        return np.where(outside, np.nan, values)

    def _in_percent(self, column: str | int, values: Floats, impossible: Flags) -> Floats:
        """Under a header with %, 2.5 is in percent. But 0.025 may be a cell that shows 2.5%."""
        codes, texts = self.labels(column)
        bare = np.array(["%" not in text for text in texts])[codes] & (np.abs(values) > 0)
        if (bare & impossible).any():
            self.findings.note(f"{self.path}: the column {shown(column)} is read as percentages.")
            return np.where(bare, values / 100, values)
        self.reject(
            column,
            bare & (np.cumsum(bare) == 1),
            f"the header says %, but the cell does not. Write 2.5%, or set {column} = "
            f"{{ scale = 0.01 }} under `columns`; or scale = 1 if these are decimals.",
        )
        return values

    def _factor(self, column: str | int, needed: Flags) -> Floats | float:
        given = self.given(column)
        if given.times is None:
            return given.scale or 1.0
        place = self.piece.place_of(given.times, self.path, "times")
        return (given.scale or 1.0) * self.numbers(place, needed=needed)

    def years(
        self, column: str | int, needed: Flags | bool = True, since: date | None = None
    ) -> Floats:
        """Durations like `10`, `6M` or `10Y`. Given `since`, dates too, as years after it."""
        codes, texts = self.labels(column)
        values = np.array([years_in(text) for text in texts]) * (self.given(column).scale or 1.0)
        if since is not None:
            for number, day in enumerate(self._days(column, texts)):
                values[number] = values[number] if day is None else dates.years_between(since, day)
        kind = "a number of years" + " or a date" * bool(since)
        self._reject_unread(column, np.isnan(values[codes]), needed, kind)
        return values[codes]

    def years_since(self, column: str | int, since: date, needed: Flags | bool = True) -> Floats:
        """Dates, as years after `since`."""
        codes, texts = self.labels(column)
        days = self._days(column, texts)
        values = np.array(
            [np.nan if day is None else dates.years_between(since, day) for day in days]
        )
        self._reject_unread(column, np.isnan(values[codes]), needed, "a date like 2025-12-31")
        return values[codes]

    def _days(self, column: str | int, texts: list[str]) -> list[date | None]:
        first = self.options.day_first if self.piece.day_first is None else self.piece.day_first
        if first is None and (first := dates.day_comes_first(texts)) is None:
            self.findings.problem(
                f"{self.path}, column {shown(column)}: its dates could have the day or the month "
                "first. Set input.day_first to true or false."
            )
        days = {text: dates.day(text, first is not False) for text in texts}
        serials = {text: dates.serial_day(text) for text in texts if not days[text]}
        if text := next(filter(serials.get, serials), None):
            self.findings.note(
                f"{self.path}, column {shown(column)}: numbers are read as a spreadsheet's dates, "
                f"so {text} is {serials[text]}."
            )
        return [days[text] or serials.get(text) for text in texts]

    def _reject_unread(
        self, column: str | int, unread: Flags, needed: Flags | bool, kind: str
    ) -> None:
        def explain(row: int) -> str:
            cell = self.cell(column, row)
            if "date" in kind and dates.SHORT_YEAR.fullmatch(cell.strip('" ')):
                return f"{cell} leaves the century in doubt. Give the year in full."
            return f"{cell} is not {kind}. Correct it."

        if unread.any():
            blank = cells.is_blank(self.raw(column))
            self.reject(column, blank & needed, f"it is empty. Give {kind}.")
            self.reject(column, unread & ~blank, explain)


def _labels(raw: pa.Array) -> tuple[Integers, list[str]]:
    rows, texts = cells.distinct(raw)
    return rows, cells.trimmed(texts).to_pylist()


def _is_per_thousand(header: str, values: Floats, highest: float) -> bool:
    """The header says so; or these are shares, mostly above 1, and too large for percentages."""
    given = values[values > 0]
    if "\u2030" in header or highest != 1 or len(given) < 2:
        return "\u2030" in header
    return bool(np.median(given) > 1 and 100 < given.max() <= 1000)


def explain_rate(value: float, lowest: float, highest: float) -> str:
    """Why a rate is out of range, and how to write it if it looks like a percentage."""
    if lowest <= (meant := value / 100) <= highest:
        return f"{value:g} would be a rate of {value * 100:g}%. Write {meant:g} or {value:g}%."
    return f"{value:g} is out of range. Give a decimal from {lowest:g} to {highest:g}."


def is_repeat(*columns: NDArray[np.generic]) -> Flags:
    """Which rows repeat an earlier one."""
    repeat = np.ones(len(columns[0]), bool)
    repeat[np.unique(np.column_stack(columns), axis=0, return_index=True)[1]] = False
    return repeat
