"""Swaption and cap quotes: those that the models can price, in their unit, with their prices."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from solvnest.errors import InputError
from solvnest.esg.curve import Curve
from solvnest.esg.quotes import Legs, RateQuotes, cap_legs, swaption_legs
from solvnest.pipeline.market.inputs import quote_units, unused
from solvnest.pipeline.market.inputs.quote_grids import Grid, open_quotes, read_grid
from solvnest.pipeline.market.inputs.quote_units import HIGHEST_NORMAL_VOLATILITY, UNITS
from solvnest.pipeline.settings import Config
from solvnest.storage.findings import likewise
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table
from solvnest.storage.text import shown
from solvnest.wording import counted

LOWEST_NORMAL_VOLATILITY = 0.0012  # of a typical quote: a tenth of that of a volatile market
STRAY_QUOTE = 7  # a quote that is this many times under the typical one has slipped a digit


def read_rate_quotes(config: Config, reading: Reading, curve: Curve) -> dict[str, RateQuotes]:
    """The quotes that can be priced on whole years, by kind."""
    market, day, quotes = config.market, config.valuation_date, {}
    unused.of_quotes(config, reading)
    if path := market.swaptions:
        grid = _read(reading, path, "swaption", market.swaption_quote, day)
        if market.swaption_weights:
            table = open_quotes(reading, market.swaption_weights, "swaption")
            given = read_grid(table, "swaption", day, of_weights=True)
            weights = dict(zip(given.terms(), given.value, strict=True))
            grid.weight[:] = [weights.get(pair, 0.0) for pair in grid.terms()]
        grid = _usable(reading, path, grid, "an expiry and a tenor of whole years", 1)
        legs = swaption_legs(curve, grid.expiry.astype(int), grid.tenor.astype(int), grid.strike)
        labels = [f"{expiry:g}y x {tenor:g}y" for expiry, tenor in grid.terms()]
        quotes["swaptions"] = _priced(
            path, "swaption", market.swaption_quote, market.shift, grid, legs, labels
        )
    if path := market.caps:
        grid = _read(reading, path, "cap", market.cap_quote, day)
        grid = _usable(reading, path, grid, "a maturity of whole years, at least 2", 2)
        if market.cap_strikes == "at-the-money" and market.cap_quote != "price_bp":
            grid = _at_the_money(reading, path, grid, curve)
        legs = cap_legs(curve, grid.expiry.astype(int), grid.strike)
        labels = [f"{maturity:g}y cap" for maturity in grid.expiry]
        quotes["caps"] = _priced(path, "cap", market.cap_quote, market.shift, grid, legs, labels)
    for kind, each in quotes.items():
        _note_small_quotes(reading, getattr(market, kind), each)
    return quotes


def _note_small_quotes(reading: Reading, path: Path, quotes: RateQuotes) -> None:
    fitted = np.flatnonzero(quotes.weights > 0)
    volatility = quotes.normal_volatility[fitted]
    usual = np.median(volatility)
    if usual < LOWEST_NORMAL_VOLATILITY:
        reading.findings.note(
            f"{path}: a typical quote means a normal volatility of {1e4 * usual:.2g} bp. That is "
            "implausibly small, and understates the cost of guarantees. Check the unit: 75 bp is "
            "0.0075."
        )
    elif stray := int((STRAY_QUOTE * volatility < usual).sum()):
        lowest = quotes.labels[fitted[volatility.argmin()]]
        reading.findings.note(
            f"{path}: {counted(stray, 'quote is', 'quotes are')} far under the typical normal "
            f"volatility of {1e4 * usual:.0f} bp. Check {lowest}, which means "
            f"{1e4 * volatility.min():.2g} bp."
        )


def _read(reading: Reading, path: Path, kind: str, unit: str, day: date) -> Grid:
    """The quotes as decimals: volatilities, or prices for a notional of 1."""
    table = open_quotes(reading, path, kind)
    grid = read_grid(table, kind, day)
    require_unit(table, grid, kind, unit)
    return replace(grid, value=grid.value / UNITS[unit].in_one)


def size_and_growth(grid: Grid) -> tuple[float, float]:
    """The median quote, and the power of the tenor with which those at the money grow."""
    plain = grid[np.isnan(grid.strike)]
    growth = quote_units.growth_with_tenor(plain.expiry, plain.tenor, plain.value)
    return float(np.median(grid.value)), growth


def require_unit(table: Table, grid: Grid, kind: str, unit: str) -> None:
    """Raise one error if the file is in another unit, or if some of its quotes are."""
    typical, growth = size_and_growth(grid)
    if not quote_units.is_possible(UNITS[unit], typical, growth):
        raise InputError(f"{table.path}: {quote_units.ask_for_unit(kind, unit, typical, growth)}")
    if len((high := grid[grid.value > UNITS[unit].highest]).value):
        first, lines = high.line.argmin(), np.unique(high.line).astype(int)
        raise InputError(
            f"{table.path}, line {lines[0]}, column {shown(table.header(int(high.place[first])))}: "
            f"{high.value[first]:g} is too high for a {unit}, beside a typical quote of "
            f"{typical:g}. Write every quote in the unit of market.{kind}_quote."
            + likewise(lines, table.findings.listed)
        )


def _usable(reading: Reading, path: Path, grid: Grid, wanted: str, shortest: int) -> Grid:
    long_enough = (grid.expiry >= shortest) & (grid.tenor >= 1)
    whole = (grid.expiry % 1 == 0) & (grid.tenor % 1 == 0) & long_enough
    if not (whole & (grid.weight > 0)).any() or (grid.expiry + grid.tenor).max() > 150:
        raise InputError(
            f"{path}: give quotes with a weight and {wanted}, all ending within 150 years."
        )
    if not whole.all():
        wording = "quote is left out, as it lacks", "quotes are left out, as they lack"
        reading.findings.note(f"{path}: {counted(int((~whole).sum()), *wording)} {wanted}.")
    grid = grid[whole]
    return grid[np.lexsort((grid.strike, grid.tenor, grid.expiry))]


def _at_the_money(reading: Reading, path: Path, grid: Grid, curve: Curve) -> Grid:
    """One quote per maturity where there are several: that at the money, or linear between them."""
    maturities, firsts, counts = np.unique(grid.expiry, return_index=True, return_counts=True)
    legs = cap_legs(curve, maturities.astype(int), np.full(len(maturities), np.nan))
    chosen, beyond = grid[firsts], []
    for number in np.flatnonzero(counts > 1):
        smile = grid[grid.expiry == maturities[number]]  # by strike, with any at the money last
        strike = legs.strike[legs.quote == number][0]
        chosen.strike[number] = np.nan
        if np.isnan(smile.strike[-1]):
            chosen.value[number] = smile.value[-1]
            continue
        chosen.value[number] = np.interp(strike, smile.strike, smile.value)
        if not smile.strike[0] <= strike <= smile.strike[-1]:
            beyond.append(f"{maturities[number]:g}y at {strike:.2%}")
    if beyond:
        reading.findings.note(
            f"{path}: for {counted(len(beyond), 'cap')}, such as the {beyond[0]}, the money is "
            "outside the strikes, so the nearest strike's volatility is taken. To fit the strikes "
            'as they are, set market.cap_strikes = "all".'
        )
    return chosen


def _priced(
    path: Path, kind: str, unit: str, shift: float | None, grid: Grid, legs: Legs, labels: list[str]
) -> RateQuotes:
    if UNITS[unit].formula == "black":
        if shift is None or min(legs.forward.min(), legs.strike.min()) + shift <= 0:
            raise InputError(
                f"{path}: set market.shift to the shift of these quotes, such as 0.03, or to 0 if "
                "they have none. It must lift every forward rate and strike above zero."
            )
        prices = legs.black_price(grid.value, shift)
    else:
        prices = legs.normal_price(grid.value) if UNITS[unit].formula == "normal" else grid.value
    labels = [
        label if np.isnan(k) else f"{label} at {k:.2%}"
        for label, k in zip(labels, grid.strike, strict=True)
    ]
    quotes = RateQuotes(f"{kind}s", tuple(labels), legs, prices, grid.weight)
    if (implied := quotes.normal_volatility).max() > HIGHEST_NORMAL_VOLATILITY * 1.0001:
        raise InputError(
            f"{path}, {labels[implied.argmax()]}: as a {unit}, the quote means a normal "
            f"volatility of {implied.max() * 1e4:,.0f} bp. Check its unit, and market.{kind}_quote."
        )
    return quotes
