"""A real-world year of the investment funds and of the bonds within units.

They keep their mix, their ratings and their duration, as in the engine. Their bonds also earn their
spreads, and bear the year's widening, migration and defaults.
"""

from dataclasses import replace

import numpy as np

from solvnest.alm.ageing.bonds import discounted, refixed
from solvnest.alm.ageing.market import Year
from solvnest.alm.ageing.migration import CreditYear
from solvnest.alm.assets.funds import Funds
from solvnest.alm.assets.ladders import Bonds
from solvnest.alm.assets.legs import Legs
from solvnest.alm.assets.lines import Assets
from solvnest.alm.assets.sleeves import MarketPaths
from solvnest.alm.assets.trading import joined, scaled, with_gains_realised
from solvnest.alm.assets.unit_bonds import rolled
from solvnest.alm.products.base import Product
from solvnest.arrays import Floats
from solvnest.esg.credit import Credit
from solvnest.esg.curve import Curve


def funds_year(
    funds: Funds, bonds: Bonds, spreads: Floats, risks: CreditYear, curve: Curve, path: MarketPaths
) -> tuple[float, float]:
    """The funds' total return factor and distribution. `spreads` are the bonds' closing ones."""
    growth, income = (each.item() for each in funds.along(path, funds.mix))
    lines, values = bonds.lines, bonds.promised * curve.discount(bonds.promised.shape[1] - 1)
    later = values[:, 1:] * discounted(spreads, values.shape[1] - 1)
    # What each bond gains over one with no spread, if forward rates come true.
    excess = (risks.worth(lines, later).sum(axis=1) - lines.market_value) * lines.in_fund
    for part in funds.bonds:
        share = excess[lines.asset_class == part.sector].sum() / funds.market_value
        growth += share * part.growth(path, None).item()
    return growth, income


def unit_bonds_excess(
    product: Product, year: Year, credit: Credit | None, path: MarketPaths
) -> float:
    """What its bonds add to the growth of a product's units, over cash."""
    excess = 0.0
    for bonds in product.unit_bonds:
        held = rolled(bonds)
        widening = np.exp(-year.spreads[bonds.sector] * (held.duration - 1.0))
        excess += bonds.share * (widening * held.growth(path, credit) - path.cash_growth).item()
    return excess


def aged_funds(
    lines: Assets,
    spreads: Floats,
    risks: CreditYear,
    curve: Curve,
    totals: tuple[float, float, float],
) -> Assets:
    """The funds' lines on the closing `curve`. `spreads` are those of their bonds.

    `totals` are the funds' value before the year's trades and after them, and their book value.
    """
    before, value, book = totals
    kept, shares = min(value / before, 1.0), lines.market_value / lines.market_value.sum()
    cost = kept * lines.book_value + max(value - before, 0.0) * shares
    lines = scaled(lines, np.full(len(cost), value / lines.market_value.sum()))
    lines = with_gains_realised(replace(lines, book_value=cost), lines.in_fund, book)
    if not value or not lines.is_bond.any():
        return lines.only(np.full(len(cost), value != 0))
    bonds = replace(lines.only(lines.is_bond), flows=None)
    bonds = replace(bonds, coupon_rate=refixed(bonds, 0.0 * spreads, curve, curve))
    legs, prices = Legs.of(bonds, curve), curve.discount(bonds.longest_bond)
    discount = risks.closing[bonds.asset_class, bonds.rating, : len(prices)]
    worth = (legs.expected(prices) * discount * discounted(spreads, len(prices))) @ prices
    held = scaled(replace(bonds, flows=legs.fixed), bonds.market_value / worth)
    held = replace(held, market_value=bonds.market_value, book_value=bonds.book_value)
    return joined([held, lines.only(~lines.is_bond)])
