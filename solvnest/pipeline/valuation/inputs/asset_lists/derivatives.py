"""The terms of swaps, caps, floors, swaptions, puts and calls."""

from dataclasses import replace

import numpy as np

from solvnest.alm.assets import lines as model
from solvnest.alm.assets.lines import Assets
from solvnest.arrays import Flags, Floats, Integers
from solvnest.pipeline.valuation.inputs.asset_lists.debt import LONGEST_BOND
from solvnest.pipeline.valuation.inputs.asset_lists.optional import UNKNOWN, among, coded, filled
from solvnest.pipeline.valuation.inputs.parts import place_of, set_aside, worth
from solvnest.pipeline.valuation.inputs.sources import MAP_IT
from solvnest.storage.tables import Table
from solvnest.storage.text import key

RATE_STRIKES = (-0.05, 0.2)
SHARES, LEVELS = (0.1, 2.0), (0.02, 10.0)  # a strike over today's level: as written, or from a spot
BLANK, BOUGHT, SOLD = 0, 2, 3
SIDE_WORDS = {
    model.RECEIVER: "receiver receive receivefixed rec receveur receveuse empfanger",
    model.PAYER: "payer pay payfixed payeur payeuse zahler",
    BOUGHT: "bought buy long l achat",
    SOLD: "sold sell short s written vente",
}
SIDES = {word: side for side, words in SIDE_WORDS.items() for word in words.split()}
UNDERLYINGS = dict.fromkeys(("equity", "equity1", "type1", "1"), model.EQUITY_1) | dict.fromkeys(
    ("equity2", "type2", "2"), model.EQUITY_2
)


def read_derivatives(table: Table, lines: Assets) -> Assets:
    """`lines`, which have their values, nominals and maturities, with their derivatives' terms."""
    hedge, kind = lines.is_hedge, lines.kind
    if not hedge.any():
        for name in ("strike", "spot", "tenor", "side", "underlying"):
            set_aside(table, name)
        return lines
    on_index, swaption = np.isin(kind, ("put", "call")), kind == "swaption"
    struck = table.needing("strike", hedge, MAP_IT)
    rate = among(table, struck & ~on_index, lambda part: part.rates("strike", *RATE_STRIKES))
    tenor = among(table, table.needing("tenor", swaption, MAP_IT), lambda part: part.years("tenor"))
    table.reject(
        "tenor",
        (tenor <= 0) | (tenor + lines.maturity > LONGEST_BOND),
        f"give the years that the swap runs after the expiry, ending within {LONGEST_BOND} years.",
    )
    side = _sides(table, hedge, swaption | (kind == "swap"))
    nominal = np.where(side == SOLD, -np.abs(lines.nominal), lines.nominal)
    _check_signs(table, lines, nominal, side)
    return replace(
        lines,
        nominal=nominal,
        strike=np.nan_to_num(np.where(on_index, _shares(table, struck & on_index), rate)),
        tenor=np.nan_to_num(tenor),
        side=np.where(side == model.PAYER, model.PAYER, model.RECEIVER),
        underlying=_underlyings(table, on_index, lines.market_value),
    )


def usual_book_values(table: Table, lines: Assets, rows: Flags, market: Floats) -> Floats:
    """For derivatives with no book value: nothing for a swap, and an option's market value."""
    book = np.where(lines.kind == "swap", 0.0, market)
    if rows.any():
        table.findings.note(
            f"{place_of(table, rows)}: with no book value, {worth(rows, market, 'derivative')} "
            f"will be booked at {book[rows].sum():,.0f}: a swap at nothing, and an option at its "
            "market value. Give the premium that is not yet amortised as its book_value."
        )
    return book


def _sides(table: Table, hedge: Flags, two_way: Flags) -> Integers:
    side = coded(table, "side", hedge, lambda text: SIDES.get(key(text), UNKNOWN), BLANK)
    table.reject(
        "side",
        table.needing("side", two_way, MAP_IT) & ~np.isin(side, (model.RECEIVER, model.PAYER)),
        "write receiver or payer, of the fixed rate. A swaption that was sold has a negative "
        "nominal.",
    )
    table.reject("side", ~two_way & (side == UNKNOWN), "write bought or sold, or leave it empty.")
    return side


def _check_signs(table: Table, lines: Assets, nominal: Floats, side: Integers) -> None:
    swap = lines.kind == "swap"
    option = lines.is_hedge & ~swap
    table.reject("nominal", lines.is_hedge & (nominal == 0), "give the contract's whole notional.")
    table.reject("nominal", swap & (nominal < 0), "give a swap's above zero, and its side.")
    table.reject(
        "nominal",
        option & ((nominal * lines.market_value < 0) | ((side == BOUGHT) & (nominal < 0))),
        "an option that was bought has a nominal and a value above zero, and one that was sold has "
        "both below. Correct one of them.",
    )


def _shares(table: Table, rows: Flags) -> Floats:
    """Puts' and calls' strikes, as shares of the index's level today."""
    has_spot = filled(table, "spot", rows)
    strike = among(table, rows, lambda part: part.numbers("strike"))
    spot = among(table, has_spot, lambda part: part.numbers("spot", 1e-9))
    share = np.where(has_spot, strike / spot, strike)
    table.reject(
        "strike",
        ~has_spot & ((share < SHARES[0]) | (share > SHARES[1])),
        lambda row: (
            f"{strike[row]:g} is no share of the index's level today, such as 0.9 or 90%. Write "
            "one; or keep the level, and give today's in a column spot."
        ),
    )
    table.reject(
        "strike",
        has_spot & ((share < LEVELS[0]) | (share > LEVELS[1])),
        lambda row: (
            f"{strike[row]:g} is not in the unit of its spot of {spot[row]:g}. Give both as "
            "levels; or the strike as a share of today's level, with no spot."
        ),
    )
    return share


def _underlyings(table: Table, rows: Flags, market: Floats) -> Integers:
    index = coded(
        table, "underlying", rows, lambda text: UNDERLYINGS.get(key(text), UNKNOWN), BLANK
    )
    table.reject(
        "underlying",
        index == UNKNOWN,
        lambda row: (
            f"{table.cell('underlying', row)} is unknown. Write equity or equity_2, for the type "
            "of equity that the index stands for."
        ),
    )
    if (unsaid := rows & (index == BLANK)).any():
        table.findings.note(
            f"{place_of(table, unsaid)}: with no underlying, {worth(unsaid, market, 'option')} "
            "will follow type 1 equity. Write equity or equity_2 in a column underlying."
        )
    return np.where(index == model.EQUITY_2, model.EQUITY_2, model.EQUITY_1)
