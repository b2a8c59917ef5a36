"""Bonds as the engine values them: flows that are scaled to give each its market value.

Those with fixed coupons add up exactly into ladders, by sector and rating; or, if credit is
modelled, by mode of that model.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvnest.alm.assets.amortisation import amortised_cost, straight_line_cost, yields
from solvnest.alm.assets.credit_classes import CreditClasses
from solvnest.alm.assets.legs import Legs
from solvnest.alm.assets.lines import FIXED, FLOATING, Assets
from solvnest.alm.assets.registry import feeds_reserve
from solvnest.arrays import Flags, Floats, Integers, share_of
from solvnest.esg.curve import Curve

__all__ = ["Bonds", "Ladders", "amortised_cost", "neutral_scale", "neutralise", "promised_flows"]


@dataclass(frozen=True)
class Ladders:
    """Bonds by credit class. Sales are pro rata, so nothing is lost by adding lines up."""

    sector: Integers
    rating: Integers  # -1 for a mode of the credit model
    flows: Floats  # [class, time]
    book_values: Floats  # [class, time], just after that time's flow
    purchase_share: Floats  # [class], within its sector


def promised_flows(assets: Assets, curve: Curve | None = None) -> Floats:
    """Coupons and redemptions by `[bond, time]`, with floating rates at the forwards of `curve`."""
    legs = Legs.of(assets, curve)
    return legs.expected(curve.discount(assets.longest_bond)) if curve else legs.sure


def neutral_scale(assets: Assets, curve: Curve) -> Floats:
    """What each bond's flows are multiplied by, for the curve to give its market value."""
    value = promised_flows(assets, curve) @ curve.discount(assets.longest_bond)
    return assets.market_value[assets.is_bond] / value


@dataclass(frozen=True)
class Bonds:
    """The bonds and loans, risk-neutralised on the base curve. Arrays are by `[bond, time]`."""

    lines: Assets
    legs: Legs  # the true flows
    promised: Floats  # those, at the base curve's forward rates
    scale: Floats  # of the true flows: 1 up to `neutral_from`
    risk: Floats | None  # the credit model's discount to `neutral_from`, if there is one
    book_values: Floats  # from `neutral_from` on, they follow the flows. Linkers' are real
    neutral_from: int
    spreads: Floats  # [bond], over the curve; 0 unless there are real years
    classes: CreditClasses

    @property
    def flows(self) -> Floats:
        """The scaled flows, at the base curve's forward rates."""
        return self.promised * self.scale

    @cached_property
    def in_ladders(self) -> Flags:
        """Which bonds join the ladders. The rest are in sleeves or in funds."""
        return is_laddered(self.lines)

    @cached_property
    def in_sleeves(self) -> dict[tuple[int, bool], Flags]:
        """The bonds of each sleeve, by its sector and whether it feeds the regime's reserve."""
        lines = self.lines
        mine, feeds = ~self.in_ladders & ~lines.in_fund, feeds_reserve(lines)
        kinds = set(zip(lines.asset_class[mine].tolist(), feeds[mine].tolist(), strict=True))
        return {
            (sector, feeding): mine & (lines.asset_class == sector) & (feeds == feeding)
            for sector, feeding in sorted(kinds)
        }

    def values(self, prices: Floats, start: int = 0) -> Floats:
        """Each bond's flows after `start`, valued then at these zero-coupon prices."""
        return self.value_by_time(prices, start).sum(axis=1)

    def value_by_time(self, prices: Floats, start: int = 0) -> Floats:
        """The same by `[bond, tenor from 1]`."""
        flows = self.legs.expected(prices, start) * self.scale
        later = (flows if self.risk is None else flows * self.risk)[:, start + 1 :]
        return later * prices[1 : later.shape[1] + 1]

    def repriced(self, prices: Floats, widening: Floats | float = 0.0) -> Floats:
        """What to scale each bond's risk-neutral flows by, if time `neutral_from` ends with these
        zero-coupon prices: it is then worth its true flows at its own spread, plus `widening`."""
        start = self.neutral_from
        later = self.legs.expected(prices, start)[:, start + 1 :]
        times = np.arange(1, later.shape[1] + 1)
        true = (later * np.exp(-(self.spreads + widening)[:, None] * times)) @ prices[times]
        neutral = self.values(prices, start)
        return np.where(neutral > 0, share_of(true, neutral), 1.0)

    def stressed(self, stress: Floats) -> tuple[Floats, Floats]:
        """The `scale` and the book values, with each bond's risk-neutral flows times `stress`."""
        scale, cost, start = self.scale.copy(), self.book_values.copy(), self.neutral_from
        scale[:, start + 1 :] *= stress[:, None]
        if start < cost.shape[1]:
            cost[:, start:] = _cost(self.lines, self.legs, scale, cost[:, start], start)
        return scale, cost

    def ladders(self, scale: Floats, cost: Floats) -> Ladders:
        """The ladders, given what `stressed` gives."""
        classes = self.classes
        members = classes.members * self.in_ladders
        flows, books = members @ (self.legs.fixed * scale), members @ cost
        return Ladders(classes.sector, classes.rating, flows, books, classes.purchase_share)


def is_laddered(bonds: Assets) -> Flags:
    """Which lines are fixed-rate bonds that are held directly."""
    return feeds_reserve(bonds) & (bonds.coupon_type == FIXED) & ~bonds.in_fund


def _cost(bonds: Assets, legs: Legs, scale: Floats, book_values: Floats, start: int) -> Floats:
    """Book values from time `start` on. A linker's is real, and is multiplied by the index."""
    flows = (scale * (legs.fixed if legs.real is None else legs.fixed + legs.real))[:, start:]
    flows[:, 0] = 0.0
    cost: Floats = np.zeros(flows.shape)
    cost[:, 0] = book_values
    floats = bonds.coupon_type == FLOATING
    if (held := flows.any(axis=1) & ~floats & ~bonds.in_fund).any():
        cost[held] = amortised_cost(flows[held], book_values[held])
    if legs.floating is not None:
        owed = np.pad((scale * legs.floating)[:, start + 1 :], ((0, 0), (0, 1)))
        if not start:  # the first year's rate is known, so the floating leg leaves that year out
            owed[:, 0] = bonds.nominal * scale[:, 1]
        cost[floats] = straight_line_cost(owed[floats], book_values[floats])
    return cost


def neutralise(assets: Assets, curve: Curve, real_years: int = 0) -> Bonds:
    """Scale each bond's flows so that the curve, and any credit model, give its market value.

    For `real_years` years a bond pays its true flows. It is then worth what is left of them at
    today's spread over the forward curve, and that is the value which the later flows keep.
    """
    lines, legs = assets.only(assets.is_bond), Legs.of(assets, curve)
    discount = curve.discount(assets.longest_bond)
    promised, prices = legs.expected(discount), lines.market_value
    values, waits = promised * discount, np.arange(len(discount)) - real_years
    classes = CreditClasses.of(lines, is_laddered(lines))
    scale, risk = classes.discounts(lines, np.maximum(waits, 0))
    cost: Floats = np.zeros(promised.shape)
    cost[:, 0] = lines.book_value
    spreads: Floats = np.zeros(len(promised))
    if real_years:
        spreads = yields(values, prices)
        cost = _cost(lines, legs, np.ones(promised.shape), lines.book_value, 0)
        prices = (values * np.exp(-spreads[:, None] * waits))[:, waits > 0].sum(axis=1)
    modelled = (values if risk is None else values * scale * risk)[:, waits > 0].sum(axis=1)
    scale[:, waits > 0] *= share_of(prices, modelled)[:, None]
    return Bonds(lines, legs, promised, scale, risk, cost, real_years, spreads, classes)
