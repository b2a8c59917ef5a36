"""What is at stake line by line: in spreads, concentration and default, and in deaths."""

import numpy as np
import pandas as pd

from solvnest.alm.assets import (
    CASH,
    CORPORATE,
    GOVERNMENT,
    PROPERTY,
    UNRATED,
    Assets,
    promised_flows,
    yields,
)
from solvnest.alm.fund import Portfolio
from solvnest.alm.policies import of_product
from solvnest.alm.provisions import provisions
from solvnest.arrays import Floats, share_of
from solvnest.capital import regulation as law


def modified_durations(assets: Assets) -> Floats:
    """Of each bond, at the yield that its market value implies."""
    flows, prices = promised_flows(assets), assets.market_value[assets.is_bond]
    rate, times = yields(flows, prices), np.arange(flows.shape[1])
    return (flows * np.exp(-rate[:, None] * times)) @ times / prices * np.exp(-rate)


def spread_losses(assets: Assets) -> Floats:
    """The share of each line that is lost (Art. 176). Government bonds are exempt (Art. 180)."""
    duration, rating = np.maximum(modified_durations(assets), 1.0), assets.rating[assets.is_bond]
    band = np.searchsorted(law.DURATION_BANDS, duration) - 1
    into_band = duration - law.DURATION_BANDS[band]
    losses = np.zeros(len(assets.rating))
    losses[assets.is_bond] = (
        law.SPREAD_START[rating, band] + law.SPREAD_SLOPE[rating, band] * into_band
    )
    return np.minimum(losses, 1.0) * (assets.asset_class == CORPORATE)


def concentration_losses(assets: Assets) -> Floats:
    """Shares of each line whose total is the charge: the root of the issuers' squared losses.

    A line with no issuer is taken to be diversified. A property's issuer names its building.
    """
    value, kind = assets.market_value, assets.asset_class
    counted = (assets.issuer != "") & (kind != CASH) & (kind != GOVERNMENT) & (value > 0)
    losses = np.zeros(len(value))
    if not counted.any():
        return losses
    building, held = kind[counted] == PROPERTY, value[counted]
    name = np.unique(2 * pd.factorize(assets.issuer[counted])[0] + building, return_inverse=True)[1]
    exposure = np.bincount(name, held)
    steps = np.where(assets.rating == UNRATED, law.UNRATED_STEP, assets.rating)[counted]
    step = np.ceil(np.bincount(name, held * steps) / exposure - 1e-9).astype(int)
    is_building = np.bincount(name, building) > 0
    threshold = np.where(is_building, law.BUILDING_THRESHOLD, law.CONCENTRATION_THRESHOLD[step])
    factor = np.where(is_building, law.BUILDING_FACTOR, law.CONCENTRATION_FACTOR[step])
    charges = factor * np.maximum(exposure - threshold * value[kind != CASH].sum(), 0.0)
    losses[counted] = (charges * share_of(np.linalg.norm(charges), charges.sum()) / exposure)[name]
    return losses


def default_charge(assets: Assets) -> float:
    """On cash at bank (Art. 199 to 201). Cash with no issuer is taken to be at one bank."""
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


def capital_at_risk(portfolio: Portfolio) -> float:
    """What death would cost beyond the statutory reserve, row by row (Art. 251)."""
    rows = portfolio.policies
    covers = of_product(
        portfolio.products, rows, lambda product: product.kind == "term" or product.floor_at_death
    )
    rows = rows[covers & (rows.term > 0)]
    reserves = provisions(rows, portfolio.products)
    return float(np.maximum(rows.sum_assured - reserves, 0.0).sum())
