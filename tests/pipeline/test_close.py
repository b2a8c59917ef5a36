"""The main job, as a user runs it."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import psutil
import pytest
import xarray

import solvnest
from solvnest.cli import STAGE_COMMANDS
from solvnest.pipeline.registry import STAGES
from tests.conftest import SMALL_LOSSES, invoke

CONTRACT = {
    "assets", "best_estimate", "best_estimate_se", "certainty_equivalent_best_estimate", "tvog",
    "future_discretionary_benefits", "net_asset_value", "value_in_force", "leakage", "leakage_se",
    "accounting_residual", "paths", "pools",
}  # fmt: skip


@pytest.mark.slow
def test_results_are_the_same_bytes_with_one_and_two_workers_which_listen_on_loopback(savings):
    outputs, addresses = [], set()
    for workers in (1, 2):
        out, printed = savings / f"run{workers}", savings / "printed.json"
        options = ["--workers", str(workers), "--out", out, "--set", "esg.paths=2500", "--json"]
        options += ["--set", "close.stages=['validate','lsmc','nested']", *SMALL_LOSSES]
        with printed.open("w") as file:
            command = [sys.executable, "-m", "solvnest", "close", savings.config, *options]
            process = psutil.Popen(command, stdout=file, stderr=subprocess.PIPE, text=True)
        while process.poll() is None:
            try:
                for member in [process, *process.children(recursive=True)]:
                    addresses |= {
                        each.laddr.ip
                        for each in member.net_connections()
                        if each.status == "LISTEN"
                    }
                process.wait(0.2)
            except psutil.Error:
                pass
        log = process.stderr.read()
        assert process.returncode == 0, log
        assert "\x1b" not in log and "Warning" not in log
        assert printed.read_bytes() == (out / "results.json").read_bytes()
        outputs.append(printed.read_bytes())
    assert outputs[0] == outputs[1]
    assert addresses == {"127.0.0.1"}
    assert str(savings.path).encode() not in outputs[0]


@pytest.mark.parametrize("name", ["savings", "pension", "mixed"])
def test_an_examples_results_and_tables_add_up(example, name):
    results = example(name).run("close", esg__paths=1100)
    found, flows = results["project"], results.table("project", "cash_flows").sum()
    assert results.passed and results["validate"]["passed"] and set(found) >= CONTRACT
    assert len(results["curve"]["basic"]) == len(results["curve"]["valuation"]) == 150
    assert (
        found["accounting_residual"] < 1e-9 and abs(found["certainty_equivalent_leakage"]) < 1e-12
    )
    assert abs(found["leakage"]) < 4 * found["leakage_se"]
    assert found["net_asset_value"] > 0.05 * found["assets"]
    plain = flows["deflated_benefits"] + flows["deflated_expenses"] - flows["deflated_premiums"]
    paid = plain + flows["deflated_tax"] + flows["deflated_shareholder_flow"]
    assert plain == pytest.approx(found["plain_best_estimate"], rel=1e-12)
    assert 1 - paid / found["assets"] == pytest.approx(found["leakage"], abs=1e-12)
    assert abs(found["best_estimate"] - plain) < 4 * found["plain_best_estimate_se"]


def test_guaranteed_benefits_are_the_reserves_run_off_at_their_guarantee_whatever_equity_does(
    savings,
):
    """With no dynamic lapses and no volatility of rates, only the bonuses differ between paths."""
    product = {"mortality": 0.01, "lapses": 0.05, "fee_rate": 0.006, "expense_rate": 0.003}
    still = {"fixed": {"volatility": 0, "mean_reversion": 0.1}}
    results = savings.run(products={"euro": product}, esg__calibration=still, esg__horizon=20)
    rows, staying, years = pd.read_csv(savings / "policies.csv"), 0.99 * 0.95, np.arange(21)
    prices = np.r_[1, results.table("curve", "curve")["discount"][:20]]
    held = rows["reserve"].to_numpy() @ (1 + rows[["guaranteed_rate"]].to_numpy()) ** (
        np.arange(41) / 2
    )
    leaving = (1 - staying) * staying ** years[:-1] * held[1::2]
    expected = leaving @ np.sqrt(prices[:-1] * prices[1:]) + staying**20 * held[40] * prices[20]
    assert results["project"]["guaranteed_benefits"] == pytest.approx(expected, rel=1e-9)
    assert results["project"]["best_estimate_deviation"] > 0.01 * expected


@pytest.mark.parametrize("name", ["savings", "pension"])
@pytest.mark.slow
def test_every_stage_runs_on_every_example(example, name):
    """The tests of the report and of resuming run them all on `mixed`, the second on Dask."""
    small = (
        "esg.paths=64",
        "esg.real_world.paths=64",
        "esg.calibration.starts=1",
        "esg.horizon=12",
    )
    options, folder = [part for each in small for part in ("--set", each)], example(name)
    for stage in STAGE_COMMANDS:
        done = folder.command(stage, *options, *SMALL_LOSSES)
        assert done.exit_code == 0 and "Results are in" in done.stdout, (stage, done.output)


def test_every_stage_has_a_command():
    assert set(STAGE_COMMANDS) == {"close", "report", *STAGES}


def test_a_fund_without_volatility_has_no_time_value(savings):
    still = {name: {"volatility": 0.0} for name in ("equity", "equity_2", "property")}
    results = savings.run(
        "close",
        esg__indices=still,
        esg__calibration={"fixed": {"volatility": 0, "mean_reversion": 0.1}},
    )
    found = results["project"]
    assert results.passed
    assert [
        found[name] / found["assets"] for name in ("tvog", "best_estimate_se")
    ] == pytest.approx([0, 0], abs=1e-10)


def test_pooling_changes_no_result(example):
    mixed = example("mixed")
    pooled, apart = (mixed.run(portfolio__pooling=choice)["project"] for choice in (True, False))
    assert pooled["pools"] < apart["pools"]
    for name in ("best_estimate", "future_discretionary_benefits", "value_in_force", "tvog"):
        assert pooled[name] == pytest.approx(apart[name], abs=1e-10 * pooled["assets"])


def test_any_number_of_paths_is_right_or_refused(savings):
    precise = savings.run(esg__paths=2048)["project"]
    for paths in (33, 1025):
        found = savings.run(esg__paths=paths)["project"]
        assert found["paths"] == paths
        assert (
            abs(found["best_estimate"] - precise["best_estimate"]) < 5 * found["best_estimate_se"]
        )
    for paths in (1, 2):
        assert savings.command("project", "--set", f"esg.paths={paths}").exit_code == 2


def test_control_variates_cut_the_error_and_leave_the_plain_mean(savings):
    on, off = (
        savings.run(esg__paths=2048, esg__sampling="antithetic", esg__control_variates=choice)[
            "project"
        ]
        for choice in (True, False)
    )
    assert off["best_estimate"] == off["plain_best_estimate"] == on["plain_best_estimate"]
    assert on["leakage"] == off["leakage"]
    assert on["best_estimate_se"] < off["best_estimate_se"] / 3
    assert abs(on["best_estimate"] - off["best_estimate"]) < 4 * off["best_estimate_se"]


def test_xarray_opens_the_scenarios(savings):
    results = savings.run("scenarios", esg__paths=1030)
    stored = xarray.open_zarr(f"{results.path('scenarios')}/scenarios.zarr", consolidated=False)
    assert stored["zero_coupon"].sizes == {"year": 61, "tenor": 30, "path": 1030}
    price = stored["zero_coupon"].sel(year=0, tenor=10, path=1030).to_numpy()
    assert price == pytest.approx((1 + results["curve"]["valuation"][9]) ** -10)


def test_a_failed_test_gives_exit_code_3_and_its_name_with_the_results_written(savings):
    done = savings.command("close", "--set", "validate.highest_rate=0.02", "--out", savings / "run")
    assert done.exit_code == 3 and "rates.extremes fails" in done.stderr
    written = json.loads((savings / "run/results.json").read_text())
    assert written["validate"]["passed"] is False and written["project"]["best_estimate"] > 0
    assert (
        savings.command(
            "validate", "--set", "validate.highest_rate=0.02", "--out", savings / "run"
        ).exit_code
        == 3
    )


def test_the_trace_of_a_path_is_that_paths_part_in_the_valuation(example):
    mixed = example("mixed")
    found = mixed.run(esg__paths=4)["project"]
    traces = [
        pd.read_csv(
            io.StringIO(
                mixed.command("trace", "--set", "esg.paths=4", "--path", path, "--csv").stdout
            )
        )
        for path in range(5)
    ]
    estimates = [
        (t["deflated_benefits"] + t["deflated_expenses"] - t["deflated_premiums"]).sum()
        for t in traces
    ]
    assert estimates[0] == pytest.approx(found["certainty_equivalent_best_estimate"], rel=1e-12)
    assert np.mean(estimates[1:]) == pytest.approx(found["plain_best_estimate"], rel=1e-12)
    years = traces[2].iloc[1:-1]
    assert years.filter(regex="_bonds_").sum(axis=1).tolist() == pytest.approx(
        years["bonds_market"].tolist()
    )
    lines = mixed.command("trace", "--set", "esg.paths=4", "--path", 2).stdout.splitlines()
    assets, liabilities = (
        next(line for line in lines if side in line).split()[3:]
        for side in ("total assets", "total liabilities")
    )
    assert assets == liabilities and len(assets) == 6


def test_init_overwrites_nothing(tmp_path):
    assert invoke("init", tmp_path).exit_code == 0
    (tmp_path / "policies.csv").write_text("mine")
    done = invoke("init", tmp_path)
    assert (done.exit_code, (tmp_path / "policies.csv").read_text()) == (2, "mine")


def test_run_starts_its_own_cluster_and_the_public_names_exist(savings, on_dask):
    results = solvnest.run(savings.config, "calibrate")
    assert isinstance(results, solvnest.Results) and list(results) == ["curve", "calibrate"]
    assert dict(solvnest.open_run(savings / "runs/2025-12-31")) == dict(results)
    assert all(hasattr(solvnest, name) for name in solvnest.__all__)
