import json
import shutil

import numpy as np
import pytest

import solvnest
from tests.conftest import Folder

GRID = {"equity": [0.0, 0.15, 0.35], "property": [0.05], "durations": [4, 8], "paths": 256}
SMALL = {
    "esg__horizon": 20,
    "frontier": GRID,
    "drivers": {"paths": 16, "years": 6, "every": 2, "inner": 32},
    "agent": {"episodes": 1100, "discounts": [0.8], "seeds": 2, "validation": 128, "test": 256}
    | {"layers": [[32], [8, 8]], "audit": 256, "checks": 2},
}


@pytest.fixture(scope="module")
def studied(examples, tmp_path_factory, client):
    folder = Folder(
        shutil.copytree(examples / "savings", tmp_path_factory.mktemp("a") / "b"), client
    )
    folder.run("scr", **SMALL)
    return folder, folder.run("agent", **SMALL)


def test_todays_point_is_the_close_and_the_frontier_keeps_to_the_limits(studied):
    results = studied[1]
    found, mixes, scr = results["frontier"], results.table("frontier", "mixes"), results["scr"]
    assert [found["today"][key] for key in ("scr", "own_funds", "market_scr")] == pytest.approx(
        [scr["scr"], scr["own_funds"], scr["modules"]["market"]["net"]], rel=1e-9
    )
    assert mixes["today"].tolist() == [True] + [False] * 6
    assert (mixes["allowed"] == ((mixes["equity"] <= 0.3) & (mixes["ratio"] >= 1))).all()
    by_equity = mixes[mixes["duration"] == 8]
    assert by_equity["equity_scr"].iloc[0] == 0 and by_equity["equity_scr"].is_monotonic_increasing
    points = np.array([[each["market_scr"], each["value"]] for each in found["efficient"]])
    assert len(points) == mixes["efficient"].sum() and (np.diff(points, axis=0) > 0).all()
    assert found["best_value"] == found["efficient"][-1]


def test_with_no_risk_premium_real_world_value_is_the_value_in_force(savings):
    none = {f"esg__indices__{name}__risk_premium": 0 for name in ("equity", "equity_2", "property")}
    none |= {"esg__real_world__term_premium": 0, "esg__horizon": 20}
    none |= {"frontier": GRID | {"equity": [0.1], "durations": [5], "paths": 1024}}
    project = savings.run(**none)["project"]
    today = savings.run("frontier", **none)["frontier"]["today"]
    error = np.hypot(today["value_se"], project["value_in_force_se"])
    assert abs(today["value"] - project["value_in_force"]) < 4 * error < 0.1 * today["value"]


def test_the_agent_beats_the_references_on_paired_scenarios_and_passes_the_audit(studied):
    results = studied[1]
    found, rewards = results["agent"], results.table("agent", "rewards")
    assert results.passed and set(found["audit"]) == set(found["test"]) == set(rewards)
    for name in ("fixed", "target", "no_action", "random"):
        each, lead = found["test"][name], rewards["agent"] - rewards[name]
        assert [
            each[key] for key in ("mean", "se", "agent_lead", "agent_lead_se")
        ] == pytest.approx([rewards[name].mean(), rewards[name].sem(), lead.mean(), lead.sem()])
        assert each["agent_lead"] > 2 * each["agent_lead_se"]
    assert all(abs(each["leakage"]) < 4 * each["leakage_se"] for each in found["audit"].values())
    best = max(found["seeds"], key=lambda each: each["validation"])
    assert best["mean"] == found["test"]["agent"]["mean"]
    search = results.table("agent", "search")
    first = search[search["seed"] == 1].groupby("layers")["validation"].max()
    assert set(first.index) == {"32", "8 by 8"} and best["validation"] == search["validation"].max()
    assert set(search[search["seed"] == 2]["layers"]) == {first.idxmax()}
    tree = results.table("agent", "tree")
    assert tree["share"] @ tree["agreement"] == pytest.approx(found["tree"]["fidelity"])
    assert results["drivers"]["errors"]["scr"]["median"] < 0.2


def test_the_policy_serves_as_the_investment_rule(studied, savings):
    shutil.copy(f"{studied[1].path('agent')}/policy.json", savings.path)
    plain = savings.run(esg__horizon=20)["project"]
    results = savings.run("scr", esg__horizon=20, fund__investment_rule="policy.json")
    ruled = savings.run(esg__horizon=20, fund__investment_rule="policy.json")["project"]
    assert results.passed and ruled["accounting_residual"] < 1e-9
    assert abs(ruled["leakage"]) < 4 * ruled["leakage_se"]
    assert ruled["best_estimate"] != plain["best_estimate"]
    done = savings.command("orsa", "--set", "fund.investment_rule=policy.json")
    assert done.exit_code == 2 and "cannot be aged" in done.stderr

    stored = json.loads((savings / "policy.json").read_text())
    for broken in (
        stored | {"version": 2},
        stored | {"years": "6"},
        stored | {"drivers": {}},
        stored | {"network": stored["network"] | {"layers": stored["network"]["layers"][:1]}},
        stored | {"network": stored["network"] | {"centre": [None] * 13}},
        [],
    ):
        (savings / "policy.json").write_text(json.dumps(broken))
        done = savings.command("project", "--set", "fund.investment_rule=policy.json")
        assert done.exit_code == 2 and "policy.json: it is not a usable policy" in done.stderr


def test_users_can_play_the_same_game_with_their_own_penalty_for_insolvency(studied):
    overrides = {name.replace("__", "."): value for name, value in SMALL.items()}
    folder = studied[0]

    def played(penalty):
        chosen = overrides | {"agent.insolvency_penalty": penalty}
        block = solvnest.environment(folder.config, 256, client=folder.client, overrides=chosen)
        block.reset(seed=1)
        steps = [block.step(np.zeros(256, int)) for _ in range(6)]
        return np.mean([(step[1], step[4]["insolvent"]) for step in steps], axis=0)

    means, insolvent = played(0.0)
    assert 0 < insolvent.mean() < 1
    np.testing.assert_allclose(means - played(0.5)[0], 0.5 * insolvent, atol=1e-12)
    stated = studied[1]["agent"]["test"]["no_action"]
    assert abs(means.mean() - stated["mean"]) < 4 * np.sqrt(2) * stated["se"]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("frontier.equity=[10]", "frontier.equity"),
        ("frontier.equity=[0.9]", "more than the whole fund"),
        ("frontier.durations=[40]", "raise allocation.longest_bond"),
        ("allocation.limits.equity=[0.2,0.1]", "lower figure first"),
        ("allocation.limits.equity=[0,0.9]", "add up to more than 1"),
        ("agent.layers=[64,128]", "agent.layers"),
        ("fund.bond_duration=12", "Raise purchase_maturity"),
        ("esg.horizon=5", "drivers.years: 9 is past esg.horizon"),
    ],
)
def test_bad_settings_are_refused_before_any_work(savings, setting, message):
    done = savings.command("agent", "--set", "drivers.years=9", "--set", setting)
    assert done.exit_code == 2 and message in done.stderr and not (savings / "runs").exists()
