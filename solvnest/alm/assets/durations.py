"""Bonds' durations in interest rates, line by line, as the engine measures them."""

import numpy as np

from solvnest.alm.assets.ladders import Bonds
from solvnest.alm.assets.legs import Legs
from solvnest.arrays import Floats, share_of


def rate_durations(legs: Legs, discount: Floats) -> Floats:
    """The mean time of each bond's flows, weighted by `discount`, which is by `[bond, time]`.

    A floating coupon counts as its nominal at the start of its year, less that at its end.
    """
    flows = legs.sure
    if legs.floating is not None:
        flows = flows + np.diff(legs.floating, axis=1, append=0.0)
    values = flows * discount
    return share_of(values @ np.arange(values.shape[1]), values.sum(axis=1))


def durations_today(bonds: Bonds, prices: Floats) -> Floats:
    """Each bond's duration on these zero-coupon prices from time 0, and any model of credit."""
    discount = bonds.scale * prices[: bonds.scale.shape[1]]
    return rate_durations(bonds.legs, discount if bonds.risk is None else discount * bonds.risk)
