import itertools
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from scipy import stats

from solvnest.alm.assets.ladders import neutral_scale
from solvnest.alm.assets.lines import CASH, CORPORATE
from solvnest.alm.fund import build_fund
from solvnest.alm.projection import project
from solvnest.alm.stress import Stress
from solvnest.capital import regulation as law
from solvnest.capital.losses import tail, uses
from solvnest.capital.losses.company import CompanyModel
from solvnest.capital.losses.copula import Risks
from solvnest.capital.losses.factors import (
    FACTORS,
    QUANTILE,
    choose_factors,
    nearest_correlation,
    regulatory_correlation,
    two_sided,
)
from solvnest.capital.losses.inner import Points, regress_controls, value_points
from solvnest.capital.losses.outer import build_outer_model
from solvnest.capital.standard_formula.registry import list_shocks
from solvnest.capital.standard_formula.submodules.base import Market
from solvnest.capital.standard_formula.submodules.interest import shocked_in_2026
from solvnest.capital.standard_formula.submodules.spread import spread_losses
from solvnest.esg.market_model import MarketModel
from solvnest.esg.sampling import Sampling
from tests import builders
from tests.builders import CURVE

RULES = law.RULES["2026"]
SHOCKED = tuple(shocked_in_2026(CURVE, CURVE, up) for up in (True, False))


def risks(*names, freedom=None, **adverse):
    factors = choose_factors(names or tuple(FACTORS), adverse, {}, 0.0)
    return Risks(factors, regulatory_correlation(factors, RULES), freedom)


@pytest.mark.parametrize("freedom", [None, 4.0])
@pytest.mark.parametrize("method", ["random", "sobol"])
def test_sampled_quantiles_and_correlations_are_the_regulations(method, freedom):
    regulatory = {
        "rates": (-1, 1), "equity": (-0.39, 0.39), "property": (-0.25, 0.25), "spread": (-1, 1),
        "lapse": (-0.5, 0.5), "mortality": (-0.2, 0.15), "expense": (-0.1, 0.1),
        "inflation": (-0.01, 0.01), "mass_lapse": (-1e-9, 0.4),
    }  # fmt: skip
    model, count = risks(*regulatory, freedom=freedom), 200_000
    values = model.values(model.scores(count, method, 1, "test"))
    lows, highs = np.array(list(regulatory.values())).T
    error = 4 * np.sqrt(0.005 * 0.995 / count)
    assert (values > highs).mean(axis=0) == pytest.approx(0.005, abs=error)
    assert (values < lows).mean(axis=0) == pytest.approx([0.005] * 8 + [0], abs=error)
    named = dict(zip(regulatory, values.T, strict=True))
    # Between losses: falling equities go with rising lapses and spreads.
    for first, second, expected in [
        ("equity", "property", 0.75), ("rates", "equity", 0.5), ("equity", "spread", -0.75),
        ("equity", "lapse", -0.25), ("lapse", "expense", 0.5), ("lapse", "mortality", 0.0),
    ]:  # fmt: skip
        tau = stats.kendalltau(named[first], named[second]).statistic
        assert tau == pytest.approx(2 / np.pi * np.arcsin(expected), abs=4 / np.sqrt(count))


def test_students_copula_has_scipys_joint_tail_and_density():
    model = risks("equity", "property", freedom=4.0)
    scores, oracle = (
        model.scores(400_000, "random", 1, "t"),
        stats.multivariate_t([0, 0], model.correlation, 4),
    )
    both = oracle.cdf([stats.t.ppf(0.005, 4)] * 2, maxpts=10**6, random_state=0)
    assert (scores > QUANTILE).all(axis=1).mean() == pytest.approx(
        both, abs=4 * np.sqrt(both / 4e5)
    )
    points = np.vstack([np.zeros(2), scores[:5]])
    students = stats.t.ppf(stats.norm.cdf(points), 4)
    density = oracle.logpdf(students) + (
        stats.norm.logpdf(points) - stats.t.logpdf(students, 4)
    ).sum(1)
    assert model.log_density(points) == pytest.approx(density - density[0])


def test_the_regulatory_matrix_is_positive_definite_whichever_way_is_adverse():
    for rates, mortality in itertools.product(("up", "down"), repeat=2):
        model = risks(rates=rates, mortality=mortality)
        entry = dict(
            zip(itertools.product(model.names, repeat=2), model.correlation.ravel(), strict=True)
        )
        assert np.linalg.eigvalsh(model.correlation)[0] > 0.05
        assert entry["rates", "equity"] == 0.5 * (rates == "down")
        assert entry["mortality", "lapse"] == 0.25 * (mortality == "down")


def test_the_nearest_correlation_is_that_of_highams_paper():
    found = nearest_correlation(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    assert found[0] == pytest.approx([1, 0.7607, 0.1573], abs=1e-4)
    assert np.linalg.eigvalsh(found)[0] >= 1e-6


def test_a_longer_sample_starts_with_a_shorter_and_a_box_is_uniform():
    model = risks("equity", "lapse")
    for method in ("random", "sobol", "box"):
        assert (
            model.scores(70_000, method, 1, "x")[:999] == model.scores(999, method, 1, "x")
        ).all()
    assert stats.kstest(model.scores(4096, "box", 1, "x")[:, 1], "uniform", (-3.5, 7)).pvalue > 0.01


def test_values_rise_with_their_score_and_never_take_everything():
    scores = np.linspace(-9, 9, 721)
    for factor in FACTORS.values():
        values = factor.values(scores if factor.adverse == "up" else -scores)
        assert (np.diff(values) >= 0).all() and values[360] == 0
        assert not factor.bounded or values.min() > -1
    assert FACTORS["mass_lapse"].values(scores).max() < 1
    for fall in (0.0, 0.001, 0.02):
        moves = two_sided(scores, np.array(fall), np.array(0.01))
        assert (np.diff(moves) >= -1e-15).all()
        assert np.interp([-1, 1], scores, moves) == pytest.approx([-fall, 0.01])


@pytest.mark.parametrize(("points", "noise"), [(1000, 0.0), (20_000, 0.0), (20_000, 0.25)])
def test_intervals_cover_a_normal_loss_at_their_stated_rate(points, noise):
    rng, runs = np.random.default_rng(1), 300
    found = [
        tail.measure_tail(rng.normal(0, np.hypot(1, noise), points), np.full(points, noise), 0.0)
        for _ in range(runs)
    ]
    covered = np.mean([each["scr_low"] <= QUANTILE <= each["scr_high"] for each in found])
    assert covered == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / runs))
    shortfall = stats.norm.pdf(QUANTILE) / 0.005
    held = [e["expected_shortfall_low"] <= shortfall <= e["expected_shortfall_high"] for e in found]
    assert np.mean(held) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / runs)
    bias = QUANTILE * (np.hypot(1, noise) - 1)  # the estimate is of first order only
    assert np.mean([each["bias"] for each in found]) == pytest.approx(bias, rel=0.1)


def test_the_uses_of_a_linear_proxy_have_their_gaussian_closed_forms():
    model, slopes = risks("equity", "property", "expense"), np.array([900.0, 400.0, -700.0])
    losses = uses.Losses(model, lambda values: 95 + values @ slopes, 100.0)
    alone = np.abs(slopes) * [0.39, 0.25, 0.1]
    total = np.sqrt(alone @ model.correlation @ alone)
    scores = model.scores(4096, "sobol", 1, "x")
    likeliest = uses.most_likely_breach(losses, 5 + total, scores)
    assert losses.alone()[0] == pytest.approx(alone)
    assert likeliest == pytest.approx(QUANTILE * model.correlation @ alone / total, abs=1e-4)
    euler = alone * (model.correlation @ alone) / total
    assert uses.contributions(losses, likeliest[None]) == pytest.approx(euler, rel=1e-3)
    assert uses.most_likely_breach(losses, 100 * total, scores) is None
    joint = uses.profiles(losses, 2).query("factor == 'equity' and other_factor == 'expense'")
    assert joint["net_asset_value"].to_numpy() == pytest.approx(
        95 + 900 * joint["value"].to_numpy() - 700 * joint["other_value"].to_numpy()
    )


def test_two_factors_share_their_interaction_equally():
    model = risks("equity", "property")
    losses = uses.Losses(model, lambda values: -values.prod(axis=1), 0.0)
    assert uses.contributions(losses, np.full((1, 2), QUANTILE)) == pytest.approx(
        [0.39 * 0.25 / 2] * 2
    )


def test_the_hedge_is_priced_as_quantlib_prices_it():
    def price(forward, volatility):
        return ql.blackFormula(ql.Option.Put, 0.9, forward, volatility)

    put, point = uses.Put.priced_by(builders.generator(), 0.9, True), np.array([[-0.3, 0.5]])
    names = ("equity", "equity_volatility")
    assert put.gain(names, point) == pytest.approx(0.2 - price(1, 0.2))
    assert replace(put, expires=False).gain(names, point) == pytest.approx(
        price(0.7, 0.3) - price(1, 0.2)
    )


def valued(model, shocks, inner=64, weights=None, flows=False):
    points = Points(
        tuple(shocks), np.array([list(shocks.values())]), np.zeros(1, int), inner, 1, "t"
    )
    return value_points(model, points, weights, flows)


@settings(max_examples=10)
@given(builders.portfolios)
def test_an_instant_shock_at_its_quantile_is_the_standard_formulas(portfolio):
    generator, kind = builders.generator(12), portfolio.assets.asset_class
    model = CompanyModel.of(portfolio, generator, SHOCKED, 0.0, False)
    shocks = {
        "rates": -1.0, "equity": -0.39, "property": -0.25, "spread": 1.0, "mass_lapse": 0.4,
        "lapse": 0.5, "mortality": 0.15, "expense": 0.1, "inflation": 0.01,
    }  # fmt: skip
    scale = np.array([1, 1, 0.61, 0.51, 0.75, 1])[kind] * (1 - spread_losses(portfolio.assets))
    market = Market(CURVE, CURVE, *SHOCKED, 0.0, "EUR")
    scale *= list_shocks(portfolio, market)[1].stress.asset_scale  # of the fall in rates
    stress = Stress(
        mortality_scale=1.15, lapse_scale=1.5, largest_lapse_fall=0.2, mass_lapse=0.4,
        expense_scale=1.1, expense_inflation=0.01, asset_scale=scale, unit_scale=(0.61, 0.51, 0.75),
    )  # fmt: skip
    fund = build_fund(portfolio, CURVE, 12, stress)
    paths = generator.simulate(generator.draw(Sampling(70, 1, "antithetic", "t 0"), 0))
    expected = project(fund, paths.rebased(CURVE, SHOCKED[1])).best_estimate.mean()
    found = valued(model, shocks, 70, flows=True)
    assert found.assets == pytest.approx(fund.assets(SHOCKED[1]), rel=1e-12)
    assert found.best_estimate == pytest.approx(expected, rel=1e-10)
    assert found.flows[3:, :, 0].sum(axis=1) @ [-1, 1, 1] == pytest.approx(expected, rel=1e-10)


@settings(max_examples=10)
@given(builders.portfolios)
def test_a_year_with_no_shock_no_spread_and_no_volatility_loses_nothing(portfolio):
    held = portfolio.assets
    prices = held.market_value.copy()
    prices[held.is_bond] /= neutral_scale(held, CURVE)
    portfolio = replace(portfolio, assets=replace(held, market_value=prices))
    today, aged = (
        valued(
            CompanyModel.of(portfolio, builders.generator(12, 0.0, 0.0), SHOCKED, 0.0, year),
            {},
            4,
        )
        for year in (False, True)
    )
    assert aged.net_asset_value == pytest.approx(today.net_asset_value, abs=1e-10 * today.assets[0])


def test_a_bond_earns_its_spread_over_the_year_and_then_takes_the_shocks():
    prices, spread = CURVE.discount(5), 0.02
    flows = np.array([0, 4, 4, 4, 4, 104.0])
    value = flows @ (prices * np.exp(-spread * np.arange(6)))
    held = builders.assets((CORPORATE, value, 100, 100, 0.04, 5, 3), (CASH, 10, 10))
    empty = builders.portfolio(builders.Product("p", "savings"), {"reserve": 0.0})
    model = build_outer_model(
        replace(empty, assets=held), builders.generator(8), SHOCKED, 0.0, True
    )
    assert model.at({}).assets == pytest.approx(10 + value * np.exp(spread))
    later = (value * np.exp(spread) - 4 * prices[1]) * (1 - spread_losses(held)[0])
    forward = (prices[1] / prices[2:]) ** (1 / np.arange(1, 5)) - 1
    moved = (1 + forward + (SHOCKED[0].spot - CURVE.spot)[:4]) ** -np.arange(1, 5.0)
    kept = flows[2:] * np.exp(-spread * np.arange(1, 5))
    later *= prices[1] * (kept @ moved) / (kept @ prices[2:])
    assert model.at({"rates": 1.0, "spread": 1.0}).assets == pytest.approx(
        10 + 4 * prices[1] + later
    )


@pytest.mark.parametrize("rates", [0.01, MarketModel(0.02, 0.02, 0.3, 0.08, 0.1)])
def test_inner_paths_value_the_assets_of_a_shocked_year_end_and_controls_add_no_bias(rates):
    portfolio = builders.random_portfolio(3, ["savings", "annuity"], "ten-year")
    generator = builders.generator(15, rates)
    model = CompanyModel.of(portfolio, generator, SHOCKED, 0.0, True)
    shocks = {
        "rates": 1.3,
        "slope": 0.004,
        "equity": -0.3,
        "rate_volatility": 0.2,
        "equity_volatility": 0.3,
    }
    (outer,) = model.at(shocks).funds
    paths = model.simulate(model.generator.draw(Sampling(1024, 1, "plain"), 0), outer.generator)
    outcome = project(
        outer.fund,
        paths,
        start=outer.state,
        rebasing=paths.rebasing_factors(model.generator.curve, outer.curve),
    )
    year = outer.state.records.values[0]
    assert outcome.residual(
        outer.assets - year["tax"][0] - year["shareholder"][0]
    ) == pytest.approx(0, abs=1e-9)
    gains = outcome.values["gains"]
    assert abs(gains.mean()) < 4 * stats.sem(gains)
    deflated = np.log(paths.total_return[1, 0] * paths.deflator[1])
    assert deflated.std() == pytest.approx(0.2 * 1.3, rel=4 / np.sqrt(2048))
    pilot = Points(
        tuple(shocks), np.array([list(shocks.values())] * 2), np.arange(2), 2048, 1, "pilot"
    )
    weights = [each.weights()[:, 0] for each in regress_controls(model, pilot)]
    plain, controlled = (valued(model, shocks, 4100, each) for each in (None, weights))
    assert controlled.standard_error < plain.standard_error / 2
    assert abs(controlled.best_estimate - plain.best_estimate) < 4 * plain.standard_error


def test_a_points_value_does_not_depend_on_the_points_beside_it():
    portfolio = builders.random_portfolio(5, ["savings"], "competitor")
    model = CompanyModel.of(portfolio, builders.generator(6), SHOCKED, 0.0, True)
    points = Points(
        ("equity",), np.linspace(-0.3, 0.3, 40)[:, None], np.arange(40) // 2, 70, 1, "t"
    )
    weights = [each.weights()[:, 0] for each in regress_controls(model, points)]
    alone = replace(points, values=points.values[37:38], sets=points.sets[37:38])
    assert value_points(model, points, weights).best_estimate[37] == pytest.approx(
        value_points(model, alone, weights).best_estimate[0], rel=1e-13
    )
