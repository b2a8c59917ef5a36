"""`nested` by importance, to a precision, and on a user's weighted points."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray
from scipy import integrate, stats

import solvnest
from solvnest.capital.losses.factors import QUANTILE
from solvnest.capital.losses.rounds import Rounds
from solvnest.pipeline.losses.inputs import read_risks
from solvnest.pipeline.runner import Request
from tests import floored
from tests.small_company import COVER, SAVINGS, SmallCompany

SMALL = {"outer": 256, "inner": 128, "rough_inner": 32, "importance": True}


@pytest.fixture
def run(tmp_path, client, monkeypatch):
    monkeypatch.setattr("solvnest.pipeline.losses.nested_simulation.PILOT_POINTS", 8)
    config = floored.write(tmp_path)

    def run(nested, **shocks):
        overrides = {f"shocks.{name}": value for name, value in shocks.items()}
        return solvnest.run(
            config, "nested", client=client, overrides=overrides | {"nested": nested}
        )

    return run


def is_near(found, name, exact):
    """Within twice the 95% interval, which is four standard errors."""
    return abs(found[name] - exact) <= found[f"{name}_high"] - found[f"{name}_low"]


def test_weighted_points_give_the_floor_s_closed_form_and_carry_their_weights(run, tmp_path):
    results = run(SMALL)
    found, points = results["nested"], results.table("nested", "points")
    (equity,) = read_risks(Request(tmp_path / "close.toml", {}).inputs().config).factors

    def loss(score):
        return floored.loss(equity.values(np.array([score])))[0]

    shortfall = integrate.quad(lambda z: loss(z) * stats.norm.pdf(z), QUANTILE, 9)[0] / 0.005
    assert is_near(found, "scr", floored.loss(-0.39)) and found["precision"] < 0.04
    assert is_near(found, "expected_shortfall", shortfall)
    assert abs(found["risks"]["equity"]["mean_at_quantile"] + 0.39) < 0.02
    assert len(points) == 256 and points["weight"].sum() == pytest.approx(1)
    # Unweighted, half of the points are beyond the 99% loss.
    assert points["loss"].median() > loss(stats.norm.ppf(0.95))
    assert loss(-0.5) < found["percentiles"]["50"] < loss(0.5)
    beyond = points[points["loss"] > found["scr"] + found["bias"] + 1e-9]
    assert 0.0048 < beyond["weight"].sum() <= 0.005 and (beyond["inner"] == 128).all()
    assert (points.loc[points["loss"] < 0, "inner"] == 32).all()
    for group in ("cash_flows", "tail_cash_flows"):
        flows = xarray.open_zarr(f"{results.path('nested')}/{group}.zarr", consolidated=False)
        expected = points.set_index("point").loc[flows["point"].values, "weight"]
        assert flows["weight"].values.tolist() == expected.tolist()


def test_a_precision_is_met_in_rounds_or_the_run_says_that_the_budget_was_spent(run):
    sizes = {"outer": 128, "inner": 128, "rough_inner": 32, "precision": "2%"}
    results = run(sizes)
    found = results["nested"]
    assert found["rounds"] > 1 and found["precision_met"]
    assert found["scr_high"] - found["scr_low"] <= 0.04 * found["scr"]
    assert is_near(found, "scr", floored.loss(-0.39))
    assert not any("nested.precision" in note for note in results.notes)
    later = xarray.open_zarr(
        f"{results.path('nested')}/cash_flows_round_2.zarr", consolidated=False
    )
    assert later["point"][0] == 129
    results = run(sizes | {"precision": 0.001, "budget": 50_000})
    found = results["nested"]
    assert found["rounds"] > 1 and not found["precision_met"] and found["paths"] <= 50_000
    assert any("is not met" in note and "nested.budget, 50,000" in note for note in results.notes)


def test_rounds_stopped_midway_resume_on_a_cluster_to_the_same_figures(
    run, request, tmp_path, monkeypatch
):
    sizes = {"outer": 64, "inner": 32, "rough_inner": 16, "precision": 0.001, "budget": 16_000}
    whole = run(sizes)["nested"]
    shutil.rmtree(tmp_path / "runs")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Rounds, "_more", lambda *arguments: 1 / 0)
        run(sizes)
    assert any(tmp_path.glob("runs/*/nested/*/journal/*"))
    request.getfixturevalue("on_dask")
    assert whole["rounds"] > 1 and run(sizes)["nested"] == whole


def test_a_file_s_weights_decide_its_quantile(run, tmp_path):
    """Falls of 60% and 50% have 0.4% together, so the next, of 30%, is the 99.5% loss."""
    shocks = [0.1, -0.5, 0.0, -0.3, -0.6, -0.1, 0.2]
    table = pd.DataFrame({"equity": shocks, "weight": [300, 3, 300, 46, 1, 250, 100]})
    table.to_csv(tmp_path / "points.csv", index=False)
    results = run({"inner": 256, "precision": 0.01}, file="points.csv")
    found, points = results["nested"], results.table("nested", "points")
    exact = floored.loss(shocks)
    assert abs(found["scr"] - exact[3]) <= 2 * found["valuation_error"] <= 0.02 * found["scr"]
    shortfall = (exact[4] + 3 * exact[1] + exact[3]) / 5
    assert found["expected_shortfall"] == pytest.approx(
        shortfall, abs=3 * points["standard_error"].max()
    )
    assert points["weight"].tolist() == pytest.approx(table["weight"] / 1000)
    assert points["inner"].idxmax() == 3 and points["inner"][6] == 64
    assert found["scr_high"] > exact[1] and not found["precision_met"]
    assert "risks" not in found and any("contributions are left out" in x for x in results.notes)
    assert any("Only more points in shocks.file" in note for note in results.notes)


def test_each_ring_fenced_fund_has_the_loss_that_it_would_have_alone(tmp_path, client, monkeypatch):
    monkeypatch.setattr("solvnest.pipeline.losses.nested_simulation.PILOT_POINTS", 8)
    company = SmallCompany(tmp_path / "both", client, {"a": SAVINGS, "b": COVER})
    sizes = {"nested": {"outer": 256, "inner": 16, "importance": True}}
    results = company.run("nested", funds__b__ring_fenced=True, **sizes)
    found = results["nested"]
    alone = SmallCompany(tmp_path / "b", client, {"": COVER}).run("nested", **sizes)["nested"]
    own = found["funds"]["b"]
    reach = np.hypot(*(each["scr_high"] - each["scr_low"] for each in (own, alone)))
    assert abs(own["scr"] - alone["scr"]) <= reach < 0.25 * alone["scr"]
    assert found["ring_fencing"]["undiversified_scr"] > found["scr"]
    assert own["contribution"] < own["scr"] and "weight" in results.table(
        "nested", "points_by_fund"
    )
