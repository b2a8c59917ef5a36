"""The standard formula's shocks, as stresses for the engine."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvnest.alm.assets.bond_prices import DatedBonds, flow_scale
from solvnest.alm.assets.lines import EQUITY_1
from solvnest.alm.fund import Portfolio
from solvnest.alm.products.policies import of_product
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.exposures import (
    concentration_losses,
    currency_shock,
    spread_losses,
)
from solvnest.capital.standard_formula.life_shocks import LIFE_STRESSES
from solvnest.esg.curve import Curve

INDEX_SHOCKS = ("equity_1", "equity_2", "property")


@dataclass(frozen=True)
class Shock:
    name: str
    stress: Stress = NO_STRESS
    curve: Curve | None = None
    selective: bool = False  # it applies only to the policies whose provisions it raises
    exposed: float = 0.0  # the market value of the assets that it can move
    outside_loss: float = 0.0  # on assets outside the fund


@dataclass(frozen=True)
class Market:
    """What the market shocks depend on, beyond the portfolio."""

    basic: Curve
    valuation: Curve
    up: Curve  # the valuation curve after the rise in rates
    down: Curve
    symmetric_adjustment: float
    currency: str
    currency_pegs: bool = True
    outside_equity: float = 0.0  # assets outside the fund that count as type 2 equity


def list_shocks(portfolio: Portfolio, market: Market) -> list[Shock]:
    """Every shock that can touch the fund. Any other costs nothing, and is not projected."""
    return [*_market_shocks(portfolio, market), *life_shocks()]


def _market_shocks(portfolio: Portfolio, market: Market) -> Iterator[Shock]:
    assets, value = portfolio.assets, portfolio.assets.market_value
    bonds, in_bonds = (
        DatedBonds.of(assets).at_own_spreads(market.basic),
        float(value @ assets.is_bond),
    )
    for name, curve in (("interest_up", market.up), ("interest_down", market.down)):
        # Each bond keeps its spread over the basic curve, which moves as the valuation curve does.
        moved = bonds.moved(Curve(market.basic.spot + (curve.spot - market.valuation.spot)))
        scale = flow_scale(assets, moved, market.valuation, curve)
        yield Shock(name, Stress(asset_scale=scale), curve, exposed=in_bonds)
    yield from _index_shocks(portfolio, market)
    concentrated = concentration_losses(assets)
    losses = {
        "spread": (spread_losses(assets), assets.is_bond),
        "concentration": (concentrated, concentrated > 0),
    }
    for foreign in sorted(set(assets.currency) - {"", market.currency}):
        size = currency_shock(foreign, market.currency, market.currency_pegs)
        held = assets.currency == foreign
        for direction, sign in (("down", 1.0), ("up", -1.0)):
            losses[f"currency_{direction}:{foreign}"] = sign * size * held, held
    for name, (shares, exposed) in losses.items():
        if shares.any():
            yield Shock(name, Stress(asset_scale=1.0 - shares), exposed=float(value @ exposed))


def _index_shocks(portfolio: Portfolio, market: Market) -> Iterator[Shock]:
    assets, rows, adjustment = portfolio.assets, portfolio.policies, market.symmetric_adjustment
    sizes = (*(shock + adjustment for shock in law.EQUITY_SHOCKS), law.PROPERTY_SHOCK)
    mixes = of_product(portfolio.products, rows, lambda product: product.unit_linked_mix)
    in_units = rows.unit_linked_reserve @ mixes
    for index, (name, size) in enumerate(zip(INDEX_SHOCKS, sizes, strict=True)):
        held = assets.asset_class == EQUITY_1 + index
        outside = market.outside_equity * (name == "equity_2")
        if held.any() or in_units[index] or outside:
            units: Any = tuple(1.0 - size * (np.arange(3) == index))
            yield Shock(
                name,
                Stress(asset_scale=1.0 - size * held, unit_scale=units),
                exposed=assets.market_value @ held + in_units[index] + outside,
                outside_loss=size * outside,
            )


def life_shocks() -> Iterator[Shock]:
    """The life underwriting shocks."""
    yield Shock(
        "expense", Stress(expense_scale=law.EXPENSE_SCALE, expense_inflation=law.EXPENSE_INFLATION)
    )
    for name, stress in LIFE_STRESSES.items():
        yield Shock(name, stress, selective=True)
