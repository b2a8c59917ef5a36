"""The asset file."""

import re
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from solvnest.alm.assets import lines as model
from solvnest.alm.assets.kind import AssetKind
from solvnest.alm.assets.lines import Assets, Texts
from solvnest.alm.assets.registry import ASSET_KINDS
from solvnest.arrays import Flags, Floats, Integers
from solvnest.errors import InputError
from solvnest.esg.curve import Curve
from solvnest.pipeline.settings import Config
from solvnest.pipeline.valuation.inputs.bond_units import check_units
from solvnest.pipeline.valuation.inputs.bond_values import STAND_INS, Payments, read_values
from solvnest.pipeline.valuation.inputs.countries import is_own_currency, iso_code
from solvnest.pipeline.valuation.inputs.coupons import repaid_at_reset
from solvnest.pipeline.valuation.inputs.parts import advised, offers, place_of, worth
from solvnest.pipeline.valuation.inputs.sources import MAP_IT, read_sources
from solvnest.storage import cells
from solvnest.storage.columns import has_word
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table
from solvnest.storage.text import key, shown
from solvnest.wording import counted

LONGEST_BOND = 120
CURRENCIES = dict.fromkeys(("\u20ac", "EURO", "EUROS"), "EUR")
CIC = re.compile(r"[A-Z]{2}[0-9A-F][0-9]")  # a country, a category and a sub-category
FUNDS = ("fund", "funds", "fonds", "fondo", "fondi", "opc*", "sicav", "fcp", "ucits", "etf", "oicr")
KINDS = {
    alias: number
    for number, (name, kind) in enumerate(ASSET_KINDS.items())
    for alias in (name, *kind.aliases)
}
SECTORS = dict.fromkeys(
    ("government", "gov", "govt", "sovereign", "souv", "souverain", "etat"), model.GOVERNMENT
) | dict.fromkeys(("corporate", "corp", "financial", "entreprise"), model.CORPORATE)
# Agencies' letters, whose + and - make no difference, and credit quality steps.
RATINGS = {
    name: step
    for step, names in enumerate(
        (
            ("AAA", "0"),
            ("AA", "Aa1", "Aa2", "Aa3", "1"),
            ("A", "A1", "A2", "A3", "2"),
            ("BBB", "Baa1", "Baa2", "Baa3", "3"),
            ("BB", "Ba1", "Ba2", "Ba3", "4"),
            ("B", "B1", "B2", "B3", "5"),
            ("CCC", "CC", "C", "D", "Caa1", "Caa2", "Caa3", "Ca", "6"),
            ("unrated", "NR"),
        )
    )
    for name in names
}


def read_assets(config: Config, reading: Reading, curve: Callable[[], Curve]) -> Assets:
    """The lines of all the asset files. `curve` is asked for only if a spread prices a bond."""
    files: list[Assets] = []
    read_sources(config, reading, "assets", lambda table: files.append(_read(config, table, curve)))
    names = files[0].columns()
    columns: Any = {n: np.concatenate([getattr(file, n) for file in files]) for n in names}
    return Assets(**columns)


def _read(config: Config, table: Table, curve: Callable[[], Curve]) -> Assets:
    number = _kinds(table)

    def having(test: Callable[[AssetKind], object]) -> Flags:
        return np.array([*(bool(test(each)) for each in ASSET_KINDS.values()), False])[number]

    def needing(column: str) -> Flags:
        return table.needing(column, having(lambda each: column in each.needs), MAP_IT)

    kind = np.array([*(each.classes[0] for each in ASSET_KINDS.values()), -1])[number]
    bond, cash = having(lambda each: each.payments), kind == model.CASH
    has = {name: needing(name) for name in ("nominal", "coupon_rate", "maturity")}
    nominal = table.numbers("nominal", 0.0, needed=has["nominal"])
    table.reject(
        "nominal", bond & (nominal == 0), "give the amount that the whole line redeems, above zero."
    )
    coupon = table.rates("coupon_rate", 0.0, 0.2, needed=has["coupon_rate"])
    maturity = table.years("maturity", needed=has["maturity"], since=config.valuation_date)
    in_range = (maturity > 0) & (maturity <= LONGEST_BOND)
    table.reject(
        "maturity",
        bond & ~in_range & ~np.isnan(maturity),
        f"give years to go, or a date, within {LONGEST_BOND} years after the valuation date.",
    )
    rating = table.choices("rating", RATINGS, "Write AAA to CCC, NR, or a step from 0 to 6.", False)
    rating = np.where(rating < 0, model.UNRATED, rating)
    second = table.choices("equity_type", {"1": 1, "2": 2}, "Write 1 or 2.", False) == 2
    kind = np.where(
        having(lambda each: model.EQUITY_2 in each.classes) & second, model.EQUITY_2, kind
    )
    sound = bond & in_range & (nominal > 0) & ~np.isnan(coupon)
    nominal, coupon, maturity = (np.where(sound, each, 0.0) for each in (nominal, coupon, maturity))
    payments = Payments.of(nominal, coupon, maturity)
    booked = having(lambda each: "book_value" in each.needs)
    market, book = _values(table, payments, rating, bond, cash, booked, curve)
    to_reset = repaid_at_reset(table, bond, maturity, market)
    _warn_of_funds(table, kind == model.EQUITY_1, market)
    kind = np.where(bond, _sectors(table, bond, market), kind)
    currency = _names(table, "currency", lambda text: CURRENCIES.get(text.upper(), text.upper()))
    country = _countries(table, kind == model.GOVERNMENT)
    pairs = list(
        zip(country, np.where(currency == "", config.scr.currency.upper(), currency), strict=True)
    )
    domestic = {pair: is_own_currency(*pair, config.valuation_date) for pair in set(pairs)}
    return Assets(
        kind=np.array(list(ASSET_KINDS), object)[number],
        asset_class=kind,
        rating=rating,
        market_value=market,
        book_value=np.where(cash, market, book),
        nominal=nominal,
        coupon_rate=coupon,
        maturity=np.where(to_reset, payments.times[:, 0], maturity),
        # An issuer that is spelt two ways would be charged as two, and so too little.
        issuer=_names(table, "issuer", key),
        currency=currency,
        country=country,
        domestic=np.array([domestic[pair] for pair in pairs], bool),
    )


def _kinds(table: Table) -> Integers:
    """Each line's place in `ASSET_KINDS`; -1 if it has none."""
    *others, last = ASSET_KINDS
    names = f"{', '.join(others)} or {last}"
    if "kind" not in table and (coded := _cic_column(table)):
        raise InputError(
            f'{table.path}: there is no column "kind", and the CIC codes under {shown(coded)} '
            f"are not read. Add the column, with {names} on each line. Give bonds a sector, and "
            "equities an equity_type."
        )
    priced = any(offers(table, name) for name in STAND_INS["market_value"])
    table.require("kind", *["market_value"] * (not priced), remedy=MAP_IT)
    remedy = f"Write {names}."
    if any(has_word(text, FUNDS) and key(text) not in KINDS for text in table.labels("kind")[1]):
        remedy += (
            " Investment funds are not looked through: list what a fund holds, or write it as "
            "equity with an equity_type of 2."
        )
    return table.choices("kind", KINDS, remedy)


def _cic_column(table: Table) -> str:
    """The header of a column of Complementary Identification Codes; empty if there is none."""
    for place, header in table.unused.items():
        coded = [bool(CIC.fullmatch(text)) for text in table.texts(place)[:100]]
        if has_word(header, ("cic", "C0290")) or np.mean(coded) > 0.5:
            return header
    return ""


def _values(
    table: Table,
    payments: Payments,
    rating: Integers,
    bond: Flags,
    cash: Flags,
    booked: Flags,
    curve: Callable[[], Curve],
) -> tuple[Floats, Floats]:
    """The market values and the book values, which the lines that are `booked` need."""
    only_bonds = f"{MAP_IT}. A price, a yield or a spread stands in for it only on a bond"
    market = read_values(
        table, "market_value", bond | cash | booked, bond, payments, curve, only_bonds
    )
    remedy = MAP_IT
    if "market_value" in table.places:
        same = asdict(table.given("market_value")) | {"header": table.header("market_value")}
        remedy += (
            ". If there are no book values, one column may serve twice, which leaves no unrealised "
            f"gain: name the file as {advised(table, {'book_value': same})}"
        )
    book = read_values(table, "book_value", booked, bond, payments, curve, remedy)
    values = {"market_value": market, "book_value": book}
    for name, each in values.items():
        table.reject(name, (each.amounts < 0) & ~cash, "only cash may be negative. Correct it.")
        table.reject(
            name, (each.amounts == 0) & bond, "a bond needs a value above zero. Correct it."
        )
    apart = np.abs(book.amounts - market.amounts) > 1e-9
    table.reject("book_value", cash & apart, "for cash, give the market value.")
    check_units(table, payments, rating, values)
    return market.amounts, book.amounts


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


def _sectors(table: Table, bond: Flags, market: Floats) -> Integers:
    """An exemption has to be shown, so a bond with no sector is corporate."""
    sector = table.choices("sector", SECTORS, "Write government or corporate.", False, among=bond)
    if (unknown := bond & (sector < 0)).any():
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
