"""`diff`, and the movement between two runs a change at a time."""

import json
import shutil

import pandas as pd
import pytest

from tests.conftest import invoke

SMALL = {"esg__paths": 64, "esg__horizon": 15, "esg__calibration__starts": 1}


def scale(folder, name, column, factor):
    table = pd.read_csv(folder / name)
    table[column] *= factor
    table.to_csv(folder / name, index=False)


def attributed(folder, *options):
    where = ("--scheduler", folder.client.scheduler.address)
    return invoke("diff", folder / "a", folder / "b", "--attribute", *where, *options)


def test_each_step_is_the_run_that_a_user_would_make_by_hand(savings):
    changes = {
        "curve": lambda: scale(savings, "swap_rates.csv", "par_rate", 0.8),
        "volatility": lambda: savings.edit("close.toml", "volatility = 0.10", "volatility = 0.15"),
        "assets": lambda: savings.edit(
            "assets.csv", "\n", "\nnew,equity,1e9,1e9" + "," * (columns - 4) + "\n"
        ),
        "policies": lambda: scale(savings, "policies.csv", "reserve", 1.02),
        "assumptions": lambda: savings.edit("close.toml", "fee_rate = 0.006", "fee_rate = 0.008"),
        "sampling": lambda: savings.edit("close.toml", "seed = 1", "seed = 2"),
    }
    columns = pd.read_csv(savings / "assets.csv").shape[1]
    by_hand = [savings.run("scr", savings / "a", **SMALL)["scr"]]
    for change in changes.values():  # each file is overwritten, as a user would
        change()
        by_hand.append(savings.run("scr", savings / "b", **SMALL)["scr"])
    done = attributed(savings, "--json")
    assert done.exit_code == 0, done.output
    found = json.loads(done.stdout)
    assert set(found["inputs"]) == {
        "curve.file", "esg.indices.property.volatility", "portfolio.assets", "portfolio.policies",
        "products.euro.fee_rate", "seed",
    }  # fmt: skip
    steps = found["attribution"]["steps"]
    assert [step["step"] for step in steps] == list(changes)
    for name in ("best_estimate", "scr", "ratio"):
        effects = [step[name] for step in steps]
        assert effects == pytest.approx(
            pd.Series([each[name] for each in by_hand]).diff()[1:].tolist(), rel=1e-9
        )


def test_each_step_of_a_fixed_debt_is_valued_after_the_steps_before_it(savings):
    """100 due in five years at 3%. Rates fall to 2%, it grows to 110, then it is guaranteed 1%."""
    for out, rate, reserve, guarantee in (("a", 0.03, 100, 0.0), ("b", 0.02, 110, 0.01)):
        curve = pd.DataFrame({"maturity": range(1, 151), "rate": rate})
        curve.to_csv(savings / "flat.csv", index=False)
        (savings / "policies.csv").write_text(
            f"product,sex,age,seniority,reserve,term\ne,F,40,0,{reserve},5\n"
        )
        savings.run(
            "project", savings / out, curve={"file": "flat.csv"}, fund={}, market={},
            products={"e": {"participating": False, "guaranteed_rate": guarantee}},
            esg={"paths": 64, "calibration": {"fixed": {"volatility": 0, "mean_reversion": 0.1}}},
        )  # fmt: skip
    steps = json.loads(attributed(savings, "--json").stdout)["attribution"]["steps"]
    expected = {
        "curve": 100 / 1.02**5 - 100 / 1.03**5,
        "policies": 10 / 1.02**5,
        "assumptions": 110 * (1.01**5 - 1) / 1.02**5,
    }
    moved = {step["step"]: step["best_estimate"] for step in steps if step["best_estimate"]}
    assert moved == pytest.approx(expected)


def test_a_new_product_and_a_new_date_are_attributed_and_what_is_unchanged_is_zero(savings):
    savings.run("project", savings / "a", **SMALL)
    savings.edit("policies.csv", ",euro,", ",<new>,")
    later = {"valuation_date": "2026-03-31", "products__<new>": {"lapses": 0.5}}
    savings.run("project", savings / "b", **SMALL, **later)
    steps = json.loads(attributed(savings, "--json").stdout)["attribution"]["steps"]
    assert [step["step"] for step in steps if step["best_estimate"]] == ["policies"]
    shown = attributed(savings).stdout
    assert "Movement" in shown and "products.<new>.lapses" in shown and "2026-03-31" in shown


def test_a_renamed_file_is_no_change_and_a_lost_one_is_named(savings):
    settings = SMALL | {"close__keep_inputs": False}
    savings.run("project", savings / "a", **settings)
    shutil.move(savings / "policies.csv", savings / "renamed.csv")
    savings.run(
        "project", savings / "b", portfolio__policies=str(savings / "renamed.csv"), **settings
    )
    assert not (savings / "a/copies").exists()
    assert "No input differs" in invoke("diff", savings / "a", savings / "b").stdout
    done = attributed(savings)
    assert done.exit_code == 2 and "policies.csv is no longer as it was" in done.stderr
    assert invoke("diff", savings / "a", savings / "nowhere").exit_code == 2


def test_a_run_that_other_software_made_gets_a_step_of_its_own(savings, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr("solvnest.pipeline.keys.source_hash", lambda: "0" * 64)
        patched.setattr("solvnest.alm.regimes.french.regime.French.equity", 0.0)
        savings.run("project", savings / "a", **SMALL)
    savings.run("project", savings / "b", **SMALL)
    found = json.loads(attributed(savings, "--json").stdout)
    moved = {
        step["step"]: step["best_estimate"]
        for step in found["attribution"]["steps"]
        if step["best_estimate"]
    }
    assert moved == {"software, for A": found["figures"]["project.best_estimate"]["change"]}
    assert list(found["inputs"]) == ["software.code"]
