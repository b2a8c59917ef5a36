"""Equity risk and property risk: a fall in an index, in the fund and in units alike."""

from collections.abc import Iterator

import numpy as np

from solvnest.alm.assets.lines import EQUITY_1
from solvnest.alm.fund import Portfolio
from solvnest.alm.products.policies import of_product
from solvnest.alm.stress import Stress
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.submodules.base import (
    ASSETS,
    CHARGE,
    SHOCK,
    Market,
    Shock,
    SubModule,
)


def _fall(
    name: str, index: int, size: float, portfolio: Portfolio, outside: float = 0.0
) -> Iterator[Shock]:
    assets, rows = portfolio.assets, portfolio.policies
    mixes = of_product(portfolio.products, rows, lambda product: product.unit_linked_mix)
    held, in_units = (
        assets.asset_class == EQUITY_1 + index,
        (rows.unit_linked_reserve @ mixes)[index],
    )
    if held.any() or in_units or outside:
        units = tuple(1.0 - size * (np.arange(3) == index))
        stress = Stress(asset_scale=1.0 - size * held, unit_scale=units)
        exposed = assets.market_value @ held + in_units + outside
        yield Shock(name, stress, exposed=exposed, outside_loss=size * outside, depends_on=size)


def _equity(portfolio: Portfolio, market: Market) -> Iterator[Shock]:
    first, second = (shock + market.symmetric_adjustment for shock in law.EQUITY_SHOCKS)
    yield from _fall("equity_1", 0, first, portfolio)
    yield from _fall("equity_2", 1, second, portfolio, market.outside_equity)


def _property(portfolio: Portfolio, market: Market) -> Iterator[Shock]:
    return _fall("property", 2, law.PROPERTY_SHOCK, portfolio)


_ROWS = {200: ("equity", CHARGE), 210: ("equity_1", SHOCK), 221: ("equity_1", ASSETS)}
_ROWS |= {250: ("equity_2", SHOCK), 261: ("equity_2", ASSETS)}
EQUITY = SubModule(
    "equity", "market", "168, 169, 172", _ROWS, _equity,
    parts=("equity_1", "equity_2"), correlation=law.EQUITY_CORRELATION,
)  # fmt: skip
PROPERTY = SubModule("property", "market", "174", {300: ("property", SHOCK)}, _property)
