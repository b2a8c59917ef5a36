"""Rules from the user's own module, as docs/rules.md shows them."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs/rules.md").read_text()
SETTINGS, CODE = (re.search(f"```{kind}\n(.*?)```", PAGE, re.S)[1] for kind in ("toml", "python"))
COPIES = """
import numpy as np

def corridor(view):
    gap = view.credited_rate - view.market_rate
    return np.interp(gap, [-0.05, -0.01, 0.01, 0.03], [0.3, 0, 0, -0.05])

def fixed(view):
    return dict(government_bonds=0.5, corporate_bonds=0.2, equity=0.25, equity_2=0, property=0)

def target(view):
    return 0.5 * view.market_rate + 0.001
"""


def test_rules_that_copy_built_in_ones_give_their_results(savings):
    (savings / "mine.py").write_text(COPIES)
    weights = {
        "government_bonds": 0.5,
        "corporate_bonds": 0.2,
        "equity": 0.25,
        "equity_2": 0,
        "cash": 0.05,
    }
    built_in = savings.run(
        esg__paths=1100,
        fund__allocation=weights,
        fund__profit_sharing={"target_share": 0.5, "target_spread": 0.001},
    )
    own = savings.run(
        esg__paths=1100,
        products__euro__dynamic_lapses="mine.py:corridor",
        fund__investment_rule="mine:fixed",
        fund__profit_sharing={"own_rule": "mine.py:target"},
    )
    for name in ("best_estimate", "tvog", "value_in_force"):
        assert own["project"][name] == pytest.approx(built_in["project"][name], rel=1e-9)


def test_the_documented_rules_run_on_workers_that_lack_their_file(savings):
    (savings / "rules.py").write_text(CODE)
    page, usual = tomllib.loads(SETTINGS), savings.run()["project"]
    settings = {
        "products.euro.dynamic_lapses": page["products"]["euro"]["dynamic_lapses"],
        "fund.investment_rule": page["fund"]["investment_rule"],
        "fund.profit_sharing.own_rule": page["fund"]["profit_sharing"]["own_rule"],
    }
    options = [f"--set={name}={value}" for name, value in settings.items()]
    command = [
        sys.executable,
        "-m",
        "solvnest",
        "project",
        savings.config,
        "--workers=2",
        "--json",
        *options,
    ]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["project"]
    assert found["accounting_residual"] < 1e-9 and abs(found["leakage"]) < 4 * found["leakage_se"]
    assert found["best_estimate"] != pytest.approx(usual["best_estimate"], rel=1e-4)
    apart = savings.run(**settings, portfolio__pooling=False)["project"]
    assert apart["best_estimate"] == pytest.approx(found["best_estimate"], rel=1e-10)
    savings.edit("rules.py", "4.0 *", "8.0 *")
    assert (
        savings.run(**settings, portfolio__pooling=False)["project"]["best_estimate"]
        != apart["best_estimate"]
    )


@pytest.mark.parametrize(
    ("body", "says"),
    [
        ("return 1 / (view.year - 3)", "mine.py:rule, in year 3, raised ZeroDivisionError"),
        ("return [1, 2, 3]", "must return numbers that fit the shape"),
        ("pass", "not a finite number"),
        ("return (", "mine.py cannot be loaded: SyntaxError"),
    ],
)
def test_a_faulty_rule_is_named(savings, on_dask, body, says):
    (savings / "mine.py").write_text(f"def rule(view):\n    {body}\n")
    done = savings.command("project", "--set", "fund.profit_sharing.own_rule=mine.py:rule")
    assert done.exit_code == 2 and says in done.stderr
