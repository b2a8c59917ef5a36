"""Spread risk on bonds, and which states are exempt from it."""

from collections.abc import Iterator

import numpy as np

from solvnest.alm.assets.bond_prices import DatedBonds
from solvnest.alm.assets.lines import GOVERNMENT, UNRATED, Assets
from solvnest.alm.fund import Portfolio
from solvnest.arrays import Flags, Floats
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.submodules.base import (
    CHARGE,
    SHOCK,
    Market,
    Shock,
    SubModule,
    fall_in_value,
)


def exempt_governments(assets: Assets) -> Flags:
    """The lines that bear no spread or concentration charge (Art. 180(2), 187(3)).

    A government bond with no country is taken to be one of them.
    """
    in_own_currency = np.isin(assets.country, list(law.EEA)) & assets.domestic
    in_any = np.isin(assets.country, ["", *law.SUPRANATIONAL])
    return (assets.asset_class == GOVERNMENT) & (in_own_currency | in_any)


def other_sovereigns(assets: Assets) -> Flags:
    """Rated states outside the EEA in their own currency, which have lower charges of their own
    (Art. 180(3), 187(4)). Any other state that is not exempt is charged as a company."""
    charged = (assets.asset_class == GOVERNMENT) & ~exempt_governments(assets)
    return charged & assets.domestic & (assets.rating != UNRATED)


def spread_losses(assets: Assets) -> Floats:
    """The share of each line that the spread shock takes (Art. 176, 180)."""
    duration = np.maximum(DatedBonds.of(assets).modified_durations(), 1.0)
    band = np.searchsorted(law.DURATION_BANDS, duration) - 1
    row = (assets.rating + len(law.SPREAD_START) * other_sovereigns(assets))[assets.is_bond]
    start = np.vstack([law.SPREAD_START, law.SOVEREIGN_SPREAD_START])[row, band]
    slope = np.vstack([law.SPREAD_SLOPE, law.SOVEREIGN_SPREAD_SLOPE])[row, band]
    losses = np.zeros(len(assets.rating))
    losses[assets.is_bond] = start + slope * (duration - law.DURATION_BANDS[band])
    return np.minimum(losses, 1.0) * ~exempt_governments(assets)


def _shocks(portfolio: Portfolio, market: Market) -> Iterator[Shock]:
    assets = portfolio.assets
    return fall_in_value("spread", assets, spread_losses(assets), assets.is_bond)


_ROWS = {400: ("spread", CHARGE), 410: ("spread", SHOCK), 412: ("spread", SHOCK)}
SPREAD = SubModule("spread", "market", "176, 180", _ROWS, _shocks)
