"""Bonds with a fixed yearly coupon, redeemed at maturity."""

import numpy as np

from solvnest.alm.assets.kind import AssetKind
from solvnest.alm.assets.lines import CORPORATE, GOVERNMENT, Assets
from solvnest.arrays import Flags, Floats


def _payments(assets: Assets, lines: Flags) -> Floats:
    number, last = np.arange(1, assets.longest_bond + 1), np.ceil(assets.maturity[lines, None])
    coupons = assets.coupon_rate[lines, None] * (number <= last)
    return assets.nominal[lines, None] * (coupons + (number == last))


FIXED_BOND = AssetKind(
    ("bonds", "obligation", "obligations"),
    (GOVERNMENT, CORPORATE),
    ("book_value", "nominal", "coupon_rate", "maturity"),
    _payments,
)
