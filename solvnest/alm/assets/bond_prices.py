"""Bonds' market values after a move in rates or spreads, with each payment at its own date."""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.floating_bond import floating_nominal, projected_flat
from solvnest.alm.assets.indexed_bond import expected_index, floors_at_par
from solvnest.alm.assets.ladders import neutralise
from solvnest.alm.assets.legs import known_amounts
from solvnest.alm.assets.lines import FIXED, INDEXED, PERPETUAL, Assets
from solvnest.alm.assets.schedules import Schedule
from solvnest.arrays import Floats
from solvnest.esg.curve import Curve

PERPETUAL_TAIL = 100  # years for which a perpetual is priced after the projection redeems it


@dataclass(frozen=True)
class DatedBonds:
    """What the bonds and loans of an asset list have still to pay. Arrays are by payment."""

    dates: Schedule
    amounts: Floats  # linkers' at the forward price index, floor included
    floating: Floats  # the nominal that also earns the period's rate
    flat: Floats  # what that earns if the rate stays where it is
    prices: Floats  # [bond]

    @classmethod
    def of(cls, assets: Assets) -> "DatedBonds":
        """The bonds and loans among these assets."""
        bonds = assets.only(assets.is_bond)
        dates = Schedule.of(bonds, PERPETUAL_TAIL)
        amounts = known_amounts(bonds, dates)
        if bonds.flows is not None:  # an aged fund has had part of the next payment already
            is_aged = (bonds.coupon_type == FIXED) & (bonds.repayment != PERPETUAL)
            amounts[dates.is_first] -= is_aged * (dates.total(amounts) - bonds.flows.sum(axis=1))
        if (indexed := (bonds.coupon_type == INDEXED)[dates.bond]).any():
            amounts[indexed] *= expected_index(bonds, dates.times[indexed])
            amounts[np.roll(dates.is_first, -1)] += floors_at_par(bonds, dates)[1]
        floating = floating_nominal(bonds, dates), projected_flat(bonds, dates)
        return cls(dates, amounts, *floating, bonds.market_value)

    def _rates(self, values: Floats) -> Floats:
        """The continuous rate at which each bond's payments are worth its price."""
        dates, rate = self.dates, np.zeros(len(self.prices))
        for _ in range(100):  # Newton on the log of the price, which is convex and nearly straight
            discounted = values * np.exp(-rate[dates.bond] * dates.times)
            value = dates.total(discounted)
            step = np.log(value / self.prices) * value / dates.total(discounted * dates.times)
            rate += step
            if np.abs(step).max(initial=0.0) < 1e-9:  # the error left is about the step's square
                break
        return rate

    def modified_durations(self) -> Floats:
        """Of each bond, at the yearly yield that its market value implies.

        A floater's coupons are taken to stay as they are, so this is its duration in spread.
        """
        dates, amounts = self.dates, self.amounts + self.flat
        rate = self._rates(amounts)
        values = amounts * np.exp(-rate[dates.bond] * dates.times)
        return dates.total(values * dates.times) / self.prices * np.exp(-rate)

    def widened(self, shifts: Floats) -> Floats:
        """Each bond's value once its yearly yield has risen by its shift, over its value today."""
        dates, amounts = self.dates, self.amounts + self.flat
        growth = np.exp(self._rates(amounts)) + shifts
        kept = dates.total(amounts * growth[dates.bond] ** -dates.times) / self.prices
        return np.where(shifts == 0, 1.0, kept)

    def present_values(self, curve: Curve) -> Floats:
        """Each payment's value on this curve, with floating rates at its forwards."""
        times = self.dates.times
        discount = curve.discount_at(times)
        if not self.floating.any():
            return self.amounts * discount
        earned = curve.discount_at(np.maximum(times - self.dates.periods, 0.0)) - discount
        return self.amounts * discount + self.floating * earned

    def at_own_spreads(self, curve: Curve) -> "SpreadBonds":
        """The same bonds, each with the spread over `curve` that gives its market value."""
        dates, values = self.dates, self.present_values(curve)
        spreads = self._rates(values)
        weights = np.exp(-spreads[dates.bond] * dates.times)
        return SpreadBonds(self, spreads, weights, dates.total(weights * values))


@dataclass(frozen=True)
class SpreadBonds:
    """Bonds with their own continuous spreads."""

    bonds: DatedBonds
    spreads: Floats
    weights: Floats  # by payment: the discount for the spread
    prices: Floats

    def moved(self, curve: Curve, widening: Floats | None = None) -> Floats:
        """Each bond's value on another curve, and at a wider spread, over its value today."""
        dates, values = self.bonds.dates, self.weights * self.bonds.present_values(curve)
        if widening is not None and widening.any():
            values *= np.exp(-widening[dates.bond] * dates.times)
        return dates.total(values) / self.prices


def flow_scale(assets: Assets, moved: Floats, before: Curve, after: Curve) -> Floats:
    """By line, the `Stress.asset_scale` under which the engine, on the curve `after`, values each
    bond at `moved` times its value on the curve `before`."""
    bonds, last = neutralise(assets, before), assets.longest_bond
    scale = np.ones(len(assets.market_value))
    then, now = (bonds.values(curve.discount(last)) for curve in (before, after))
    scale[assets.is_bond] = moved * then / now
    return scale
