"""`nested`, `lsmc` and `curve-fit` on an imported risk-neutral set."""

import numpy as np
import pytest

import solvnest
from solvnest.errors import InputError
from tests import floored
from tests.conftest import invoke
from tests.imported_sets import lognormal, write_set
from tests.small_company import COVER, SAVINGS

PATHS, STRIKE = 1500, 100 / (1 + floored.RATE) ** 2


@pytest.fixture
def run(tmp_path, client):
    def run(stage, scenarios, **overrides):
        overrides = {name.replace("__", "."): value for name, value in overrides.items()}
        overrides["esg.imported"] = write_set(tmp_path, scenarios)
        return solvnest.run(floored.write(tmp_path), stage, client=client, overrides=overrides)

    return run


def a_set(premium=0.0):
    return lognormal(PATHS, 2, floored.RATE, floored.VOLATILITY, premium=premium)


def paid(scenarios, shocks, years):
    """The deflated benefit by `[point, path]`, with that many years of chance left."""
    growth = scenarios.total_return[years, 0] * scenarios.deflator[years]
    return np.maximum(100 * np.outer(1 + np.asarray(shocks), growth), STRIKE)


@pytest.mark.parametrize(("timing", "years"), [("one-year", 1), ("instant", 2)])
def test_points_are_the_whole_sets_values_within_their_stated_errors(run, timing, years):
    scenarios = a_set()
    results = run("nested", scenarios, shocks__timing=timing, nested={"outer": 320, "inner": 256})
    found, points = results["nested"], results.table("nested", "points")
    today = paid(scenarios, [0], 2)[0]
    assert found["base"]["best_estimate"] == pytest.approx(today.mean())
    exact = paid(scenarios, points["equity"], years).mean(axis=1)
    errors = (points["best_estimate"] - exact) / points["standard_error"]
    assert errors.abs().max() < 5 and errors.std() == pytest.approx(1, abs=4 / np.sqrt(2 * 20))
    near = paid(scenarios, results.table("nested", "around_quantile")["equity"], years)
    plain = (near.mean(axis=0) - today).std() / np.sqrt(PATHS)
    assert found["imported_set"]["standard_error"] == pytest.approx(plain, rel=4 / np.sqrt(2 * 46))


@pytest.mark.parametrize(
    ("stage", "sizes"),
    [
        ("nested", {"nested": {"importance": True, "outer": 512, "inner": 256}}),
        ("lsmc", {"lsmc": {"outer": 512, "inner": 64}}),
        ("curve-fit", {"curve_fit": {"outer": 16, "inner": 2048}}),
    ],
)
def test_the_interval_carries_the_sets_error_and_holds_black_scholes(run, stage, sizes):
    results = run(stage, a_set(), **sizes)
    found, exact = results[stage], floored.loss(-0.39)
    error, width = found["imported_set"]["standard_error"], found["scr_high"] - found["scr_low"]
    assert 2 * 1.96 * error < width < 0.5 * exact
    assert found["scr"] == pytest.approx(exact, abs=width)  # about four standard errors
    assert "calibrate" not in results.manifest["stages"]
    assert any("same 1,500 imported paths" in note for note in results.notes)


def test_leakage_that_the_base_does_not_share_is_told_with_its_amount(run):
    scenarios = a_set(premium=0.03)
    results = run("nested", scenarios, shocks__timing="instant", nested={"outer": 64, "inner": 16})
    found = results["nested"]["imported_set"]
    leakage = 100 * (1 - (scenarios.total_return[2, 0] * scenarios.deflator[2]).mean())
    fall = results.table("nested", "around_quantile")["equity"].mean()
    assert (found["base_leakage"], found["leakage"]) == pytest.approx((leakage, fall * leakage))
    told = f"the SCR is {fall * leakage:.0f} too low"
    assert any(note.startswith("Warning") and told in note for note in results.notes)


def test_a_set_that_a_worker_cannot_hold_is_cut_and_the_run_says_so(run, monkeypatch):
    monkeypatch.setattr("solvnest.pipeline.losses.imported_set.MOST_BYTES", 1)
    results = run("nested", scenarios := a_set(), nested={"outer": 16, "inner": 16})
    exact = paid(scenarios, [0], 2)[0, :1024].mean()
    assert results["nested"]["base"]["best_estimate"] == pytest.approx(exact)
    assert any("take the first 1,024" in note for note in results.notes)


def test_a_volatility_factor_is_refused_with_a_remedy(run):
    with pytest.raises(InputError, match=r"equity_volatility cannot be valued.*Take it out"):
        run("nested", a_set(), shocks__factors=["equity", "equity_volatility"])


def test_a_company_on_its_own_exported_set_loses_what_it_does_on_the_generator(small_company):
    company = small_company({"general": SAVINGS, "cover": COVER}, "ring_fenced = true\n")
    sizes = {"esg__paths": 1024, "nested": {"outer": 32, "inner": 1024}}
    own = company.run("nested", **sizes)
    invoke("export", own.location, "--scenarios", "long", "--to", company / "set")
    names = ("deflator", "zero_coupon", "equity", "equity_2", "property")
    files = {name: f"set/{name}.csv" for name in names}
    again = company.run("nested", out=company / "again", esg__imported=files, **sizes)
    assert again["nested"]["base"]["best_estimate"] == pytest.approx(
        own["project"]["plain_best_estimate"]
    )
    first, second = (each.table("nested", "points") for each in (own, again))
    shared = (
        again["nested"]["imported_set"]["standard_error"],
        own["nested"]["base"]["standard_error"],
    )
    noise = np.hypot(np.hypot(first["standard_error"], second["standard_error"]), np.hypot(*shared))
    assert ((first["loss"] - second["loss"]).abs() < 4 * noise).all()
    assert noise.max() < 0.1 * first["loss"].std()
