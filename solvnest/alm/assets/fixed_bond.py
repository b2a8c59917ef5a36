"""Fixed coupons. A zero-coupon bond is one whose coupon is zero."""

from solvnest.alm.assets.lines import Assets
from solvnest.alm.assets.schedules import Schedule
from solvnest.arrays import Floats


def fixed_amounts(bonds: Assets, dates: Schedule) -> Floats:
    """Each payment's coupon and principal."""
    return dates.outstanding * bonds.coupon_rate[dates.bond] * dates.periods + dates.principal
