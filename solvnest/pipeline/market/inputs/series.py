"""One figure by maturity, out of a file that may hold many days and many series.

Maturities may run down a column or across the header, alone or inside the names of a series.
"""

import re
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa

from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.esg.curve import to_whole_years
from solvnest.pipeline.market.inputs import layouts
from solvnest.pipeline.market.inputs.layouts import day_in, mostly, numbers_in
from solvnest.pipeline.market.inputs.publishers import Publisher, publisher_of
from solvnest.storage import cells
from solvnest.storage.columns import has_word
from solvnest.storage.piece import Piece
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Schema, Table, is_repeat
from solvnest.storage.tenors import families, has_unit, years_in
from solvnest.storage.text import listed, shown
from solvnest.wording import counted

MATURITY = ("tenor", "term", "maturite", "year", "years", "annee", "echeance", "key")
MATURITY_WORDS = (
    "matur*", "tenor*", "term", "expir*", "pillar", "echeance", "laufzeit", "year*", "month*",
    "mois", "days", "duree", "time", "t", "ticker", "series", "instrument",
)  # fmt: skip
IN_PERCENT = re.compile(r"%|per ?cent|pourcent|prozent", re.I)
LOWEST_PERCENT = 0.2  # a published curve that stays under this has been turned into decimals


@dataclass(frozen=True)
class Figure:
    """What is wanted of a table by maturity."""

    column: str
    schema: Schema  # of `maturity` and that column
    words: Sequence[Sequence[str]]  # of other headers that it may have, from the most telling down


@dataclass(frozen=True)
class Series:
    """The figure in long form, whatever the file's layout, with its cells still as written."""

    table: Table
    column: str
    maturities: Floats  # of each row
    name: str  # its header, or what the labels of its maturities share
    publisher: Publisher | None
    source: Table  # in the file's own layout
    across: Mapping[int, float] = field(default_factory=dict)  # the maturities of its columns


def find_series(reading: Reading, path: Path, figure: Figure, day: date) -> Series:
    """The figure's cells on the valuation date, with their maturities."""
    table = layouts.open_table(reading, path, figure.schema)
    _find_maturities(table, day)
    across = {} if figure.column in table else _series_across(table, day)
    series = _from_columns(table, figure, day, across) if across else _from_rows(table, figure, day)
    layouts.note_idle_options(table, "steps_per_year", *["compounding"] * (figure.column != "rate"))
    today = (series.maturities == 0) & (series.maturities > 0).any()
    if today.any() and not has_word(series.name, ("forward*", "fwd*")):
        reading.findings.note(f"{path}: the row of maturity 0 is left out.")
        series.table.keep(~today)
        return replace(series, maturities=series.maturities[~today])
    return series


def _is_duration(text: str) -> bool:
    return years_in(text) >= 0 and not day_in(text)


def _find_maturities(table: Table, day: date) -> None:
    """Where no header is one that we know, the first column that says or shows that it has them."""
    if "maturity" in table or table.given("maturity").header:
        return
    headers = {n: table.piece.header_of(n) for n in layouts.filled_places(table)[:20]}
    for place, header in headers.items():
        if place in table.places.values():
            continue
        named = has_word(header, MATURITY_WORDS) and np.isnan(years_in(header))
        labelled = mostly(table, place, lambda text: has_unit(text) and not day_in(text))
        if (
            labelled
            or (named and not has_unit(header) and mostly(table, place, _is_duration))
            or layouts.holds_maturity_dates(table, place, day)
        ):
            table.places["maturity"] = place
            return


def _series_across(table: Table, day: date) -> dict[str, dict[int, float]]:
    """The series whose maturities are in the header, unless they run down a column."""
    if "maturity" in table and (
        mostly(table, "maturity", _is_duration)
        or layouts.holds_maturity_dates(table, "maturity", day)
    ):
        return {}
    headers = {n: table.piece.header_of(n) for n in table.unused}
    found = families({n: header for n, header in headers.items() if not day_in(header)})
    return {name: members for name, members in found.items() if len(members) > 1}


def _choose(table: Table, figure: Figure, names: Sequence[str]) -> str:
    def preferred(name: str) -> bool:
        if publisher := publisher_of(name):
            return publisher.quote == "zero"
        return has_word(name, figure.words[0])

    return layouts.choose_series(table, names, preferred)


def _from_columns(
    table: Table, figure: Figure, day: date, across: dict[str, dict[int, float]]
) -> Series:
    """Maturities across, with a row for each day or each curve."""
    name = _choose(table, figure, list(across))
    places, years = list(across[name]), np.array(list(across[name].values()))
    labels = [table.piece.header_of(place) for place in places]
    publisher = publisher_of(name, "\n".join([*labels, table.piece.preamble]))
    table.places.pop("maturity", None)
    block = np.column_stack([numbers_in(table, place) for place in places])
    if np.isnan(block).all():
        raise InputError(f"{table.path}: it has no numbers under its maturities. Export it again.")
    table.keep((~np.isnan(block)).sum(axis=1) > 0)
    corner = table.piece.header_of(layouts.filled_places(table)[0])
    table.places |= {f"maturity {place}": place for place in places}
    layouts.keep_one_row(table, day)
    if len(across) == 1:
        table.note_unused()
    if not any(map(has_unit, labels)):
        years = years / layouts.unit_in(corner)
    years = years / (publisher.labels_in_a_year if publisher else 1)
    years = np.round(years * (table.given("maturity").scale or 1.0), 9)
    texts = [table.texts(place)[0] for place in places]
    filled = ~cells.is_blank(pa.array(texts)) & (np.array(texts) != ".")
    if blank := [label for label, is_filled in zip(labels, filled, strict=True) if not is_filled]:
        table.findings.note(f"{table.path}: it has no quote at {listed(blank)} on that row.")
    in_percent = IN_PERCENT.search(f"{table.piece.preamble} {name} {corner}")
    header = (figure.column if name == "*" else name) + " %" * bool(in_percent and not publisher)
    lines = np.full(len(places), table.piece.lines[0])
    rows = Piece(["maturity", header], [pa.array(labels), pa.array(texts)], lines, None)
    long = copy(table)
    long.piece = replace(rows, decimal_mark=table.piece.decimal_mark, preamble=table.piece.preamble)
    long.places = {"maturity": 0, figure.column: 1}
    long.options = replace(table.options, rows={})
    long.keep(filled)
    by_place = dict(zip(places, years, strict=True))
    series = Series(long, figure.column, years[filled], name, publisher, table, by_place)
    _settle_unit(series, block)
    return series


def _from_rows(table: Table, figure: Figure, day: date) -> Series:
    """Maturities down a column, and one of the other columns."""
    table.take_unnamed_first("maturity")
    table.require("maturity")
    header = table.header("maturity")
    if not table.given("maturity").header and (years_in(header) > 0 or day_in(header)):
        raise InputError(
            f"{table.path}: it starts with a quote, at {shown(header)}. Put a header over its "
            f"rows, such as: maturity, {figure.column}."
        )
    _choose_day_across(table, figure.column, day)
    foreign = layouts.OF_OTHERS if figure.column == "rate" else layouts.OF_RATES
    layouts.choose_column(table, figure.column, figure.words, foreign)
    table.require(figure.column)
    source, name = copy(table), table.header(figure.column)
    members = _series_down(table, figure)
    layouts.note_idle_options(table, *["series"] * (not members))
    if members:
        name = members[0]
        table.keep(np.isin(table.texts("maturity"), list(members[1])))
    block = numbers_in(table, figure.column)
    layouts.keep_one_day(table, day, "maturity")
    if members:
        years = np.array([members[1][label] for label in table.texts("maturity")])
    else:
        years = layouts.years_of(table, "maturity", day)
        if mostly(table, "maturity", day_in):
            years = to_whole_years(years)
            table.findings.note(
                f"{table.path}: maturities are counted from {day}. One within days of an "
                "anniversary is taken as whole years."
            )
    publisher = publisher_of(name, table.piece.preamble) if members else None
    series = Series(table, figure.column, years, name, publisher, source)
    _settle_unit(series, block)
    return series


def _choose_day_across(table: Table, column: str, day: date) -> None:
    """Where each column is a day, take the valuation date's."""
    days = {place: header for place, header in table.unused.items() if day_in(header)}
    if column in table or table.given(column).header or len(days) < 2:
        return
    read = layouts.days_in(table, list(days.values()))
    place = list(days)[layouts.nearest_day(read, day)]
    if day not in read:
        raise InputError(
            f"{table.path}: it has no column of the valuation date, {day}. To take {days[place]}, "
            f"name the file as {table.advised(column, header=days[place])}."
        )
    table.places |= {f"day {other}": other for other in days if other != place} | {column: place}
    table.findings.note(f"{table.path}: of its {counted(len(days), 'day')}, {day} is read.")


def _series_down(table: Table, figure: Figure) -> tuple[str, dict[str, float]] | None:
    """Where maturities are inside the names of series: the chosen one, and its labels' years."""
    labels = table.labels("maturity")[1]
    years = np.array([years_in(label) for label in labels])
    is_plain = 2 * np.isnan(years).sum() < len(labels) or mostly(table, "maturity", day_in)
    keys_collide = "/" in labels[0] and is_repeat(years).any() and not day_in(labels[0])
    if is_plain and not keys_collide:
        return None
    found = families(dict(enumerate(labels)))
    if not (found := {name: members for name, members in found.items() if name != "*"}):
        return None
    name = _choose(table, figure, list(found))
    if len(found) == 1 and (others := [n for n in range(len(labels)) if n not in found[name]]):
        table.findings.note(
            f"{table.path}: the rows of {listed(labels[n] for n in others)} are not of the series "
            f"{shown(name)}, and are left out."
        )
    return name, {labels[n]: each for n, each in found[name].items()}


def _settle_unit(series: Series, block: Floats) -> None:
    """Take a publisher's percentages as such. `block` has the series' numbers on every day."""
    table, column, publisher = series.table, series.column, series.publisher
    if table.given(column).scale or "%" in table.header(column):
        return
    largest = np.nanmax(np.abs(block), initial=0.0)
    if publisher and publisher.in_percent and largest > LOWEST_PERCENT:
        if not any("%" in text for text in table.labels(column)[1]):
            scaled = replace(table.given(column), scale=0.01)
            table.options = table.options.with_column(column, scaled)
    elif np.nanmax(np.abs(numbers_in(table, column)), initial=0.0) < 0.45 and largest > 1.2:
        raise InputError(
            f"{table.path}: its other rows go up to {largest:g}, so these look to be in percent. "
            f"Name the file as {table.advised(column, scale=0.01)}; with scale = 1 if they are not."
        )
