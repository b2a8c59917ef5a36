"""Callable bonds, taken to their worst date: the call or the maturity, whichever yields less."""

import copy
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from solvnest.alm.assets import lines as model
from solvnest.alm.assets.lines import Assets
from solvnest.arrays import Flags, Floats
from solvnest.pipeline.valuation.inputs.asset_lists.optional import among, filled, warn_of_unknown
from solvnest.pipeline.valuation.inputs.asset_lists.payments import Payments
from solvnest.pipeline.valuation.inputs.parts import place_of, worth
from solvnest.storage.findings import Findings
from solvnest.storage.tables import Table

CALL_PRICES = (50.0, 200.0)
NEAR = 0.02  # years: a call this soon after a coupon date is on it


@dataclass(frozen=True)
class Calls:
    """Each line's next call, in years and per 100 of nominal. NaN where there is none."""

    years: Floats
    prices: Floats
    unread: dict[str, Flags]  # by column

    @classmethod
    def read(cls, table: Table, debt: Flags, on: date) -> "Calls":
        """A cell that cannot be read leaves its bond with no call, and is warned of later."""
        lenient = copy.copy(table)
        dated = filled(table, "call_date", debt)
        priced = filled(table, "call_price", dated)
        lenient.findings, lenient.names = Findings(), table.names
        years = among(lenient, dated, lambda part: part.years("call_date", since=on))
        if any("day_first" in each for each in lenient.findings.problems):
            table.years("call_date", False, on)
        years[years > 1000] = np.nan  # a year alone is no date
        prices = among(lenient, priced, lambda part: part.numbers("call_price"))
        is_percent = np.array(["%" in text for text in table.texts("call_price")])
        prices = np.where(priced & (prices != 0), prices * np.where(is_percent, 100, 1), 100.0)
        odd = ~((prices >= CALL_PRICES[0]) & (prices <= CALL_PRICES[1]))
        unread = {"call_date": dated & np.isnan(years), "call_price": odd}
        return cls(np.where(odd, np.nan, years), prices, unread)

    def anchored(self, terms: Assets) -> Assets:
        """The terms with a perpetual's coupon dates counted from its call, as it has no other."""
        rows = (terms.repayment == model.PERPETUAL) & ~np.isnan(self.years)
        return replace(terms, maturity=terms.maturity - np.where(rows, -self.years % 1.0, 0.0))


def to_worst(table: Table, lines: Assets, calls: Calls, sound: Flags) -> Assets:
    """The lines, with those that yield less to their call redeemed then, at the call price.

    A call that has passed, or falls between two coupons, is taken at the next coupon date.
    """
    market = lines.market_value
    thens = {"call_date": "Give a date.", "call_price": "Give a price per 100 of nominal."}
    for name, then in thens.items():
        warn_of_unknown(table, name, calls.unread[name], market, f"They are not called. {then}")
    rows = sound & (market > 0) & (calls.years < lines.maturity - NEAR)
    if not rows.any():
        return lines
    held, period = calls.anchored(lines), 1.0 / lines.frequency
    early = np.floor((held.maturity - np.maximum(calls.years, 2 * NEAR) + NEAR) / period) * period
    called = replace(
        held,
        maturity=held.maturity - np.maximum(early, 0.0),
        repayment=np.where(lines.repayment == model.PERPETUAL, model.BULLET, lines.repayment),
        # The coupons stay as they are, on a nominal that is the call's amount.
        nominal=lines.nominal * calls.prices / 100,
        coupon_rate=lines.coupon_rate * 100 / calls.prices,
        margin=lines.margin * 100 / calls.prices,
    )
    amortises = rows & np.isin(lines.repayment, (model.LINEAR, model.ANNUITY))
    rows &= ~amortises
    worst = rows & (
        Payments.of(called, rows).yields(market) < Payments.of(held, rows).yields(market)
    )
    if (kept := rows & ~worst).any() or worst.any():
        table.findings.note(
            f"{place_of(table, rows)}: callable bonds are taken to their worst date by yield, on "
            f"every path and under every shock: to the call for {worth(worst, market)}, and to "
            f"maturity for {worth(kept, market)}. The issuer's option is not valued."
        )
    if amortises.any():
        table.findings.warn(
            f"{place_of(table, amortises)}: the calls of {worth(amortises, market)} are left out, "
            "since they amortise. They run to maturity."
        )
    names = ("maturity", "repayment", "nominal", "coupon_rate", "margin")
    chosen = {n: np.where(worst, getattr(called, n), getattr(lines, n)) for n in names}
    return Assets(**lines.columns() | chosen)
