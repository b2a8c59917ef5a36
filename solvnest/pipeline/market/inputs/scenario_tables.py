"""One output of another generator, from a table that is long, wide, or has a column for each.

Times and tenors go by their labels.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.pipeline.market.inputs import layouts
from solvnest.storage import dates
from solvnest.storage.columns import has_word
from solvnest.storage.tables import Table
from solvnest.storage.tenors import families, has_unit
from solvnest.storage.text import listed, printable

SECTION = "esg.imported"
SCHEMA = {
    "path": ("scenario", "simulation", "sim", "simid", "trial", "trajectoire"),
    "year": ("projyr", "time", "annee", "step", "t"),
    "tenor": ("maturity", "maturite", "term"),
    "value": (),
}
PATH_WORDS = ("scen*", "sim", "simul*", "trial*", "path*", "iter*", "run", "trajectoire*")
TIME_WORDS = (
    "time", "timestep*", "step*", "month*", "quarter*", "period*", "date", "year*", "mois",
    "trimestre", "pas",
)  # fmt: skip
INCOME = ("div", "dividend*", "income", "rent*", "loyer*", "yield")
PROPERTY = ("propert*", "real estate", "immo*", "building*")
EQUITY = ("equit*", "eq", "stock*", "share*", "action*")
CURVES = ("zc*", "tzc", "zero*", "spot*", "courbe*")
# By output: the words of which its header has one, those of which it also has one, and none.
HEADERS = {
    "deflator": (("deflat*", "discount*", "df", "coef actu", "cash*", "numeraire"), (), ("real",)),
    "zero_coupon": (
        CURVES, (), ("real", "infl*", "corp*", "credit", "aaa", "aa", "a", "bbb", "bb", "b", "ccc"),
    ),
    "equity": (EQUITY, (), (*PROPERTY, *INCOME, "vol*")),
    "property": (PROPERTY, (), (*INCOME, "vol*")),
    "equity_income": (INCOME, (*EQUITY, "div*"), (*PROPERTY, *CURVES)),
    "property_income": (INCOME, (*PROPERTY, "rent*", "loyer*"), ()),
    "price_index": (("infl*", "cpi", "hicp", "rpi"), (), CURVES),
}  # fmt: skip
GOVERNMENTS = ("gov*", "sovereign*", "souv*", "etat")
CREDIT_HEADERS = {
    "credit_governments": (("spread*", "credit"), GOVERNMENTS, ()),
    "credit_companies": (("spread*", "credit"), (), GOVERNMENTS),
}


@dataclass(frozen=True)
class Output:
    """One output's values on every path."""

    table: Table
    rows: pd.DataFrame  # `path`, `year`, `tenor` and `value`. A year may be a fraction
    times: Floats  # the table's distinct ones, rising
    is_numbered: bool  # its steps are 1, 2, ..., and neither it nor its options give their unit
    columns: Mapping[str | int, float]  # of its values, with the year or tenor of any label
    section: str = SECTION  # of the settings that name it
    reread: Callable[[str], Table] | None = None  # with a path's rows, if `table` has only a few

    @property
    def path(self) -> Path:
        """Its file."""
        return self.table.path

    @property
    def last(self) -> float:
        """The table's last time."""
        return float(self.times[-1])


@dataclass(frozen=True)
class Clock:
    """How a table's times are counted."""

    day: date  # of time 0
    steps_per_year: int | None = None  # of a table whose steps are numbered
    step: int | None = None  # of a file that holds one step, and has it in its name
    section: str = SECTION  # of the settings that say so


@dataclass(frozen=True)
class Layout:
    """Where a table has its times, tenors and values."""

    is_curve: bool
    has_time: bool  # down its rows, or in its name; otherwise across its columns
    has_tenors_across: bool
    columns: Mapping[str | int, float]  # of its values, with the year or tenor of any label

    def times(self, table: Table, clock: Clock) -> tuple[Floats, bool]:
        """The years of the rows or of the columns, and whether they are merely numbered."""
        return _times(table, clock, None if self.has_time else self.columns)

    def tenors_of_rows(self, table: Table) -> Floats:
        """Each row's tenor as it is given, or 0 if it has none."""
        return table.years("tenor") if self.is_curve and "tenor" in table else np.zeros(len(table))

    def tenors(self, table: Table, of_rows: Floats) -> Floats:
        """The tenors of the columns if they have any, or else of these rows."""
        if not self.has_tenors_across:
            return _to_months(of_rows)
        labels = np.array(list(self.columns.values()))
        return _to_months(labels * (table.given("tenor").scale or 1.0))

    def values(self, table: Table) -> Floats:
        """By `[column, row]`."""
        values = np.array([table.numbers(column) for column in self.columns])
        if not np.isnan(list(self.columns.values())).all():
            values *= table.given("value").scale or 1.0
        return values

    def rows(
        self, paths: NDArray[np.generic], years: Floats, tenors: Floats, values: Floats
    ) -> pd.DataFrame:
        """An `Output`'s rows, from arrays by `[column, row]`. Curves keep whole years alone."""
        parts = {"path": paths, "year": years, "tenor": tenors, "value": values}
        kept = np.broadcast_to((years % 1 == 0) | (not self.is_curve), values.shape)
        chosen = {name: np.broadcast_to(each, kept.shape)[kept] for name, each in parts.items()}
        return pd.DataFrame(chosen, copy=False)


def is_named(header: str, output: str) -> bool:
    """Whether a header's words are those of this output, a key of `[esg.imported]`."""
    wanted, also, unwanted = (HEADERS | CREDIT_HEADERS)[output.replace("_2", "")]
    header = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)  # as in NominalZCBP
    fits = has_word(header, wanted) and (not also or has_word(header, also))
    return fits and not has_word(header, unwanted)


def columns_named(headers: Mapping[int, str], output: str) -> list[int]:
    """The columns whose headers name an output. A deflator outranks a cash account."""
    named = [place for place, header in headers.items() if is_named(header, output)]
    return [place for place in named if has_word(headers[place], ("deflat*",))] or named


def read_output(table: Table, output: str, clock: Clock) -> Output:
    """The rows of one output, from a table that is in memory."""
    layout = find_layout(table, output, clock)
    times, is_numbered = layout.times(table, clock)
    tenors, values = layout.tenors_of_rows(table), layout.values(table)
    table.findings.stop_on_problems()
    tenors = layout.tenors(table, tenors)
    rows = layout.rows(
        table.ids("path") if "path" in table else np.arange(1, len(table) + 1).astype(str),
        times if layout.has_time else times[:, None],
        tenors[:, None] if layout.has_tenors_across else tenors,
        values,
    )
    return Output(table, rows, np.unique(times), is_numbered, layout.columns)


def find_layout(table: Table, output: str, clock: Clock) -> Layout:
    """How the table holds this output. The columns that it finds are left in `table.places`."""
    is_curve, across = output == "zero_coupon", _labelled_columns(table)
    find_path_and_time(table, wants_time=(is_curve and clock.step is None) or "*" not in across)
    has_time = "year" in table or (is_curve and clock.step is not None)
    if has_time and ("tenor" in table or not is_curve):
        table.require("path")
        columns: dict[str | int, float] = {_value_column(table, output, clock.section): np.nan}
    elif has_time or "tenor" in table or not is_curve:
        columns = _columns_across(table, output, "tenor" if has_time else "year", clock.day)
    else:
        table.require("year", remedy=", or put {year} in the name of one file per year")
    labels = np.array(list(columns.values()))
    idle = ["compounding"] * (not is_curve) + ["series"] * bool(np.isnan(labels).all())
    layouts.note_idle_options(table, *idle)
    return Layout(is_curve, has_time, has_time and is_curve and "tenor" not in table, columns)


def find_path_and_time(table: Table, wants_time: bool = True) -> None:
    """Take the columns whose headers have the words of a path or a time, where none is known."""
    for name in ("path", "year")[: 1 + wants_time]:
        for place in _candidates(table, name):
            is_number = not np.isnan(layouts.numbers_in(table, place)).all()
            varies = len(table.labels(place)[1]) > 1
            if varies and (is_number or (wants_time and place < 3)):
                table.places[name] = place
                break


def has_constant_key(table: Table) -> bool:
    """Whether a column that may be the path or the time has one value, in these rows."""
    places = (place for name in ("path", "year") for place in _candidates(table, name))
    return any(len(table.labels(place)[1]) == 1 for place in places)


def _candidates(table: Table, name: str) -> Iterator[int]:
    if name in table or table.given(name).header:
        return
    for place, header in list(table.unused.items())[:20]:
        is_fit = has_word(header, PATH_WORDS if name == "path" else TIME_WORDS)
        if is_fit and not any(map(str.isdigit, header)):
            yield place


def _labelled_columns(table: Table) -> dict[str, dict[int, float]]:
    return families({n: text for n, text in table.unused.items() if not dates.day(text, True)})


def _value_column(table: Table, output: str, section: str) -> str | int:
    """The one column that is left, or the one whose header names the output."""
    if "value" not in table and not table.given("value").header:
        others = table.unused
        if len(others) > 1:
            in_series = {n for members in _labelled_columns(table).values() for n in members}
            others = {n: text for n, text in others.items() if n not in in_series} or others
            named = columns_named(table.unused, output)
            if len(named) != 1:
                raise table.in_doubt("value", named or list(others))
            others = {named[0]: table.unused[named[0]]}
            table.findings.note(
                f"{table.path}: the column {printable(others[named[0]], 120)} is read as "
                f"{section}.{output}."
            )
        if others:
            table.places["value"] = next(iter(others))
    table.require("value")
    return "value"


def _columns_across(table: Table, output: str, axis: str, day: date) -> dict[str | int, float]:
    """The columns of values, each with the year or tenor of its label."""
    numeric = table.numeric(table.unused)
    first = table.options.day_first
    first = dates.day_comes_first(list(numeric.values())) if first is None else first
    days = {place: dates.day(header, first is not False) for place, header in numeric.items()}
    if axis == "year" and days and all(days.values()):
        return {place: dates.years_between(day, each) for place, each in days.items() if each}
    if not (found := families(numeric)):
        raise InputError(
            f'{table.path}: give a column "{axis}", or label every column of values with its '
            f"{axis}."
        )
    if "*" in found and table.options.series is None:
        name = "*"
    else:
        name = layouts.choose_series(table, list(found), lambda name: is_named(name, output))
    others = [n for n in numeric if not any(n in members for members in found.values())]
    if strays := [numeric[n] for n in others if not any(is_named(numeric[n], o) for o in HEADERS)]:
        say = table.findings.warn if name == "*" else table.findings.note
        say(f"{table.path}: {listed(strays)} give no {axis}, and are no part of the {output}.")
    return dict(found[name].items())


def _times(
    table: Table, clock: Clock, across: Mapping[str | int, float] | None
) -> tuple[Floats, bool]:
    """The years of the rows, or of the columns `across`; and whether they are merely numbered."""
    scale, header = table.given("year").scale, table.header("year")
    if across is not None:
        labels = [table.piece.header_of(int(place)) for place in across]
        times = np.array(list(across.values())) * (scale or 1.0)
        header = labels[0]
    elif "year" in table:
        labels = table.labels("year")[1]
        is_dated = layouts.mostly(table, "year", layouts.day_in)
        times = table.years("year", since=clock.day if is_dated else None)
    else:
        labels, times = [], np.full(len(table), float(clock.step or 0))
    table.findings.stop_on_problems()
    if (times % 1 == 0).all() and times.min() - clock.day.year in (0, 1):
        table.findings.note(f"{table.path}: its years are counted from {clock.day.year}.")
        return times - clock.day.year, False
    has_units = any(has_unit(label) or layouts.day_in(label) for label in labels)
    is_bare = not (scale or has_units) and bool((times % 1 == 0).all())
    own = table.options.steps_per_year
    if not is_bare:
        if own:
            table.findings.note(
                f"{table.path}: its times have a unit, so `steps_per_year` went unused."
            )
        return _to_months(times), False
    if own or layouts.unit_in(header) > 1:
        return _to_months(times / (own or layouts.unit_in(header))), False
    return _to_months(times / (clock.steps_per_year or 1)), True


def _to_months(years: Floats) -> Floats:
    """Years, with those that are whole months but for rounding or a day count made exactly so."""
    months = np.round(12 * years)
    gaps = np.abs(12 * years - months)
    is_monthly = (gaps < 0.11).all() and len(np.unique(months)) == len(np.unique(years))
    return np.where(is_monthly | (gaps < 1e-3), months / 12, years)
