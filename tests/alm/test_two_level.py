"""Two-level estimates, against the fund itself on every path."""

from dataclasses import replace

import numpy as np
import pytest

from solvnest.alm.compression.coarse import coarse_assets, coarse_rows
from solvnest.alm.fund import build_fund, plan_fund
from solvnest.alm.policy_values import shortcuts
from solvnest.alm.policy_values.judging import value_policies
from solvnest.alm.products.policies import AMOUNTS, concatenate
from solvnest.alm.products.rows import fewest_rows
from solvnest.alm.projection import project
from solvnest.alm.two_level import Copy, copy_if_large, sample_on_two_levels
from solvnest.alm.valuation import Sample
from solvnest.capital.losses.company import CompanyModel
from solvnest.capital.losses.inner import Points, Valued, value_points
from solvnest.capital.losses.smoothed_gap import SmoothedGap
from solvnest.capital.standard_formula.registry import LIFE_STRESSES
from solvnest.esg.curve import Curve
from solvnest.esg.sampling import Sampling, Tally
from solvnest.examples import write_example
from solvnest.pipeline.sizing import Sizes
from tests import builders
from tests.builders import CURVE, KINDS
from tests.inline import inputs_of, run_inline
from tests.real_books import real_book

MODELS = builders.generator(12)
SHOCKED = Curve(CURVE.spot + 0.01), Curve(CURVE.spot - 0.01)
HELD = builders.random_portfolio(5, KINDS, "ten-year")
# As poor a copy as can be: every guarantee is a point too high, and every life ten years too old.
POOR = replace(
    HELD,
    policies=replace(
        HELD.policies,
        guaranteed_rate=HELD.policies.guaranteed_rate + 0.01,
        age=HELD.policies.age + 10,
    ),
)


@pytest.mark.parametrize(("method", "paths"), [("sobol", 4096), ("antithetic", 2100)])
def test_a_poor_copy_biases_nothing(method, paths):
    funds, sampling = [build_fund(x, CURVE, 12) for x in (HELD, POOR)], Sampling(paths, 1, method)
    assets, found = funds[0].assets(CURVE), []
    for block in range(sampling.blocks):
        scenarios, place = MODELS.simulate(MODELS.draw(sampling, block)), (sampling, block)
        samples = [Sample.of(project(x, scenarios), assets, None, *place) for x in funds]
        samples.append(sample_on_two_levels(funds, assets, (scenarios, None), None, *place))
        found.append([each.plain for each in samples])
    exact, poor, both = (sum(each[1:], each[0]) for each in zip(*found, strict=True))
    gap = Tally(exact.counts, both.totals - exact.totals)
    assert (np.abs(gap.mean) <= 4 * gap.standard_error + 1e-12).all()
    assert abs(poor.mean[0] - exact.mean[0]) > 15 * gap.standard_error[0]


def test_outer_points_are_unbiased_on_a_poor_copy_and_their_errors_are_honest():
    exact, poor = (CompanyModel.of(x, MODELS, SHOCKED, 0.0, True) for x in (HELD, POOR))
    shocks = np.tile([-0.3, 0.4], (60, 1))
    points = Points(("equity", "lapse"), shocks, np.arange(60), 128, 1, "test")
    truth, rough = (value_points(x, points, None).net_asset_value for x in (exact, poor))
    both = value_points(replace(exact, coarse=poor), points, None)
    gaps = both.net_asset_value - truth
    error = gaps.std(ddof=1) / np.sqrt(60)
    assert abs(gaps.mean()) < 4 * error < abs((rough - truth).mean()) / 4
    # The spread of 60 values is known to 9%.
    assert both.net_asset_value.std() == pytest.approx(both.standard_error.mean(), rel=0.36)


def test_a_gap_that_is_a_parabola_in_each_factor_is_found_everywhere():
    def gap(x):
        return 3 + x[:, 0] - 2 * x[:, 1] ** 2

    known, others = np.random.default_rng(1).normal(size=(2, 14, 3)) * [1, 1, 0]
    smoothed = SmoothedGap(known, Valued(0.5 * gap(known), -0.5 * gap(known), np.zeros(14)))
    np.testing.assert_allclose(smoothed.at(others).net_asset_value, gap(others))


@pytest.mark.parametrize("seed", range(4))
def test_a_copy_of_any_contracts_and_assets_keeps_the_totals_and_can_be_projected(seed):
    held = real_book(seed, MODELS)
    twice = held.assets.only(np.repeat(np.flatnonzero(held.assets.is_bond), 2))
    assets = coarse_assets(twice)[0]
    assert len(assets.kind) <= len(twice.kind) / 2
    assert assets.by_class(assets.book_value) == pytest.approx(twice.by_class(twice.book_value))
    rows = coarse_rows(held, 20)[0]
    for name in AMOUNTS:
        assert getattr(rows, name).sum() == pytest.approx(getattr(held.policies, name).sum())
    fund = build_fund(replace(held, policies=rows, assets=coarse_assets(held.assets)[0]), CURVE, 12)
    outcome = project(fund, builders.simulate(MODELS))
    assert np.abs(outcome.residual(fund.assets(CURVE))).max() < 1e-9 * fund.assets(CURVE)


@pytest.mark.parametrize("seed", range(6))
def test_adding_up_savers_past_their_last_change_of_lapses_changes_no_path(seed):
    held, paths = builders.random_portfolio(seed, KINDS, "ten-year"), builders.simulate(MODELS)
    rows = concatenate(
        replace(held.policies, seniority=held.policies.seniority + n) for n in (0, 9)
    )
    values = [
        builders.values(replace(held, policies=each), paths).best_estimate
        for each in (rows, fewest_rows(rows, held.products))
    ]
    np.testing.assert_allclose(*values, rtol=1e-10)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    return write_example(tmp_path_factory.mktemp("large") / "fund", policies=3000).parent


def test_a_large_funds_scr_is_that_of_the_fund_on_every_path(large):
    small = {"esg__paths": 1024, "esg__horizon": 20}
    found = run_inline(large, "scr", **small)
    exact = run_inline(large, "scr", portfolio__two_level=False, **small).results
    assert any("portfolio.two_level = false" in note for note in found.notes)
    assert "two_level" not in exact
    assert found.results["best_estimate"] == pytest.approx(exact["best_estimate"], rel=1e-4)
    assert found.results["scr_se"] < 1.25 * exact["scr_se"]
    assert abs(found.results["scr"] - exact["scr"]) < exact["scr_se"]
    assert found.results["risk_margin"] == pytest.approx(exact["risk_margin"], rel=0.01)


def test_savers_valued_as_their_like_and_followed_as_a_sample_cost_what_they_all_do(
    large, monkeypatch
):
    held = inputs_of(large).portfolio_by_policy
    held = replace(held, policies=replace(held.policies, product=held.policies.product % 3))
    plan, central = plan_fund(held, CURVE, 12), MODELS.certainty_equivalent()
    given = held, plan, central, central, CURVE, LIFE_STRESSES
    exact = value_policies(*given)
    monkeypatch.setattr(shortcuts, "MANY_ROWS", 100)
    monkeypatch.setattr(shortcuts, "MOST_FOLLOWED", 1400)
    assert len(set(shortcuts.like_rows(held.policies, plan))) < 0.75 * len(held.policies)
    found = value_policies(*given, Copy.of(held, plan))
    assert found.best_estimate.sum() == pytest.approx(exact.best_estimate.sum(), rel=1e-3)
    reserves = held.members.amounts(held.policies, "reserve")
    for name, ways in exact.ways.items():
        assert reserves @ (found.ways[name] != ways) < 0.03 * reserves.sum()
    for name in ("mortality", "lapse_mass"):
        run_off = [each.charges[name].sum() for each in (found, exact)]
        assert run_off[0] == pytest.approx(run_off[1], rel=0.05)


def test_a_small_fund_and_one_with_a_users_rule_have_no_copy(large):
    def has_copy(held):
        return copy_if_large(held, plan_fund(held, CURVE, 60)) is not None

    held = inputs_of(large).portfolio
    ruled = replace(held.products[0], dynamic_lapses=lambda view: 0.0)
    assert has_copy(held)
    assert not has_copy(replace(held, products=(ruled, *held.products[1:])))
    assert not has_copy(replace(held, policies=held.policies[:100], pooling=False))


def test_a_dry_run_counts_on_no_copy_for_a_fund_with_a_users_rule(large):
    plain, ruled = inputs_of(large), inputs_of(large)
    first, *others = ruled.products
    ruled.products = (replace(first, dynamic_lapses=lambda view: 0.0), *others)
    assert Sizes(plain).shocked.pools < Sizes(plain).pools / 3
    assert Sizes(ruled).shocked.pools == Sizes(ruled).pools
