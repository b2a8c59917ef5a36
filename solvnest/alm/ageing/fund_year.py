"""One fund one real-world year on, before its result is shared out.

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
from solvnest.alm.assets.tranches import provision_of
from solvnest.alm.brought_forward import BroughtForward
from solvnest.alm.engine.records import Record, Records
from solvnest.alm.engine.terms import UNIT_LINKED
from solvnest.alm.fund import Portfolio, plan_fund
from solvnest.alm.fund_state import open_fund
from solvnest.alm.management import Management, allocation_by_year
from solvnest.alm.products.rows import merge_alike
from solvnest.alm.projection import Runner
from solvnest.alm.yearly import BENEFITS, running_costs
from solvnest.arrays import Floats
from solvnest.esg.curve import Curve


@dataclass(frozen=True)
class FundYear:
    """A fund at a year's end, once the engine has paid its result out or had its loss made good."""

    portfolio: Portfolio
    books: dict[str, float]  # the engine's `Accounts`
    totals: dict[str, float]  # the year's amounts that add up over a company's funds


def age_fund(portfolio: Portfolio, curve: Curve, year: Year) -> FundYear:
    """The fund after a year of its own rules. `curve` is that at the year's start."""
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
    totals = {
        "premiums": flows["premiums"].sum(),
        "euro_premiums": flows["premiums"][~units].sum(),
        "benefits": sum(flows[name].sum() for name in BENEFITS),
        "unit_linked_expenses": running_costs(flows)[units].sum(),
        "reserves": books["reserves"] + books["unit_linked_reserves"],
        "profit_sharing_reserve": books["profit_sharing_reserve"],
    }
    totals |= {"credit_losses": invested.credit_losses} if has_credit else {}
    aged = Portfolio(products, rows, held, rules, portfolio.pooling, past, members)
    return FundYear(aged, books, totals)


def _first_lane(records: Records[Record]) -> dict[str, Any]:
    return {name: records[name][..., 0] for name in records.dtype.names}


def with_plan(portfolio: Portfolio) -> Portfolio:
    """The fund with every target written out, since today's proportions would drift as it ages."""
    rules = portfolio.management
    firsts = sorted({1, *rules.allocation})
    weights = allocation_by_year(rules, portfolio.assets, firsts[-1]).tolist()
    plan = {first: dict(zip(CLASSES, weights[first - 1], strict=False)) for first in firsts}
    return replace(portfolio, management=replace(rules, allocation=plan))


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
