"""Equity risk and property risk: a fall in an index, in the fund, its options and units alike."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvnest.alm.assets.lines import EQUITY_1, EQUITY_2, Assets
from solvnest.alm.fund import Portfolio
from solvnest.alm.products.policies import of_product
from solvnest.alm.stress import Stress
from solvnest.arrays import Flags, Floats
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.submodules.base import (
    ASSETS,
    CHARGE,
    SHOCK,
    Market,
    Shock,
    SubModule,
    fall_in_value,
    shown_apart,
)

INFRASTRUCTURE = {
    "equity_infrastructure_corporate": "infrastructure_corporate",
    "equity_infrastructure_project": "infrastructure_project",
}
# By index, the rows of S.26.01 that show a category apart.
APART: tuple[dict[str, int], ...] = (
    {"strategic": 230, "long_term": 231}, {"strategic": 270, "long_term": 271}, {},
)  # fmt: skip


def _is_equity(assets: Assets) -> Flags:
    return (assets.asset_class == EQUITY_1) | (assets.asset_class == EQUITY_2)


def index_losses(assets: Assets, symmetric_adjustment: float) -> Floats:
    """The share of each line that its equity or property shock takes (Art. 169 to 174)."""
    first, second = (shock + symmetric_adjustment for shock in law.EQUITY_SHOCKS)
    losses = np.array([0.0, 0.0, first, second, law.PROPERTY_SHOCK, 0.0, 0.0])[assets.asset_class]
    for category, (shock, share) in law.QUALIFYING_EQUITY.items():
        lines = _is_equity(assets) & (assets.category == category)
        losses[lines] = shock + share * symmetric_adjustment
    return losses


def options_on(assets: Assets, asset_class: int) -> Flags:
    """The puts and calls on the index of this class."""
    is_option = (assets.kind == "put") | (assets.kind == "call")
    return is_option & (assets.underlying == asset_class)


def _fall(
    name: str, index: int, size: float, portfolio: Portfolio, losses: Floats, outside: float = 0.0
) -> Iterator[Shock]:
    assets, rows = portfolio.assets, portfolio.policies
    mixes = of_product(portfolio.products, rows, lambda product: product.unit_linked_mix)
    in_units = (rows.unit_linked_reserve @ mixes)[index]
    own_shock = _is_equity(assets) & np.isin(assets.category, list(INFRASTRUCTURE.values()))
    held = (assets.asset_class == EQUITY_1 + index) & ~own_shock
    moved = held | options_on(assets, EQUITY_1 + index)
    if moved.any() or in_units or outside:
        levels = tuple(1.0 - size * (np.arange(3) == index))
        yield Shock(
            name,
            Stress(asset_scale=1.0 - losses * held, unit_scale=levels, index_scale=levels),
            exposed=assets.market_value @ moved + in_units + outside,
            outside_loss=size * outside,
            depends_on=size,
            apart=shown_apart(assets, losses, held, APART[index]),
        )


def _equity(portfolio: Portfolio, market: Market) -> Iterator[Shock]:
    assets, adjustment = portfolio.assets, market.symmetric_adjustment
    first, second = (shock + adjustment for shock in law.EQUITY_SHOCKS)
    losses = index_losses(assets, adjustment)
    yield from _fall("equity_1", 0, first, portfolio, losses)
    yield from _fall("equity_2", 1, second, portfolio, losses, market.outside_equity)
    for name, category in INFRASTRUCTURE.items():
        held = _is_equity(assets) & (assets.category == category)
        for shock in fall_in_value(name, portfolio, losses * held, held):
            yield replace(shock, depends_on=adjustment)


def _property(portfolio: Portfolio, market: Market) -> Iterator[Shock]:
    return _fall("property", 2, law.PROPERTY_SHOCK, portfolio, index_losses(portfolio.assets, 0.0))


_COMPANIES, _PROJECTS = INFRASTRUCTURE
_ROWS = {200: ("equity", CHARGE), 210: ("equity_1", SHOCK), 250: ("equity_2", SHOCK)}
_ROWS |= dict.fromkeys((221, *APART[0].values()), ("equity_1", ASSETS))
_ROWS |= dict.fromkeys((261, *APART[1].values()), ("equity_2", ASSETS))
_ROWS |= {291: (_COMPANIES, SHOCK), 293: (_COMPANIES, ASSETS)}
_ROWS |= {292: (_PROJECTS, SHOCK), 296: (_PROJECTS, ASSETS)}
EQUITY = SubModule(
    "equity", "market", "168-172", _ROWS, _equity,
    parts=("equity_1", "equity_2"), correlation=law.EQUITY_CORRELATION, added=(*INFRASTRUCTURE,),
    remainder_rows=(221, 261, 293, 296),
)  # fmt: skip
PROPERTY = SubModule("property", "market", "174", {300: ("property", SHOCK)}, _property)
