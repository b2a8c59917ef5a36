"""Every sub-module, in the order in which their shocks are projected and listed.

`regulation.MARKET` and `regulation.LIFE` give the order of the correlation matrices.
"""

from collections.abc import Callable
from dataclasses import replace

from solvnest.alm.fund import Portfolio
from solvnest.alm.products.base import Product
from solvnest.alm.products.outside import outside_products
from solvnest.alm.stress import Stress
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
_EVERY_LIFE_SHOCK = [shock for each in SUBMODULES.values() for shock in each.life_shocks]
# Shocks that are projected only if a product bears them.
BORNE_BY: dict[str, Callable[[Product], bool]] = {
    "disability": lambda product: product.morbidity is not None,
    "revision": lambda product: product.revisable,
}
LIFE_SHOCKS = [shock for shock in _EVERY_LIFE_SHOCK if shock.name not in BORNE_BY]
LIFE_STRESSES = {shock.name: shock.stress for shock in LIFE_SHOCKS if shock.selective}
# The shocks under which outside cash flows may be given, each with the stress that they then see.
OUTSIDE_MARKETS = ("interest_up", "interest_down", "equity_1", "equity_2", "property", "spread")
OUTSIDE_SHOCKS = {shock.name: shock.stress for shock in _EVERY_LIFE_SHOCK} | {
    name: Stress(market_shocks={name: 1.0}) for name in OUTSIDE_MARKETS
}


def market_shocks(portfolio: Portfolio, market: Market) -> list[Shock]:
    """The market shocks that can touch the fund, before any limit on its hedges' gains."""
    found = [each.market_shocks(portfolio, market) for each in SUBMODULES.values()]
    shocks = [shock for shocks in found for shock in shocks]
    if not (outside := outside_products(portfolio.products).values()):
        return shocks
    unlisted = [name for name in OUTSIDE_MARKETS if all(name != each.name for each in shocks)]
    shocks += [Shock(name) for name in unlisted if any(each.is_given(name) for each in outside)]
    return [
        replace(x, stress=replace(x.stress, market_shocks={x.name: 1.0}, curve=x.curve))
        for x in shocks
    ]


def life_shocks(portfolio: Portfolio) -> list[Shock]:
    """The life shocks that can touch the fund."""
    outside = outside_products(portfolio.products).values()
    borne = [
        shock
        for shock in _EVERY_LIFE_SHOCK
        if shock.name in BORNE_BY
        and (
            any(map(BORNE_BY[shock.name], portfolio.products))
            or any(each.is_given(shock.name) for each in outside)
        )
    ]
    return [*LIFE_SHOCKS, *borne]


def list_shocks(portfolio: Portfolio, market: Market) -> list[Shock]:
    """Every shock that can touch the fund. Any other costs nothing, and is not projected."""
    hedged = with_hedges(market_shocks(portfolio, market), portfolio.assets, market)
    return [*hedged, *life_shocks(portfolio)]
