"""The terms of bonds and loans: what they pay, how often, and how they are repaid."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from solvnest.alm.assets import lines as model
from solvnest.alm.assets.lines import Assets
from solvnest.arrays import Flags, Floats, Integers
from solvnest.pipeline.valuation.inputs.asset_lists.optional import (
    UNKNOWN,
    among,
    coded,
    filled,
    warn_of_unknown,
)
from solvnest.pipeline.valuation.inputs.coupons import Coupons
from solvnest.pipeline.valuation.inputs.parts import only, place_of, worth
from solvnest.pipeline.valuation.inputs.policy_dates import ENDLESS_YEARS, NINES
from solvnest.pipeline.valuation.inputs.sources import MAP_IT
from solvnest.storage import cells, dates
from solvnest.storage.columns import has_word
from solvnest.storage.tables import Table
from solvnest.storage.tenors import years_in
from solvnest.storage.text import key, shown

LONGEST_BOND = 120
INDEX_RATIOS, MARGINS = (0.5, 10.0), (-0.05, 0.2)
UNDATED = ("perp*", "undated", "irredeemable", "ewig*", "unbefristet")
# In this order, so that "constant annuity" is an annuity.
REPAYMENT_WORDS = {
    model.PERPETUAL: UNDATED,
    model.ANNUITY: ("annuit*", "level_payment*", "echeances_constantes", "francese"),
    model.LINEAR: ("linear*", "lineaire", "lineal", "straight_line", "amortissement_constant"),
    model.BULLET: ("bullet", "in_fine", "at_maturity", "endfallig*"),
}
FREQUENCY_WORDS = {
    2: "s sa semi semiannual semiannually halfyearly biannual semestriel semestrielle halbjahrlich "
    "semestrale semestral",
    4: "q quarterly trimestriel trimestrielle vierteljahrlich trimestrale trimestral",
    12: "m monthly mensuel mensuelle monatlich mensile mensual",
    1: "0 z zero zerocoupon a y annual annually yearly annuel annuelle jahrlich annuale anual",
}
FREQUENCIES = {word: count for count, words in FREQUENCY_WORDS.items() for word in words.split()}
COUNTS = (1, 2, 3, 4, 6, 12)


@dataclass(frozen=True)
class Debt:
    """Each line's terms as a bond or a loan, and which of them the file left unsaid."""

    terms: Assets  # with no values yet
    sound: Flags  # the bonds and loans whose terms have no problem
    unknown: dict[str, Flags]  # by column: the cells that were not understood
    lacking: dict[str, Flags]  # by column: the lines that need it and have none


def read_debt(table: Table, lines: Assets, debt: Flags, coupons: Coupons, on: date) -> Debt:
    """`lines` with the terms of its bonds and loans, and with the `frequency` of every line."""
    repayment = coded(table, "repayment", debt, _repayment, model.BULLET)
    undated = debt & is_undated(table)
    undated |= (repayment == model.PERPETUAL) & cells.is_blank(table.raw("maturity"))
    repayment = np.where(undated, model.PERPETUAL, repayment)
    nominal = table.numbers(
        "nominal", needed=table.needing("nominal", debt | lines.is_hedge, MAP_IT)
    )
    table.reject(
        "nominal",
        (nominal < 0) & ~lines.is_hedge,
        lambda row: f"{nominal[row]:g} is out of range. Give at least 0.",
    )
    table.reject(
        "nominal", debt & (nominal == 0), "give the amount that the whole line redeems, above zero."
    )
    paying = table.needing("coupon_rate", debt & ~coupons.is_zero, MAP_IT)
    floats = (coupons.types == model.FLOATING) | lines.is_hedge
    coupon = np.fmax(
        among(table, ~floats, lambda part: part.rates("coupon_rate", 0.0, 0.2, paying[~floats])),
        among(table, floats, lambda part: part.rates("coupon_rate", -0.05, 0.2, paying[floats])),
    )
    coupon = np.where(np.isnan(coupon) & (coupons.is_zero | lines.is_hedge), 0.0, coupon)
    maturity = _maturities(table, debt | lines.is_hedge, undated, on)
    maturity[(repayment == model.PERPETUAL) & ~np.isnan(maturity)] = model.PERPETUAL_YEARS
    frequency = _frequencies(
        table, debt | np.isin(lines.kind, ("swap", "cap", "floor", "swaption"))
    )
    unknown = {"repayment": repayment == UNKNOWN, "frequency": frequency == UNKNOWN}
    frequency = np.where(unknown["frequency"], 1, frequency)
    resets = (coupons.types == model.FLOATING) & (maturity * frequency > 1)
    indexed = coupons.types == model.INDEXED
    has_margin, has_ratio = filled(table, "margin", resets), filled(table, "index_ratio", indexed)
    margin = among(table, has_margin, _margins)
    ratio = among(table, has_ratio, _index_ratios)
    margin, ratio = np.where(has_margin, margin, 0.0), np.where(has_ratio, ratio, 1.0)
    sound = debt & (nominal > 0) & ~np.isnan(coupon + maturity + margin + ratio)
    kept = sound | lines.is_hedge
    terms = replace(
        lines,
        nominal=np.where(kept, nominal, 0.0),
        coupon_rate=np.where(kept, coupon, 0.0),
        maturity=np.where(kept, maturity, 0.0),
        coupon_type=coupons.types,
        frequency=frequency,
        repayment=np.where(unknown["repayment"], model.BULLET, repayment),
        margin=margin,
        index_ratio=ratio,
    )
    lacking = {"margin": resets & ~has_margin, "index_ratio": indexed & ~has_ratio}
    return Debt(terms, sound, unknown, lacking)


def tell_of_terms(table: Table, debt: Debt, market: Floats) -> None:
    """Say what was assumed of the terms, with the value at stake."""
    thens = {
        "repayment": "They are repaid at maturity. Write bullet, linear, annuity or perpetual.",
        "frequency": "They pay yearly. Write the number of coupons in a year: 1, 2, 4 or 12.",
    }
    for name, then in thens.items():
        warn_of_unknown(table, name, debt.unknown[name], market, then)
    if (rows := debt.lacking["margin"]).any():
        table.findings.note(
            f"{place_of(table, rows)}: with no margin, the later coupons of "
            f"{worth(rows, market, 'floater')} are the risk-free rate alone. Give what is added to "
            "it in a column margin."
        )
    if (rows := debt.lacking["index_ratio"]).any():
        table.findings.warn(
            f"{place_of(table, rows)}: with no index_ratio, {worth(rows, market, 'linker')} on a "
            f"nominal of {debt.terms.nominal[rows].sum():,.0f} will have no indexation to "
            "date. That misstates their spread, their income and their floor at par. Give it in a "
            "column index_ratio, such as 1.25."
        )


def _repayment(text: str) -> int:
    return next((each for each, words in REPAYMENT_WORDS.items() if has_word(text, words)), UNKNOWN)


def is_undated(table: Table) -> Flags:
    """Which maturities are a word for a perpetual, or a system's code for never."""

    def is_never(text: str) -> bool:
        if text[:1].isalpha():
            return has_word(text, UNDATED)
        if "99" not in text and "3000" not in text:
            return text == "2958465"
        if day := dates.day(text, True) or dates.day(text, False):
            return day.year in ENDLESS_YEARS
        return bool(NINES.fullmatch(cells.as_code(text))) and not table.given("maturity").scale

    places, texts = table.labels("maturity")
    return np.array([is_never(text) for text in texts])[places]


def _maturities(table: Table, dated: Flags, undated: Flags, on: date) -> Floats:
    needed = table.needing("maturity", dated & ~undated, MAP_IT)
    years = among(table, ~undated, lambda part: part.years("maturity", needed[~undated], on))
    outside = dated & ((years <= 0) | (years > LONGEST_BOND))
    table.reject(
        "maturity",
        outside,
        f"give years to go, or a date, within {LONGEST_BOND} years after the valuation date.",
    )
    return np.where(undated, model.PERPETUAL_YEARS, np.where(outside, np.nan, years))


def _frequencies(table: Table, rows: Flags) -> Integers:
    """Coupons in a year. A column with 3 or 6, and neither 2 nor 4, counts months between them."""
    if not (given := filled(table, "frequency", rows)).any():
        return np.ones(len(table), np.int64)
    held = {cells.as_code(text) for text in only(table, given).labels("frequency")[1]}
    in_months = bool(held & {"3", "6"}) and not held & {"2", "4"}
    if in_months or held == {"12"}:
        meaning = "months between coupons" if in_months else "coupons in a year"
        table.findings.note(
            f"{table.path}: the column {shown(table.header('frequency'))} is read as {meaning}. "
            "Words such as annual, quarterly and monthly leave no doubt."
        )

    def count(text: str) -> int:
        if (code := cells.as_code(text)).isdecimal() and int(code) in COUNTS:
            return 12 // int(code) if in_months else int(code)
        fitting = (n for n in COUNTS if not code.isdecimal() and abs(n * years_in(text) - 1) < 1e-6)
        return FREQUENCIES.get(key(code)) or next(fitting, UNKNOWN)

    return coded(table, "frequency", rows, count, 1)


def _margins(table: Table) -> Floats:
    header = table.header("margin")
    if table.given("margin").scale or not has_word(header, ("bp", "bps")):
        return table.rates("margin", *MARGINS)
    table.findings.note(f"{table.path}: the column {shown(header)} is read as basis points.")
    return table.numbers("margin", 10_000 * MARGINS[0], 10_000 * MARGINS[1]) / 10_000


def _index_ratios(table: Table) -> Floats:
    ratios = table.numbers("index_ratio")
    outside = (ratios < INDEX_RATIOS[0]) | (ratios > INDEX_RATIOS[1])
    table.reject(
        "index_ratio",
        outside,
        "give the price index over its level at issue, such as 1.25. If these are per 100, name "
        f"the file as {table.advised('index_ratio', scale=0.01)}.",
    )
    return np.where(outside, np.nan, ratios)
