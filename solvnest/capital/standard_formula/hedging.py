"""How much of a derivative's gain under a shock counts (Art. 209 to 213). A loss always does."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvnest.alm.assets.hedges.book import Hedges
from solvnest.alm.assets.lines import Assets
from solvnest.alm.stress import NO_STRESS
from solvnest.arrays import Floats, share_of
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.submodules.base import Market, Shock


def share_by_term(assets: Assets) -> Floats:
    """By line, the share of the next 12 months for which a derivative runs (Art. 209(2))."""
    return np.where(assets.is_hedge, np.minimum(assets.maturity / law.FULL_COVER_YEARS, 1.0), 1.0)


def share_by_counterparty(assets: Assets) -> Floats:
    """By line, the share of a derivative whose counterparty is good enough (Art. 212, 213).

    With one that is unrated or worse than step 3, that is the share of its value that collateral
    covers; or all of it, if it is cleared or margined.
    """
    secured = np.isin(assets.category, list(law.DERIVATIVE_LOSSES))
    weak = assets.is_hedge & (assets.rating > law.WORST_HEDGING_STEP) & ~secured
    collateral = np.maximum(assets.collateral, 0.0)
    return np.where(weak, share_of(collateral, np.maximum(assets.market_value, collateral)), 1.0)


def with_hedges(shocks: list[Shock], assets: Assets, market: Market) -> Iterator[Shock]:
    """The same shocks, each with its derivatives' gains, held to the share that counts."""
    if not assets.is_hedge.any():
        yield from shocks
        return
    hedges = Hedges.of(assets, market.valuation)
    share = share_by_counterparty(assets) * (1.0 if market.hedges_rolled else share_by_term(assets))
    for shock in shocks:
        scale = shock.stress.asset_scale
        if shock.curve or shock.stress.index_scale != NO_STRESS.index_scale:
            yield _limited(shock, hedges, share, market)
        elif scale is not None and (scale[assets.is_hedge] != 1.0).any():
            # Its currency changes what a contract is worth, which is no protection that it gives.
            yield _limited(shock, hedges, np.ones(len(share)), market)
        else:
            yield shock


def _limited(shock: Shock, hedges: Hedges, share: Floats, market: Market) -> Shock:
    """A contract that is an asset after the shock is scaled down in the projection, so that no
    profit is shared on a gain that does not count. What scaling cannot take, as on a contract that
    is still a liability, comes straight off own funds."""
    assets, stress, curve = hedges.assets, shock.stress, shock.curve or market.valuation
    after = hedges.revalued(stress, curve)
    gains = after - assets.market_value * assets.is_hedge
    uncounted, rest = (1.0 - share) * np.maximum(gains, 0.0), np.zeros(0)
    if uncounted.any():
        kept = 1.0 - np.clip(share_of(uncounted, after), 0.0, 1.0)
        scale = kept if stress.asset_scale is None else kept * stress.asset_scale
        stress = replace(stress, asset_scale=scale)
        rest = hedges.revalued(stress, curve) - (after - uncounted)
    return replace(
        shock,
        stress=stress,
        unprojected=rest,
        hedge_gains=(gains - uncounted)[assets.is_hedge],
        uncounted_gain=float(uncounted.sum()),
    )
