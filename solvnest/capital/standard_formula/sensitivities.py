"""A portfolio as it would stand after a change in markets or assumptions, for a sensitivity."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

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
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.submodules.indices import options_on
from solvnest.esg.curve import Curve
from solvnest.esg.generator import Generator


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
    rows = portfolio.policies
    units = unit_growth(portfolio.products, change, before, after)[rows.product]
    return replace(
        with_rules(with_assumptions(portfolio, change), partial(_with_last_rate, before)),
        policies=replace(rows, unit_linked_reserve=rows.unit_linked_reserve * units),
        assets=restated_assets(portfolio.assets, change, before, after),
    )


def with_assumptions(portfolio: Portfolio, change: Sensitivity) -> Portfolio:
    """The portfolio with the change in its decrements, costs and outside flows, and no other."""
    products = tuple(_product(product, change) for product in portfolio.products)
    return with_rules(replace(portfolio, products=products), partial(_dearer, change.expenses))


def restated_assets(assets: Assets, change: Sensitivity, before: Curve, after: Curve) -> Assets:
    """The lines at their market values after the change, and a move of the curve.

    A bond keeps its spread over the curve, and an option its implied volatility.
    """
    moves, spreads = _index_moves(change), _spread_moves(change)
    scale = np.r_[1.0, 1.0, 1.0 + moves, 1.0, 1.0][assets.asset_class]  # `CLASSES`, then hedges
    wider = np.array([spreads[sector] for sector in assets.asset_class[assets.is_bond]])
    bonds = DatedBonds.of(assets)
    scale[assets.is_bond] = bonds.widened(wider) * bonds.at_own_spreads(before).moved(after)
    restated = replace(assets, market_value=assets.market_value * scale)
    if not assets.is_hedge.any():
        return restated
    values = Hedges.of(assets, before).revalued(Stress(index_scale=tuple(1.0 + moves)), after)
    return _with_hedges_at(restated, values, 1.0 + moves)


def unit_growth(
    products: Sequence[Product], change: Sensitivity, before: Curve, after: Curve
) -> Floats:
    """By product, what the change and a move of the curve multiply the value of its units by."""
    growth = 1.0 + np.array([_index_moves(change) @ each.unit_linked_mix for each in products])
    for sector, shift in _spread_moves(change).items():
        held = [_with_unit_bonds_of(product, sector) for product in products]
        growth += unit_bond_changes(held, before, Curve(after.spot + shift))
    return growth


def repriced_by(portfolio: Portfolio, models: Generator, curve: Curve) -> Portfolio:
    """The portfolio with its options at the volatilities of other models than its own."""
    assets = portfolio.assets
    if assets.is_hedge.any():
        values = Hedges.of(assets, curve).revalued(Stress(models=models), curve)
        assets = _with_hedges_at(assets, values, np.ones(3))
    return replace(portfolio, assets=assets).with_models(models)


def with_rules(portfolio: Portfolio, changed: Callable[[Management], Management]) -> Portfolio:
    """The portfolio with this change to the management rules of each of its funds."""
    funds = tuple(replace(fund, management=changed(fund.management)) for fund in portfolio.funds)
    return replace(portfolio, management=changed(portfolio.management), funds=funds)


def _index_moves(change: Sensitivity) -> Floats:
    return np.array([change.equity, change.equity, change.property])


def _spread_moves(change: Sensitivity) -> dict[int, float]:
    return {GOVERNMENT: change.government_spreads, CORPORATE: change.corporate_spreads}


def _with_last_rate(before: Curve, rules: Management) -> Management:
    if (sharing := rules.profit_sharing).last_market_rate is None:
        sharing = replace(sharing, last_market_rate=before.par_rate(10))
    return replace(rules, profit_sharing=sharing)


def _dearer(change: float, rules: Management) -> Management:
    costs = 1.0 + change
    return replace(
        rules,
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
            market_shocks=index_shocks(_index_moves(change)),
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
