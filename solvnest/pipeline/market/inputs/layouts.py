"""What market files of any kind share: a day among many, a series among several, and repeats."""

import re
from calendar import monthrange
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from solvnest.arrays import Flags, Floats, Integers
from solvnest.errors import InputError
from solvnest.pipeline.market.inputs.publishers import SPOT_SHEET
from solvnest.storage import cells, dates
from solvnest.storage.advice import named_with
from solvnest.storage.columns import has_word
from solvnest.storage.findings import lines_named
from solvnest.storage.reading import Reading
from solvnest.storage.source import options_of, with_options
from solvnest.storage.tables import Schema, Table
from solvnest.storage.tenors import durations, unit_named, years_in
from solvnest.storage.text import key, listed, printable, shown, words
from solvnest.storage.worksheets import SheetsInDoubtError

SAMPLE = 200  # distinct cells, from which a column's kind is judged
MONTH = re.compile(r"((?:19|20)\d\d)[-/M](0[1-9]|1[0-2])")
FIRST_SERIAL = date(1960, 1, 1)  # a smaller number is no spreadsheet's date, but days or an amount
CENTRAL = ("atm", "mid", "base", "central", "0", "100", "100%", "1.0", "no_va")
LANDMARKS = (
    "date", "dates", "as of", "observation date", "time period", "maturity date", "months",
    "discount", "discount factor", "forward", "mid",
)  # fmt: skip
OF_RATES = ("rate", "rates", "taux", "spot", "yield*", "discount*", "forward*")
OF_OTHERS = ("vol", "vols", "volat*", "quote", "weight*", "strike", "spread*", "qx", "coupon*")
OF_THE_INSTRUMENT = ("matur*", "expir*", "end", "start", "pay*", "settle*", "pillar", "echeance")


def open_table(reading: Reading, path: Path, schema: Schema) -> Table:
    """The table in a file. If no header is the schema's, other usual ones find the header's row."""
    table = _of_spot_sheet(reading, path, schema)
    if not table.places and not {*map(key, table.piece.headers)} & {*map(key, LANDMARKS)}:
        table = _of_spot_sheet(reading, path, {**schema, "landmark": LANDMARKS})
        table.places.pop("landmark", None)
        table.names = {name: table.names[name] for name in schema}
    return table


def _of_spot_sheet(reading: Reading, path: Path, schema: Schema) -> Table:
    """Of a central bank's sheets, the table is the one with the whole spot curve."""
    try:
        return reading.table(path, schema, ("landmark",))
    except SheetsInDoubtError as error:
        if len(spot := list(filter(SPOT_SHEET.fullmatch, error.sheets))) != 1:
            raise
    reading.findings.note(f"{path}: of its sheets, {shown(spot[0])} is read.")
    member = options_of(path).sheet  # of a zip, since the sheet was in doubt
    sheet = f"{member}/{spot[0]}" if member else spot[0]
    return reading.table(
        with_options(path, replace(options_of(path), sheet=sheet)), schema, ("landmark",)
    )


def note_idle_options(table: Table, *names: str) -> None:
    """Say which of these options the file was given, as its layout has no use for them."""
    if given := [f"`{name}`" for name in names if getattr(table.options, name) is not None]:
        table.findings.note(f"{table.path}: for such a table, {' and '.join(given)} went unused.")


def filled_places(table: Table) -> list[int]:
    """The columns that have a header or a cell."""
    headers = enumerate(table.piece.headers)
    return [n for n, header in headers if header.strip() or not cells.is_blank(table.raw(n)).all()]


def numbers_in(table: Table, column: str | int) -> Floats:
    """A column's numbers as written, with no complaint about the cells that are none."""
    return cells.numbers(table.raw(column), table.options.decimal or table.piece.decimal_mark)[0]


def day_in(text: str, day_first: bool = True) -> date | None:
    """The day of a quote. Where `day_first` gives no date, the other order is tried."""
    serial, text = dates.serial_day(text), _in_full(text)
    found = dates.day(text, day_first) or dates.day(text, not day_first)
    return found or (serial if serial and serial >= FIRST_SERIAL else None)


def _in_full(text: str) -> str:
    """A history's short dates: `31 Dec 25` is of 1970 to 2069, and `2025-12` is the month's end."""
    if dates.SHORT_YEAR.fullmatch(text):
        return f"{text[:-2]}{19 if text[-2:] >= '70' else 20}{text[-2:]}"
    if found := MONTH.fullmatch(text):
        return f"{found[1]}-{found[2]}-{monthrange(int(found[1]), int(found[2]))[1]}"
    return text


def days_in(table: Table, texts: Sequence[str]) -> list[date]:
    """The days of quotes. It is an error if they leave the order of day and month in doubt."""
    first = table.options.day_first
    if first is None and (first := dates.day_comes_first([*map(_in_full, texts)])) is None:
        raise InputError(
            f"{table.path}: its dates, such as {shown(texts[0])}, could have the day or the month "
            f"first. Name the file as {named_with(table.path, day_first=True)}, or with false."
        )
    return [day_in(text, first) or date.max for text in texts]


def nearest_day(days: Sequence[date], day: date) -> int:
    """The place of this day; else of the last before it; else of the first after it."""
    return min(range(len(days)), key=lambda place: (days[place] > day, abs(days[place] - day)))


def mostly(table: Table, column: str | int, fits: Callable[[str], object]) -> bool:
    """Whether at least half of a column's distinct cells, blank ones apart, are of this kind."""
    texts = [text for text in table.labels(column)[1] if text][:SAMPLE]
    return bool(texts) and 2 * sum(bool(fits(text)) for text in texts) >= len(texts)


def holds_maturity_dates(table: Table, column: str | int, day: date) -> bool:
    """Whether a column has dates that run on from the valuation date, as maturities do."""
    if not mostly(table, column, day_in):
        return False
    days = sorted(filter(None, map(day_in, table.labels(column)[1])))
    if (days[0] - day).days < -7 or days[-1] <= day:
        return False
    is_grid = sum(years_in(header) > 0 for header in table.piece.headers) > 1
    if (days[-1] - days[0]).days > 40 * len(days):
        return days[0] > day or not is_grid
    return not is_grid and len(days) == len(table) and days[-1].year > day.year + 5


def date_column(table: Table, day: date) -> int | None:
    """The column with the day of each quote, if the table has one that is not in use."""
    for place in range(len(table.piece.headers)):
        header = table.piece.header_of(place)
        if place in table.places.values() or has_word(header, OF_THE_INSTRUMENT):
            continue
        if place > 1 and not has_word(header, ("date*", "period", "as of", "asof", "day", "jour")):
            continue
        if mostly(table, place, day_in) and not holds_maturity_dates(table, place, day):
            return place
    return None


def keep_the_day(table: Table, place: int, day: date, must_match: bool) -> None:
    """Leave only the valuation date's rows. Unless it `must_match`, a sole other day serves."""
    header = table.piece.name_of(place)
    was_chosen = any(place in table.piece.places_of(name) for name in table.options.rows)
    _keep_dated_rows(table, place, fill_down=not must_match)
    codes, texts = table.labels(place)
    if len(texts) == 1 and (was_chosen or not must_match):
        if day not in (day_in(texts[0]), day_in(texts[0], day_first=False)):
            table.findings.note(
                f"{table.path} is dated {texts[0]}, but the valuation date is {day}. Check that "
                "these are the quotes you mean."
            )
        return
    days = days_in(table, texts)
    if day not in days:
        nearest = texts[nearest_day(days, day)]
        raise InputError(
            f"{table.path}: it has no quotes of the valuation date, {day}. To take those of "
            f"{nearest}, name the file as {named_with(table.path, rows={header: nearest})}."
        )
    table.keep(np.array([each == day for each in days])[codes])
    if len(texts) > 1:
        table.findings.note(f"{table.path}: of its {len(texts):,} days, {day} is read.")


def _keep_dated_rows(table: Table, place: int, fill_down: bool) -> None:
    """A long table may give each day once, on its first row, as a merged cell does."""
    blank = cells.is_blank(table.raw(place))
    if fill_down and blank.any():
        above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(table))))
        columns = list(table.piece.columns)
        columns[place] = columns[place].take(above)
        table.piece = replace(table.piece, columns=columns)
        table.findings.note(f"{table.path}: a row with no date takes that of the row above.")
    codes, texts = table.labels(place)
    is_dated = np.array([day_in(text) is not None for text in texts])[codes]
    if not is_dated.all():
        lines = lines_named(table.piece.lines[~is_dated])
        table.findings.note(f"{table.path}: what has no date is left out: {lines}.")
        table.keep(is_dated)


def keep_one_row(table: Table, day: date) -> None:
    """Of a table with a whole set of quotes in each row, leave the valuation date's."""
    if (place := date_column(table, day)) is not None:
        keep_the_day(table, place, day, must_match=True)
        table.places["date"] = place
    if len(table) != 1:
        advice = choice_of_rows(table, np.zeros(len(table))) if len(table) else ""
        raise InputError(
            f"{table.path}: it has {len(table):,} rows of quotes. {advice or 'Give one.'}"
        )


def keep_one_day(table: Table, day: date, *keys: str) -> None:
    """In a long table whose `keys` repeat from day to day, leave the valuation date's rows."""
    if (place := date_column(table, day)) is None:
        return
    repeats = _repeats(*(table.labels(name)[0] for name in keys)).any()
    if (days := len(table.labels(place)[1])) == 1 or (repeats and days > 1):
        keep_the_day(table, place, day, must_match=False)
        table.places["date"] = place


def years_of(table: Table, column: str | int, day: date, needed: bool = True) -> Floats:
    """Maturities in years: from labels, dates, or numbers whose header or neighbour has a unit."""
    codes, texts = table.labels(column)
    years, scale = durations(texts), table.given(column).scale
    if np.isnan(years).any() or (not scale and mostly(table, column, day_in)):
        return table.years(column, needed, since=day if mostly(table, column, day_in) else None)
    if scale or np.isnan(numbers_in(table, column)).any():
        return np.round(years[codes] * scale, 9) if scale else years[codes]
    for place in table.unused:
        units, names = table.labels(place)
        counts = [unit_named(name) for name in names]
        if all(counts) and has_word(table.piece.header_of(place), ("unit*",)):
            table.places[f"unit of the {column}"] = place
            return years[codes] / np.array(counts, float)[units]
    if (count := unit_in(table.header(column))) > 1:
        table.findings.note(
            f"{table.path}: by its header, the column {shown(table.header(column))} counts "
            f"{count} to a year."
        )
    return years[codes] / count


def unit_in(header: str) -> int:
    """How many of the unit that a header spells out make a year: 12 for `Term (months)`."""
    counts = {unit_named(word) for word in words(header) if len(word) > 3} - {None}
    return (counts.pop() or 1) if len(counts) == 1 else 1


def choose_series(table: Table, names: Sequence[str], preferred: Callable[[str], object]) -> str:
    """Of several series, the one that the file's `series` names, or else the one `preferred`."""
    if (wanted := table.options.series) is not None:
        found = [name for name in names if name == wanted]
        found = found or [name for name in names if key(name) == key(wanted)]
    else:
        found = list(names) if len(names) == 1 else list(filter(preferred, names))
    if len(found) != 1:
        likely = found or names
        unknown = "" if wanted is None else f" None is {shown(wanted)}."
        raise InputError(
            f"{table.path}: it holds {len(names):,} series, such as "
            f"{', '.join(printable(name, 120) for name in likely[:8])}.{unknown} Choose one, as in "
            f"{named_with(table.path, series=likely[0])}."
        )
    if len(names) > 1 and wanted is None:
        table.findings.note(
            f"{table.path}: of its {len(names):,} series, {printable(found[0], 120)} is read. "
            "The file's `series` chooses another."
        )
    return found[0]


def choice_of_rows(table: Table, *keys: NDArray[np.generic]) -> str:
    """Advice on `rows`, if the rows that repeat these keys differ in some unused columns."""
    chosen: dict[str, str] = {}
    kept, held = np.ones(len(table), bool), []
    spare = {place: table.labels(place) for place in list(table.unused)[:50]}
    for place, (codes, texts) in sorted(spare.items(), key=lambda item: len(item[1][1])):
        repeats = _repeats(*(each[kept] for each in keys)).sum()
        within = _repeats(*(each[kept] for each in (*keys, codes))).sum()
        is_label = 2 * len(texts) <= len(table) or repeats == kept.sum() - 1
        if within < repeats and is_label:
            header, first = table.piece.name_of(place), _usual(codes[kept], texts)
            chosen[header], kept = texts[first], kept & (codes == first)
            held.append(f"{shown(header)} holds {listed(texts, 6)}")
    if not chosen or _repeats(*(each[kept] for each in keys)).any():
        return ""
    return f"{'; '.join(held)}. Choose the rows, as in {named_with(table.path, rows=chosen)}."


def _repeats(*columns: NDArray[np.generic]) -> Flags:
    """Which rows repeat an earlier one. It hashes, as a history may have millions."""
    return pd.DataFrame(dict(enumerate(columns))).duplicated().to_numpy()


def _usual(codes: Integers, texts: Sequence[str]) -> int:
    """The value to suggest: one that marks a central quote, or else the first."""
    central = (n for n in np.unique(codes) if texts[n].casefold() in CENTRAL)
    return int(next(central, codes[0]))


def reject_repeats(table: Table, column: str, what: str, *keys: Floats) -> None:
    """Record one problem for the rows that repeat these keys, with the `rows` that part them."""
    if (repeats := _repeats(*keys) & ~np.isnan(keys[0])).any():
        advice = choice_of_rows(table, *keys) or "Keep one, or choose the file's `rows`."
        table.reject(column, repeats, f"this {what} is given twice. {advice}")


def choose_column(
    table: Table, name: str, tiers: Sequence[Sequence[str]], foreign: Sequence[str]
) -> None:
    """Take as `name` the only unused column of numbers, or the one whose header fits best.

    `tiers` has the words of such a header, from the most telling down. `foreign` has those of
    another kind of file, which is not to be taken for this one.
    """
    if name in table or table.given(name).header:
        return
    headers = {n: table.piece.header_of(n) for n in table.unused}
    headers = {
        place: header
        for place, header in headers.items()
        if not np.isnan(numbers_in(table, place)).all() and not mostly(table, place, day_in)
    }
    own = [word for tier in tiers for word in tier]
    found = [n for n, text in headers.items() if has_word(text, own) or not has_word(text, foreign)]
    for tier in tiers:
        found = [place for place in found if has_word(headers[place], tier)] or found
    if len(found) > 1:
        raise table.in_doubt(name, found)
    if found:
        table.places[name] = found[0]
        table.findings.note(
            f"{table.path}: its figures are those under {shown(headers[found[0]])}."
        )
