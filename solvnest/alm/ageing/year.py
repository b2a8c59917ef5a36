"""A portfolio one real-world year on.

The engine runs the year, row by row, and its state is read back as policies, asset lines and
reserves. So whatever can be done with today's portfolio can be done with the aged one.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvnest.alm.ageing.holdings import AssetYear
from solvnest.alm.ageing.market import Year
from solvnest.alm.ageing.policies import aged_policies
from solvnest.alm.assets.lines import CLASSES
from solvnest.alm.assets.new_bonds import purchase_ratings
from solvnest.alm.assets.trading import with_cash
from solvnest.alm.assets.tranches import provision_of
from solvnest.alm.brought_forward import BroughtForward
from solvnest.alm.engine.records import Record, Records
from solvnest.alm.engine.terms import UNIT_LINKED
from solvnest.alm.fund import Portfolio, plan_fund
from solvnest.alm.fund_state import open_fund
from solvnest.alm.management import Management, allocation_by_year
from solvnest.alm.products.policies import Policies, concatenate, of_product
from solvnest.alm.products.rows import merge_alike, provisions
from solvnest.alm.projection import Runner
from solvnest.alm.yearly import BENEFITS, running_costs
from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.esg.curve import Curve

__all__ = ["MOST_AGED_APART", "Aged", "Year", "check_ageable", "roll_forward"]

MOST_AGED_APART = 20_000  # policies; more are aged in the rows that add them up


@dataclass(frozen=True)
class Aged:
    """The portfolio at a year's end, and that year's accounts."""

    portfolio: Portfolio
    accounts: dict[str, float]


def check_ageable(rules: Management) -> None:
    """Refuse management rules that cannot be rolled forward."""
    if rules.manager is not None:
        raise InputError(
            "fund.investment_rule: a fund under an agent's policy cannot be aged, as orsa and "
            "proxy need. Remove the setting for those stages."
        )


def roll_forward(portfolio: Portfolio, curve: Curve, year: Year) -> Aged:
    """The portfolio after one real-world year. `curve` is that at the year's start."""
    check_ageable(portfolio.management)
    written = {"new_premiums": 0.0, "new_euro_premiums": 0.0, "new_margin": 0.0, "new_tax": 0.0}
    rows, members = portfolio.policies, portfolio.members
    if members is not None and len(members.row) <= MOST_AGED_APART:
        rows = members.one_by_one(rows)
    portfolio = replace(portfolio, policies=rows, members=None, management=_with_plan(portfolio))
    if year.new_business is not None:
        portfolio, written = _write(portfolio, year.new_business)
    models = portfolio.assets.models
    sure = portfolio.with_models(models and replace(models, credit=None))
    plan = plan_fund(replace(sure, pooling=False), curve, 1)
    if plan.held.funds and (weight := portfolio.brought_forward.funds_weight):
        plan.terms["funds_weight"] = weight
    invested, fund = AssetYear.of(portfolio, plan.held, year), plan.stressed(year.behaviour)
    holdings = replace(fund.holdings, ladders=invested.ladders())
    fund = replace(fund, holdings=holdings, tranches=plan.tranches)
    state = open_fund(fund, 1)
    Runner(fund, None).advance(state, invested.paths(fund), 1)
    records = state.records
    books, balance = _first_lane(records.accounts[0]), _first_lane(records.balance[0])
    flows = _first_lane(records.flows[0])

    profit = books["result"] - books["tax"] + written["new_margin"] - written["new_tax"]
    dividend = year.dividend_share * max(profit, 0.0)
    # The engine has paid the result to the shareholder, or had a loss made good, unless it kept it.
    retained = books["result"] - books["tax"] - books["retained_result"] - dividend + year.capital
    products, rows, groups = aged_policies(portfolio, plan, fund, year, records)
    past = BroughtForward(
        years=portfolio.brought_forward.years + 1,
        tax_loss=float(balance["tax_loss"]),
        inflation=float(balance["inflation"]),
        competitor_return=float(balance["competitor_return"]),
        groups=groups,
        funds_weight=float(plan.terms["funds_weight"][0]),
    )
    if has_credit := invested.risks.credit is not None:
        ratings = purchase_ratings(portfolio.assets, portfolio.brought_forward)
        past = replace(past, credit_premium=invested.risks.premia[1], purchase_ratings=ratings)
    held = invested.read_back(fund, past, records)
    if (tranches := plan.tranches) is not None:
        shown = provision_of(held, portfolio.management.impairment_threshold)
        kept = np.add.reduceat(records.tranches[0]["provision"][:, 0], tranches.edges[:-1])
        past = replace(past, impairment=kept, realised_gains=float(kept.sum()) - shown)
    rows, members = merge_alike(rows, products) if portfolio.pooling else (rows, None)
    rules = _aged_rules(portfolio.management, balance)
    units = np.arange(len(flows["premiums"])) == UNIT_LINKED
    accounts = {
        "premiums": flows["premiums"].sum() + written["new_premiums"],
        "euro_premiums": flows["premiums"][~units].sum() + written["new_euro_premiums"],
        "benefits": sum(flows[name].sum() for name in BENEFITS),
        "unit_linked_expenses": running_costs(flows)[units].sum(),
        "credited_rate": books["credited_interest"] / (books["crediting_base"] or 1.0),
        "profit": profit,
        "dividend": dividend,
        "capital": year.capital + books["capital_injected"],
        "reserves": books["reserves"] + books["unit_linked_reserves"],
        "profit_sharing_reserve": books["profit_sharing_reserve"],
    }
    accounts |= {"credit_losses": invested.credit_losses} if has_credit else {}
    assets = with_cash(held, retained)
    aged = Portfolio(products, rows, assets, rules, portfolio.pooling, past, members)
    return Aged(aged, {name: float(amount) for name, amount in accounts.items()})


def _write(portfolio: Portfolio, new: Policies) -> tuple[Portfolio, dict[str, float]]:
    """Each row pays the single premium that, after its loading, is its reserve."""
    products, past = portfolio.products, portfolio.brought_forward
    reserves = provisions(new, products)
    loading = of_product(products, new, lambda product: product.premium_loading)
    commission = of_product(products, new, lambda product: product.premium_commission_rate)
    premiums = reserves / (1.0 - loading)
    margin = float(premiums @ (loading - commission))
    taxable = margin - past.tax_loss
    tax = portfolio.management.tax_rate * max(taxable, 0.0)
    euros = reserves - new.unit_linked_reserve
    portfolio = replace(
        portfolio,
        policies=concatenate([portfolio.policies, new]),
        assets=with_cash(portfolio.assets, float(euros.sum()) + margin - tax),
        brought_forward=replace(past, tax_loss=max(-taxable, 0.0)),
    )
    return portfolio, {
        "new_premiums": float(premiums.sum()),
        "new_euro_premiums": float((euros / (1.0 - loading)).sum()),
        "new_margin": margin,
        "new_tax": tax,
    }


def _first_lane(records: Records[Record]) -> dict[str, Any]:
    return {name: records[name][..., 0] for name in records.dtype.names}


def _with_plan(portfolio: Portfolio) -> Management:
    """Write every target out in full, since today's proportions would drift as the fund ages."""
    rules = portfolio.management
    firsts = sorted({1, *rules.allocation})
    weights = allocation_by_year(rules, portfolio.assets, firsts[-1]).tolist()
    plan = {first: dict(zip(CLASSES, weights[first - 1], strict=False)) for first in firsts}
    return replace(rules, allocation=plan)


def _aged_rules(rules: Management, balance: dict[str, Floats]) -> Management:
    plan = {max(first - 1, 1): weights for first, weights in sorted(rules.allocation.items())}
    return replace(
        rules,
        regime=rules.regime.roll_forward(balance),
        allocation=plan,
        profit_sharing=replace(
            rules.profit_sharing, last_market_rate=float(balance["market_rate"])
        ),
    )
