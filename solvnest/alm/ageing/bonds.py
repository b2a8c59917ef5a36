"""A real-world year of each bond and loan: what it pays, and its terms and values afterwards.

A bond keeps its own spread over the curve and the credit model, plus the year's widening.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.ageing.market import Year
from solvnest.alm.ageing.migration import CreditYear
from solvnest.alm.assets.amortisation import amortised_cost, yields
from solvnest.alm.assets.durations import rate_durations
from solvnest.alm.assets.floating_bond import floating_nominal
from solvnest.alm.assets.ladders import Bonds
from solvnest.alm.assets.legs import Legs, known_amounts
from solvnest.alm.assets.lines import FIXED, FLOATING, INDEXED, Assets
from solvnest.alm.assets.schedules import Schedule
from solvnest.alm.assets.trading import scaled
from solvnest.arrays import Floats, share_of
from solvnest.esg.curve import Curve
from solvnest.esg.generator import Generator

YEAR_END = 1.0 + 1e-9  # a payment that is dated up to this is made in the year


@dataclass(frozen=True)
class BondYear:
    """The bonds and loans, as if none were traded. Amounts are by bond, and net of defaults."""

    lines: Assets  # at the year's end, under their opening ratings. One that is repaid is worth 0
    flow: Floats  # received in the year, with interest to its end
    duration: Floats
    spreads: Floats  # their own, at the year's end
    shares: Floats  # [bond, closing rating]: what is left of each
    values: Floats  # likewise, of the market value
    lost: Floats  # of the flow and the book value

    @classmethod
    def of(
        cls, bonds: Bonds, curve: Curve, year: Year, risks: CreditYear, models: Generator | None
    ) -> "BondYear":
        """The year of these bonds, from the opening `curve`. `models` are the closing ones."""
        before, dates = bonds.lines, Schedule.of(bonds.lines)
        last, place = bonds.promised.shape[1] - 1, (before.asset_class, before.rating)
        opening = bonds.promised * curve.discount(last) * risks.opening[place][:, : last + 1]
        spreads = yields(opening, before.market_value) + np.array(year.spreads)[place[0]]
        lines = replace(_later_terms(bonds, dates, curve, year), models=models)
        is_held = lines.maturity > 0  # the others have nothing left to pay, at any maturity
        legs = Legs.of(replace(lines, maturity=np.where(is_held, lines.maturity, 1.0)), year.curve)
        prices = year.curve.discount(legs.fixed.shape[1] - 1)
        promised = legs.expected(prices)
        values = risks.worth(before, promised * prices * discounted(spreads, len(prices)))
        book = _book_values(bonds, dates, legs, lines.nominal)
        flow = _paid(bonds, dates, curve, year)
        shares = risks.shares(before)
        left = shares.sum(axis=1)
        lines = scaled(replace(lines, book_value=book), left)
        return cls(
            replace(lines, market_value=values.sum(axis=1)), left * flow,
            rate_durations(legs, prices), spreads, shares, values, (1.0 - left) * (flow + book),
        )  # fmt: skip


def discounted(rates: Floats, times: int) -> Floats:
    """The discount at each bond's continuous rate, by `[bond, time from 0]`."""
    return np.exp(-rates[:, None] * np.arange(times))


def refixed(bonds: Assets, next_payment: Floats, opening: Curve, closing: Curve) -> Floats:
    """The coupon rates, with each floater's fixed for the period that ends at `next_payment`.

    The part of that period which has gone by is at the opening one-year rate.
    """
    period, (before, after) = 1.0 / bonds.frequency, (opening.spot[0], closing.spot[0])
    growth = (1.0 + before) ** (period - next_payment) * (1.0 + after) ** next_payment
    rates = bonds.margin + (growth - 1.0) / period
    return np.where(bonds.coupon_type == FLOATING, rates, bonds.coupon_rate)


def _later_terms(bonds: Bonds, dates: Schedule, curve: Curve, year: Year) -> Assets:
    lines = bonds.lines
    maturity = np.where(lines.maturity > YEAR_END, lines.maturity - 1.0, 0.0)
    periods = np.maximum(np.ceil(maturity * lines.frequency - 1e-9), 1)
    return replace(
        lines,
        maturity=maturity,
        nominal=dates.total(dates.principal * (dates.times > YEAR_END)),
        coupon_rate=refixed(lines, maturity - (periods - 1) / lines.frequency, curve, year.curve),
        index_ratio=lines.index_ratio * (1.0 + year.inflation * (lines.coupon_type == INDEXED)),
        flows=np.pad(bonds.legs.fixed[:, 2:], ((0, 0), (1, 0))),
    )


def _paid(bonds: Bonds, dates: Schedule, curve: Curve, year: Year) -> Floats:
    """Fixed coupons are on the projection's year ends, and the others at their own dates."""
    lines, growth, times = bonds.lines, 1.0 + curve.spot[0], np.minimum(dates.times, 1.0)
    amounts = known_amounts(lines, dates)
    amounts += floating_nominal(lines, dates) * (growth**dates.periods - 1.0)
    index, is_last = (1.0 + year.inflation) ** times, np.roll(dates.is_first, -1)
    floor = is_last * dates.principal * np.maximum(1.0 - lines.index_ratio[dates.bond] * index, 0.0)
    amounts = np.where(lines.coupon_type[dates.bond] == INDEXED, amounts * index + floor, amounts)
    dated = dates.total(amounts * growth ** (1.0 - times) * (dates.times <= YEAR_END))
    return np.where(lines.coupon_type == FIXED, bonds.legs.fixed[:, 1:2].sum(axis=1), dated)


def _book_values(bonds: Bonds, dates: Schedule, later: Legs, owed: Floats) -> Floats:
    """Amortised cost, which is real for a linker. A floater's premium runs off with its life."""
    lines, legs = bonds.lines, bonds.legs
    life, left = (dates.total(dates.principal * np.maximum(dates.times - t, 0.0)) for t in (0, 1))
    book = owed + (lines.book_value - lines.nominal) * share_of(left, life)
    if (fixed := (lines.coupon_type == FIXED) & ~lines.in_fund).any():
        book[fixed] = amortised_cost(legs.fixed[fixed], lines.book_value[fixed])[:, 1]
    if legs.real is not None and later.real is not None:
        linked = (lines.coupon_type == INDEXED) & ~lines.in_fund
        rates = yields(legs.real[linked], lines.book_value[linked])
        book[linked] = np.vecdot(later.real[linked], discounted(rates, later.real.shape[1]))
    return book
