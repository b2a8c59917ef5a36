"""Every sub-module, in the order in which their shocks are projected and listed.

`regulation.MARKET` and `regulation.LIFE` give the order of the correlation matrices.
"""

from solvnest.alm.fund import Portfolio
from solvnest.capital.standard_formula.hedging import with_hedges
from solvnest.capital.standard_formula.submodules import (
    concentration,
    currency,
    default,
    indices,
    interest,
    life,
    spread,
)
from solvnest.capital.standard_formula.submodules.base import Market, Shock

SUBMODULES = {
    each.name: each
    for each in (
        interest.INTEREST,
        indices.EQUITY,
        indices.PROPERTY,
        spread.SPREAD,
        concentration.CONCENTRATION,
        currency.CURRENCY,
        default.DEFAULT,
        life.EXPENSE,
        life.MORTALITY,
        life.LONGEVITY,
        life.CATASTROPHE,
        life.LAPSE,
        life.DISABILITY,
        life.REVISION,
    )
}
LIFE_SHOCKS = [shock for each in SUBMODULES.values() for shock in each.life_shocks]
LIFE_STRESSES = {shock.name: shock.stress for shock in LIFE_SHOCKS if shock.selective}


def market_shocks(portfolio: Portfolio, market: Market) -> list[Shock]:
    """The market shocks that can touch the fund, before any limit on its hedges' gains."""
    found = [each.market_shocks(portfolio, market) for each in SUBMODULES.values()]
    return [shock for shocks in found for shock in shocks]


def list_shocks(portfolio: Portfolio, market: Market) -> list[Shock]:
    """Every shock that can touch the fund. Any other costs nothing, and is not projected."""
    return [*with_hedges(market_shocks(portfolio, market), portfolio.assets, market), *LIFE_SHOCKS]
