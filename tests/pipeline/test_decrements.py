"""Mortality and lapse tables on a small fund, against sums worked here."""

import numpy as np
import pytest

import solvnest
from solvnest.errors import InputError
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.settings.loading import load_config
from tests.advice import advised_files
from tests.life_tables import AGES, Files, law, select_rate

CLOSE = """
valuation_date = 2025-12-31
curve = { synthetic = { one_year = 0.03, thirty_year = 0.03 }, ufr = 0.03 }
esg = { paths = 16, calibration.fixed = { mean_reversion = 0.03, volatility = 0.007 } }
portfolio = { policies = "policies.csv", assets = "assets.csv" }
products.life = { kind = "annuity", participating = false, guaranteed_rate = 0.01 }
"""
POLICIES = "product,sex,age,seniority,annuity\nlife,M,65,0,1000\nlife,M,65,1,300\nlife,F,65,7,500\n"


@pytest.fixture
def files(tmp_path):
    (tmp_path / "close.toml").write_text(CLOSE)
    (tmp_path / "policies.csv").write_text(POLICIES)
    (tmp_path / "assets.csv").write_text("kind,market_value,book_value\ncash,90000,90000\n")
    return Files(tmp_path)


def inputs(files, **settings):
    overrides = {f"products.life.{name}": value for name, value in settings.items()}
    return Inputs(load_config(files.folder / "close.toml", overrides))


def notes(files, **settings):
    found = inputs(files, **settings)
    assert found.portfolio
    return " ".join(found.notes_on(["portfolio"]))


def select_table(files):
    rows = [[age, *(select_rate(age, t) for t in range(3))] for age in AGES]
    return files.write([["Age", "0", "1", "2+"], *rows])


def test_annuities_on_an_improving_select_table_are_worth_their_direct_sum(files, client):
    table = {"file": select_table(files), "base_year": 2016, "improvement": 0.015, "factor": 0.9}
    overrides = {"products.life.mortality": table}
    found = solvnest.run(files.folder / "close.toml", "project", client=client, overrides=overrides)
    expected = 0.0
    for seniority, amount in ((0, 1000), (1, 300), (7, 500)):
        rates = [0.9 * select_rate(65 + t, seniority + t) * 0.985 ** (10 + t) for t in range(45)]
        expected += amount * np.cumprod(1 - np.array(rates)) @ 1.03 ** -np.arange(1, 46)
    value = found["project"]["certainty_equivalent_best_estimate"]
    assert value == pytest.approx(expected, rel=1e-9)


def test_a_select_table_needs_each_policys_seniority(files):
    (files.folder / "policies.csv").write_text("product,sex,age,annuity\nlife,M,65,1000\n")
    with pytest.raises(InputError, match='there is no column "seniority"'):
        notes(files, mortality=select_table(files))


def test_women_on_a_table_for_men_are_a_warning_with_their_reserves(files):
    name = files.columns({"age": AGES, "qx": law(0, AGES)}, above=[["Life table, males", ""]])
    reserve = 500 * np.cumprod(1 - law(0, np.arange(65, 111))) @ 1.01 ** -np.arange(1, 47)
    said = notes(files, mortality=name)
    assert "Warning: products.life.mortality: women take" in said and f"{reserve:,.0f}" in said
    assert "women take" not in notes(files, mortality={"M": name, "F": 0.1})


def test_a_table_that_stops_too_soon_offers_a_way_on(files):
    name = files.columns({"age": AGES[:61], "qx": law(0, AGES[:61])})
    with pytest.raises(InputError, match="no rate at age 101") as error:
        notes(files, mortality=name)
    assert "life ends at 120" in notes(files, mortality=advised_files(str(error.value))[0])


@pytest.mark.parametrize(
    ("table", "says"),
    [
        ({"table": 0.01, "improvement": 0.01}, "mortality: add base_year"),
        ({"table": 0.01, "base_year": 2020}, "base_year has no effect"),
        ({"table": 0.01, "base_year": 2020, "improvement": 1.5}, 'Write 0.015 or "1.5%"'),
        ({"table": 0.01, "base_year": 2030, "trend": 0.01}, "after the first projected year"),
        ({"table": 0.01, "factr": 0.9}, 'Did you mean "factor"'),
        ({"M": 0.01, "factor": 0.9}, "mortality.F: it is missing"),
    ],
)
def test_an_adjustment_that_is_incomplete_is_refused(files, table, says):
    with pytest.raises(InputError, match=says):
        notes(files, mortality=table)


def lapses(files, header, years, **options):
    name = files.columns({header: years, "rate": [0.01, 0.2, 0.05]}, "lapses.csv")
    found = inputs(files, kind="savings", lapses={"file": name} | options)
    return list(found.products[0].lapses[:4]), " ".join(found.notes_on(["products"]))


def test_policy_year_one_is_seniority_zero_unless_the_column_is_mapped_or_starts_at_zero(files):
    assert lapses(files, "Policy year", [1, 2, 3])[0] == [0.01, 0.2, 0.05, 0.05]
    assert lapses(files, "policy_year", [0, 1, 2])[0] == [0.01, 0.2, 0.05, 0.05]
    mapped = lapses(files, "policy_year", [1, 2, 3], columns={"seniority": "policy_year"})
    assert mapped[0] == [0.01, 0.01, 0.2, 0.05]


def test_durations_from_one_are_a_warning_that_offers_both_readings(files):
    rates, warning = lapses(files, "duration", [1, 2, 3])
    by_policy_year, completed = (
        lapses(files, "duration", [1, 2, 3], **each) for each in advised_files(warning)
    )
    assert warning.startswith("Warning: ") and rates == completed[0] == [0.01, 0.01, 0.2, 0.05]
    assert by_policy_year[0] == [0.01, 0.2, 0.05, 0.05]
    assert "Warning" not in by_policy_year[1] + completed[1]
