"""A portfolio as it would stand after a change in markets or assumptions, for a sensitivity."""

from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.assets.bond_prices import DatedBonds
from solvnest.alm.assets.hedges.book import Hedges
from solvnest.alm.assets.lines import CORPORATE, EQUITY_1, GOVERNMENT, Assets
from solvnest.alm.assets.unit_bonds import unit_bond_changes
from solvnest.alm.fund import Portfolio
from solvnest.alm.management import Management
from solvnest.alm.products.base import Product
from solvnest.alm.products.mortality import Mortality
from solvnest.alm.products.outside import OutsideProduct
from solvnest.alm.products.policies import of_product
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.submodules.indices import options_on
from solvnest.esg.curve import Curve


@dataclass(frozen=True)
class Sensitivity:
    """A change to restate the fund under. Rates and spreads are shifts; the rest are relative."""

    rates: float = 0.0
    corporate_spreads: float = 0.0
    government_spreads: float = 0.0
    equity: float = 0.0
    property: float = 0.0
    mortality: float = 0.0
    lapses: float = 0.0
    expenses: float = 0.0


def apply_sensitivity(
    portfolio: Portfolio, change: Sensitivity, before: Curve, after: Curve
) -> Portfolio:
    """The portfolio as it would stand after the change, and a move of the curve.

    Book values, reserving tables and last year's market rate stay as they were.
    """
    assets, rows = portfolio.assets, portfolio.policies
    moves = np.array([change.equity, change.equity, change.property])
    scale = np.r_[1.0, 1.0, 1.0 + moves, 1.0, 1.0][assets.asset_class]  # `CLASSES`, then hedges
    spreads = {GOVERNMENT: change.government_spreads, CORPORATE: change.corporate_spreads}
    wider = np.array([spreads[sector] for sector in assets.asset_class[assets.is_bond]])
    bonds = DatedBonds.of(assets)
    scale[assets.is_bond] = bonds.widened(wider) * bonds.at_own_spreads(before).moved(after)
    restated = replace(assets, market_value=assets.market_value * scale)
    if assets.is_hedge.any():
        hedges = Hedges.of(assets, before)
        values = hedges.revalued(Stress(index_scale=tuple(1.0 + moves)), after)
        restated = _with_hedges_at(restated, values, 1.0 + moves)
    units = 1.0 + of_product(
        portfolio.products, rows, lambda product: moves @ product.unit_linked_mix
    )
    for sector, shift in spreads.items():
        products = [_with_unit_bonds_of(product, sector) for product in portfolio.products]
        units += unit_bond_changes(products, before, Curve(after.spot + shift))[rows.product]
    return replace(
        portfolio,
        products=tuple(_product(product, change) for product in portfolio.products),
        policies=replace(rows, unit_linked_reserve=rows.unit_linked_reserve * units),
        assets=restated,
        management=_management(portfolio.management, change, before),
        funds=tuple(
            replace(fund, management=_management(fund.management, change, before))
            for fund in portfolio.funds
        ),
    )


def _management(rules: Management, change: Sensitivity, before: Curve) -> Management:
    sharing, costs = rules.profit_sharing, 1.0 + change.expenses
    if sharing.last_market_rate is None:
        sharing = replace(sharing, last_market_rate=before.par_rate(10))
    return replace(
        rules,
        profit_sharing=sharing,
        investment_expense_rate=rules.investment_expense_rate * costs,
        transaction_costs=tuple(costs * rate for rate in rules.transaction_costs),
    )


def index_shocks(moves: Floats, symmetric_adjustment: float = 0.0) -> dict[str, float]:
    """How many times the standard formula's shock each index's relative move is. A rise is none."""
    falls = np.r_[np.array(law.EQUITY_SHOCKS) + symmetric_adjustment, law.PROPERTY_SHOCK]
    shares = np.maximum(-moves / falls, 0.0).tolist()
    return dict(zip(("equity_1", "equity_2", "property"), shares, strict=True))


def _with_hedges_at(assets: Assets, values: Floats, levels: Floats) -> Assets:
    """The derivatives at these values. An option's terms follow its index's level."""
    level = np.ones(len(values))
    for index, moved in enumerate(levels):
        level[options_on(assets, EQUITY_1 + index)] = moved
    return replace(
        assets,
        market_value=np.where(assets.is_hedge, values, assets.market_value),
        nominal=assets.nominal * level,
        strike=assets.strike / level,
    )


def _with_unit_bonds_of(product: Product, sector: int) -> Product:
    return replace(product, unit_bonds=tuple(x for x in product.unit_bonds if x.sector == sector))


def _product(product: Product, change: Sensitivity) -> Product:
    def scaled(mortality: Mortality) -> Mortality:
        factor = 1.0 + change.mortality
        return Mortality(mortality.men.scaled(factor), mortality.women.scaled(factor))

    costs = 1.0 + change.expenses
    if isinstance(product, OutsideProduct):
        stress = Stress(
            mortality_scale=1.0 + change.mortality,
            lapse_scale=1.0 + change.lapses,
            expense_scale=costs,
            market_shocks=index_shocks(np.array([change.equity, change.equity, change.property])),
        )
        return replace(product, flows=product.under(stress))
    return replace(
        product.with_costs(costs),
        mortality=scaled(product.mortality),
        annuity_mortality=scaled(product.annuitant_table),
        reserving_mortality=product.reserving_table,
        lapses=np.minimum(product.lapses * (1.0 + change.lapses), 1.0),
        partial_lapses=np.minimum(product.partial_lapses * (1.0 + change.lapses), 1.0),
        paid_ups=np.minimum(product.paid_ups * (1.0 + change.lapses), 1.0),
    )
