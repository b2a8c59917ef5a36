"""Which stresses may share the policies' unstressed flows."""

from dataclasses import dataclass

import numpy as np
import pytest

from solvnest.alm.fund import plan_fund
from solvnest.alm.projection import project
from solvnest.alm.stress import LEAVE_POLICIES, Stress
from solvnest.esg.curve import Curve
from tests import builders
from tests.builders import CURVE, KINDS

MODELS = builders.generator(12)


@dataclass(frozen=True)
class WithNewField(Stress):
    recovery_scale: float = 1.0


def test_a_field_that_nobody_has_listed_moves_policies():
    assert WithNewField(recovery_scale=0.8).moves_policies
    assert not WithNewField(expense_scale=1.1, largest_lapse_fall=0.2).moves_policies


@pytest.mark.parametrize("seed", range(3))
def test_the_listed_fields_give_the_same_paths_on_shared_flows_as_on_fresh_ones(seed):
    held, paths = builders.random_portfolio(seed, KINDS, "ten-year"), builders.simulate(MODELS)
    moved = {
        "largest_lapse_fall": 0.01, "expense_scale": 1.1, "expense_inflation": 0.01,
        "asset_scale": np.full(len(held.assets.kind), 0.9), "unit_scale": (0.6, 0.5, 0.75),
        "unit_changes": np.full(len(held.products), -0.05), "index_scale": (0.6, 0.5, 0.75),
        "models": MODELS, "market_shocks": {"equity_1": 1.0}, "outside_reached": (),
        "curve": Curve(CURVE.spot + 0.01),
    }  # fmt: skip
    assert moved.keys() == LEAVE_POLICIES
    plan = plan_fund(held, CURVE, 12)
    shared, fresh = (
        project(plan.stressed(WithNewField(**moved, recovery_scale=scale)), paths).best_estimate
        for scale in (1.0, 0.8)
    )
    np.testing.assert_array_equal(shared, fresh)
