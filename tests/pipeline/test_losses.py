"""`shocks`, `nested`, `lsmc` and `curve-fit`, as a user runs them."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray
from scipy import integrate, stats

import solvnest
from tests import floored
from tests.conftest import invoke

METHODS = ("nested", "lsmc", "curve-fit")


@pytest.fixture
def run(tmp_path, client):
    config = floored.write(tmp_path)

    def run(stage, **overrides):
        overrides = {name.replace("__", "."): value for name, value in overrides.items()}
        return solvnest.run(config, stage, client=client, overrides=overrides)

    return run


@pytest.mark.parametrize("timing", ["one-year", "instant"])
def test_every_nested_point_is_black_scholes_within_its_stated_error(run, timing):
    results = run("nested", shocks__timing=timing, nested={"outer": 320, "inner": 256})
    points = results.table("nested", "points")
    exact = floored.CASH - floored.put(points["equity"], 1 if timing == "one-year" else 2)
    errors = (points["net_asset_value"] - exact) / points["standard_error"]
    assert errors.abs().max() < 5 and errors.std() == pytest.approx(1, abs=4 / np.sqrt(2 * 20))
    assert points["assets"].to_numpy() == pytest.approx(floored.CASH + 100 * (1 + points["equity"]))
    assert (points["equity"] == results.table("shocks", "points")["equity"][:320]).all()
    flows = xarray.open_zarr(f"{results.path('nested')}/cash_flows.zarr", consolidated=False)[
        "mean"
    ]
    paid = flows.sum("year").to_numpy()[flows.attrs["flow"].index("deflated_benefits")]
    assert paid.shape == (320,) and abs((paid / points["best_estimate"]).mean() - 1) < 0.01
    assert any("Raise nested.outer" in note for note in results.notes)


@pytest.mark.parametrize("stage", METHODS)
@pytest.mark.slow
def test_intervals_cover_the_closed_form(tmp_path, client, stage, monkeypatch):
    """Intervals must cover whatever the controls' weights are, so a small pilot fits them."""
    monkeypatch.setattr("solvnest.pipeline.losses.nested_simulation.PILOT_POINTS", 8)
    seeds = 16 if stage == "nested" else 30
    covered = floored.coverage(floored.write(tmp_path), stage, range(seeds), client)
    assert covered >= stats.binom.ppf(0.001, seeds, 0.95)


def test_the_accelerated_mode_finds_the_same_tail_on_few_of_the_paths(run):
    sizes = {"outer": 800, "inner": 2048, "rough_inner": 16}
    results = run("nested", nested=sizes | {"accelerated": True})
    found, points = results["nested"], results.table("nested", "points")
    exact = np.quantile(floored.loss(points["equity"]), 0.995, method="median_unbiased")
    worst = points.nsmallest(16, "equity")
    assert (worst["inner"] == 2048).all() and found["paths"] < 800 * 2048 / 4
    error = np.hypot(worst["standard_error"].max(), found["base"]["standard_error"])
    assert found["scr"] == pytest.approx(exact, abs=4 * error)
    flows = xarray.open_zarr(f"{results.path('nested')}/tail_cash_flows.zarr", consolidated=False)
    assert flows["point"].to_numpy().tolist() == points.query("inner == 2048")["point"].tolist()


@pytest.mark.parametrize(
    ("stage", "settings"),
    [
        ("lsmc", {"lsmc": {"outer": 1100, "inner": 64}}),
        ("lsmc", {"lsmc": {"outer": 1024, "inner": 64, "design": "box", "basis": "laguerre"}}),
        *(
            ("curve-fit", {"curve_fit": {"outer": 24, "inner": 8192, "method": method}})
            for method in ("kriging", "radial-basis", "polynomial")
        ),
    ],
)
def test_a_proxy_recovers_black_scholes_and_what_follows_from_it(run, tmp_path, stage, settings):
    results = run(stage, losses={"breaches": [10.0, 500.0]}, **settings)
    found, scr = results[stage], floored.loss(-0.39)
    assert results.passed and found["validation"]["max_error"] < 0.01
    # Every loss shares the noise of today's value. The proxy itself must be within 1%.
    noise = found["base"]["net_asset_value"] - (floored.CASH - floored.put(0, 2))
    assert abs(noise) < 4 * found["base"]["standard_error"]
    assert found["scr"] - noise == pytest.approx(scr, rel=0.01)
    deviation = 0.39 / stats.norm.ppf(0.995)
    shortfall = integrate.quad(
        lambda x: floored.loss(x) * stats.norm.pdf(x, 0, deviation), -0.95, -0.39
    )[0]
    assert found["expected_shortfall"] - noise == pytest.approx(shortfall / 0.005, rel=0.01)
    assert found["risks"]["equity"]["contribution"] + found["loss_without_shocks"] == pytest.approx(
        found["scr"]
    )
    at_scr, at_ten, never = (breach["scenario"] for breach in found["breaches"])
    assert at_scr["equity"] == pytest.approx(-0.39, abs=0.001) and never is None
    assert floored.loss(at_ten["equity"]) + noise == pytest.approx(10, abs=0.01 * scr)
    profile = results.table(stage, "profiles")
    exact = floored.CASH - floored.put(profile["value"], 1)
    assert profile["net_asset_value"].to_numpy() == pytest.approx(exact, abs=0.01 * scr)
    (tmp_path / "x.csv").write_text("id,equity\n1,-0.2\n2,0.3\n3,2.5\n")
    done = invoke("predict", f"{results.path(stage)}/best_estimate.json", tmp_path / "x.csv")
    predicted = pd.read_csv(io.StringIO(done.stdout))["prediction"][:2].to_numpy()
    assert predicted == pytest.approx(np.array([80, 130]) + floored.put([-0.2, 0.3], 1), rel=0.005)
    assert "outside the fitted range" in done.stderr


def test_a_proxy_that_is_too_simple_fails_with_exit_code_3_and_the_comparison_shows_why(
    run, tmp_path, client
):
    done = invoke(
        "lsmc",
        tmp_path / "close.toml",
        "--scheduler",
        client.scheduler.address,
        "--set",
        "lsmc.degree=1",
    )
    assert done.exit_code == 3 and "The proxy fails at" in done.stderr
    table = run("lsmc", lsmc__degree=3, lsmc__compare=True).table("lsmc", "comparison")
    assert len(table) == 8 * 5 * 2 and table.query("not weighted")["fitted"].all()
    # Unweighted bases span the same polynomials, so their full fits are one function.
    full = table.query("method == 'full' and not weighted").groupby("degree")["scr"]
    assert (full.std() < 1e-8).all()


def test_one_pair_of_inner_paths_is_enough_for_lsmc(run):
    found = run("lsmc", lsmc={"outer": 1024, "inner": 2})["lsmc"]
    assert found["scr"] == pytest.approx(floored.loss(-0.39), rel=0.05)


def test_a_full_put_bounds_the_loss_on_equity_held_outright(run, tmp_path):
    (tmp_path / "assets.csv").write_text("kind,market_value,book_value\nequity,1000,1000\n")
    (tmp_path / "policies.csv").write_text(
        "product,sex,age,seniority,count,reserve,guaranteed_rate,term\nu,M,40,0,1,1,0,0\n"
    )
    found = run(
        "lsmc", losses={"hedge_shares": [0.5, 1.0], "points": 2**18, "validation_inner": 16}
    )["lsmc"]
    half, whole = found["hedges"]
    assert found["scr"] == pytest.approx(390, rel=0.002)
    assert found["standard_formula"]["same_risks"] == pytest.approx(390)
    assert whole["scr"] == pytest.approx(100 + whole["cost"], rel=0.002)
    assert half["scr"] == pytest.approx((390 + 100) / 2 + half["cost"], rel=0.002)


def test_a_wrong_adverse_direction_is_pointed_out(run):
    assert any(
        'shocks.adverse.equity = "down"' in note
        for note in run("lsmc", shocks__adverse={"equity": "up"}).notes
    )


BROKEN = "shocks.correlation=[[1,0.9,-0.5],[0.9,1,0.9],[-0.5,0.9,1]]"
THREE = "shocks.factors=['rates','equity','lapse']"


def test_a_broken_matrix_is_repaired_on_request_and_the_change_is_shown(savings):
    done = savings.command("shocks", "--set", THREE, "--set", BROKEN, "--set", "shocks.repair=true")
    assert done.exit_code == 0 and "rates, lapse" in done.stdout and "repaired" in done.stderr
    table = solvnest.open_run(savings / "runs/2025-12-31").table("shocks", "correlations")
    assert table["sampled"].to_numpy() == pytest.approx(table["used"], abs=4 / np.sqrt(16384))
    assert table["given"].tolist() == [0.9, -0.5, 0.9]


@pytest.mark.parametrize(
    ("stage", "options", "words"),
    [
        ("shocks", [THREE, BROKEN], "not positive definite"),
        ("shocks", [BROKEN], "needs 7 rows of 7"),
        ("shocks", ["shocks.factors=['equities']"], "'equity'"),
        ("shocks", ["shocks.factors=['lapse','lapse']"], "twice"),
        ("shocks", ["shocks.sizes.equity=39"], "up to 0.9"),
        ("shocks", ["shocks.sizes.slope=0.01"], "Add it to factors"),
        ("nested", ["nested.inner=999"], "Give 1000"),
        ("nested", ["shocks.sampling=box"], "no quantile"),
        ("nested", ["esg.horizon=1"], "no year after the first"),
        ("nested", ["nested.outer=2000000", "nested.inner=100000"], "the limit is"),
        ("lsmc", ["lsmc.method=full", "lsmc.outer=64"], "Lower the degree"),
        ("curve-fit", ["curve_fit.outer=20"], "need 42 nodes"),
    ],
)
def test_bad_settings_are_refused_before_any_work(savings, stage, options, words):
    done = savings.command(stage, *(part for option in options for part in ("--set", option)))
    assert done.exit_code == 2 and words in done.stderr, done.stderr
    assert not (savings / "runs").exists()


def test_the_three_methods_agree_on_a_with_profit_fund_with_every_factor(savings):
    sizes = {
        "esg__horizon": 12,
        "shocks__factors": [
            "rates", "slope", "equity", "property", "spread", "government_spread",
            "rate_volatility", "equity_volatility", "mass_lapse", "lapse", "mortality", "expense",
            "inflation",
        ],
        "nested": {"outer": 1024, "inner": 64},
        "lsmc": {"outer": 768, "inner": 64},
        "curve_fit": {"outer": 150, "inner": 256},
        "losses": {"points": 65536, "validation_inner": 256},
    }  # fmt: skip
    found = [savings.run(stage, **sizes)[stage] for stage in METHODS]
    assert max(each["scr_low"] for each in found) < min(each["scr_high"] for each in found)
