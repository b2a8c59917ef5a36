"""A portfolio as the user describes it, and the same fund made ready for the engine."""

from dataclasses import dataclass, field, replace

import numpy as np

from solvnest.alm.assets.ladders import Bonds, Ladders, neutralise
from solvnest.alm.assets.lines import CASH, EQUITY_1, Assets
from solvnest.alm.brought_forward import BroughtForward
from solvnest.alm.engine import terms as engine
from solvnest.alm.engine.records import Records
from solvnest.alm.management import Management, allocation_by_year
from solvnest.alm.pooling.basis import Basis
from solvnest.alm.pooling.plan import Liabilities, Pooling, plan_pooling
from solvnest.alm.products.base import Product
from solvnest.alm.products.policies import Members, Policies
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Floats
from solvnest.esg.curve import Curve
from solvnest.esg.generator import Generator

TARGET_RULES = {
    "ten-year": engine.TEN_YEAR,
    "competitor": engine.COMPETITOR,
    "contractual": engine.CONTRACTUAL,
}


@dataclass(frozen=True)
class Portfolio:
    """The products, policies, assets and rules, as the user describes them."""

    products: tuple[Product, ...]
    policies: Policies
    assets: Assets
    management: Management
    pooling: bool = True
    brought_forward: BroughtForward = field(default_factory=BroughtForward)
    members: Members | None = None  # where rows add up policies of other proportions

    def with_models(self, models: Generator | None) -> "Portfolio":
        """The same portfolio, with the market models that price its linkers, options and credit."""
        return replace(self, assets=replace(self.assets, models=models))


@dataclass(frozen=True)
class Fund:
    """A fund as the engine takes it: opening amounts and terms, and no row of the policy file."""

    products: tuple[Product, ...]
    management: Management
    liabilities: Liabilities
    ladders: Ladders
    unit_linked: Floats  # [pool], after any stress
    market_value: Floats  # [asset class], bonds aside, after any stress
    book_value: Floats  # [asset class]
    market_rate: float  # last year's
    tables: engine.Tables
    brought_forward: BroughtForward

    @property
    def horizon(self) -> int:
        """The years to project before the wind-up."""
        return len(self.tables.years)

    @property
    def longest_tenor(self) -> int:
        """The longest zero-coupon price that the scenarios must give."""
        return max(self.ladders.flows.shape[1] - 1, self.management.longest_tenor)

    @property
    def reserves(self) -> float:
        """The statutory reserves, units included."""
        return self.liabilities.reserves + float(self.unit_linked.sum())

    @property
    def book_equity(self) -> float:
        """Book assets less statutory liabilities."""
        regime = self.management.regime
        owed = self.liabilities.reserves + regime.provisions + regime.equity
        return float(self.book_value.sum() - owed - self.brought_forward.realised_gains)

    def assets(self, curve: Curve) -> float:
        """The market value of all assets, units included, with bonds priced on `curve`."""
        flows = self.ladders.flows.sum(axis=0)
        bonds = flows @ curve.discount(len(flows) - 1)
        return float(bonds + self.market_value[EQUITY_1:].sum() + self.unit_linked.sum())


@dataclass(frozen=True)
class FundPlan:
    """All of a fund that no stress changes, so that thousands of stresses cost little."""

    products: tuple[Product, ...]
    assets: Assets
    management: Management
    pooling: Pooling
    bonds: Bonds
    allocation: Floats  # [year, traded class]
    market_rate: float
    brought_forward: BroughtForward
    terms: Records[engine.FundTerms]

    def stressed(self, stress: Stress) -> Fund:
        """The fund under this stress."""
        assets, management, horizon = self.assets, self.management, len(self.allocation)
        liabilities, scale = self.pooling.stressed(stress), stress.asset_scale
        scale = np.ones(len(assets.market_value)) if scale is None else scale
        ladders = self.bonds.ladders(scale[assets.is_bond])
        market_value = assets.by_class(assets.market_value * scale)
        book_value = assets.by_class(assets.book_value)
        book_value[CASH] = market_value[CASH]
        pools, groups = liabilities.pools, liabilities.groups
        mix = groups.terms["unit_linked_mix"][pools.group]
        unit_linked = pools.unit_linked * (1.0 + mix @ (np.array(stress.unit_scale) - 1.0))

        years = engine.FundYear.zeros(horizon)
        years["allocation"] = self.allocation
        inflated = (1.0 + stress.expense_inflation) ** np.arange(horizon)
        years["expense_scale"] = stress.expense_scale * inflated
        years["commission_scale"] = stress.expense_scale
        credits = engine.CreditTerms.zeros(len(ladders.sector))
        credits["sector"], credits["purchase_share"] = ladders.sector, ladders.purchase_share
        tables = engine.Tables(
            self.terms, years, groups.terms, pools.terms, pools.years, pools.conversions,
            pools.first_conversion, liabilities.cohorts.years, liabilities.schedule_years, credits,
        )  # fmt: skip
        return Fund(
            self.products, management, liabilities, ladders, unit_linked, market_value, book_value,
            self.market_rate, tables, self.brought_forward,
        )  # fmt: skip


def plan_fund(portfolio: Portfolio, curve: Curve, horizon: int, real_years: int = 0) -> FundPlan:
    """Pool the policies and the bonds, once for any number of stresses.

    `curve` is the base curve, even for a run on another.
    """
    assets, management = portfolio.assets, portfolio.management
    market_rate = management.profit_sharing.last_market_rate
    basis = Basis(portfolio.products, horizon, portfolio.pooling)
    pooling = plan_pooling(portfolio.policies, basis)
    return FundPlan(
        portfolio.products,
        assets,
        management,
        pooling,
        neutralise(assets, curve, real_years),
        allocation_by_year(management, assets, horizon),
        curve.par_rate(10) if market_rate is None else market_rate,
        portfolio.brought_forward,
        _fund_terms(portfolio, horizon, bool(pooling.groups.terms["participating"].any())),
    )


def build_fund(
    portfolio: Portfolio, curve: Curve, horizon: int, stress: Stress = NO_STRESS
) -> Fund:
    """The portfolio, pooled and stressed, ready for the engine."""
    return plan_fund(portfolio, curve, horizon).stressed(stress)


def _fund_terms(portfolio: Portfolio, horizon: int, with_profit: bool) -> Records[engine.FundTerms]:
    management, past = portfolio.management, portfolio.brought_forward
    sharing, rival = management.profit_sharing, management.profit_sharing.competitor
    terms = engine.FundTerms.zeros(1)
    for name, value in {
        "horizon": horizon,
        "years_gone": past.years,
        "opening_gains": past.realised_gains,
        "longest_bond": portfolio.assets.longest_bond,
        "purchase_maturity": management.purchase_maturity,
        "longest_purchase": management.longest_purchase,
        "bond_duration": management.bond_duration or 0.0,
        "transaction_costs": management.transaction_costs,
        "investment_expense_rate": management.investment_expense_rate,
        "investment_line": engine.WITH_PROFIT if with_profit else engine.OTHER_LIFE,
        "tax_rate": management.tax_rate,
        "target_rule": TARGET_RULES[sharing.rule],
        "target_share": sharing.target_share,
        "target_spread": sharing.target_spread,
        "competitor_mix": (rival.bonds, rival.equity, 0.0, rival.property),
        "competitor_duration": rival.duration,
        "competitor_share": rival.share,
        "competitor_fee": rival.fee_rate,
        "competitor_smoothing": rival.smoothing_years,
        "realisable_gains": sharing.realisable_gains,
        "minimum_margin": sharing.minimum_margin,
        "regime": management.regime.number,
    }.items():
        terms[name] = value
    return terms
