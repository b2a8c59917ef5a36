"""`ratio-proxy`: own funds, the SCR and the ratio as markets move."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from solvnest.capital.ratio_crossings import RatioProxy
from solvnest.proxy.surfaces import Surfaces
from tests.conftest import Folder, invoke
from tests.small_company import COVER, SAVINGS, treaty

# At zero rates, 500 is owed whatever happens, and the fund holds 1,000 of equity bought for 600.
CONFIG = """
valuation_date = 2025-12-31
curve.file = "curve.csv"
portfolio = { policies = "policies.csv", assets = "assets.csv" }
products.fixed = { participating = false, mortality = 0 }
fund.tax_rate = 0.25
scr = { mcr_floor = 0, tier_2 = 150, symmetric_adjustment = 0.02 }
[esg]
paths = 16
horizon = 3
sampling = "antithetic"
control_variates = false
indices.equity.volatility = 0
calibration.fixed = { volatility = 0, mean_reversion = 0.1 }
[ratio_proxy]
factors = ["equity"]
ranges.equity = [-0.5, 0.3]
thresholds = [1.0, 3.0]
points = 2
checks = 2
tolerance = 0.005
"""
FILES = {
    "close.toml": CONFIG,
    "curve.csv": "maturity,rate\n1,0\n150,0\n",
    "policies.csv": "product,sex,age,seniority,reserve,term,guaranteed_rate\n"
    "fixed,F,45,0,500,3,0\n",
    "assets.csv": "kind,market_value,book_value\nequity,1000,600\n",
}


def by_hand(move, responds=True):
    """Own funds and the SCR. The index stands at 1.12 times its mean, for an adjustment of 2%."""
    equity = 1000 * (1 + move)
    adjustment = np.clip(0.5 * (1.12 * (1 + move * responds) - 1.08), -0.1, 0.1)
    before_tax = (0.39 + adjustment) * equity + 0.0045 * 500
    tax = 0.25 * np.maximum(equity - 600, 0)
    scr = before_tax - np.minimum(0.25 * before_tax, tax)
    return equity - 500 - tax - 150 + np.minimum(150, scr / 2), scr


@pytest.fixture
def fund(tmp_path, client):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    fund = Folder.__new__(Folder)
    fund.path, fund.config, fund.client = tmp_path, tmp_path / "close.toml", client
    return fund


def predicted(results, moves, folder):
    """What `predict` gives from the two stored models."""
    pd.DataFrame(moves).to_csv(folder / "moves.csv", index=False)
    models = (f"{results.path('ratio-proxy')}/{name}.json" for name in ("own_funds", "scr"))
    printed = (invoke("predict", model, folder / "moves.csv").stdout for model in models)
    return [pd.read_csv(io.StringIO(text))["prediction"].to_numpy() for text in printed]


@pytest.mark.parametrize("responds", [True, False])
def test_models_and_crossings_follow_the_adjustment_tax_and_tiers_worked_by_hand(fund, responds):
    results = fund.run("ratio-proxy", ratio_proxy__symmetric_adjustment_responds=responds)
    found, moves = results["ratio_proxy"], np.linspace(-0.5, 0.3, 37)
    assert found["validation"]["passed"]
    for name, today in found["today"].items():
        assert today == pytest.approx(results["scr"][name], rel=1e-11)
    ours = predicted(results, {"equity": moves}, fund.path)
    np.testing.assert_allclose(ours, by_hand(moves, responds), atol=1.0)  # of about 300

    crossings = {(x["threshold"], x["direction"]): x for x in found["crossings"]}
    level = brentq(lambda move: np.divide(*by_hand(move, responds)) - 1.0, -0.5, 0.0)
    assert crossings[1.0, "down"]["level"] == pytest.approx(level, abs=0.001)
    assert crossings[1.0, "down"]["full_run_ratio"] == pytest.approx(1.0, abs=0.003)
    unreached = crossings[3.0, "up"]
    assert unreached["outside_fitted_range"] and unreached["level"] is None
    assert unreached["ratio_at_end"] == pytest.approx(np.divide(*by_hand(0.3, responds)), abs=0.003)


def test_an_imported_set_is_fitted_on_its_first_block_and_checked_on_all(fund):
    rows = pd.MultiIndex.from_product([range(1, 1057), range(4)], names=["path", "year"]).to_frame()
    rows.assign(value=1.0).to_csv(fund / "one.csv", index=False)
    rows.assign(**{str(n): 1.0 for n in range(1, 31)}).to_csv(fund / "zero.csv", index=False)
    files = dict.fromkeys(("deflator", "equity", "property"), "one.csv")
    given = {"ratio_proxy__points": 0, "ratio_proxy__checks": 1, "ratio_proxy__thresholds": [1.0]}
    results = fund.run("ratio-proxy", esg__imported=files | {"zero_coupon": "zero.csv"}, **given)
    points = results.table("ratio-proxy", "points")
    np.testing.assert_allclose(points[["own_funds", "scr"]].T, by_hand(points["equity"]), rtol=1e-6)
    assert results["ratio_proxy"]["validation"]["passed"]


def test_beyond_the_tolerance_it_fails_with_code_3_and_says_what_is_outside_the_range(fund):
    given = ("tolerance=1e-9", "points=0", "checks=1", "thresholds=[3]")
    done = fund.command("ratio-proxy", *(f"--set=ratio_proxy.{each}" for each in given))
    said = " ".join(done.output.split())
    assert done.exit_code == 3 and "FAILED" in said and "Raise ratio_proxy.points" in said
    assert "crossing of 300% by one factor lies outside the fitted range for equity" in said


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("ranges.equity=[0.1,0.3]", "must hold today's market"),
        ("ranges.rates=[-0.01,0.01]", "not among the factors"),
        ("thresholds=[150]", "150%"),
        ("factors=['equity','equity']", "named twice"),
        ("factors=['equity','rates','property']", "at least 12 joint moves"),
    ],
)
def test_settings_that_cannot_be_met_are_refused(fund, given, words):
    done = fund.command("ratio-proxy", "--set", f"ratio_proxy.{given}")
    assert done.exit_code == 2 and words in " ".join(done.output.split())


def test_with_a_ring_fence_and_a_treaty_it_gives_the_sensitivities_of_scr(small_company):
    company = small_company({"savings": SAVINGS, "cover": COVER})
    moves = {"fall": {"equity": -0.31, "rates": 0.0}, "both": {"equity": -0.1, "rates": -0.004}}
    results = company.run(
        "ratio-proxy",
        funds__savings__ring_fenced=True,
        reinsurance={"first": treaty("quota-share", "cover", share=0.5)},
        scr__sensitivities=moves,
        ratio_proxy={
            "factors": ["equity", "rates"],
            "ranges": {"rates": [-0.005, 0.0], "equity": [-0.4, 0.0]},
            "points": 4,
            "checks": 1,
            "thresholds": [],
            "symmetric_adjustment_responds": False,
        },
    )
    assert "ring_fenced_adjustment" in results["scr"] and results["scr"]["recoverables"]
    for name, today in results["ratio_proxy"]["today"].items():
        assert today == pytest.approx(results["scr"][name], rel=1e-11)
    ours = predicted(results, [*moves.values()], company.path)
    for name, values in zip(("own_funds", "scr"), ours, strict=True):
        full = np.array([results["scr"]["sensitivities"][each][name] for each in moves])
        np.testing.assert_allclose(values, full, atol=0.01 * results["scr"]["scr"])
    assert abs(results["scr"]["sensitivities"]["fall"]["scr"] / results["scr"]["scr"] - 1) > 0.02


def test_all_factors_together_go_the_same_share_of_the_way_to_their_worse_ends():
    proxy = RatioProxy(
        ("a", "b", "idle"),
        np.array([[-1.0, -1.0, -1.0], [1.0, 2.0, 1.0]]),
        lambda moves: 200 + moves @ [60.0, -40.0, 0.0],
        lambda moves: np.full(len(moves), 100.0),
    )
    *alone, together = proxy.crossings([1.0])
    assert all(each["outside_fitted_range"] for each in alone)
    assert together["move"] == pytest.approx({"a": -100 / 140, "b": 200 / 140, "idle": 0.0})


def test_surfaces_on_fewer_nodes_than_terms_still_pass_through_them():
    nodes = np.array([[0.0, 0.0], [1.0, 1.0], [2.0, 1.0], [3.0, 1.0]])
    amounts = np.array([[1.0], [4.0], [2.0], [7.0]])
    np.testing.assert_allclose(Surfaces.through(nodes, amounts)(nodes), amounts)
