"""What `scr` makes of the user's files and settings, what it says of them, and its templates."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from solvnest.capital.standard_formula.qrt import TEMPLATES
from solvnest.capital.standard_formula.qrt_rules import broken_rules
from solvnest.pipeline.commands.inspection import check
from solvnest.pipeline.runner import Request

CONFIG = """\
valuation_date = 2025-12-31
close.stages = ["scr"]
curve = { synthetic = { one_year = 0.03, thirty_year = 0.03 }, ufr = 0.03 }
portfolio = { policies = "policies.csv", assets = "assets.csv" }
products.saving = { participating = false, lapses = 0 }
[esg]
paths = 64
horizon = 8
calibration.fixed = { volatility = 0, mean_reversion = 0.1 }
indices.equity = { volatility = 0, income_yield = 0 }
"""
POLICIES = "product,sex,age,seniority,reserve,guaranteed_rate,term\nsaving,F,40,0,700,0,6\n"
HEADER = (
    "kind,market_value,book_value,nominal,coupon_rate,maturity,rating,sector,country,currency\n"
)
ASSETS = (
    HEADER
    + "cash,600,600,,,,A,,,\nequity,200,200,,,,,,,\nbond,100,100,100,0.03,4,AA,government,DE,\n"
)


@pytest.fixture
def fund(savings):
    for name, text in {
        "close.toml": CONFIG,
        "policies.csv": POLICIES,
        "assets.csv": ASSETS,
    }.items():
        (savings / name).write_text(text)
    return savings


def notes(fund, **overrides):
    overrides = {name.replace("__", "."): value for name, value in overrides.items()}
    return " ".join(check(Request(fund.config, overrides).inputs().config).notes)


def test_a_figure_that_only_the_user_knows_is_named_until_it_is_given(fund):
    silent = notes(fund)
    assert "moves the shock to equity by 2." in silent and "under a year old hold 700" in silent
    given = {"symmetric_adjustment": 0, "earned_premiums": 0, "other_assets": 0}
    for name in given:
        assert f"scr.{name} is not set" in silent and name not in notes(fund, scr=given)
    assert "prior_earned_premiums is not set" in notes(fund, scr__earned_premiums=50)
    assert "charged as receivables that are not overdue: 30" in notes(fund, scr__other_assets=200)
    assert set(fund.run("scr").notes) == set(check(Request(fund.config, {}).inputs().config).notes)


def test_countries_are_read_however_they_are_written_and_an_exemption_must_be_shown(fund):
    lines = [
        "government,Allemagne,", "government,SWE,SEK", "government,Poland,EUR", "government,us,usd",
        "government,BG,EUR", "government,,", "government,Atlantis,", ",FR,",
    ]  # fmt: skip
    (fund / "assets.csv").write_text(
        HEADER + "".join(f"bond,100,100,100,0,4,,{x}\n" for x in lines)
    )
    held = Request(fund.config, {}).inputs().assets
    assert held.country.tolist() == ["DE", "SE", "PL", "US", "BG", "", "", ""]
    assert held.domestic[:5].tolist() == [True, True, False, True, False]
    assert Request(fund.config, {"valuation_date": "2026-03-31"}).inputs().assets.domestic[4]
    results = fund.run("scr")
    assert results["scr"]["modules"]["spread"]["net"] == pytest.approx(4 * 100 * 0.03 * 4)
    said = " ".join(results.notes)
    assert "2 government bonds have no country, so 200 is taken to be exempt" in said
    assert "no country is known as Atlantis" in said
    assert "1 bond has no sector, so 100 counts as corporate" in said


def test_the_templates_show_debt_true_exposures_and_the_adjustments_effect(fund):
    company = {"tier_2": 30, "share_capital": 50, "mcr_floor": 10, "modules": {"revision": 2}}
    results = fund.run("scr", scr=company, curve__volatility_adjustment=0.003)
    tables = {code: results.table("scr", code) for code in TEMPLATES}
    cells = {
        (code[2:], int(row[1:]), int(column[1:])): value
        for code, table in tables.items()
        for row, column, _, value in table.itertuples(index=False)
    }
    assert results.passed and cells["02.01", 870, 10] == 30
    assert not {(230, 20), (240, 30), (240, 60), (250, 30), (250, 60)} & {
        (row, column) for code, row, column in cells if code == "12.01"
    }
    assert [cells["26.01", 210, column] for column in (20, 30, 40)] == pytest.approx([200, 0, 122])
    assert cells["26.01", 221, 20] == 200 and cells["26.01", 410, 20] == pytest.approx(100)
    assert cells["26.01", 110, 30] == pytest.approx(700 / 1.033**6, rel=1e-6)
    assert cells["22.01", 10, 70] == pytest.approx(700 * (1.03**-6 - 1.033**-6), rel=1e-5)
    bare = fund.run("scr", out=fund / "bare", scr=company)["scr"]
    assert results["scr"]["risk_margin"] == pytest.approx(bare["risk_margin"], rel=1e-9)
    assert cells["22.01", 90, 60] == pytest.approx(bare["scr"], rel=1e-9)

    for code, row, column, rule in [
        ("S.02.01", "R0870", "C0010", "BV139"),
        ("S.26.01", "R0221", "C0020", "BV256_1"),
        ("S.26.03", "R0430", "C0050", "BV574_1 to BV601_1"),
        ("S.22.01", "R0010", "C0010", "BV719"),
    ]:
        table = tables[code]
        wrong = table["value"] + (table["row"] == row) * (table["column"] == column)
        assert rule in broken_rules(tables | {code: table.assign(value=wrong)})


def extrapolated(adjustment, speed):
    """A market that is flat at 2%, so its last liquid forward rate is known."""
    years, ultimate = np.arange(1, 151), np.log(1.033)
    liquid, beyond = np.log(1.02 * (1 + adjustment)), np.maximum(years - 20, 0)
    forward = np.log(1.02) + 0.33 * np.log1p(adjustment)
    logs = np.minimum(years, 20) * liquid + beyond * ultimate
    return np.expm1((logs + (forward - ultimate) * (1 - np.exp(-speed * beyond)) / speed) / years)


@pytest.mark.parametrize("liquid_rates", [{}, {"liquid_rates": "swaps.csv"}])
def test_own_terms_beside_a_2027_workbook_are_extrapolated_by_the_new_method(fund, liquid_rates):
    book = openpyxl.Workbook()
    for name, points in (("RFR_spot_no_VA", None), ("RFR_spot_with_VA", 9)):
        rates = extrapolated((points or 0) / 1e4, 0.11).round(5)
        head = {"LLP": 20, "Convergence": 40, "UFR": 3.3, "alpha": 0.11, "CRA": 0, "VA": points}
        sheet = book.create_sheet(name)
        for row in [("", "Euro"), ("", "EUR_30_06_2028_SWP"), *head.items(), *enumerate(rates, 1)]:
            sheet.append(row)
    book.save(fund / "curves.xlsx")
    pd.DataFrame({"maturity": range(1, 51), "rate": 0.02}).to_csv(fund / "swaps.csv", index=False)
    for given, adjustment, speed in [
        ({"volatility_adjustment": 0.0025}, 0.0025, 0.11),
        ({"volatility_adjustment": 0.0025, "phase_in": True}, 0.0025, 0.182),
        ({"volatility_adjustment": True, "phase_in": True}, 0.0009, 0.182),
    ]:
        curve = {"file": "curves.xlsx"} | liquid_rates | given
        found = (
            Request(fund.config, {"curve": curve, "valuation_date": "2028-06-30"}).inputs().curves
        )
        assert found.valuation.spot == pytest.approx(extrapolated(adjustment, speed), abs=1.6e-5)
        assert found.basic.spot == pytest.approx(extrapolated(0, speed), abs=1.6e-5)
