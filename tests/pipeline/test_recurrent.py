"""The `proxy` stage, and `predict` with its network."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray

import solvnest
from solvnest.pipeline.runner import Request
from tests.conftest import invoke

SMALL = {"networks": ["improved"], "units": 16, "layers": 1, "learning_rate": 0.02}
YEARS, PATHS = 5, 32


@pytest.mark.slow
def test_a_small_network_clearly_beats_the_mean_and_its_teacher_is_the_close(savings):
    sizes = SMALL | {"paths": 16384, "epochs": 3, "test_paths": 256, "tolerance": 0.02}
    settings = {"esg__horizon": 15, "esg__paths": 2048, "esg__calibration__starts": 1}
    results = savings.run("proxy", proxy=sizes, **settings)
    found, dates = results["proxy"], results.table("proxy", "dates")
    assert found["best_estimate_rmse"] < found["rmse_of_the_mean"] / 5 and results.passed
    assert found["test_cases"] == 40 and abs(found["bscr_error"]) < 0.25

    folder = next((savings / "runs/2025-12-31/proxy").iterdir())
    sets = [
        xarray.open_zarr(folder / f"{name}.zarr", consolidated=False)
        for name in ("training", "validation", "test")
    ]
    for take in (
        lambda each: each["economy"].values[0, 3:8],  # curves
        lambda each: each["economy"].values[-1, :3],  # paths
        lambda each: each["shocks"].values[:9],
    ):
        first, second, third = ({tuple(row) for row in take(each).T if row.any()} for each in sets)
        assert first and not (first & second or first & third or second & third)

    close = savings.run("scr", **settings)
    noise = 4 * close["project"]["best_estimate_deviation"] / np.sqrt(256)
    assert found["engine"]["best_estimate"] == pytest.approx(
        close["scr"]["best_estimate"], abs=noise
    )
    for name in ("equity", "property", "spread"):
        # The gross charge is the fall in assets, but for the little that guarantees move.
        own, theirs = (each["modules"][name]["gross"] for each in (found["engine"], close["scr"]))
        assert own == pytest.approx(theirs, rel=0.03)

    # With nothing kept back and no new business, the ORSA ages the same fund by another route.
    (savings / "s.csv").write_text("scenario,year\nforward,1\nforward,2\n")
    orsa = savings.run("orsa", orsa={"scenarios": "s.csv", "dividend_share": 1}, **settings)
    assert dates.groupby("scenario").size().tolist() == [5, 5]
    tiny = sizes | {"paths": 1, "epochs": 1, "test_shocks": 1, "test_paths": 1024, "tolerance": 9}
    later = savings.run("proxy", proxy=tiny, orsa={"scenarios": "s.csv"}, **settings)
    aged = [year["best_estimate"] for year in orsa["orsa"]["scenarios"]["forward"]]
    assert later.table("proxy", "dates")["teacher"].tolist() == pytest.approx(aged, abs=noise / 2)


def export(folder, markets, seed, prefix=""):
    """Another model: it pays 100 (1 + shock) a year on a flat curve, and a share of equity."""
    rng, scenarios, cases, flows = np.random.default_rng(seed), [], [], []
    for market in range(markets):
        rate, returns = rng.uniform(0.01, 0.05), rng.normal(0.03, 0.1, (PATHS, YEARS + 1))
        path, year = np.indices(returns.shape).reshape(2, -1)
        place = {"path": path + 1, "year": year}
        rates = {f"rate_{tenor}": rate for tenor in (1, 5, 10, 20, 30)}
        economy = {"equity": returns.ravel(), "property": 0.0, "deflator": (1 + rate) ** -year}
        scenarios.append(pd.DataFrame({"market": f"m{market}"} | place | economy | rates))
        for shock in rng.uniform(-0.3, 0.3, 2):
            name = f"={len(cases)}"
            cases.append({"case": name, "market": f"m{market}", "Lapse": shock})
            paid = 100 * (1 + shock) + 50 * returns.ravel()
            flows.append(pd.DataFrame({"case": name} | place | {"cash_flow": paid})[year > 0])
    tables = pd.concat(scenarios), pd.DataFrame(cases), pd.concat(flows)
    for name, table in zip(("scenarios", "cases", "flows"), tables, strict=True):
        table.to_csv(folder / f"{prefix}{name}.csv", index=False)
    (folder / "own.toml").write_text(
        'valuation_date = 2025-12-31\nclose.stages = ["proxy"]\n'
        '[proxy.imported]\nscenarios = "scenarios.csv"\n'
        'cases = "cases.csv"\nflows = "flows.csv"\n'
    )
    return tables


def test_it_learns_another_model_to_the_same_bytes_twice_and_values_new_cases(tmp_path, client):
    export(tmp_path, 60, 1)
    overrides = {f"proxy.{name}": value for name, value in (SMALL | {"epochs": 12}).items()}
    runs = [
        solvnest.run(tmp_path / "own.toml", "close", client=client, overrides=overrides, out=out)
        for out in (tmp_path / "a", tmp_path / "b")
    ]
    assert runs[0]["proxy"]["best_estimate_rmse"] < 0.005 and runs[0]["proxy"]["test_cases"] == 18
    first, second = (next((tmp_path / each).glob("proxy/*/model.json")) for each in "ab")
    assert first.read_bytes() == second.read_bytes() and "Recurrent proxy" in (
        tmp_path / "a/report.html"
    ).read_text("utf-8")

    scenarios, cases, flows = export(tmp_path, 3, 2, "new_")
    flows = flows.merge(cases).merge(scenarios)
    for year in (0, 2):
        options = "--cases", tmp_path / "new_cases.csv", "--year", year
        done = invoke("predict", first, tmp_path / "new_scenarios.csv", *options)
        worth = flows["cash_flow"] * (1 + flows["rate_1"]) ** (year - flows["year"])
        exact = (worth * (flows["year"] > year)).groupby(flows["case"]).sum() / PATHS
        found = pd.read_csv(io.StringIO(done.stdout))
        assert found["prediction"].tolist() == pytest.approx(exact.tolist(), rel=0.01)
        assert not found["id"].str.startswith("=").any()
    cases.assign(Lapse=2.0).to_csv(tmp_path / "new_cases.csv", index=False)
    assert "outside" in invoke("predict", first, tmp_path / "new_scenarios.csv", *options).stderr
    done = invoke("predict", first, tmp_path / "new_scenarios.csv")
    assert done.exit_code == 2 and "--cases" in done.stderr


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("flows", lambda table: table.iloc[1:], 'path "1" of "=0" has no year 1'),
        ("flows", lambda table: table.assign(path=99), "are not in the other tables"),
        ("scenarios", lambda table: pd.concat([table, table[:1]]), "has that year twice"),
        ("scenarios", lambda table: table.assign(rate_1=2.5), 'column "rate_1"'),
        ("cases", lambda table: table.assign(market="x"), "it is not in"),
        ("cases", lambda table: table.assign(Lapse=[0, 1] * 4), "no case is left"),
    ],
)
def test_a_mistake_in_an_export_is_named(tmp_path, name, change, words):
    export(tmp_path, 4, 1)
    change(pd.read_csv(tmp_path / f"{name}.csv")).to_csv(tmp_path / f"{name}.csv", index=False)
    done = invoke("proxy", tmp_path / "own.toml")
    assert done.exit_code == 2 and words in done.stderr, done.stderr


def test_shocks_that_always_move_together_are_named_when_read(tmp_path):
    cases = export(tmp_path, 12, 1)[1]
    cases.assign(Expense=2 * cases["Lapse"]).to_csv(tmp_path / "cases.csv", index=False)
    inputs = Request(tmp_path / "own.toml", {}).inputs()
    (follower,) = inputs.training_data.coverage.followers
    assert follower.broken_by(np.array([[0.1, 0.2], [0.1, 0.0]])).tolist() == [False, True]
    assert '"Expense" always moves with "Lapse"' in inputs.notes_on(["training_data"])[-1]
