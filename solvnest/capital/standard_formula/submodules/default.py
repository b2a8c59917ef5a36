"""Counterparty default risk, which is an amount and needs no projection."""

import numpy as np
import pandas as pd

from solvnest.alm.assets.lines import CASH, Assets
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.submodules.base import SubModule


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


DEFAULT = SubModule("default", "basic", "189-202", {})
