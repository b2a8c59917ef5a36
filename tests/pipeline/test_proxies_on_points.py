"""`lsmc` and `curve-fit` on a user's weighted points, and against the points of `nested`."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

from solvnest.capital.losses.design import Design
from solvnest.capital.losses.factors import FACTORS
from solvnest.capital.losses.points import OuterPoints
from solvnest.capital.losses.quantile_check import QuantileCheck
from solvnest.pipeline.keys import in_order
from tests.inline import inputs_of, run_inline

# At zero rates, 500 is owed whatever happens. So the loss is that of the assets.
CONFIG = """
valuation_date = 2025-12-31
curve.file = "curve.csv"
portfolio = { policies = "policies.csv", assets = "assets.csv" }
products.fixed = { participating = false, mortality = 0 }
shocks = { timing = "instant", points = 16 }
nested = { outer = 256, inner = 4 }
lsmc = { outer = 48, inner = 2, degree = 2 }
curve_fit = { outer = 30, inner = 4 }
losses = { points = 16384, validation_inner = 16, breaches = [900] }
[esg]
paths = 16
horizon = 3
sampling = "antithetic"
control_variates = false
indices = { equity = { volatility = 0, income_yield = 0 }, property.volatility = 0 }
calibration.fixed = { volatility = 0, mean_reversion = 0.1 }
"""
FILES = {
    "close.toml": CONFIG,
    "curve.csv": "maturity,rate\n1,0\n150,0\n",
    "policies.csv": "product,sex,age,seniority,reserve,term,guaranteed_rate\n"
    "fixed,F,45,0,500,3,0\n",
    "assets.csv": "kind,market_value,book_value\nequity,1000,500\nproperty,400,200\n",
}


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.mark.parametrize("stage", ["lsmc", "curve-fit"])
def test_the_scr_is_the_weighted_quantile_of_the_files_points(folder, stage):
    """Three crashes lose 700, 560 and 440, with chances of 0.2%, 0.2% and 0.4%."""
    calm = np.random.default_rng(1).uniform(-0.1, 0.1, (60, 2))
    crashes = [[-0.5, -0.5], [-0.6, 0.1], [-0.2, -0.6]]
    points = pd.DataFrame([*calm, *crashes], columns=["equity", "property"])
    points["weight"] = [*[0.992 / 60] * 60, 0.002, 0.002, 0.004]
    points.to_csv(folder / "points.csv", index=False)
    output = run_inline(
        folder, stage, shocks__file="points.csv", losses__against_nested=stage == "lsmc"
    )
    found = output.results
    assert not output.failures and found["scenarios"] == 63
    assert found["scr"] == pytest.approx(440) and found["valuation_error"] < 0.01
    assert found["expected_shortfall"] == pytest.approx((2 * 700 + 2 * 560 + 440) / 5)
    parts = [found["risks"][name]["contribution"] for name in ("equity", "property")]
    assert sum(parts) + found["loss_without_shocks"] == pytest.approx(440)
    assert found["breaches"][1]["scenario"] is None
    assert any("No scenario of shocks.file loses 900" in note for note in output.notes)
    if stage == "lsmc":
        check = found["against_nested"]
        assert check["passed"] and check["engine_scr"] == pytest.approx(440)


def test_fitting_points_reach_given_points_that_lie_far_from_the_ellipsoid():
    together = np.random.default_rng(2).normal(0, 0.1, (5000, 1)) * np.ones(4)
    apart = [0.3, -0.3, 0.3, -0.3]
    factors = [FACTORS[name] for name in ("equity", "property", "lapse", "expense")]
    given = OuterPoints.of(factors, np.vstack([together, apart]), np.full(5001, 1 / 5001))

    def gap(given_points):
        design = Design(given.smoothed(), given_points, 1).spread(128, "fitting")
        return np.abs(design - apart).max(axis=1).min()

    assert gap(given) < 0.06 < 0.15 < gap(None)


def test_a_proxy_that_is_too_plain_fails_against_an_importance_sampled_run(folder):
    """A put on the equity bends the loss, and a straight line cannot follow it."""
    given = {"shocks__factors": ["equity"], "nested__importance": True, "losses__breaches": []}
    given["close__stages"] = ["nested", "lsmc"]
    output = run_inline(folder, "lsmc", **given)
    check = output.results["against_nested"]
    assert check["passed"] and abs(check["difference"]) < 1e-6
    assert check["engine_scr"] == pytest.approx(390, rel=0.05)

    (folder / "assets.csv").write_text(
        "kind,market_value,book_value,nominal,strike,maturity,rating,issuer\n"
        "equity,1000,500,,,,,\nput,0,0,1000,0.8,1,AAA,Bank\n"
    )
    output = run_inline(folder, "lsmc", **given, lsmc__degree=1)
    assert output.results["against_nested"]["engine_scr"] == pytest.approx(200, rel=0.01)
    assert any("On the points of `nested`" in failure for failure in output.failures)


def test_nested_runs_first_only_for_a_close_that_has_it_with_weights(folder):
    def runs_nested(**given):
        return "nested" in in_order(inputs_of(folder, **given).config, ["lsmc"])

    close = {"close__stages": ["nested", "lsmc"]}
    assert runs_nested(**close, nested__precision=0.01)
    assert not runs_nested(**close) and not runs_nested(nested__importance=True)
    assert not runs_nested(**close, nested__importance=True, losses__against_nested=False)


def test_the_check_allows_for_noise_and_finds_a_way_to_lose_that_the_proxy_misses():
    """Normal losses, drawn around their quantile. Noise of s puts that at z sqrt(1 + s^2)."""
    quantile, noise, scores, means = -ndtri(0.005), np.full(1024, 0.1), [], []
    bias = quantile * (np.hypot(1, 0.1) - 1)
    for seed in range(40):
        rng = np.random.default_rng(seed)
        true = rng.normal(quantile, 1.0, 1024)
        weights = np.exp(quantile**2 / 2 - quantile * true) / 1024
        check = QuantileCheck.of(true, rng.normal(true, noise), noise, weights, bias, rng)
        scores.append(check.difference / check.standard_error)
        means.append(check.mean_error / check.mean_standard_error)
    assert abs(np.mean(scores)) < 3 / np.sqrt(40) and 0.5 < np.std(scores) < 1 + 3 / np.sqrt(80)
    assert abs(np.mean(means)) < 3 / np.sqrt(40) and abs(np.std(means) - 1) < 3 / np.sqrt(80)

    true = ndtri((np.arange(20000) + 0.5) / 20000)
    check = QuantileCheck.of(true, np.abs(true), 0 * true, np.full(20000, 5e-5), 0.0, rng)
    assert check.mean_error == 0
    assert check.difference == pytest.approx(quantile + ndtri(0.0025), abs=0.01)
    assert abs(check.difference) > 3 * check.standard_error
