"""What bonds pay, in three legs: known amounts, a floating rate, and indexed amounts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvnest.alm.assets.fixed_bond import fixed_amounts
from solvnest.alm.assets.floating_bond import floating_amounts, floating_on_year_ends
from solvnest.alm.assets.indexed_bond import expected_index, floors_at_par
from solvnest.alm.assets.inflation_floors import InflationFloors
from solvnest.alm.assets.lines import FIXED, FLOATING, INDEXED, Assets
from solvnest.alm.assets.schedules import Schedule
from solvnest.arrays import Floats
from solvnest.esg.curve import Curve


@dataclass(frozen=True)
class Legs:
    """The bonds' payments at year ends, by `[bond, time]`. A leg that no bond has is `None`."""

    fixed: Floats
    floating: Floats | None = None  # the nominal on which the year that ends then pays its rate
    real: Floats | None = None  # times the price index, which is 1 today
    floors: InflationFloors | None = None  # by bond
    index: Floats | None = None  # [time]: the forward price index
    floor_values: Floats | None = None  # [bond, time]: the floors' forward values

    @classmethod
    def of(cls, assets: Assets, curve: Curve | None = None) -> "Legs":
        """Of all bonds and loans. Payments in the first year earn interest on `curve`."""
        bonds, last = assets.only(assets.is_bond), assets.longest_bond
        kinds, rate = bonds.coupon_type, float(curve.spot[0]) if curve else 0.0
        dates = Schedule.of(bonds)
        fixed = dates.on_year_ends(known_amounts(bonds, dates), last, rate)
        if bonds.flows is not None:
            aged = np.pad(bonds.flows, ((0, 0), (0, last + 1)))[:, : last + 1]
            fixed = np.where(kinds[:, None] == FIXED, aged, fixed)
        legs = {}
        if (kinds == FLOATING).any():
            legs["floating"], until_then = floating_on_year_ends(bonds, dates, last, rate)
            fixed[:, 1] += until_then
        if not (is_indexed := kinds[:, None] == INDEXED).any():
            return cls(fixed, **legs)  # type: ignore[arg-type]
        floors, values = floors_at_par(bonds, dates)
        by_time = values[:, None] * (floors.times[:, None] == np.arange(last + 1))
        index = expected_index(bonds, np.arange(last + 1.0))
        return cls(
            fixed * ~is_indexed, legs.get("floating"), fixed * is_indexed, floors, index, by_time
        )

    @cached_property
    def sure(self) -> Floats:
        """The flows whose forward values no curve changes: all but the floating rate's."""
        if self.real is None or self.index is None or self.floor_values is None:
            return self.fixed
        return self.fixed + self.real * self.index + self.floor_values

    def expected(self, prices: Floats, start: int = 0) -> Floats:
        """All flows, at the forward rates of these zero-coupon prices from time `start`."""
        if self.floating is None:
            return self.sure
        rates = np.zeros(self.fixed.shape[1])
        reach = len(rates) - 1 - start
        rates[start + 1 :] = prices[:reach] / prices[1 : reach + 1] - 1.0
        return self.sure + self.floating * rates


def known_amounts(bonds: Assets, dates: Schedule) -> Floats:
    """By payment: all but floating rates still to be fixed, and indexation still to come."""
    amounts = fixed_amounts(bonds, dates)
    if (floats := (bonds.coupon_type == FLOATING)[dates.bond]).any():
        amounts = np.where(floats, floating_amounts(bonds, dates), amounts)
    return amounts * np.where(bonds.coupon_type == INDEXED, bonds.index_ratio, 1.0)[dates.bond]
