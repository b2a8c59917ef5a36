"""A portfolio as the user describes it, and the same fund made ready for the engine."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from solvnest.alm.assets.holdings import AssetPlan, Holdings
from solvnest.alm.assets.ladders import Bonds, Ladders
from solvnest.alm.assets.lines import CASH, Assets
from solvnest.alm.assets.tranches import Tranches
from solvnest.alm.assets.unit_bonds import longest_unit_tenor
from solvnest.alm.brought_forward import BroughtForward
from solvnest.alm.engine import terms as engine
from solvnest.alm.engine.records import Records
from solvnest.alm.management import Management, allocation_by_year
from solvnest.alm.named_funds import NamedFund
from solvnest.alm.pooling.basis import Basis
from solvnest.alm.pooling.outside import OutsidePlan
from solvnest.alm.pooling.plan import Liabilities, Pooling, plan_pooling
from solvnest.alm.products.base import Product
from solvnest.alm.products.policies import Members, Policies
from solvnest.alm.reinsurance.treaties import Treaty
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Floats, Integers
from solvnest.esg.curve import Curve
from solvnest.esg.generator import Generator

TARGET_RULES = {
    "ten-year": engine.TEN_YEAR,
    "competitor": engine.COMPETITOR,
    "contractual": engine.CONTRACTUAL,
}


@dataclass(frozen=True)
class Portfolio:
    """The products, policies, assets and rules, as the user describes them.

    A company has `funds`, each with rules of its own, and `alm/company.py` cuts it into them. Its
    `management` then gives only the tax rate.
    """

    products: tuple[Product, ...]
    policies: Policies
    assets: Assets
    management: Management
    pooling: bool = True
    brought_forward: BroughtForward = field(default_factory=BroughtForward)
    members: Members | None = None  # where rows add up policies of other proportions
    funds: tuple[NamedFund, ...] = ()
    treaties: tuple[Treaty, ...] = ()
    two_level: bool = False  # whether shocks may go through a coarse copy, if the fund is large

    def with_models(self, models: Generator | None) -> "Portfolio":
        """The same portfolio, with the market models that price its linkers, options and credit."""
        return replace(self, assets=replace(self.assets, models=models))


@dataclass(frozen=True)
class Fund:
    """A fund as the engine takes it: opening amounts and terms, and no row of the policy file."""

    products: tuple[Product, ...]
    management: Management
    liabilities: Liabilities
    holdings: Holdings
    unit_linked: Floats  # [pool], after any stress
    tranches: Tranches | None  # if impairment is provided for
    market_rate: float  # last year's
    tables: engine.Tables
    brought_forward: BroughtForward
    longest_tenor: int  # the longest zero-coupon price that the scenarios must give

    @property
    def ladders(self) -> Ladders:
        """The fixed-rate bonds that are held directly."""
        return self.holdings.ladders

    @property
    def market_value(self) -> Floats:
        """By asset class, bonds aside, what is held directly, after any stress."""
        return self.holdings.market_value

    @property
    def book_value(self) -> Floats:
        """By asset class, what is held directly."""
        return self.holdings.book_value

    @property
    def impairment_provision(self) -> float:
        """At the valuation date."""
        return float(self.tranches.provision.sum()) if self.tranches else 0.0

    @property
    def needs_series(self) -> bool:
        """Whether it holds anything whose returns are worked out for each set of paths."""
        plan, has_unit_bonds = self.holdings.plan, any(each.unit_bonds for each in self.products)
        return bool(
            len(self.tables.sleeves) or plan.funds or plan.bonds.classes.credit or has_unit_bonds
        )

    @property
    def horizon(self) -> int:
        """The years to project before the wind-up."""
        return len(self.tables.years)

    @property
    def reserves(self) -> float:
        """The statutory reserves, units included."""
        return self.liabilities.reserves + float(self.unit_linked.sum())

    @property
    def book_equity(self) -> float:
        """Book assets less statutory liabilities."""
        regime = self.management.regime
        owed = self.liabilities.reserves + regime.provisions + regime.equity
        others = self.holdings.funds_book + (self.holdings.hedges_book or 0.0)
        owned = self.book_value.sum() + (others - self.impairment_provision)
        return float(owned - owed - self.brought_forward.realised_gains)

    def assets(self, curve: Curve) -> float:
        """The market value of all assets, units included, priced on `curve`."""
        return float(self.holdings.total(curve) + self.unit_linked.sum())


@dataclass(frozen=True)
class FundPlan:
    """All of a fund that no stress changes, so that thousands of stresses cost little."""

    products: tuple[Product, ...]
    held: AssetPlan
    management: Management
    pooling: Pooling
    allocation: Floats  # [year, traded class]
    market_rate: float
    brought_forward: BroughtForward
    terms: Records[engine.FundTerms]
    purchases: Floats  # as `engine.Tables` has them
    tranches: Tranches | None  # if impairment is provided for

    @property
    def assets(self) -> Assets:
        """The asset lines."""
        return self.held.assets

    @property
    def bonds(self) -> Bonds:
        """The bonds and loans, risk-neutralised."""
        return self.held.bonds

    @cached_property
    def yearly_tenor(self) -> int:
        """The longest zero-coupon price that is read every year, whatever has run off."""
        in_funds = [part.longest_tenor for part in self.held.funds.bonds] if self.held.funds else []
        return max(self.management.longest_tenor, longest_unit_tenor(self.products), *in_funds)

    @cached_property
    def lines(self) -> Integers:
        """As `engine.Tables` has them."""
        return self.pooling.groups.lines(self.terms["investment_line"][0])

    def with_policies(self, rows: Policies, pooling: bool) -> "FundPlan":
        """The plan of the same assets and rules, with these rows for its policies."""
        basis = replace(self.pooling.basis, pooling=pooling)
        return replace(self, pooling=plan_pooling(rows, basis).with_outside(self.pooling.outside))

    def stressed(self, stress: Stress) -> Fund:
        """The fund under this stress."""
        management, horizon = self.management, len(self.allocation)
        liabilities, holdings = self.pooling.stressed(stress), self.held.stressed(stress)
        pools, groups, ladders = liabilities.pools, liabilities.groups, holdings.ladders
        change = groups.terms["unit_linked_mix"][pools.group] @ (np.array(stress.unit_scale) - 1.0)
        if stress.unit_changes is not None:
            change += stress.unit_changes[groups.product[pools.group]]
        tranches, threshold = self.tranches, management.impairment_threshold
        if tranches is not None and threshold is not None:
            tranches = replace(tranches, share=holdings.tranches(threshold).share)

        years = engine.FundYear.zeros(horizon)
        years["allocation"] = self.allocation
        inflated = (1.0 + stress.expense_inflation) ** np.arange(horizon)
        years["expense_scale"] = stress.expense_scale * inflated
        years["commission_scale"] = stress.expense_scale
        credits = engine.CreditTerms.zeros(len(ladders.sector))
        credits["sector"], credits["purchase_share"] = ladders.sector, ladders.purchase_share
        sleeves = engine.SleeveTerms.zeros(len(holdings.sleeve_terms))
        sleeves[:] = holdings.sleeve_terms
        tables = engine.Tables(
            self.terms, years, groups.terms, groups.by_year(horizon), pools.terms, pools.years,
            pools.conversions, pools.first_conversion, liabilities.cohorts.years,
            liabilities.schedule_years, credits, sleeves, self.purchases, self.lines,
        )  # fmt: skip
        return Fund(
            self.products, management, liabilities, holdings, pools.unit_linked * (1.0 + change),
            tranches, self.market_rate, tables,
            self.brought_forward, max(ladders.flows.shape[1] - 1, self.yearly_tenor),
        )  # fmt: skip


def plan_fund(portfolio: Portfolio, curve: Curve, horizon: int, real_years: int = 0) -> FundPlan:
    """Pool the policies and the bonds, once for any number of stresses.

    `curve` is the base curve, even for a run on another.
    """
    if portfolio.funds:
        raise ValueError("a company is projected fund by fund, from `funds_of`")
    assets, management = portfolio.assets, portfolio.management
    market_rate = management.profit_sharing.last_market_rate
    basis = Basis(portfolio.products, horizon, portfolio.pooling)
    outside = OutsidePlan.of(portfolio.products, curve, portfolio.brought_forward.years)
    pooling = plan_pooling(portfolio.policies, basis).with_outside(outside)
    held = AssetPlan.of(assets, curve, real_years)
    purchases: Floats = np.zeros((0, 0, 0))
    classes, spread = held.bonds.classes, management.corporate_spread
    if classes.credit or spread or management.zero_coupon_purchases:
        purchases = classes.purchases(horizon, management.longest_purchase, spread)
    with_profit = bool(pooling.groups.terms["participating"].any())
    tranches, past = _impairment(portfolio)
    terms = _fund_terms(replace(portfolio, brought_forward=past), held, horizon, with_profit)
    terms["tranche_edges"] = tranches.edges if tranches else 0
    return FundPlan(
        portfolio.products,
        held,
        management,
        pooling,
        allocation_by_year(management, assets, horizon),
        curve.par_rate(10) if market_rate is None else market_rate,
        past,
        terms,
        np.ascontiguousarray(purchases),
        tranches,
    )


def _impairment(portfolio: Portfolio) -> tuple[Tranches | None, BroughtForward]:
    """An aged fund brings forward, as a realised gain, any provision that its lines do not show.

    What the tranches have room for goes back to them.
    """
    assets, past = portfolio.assets, portfolio.brought_forward
    if (threshold := portfolio.management.impairment_threshold) is None:
        return None, past
    shown = Tranches.of(assets, threshold, assets.market_value)
    if past.impairment is None:
        return shown, past
    tranches = shown.carrying(assets, past.impairment)
    added = float((tranches.provision - shown.provision).sum())
    return tranches, replace(past, realised_gains=past.realised_gains - added)


def build_fund(
    portfolio: Portfolio, curve: Curve, horizon: int, stress: Stress = NO_STRESS
) -> Fund:
    """The portfolio, pooled and stressed, ready for the engine."""
    return plan_fund(portfolio, curve, horizon).stressed(stress)


def _fund_terms(
    portfolio: Portfolio, held: AssetPlan, horizon: int, with_profit: bool
) -> Records[engine.FundTerms]:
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
        "zero_coupon_purchases": management.zero_coupon_purchases,
        "impairment_threshold": management.impairment_threshold or 0.0,
        **_terms_of_funds(held, management),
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


def _terms_of_funds(held: AssetPlan, management: Management) -> dict[str, Floats | float]:
    assets, funds = held.assets, held.funds
    if funds is None or (total := assets.by_class(assets.market_value).sum()) <= 0:
        return {}
    # Their derivatives are in no class of the target weights.
    mix = assets.by_class(assets.market_value * assets.in_fund) / funds.market_value
    cash = assets.by_class(assets.market_value * held.direct)[CASH]
    return {
        "funds_weight": funds.market_value / total,
        "funds_mix": mix,
        "funds_cost": np.abs(mix[:CASH]) @ management.transaction_costs,
        "overdraft_weight": min(cash / total, 0.0),
    }
