"""The bonds that units hold."""

from collections.abc import Sequence

import numpy as np

from solvnest.alm.assets.lines import UNRATED, Assets
from solvnest.alm.assets.rolled_bonds import RolledBonds
from solvnest.alm.assets.sleeves import MarketPaths
from solvnest.alm.products.base import Product, UnitBonds
from solvnest.arrays import Floats
from solvnest.esg.credit import Credit
from solvnest.esg.curve import Curve


def rolled(bonds: UnitBonds) -> RolledBonds:
    """As they are projected: with the modified duration for a maturity, and at least a year."""
    duration = max(bonds.duration, 1.0)
    return RolledBonds(bonds.sector, np.eye(UNRATED + 1)[bonds.rating], duration, duration)


def as_line(bonds: UnitBonds) -> Assets:
    """As one asset line worth 1, with their modified duration, sector and rating."""
    kind, text, one = np.array(["bond"], object), np.array([""], object), np.ones(1)
    place = np.array([bonds.sector]), np.array([bonds.rating])
    return Assets(
        kind, *place, one, one, one, 0.0 * one, bonds.duration * one, text, text, text, one > 0
    )


def longest_unit_tenor(products: Sequence[Product]) -> int:
    """The longest zero-coupon price that units read."""
    held = (bonds for product in products for bonds in product.unit_bonds)
    return max((rolled(bonds).longest_tenor for bonds in held), default=0)


def excess_growth(product: Product, market: MarketPaths, credit: Credit | None) -> Floats:
    """What its bonds add to the units' growth over cash, by `[row, path]`, without the last row."""
    excess = np.zeros((market.rows - 1, market.paths))
    for bonds in product.unit_bonds:
        excess += bonds.share * (rolled(bonds).growth(market, credit) - market.cash_growth)
    return excess


def unit_bond_changes(products: Sequence[Product], before: Curve, after: Curve) -> Floats:
    """By product, the change in its units' value as the curve moves, as a share of that value.

    The bonds are zero-coupon ones, whose maturity gives their modified duration on `before`.
    """
    changes = np.zeros(len(products))
    for number, product in enumerate(products):
        for bonds in product.unit_bonds:
            rate = np.interp(bonds.duration, np.arange(1, len(before.spot) + 1), before.spot)
            maturity = np.array([bonds.duration * (1.0 + rate)])
            moved = after.discount_at(maturity) / before.discount_at(maturity)
            changes[number] += bonds.share * (moved[0] - 1.0)
    return changes
