"""The asset file."""

from typing import Any

import numpy as np

from solvnest.alm import assets as model
from solvnest.alm.assets import Assets
from solvnest.arrays import Flags, Integers
from solvnest.pipeline.inputs.sources import MAP_IT, read_sources
from solvnest.pipeline.settings import Config
from solvnest.storage.tables import Reading, Table

LONGEST_BOND = 120
KINDS = {
    name: kind
    for kind, names in {
        model.GOVERNMENT: ("bond", "bonds", "obligation", "obligations"),
        model.EQUITY_1: ("equity", "equities", "action", "actions"),
        model.PROPERTY: ("property", "immobilier", "real estate"),
        model.CASH: ("cash", "tresorerie"),
    }.items()
    for name in names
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
    pieces = [_read_piece(config, table) for table in read_sources(config, reading, "assets")]
    return Assets(**{name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]})


def _read_piece(config: Config, table: Table) -> dict[str, Any]:
    table.require("kind", "market_value", "book_value", remedy=MAP_IT)
    kind = table.choices("kind", KINDS, "Write bond, equity, property or cash.")
    bond, cash = kind == model.GOVERNMENT, kind == model.CASH
    if bond.any():
        table.require("nominal", "coupon_rate", "maturity", remedy=MAP_IT)
    market, book = table.numbers("market_value"), table.numbers("book_value", needed=~cash)
    for name, values in (("market_value", market), ("book_value", book)):
        table.reject(name, (values < 0) & ~cash, "only cash may be negative. Correct it.")
        table.reject(name, (values == 0) & bond, "a bond needs a value above zero. Correct it.")
    table.reject(
        "book_value", cash & (np.abs(book - market) > 1e-9), "for cash, give the market value."
    )
    nominal = table.numbers("nominal", 0.0, needed=bond)
    table.reject(
        "nominal", bond & (nominal == 0), "give the amount that the whole line redeems, above zero."
    )
    maturity = table.years("maturity", needed=bond, since=config.valuation_date)
    table.reject(
        "maturity",
        bond & ((maturity <= 0) | (maturity > LONGEST_BOND)),
        f"give years to go, or a date, within {LONGEST_BOND} years after the valuation date.",
    )
    rating = table.choices("rating", RATINGS, "Write AAA to CCC, NR, or a step from 0 to 6.", False)
    second = table.choices("equity_type", {"1": 1, "2": 2}, "Write 1 or 2.", False) == 2
    kind = np.where((kind == model.EQUITY_1) & second, model.EQUITY_2, kind)
    return {
        "asset_class": np.where(bond, _sectors(table, bond, rating), kind),
        "rating": np.where(rating < 0, model.UNRATED, rating),
        "market_value": market,
        "book_value": np.where(cash, market, book),
        "nominal": np.where(bond, nominal, 0.0),
        "coupon_rate": np.where(bond, table.rates("coupon_rate", 0.0, 0.2, needed=bond), 0.0),
        "maturity": np.where(bond, maturity, 0.0),
        "issuer": table.texts("issuer"),
        "currency": np.array([text.upper() for text in table.texts("currency")], object),
    }


def _sectors(table: Table, bond: Flags, rating: Integers) -> Integers:
    sector = table.choices("sector", SECTORS, "Write government or corporate.", False, among=bond)
    if unknown := int((bond & (sector < 0)).sum()):
        table.reading.findings.note(
            f"{table.path}: {unknown:,} bonds have no sector. Those with a rating count as "
            "corporate, and the others as government."
        )
    return np.where(sector < 0, np.where(rating < 0, model.GOVERNMENT, model.CORPORATE), sector)
