"""The volatility at which the models give each option its market value."""

import numpy as np

from solvnest.alm.assets.hedges.legs import Pricer
from solvnest.alm.assets.lines import Assets
from solvnest.arrays import Flags, Floats, share_of

LOWEST_SCALE, HIGHEST_SCALE = 0.25, 4.0  # beyond these, a gap is not a matter of volatility
ROUNDED = 1e-6  # of the nominal: a smaller gap says nothing of volatility


def implied_scales(price: Pricer, lines: Assets, is_option: Flags) -> Floats:
    """Each line's implied volatility over the models', within its bounds; 1 for a swap.

    All lines are solved together, by the Illinois form of false position.
    """

    def excess(scale: Floats) -> Floats:
        return share_of(price(scale) - lines.market_value, lines.nominal)

    near = np.ones(len(is_option))
    at_near = excess(near)
    if not (wanted := is_option & (np.abs(at_near) > ROUNDED)).any():
        return near
    far = np.where(wanted, np.where(at_near > 0, LOWEST_SCALE, HIGHEST_SCALE), 1.0)
    at_far = excess(far)
    bracketed = at_near * at_far < 0
    for _ in range(40):
        if not (moving := bracketed & (np.abs(at_far) > 1e-12)).any():
            break
        trial = far - moving * at_far * share_of(far - near, at_far - at_near)
        at_trial = excess(trial)
        crossed = at_trial * at_far < 0
        near, at_near = np.where(crossed, far, near), np.where(crossed, at_far, 0.5 * at_near)
        far, at_far = trial, at_trial
    return far
