"""Market risk concentration: exposures to one issuer beyond its threshold."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from solvnest.alm.assets.lines import CASH, GOVERNMENT, PROPERTY, UNRATED, Assets, Texts
from solvnest.alm.fund import Portfolio
from solvnest.arrays import Flags, Floats, share_of
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.submodules.base import (
    EXPOSURE,
    Market,
    Shock,
    SubModule,
    fall_in_value,
)
from solvnest.capital.standard_formula.submodules.spread import (
    exempt_governments,
    mortgages,
    other_sovereigns,
)


def issuers(assets: Assets) -> Texts:
    """Each line's name for concentration. A state is known by its country, however it is spelt."""
    is_state = (assets.asset_class == GOVERNMENT) & (assets.country != "")
    return np.where(is_state, assets.country, assets.issuer)


def in_scope(assets: Assets) -> Flags:
    """The lines of the calculation base: all but those that bear default risk (Art. 184(2))."""
    return (assets.asset_class != CASH) & ~assets.is_hedge & ~mortgages(assets)


def concentration_losses(assets: Assets) -> Floats:
    """The share of each line that the concentration shock takes (Art. 182 to 187).

    The losses total the root of the issuers' squared charges. A line with no issuer is taken to
    be diversified. A property's issuer names its building. Covered bonds of step 0 or 1 are a name
    apart from their issuer's other debt.
    """
    value, kind, names = assets.market_value, assets.asset_class, issuers(assets)
    base = in_scope(assets)
    counted = (names != "") & base & ~exempt_governments(assets) & (value > 0)
    losses = np.zeros(len(value))
    if not counted.any():
        return losses
    building, held = kind[counted] == PROPERTY, value[counted]
    covered = assets.is_bond & (assets.category == "covered")
    covered = (covered & (assets.rating <= law.WORST_COVERED_STEP))[counted]
    labels = 3 * pd.factorize(names[counted])[0] + building + 2 * covered
    name = np.unique(labels, return_inverse=True)[1]
    exposure = np.bincount(name, held)
    steps = np.where(assets.rating == UNRATED, law.UNRATED_STEP, assets.rating)[counted]
    step = np.ceil(np.bincount(name, held * steps) / exposure - 1e-9).astype(int)
    is_building = np.bincount(name, building) > 0
    threshold = np.where(is_building, law.BUILDING_THRESHOLD, law.CONCENTRATION_THRESHOLD[step])
    threshold[np.bincount(name, covered) > 0] = law.COVERED_THRESHOLD
    sovereign = np.bincount(name, held * other_sovereigns(assets)[counted]) / exposure
    factor = sovereign * law.SOVEREIGN_CONCENTRATION_FACTOR[step]
    factor += (1.0 - sovereign) * law.CONCENTRATION_FACTOR[step]
    factor = np.where(is_building, law.BUILDING_FACTOR, factor)
    charges = factor * np.maximum(exposure - threshold * value[base].sum(), 0.0)
    losses[counted] = (charges * share_of(np.linalg.norm(charges), charges.sum()) / exposure)[name]
    return losses


def _shocks(portfolio: Portfolio, market: Market) -> Iterator[Shock]:
    losses = concentration_losses(portfolio.assets)
    return fall_in_value("concentration", portfolio, losses, losses > 0)


_ROWS = {500: ("concentration", EXPOSURE)}
CONCENTRATION = SubModule("concentration", "market", "182-187", _ROWS, _shocks)
