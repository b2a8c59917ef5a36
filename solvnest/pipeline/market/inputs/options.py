"""Swaption and cap quotes, as a grid or in long form."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.esg.curve import Curve
from solvnest.esg.quotes import Legs, RateQuotes, cap_legs, swaption_legs
from solvnest.pipeline.settings import Config
from solvnest.storage import cells
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table, is_repeat
from solvnest.storage.tenors import years_in
from solvnest.storage.text import shown
from solvnest.wording import counted

QUOTE = (
    "volatility", "vol", "normal_vol", "shifted_black_vol", "black_vol", "price", "price_bp",
    "value", "volatilite", "prix",
)  # fmt: skip
SHARED = {"quote": QUOTE, "strike": (), "weight": ("poids",)}
SWAPTIONS = {"expiry": ("option", "maturity", "maturite", "echeance"), "tenor": ("swap",)} | SHARED
CAPS = {"expiry": ("maturity", "maturite", "tenor")} | SHARED
HIGHEST_NORMAL_VOLATILITY = 0.04
LOWEST_NORMAL_VOLATILITY = 0.0012  # of a typical quote: a tenth of that of a volatile market
STRAY_QUOTE = 7  # a quote that is this many times under the typical one has slipped a digit
# The least that a typical quote can be in each unit, short of being in another.
LOWEST_TYPICAL = {"normal_vol": 0.0, "price_bp": 1.0, "shifted_black_vol": 0.025}
HIGHEST = {"normal_vol": HIGHEST_NORMAL_VOLATILITY, "price_bp": 10_000.0, "shifted_black_vol": 2.0}


@dataclass(frozen=True)
class Grid:
    """Swaption or cap quotes, one entry each. A cap's expiry is its maturity; it has no tenor."""

    expiry: Floats
    tenor: Floats
    strike: Floats  # NaN at the money
    value: Floats
    weight: Floats

    def __getitem__(self, rows: object) -> "Grid":
        return Grid(*(column[rows] for column in vars(self).values()))

    def terms(self) -> Iterator[tuple[float, float]]:
        """Each quote's expiry and tenor, in years."""
        return zip(self.expiry, self.tenor, strict=True)


def read_rate_quotes(config: Config, reading: Reading, curve: Curve) -> dict[str, RateQuotes]:
    """The quotes that can be priced on whole years, by kind."""
    market, quotes = config.market, {}
    if path := market.swaptions:
        grid = _read_grid(reading, path, "swaption", market.swaption_quote)
        if market.swaption_weights:
            given = _read_grid(reading, market.swaption_weights, "swaption", None)
            weights = dict(zip(given.terms(), given.value, strict=True))
            grid.weight[:] = [weights.get(pair, 0.0) for pair in grid.terms()]
        grid = _usable(reading, path, grid, "an expiry and a tenor of whole years", 1)
        legs = swaption_legs(curve, grid.expiry.astype(int), grid.tenor.astype(int), grid.strike)
        labels = [f"{expiry:g}y x {tenor:g}y" for expiry, tenor in grid.terms()]
        quotes["swaptions"] = _priced(
            path, "swaption", market.swaption_quote, market.shift, grid, legs, labels
        )
    if path := market.caps:
        grid = _read_grid(reading, path, "cap", market.cap_quote)
        grid = _usable(reading, path, grid, "a maturity of whole years, at least 2", 2)
        if market.cap_strikes == "at-the-money" and market.cap_quote != "price_bp":
            grid = _at_the_money(grid, curve)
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


def _read_grid(reading: Reading, path: Path, kind: str, unit: str | None) -> Grid:
    table = reading.table(path, SWAPTIONS if kind == "swaption" else CAPS)
    if "quote" in table or ("weight" in table and unit is None):
        table.require("expiry", *["tenor"] * (kind == "swaption"))
        weight = np.nan_to_num(table.numbers("weight", 0.0, needed=False), nan=1.0)
        grid = Grid(
            table.years("expiry"),
            table.years("tenor") if kind == "swaption" else np.ones(len(table)),
            table.rates("strike", -0.05, 0.2, needed=False),
            _values(table, "quote" if "quote" in table else "weight", kind, unit),
            weight,
        )
    else:
        grid = _read_matrix(table, kind, unit)
    reading.findings.stop_on_problems()
    if blank := int(np.isnan(grid.value).sum()):
        blanks = counted(blank, "cell is blank, and counts", "cells are blank, and count")
        reading.findings.note(f"{path}: {blanks} as no quote.")
    grid = grid[~np.isnan(grid.value)]
    twice = grid.expiry[is_repeat(grid.expiry, grid.tenor, np.nan_to_num(grid.strike, nan=9))]
    if len(twice):
        raise InputError(f"{path}: a quote at year {twice[0]:g} is given twice. Keep one.")
    if unit and len(grid.value) and (typical := np.median(grid.value)) < LOWEST_TYPICAL[unit]:
        raise InputError(
            f"{path}: a typical quote of {typical:g} is too low to be a {unit}. Set "
            f"market.{kind}_quote to what the file holds, most likely normal_vol."
        )
    return grid


def _read_matrix(table: Table, kind: str, unit: str | None) -> Grid:
    """Expiries down the first column. Along the top, each label gives a tenor or a strike."""
    headers = table.piece.headers
    used = [
        n
        for n, header in enumerate(headers)
        if header.strip() or not cells.is_blank(table.raw(n)).all()
    ]
    first = table.places.get("expiry", used[0])
    expiry, parts = table.years(first), []
    for place in [place for place in used if place != first]:
        label = headers[place].strip()
        across = years_in(label) if kind == "swaption" else cells.number(label)
        if np.isnan(across) and not table.numeric({place: label}):
            continue
        if np.isnan(across) or (kind == "cap" and abs(across) > 0.2):
            wanted = "a tenor such as 10Y" if kind == "swaption" else "a strike such as 0.02 or 2%"
            raise InputError(
                f"{table.path}: the header {shown(label)} is not {wanted}. Correct it; a table in "
                "long form needs a column named quote."
            )
        tenor, strike = (across, np.nan) if kind == "swaption" else (1.0, across)
        values = _values(table, place, kind, unit)
        parts.append(np.broadcast_arrays(expiry, tenor, strike, values, 1.0))
    if not parts:
        raise InputError(f"{table.path}: it has one column only. Give expiries by tenors.")
    return Grid(*np.concatenate(parts, axis=1))


def _values(table: Table, column: str | int, kind: str, unit: str | None) -> Floats:
    values = table.numbers(column, 0.0, needed=False)
    if unit is not None:
        table.reject(
            column,
            values > HIGHEST[unit],
            lambda row: (
                f"{values[row]:g} is too high for a {unit}. Write volatilities as decimals "
                f"(0.0075 for 75 bp or 0.75%), or set market.{kind}_quote to what the file holds."
            ),
        )
    return values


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


def _at_the_money(grid: Grid, curve: Curve) -> Grid:
    """One quote per maturity where there are several strikes, linear between them."""
    maturities, firsts, counts = np.unique(grid.expiry, return_index=True, return_counts=True)
    legs = cap_legs(curve, maturities.astype(int), np.full(len(maturities), np.nan))
    chosen = grid[firsts]
    for number in np.flatnonzero(counts > 1):
        smile = grid[grid.expiry == maturities[number]]
        strike = legs.strike[legs.quote == number][0]
        chosen.value[number] = np.interp(
            strike, np.nan_to_num(smile.strike, nan=strike), smile.value
        )
        chosen.strike[number] = np.nan
    return chosen


def _priced(
    path: Path, kind: str, unit: str, shift: float | None, grid: Grid, legs: Legs, labels: list[str]
) -> RateQuotes:
    if unit == "shifted_black_vol":
        if shift is None or min(legs.forward.min(), legs.strike.min()) + shift <= 0:
            raise InputError(
                f"{path}: set market.shift to the shift of these quotes, such as 0.03. It must "
                "lift every forward rate and strike above zero."
            )
        prices = legs.black_price(grid.value, shift)
    else:
        prices = legs.normal_price(grid.value) if unit == "normal_vol" else grid.value / 1e4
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
