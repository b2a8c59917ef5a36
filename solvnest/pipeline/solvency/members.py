"""Each fund as one of a company's: its volumes, its surplus funds and its leakage."""

from collections.abc import Sequence

import numpy as np

from solvnest.alm.products.outside import outside_products
from solvnest.alm.valuation import by_name, leakage_to_add
from solvnest.capital.standard_formula.operational import fund_volumes, new_premiums
from solvnest.capital.standard_formula.projections import Member
from solvnest.capital.standard_formula.submodules.base import BASE
from solvnest.capital.standard_formula.surplus_funds import eligible_reserves, simplified_share
from solvnest.pipeline.solvency.fund_tasks import FundTasks
from solvnest.pipeline.solvency.settings import ScrSettings


def members_of(funds: Sequence[FundTasks], given: ScrSettings, add_leakage: bool) -> list[Member]:
    """Each fund with its opening position, once it has been projected with no shock."""
    portfolios, wanted = [each.fund.portfolio for each in funds], given.surplus_funds
    premiums = [new_premiums(each.policies, len(each.products)) for each in portfolios]
    volumes = fund_volumes(
        [each.policies for each in portfolios],
        np.array([each.opening.first_premiums for each in funds]),
        np.array([each.opening.first_unit_costs for each in funds]),
        (given.earned_premiums, given.prior_earned_premiums, given.unit_linked_expenses),
    )
    eligible = eligible_reserves([each.management.regime for each in portfolios], wanted.committed)
    found = []
    for number, tasks in enumerate(funds):
        fund, opening, base = tasks.fund, tasks.opening, tasks.run(BASE)
        mean, leakage, surplus = by_name(base.mean()), None, None
        if add_leakage:
            held = fund.portfolio
            has_business = len(held.policies) or outside_products(held.products)
            leakage = leakage_to_add(base.assets, mean) if has_business else 0.0
        if wanted.is_wanted:
            share = wanted.share
            share = simplified_share(opening.central_flows, tasks.curve) if share is None else share
            surplus = min(share * float(eligible[number]), max(mean["discretionary"], 0.0))
        found.append(
            Member(
                fund.name, fund.ring_fenced, fund.lines, opening, volumes[number], premiums[number],
                leakage, surplus,
            )
        )  # fmt: skip
    return found
