"""Each policy's own best estimate, and what a shock to deaths or lapses does to it, in any year.

The engine values pools, so it cannot say on which policy a shock costs. Here each policy is valued
alone, backwards from the horizon, at the mean rates that the engine gives its group. One pass
gives the cost of a shock at every later date too.

The values under each shock include the `feedback`: what exits cost the savers who stay.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from solvnest.alm.engine.terms import LINES, OTHER_LIFE
from solvnest.alm.fund import FundPlan, Portfolio
from solvnest.alm.policy_values.batches import batches
from solvnest.alm.policy_values.experience import observe
from solvnest.alm.policy_values.feedback import Feedback
from solvnest.alm.policy_values.outside import OutsideValues
from solvnest.alm.policy_values.shortcuts import followed, like_rows
from solvnest.alm.policy_values.with_profit import WithProfitSavers
from solvnest.alm.products.policies import Members
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.alm.two_level import Copy
from solvnest.arrays import Floats, Integers
from solvnest.esg.curve import Curve
from solvnest.esg.scenarios import Scenarios


@dataclass(frozen=True)
class PolicyValues:
    """By policy, in the order of `members`."""

    members: Members
    best_estimate: Floats
    death_benefit: Floats
    ways: dict[str, Integers]  # how each stress costs today; or `SPARED` or `UNMOVED`
    charges: dict[str, Floats]  # [line, year]: its cost at that date, where it then costs
    mass_lapse_scale: Floats  # [row]
    paid_up_share: Floats  # [row]: of its sum assured, that stays if premiums stop today
    outside: OutsideValues = field(default_factory=OutsideValues)  # `charges` include theirs


def value_policies(
    portfolio: Portfolio,
    plan: FundPlan,
    scenarios: Scenarios,
    central: Scenarios,
    curve: Curve,
    stresses: Mapping[str, Stress],
    coarse: Copy | None = None,
) -> PolicyValues:
    """Value every policy of the portfolio on a sample of paths, and judge each stress on it.

    A large fund has a `coarse` copy, which gives the feedback, and takes the `shortcuts`.
    """
    fund, rows = plan.stressed(NO_STRESS), portfolio.policies
    members, met = portfolio.members or Members.whole(rows), observe(fund, scenarios, curve)
    savers = asked = WithProfitSavers.of(fund, scenarios, curve)
    of_asked, may_leave = batches(rows, members, plan, met), plan.pooling.savings.may_leave
    if coarse:
        asked = savers.on(coarse.plan.stressed(NO_STRESS))
        seen, whole = observe(asked.fund, scenarios, curve), Members.whole(coarse.rows)
        of_asked = batches(coarse.rows, whole, coarse.plan, seen)
        may_leave = coarse.plan.pooling.savings.may_leave
    feedback = Feedback.of(asked, of_asked, central, may_leave, stresses)
    by_group = {name: savers.classes.T @ rates for name, rates in feedback.rates.items()}

    best_estimate, death_benefit = np.zeros((2, len(members.row)))
    ways = np.empty((len(stresses), len(members.row)), np.int8)
    totals, kept = np.zeros((len(stresses), 2, LINES, fund.horizon + 1)), np.ones(len(rows))
    weights = followed(rows, members) if coarse else np.ones(len(members.row))
    for batch in batches(rows, members, plan, met, like_rows(rows, plan) if coarse else None):
        if (sums := batch.years.paid_up_sums()) is not None:
            kept[batch.years.numbers] = sums[:, 0]
        best_estimate[batch.policies], death_benefit[batch.policies] = batch.today()
        in_a_class = savers.classes.sum(axis=0)[batch.years.group] > 0
        found, ways[:, batch.policies] = batch.judge(
            stresses, by_group, in_a_class, weights[batch.policies]
        )
        totals += found.reshape(totals.shape)
    charges = {
        name: (others + feedback.charges.get(name, of_classes)) / curve.discount(fund.horizon)
        for name, (others, of_classes) in zip(stresses, totals, strict=True)
    }
    outside = OutsideValues()
    if plan.pooling.outside:
        outside = OutsideValues.of(plan.pooling.outside, stresses, fund.horizon + 1)
        for name, costs in outside.charges.items():
            charges[name][OTHER_LIFE] += costs.sum(axis=0)
    by_stress: dict[str, Integers] = dict(zip(stresses, ways, strict=True))
    scale = plan.pooling.basis.read(rows, lambda product: product.mass_lapse_scale)
    return PolicyValues(
        members, best_estimate, death_benefit, by_stress, charges, scale, kept, outside
    )
