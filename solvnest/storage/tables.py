"""A user's table as named columns of checked values.

A bad cell is recorded with its file, line, column, cause and remedy, and reading goes on.
"""

from collections.abc import Callable, Mapping
from datetime import date

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from solvnest.arrays import Flags, Floats, Integers
from solvnest.storage import cells, dates
from solvnest.storage.columns import NamedColumns, Schema
from solvnest.storage.tenors import years_in
from solvnest.storage.text import key, shown
from solvnest.storage.units import UNITS, explain_rate, unit_of

__all__ = ["Schema", "Table", "explain_rate", "is_repeat"]

IN_DOUBT = (
    "could have a decimal mark or a thousands separator. Set input.decimal, or else --decimal, "
    'to "." or ",".'
)


class Table(NamedColumns):
    """Rows of a file. A column is named by the schema, or given by its position."""

    def reject(self, column: str | int, rows: Flags, explain: Callable[[int], str] | str) -> None:
        """Record one problem for all of `rows`: that of the first, with a count of the others."""
        if not len(found := np.flatnonzero(rows)):
            return
        header = shown(self.header(column) or column)
        cause = explain if isinstance(explain, str) else explain(found[0])
        lines = self.piece.lines[found]
        held = [] if isinstance(explain, str) else _labels(self.raw(column).take(found[:1000]))[1]
        kind = (str(self.path), header, getattr(explain, "__code__", cause))
        message = f"{self.path}, line {lines[0]}, column {header}: {cause}"
        self.findings.fault(kind, message, lines, filter(None, held))

    def header(self, column: str | int) -> str:
        """The user's name for a column; empty if the file lacks it."""
        place = self.places.get(column) if isinstance(column, str) else column
        return "" if place is None else self.piece.name_of(place, self.piece.header_of(place))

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

    def whole_numbers(self, column: str | int, lowest: int, highest: int) -> Integers:
        """A column of whole numbers, such as ages. Any other value stops the reading."""
        values = self.numbers(column, lowest, highest)
        self.reject(column, values % 1 > 0, "give a whole number.")
        self.findings.stop_on_problems()
        return values.astype(np.int64)

    def keep(self, rows: Flags) -> None:
        """Leave out the other rows."""
        self.piece = self.piece.take(np.flatnonzero(rows))

    def rates(
        self, column: str | int, lowest: float, highest: float, needed: Flags | bool = True
    ) -> Floats:
        """Numbers that are decimals, and so are easily typed in percent by mistake."""
        values = self.numbers(column, needed=needed)
        header = "" if self.given(column).scale else self.header(column)
        outside = (values < lowest) | (values > highest)
        if "%" in header:
            values = self._in_percent(column, values, outside)
            outside = (values < lowest) | (values > highest)
        elif outside.any() and self._asks_for_unit(column, values, lowest, highest):
            return np.where(outside, np.nan, values)
        self.reject(column, outside, lambda row: explain_rate(values[row], lowest, highest))
        return np.where(outside, np.nan, values)

    def _asks_for_unit(
        self, column: str | int, values: Floats, lowest: float, highest: float
    ) -> bool:
        """Record one problem if the whole column is in another unit, with the `scale` for it."""
        unit = unit_of(self.header(column), values, lowest, highest)
        if not unit or isinstance(column, int) or any("%" in n for n in self.labels(column)[1]):
            return False
        outside = (values < lowest) | (values > highest)
        first = values[outside][0]
        advice = self.advised(column, scale=(self.given(column).scale or 1.0) / unit)
        self.reject(
            column,
            outside,
            f"{first:g} would be a rate of {first * 100:g}%, so these rates look to be "
            f"{UNITS[unit]}. Divide them by {unit:,}, or name the file as {advice}.",
        )
        return True

    def _in_percent(self, column: str | int, values: Floats, impossible: Flags) -> Floats:
        """Under a header with %, 2.5 is in percent. But 0.025 may be a cell that shows 2.5%."""
        codes, texts = self.labels(column)
        bare = np.array(["%" not in text for text in texts])[codes] & (np.abs(values) > 0)
        if (bare & impossible).any():
            self.findings.note(f"{self.path}: the column {shown(column)} is read as percentages.")
            return np.where(bare, values / 100, values)
        remedy = "Write 2.5%"
        if isinstance(column, str):
            remedy += f", or name the file as {self.advised(column, scale=0.01)}"
            remedy += "; with scale = 1 if these are decimals"
        self.reject(column, bare, f"the header says %, but the cell does not. {remedy}.")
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


def is_repeat(*columns: NDArray[np.generic]) -> Flags:
    """Which rows repeat an earlier one."""
    repeat = np.ones(len(columns[0]), bool)
    repeat[np.unique(np.column_stack(columns), axis=0, return_index=True)[1]] = False
    return repeat
