"""Swaption and cap quotes from a file: as a grid, in long form, or with a row for each day."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.esg.curve import to_whole_years
from solvnest.pipeline.market.inputs import layouts
from solvnest.storage import cells
from solvnest.storage.advice import named_with
from solvnest.storage.columns import has_word
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table, is_repeat
from solvnest.storage.tenors import durations, expiry_and_tenor, has_unit, years_in
from solvnest.storage.text import key, shown
from solvnest.wording import counted

QUOTE = (
    "volatility", "vol", "normal_vol", "shifted_black_vol", "black_vol", "price", "price_bp",
    "value", "volatilite", "prix",
)  # fmt: skip
SHARED = {"quote": QUOTE, "strike": (), "weight": ("poids",)}
SWAPTIONS = {"expiry": ("option", "maturity", "maturite", "echeance"), "tenor": ("swap",)} | SHARED
CAPS = {"expiry": ("maturity", "maturite", "tenor")} | SHARED
EXPIRY_WORDS = ("expir*", "option*", "matur*", "echeance", "exercise")
TENOR_WORDS = ("tenor*", "swap*", "underlying", "tail", "length", "term")
QUOTE_WORDS = (("mid",), ("vol*", "nvol", "quote*", "premium*", "price*", "last", "weight*"))
SUSPECTS = ("shift", "spread", "offset", "moneyness", "displacement")
AT_THE_MONEY = re.compile(r"atm\w{0,4}|atthemoney")
TENORS_DOWN = re.compile(r"(swap|tenor|underlying)[\w ]*\\ *(expir|option|matur)", re.I)
STRIKES, LARGEST = (-0.05, 0.2), 1e18


@dataclass(frozen=True)
class Grid:
    """Swaption or cap quotes, one entry each. A cap's expiry is its maturity; it has no tenor."""

    expiry: Floats
    tenor: Floats
    strike: Floats  # NaN at the money
    value: Floats
    weight: Floats
    line: Floats  # in the file
    place: Floats  # of its column

    def __getitem__(self, rows: object) -> "Grid":
        return Grid(*(column[rows] for column in vars(self).values()))

    def terms(self) -> Iterator[tuple[float, float]]:
        """Each quote's expiry and tenor, in years."""
        return zip(self.expiry, self.tenor, strict=True)


def open_quotes(reading: Reading, path: Path, kind: str) -> Table:
    """The table of quotes of this `kind`: "swaption" or "cap"."""
    return reading.table(path, SWAPTIONS if kind == "swaption" else CAPS)


def read_grid(table: Table, kind: str, day: date, of_weights: bool = False) -> Grid:
    """The valuation date's quotes, in the file's own unit and without its blank cells."""
    path, findings = table.path, table.findings
    layouts.note_idle_options(table, "series", "compounding", "steps_per_year")
    column = "weight" if of_weights and "weight" in table and "quote" not in table else "quote"
    if kind == "swaption" and (pairs := _pairs_across(table)):
        grid = _from_one_row(table, pairs, day)
    elif _is_long(table, kind, column):
        grid = _from_rows(table, kind, column, day)
    else:
        grid = _from_matrix(table, kind, day)
    findings.stop_on_problems()
    if blank := int(np.isnan(grid.value).sum()):
        blanks = counted(blank, "cell is blank, and counts", "cells are blank, and count")
        findings.note(f"{path}: {blanks} as no quote.")
    grid = grid[~np.isnan(grid.value)]
    if not len(grid.value):
        raise InputError(f"{path}: it holds no quote. Export it again.")
    whole = replace(grid, expiry=to_whole_years(grid.expiry), tenor=to_whole_years(grid.tenor))
    if moved := int(((whole.expiry != grid.expiry) | (whole.tenor != grid.tenor)).sum()):
        near = counted(moved, "quote is", "quotes are")
        findings.note(f"{path}: {near} within days of whole years, and taken as such.")
    twice = whole.expiry[is_repeat(whole.expiry, whole.tenor, np.nan_to_num(grid.strike, nan=9))]
    if len(twice):
        raise InputError(f"{path}: a quote at year {twice[0]:g} is given twice. Keep one.")
    return whole


def _is_pair(text: str) -> bool:
    return not np.isnan(expiry_and_tenor(text)[0]) and np.isnan(years_in(text.replace("/", "x")))


def _pairs_across(table: Table) -> dict[int, tuple[float, float]]:
    """The expiry and tenor of each column, if headers such as `1Yx5Y` give both."""
    pairs = {n: expiry_and_tenor(text) for n, text in table.unused.items() if _is_pair(text)}
    return pairs if 2 * len(pairs) >= len(table.unused) and len(pairs) > 1 else {}


def _is_long(table: Table, kind: str, column: str) -> bool:
    """Whether each row is one quote: so it is, unless headers give tenors or strikes."""
    if column in table or table.given(column).header:
        return True
    headers = table.unused.values()
    if kind == "cap":
        return all(np.isnan(cells.number(header)) for header in headers)
    return all(np.isnan(years_in(header)) for header in headers)


def _from_one_row(table: Table, pairs: dict[int, tuple[float, float]], day: date) -> Grid:
    filled = [~cells.is_blank(table.raw(place)) for place in pairs]
    table.keep(np.sum(filled, axis=0) > 0)
    table.places |= {f"quotes {place}": place for place in pairs}
    layouts.keep_one_row(table, day)
    table.note_unused(SUSPECTS)
    parts = [_column(table, place, *pair, np.nan) for place, pair in pairs.items()]
    return Grid(*np.concatenate(parts, axis=1))


def _take_by_words(table: Table, name: str, wanted: tuple[str, ...]) -> None:
    """Take the one unused column whose header has such a word, if none is known as `name`."""
    found = [place for place, header in table.unused.items() if has_word(header, wanted)]
    found = [place for place in found if not has_word(table.unused[place], QUOTE_WORDS[1])]
    if name not in table and not table.given(name).header and len(found) == 1:
        table.places[name] = found[0]


def _from_rows(table: Table, kind: str, column: str, day: date) -> Grid:
    axes = ["expiry", "tenor"] if kind == "swaption" else ["expiry"]
    labelled = [n for n in layouts.filled_places(table)[:20] if layouts.mostly(table, n, _is_pair)]
    if paired := bool(kind == "swaption" and labelled and not all(n in table for n in axes)):
        table.places |= dict.fromkeys(axes, labelled[0])
    _take_by_words(table, "expiry", EXPIRY_WORDS)
    if kind == "swaption":
        _take_by_words(table, "tenor", TENOR_WORDS)
    table.take_unnamed_first("expiry")
    table.require(*axes)
    layouts.choose_column(table, column, QUOTE_WORDS, layouts.OF_RATES)
    table.require(column)
    layouts.keep_one_day(table, day, *axes, *["strike"] * ("strike" in table))
    if paired:
        expiry, tenor = np.array([expiry_and_tenor(text) for text in table.texts("expiry")]).T
        table.reject("expiry", np.isnan(expiry), "give an expiry and a tenor, such as 1Yx5Y.")
    else:
        expiry = layouts.years_of(table, "expiry", day)
        tenor = _tenors(table, expiry, day) if kind == "swaption" else np.ones(len(table))
    strike = _strikes(table)
    parts = _column(table, column, expiry, tenor, strike)
    quoted = np.where(np.isnan(parts[3]), np.nan, expiry)
    layouts.reject_repeats(table, "expiry", "quote", quoted, tenor, np.nan_to_num(strike, nan=9))
    table.note_unused(SUSPECTS)
    weight = np.nan_to_num(table.numbers("weight", 0.0, needed=False), nan=1.0)
    return replace(Grid(*parts), weight=weight)


def _tenors(table: Table, expiry: Floats, day: date) -> Floats:
    """A date is the swap's end."""
    years = layouts.years_of(table, "tenor", day)
    return years - expiry if layouts.mostly(table, "tenor", layouts.day_in) else years


def _strikes(table: Table) -> Floats:
    """Each row's strike; NaN where it is blank or says ATM."""
    labels = {text: "" for text in table.labels("strike")[1] if AT_THE_MONEY.fullmatch(key(text))}
    if labels and table.given("strike").value is None:
        given = replace(table.given("strike"), values=labels | dict(table.given("strike").values))
        table.options = table.options.with_column("strike", given)
    return table.rates("strike", *STRIKES, needed=False)


def _column(
    table: Table, column: str | int, expiry: Floats | float, tenor: Floats | float,
    strike: Floats | float,
) -> Floats:  # fmt: skip
    """The fields of `Grid`, by `[field, row]`, for one column of quotes."""
    values, place = table.numbers(column, 0.0, needed=False), column
    table.reject(column, values > LARGEST, "it is too large for a quote or a weight. Correct it.")
    if isinstance(column, int):
        values = values * (table.given("quote").scale or table.given("weight").scale or 1.0)
    else:
        place = table.places.get(column, 0)
    return np.array(np.broadcast_arrays(expiry, tenor, strike, values, 1, table.piece.lines, place))


def _from_matrix(table: Table, kind: str, day: date) -> Grid:
    """Expiries down the first column. Along the top, each label gives a tenor or a strike."""
    used = layouts.filled_places(table)
    if "expiry" not in table:
        table.places["expiry"] = _first_of_maturities(table, used, day)
    first = table.places["expiry"]
    table.places = {"expiry": first}
    layouts.keep_one_day(table, day, "expiry")
    down = layouts.years_of(table, "expiry", day)
    chosen = {n for name in table.options.rows for n in table.piece.places_of(name)}
    chosen |= {n for name in table.options.ignore for n in table.piece.places_of(name)}
    labels = {
        n: table.piece.headers[n].strip()
        for n in used
        if n not in table.places.values() and n not in chosen
    }
    across = _tenors_across(table, labels) if kind == "swaption" else _strikes_across(table, labels)
    table.places |= {f"quotes {place}": place for place in across}
    if not across:
        raise InputError(f"{table.path}: it has one column only. Give expiries by tenors.")
    layouts.reject_repeats(table, "expiry", "expiry", down)
    if kind == "cap":
        parts = [_column(table, place, down, 1.0, strike) for place, strike in across.items()]
    elif _has_tenors_down(table, down, np.array(list(across.values()))):
        parts = [_column(table, place, expiry, down, np.nan) for place, expiry in across.items()]
    else:
        parts = [_column(table, place, down, tenor, np.nan) for place, tenor in across.items()]
    return Grid(*np.concatenate(parts, axis=1))


def _first_of_maturities(table: Table, used: list[int], day: date) -> int:
    """The first column, unless it holds something else, such as the day, and a later one does."""

    def holds_them(place: int) -> bool:
        if layouts.mostly(table, place, layouts.day_in):
            return layouts.holds_maturity_dates(table, place, day)
        return layouts.mostly(table, place, lambda text: years_in(text) >= 0)

    found = [n for n in used[:4] if not years_in(table.piece.headers[n]) >= 0 and holds_them(n)]
    labelled = [place for place in found if layouts.mostly(table, place, has_unit)]
    return (labelled or found or used)[0]


def _refuse_header(table: Table, place: int, label: str, wanted: str) -> None:
    if table.numeric({place: label}):
        ignore = [*table.options.ignore, table.piece.name_of(place)]
        raise InputError(
            f"{table.path}: the header {shown(label)} is not {wanted}. Correct it, or leave its "
            f"column out, as in {named_with(table.path, ignore=ignore)}. A table in long form "
            "needs a column named quote."
        )


def _tenors_across(table: Table, labels: dict[int, str]) -> dict[int, float]:
    years = durations(list(labels.values())) * (table.given("tenor").scale or 1.0)
    across = dict(zip(labels, np.round(years, 9), strict=True))
    for place in [place for place, tenor in across.items() if np.isnan(tenor)]:
        _refuse_header(table, place, labels[place], "a tenor such as 10Y")
        del across[place]
    return across


def _strikes_across(table: Table, labels: dict[int, str]) -> dict[int, float]:
    """By column: its strike, or NaN at the money."""
    scale = table.given("strike").scale
    strikes = {place: cells.number(label) * (scale or 1.0) for place, label in labels.items()}
    bare = [place for place in strikes if "%" not in labels[place] and not np.isnan(strikes[place])]
    if not scale and 2 * sum(0.2 < abs(strikes[place]) <= 20 for place in bare) > len(bare):
        strikes |= {place: strikes[place] / 100 for place in bare}
        table.findings.note(f"{table.path}: the strikes in its header are read as percentages.")
    for place, label in labels.items():
        if AT_THE_MONEY.fullmatch(key(label)) and not has_word(label, ("strike", "stk", "rate")):
            continue
        if has_word(label, ("strike", "stk")) and np.isnan(strikes[place]):
            table.findings.note(
                f"{table.path}: the column {shown(label)} is ignored, as the curve gives the "
                "strike at the money."
            )
        elif abs(strikes[place]) <= STRIKES[1]:
            continue
        else:
            _refuse_header(table, place, label, "a strike such as 0.02 or 2%")
        del strikes[place]
    return strikes


def _has_tenors_down(table: Table, down: Floats, across: Floats) -> bool:
    """Vendors put expiries down, whatever they write in the corner. So it takes more to tell."""
    corner = table.header("expiry")
    named = table.given("tenor").header
    if named and table.places["expiry"] in table.piece.places_of(named):
        return True
    if table.given("expiry").header:
        return False
    only_tenor = has_word(corner, TENOR_WORDS) and not has_word(corner, EXPIRY_WORDS)
    if TENORS_DOWN.search(corner) or (only_tenor and across.min() < 1 <= down.min()):
        say = table.findings.note if TENORS_DOWN.search(corner) else table.findings.warn
        say(
            f"{table.path}: tenors are read down, and expiries across. If it is the other way "
            f"round, name the file as {table.advised('expiry', header=corner)}."
        )
        return True
    if (only_tenor and down.min() >= 1) or across.min() < 1 <= down.min():
        table.findings.warn(
            f"{table.path}: expiries are read down, and tenors across. If it is the other way "
            f"round, name the file as {table.advised('tenor', header=corner or 'column 1')}; if "
            f"not, as {table.advised('expiry', header=corner or 'column 1')}."
        )
    return False
