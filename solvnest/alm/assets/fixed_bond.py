"""Fixed coupons. A zero-coupon bond is one whose coupon is zero."""

import numpy as np

from solvnest.alm.assets.lines import Assets
from solvnest.alm.assets.schedules import Schedule
from solvnest.arrays import Floats


def fixed_amounts(bonds: Assets, dates: Schedule) -> Floats:
    """Each payment's coupon and principal."""
    return dates.outstanding * bonds.coupon_rate[dates.bond] * dates.periods + dates.principal


def fixed_payments(nominal: Floats, coupon_rate: Floats, maturity: Floats, most: int) -> Floats:
    """Yearly coupons and the redemption by `[bond, payment]`, padded with zeros to `most`."""
    number, last = np.arange(1, most + 1), np.ceil(maturity[:, None])
    return nominal[:, None] * (coupon_rate[:, None] * (number <= last) + (number == last))
