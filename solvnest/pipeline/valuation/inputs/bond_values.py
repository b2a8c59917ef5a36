"""Market and book values. A bond may have a price, a yield or a spread in place of an amount."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.lines import INDEXED
from solvnest.arrays import Flags, Floats
from solvnest.esg.curve import Curve
from solvnest.pipeline.valuation.inputs.asset_lists.payments import Payments
from solvnest.pipeline.valuation.inputs.parts import (
    advised,
    offers,
    only,
    place_of,
    set_aside,
    worth,
)
from solvnest.storage import cells
from solvnest.storage.columns import has_word
from solvnest.storage.tables import Table, explain_rate
from solvnest.storage.text import listed, shown

# What may stand in for each amount, the best first.
STAND_INS = {
    "market_value": ("dirty_price", "price", "yield", "z_spread"),
    "book_value": ("book_price",),
}
METHODS = {
    "dirty_price": "as a price per 100 of nominal, with accrued interest",
    "price": "as a clean price per 100 of nominal",
    "book_price": "as a clean price per 100 of nominal",
    "yield": "as a yield to maturity, compounded yearly",
    "z_spread": "as a spread over the basic risk-free spot rates, compounded yearly",
}
USUAL_PRICES = (3.0, 400.0)  # a file whose median price is outside these is not per 100
HIGHEST_USUAL_RATE, RATES = 0.15, (-0.05, 1.0)
IN_BASIS_POINTS_FROM = {"yield": 60.0, "z_spread": 8.0}  # a lower median is more likely in percent


@dataclass(frozen=True)
class Values:
    """Each line's amount, and which of them were worked out from the nominal."""

    amounts: Floats
    derived: Flags


def read_values(
    table: Table,
    column: str,
    needed: Flags,
    bond: Flags,
    payments: Payments,
    curve: Callable[[], Curve],
    remedy: str,
) -> Values:
    """`market_value` or `book_value`, with accrued interest. An amount outranks any stand-in."""
    offered = [name for name in STAND_INS[column] if offers(table, name)]
    has = table.needing(column, needed & ~(bond & bool(offered)), remedy)
    amounts = table.numbers(column, needed=has)
    # One column may hold prices for bonds, and amounts for the other lines.
    is_shared = any(table.places.get(name, -1) == table.places.get(column) for name in offered)
    wanting = bond & bool(offered) & (cells.is_blank(table.raw(column)) | is_shared)
    derived, headers = wanting.copy(), []
    for name in STAND_INS[column]:
        if not (name in offered and wanting.any()):
            set_aside(table, name)
            continue
        table.require(name)
        headers.append(table.header(name) or name)
        if (rows := wanting & ~cells.is_blank(table.raw(name))).any():
            amounts = np.where(rows, _valued(table, name, rows, payments, curve), amounts)
            _tell(table, column, name, rows, amounts, payments)
        wanting &= ~rows
    table.reject(
        column, wanting, f"it is empty, and nothing is under {listed(headers)}. Give one of them."
    )
    return Values(np.where(wanting, np.nan, amounts), derived)


def _valued(
    table: Table, name: str, rows: Flags, payments: Payments, curve: Callable[[], Curve]
) -> Floats:
    """The values that one stand-in gives; NaN but for `rows`, and for a bond with a problem."""
    given = np.full(len(table), np.nan)
    _refuse_linkers(table, name, rows & (payments.terms.coupon_type == INDEXED))
    if name.endswith("price"):
        given[rows] = _prices(only(table, rows), name)
        values = payments.indexed_nominal * given / 100 + payments.accrued * (name != "dirty_price")
    else:
        given[rows] = _rates(only(table, rows), name)
        is_spread = name == "z_spread"
        values = payments.at_spreads(given, curve()) if is_spread else payments.at_yields(given)
    return np.where(payments.pays, values, np.nan)


def _refuse_linkers(table: Table, name: str, linkers: Flags) -> None:
    """A linker's price and yield are real, so they need its indexation. A spread needs more."""
    if name == "z_spread":
        table.reject(
            name, linkers, "a spread cannot price a linker. Give its value, price or real yield."
        )
    elif linkers.any():
        table.reject(
            "index_ratio",
            linkers & cells.is_blank(table.raw("index_ratio")),
            "a linker's price or yield is before indexation. Give its index_ratio, such as 1.25.",
        )


def _tell(
    table: Table, column: str, name: str, rows: Flags, amounts: Floats, payments: Payments
) -> None:
    if np.isnan(amounts[rows]).any():
        return
    accrued = payments.accrued[rows].sum() * (name in ("price", "book_price"))
    added = f" Accrued interest of {accrued:,.0f} is added." if accrued else ""
    if accrued and name == "price":
        added += " If the prices already hold it, map the column to dirty_price."
    table.findings.note(
        f"{place_of(table, rows)}: the {column.replace('_', ' ')} of {worth(rows, amounts)} is "
        f"worked out from {shown(table.header(name) or name)}, {METHODS[name]}.{added}"
    )


def _prices(table: Table, name: str) -> Floats:
    """Prices per 100. `98.5%` is one too."""
    prices = table.numbers(name) * np.where(_have_percent_signs(table, name), 100, 1)
    table.reject(name, prices <= 0, "a bond needs a price above zero. Correct it.")
    prices = np.where(prices > 0, prices, np.nan)
    usual = _median(prices)
    if table.given(name).scale or name not in table.places:
        return prices
    if usual < USUAL_PRICES[0] or usual > USUAL_PRICES[1]:
        par = 10.0 ** round(np.log10(usual))
        table.findings.problem(
            f"{table.path}, column {shown(table.header(name))}: a typical price is {usual:g}, but "
            f"prices are read per 100 of nominal. If these are per {par:g}, name the file as "
            f"{advised(table, {name: {'scale': 100 / par}})}; with scale = 1 if they are per 100."
        )
        return np.full(len(table), np.nan)
    return prices


def _rates(table: Table, name: str) -> Floats:
    """Yields or spreads, as decimals. Read as one, 0.4 would be in range, so the median tells."""
    header = table.header(name)
    if table.given(name).scale or "%" in header or name not in table.places:
        return table.rates(name, *RATES)
    rates, bare = table.numbers(name), ~_have_percent_signs(table, name)
    if has_word(header, ("bp", "bps")):
        table.findings.note(f"{table.path}: the column {shown(header)} is read as basis points.")
        rates = np.where(bare, rates / 10_000, rates)
    elif (usual := _median(np.abs(rates[bare & (rates != 0)]))) > HIGHEST_USUAL_RATE:
        unit, scale = (
            ("basis points", 1e-4) if usual >= IN_BASIS_POINTS_FROM[name] else ("percent", 0.01)
        )
        table.findings.problem(
            f"{table.path}, column {shown(header)}: a typical {usual:g} would be a rate of "
            f"{usual * 100:g}%. If these are in {unit}, name the file as "
            f"{advised(table, {name: {'scale': scale}})}. The scale is 0.01 for percent, 0.0001 "
            "for basis points and 1 for decimals."
        )
        return np.full(len(table), np.nan)
    outside = (rates < RATES[0]) | (rates > RATES[1])
    table.reject(name, outside, lambda row: explain_rate(rates[row], *RATES))
    return np.where(outside, np.nan, rates)


def _have_percent_signs(table: Table, name: str) -> Flags:
    codes, texts = table.labels(name)
    return np.array(["%" in text for text in texts])[codes]


def _median(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan
