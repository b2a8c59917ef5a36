"""What is at stake line by line: in spreads, concentration, currencies and default."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from solvnest.alm.assets.bond_prices import DatedBonds
from solvnest.alm.assets.lines import CASH, GOVERNMENT, PROPERTY, UNRATED, Assets
from solvnest.arrays import Flags, Floats, share_of
from solvnest.capital import regulation as law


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


def issuers(assets: Assets) -> NDArray[np.object_]:
    """Each line's name for concentration. A state is known by its country, however it is spelt."""
    is_state = (assets.asset_class == GOVERNMENT) & (assets.country != "")
    return np.where(is_state, assets.country, assets.issuer)


def concentration_losses(assets: Assets) -> Floats:
    """Shares of each line whose total is the charge: the root of the issuers' squared losses.

    A line with no issuer is taken to be diversified. A property's issuer names its building.
    """
    value, kind, names = assets.market_value, assets.asset_class, issuers(assets)
    counted = (names != "") & (kind != CASH) & ~exempt_governments(assets) & (value > 0)
    losses = np.zeros(len(value))
    if not counted.any():
        return losses
    building, held = kind[counted] == PROPERTY, value[counted]
    name = np.unique(2 * pd.factorize(names[counted])[0] + building, return_inverse=True)[1]
    exposure = np.bincount(name, held)
    steps = np.where(assets.rating == UNRATED, law.UNRATED_STEP, assets.rating)[counted]
    step = np.ceil(np.bincount(name, held * steps) / exposure - 1e-9).astype(int)
    is_building = np.bincount(name, building) > 0
    threshold = np.where(is_building, law.BUILDING_THRESHOLD, law.CONCENTRATION_THRESHOLD[step])
    sovereign = np.bincount(name, held * other_sovereigns(assets)[counted]) / exposure
    factor = sovereign * law.SOVEREIGN_CONCENTRATION_FACTOR[step]
    factor += (1.0 - sovereign) * law.CONCENTRATION_FACTOR[step]
    factor = np.where(is_building, law.BUILDING_FACTOR, factor)
    charges = factor * np.maximum(exposure - threshold * value[kind != CASH].sum(), 0.0)
    losses[counted] = (charges * share_of(np.linalg.norm(charges), charges.sum()) / exposure)[name]
    return losses


def currency_shock(foreign: str, own: str, pegs: bool) -> float:
    """How far a currency moves against the fund's, either way (Art. 188)."""
    pegged = law.PEGGED_SHOCKS.get(frozenset((foreign, own))) if pegs else None
    return pegged or law.CURRENCY_SHOCK


def default_charge(assets: Assets, receivables: float = 0.0) -> float:
    """Counterparty default (Art. 189): type 1 on cash at bank, and type 2 on receivables."""
    first, second = _bank_charge(assets), law.RECEIVABLES_SHOCK * receivables
    return float(np.sqrt(first**2 + 2.0 * law.DEFAULT_CORRELATION * first * second + second**2))


def _bank_charge(assets: Assets) -> float:
    """Art. 199 to 201. Cash with no issuer is taken to be at one bank."""
    cash = (assets.asset_class == CASH) & (assets.market_value > 0)
    if not cash.any():
        return 0.0
    bank, amounts = pd.factorize(assets.issuer[cash])[0], assets.market_value[cash]
    loss = np.bincount(bank, amounts)
    chance = np.bincount(bank, amounts * law.DEFAULT_PROBABILITY[assets.rating[cash]]) / loss
    odds = chance * (1.0 - chance)
    between = np.outer(odds, odds) / (
        1.25 * np.add.outer(chance, chance) - np.outer(chance, chance)
    )
    deviation = np.sqrt(loss @ between @ loss + (1.5 * odds / (2.5 - chance)) @ loss**2)
    for share, multiple in law.DEFAULT_MULTIPLES:
        if deviation <= share * loss.sum():
            return float(multiple * deviation)
    return float(loss.sum())
