"""Bonds with a fixed yearly coupon, redeemed at maturity."""

import numpy as np

from solvnest.alm.assets.kind import AssetKind
from solvnest.alm.assets.lines import CORPORATE, GOVERNMENT, Assets
from solvnest.arrays import Flags, Floats


def fixed_payments(nominal: Floats, coupon_rate: Floats, maturity: Floats, most: int) -> Floats:
    """Yearly coupons and the redemption by `[bond, payment]`, padded with zeros to `most`."""
    number, last = np.arange(1, most + 1), np.ceil(maturity[:, None])
    return nominal[:, None] * (coupon_rate[:, None] * (number <= last) + (number == last))


def _payments(assets: Assets, lines: Flags) -> Floats:
    terms = assets.nominal[lines], assets.coupon_rate[lines], assets.maturity[lines]
    return fixed_payments(*terms, assets.longest_bond)


FIXED_BOND = AssetKind(
    ("bonds", "obligation", "obligations"),
    (GOVERNMENT, CORPORATE),
    ("book_value", "nominal", "coupon_rate", "maturity"),
    _payments,
)
