from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

from solvnest.errors import InputError
from solvnest.esg.migration import RATED, USUAL_TRANSITIONS, loss_generator
from solvnest.pipeline.inspection.verdict import inspect_file
from solvnest.pipeline.keys import Keys
from solvnest.pipeline.market.credit import credit_notes, fit_credit
from solvnest.pipeline.market.models import credit_model
from solvnest.pipeline.unused_settings import unused_notes
from solvnest.storage.source import Options
from tests.conftest import invoke
from tests.inline import inputs_of, run_inline
from tests.markets import refusal, write_rows

ON = {"esg__credit": "stochastic"}
HEADER = ("rating", "maturity", "spread")
FUND = """
valuation_date = 2025-12-31
curve = { ufr = 0.03, synthetic = { one_year = 0.03, thirty_year = 0.03 } }
portfolio = { policies = "policies.csv", assets = "assets.csv" }
products.euro = { kind = "savings", mortality = 0.02, lapses = 0.08, fee_rate = 0.005 }
close = { stages = ["validate", "project"], report = false }

[esg]
paths = 256
horizon = 12
calibration.fixed = { mean_reversion = 0.05, volatility = 0.004 }
"""
SERIES = ("deflator", "zero_coupon", "equity", "equity_2", "property", "price_index")


def write_fund(folder, government=0.004, corporate=0.015):
    """Two zero-coupon bonds at these continuous spreads over 3%, which back one savings policy."""
    (folder / "close.toml").write_text(FUND)
    columns = ("product", "sex", "age", "seniority", "reserve", "guaranteed_rate")
    write_rows(folder / "policies.csv", [columns, ("euro", "F", 50, 5, 900, 0.02)])
    rows = [
        [
            "kind",
            "sector",
            "rating",
            "market_value",
            "book_value",
            "nominal",
            "coupon_rate",
            "maturity",
        ]
    ]
    for *terms, years, spread in (
        ("government", "AA", 8, government),
        ("corporate", "BBB", 6, corporate),
    ):
        rows.append(["bond", *terms, 500, 500, 500 * (1.03 * np.exp(spread)) ** years, 0, years])
    write_rows(folder / "assets.csv", rows)
    return folder


def with_table(folder, rows, **settings):
    name = write_rows(folder / "spreads.csv", rows)
    return inputs_of(folder, market__credit_spreads=name, **ON, **settings)


@pytest.mark.parametrize(
    "rows",
    [
        [HEADER, ("A", 2, 0.005), ("A", 10, 0.011), ("BB", 5, 0.03), ("AAA", 5, -0.001)],
        [HEADER, ("A-", "24M", "0.5%"), ("2", "10Y", "1.1%"), ("Ba1", 5, "3%"), (0, 5, "-0.1%")],
        [
            ("Rating", "Tenor", "Spread (bp)"),
            ("A", 2, 50),
            ("A", 10, 110),
            ("BB", 5, 300),
            ("AAA", 5, -10),
        ],
    ],
)
@pytest.mark.parametrize("adjustment", [False, 0.002])
def test_quoted_spreads_over_the_basic_curve_are_met_exactly(tmp_path, rows, adjustment):
    settings = {"curve__volatility_adjustment": adjustment, "curve__last_liquid_point": 20}
    inputs = with_table(tmp_path, rows, **settings)
    prices = credit_model(fit_credit(inputs)).discounts(10)[1] * inputs.curves.valuation.discount(
        10
    )
    wanted = [1.035**-2, 1.041**-10, 1.06**-5, 1.029**-5]
    assert prices[[2, 2, 4, 0], [2, 10, 5, 5]] == pytest.approx(wanted, rel=1e-9)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([("A", 5, 80), ("BBB", 5, 140)], "scale = 0.0001"),
        ([("A", 5, 0.8), ("BBB", 5, 1.4)], "scale = 0.01"),
        ([("AA", 5, 0.3), ("A", 5, 0.45)], "scale = 0.01"),
        ([("A", 5, 0.01), ("A+", 5, 0.009)], "given twice"),
        ([("good", 5, 0.01)], "Write AAA to CCC"),
        ([("A", 0, 0.01)], "give years above 0"),
    ],
)
def test_a_table_of_spreads_that_cannot_be_meant_is_refused(tmp_path, rows, said):
    message = refusal(with_table(tmp_path, [HEADER, *rows]), "credit_files")
    assert "spreads.csv, line" in message and said in message


def test_a_sector_that_the_table_lacks_is_fitted_to_its_own_bonds(tmp_path):
    inputs = with_table(write_fund(tmp_path), [HEADER, ("A", 5, 0.01)])
    fitted = fit_credit(inputs)
    assert credit_model(fitted).discounts(8)[0, 1, 8] == pytest.approx(np.exp(-0.004 * 8))
    assert fitted["companies"]["fitted_to"] == "market.credit_spreads"
    assert "has no AAA, AA, BBB" in "\n".join(credit_notes(inputs, fitted))


def test_negative_spreads_and_a_sector_with_no_bonds_are_noted(tmp_path):
    inputs = with_table(tmp_path, [(*HEADER, "sector"), ("AAA", 5, -0.003, "government")])
    negative, absent = list(credit_notes(inputs, fit_credit(inputs)))[-2:]
    assert "governments" in negative and "average -29 bp" in negative
    assert "companies: there is no spread to fit" in absent and "1.41 times" in absent


def test_a_transition_matrix_is_read_by_its_labels_and_inspect_knows_both_tables(tmp_path):
    rows = [
        (name, *row, 100 - row.sum()) for name, row in zip(RATED, USUAL_TRANSITIONS, strict=True)
    ]
    header = ("From/to", *RATED[:-1], "CCC/C", "D", "NR")
    settings = {
        "esg__credit_model__transitions": write_rows(tmp_path / "m.csv", [header, *rows[::-1]])
    }
    inputs = with_table(tmp_path, [HEADER, ("A", 5, 0.01), ("A", 9, 0.012)], **settings)
    assert inputs.credit_files.transitions == pytest.approx(USUAL_TRANSITIONS)
    for name, setting in {"m.csv": "transitions =", "spreads.csv": "credit_spreads ="}.items():
        best = inspect_file(tmp_path / name, date(2025, 12, 31), Options()).best
        assert setting in best.toml and not best.findings.problems
    write_rows(tmp_path / "m.csv", [header, *rows[1:]])
    assert "one row for each" in refusal(inputs_of(tmp_path, **ON, **settings), "credit_files")


def test_scenarios_depend_on_the_assets_only_with_credit(tmp_path):
    def keys(spread):
        write_fund(tmp_path, corporate=spread)
        return [Keys(inputs_of(tmp_path, **each)).of("scenarios") for each in ({}, ON)]

    before, after = keys(0.01), keys(0.02)
    assert before[0] == after[0] and before[1] != after[1]


def test_credit_settings_are_not_ignored_in_silence(tmp_path):
    config = inputs_of(tmp_path, esg__credit_model__recovery=0.3).config
    assert "esg.credit_model.recovery went unused" in unused_notes(config, ["calibrate"])[0]
    close = [[1, 0.9, 0, 0], [0.9, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    with pytest.raises(InputError, match=r"equity_correlation is -0\.5.*at most 0\.43"):
        run_inline(write_fund(tmp_path), "calibrate", esg__correlation=close, **ON)


def test_with_no_spread_and_no_volatility_the_valuation_is_that_without_credit(tmp_path):
    folder, plain = write_fund(tmp_path, 0.0, 0.0), {"esg__control_variates": False}
    without = run_inline(folder, "project", **plain).results
    calm = run_inline(folder, "project", esg__credit_model__volatility=0, **ON, **plain).results
    for name in ("best_estimate", "value_in_force", "tvog"):
        assert calm[name] == pytest.approx(without[name], rel=1e-9)


def test_the_first_years_losses_are_those_worked_out_by_matrix_exponential(tmp_path):
    calm = {"esg__credit_model__volatility": 0, "esg__calibration__fixed__volatility": 0}
    output = run_inline(write_fund(tmp_path), "project", **calm, **ON)
    rates = loss_generator(USUAL_TRANSITIONS, 0.4)
    premium = brentq(lambda each: expm(6 * each * rates)[3].sum() - np.exp(-6 * 0.015), 0, 10)
    government = 515 * np.exp(0.004) * (1 - np.exp(-0.004))
    company = 515 * np.exp(0.015) * (1 - expm(premium * rates)[3].sum())
    assert output.tables["accounts"]["credit_losses"][0] == pytest.approx(government + company)
    assert abs(output.results["leakage"]) < 1e-10


def test_credit_risk_makes_a_guarantee_dearer_and_leaks_nothing(tmp_path):
    folder, size = write_fund(tmp_path), {"esg__paths": 1024}
    without = run_inline(folder, "project", **size).results
    risky = run_inline(folder, "project", **size, **ON).results
    assert abs(risky["leakage"]) < 4 * risky["leakage_se"] < 0.01
    noise = np.hypot(risky["best_estimate_se"], without["best_estimate_se"])
    assert risky["tvog"] - without["tvog"] > 4 * noise


@pytest.fixture
def exported(savings):
    """The small fund's results with credit, and the settings that import its scenarios."""
    write_fund(savings.path)
    ours = savings.run("close", out=savings / "ours", esg__control_variates=False, **ON)
    invoke("export", savings / "ours", "--scenarios", "long", "--to", savings / "csv")
    names = (*SERIES, "credit_governments", "credit_companies")
    return ours, {name: f"csv/{name}.csv" for name in names}


def test_exported_credit_comes_back_to_the_same_best_estimate(savings, exported):
    ours, files = exported
    theirs = savings.run("close", esg__imported=files, **ON)
    assert ours.failures == theirs.failures == []
    assert "drift.credit_companies" in [test["name"] for test in theirs["validate"]["tests"]]
    for name in ("best_estimate", "tvog"):
        assert theirs["project"][name] == pytest.approx(ours["project"][name], rel=1e-8)
    bare = {name: files[name] for name in SERIES}
    inputs = inputs_of(savings.path, esg__imported=bare, **ON)
    assert "the imported set has no credit" in refusal(inputs, "imported_credit")


def test_another_generators_spreads_imply_a_premium_that_leaks_nothing(savings, exported):
    files = {name: exported[1][name] for name in SERIES} | {"credit_companies": "spreads.csv"}
    rng, spreads = np.random.default_rng(1), [np.full(256, 0.009)]
    for _ in range(12):  # mean-reverting, with lognormal steps
        step = np.exp(0.25 * rng.standard_normal(256) - 0.25**2 / 2)
        spreads.append((0.8 * spreads[-1] + 0.2 * 0.011) * step)
    table = pd.DataFrame(np.transpose(spreads), pd.RangeIndex(1, 257, name="path"))
    table.to_csv(savings / "spreads.csv")
    inputs = inputs_of(savings.path, esg__imported=files, **ON)
    assert 'credit_quote = "spread"' in refusal(inputs, "imported_credit")
    run = savings.run("close", esg__imported=files | {"credit_quote": "spread"}, **ON)
    assert run.failures == [] and abs(run["project"]["leakage"]) < 4 * run["project"]["leakage_se"]
    law = run["scenarios"]["stand_in"]["credit"]["companies"]["parameters"]
    assert law["mean_reversion"] == pytest.approx(-np.log(0.8), abs=0.06)
    notes = "\n".join(run.notes)
    assert "implied from these 5-year spreads of A" in notes and "are certain" in notes


def test_the_real_world_stage_shows_the_return_and_the_losses_of_credit(tmp_path):
    small = {"esg__real_world": {"paths": 1024, "horizon": 5}}
    output = run_inline(write_fund(tmp_path), "real-world", **small, **ON)
    bond = output.results["credit"][1]
    # By history an AA government loses 7.25 bp a year. This one is priced at 40 bp.
    assert (bond["sector"], bond["rating"]) == ("governments", "AA")
    assert bond["default_loss_bp"] == pytest.approx(7.25, rel=0.05)
    assert bond["excess_return_bp"] == pytest.approx(40 - 7.25, rel=0.05)
    assert "intensity_companies" in set(output.tables["fans"]["series"])
