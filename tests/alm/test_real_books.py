"""Funds that mix every kind of asset: the reference model, the identities, and no leakage."""

from dataclasses import replace

import numpy as np
import pytest

from solvnest.alm.fund import build_fund
from solvnest.alm.projection import project
from solvnest.alm.stress import Stress
from solvnest.capital.losses.outer import build_outer_model
from solvnest.esg.curve import Curve
from solvnest.esg.inflation import CurveInflation
from solvnest.esg.sampling import Sampling
from tests import reference
from tests.builders import CURVE, books_by_path, generator, random_portfolio, simulate, values
from tests.real_books import paths_with_credit, real_book, small_credit

OWNED = (
    *("bonds_book", "equity_book", "property_book", "funds_book", "hedges_book", "cash"),
    "unit_linked_assets",
)
OWED = (
    *("reserves", "unit_linked_reserves", "profit_sharing_reserve", "capitalisation_reserve"),
    *("liquidity_provision", "impairment_provision", "book_equity"),
)
HIGHER = Curve(CURVE.spot + 0.012)


def models_for(seed, horizon=12, **changes):
    return generator(horizon, credit=small_credit() if seed % 2 else None, **changes)


@pytest.mark.parametrize("seed", range(24))
def test_the_engine_equals_the_reference_on_every_path(seed):
    models = models_for(seed, inflation=CurveInflation(Curve.flat(0.01)))
    held, scenarios = real_book(seed, models), paths_with_credit(models, 8, seed)
    fund = build_fund(held, CURVE, models.horizon)
    sure = fund.holdings.sleeves(CURVE)[-1].sure_flows if held.assets.is_hedge.any() else ()
    expected = reference.project(held, CURVE, scenarios, models.horizon, sure)
    found, limit = project(fund, scenarios).values, 1e-10 * held.assets.market_value.sum()
    for name, by_path in expected.items():
        np.testing.assert_allclose(found[name], by_path, rtol=0, atol=limit, err_msg=name)


@pytest.mark.parametrize("seed", range(24, 48))
def test_the_accounts_balance_and_nothing_leaks_on_any_path_under_a_stress(seed):
    models = models_for(seed, horizon=6 + seed % 5 * 5)
    held, scenarios = real_book(seed, models), paths_with_credit(models, 16, seed)
    worth = held.assets.market_value.sum() + held.policies.unit_linked_reserve.sum()
    assert build_fund(held, CURVE, 1).assets(CURVE) == pytest.approx(worth, rel=1e-11)
    scale = np.random.default_rng(seed).uniform(0.6, 1.1, len(held.assets.kind))
    stress = Stress(
        asset_scale=np.where(held.assets.asset_class == 5, 1, scale), index_scale=(0.7, 1, 1)
    )
    fund, moved = build_fund(held, CURVE, models.horizon, stress), scenarios.rebased(CURVE, HIGHER)
    assert np.abs(project(fund, moved).residual(fund.assets(HIGHER))).max() < 1e-9 * worth
    books = books_by_path(fund, moved)
    owned, owed = (sum(books[name] for name in side)[:-1] for side in (OWNED, OWED))
    np.testing.assert_allclose(owned, owed, rtol=0, atol=1e-9 * worth)
    rebasing = scenarios.rebasing_factors(CURVE, HIGHER)
    np.testing.assert_allclose(
        project(fund, scenarios, rebasing=rebasing).best_estimate,
        project(fund, moved).best_estimate,
        atol=1e-9 * worth,
    )


@pytest.mark.parametrize("seed", range(48, 54))
def test_leakage_is_sampling_noise_and_none_on_the_certainty_equivalent_path(seed):
    models = models_for(seed, 15)
    fund = build_fund(real_book(seed, models), CURVE, 15)
    paid = project(fund, paths_with_credit(models, 1024, seed, "plain")).paid_out
    assert abs(paid.mean() - fund.assets(CURVE)) < 4 * paid.std() / 32
    central = project(fund, models.certainty_equivalent()).paid_out[0]
    assert central == pytest.approx(fund.assets(CURVE), rel=1e-10)


def test_credit_with_no_spread_and_no_volatility_gives_the_results_without_it():
    held, models = random_portfolio(3, ["savings", "annuity"], "ten-year"), generator()
    credit = small_credit(volatility=0.0)
    riskless = replace(credit, decay=0 * credit.decay, fit=np.ones(credit.fit.shape))
    with_credit = replace(models, credit=riskless)
    found = values(held.with_models(with_credit), paths_with_credit(with_credit))
    expected = values(held, simulate(models))
    np.testing.assert_allclose(found.best_estimate, expected.best_estimate, rtol=1e-11)


@pytest.mark.parametrize("one_year", [False, True])
@pytest.mark.parametrize("seed", range(54, 58))
def test_inner_paths_pay_out_what_the_assets_are_worth_at_an_outer_point(seed, one_year):
    """With no volatility, each inner path must pay out exactly what the outer point leaves."""
    credit = small_credit(volatility=0.0) if seed % 2 else None
    still = {"rates": 0.0, "equity": 0.0, "inflation": CurveInflation(Curve.flat(0.02))}
    models = generator(10, credit=credit, **still)
    shocked = HIGHER, Curve(CURVE.spot - 0.01)
    model = build_outer_model(real_book(seed, models), models, shocked, 0.0, one_year)
    outer = model.at({"rates": 0.8, "equity": -0.3, "spread": 0.7, "property": 0.1})
    inner = replace(model.generator, credit=None)
    paths = model.simulate(inner.draw(Sampling(2, 1, "antithetic"), 0), inner)
    if credit:
        level = paths_with_credit(model.generator, 2).credit_premium
        paths = replace(paths, credit_premium=level, credit_intensity=level)
    rebasing = paths.rebasing_factors(model.generator.curve, outer.curve)
    outcome = project(outer.fund, paths, start=outer.state, rebasing=rebasing)
    first = outer.state.records.values[0]
    already = first["tax"][0] + first["shareholder"][0]
    assert outcome.paid_out + already == pytest.approx(outer.assets, rel=1e-9)
