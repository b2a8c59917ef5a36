"""What the formula keeps of one fund: its value under each shock, and its opening position."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from solvnest.alm.engine.terms import LINES, UNIT_LINKED
from solvnest.alm.fund import Fund, Portfolio
from solvnest.alm.fund_state import opening_balance_sheet
from solvnest.alm.policy_values.judging import PolicyValues
from solvnest.alm.projection import Books, project
from solvnest.alm.valuation import QUANTITIES, Sample, by_name
from solvnest.alm.yearly import cash_flow_table, running_costs
from solvnest.arrays import Flags, Floats, Integers, is_moved
from solvnest.capital.standard_formula.ceded import Ceded, ceded_capital_at_risk
from solvnest.capital.standard_formula.life_shocks import Part, Reach, capital_at_risk
from solvnest.esg.sampling import Tally
from solvnest.esg.scenarios import Scenarios

Amount = TypeVar("Amount", float, Floats)


@dataclass(frozen=True)
class FundRun:
    """One fund under one shock. The defaults are those of a fund that owes nothing."""

    assets: float
    units: Floats  # [product]: the assets held for them
    by_product: Floats  # the plain best estimate
    tally: Tally | None = None  # of the valuation's quantities, after control variates
    residual: float = 0.0
    # The plain best estimate of each group, and last of what belongs to none.
    parts: Floats = field(default_factory=lambda: np.zeros(1))
    reach: Reach | None = None  # of a selective shock
    ceded: Ceded | None = None  # if the company has treaties
    has_copy: bool = False  # a coarse one, since it is large

    @classmethod
    def unprojected(cls, fund: Fund, assets: float) -> "FundRun":
        """What is known of a shocked fund before any path is projected."""
        units, products = np.zeros(len(fund.products)), fund.liabilities.groups.product
        np.add.at(units, products[fund.liabilities.pools.group], fund.unit_linked)
        return cls(assets, units, 0.0 * units)

    def projected(self, sample: Sample, weights: Floats | None, products: Integers) -> "FundRun":
        """With its paths, the weights of the control variates, and each group's product."""
        groups = sample.group_values[0] / sample.paths
        parts = np.r_[groups, by_name(sample.plain.mean)["best_estimate"] - groups.sum()]
        return replace(
            self,
            by_product=np.bincount(products, groups, len(self.units)) * 1.0,
            tally=sample.controlled(weights),
            residual=sample.residual,
            parts=parts,
        )

    @property
    def owed_by_product(self) -> Floats:
        """Each product's best estimate, less the units and the recoverables that back it."""
        return self.by_product - self.units - (self.ceded.by_product if self.ceded else 0.0)

    def mean(self, left_out: int | None = None) -> Floats:
        """The mean of each of the valuation's quantities. The jackknife leaves a replicate out."""
        if (tally := self.tally) is None:
            return np.zeros(len(QUANTITIES))
        if left_out is None:
            return tally.mean
        totals = tally.totals.sum(axis=0) - tally.totals[left_out]
        return totals / (tally.counts.sum() - tally.counts[left_out])


@dataclass(frozen=True)
class Unshocked:
    """What the formula needs of the unshocked fund, beyond its value."""

    books: dict[str, float]  # the statutory balance sheet
    central_flows: pd.DataFrame  # by year and line
    charges: Mapping[str, Floats] = field(default_factory=dict)  # as `PolicyValues` has them
    capital_at_risk: float = 0.0  # net of reinsurance
    policies_value: float = 0.0  # the sum of their own best estimates
    # By group: what belongs to no group is for these.
    bear_fund_costs: Flags = field(default_factory=lambda: np.zeros(0, bool))

    @classmethod
    def of(
        cls, portfolio: Portfolio, fund: Fund, policies: PolicyValues | None, central: Scenarios
    ) -> "Unshocked":
        """From the certainty-equivalent path. A fund with no `policies` is not projected."""
        books, terms = Books.blank(fund, 1), fund.liabilities.groups.terms
        if policies is None:
            return cls(opening_balance_sheet(fund), cash_flow_table(books.totals(), 1))
        project(fund, central, books)
        return cls(
            opening_balance_sheet(fund),
            cash_flow_table(books.totals(), 1),
            policies.charges,
            capital_at_risk(policies) - ceded_capital_at_risk(portfolio, policies),
            float(policies.best_estimate.sum() + policies.outside.best_estimate.sum()),
            ~terms["only_units"] & (terms["participating"] | ~terms["participating"].any()),
        )

    @property
    def statutory_own_funds(self) -> float:
        """Book equity and the capitalisation reserve."""
        return self.books["book_equity"] + self.books["capitalisation_reserve"]

    @property
    def first_premiums(self) -> float:
        """The first projected year's, units aside."""
        return float(np.delete(self._first_year("premiums"), UNIT_LINKED).sum())

    @property
    def first_unit_costs(self) -> float:
        """The first projected year's expenses and commissions on units."""
        names = ("expenses", "commissions", "premium_commissions")
        return float(running_costs({name: self._first_year(name) for name in names})[UNIT_LINKED])

    def _first_year(self, name: str) -> Floats:
        return np.asarray(self.central_flows[name])[:LINES]

    def exposed(self, base: FundRun, shocked: FundRun) -> float:
        """The best estimate of the contracts that a shock moves, for S.26.

        They take their share of what belongs to no contract. It is net of the recoverables of each
        treaty and line of business that the shock moves.
        """
        ceded = 0.0
        if base.ceded and shocked.ceded:
            held = base.ceded.value
            ceded = held[is_moved(shocked.ceded.value - held, held)].sum()
        if shocked.reach:
            part, whole = shocked.reach.best_estimate, self.policies_value
        else:
            moved = is_moved(shocked.parts - base.parts, base.parts)
            moved = moved[:-1] | (moved[-1] & self.bear_fund_costs)
            part, whole = Part.of(base.parts[:-1], moved), base.parts[:-1].sum()
        others = by_name(base.mean())["best_estimate"] - whole
        return float(part.value + part.share * others - ceded)


def added(named: Iterable[Mapping[str, Amount]]) -> dict[str, Amount]:
    """The funds' amounts, added up by name."""
    found: dict[str, Amount] = {}
    for amounts in named:
        found |= {name: found[name] + x if name in found else x for name, x in amounts.items()}
    return found


def added_flows(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The funds' cash flows by year and line, added up."""
    total, *others = tables
    for table in others:
        total = total.assign(**{x: total[x] + table[x] for x in total.select_dtypes(float)})
    return total
