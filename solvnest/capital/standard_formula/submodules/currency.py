"""Currency risk: each foreign currency rises and falls against the fund's."""

from collections.abc import Iterator

import numpy as np

from solvnest.alm.fund import Portfolio
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.submodules.base import (
    CHARGE,
    SHOCK,
    Market,
    Shock,
    SubModule,
    fall_in_value,
)


def _shocks(portfolio: Portfolio, market: Market) -> Iterator[Shock]:
    assets, pegs = portfolio.assets, law.PEGGED_SHOCKS if market.currency_pegs else {}
    mixes = [dict(product.unit_currencies) for product in portfolio.products]
    for foreign in sorted(set(assets.currency).union(*mixes) - {"", market.currency}):
        size = pegs.get(frozenset((foreign, market.currency)), law.CURRENCY_SHOCK)
        held, units = assets.currency == foreign, np.array([x.get(foreign, 0.0) for x in mixes])
        for way, fall in (("down", size), ("up", -size)):
            name = f"currency_{way}:{foreign}"
            yield from fall_in_value(name, portfolio, fall * held, held, (fall * units, units))


_ROWS = {600: ("currency", CHARGE), 610: ("currency_up", SHOCK), 620: ("currency_down", SHOCK)}
CURRENCY = SubModule(
    "currency", "market", "188", _ROWS, _shocks,
    worst_of=("currency_down", "currency_up"), by_currency=True,
)  # fmt: skip
