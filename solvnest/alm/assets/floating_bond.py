"""Floating coupons: the period's risk-free rate, fixed at its start, plus a margin."""

import numpy as np

from solvnest.alm.assets.lines import FLOATING, Assets
from solvnest.alm.assets.schedules import Schedule
from solvnest.arrays import Floats, remaining


def floating_amounts(bonds: Assets, dates: Schedule) -> Floats:
    """What is known of each payment: principal, and the coupon already fixed or else the margin."""
    rate = np.where(dates.is_first, bonds.coupon_rate[dates.bond], bonds.margin[dates.bond])
    return dates.outstanding * rate * dates.periods + dates.principal


def floating_nominal(bonds: Assets, dates: Schedule) -> Floats:
    """By payment, the nominal that earns a rate which is still to be fixed."""
    return dates.outstanding * ((bonds.coupon_type == FLOATING)[dates.bond] & ~dates.is_first)


def floating_on_year_ends(
    bonds: Assets, dates: Schedule, last: int, first_year_rate: float
) -> tuple[Floats, Floats]:
    """The nominal that earns each year's one-year rate, by `[bond, time at which it is paid]`.

    Also, by bond, what the rate earns between the next reset and the first year end.
    """
    floats = bonds.coupon_type == FLOATING
    repaid = dates.on_year_ends(dates.principal, last) * floats[:, None]
    nominal = remaining(repaid)
    nominal[:, :2] = 0.0
    growth = (1.0 + first_year_rate) ** np.maximum(1.0 - dates.times, 0.0)
    # What is repaid within the year already carries its interest from that date on.
    interest = bonds.nominal * (growth[dates.is_first] - 1.0)
    return nominal, floats * (interest - dates.total(dates.principal * (growth - 1.0)))


def projected_flat(bonds: Assets, dates: Schedule) -> Floats:
    """By payment, the floating rate's part if it stayed where it is."""
    rate = (bonds.coupon_rate - bonds.margin)[dates.bond]
    return floating_nominal(bonds, dates) * rate * dates.periods
