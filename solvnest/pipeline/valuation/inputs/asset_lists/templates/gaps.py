"""What a template lacks, and what is assumed in its place: nominals, coupons and book values."""

from collections.abc import Callable
from datetime import date

import numpy as np

from solvnest.alm.assets.lines import PERPETUAL_YEARS
from solvnest.arrays import Flags, Floats
from solvnest.esg.curve import Curve
from solvnest.pipeline.valuation.inputs.asset_lists.debt import LONGEST_BOND, is_undated
from solvnest.pipeline.valuation.inputs.asset_lists.optional import among
from solvnest.pipeline.valuation.inputs.asset_lists.templates.draft import Draft
from solvnest.pipeline.valuation.inputs.coupons import Coupons
from solvnest.pipeline.valuation.inputs.parts import offers

HIGHEST_COUPON = 0.2
SHORTEST_ACCRUAL = 0.05  # years; over fewer, a day more or less would move the coupon too much
BELOW_THE_CURVE = 0.01  # a coupon further under the risk-free one is not paid yearly
FLOATER_DURATION, FLOATER_LIFE = 1.0, 2.0  # a duration under the one and a life over the other
DURATION_GAP = 0.5, 0.2  # in years, and as a share


def fill_gaps(draft: Draft, on: date, curve: Callable[[], Curve], in_funds: bool) -> None:
    """Complete the lines, with a note of each assumption."""
    kinds, market = draft.texts("kind"), draft.amounts("market_value")
    debt = np.isin(kinds, ("bond", "loan")) & (market > 0)
    accrued = np.nan_to_num(draft.amounts("accrued interest"))
    _drop_terms(draft, np.isin(kinds, ("cash", "equity", "property", "fund")))
    if debt.any():
        nominal = draft.amounts("nominal")
        unsaid = debt & (draft.blank("nominal") | (nominal == 0))
        draft.tell(
            unsaid,
            "with no nominal, the clean price of {} is taken to be 100. That changes their "
            "duration and income if it is far off. Give it in a column nominal.",
        )
        clean = np.where(market > accrued, market - accrued, market)
        draft.put_numbers("nominal", np.where(unsaid, clean, nominal))
        _coupons(draft, debt, _years(draft, debt, on), accrued, curve)
    if not in_funds and not offers(draft, "book_price"):
        booked = np.isin(kinds, ("bond", "loan", "equity", "property", "fund"))
        _book_values(draft, booked & (market >= 0), market, accrued)


def _drop_terms(draft: Draft, rows: Flags) -> None:
    """These lines need no nominal or rate, which for an overdraft or a deposit may be negative."""
    if rows.any() and "nominal" in draft:
        draft.put_numbers("nominal", np.where(rows, np.nan, draft.amounts("nominal")))
    if "coupon_rate" in draft.scaled:
        draft.put_numbers("coupon_rate", np.where(rows, np.nan, draft.amounts("coupon_rate")))


def _years(draft: Draft, debt: Flags, on: date) -> Floats:
    """The years to maturity; NaN where there is a problem, which is told later."""
    duration = draft.amounts("duration")
    timed = debt & draft.blank("maturity") & draft.blank("repayment") & (duration > 0)
    draft.tell(timed, "with no maturity, the duration stands for it ({}).")
    scale = draft.given("maturity").scale or 1.0
    draft.put("maturity", np.round(duration / scale, 4).astype(str).astype(object), timed)
    undated = is_undated(draft)
    years = among(draft, debt & ~undated, lambda part: part.years("maturity", False, on))
    years[(years <= 0) | (years > LONGEST_BOND)] = np.nan
    return np.where(undated & debt, PERPETUAL_YEARS, years)


def _coupons(
    draft: Draft, debt: Flags, years: Floats, accrued: Floats, curve: Callable[[], Curve]
) -> None:
    """From the accrued interest; or else the coupon that gives the value with no spread."""
    rows = (years > 0) & draft.blank("coupon_rate") & ~Coupons.read(draft, debt).is_zero
    if not rows.any():
        return
    nominal, duration = draft.amounts("nominal"), draft.amounts("duration")
    untyped = rows & draft.blank("coupon_type")
    floats = untyped & (duration > 0) & (duration < FLOATER_DURATION) & (years > FLOATER_LIFE)
    draft.tell(
        floats,
        f"bonds with a duration under {FLOATER_DURATION:g} and over {FLOATER_LIFE:g} years to run "
        "are taken as floaters ({}). A column coupon_type settles it.",
        True,
    )
    draft.put("coupon_type", "floating", floats)
    life, price = years[rows], draft.amounts("market_value")[rows] / nominal[rows]
    times = life[:, None] - np.arange(np.ceil(life.max()))
    discount = (times > 0) * curve().discount_at(np.maximum(times, 1e-6))
    least = np.clip((price - discount[:, 0]) / discount.sum(axis=1), 0.0, HIGHEST_COUPON)
    elapsed = np.ceil(life) - life
    implied = accrued[rows] / nominal[rows] / np.maximum(elapsed, SHORTEST_ACCRUAL)
    credible = (implied > np.maximum(least - BELOW_THE_CURVE, 0.0)) & (implied < HIGHEST_COUPON)
    by_accrual = np.zeros(len(draft), bool)
    by_accrual[rows] = credible & (elapsed >= SHORTEST_ACCRUAL) & ~floats[rows]
    coupon = draft.rates("coupon_rate", -0.05, HIGHEST_COUPON, False)
    coupon[rows] = np.where(by_accrual[rows], implied, least)
    coupon[floats] = curve().spot[0]
    draft.put_numbers("coupon_rate", coupon)
    mend = "Give it in a column coupon_rate."
    draft.tell(
        by_accrual,
        f"with no coupon, a fixed yearly one is found from the accrued interest of {{}}. {mend}",
    )
    draft.tell(
        rows & ~by_accrual,
        "with no coupon, the one that gives their value at risk-free rates, and at least 0, is "
        f"taken for {{}}. That leaves their spread out of their income. {mend}",
        True,
    )
    flows = discount * (coupon[rows, None] + (np.arange(times.shape[1]) == 0))
    ours = np.full(len(draft), np.nan)
    ours[rows] = np.vecdot(flows, times) / flows.sum(axis=1) / (1 + curve().spot[0])
    far = np.abs(ours - duration) > np.maximum(DURATION_GAP[0], DURATION_GAP[1] * ours)
    draft.tell(
        untyped
        & ~floats
        & far
        & (duration > 0)
        & draft.blank("call_date")
        & draft.blank("repayment"),
        "the file's duration is far from that of a fixed bond held to maturity, which is what is "
        "valued ({}). Give their call_date, repayment or coupon_type, in columns of those names.",
        True,
    )


def _book_values(draft: Draft, booked: Flags, market: Floats, accrued: Floats) -> None:
    book, cost = draft.amounts("book_value"), draft.amounts("cost")
    unsaid = booked & draft.blank("book_value")
    at_cost = unsaid & (cost > 0)
    book = np.where(at_cost, cost + accrued, np.where(unsaid, market, book))
    draft.tell(
        at_cost,
        f"the book value of {{}} is taken as {book[at_cost].sum():,.0f}: their acquisition value "
        "and accrued interest, with no amortisation or impairment. Give it in a column book_value.",
    )
    draft.tell(
        unsaid & ~at_cost,
        "with no book value, the market value is taken for {}. That leaves no unrealised gain to "
        "share. Give it in a column book_value.",
    )
    if unsaid.any():
        draft.put_numbers("book_value", book)
