"""Single policies' values, against the engine run on each policy alone."""

from dataclasses import replace

import numpy as np
import pytest

from solvnest.alm.fund import build_fund, plan_fund
from solvnest.alm.management import Management
from solvnest.alm.policy_values.judging import value_policies
from solvnest.alm.projection import project
from solvnest.alm.stress import NO_STRESS
from solvnest.capital.standard_formula.registry import LIFE_STRESSES
from tests.builders import CURVE, KINDS, generator, random_portfolio, solvency

CENTRAL = generator(15).certainty_equivalent()


def without_fund_costs(held, **product):
    """A floor falls by the path's own mix of euros and units, which no mean rate follows."""
    products = tuple(
        replace(each, **product, dynamic_lapses=None if each.has_floor else each.dynamic_lapses)
        for each in held.products
    )
    rules = replace(held.management, investment_expense_rate=0.0, transaction_costs=(0.0,) * 5)
    return replace(held, products=products, management=rules)


@pytest.mark.parametrize("seed", range(8))
def test_on_one_path_the_policies_values_add_up_to_the_engines(seed):
    held = without_fund_costs(random_portfolio(seed, KINDS, "ten-year"))
    plan = plan_fund(held, CURVE, 15)
    found = value_policies(held, plan, CENTRAL, CENTRAL, CURVE, LIFE_STRESSES)
    expected = project(plan.stressed(NO_STRESS), CENTRAL).group_values[0].sum()
    assert found.best_estimate.sum() == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_each_life_charge_is_the_sum_of_the_losses_on_single_policies(kind):
    """Without profit sharing, a policy has the same value alone as in the fund."""
    held = random_portfolio(3, [kind], "ten-year")
    held = without_fund_costs(held, participating=False, policy_expense=0.02)
    product = replace(held.products[0], dynamic_lapses=None)
    held = replace(held, products=(product,), management=Management())
    held = replace(
        held, policies=replace(held.policies, premium=held.policies.premium * (kind == "term"))
    )

    def alone(row, stress):
        fund = build_fund(replace(held, policies=held.policies[[row]]), CURVE, 15, stress)
        return project(fund, CENTRAL).best_estimate[0]

    rows, found = range(len(held.policies)), solvency(held, 15)["shocks"]
    base, netted = np.array([alone(row, NO_STRESS) for row in rows]), 0
    for name, stress in LIFE_STRESSES.items():
        changes = np.array([alone(row, stress) for row in rows]) - base
        assert found[name]["net"] == pytest.approx(np.maximum(changes, 0).sum(), abs=1e-9), name
        netted += changes.min() < -1e-6 < 1e-6 < changes.max()
    assert netted or kind == "annuity"
