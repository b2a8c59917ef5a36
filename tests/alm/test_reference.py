"""The engine against the plain model, path by path."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from solvnest.alm.policies import merge_alike
from solvnest.pipeline.runner import Request
from tests import reference
from tests.builders import (
    CURVE,
    KINDS,
    RULES,
    generator,
    markets,
    portfolios,
    random_portfolio,
    simulate,
    values,
)


def assert_matches_reference(portfolio, scenarios, curve=CURVE):
    expected = reference.project(portfolio, curve, scenarios, scenarios.horizon)
    merged = replace(portfolio, policies=merge_alike(portfolio.policies, portfolio.products))
    limit = 1e-10 * portfolio.assets.market_value.sum()
    for variant in (merged, replace(portfolio, pooling=False)):
        found = values(variant, scenarios, curve).values
        for name, by_path in expected.items():
            np.testing.assert_allclose(found[name], by_path, rtol=0, atol=limit, err_msg=name)


@settings(max_examples=120)
@given(portfolios, markets)
def test_pooled_and_unpooled_engines_equal_the_reference(portfolio, scenarios):
    assert_matches_reference(portfolio, scenarios)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", KINDS)
def test_each_product_equals_the_reference_under_each_rule(kind, rule):
    for seed in range(3):
        assert_matches_reference(random_portfolio(seed, [kind], rule), simulate(generator(30)))


@pytest.mark.parametrize("name", ["savings", "pension", "mixed"])
def test_the_examples_equal_the_reference(examples, name):
    inputs = Request(examples / name / "close.toml", {"portfolio.pooling": False}).inputs()
    curve = inputs.curves.valuation
    scenarios = simulate(generator(60, curve=curve), 70)
    assert_matches_reference(replace(inputs.portfolio, pooling=True), scenarios, curve)
