"""Bonds' market values after a move in rates or spreads, with each payment at its own date."""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.ladders import promised_flows, yields
from solvnest.alm.assets.lines import Assets
from solvnest.alm.assets.registry import payments
from solvnest.arrays import Floats
from solvnest.esg.curve import Curve


@dataclass(frozen=True)
class DatedBonds:
    """What the bonds of an asset list have still to pay, by `[bond, payment]`."""

    times: Floats
    amounts: Floats
    prices: Floats  # [bond]

    @classmethod
    def of(cls, assets: Assets) -> "DatedBonds":
        """The bonds among these assets."""
        maturity, amounts = assets.maturity[assets.is_bond, None], payments(assets)
        number, last = np.arange(1, assets.longest_bond + 1), np.ceil(maturity)
        if assets.flows is not None:  # an aged fund has had part of the next payment already
            amounts[:, :1] -= (amounts.sum(axis=1) - promised_flows(assets).sum(axis=1))[:, None]
        return cls(number - (last - maturity), amounts, assets.market_value[assets.is_bond])

    def _yields(self) -> Floats:
        return yields(self.amounts, self.prices, self.times)

    def modified_durations(self) -> Floats:
        """Of each bond, at the yearly yield that its market value implies."""
        rate = self._yields()
        values = self.amounts * np.exp(-rate[:, None] * self.times)
        return np.vecdot(values, self.times) / self.prices * np.exp(-rate)

    def widened(self, shifts: Floats) -> Floats:
        """Each bond's value once its yearly yield has risen by its shift, over its value today."""
        growth = np.exp(self._yields()) + shifts
        kept = np.vecdot(self.amounts, growth[:, None] ** -self.times) / self.prices
        return np.where(shifts == 0, 1.0, kept)

    def at_own_spreads(self, curve: Curve) -> "SpreadBonds":
        """The same bonds, each with the spread over `curve` that gives its market value."""
        discount = curve.discount_at(self.times)
        spreads = yields(self.amounts * discount, self.prices, self.times)
        weights = self.amounts * np.exp(-spreads[:, None] * self.times)
        return SpreadBonds(self.times, weights, np.vecdot(weights, discount))


@dataclass(frozen=True)
class SpreadBonds:
    """Bonds whose payments are already discounted at their spreads."""

    times: Floats
    weights: Floats
    prices: Floats

    def moved(self, curve: Curve, widening: Floats | None = None) -> Floats:
        """Each bond's value on another curve, and at a wider spread, over its value today."""
        discount = curve.discount_at(self.times)
        if widening is not None and widening.any():
            discount *= np.exp(-widening[:, None] * self.times)
        return np.vecdot(self.weights, discount) / self.prices


def flow_scale(assets: Assets, moved: Floats, before: Curve, after: Curve) -> Floats:
    """By line, the `Stress.asset_scale` under which the engine, on the curve `after`, values each
    bond at `moved` times its value on the curve `before`."""
    flows, last = promised_flows(assets, before), assets.longest_bond
    scale = np.ones(len(assets.market_value))
    scale[assets.is_bond] = moved * (flows @ before.discount(last)) / (flows @ after.discount(last))
    return scale
