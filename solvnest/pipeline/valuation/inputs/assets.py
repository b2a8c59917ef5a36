"""The asset file."""

from collections.abc import Callable
from dataclasses import asdict, replace

import numpy as np

from solvnest.alm.assets import lines as model
from solvnest.alm.assets.lines import Assets, Texts
from solvnest.alm.assets.registry import ASSET_KINDS
from solvnest.arrays import Flags, Floats, Integers
from solvnest.esg.curve import Curve
from solvnest.pipeline.settings import Config
from solvnest.pipeline.valuation.inputs.asset_lists.calls import Calls, to_worst
from solvnest.pipeline.valuation.inputs.asset_lists.categories import (
    read_categories,
    read_collateral,
)
from solvnest.pipeline.valuation.inputs.asset_lists.debt import read_debt, tell_of_terms
from solvnest.pipeline.valuation.inputs.asset_lists.derivatives import (
    read_derivatives,
    usual_book_values,
)
from solvnest.pipeline.valuation.inputs.asset_lists.funds import (
    Listed,
    looked_through,
    read_distribution,
)
from solvnest.pipeline.valuation.inputs.asset_lists.names import KINDS, RATINGS, SECTORS
from solvnest.pipeline.valuation.inputs.asset_lists.payments import Payments
from solvnest.pipeline.valuation.inputs.asset_lists.templates.draft import Draft
from solvnest.pipeline.valuation.inputs.asset_lists.templates.opening import Opener
from solvnest.pipeline.valuation.inputs.asset_lists.templates.translation import translate
from solvnest.pipeline.valuation.inputs.bond_units import check_units
from solvnest.pipeline.valuation.inputs.bond_values import STAND_INS, Values, read_values
from solvnest.pipeline.valuation.inputs.countries import is_own_currency, iso_code
from solvnest.pipeline.valuation.inputs.coupons import Coupons, tell_of_coupons
from solvnest.pipeline.valuation.inputs.named_funds import read_fund_column
from solvnest.pipeline.valuation.inputs.parts import advised, offers, place_of, set_aside, worth
from solvnest.pipeline.valuation.inputs.sources import MAP_IT, paths_of, read_sources
from solvnest.storage import cells
from solvnest.storage.columns import has_word
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table
from solvnest.storage.text import key
from solvnest.wording import counted

CURRENCIES = dict.fromkeys(("\u20ac", "EURO", "EUROS"), "EUR")
FUNDS = ("fund", "funds", "fonds", "fondo", "fondi", "opc*", "sicav", "fcp", "ucits", "etf", "oicr")


def read_assets(config: Config, reading: Reading, curve: Callable[[], Curve]) -> Assets:
    """The lines of all the asset files, with funds looked through.

    `curve` is asked for only if a spread prices a bond.
    """
    held, inside = list[Listed](), list[Listed]()
    with reading.findings.collecting():
        held = read_lists(config, reading, curve, "assets")
    if config.portfolio.look_through:
        inside = read_lists(config, reading, curve, "look_through")
    reading.findings.stop_on_problems()
    funds = Listed.joined(inside) if inside else None
    return looked_through(Listed.joined(held), funds, reading.findings)


def read_lists(
    config: Config, reading: Reading, curve: Callable[[], Curve], setting: str
) -> list[Listed]:
    """The lines of each table of `portfolio.assets` or `portfolio.look_through`."""
    lists, in_funds = list[Listed](), setting == "look_through"

    def read(table: Table) -> None:
        if isinstance(table, Draft):
            translate(config, table, curve, in_funds)
        lists.append(_read(config, table, curve, in_funds))

    read_sources(config, reading, setting, read, Opener(paths_of(config, setting)))
    return lists


def _read(
    config: Config, table: Table, curve: Callable[[], Curve], in_funds: bool = False
) -> Listed:
    """One file's lines. Those `in_funds` have a parent, and no book value of their own."""
    on, lines = config.valuation_date, _classified(table)
    is_debt = lines.is_bond
    coupons = Coupons.read(table, is_debt)
    debt, calls = read_debt(table, lines, is_debt, coupons, on), Calls.read(table, is_debt, on)
    payments = Payments.of(calls.anchored(debt.terms), debt.sound)
    market, book = _values(table, payments, in_funds, curve)
    lines = replace(debt.terms, market_value=market, book_value=book)
    tell_of_terms(table, debt, market)
    lines = read_derivatives(table, to_worst(table, lines, calls, debt.sound))
    lines = replace(
        lines,
        maturity=np.where(coupons.to_reset, payments.first_dates, lines.maturity),
        repayment=np.where(coupons.to_reset, model.BULLET, lines.repayment),
        asset_class=np.where(is_debt, _sectors(table, lines), lines.asset_class),
        accumulates=read_distribution(table, lines.kind == "fund"),
        parent=_parents(table, in_funds),
    )
    if in_funds:
        set_aside(table, "fund")  # such a line is in its parent's
    else:
        lines = replace(lines, fund=read_fund_column(config, table, market))
    lines = replace(lines, category=read_categories(table, lines))
    lines = _with_issuers(config, table, replace(lines, collateral=read_collateral(table, lines)))
    tell_of_coupons(table, coupons, is_debt, market)
    _tell_of_perpetuals(table, lines)
    _warn_of_funds(table, lines.asset_class == model.EQUITY_1, market)
    files = np.full(len(table), str(table.path), object)
    return Listed(lines, table.ids("id"), files, table.piece.lines)


def _classified(table: Table) -> Assets:
    """The lines with their kinds, classes and ratings, and nothing else yet."""
    number, count = _kinds(table), len(table)
    kinds = ASSET_KINDS.values()
    # A line of no known kind is a problem already. As cash, it needs nothing more.
    asset_class = np.array([*(each.classes[0] for each in kinds), model.CASH])[number]
    rating = table.choices("rating", RATINGS, "Write AAA to CCC, NR, or a step from 0 to 6.", False)
    second = table.choices("equity_type", {"1": 1, "2": 2}, "Write 1 or 2.", False) == 2
    zeros, blanks = np.zeros(count), np.full(count, "", object)
    return Assets(
        np.array([*ASSET_KINDS, ""], object)[number],
        np.where((asset_class == model.EQUITY_1) & second, model.EQUITY_2, asset_class),
        np.where(rating < 0, model.UNRATED, rating),
        *(zeros, zeros, zeros, zeros, zeros),
        *(blanks, blanks, blanks),
        domestic=np.ones(count, bool),
    )


def _with_issuers(config: Config, table: Table, lines: Assets) -> Assets:
    currency = _names(table, "currency", lambda text: CURRENCIES.get(text.upper(), text.upper()))
    country, own = _countries(table, lines.asset_class == model.GOVERNMENT), config.scr.currency
    pairs = list(zip(country, np.where(currency == "", own.upper(), currency), strict=True))
    domestic = {pair: is_own_currency(*pair, config.valuation_date) for pair in set(pairs)}
    if (foreign := lines.is_hedge & ~np.isin(currency, ("", own.upper()))).any():
        table.findings.warn(
            f"{place_of(table, foreign)}: {worth(foreign, lines.market_value, 'derivative')}, on a "
            f"nominal of {np.abs(lines.nominal[foreign]).sum():,.0f}, will follow the fund's own "
            "rates and indices, though in another currency. That may hedge too well."
        )
    return replace(
        lines,
        # An issuer that is spelt two ways would be charged as two, and so too little.
        issuer=_names(table, "issuer", key),
        currency=currency,
        country=country,
        domestic=np.array([domestic[pair] for pair in pairs], bool),
    )


def _parents(table: Table, in_funds: bool) -> Texts:
    if not in_funds:
        set_aside(table, "parent")
        return np.full(len(table), "", object)
    table.require("parent", remedy=", with the id of the fund that holds each line")
    table.reject("parent", cells.is_blank(table.raw("parent")), "it is empty. Give the fund's id.")
    return table.ids("parent")


def _tell_of_perpetuals(table: Table, lines: Assets) -> None:
    if (rows := lines.repayment == model.PERPETUAL).any():
        table.findings.note(
            f"{place_of(table, rows)}: the projection redeems "
            f"{worth(rows, lines.market_value, 'perpetual')} after {model.PERPETUAL_YEARS} years. "
            "Under shocks they are priced as perpetuals."
        )


def _kinds(table: Table) -> Integers:
    """Each line's place in `ASSET_KINDS`; -1 if it has none."""
    *others, last = ASSET_KINDS
    names = f"{', '.join(others)} or {last}"
    priced = any(offers(table, name) for name in STAND_INS["market_value"])
    table.require("kind", *["market_value"] * (not priced), remedy=MAP_IT)
    return table.choices("kind", KINDS, f"Write {names}.")


def _values(
    table: Table, payments: Payments, in_funds: bool, curve: Callable[[], Curve]
) -> tuple[Floats, Floats]:
    """The market values and the book values."""
    lines = payments.terms
    bond, hedge, cash = lines.is_bond, lines.is_hedge, lines.asset_class == model.CASH
    only_bonds = f"{MAP_IT}. A price, a yield or a spread stands in for it only on a bond"
    market = read_values(table, "market_value", lines.kind != "", bond, payments, curve, only_bonds)
    values = {"market_value": market}
    if not in_funds:
        values["book_value"] = _book_values(table, payments, market, curve)
    for name, each in values.items():
        table.reject(
            name,
            (each.amounts < 0) & ~cash & ~hedge,
            "only cash and derivatives may be negative. Correct it.",
        )
        table.reject(
            name, (each.amounts == 0) & bond, "a bond needs a value above zero. Correct it."
        )
    book = values.get("book_value", market).amounts
    apart = (np.abs(book - market.amounts) > 1e-9) & (lines.kind == "cash")
    table.reject("book_value", apart, "for cash, give the market value.")
    check_units(table, payments, lines.rating, values)
    return market.amounts, np.where(cash, market.amounts, book)


def _book_values(
    table: Table, payments: Payments, market: Values, curve: Callable[[], Curve]
) -> Values:
    lines, remedy = payments.terms, MAP_IT
    if "market_value" in table.places:
        same = asdict(table.given("market_value")) | {"header": table.header("market_value")}
        remedy += (
            ". If there are no book values, one column may serve twice, which leaves no unrealised "
            f"gain: name the file as {advised(table, {'book_value': same})}"
        )
    needing = [name for name, kind in ASSET_KINDS.items() if "book_value" in kind.needs]
    booked = np.isin(lines.kind, needing)
    book = read_values(table, "book_value", booked, lines.is_bond, payments, curve, remedy)
    unsaid = lines.is_hedge & cells.is_blank(table.raw("book_value"))
    usual = usual_book_values(table, lines, unsaid, market.amounts)
    return Values(np.where(unsaid, usual, book.amounts), book.derived)


def _warn_of_funds(table: Table, type_1: Flags, market: Floats) -> None:
    """A fund that the user's codes turn into equity would take the lower of the two charges."""
    if not (table.given("kind").values and "kind" in table.places):
        return
    codes, texts = table.labels(table.places["kind"])
    funds = np.array([has_word(text, FUNDS) for text in texts])[codes]
    if (rows := funds & type_1 & cells.is_blank(table.raw("equity_type"))).any():
        table.findings.warn(
            f"{place_of(table, rows)}: type 1 equity includes {worth(rows, market, 'fund')}. One "
            "that is not looked through is type 2 (Art. 168). Give each its equity_type."
        )


def _names(table: Table, column: str, plain: Callable[[str], str]) -> Texts:
    codes, texts = table.labels(column)
    names = np.array([plain(text) for text in texts], object)[codes]
    return np.where(cells.is_blank(table.raw(column)), "", names)


def _sectors(table: Table, lines: Assets) -> Integers:
    """An exemption has to be shown, so a bond with no sector is corporate."""
    bond, market = lines.is_bond, lines.market_value
    sector = table.choices("sector", SECTORS, "Write government or corporate.", False, among=bond)
    if (unknown := (lines.kind == "bond") & (sector < 0)).any():
        table.findings.note(
            f"{table.path}: {counted(int(unknown.sum()), 'bond has', 'bonds have')} no sector, so "
            f"{market[unknown].sum():,.0f} counts as corporate and bears the spread charge. Write "
            "government in the sector column for a state's bonds."
        )
    return np.where(sector < 0, model.CORPORATE, sector)


def _countries(table: Table, government: Flags) -> Texts:
    """Only a government's country counts, so no other is read."""
    if not government.any():
        return np.full(len(government), "", object)
    written, country = _names(table, "country", str), _names(table, "country", iso_code)
    if unknown := sorted(set(written[government & (country == "")]) - {""}):
        table.findings.note(
            f"{table.path}: no country is known as {', '.join(unknown[:10])}, so those government "
            "bonds count as having none. Write the ISO code, or XA for a supranational issuer."
        )
    return np.where(government, country, "")
