"""Linkers: coupons and principal follow consumer prices, and redemption is never under par."""

import numpy as np

from solvnest.alm.assets.inflation_floors import InflationFloors
from solvnest.alm.assets.lines import INDEXED, Assets
from solvnest.alm.assets.schedules import Schedule
from solvnest.arrays import Floats
from solvnest.esg.curve import YEARS
from solvnest.esg.real_prices import forward_index


def expected_index(bonds: Assets, times: Floats) -> Floats:
    """The forward price index at these times. With no models, payments stay in real terms."""
    if bonds.models is None:
        return np.ones(len(times))
    last = min(int(np.ceil(times.max(initial=1.0))), YEARS)
    logarithm = np.log(forward_index(bonds.models, last))
    return np.exp(np.interp(times, np.arange(last + 1), logarithm))


def floors_at_par(bonds: Assets, dates: Schedule) -> tuple[InflationFloors, Floats]:
    """Each bond's floor on its last repayment, at the nearest year end; and its forward value."""
    is_last = np.roll(dates.is_first, -1)
    amounts = dates.principal[is_last] * bonds.index_ratio * (bonds.coupon_type == INDEXED)
    times = np.maximum(np.floor(bonds.maturity + 0.5), 1).astype(np.int64)
    floors = InflationFloors(amounts, 1.0 / bonds.index_ratio, times)
    return floors, floors.forward_values(bonds.models) if bonds.models else 0.0 * amounts
