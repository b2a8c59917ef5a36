"""Single policies' own flows, against the engine's for the whole fund on the same path."""

from dataclasses import replace

import numpy as np
import pytest

from solvnest.alm.fund import build_fund
from solvnest.alm.policy_values.one_path import BENEFITS, COSTS
from solvnest.alm.policy_values.own_flows import trace_policies
from solvnest.alm.yearly import trace_path
from tests.builders import CURVE, KINDS, generator, random_portfolio, simulate

PATHS = simulate(generator(15), 8, 1)
ADDED_UP = ["premiums", *BENEFITS, *COSTS, "reserves", "unit_linked_reserves"]
ADDED_UP += ["deflated_premiums", "deflated_expenses"]


@pytest.mark.parametrize("seed", range(4))
def test_on_any_path_the_policies_add_up_to_the_funds_trace(seed):
    held, path = random_portfolio(seed, KINDS, "ten-year"), PATHS.select([seed % 8])
    rules = replace(held.management, investment_expense_rate=0.0, transaction_costs=(0.0,) * 5)
    held = replace(held, management=rules, pooling=bool(seed % 4))
    own = trace_policies(held, CURVE, path, held.policies, np.arange(len(held.policies)))
    fund = trace_path(build_fund(held, CURVE, 15), path).astype(float).fillna(0.0)
    total = sum(each.astype(float).fillna(0.0) for each in own)
    for name in ADDED_UP:
        np.testing.assert_allclose(total[name], fund[name], 1e-9, 1e-9, err_msg=name)
    plain = fund["cash_bonuses"] == 0.0
    np.testing.assert_allclose(
        total["deflated_benefits"][plain], fund["deflated_benefits"][plain], 1e-9, 1e-9
    )
    assert plain.sum() > 1 and min(each["ended"].min() for each in own) >= 0.0
