"""The reader of `shocks.history`: rates with dates down and maturities across."""

import re
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from solvnest.arrays import Flags, Floats, Integers
from solvnest.capital.losses.components import Components, yearly_covariance
from solvnest.errors import InputError
from solvnest.pipeline.losses.own_risks.rate_columns import CURVE, RateColumns
from solvnest.pipeline.market.inputs import layouts
from solvnest.pipeline.settings import Config
from solvnest.storage import cells
from solvnest.storage.findings import lines_named
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table, is_repeat
from solvnest.storage.text import listed
from solvnest.wording import counted

SCHEMA = {"date": ("dates", "day", "month", "year", "annee", "period"), CURVE: ()}
YEAR = re.compile(r"(19|20)\d\d")
NO_QUOTE = (".", "nd", "na", "n/a", "#n/a", "nan", "-")
FEWEST_DATES, FEW_DATES, FEW_YEARS = 5, 30, 5.0
SPARSE = 0.2  # a maturity that lacks more of the dates is left out, rather than those dates
LARGEST_VOLATILITY, SMALLEST_VOLATILITY = 0.05, 0.0005
SPIKE = 8.0  # standard deviations of one step, there and back
APART = 0.25  # between the volatility of steps, annualised, and that of whole years


@dataclass(frozen=True)
class RateHistory:
    """What a history says of a year's changes in rates."""

    components: Components
    dates: int
    years: float


def read_rate_history(config: Config, reading: Reading) -> RateHistory:
    """The principal components of the history up to the valuation date, annualised."""
    assert config.shocks.history is not None
    table = layouts.open_table(reading, config.shocks.history, SCHEMA)
    if "date" not in table and (place := layouts.date_column(table, date.max)) is not None:
        table.places["date"] = place
    table.require("date")
    columns = RateColumns.find(table, any_name=True)
    if columns is None or columns.say_changes:
        raise InputError(
            f"{table.path}: it has no columns of rates by maturity. Give the rates themselves, not "
            "their changes, with a row for each date and headers such as 1Y, 5Y and 10Y."
        )
    table.note_unused()
    columns = _quoted(columns)
    times = _times(table, config.valuation_date)
    rates, order = columns.read(are_changes=False), np.argsort(times)
    if later := int((times > 0).sum()):
        reading.findings.note(
            f"{table.path}: {counted(later, 'row is', 'rows are')} after the valuation date, and "
            "left out."
        )
    if len(order := order[: len(order) - later]) < FEWEST_DATES:
        raise InputError(
            f"{table.path}: it has rates at all its maturities on {counted(len(order), 'date')} up "
            f"to the valuation date. Give at least {FEWEST_DATES}, and rather {FEW_DATES} or more."
        )
    times, rates = times[order], rates[order]
    covariance = yearly_covariance(times, rates)
    _check_size(columns, np.sqrt(np.diag(covariance)))
    _note_doubts(table, times, rates, table.piece.lines[order], np.trace(covariance))
    components = Components.of(columns.maturities, covariance, config.shocks.components)
    return RateHistory(components, len(times), float(times[-1] - times[0]))


def _quoted(columns: RateColumns) -> RateColumns:
    """Leave out holidays, maturities that are seldom quoted, and then dates that lack one."""
    table = columns.table

    def lacks(place: int) -> Flags:
        codes, texts = table.labels(place)
        marked = np.array([text.casefold() in NO_QUOTE for text in texts])[codes]
        lacking: Flags = marked | cells.is_blank(table.raw(place))
        return lacking

    missing = np.column_stack([lacks(place) for place in columns.places])
    traded = ~missing.all(axis=1)
    kept = missing[traded].sum(axis=0) <= SPARSE * traded.sum()
    if not kept.any() or not traded.any():
        raise InputError(f"{table.path}: no maturity is quoted on most of its dates. Fill them in.")
    if sparse := [table.header(place) for place in np.array(columns.places)[~kept].tolist()]:
        table.findings.warn(
            f"{table.path}: these maturities lack over {SPARSE:.0%} of the dates, and are left "
            f"out: {listed(sparse)}. To keep them, cut the history to the dates that they have."
        )
    if (gaps := missing[:, kept].any(axis=1)).any():
        table.findings.note(
            f"{table.path}: a rate is missing on {lines_named(table.piece.lines[gaps])}, so each "
            "change there runs to the next full date."
        )
    table.keep(~np.asarray(gaps))
    places = tuple(np.array(columns.places)[kept].tolist())
    return replace(columns, places=places, maturities=columns.maturities[kept])


def _times(table: Table, today: date) -> Floats:
    """Each row's date, in years after today. A bare year is its last day."""
    codes, texts = table.labels("date")
    texts = [f"{text}-12-31" if YEAR.fullmatch(text) else text for text in texts]
    days = np.array([(day - today).days for day in layouts.days_in(table, texts)], float)[codes]
    unread = days == (date.max - today).days
    table.reject(
        "date", unread, lambda row: f"{table.cell('date', row)} is no date. Write it as 2025-12-31."
    )
    table.reject("date", is_repeat(days) & ~unread, "this date is given twice. Keep one.")
    return days / 365.25


def _check_size(columns: RateColumns, volatilities: Floats) -> None:
    place, largest = f"{columns.table.path}: its rates", volatilities.max()
    if largest < 1e-9:
        raise InputError(f"{place} never vary, so they show no risk. Check them.")
    if columns.has_stated_unit:
        return
    if np.median(volatilities) > LARGEST_VOLATILITY:
        raise InputError(
            f"{place} move by {np.median(volatilities):.1%} a year, so they look to be in percent. "
            f"Name the file as {columns.in_unit(0.01)}; with scale = 1 if they are decimals."
        )
    if largest < SMALLEST_VOLATILITY:
        columns.table.findings.warn(
            f"{place} move by only {1e4 * largest:.2g} bp a year. Check their unit."
        )


def _note_doubts(
    table: Table, times: Floats, rates: Floats, lines: Integers, variance: float
) -> None:
    """Whatever speaks against scaling its steps up to a year."""
    warn, span, steps = table.findings.warn, times[-1] - times[0], np.diff(rates, axis=0)
    if len(times) < FEW_DATES or span < FEW_YEARS:
        warn(
            f"{table.path}: {counted(len(times), 'date')} over {span:.1f} years are few for a "
            f"1-in-200 year. The volatility has a standard error of {(2 * len(steps)) ** -0.5:.0%} "
            "from noise alone, and so short a time may have been calm. Give a longer history."
        )
    if len(times) >= FEW_DATES and steps.var(axis=0).sum() > 1.3 * rates.var(axis=0).sum():
        warn(
            f"{table.path}: each row has little to do with the one before, so these look to be "
            "changes in rates. They are read as levels: give the rates themselves."
        )
    usual = 1.5 * np.quantile(np.abs(steps), 0.9, axis=0) / 2.5 + 1e-9
    there_and_back = np.minimum(np.abs(steps[:-1]), np.abs(steps[1:])) * (
        steps[:-1] * steps[1:] < 0
    )
    if (spikes := (there_and_back > SPIKE * usual).any(axis=1)).any():
        warn(
            f"{table.path}: on {lines_named(np.sort(lines[1:-1][spikes]))}, a rate leaps and comes "
            "straight back, as a misprint would. It is used as it stands: check it."
        )
    if span >= FEW_YEARS and len(steps) > 2 * span:
        starts = times[times <= times[-1] - 1.0]
        ends = np.column_stack([np.interp(starts + 1.0, times, each) for each in rates.T])
        whole = (ends - rates[: len(starts)]).var(axis=0).sum() * span / (span - 1.0)
        if abs((ratio := np.sqrt(whole / variance)) - 1.0) > APART:
            table.findings.note(
                f"{table.path}: its changes over whole years are {ratio:.0%} of the size that its "
                "steps give, which are taken as independent. To use whole years, give one date a "
                "year."
            )
