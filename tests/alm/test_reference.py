"""The engine against the plain model, path by path."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from solvnest.alm.products.base import AtTerm, Product
from solvnest.alm.products.outside import OutsideProduct
from solvnest.alm.products.rows import merge_alike
from solvnest.pipeline.runner import Request
from tests import reference
from tests.builders import (
    CURVE,
    KINDS,
    PERIOD,
    RULES,
    generator,
    markets,
    portfolio,
    portfolios,
    random_portfolio,
    seeds,
    simulate,
    values,
)


def assert_matches_reference(held, scenarios, curve=CURVE):
    expected = reference.project(held, curve, scenarios, scenarios.horizon)
    merged = replace(held, policies=merge_alike(held.policies, held.products)[0])
    limit = 1e-10 * held.assets.market_value.sum()
    for variant in (merged, replace(held, pooling=False)):
        found = values(variant, scenarios, curve).values
        for name, by_path in expected.items():
            np.testing.assert_allclose(found[name], by_path, rtol=0, atol=limit, err_msg=name)


@settings(max_examples=120)
@given(portfolios, markets)
def test_pooled_and_unpooled_engines_equal_the_reference(held, scenarios):
    assert_matches_reference(held, scenarios)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", KINDS)
def test_each_product_equals_the_reference_under_each_rule(kind, rule):
    for seed in range(3):
        assert_matches_reference(random_portfolio(seed, [kind], rule), simulate(generator(30)))


@pytest.mark.parametrize("in_advance", [False, True])
def test_savers_may_buy_annuities_after_the_annuitants_table_has_ended(in_advance):
    """The engine counts a cohort from the valuation date, and all of this one die in year 3."""
    product = Product(
        "pension", "pension", annuity_mortality=PERIOD, at_term=AtTerm(0.2, 0.4, 0.4, 5),
        in_advance=in_advance, profit_share=0.9, revaluation_rate=0.01, policy_expense=0.1,
    )  # fmt: skip
    rows = [{"age": 109, "term": term, "reserve": 40.0} for term in (0, 4)]
    assert_matches_reference(portfolio(product, *rows), simulate(generator(15)))


@pytest.mark.parametrize("name", ["savings", "pension", "mixed"])
def test_the_examples_equal_the_reference(examples, name):
    inputs = Request(examples / name / "close.toml", {"portfolio.pooling": False}).inputs()
    curve = inputs.curves.valuation
    scenarios = simulate(generator(60, curve=curve), 70)
    assert_matches_reference(replace(inputs.portfolio, pooling=True), scenarios, curve)


@settings(max_examples=15)
@given(portfolios, markets, seeds)
def test_outside_flows_join_the_fund_as_in_the_reference(held, scenarios, seed):
    flows = 5 * np.random.default_rng(seed).random((4, min(scenarios.horizon, 6)))
    products = (*held.products, OutsideProduct("outside", flows=flows))
    assert_matches_reference(replace(held, products=products), scenarios)
