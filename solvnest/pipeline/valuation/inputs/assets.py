"""The asset file."""

from collections.abc import Callable
from typing import Any

import numpy as np

from solvnest.alm.assets import lines as model
from solvnest.alm.assets.kind import AssetKind
from solvnest.alm.assets.lines import Assets, Texts
from solvnest.alm.assets.registry import ASSET_KINDS
from solvnest.arrays import Flags, Floats, Integers
from solvnest.pipeline.settings import Config
from solvnest.pipeline.valuation.inputs.countries import is_own_currency, iso_code
from solvnest.pipeline.valuation.inputs.sources import MAP_IT, read_sources
from solvnest.storage import cells
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table
from solvnest.storage.text import key
from solvnest.wording import counted

LONGEST_BOND = 120
CURRENCIES = dict.fromkeys(("\u20ac", "EURO", "EUROS"), "EUR")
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


def read_assets(config: Config, reading: Reading) -> Assets:
    """The lines of all the asset files."""
    pieces: list[dict[str, Any]] = []
    read_sources(config, reading, "assets", lambda table: pieces.append(_read_piece(config, table)))
    return Assets(**{name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]})


def _read_piece(config: Config, table: Table) -> dict[str, Any]:
    table.require("kind", "market_value", remedy=MAP_IT)
    *others, last = ASSET_KINDS
    number = table.choices("kind", KINDS, f"Write {', '.join(others)} or {last}.")

    def having(test: Callable[[AssetKind], object], unknown: bool = False) -> Flags:
        return np.array([*(bool(test(each)) for each in ASSET_KINDS.values()), unknown])[number]

    def needing(column: str) -> Flags:
        rows = having(lambda each: column in each.needs, unknown=column == "book_value")
        return table.needing(column, rows, MAP_IT)

    kind = np.array([*(each.classes[0] for each in ASSET_KINDS.values()), -1])[number]
    bond, cash = having(lambda each: each.payments), kind == model.CASH
    has = {name: needing(name) for name in ("book_value", "nominal", "coupon_rate", "maturity")}
    market, book = (
        table.numbers("market_value"),
        table.numbers("book_value", needed=has["book_value"]),
    )
    for name, values in (("market_value", market), ("book_value", book)):
        table.reject(name, (values < 0) & ~cash, "only cash may be negative. Correct it.")
        table.reject(name, (values == 0) & bond, "a bond needs a value above zero. Correct it.")
    table.reject(
        "book_value", cash & (np.abs(book - market) > 1e-9), "for cash, give the market value."
    )
    nominal = table.numbers("nominal", 0.0, needed=has["nominal"])
    table.reject(
        "nominal", bond & (nominal == 0), "give the amount that the whole line redeems, above zero."
    )
    maturity = table.years("maturity", needed=has["maturity"], since=config.valuation_date)
    table.reject(
        "maturity",
        bond & ((maturity <= 0) | (maturity > LONGEST_BOND)),
        f"give years to go, or a date, within {LONGEST_BOND} years after the valuation date.",
    )
    rating = table.choices("rating", RATINGS, "Write AAA to CCC, NR, or a step from 0 to 6.", False)
    second = table.choices("equity_type", {"1": 1, "2": 2}, "Write 1 or 2.", False) == 2
    kind = np.where(
        having(lambda each: model.EQUITY_2 in each.classes) & second, model.EQUITY_2, kind
    )
    kind = np.where(bond, _sectors(table, bond, market), kind)
    currency = _names(table, "currency", lambda text: CURRENCIES.get(text.upper(), text.upper()))
    country = _countries(table, kind == model.GOVERNMENT)
    pairs = list(
        zip(country, np.where(currency == "", config.scr.currency.upper(), currency), strict=True)
    )
    domestic = {pair: is_own_currency(*pair, config.valuation_date) for pair in set(pairs)}
    return {
        "kind": np.array(list(ASSET_KINDS), object)[number],
        "asset_class": kind,
        "rating": np.where(rating < 0, model.UNRATED, rating),
        "market_value": market,
        "book_value": np.where(cash, market, book),
        "nominal": np.where(bond, nominal, 0.0),
        "coupon_rate": np.where(
            bond, table.rates("coupon_rate", 0.0, 0.2, needed=has["coupon_rate"]), 0.0
        ),
        "maturity": np.where(bond, maturity, 0.0),
        # An issuer that is spelt two ways would be charged as two, and so too little.
        "issuer": _names(table, "issuer", key),
        "currency": currency,
        "country": country,
        "domestic": np.array([domestic[pair] for pair in pairs], bool),
    }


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
