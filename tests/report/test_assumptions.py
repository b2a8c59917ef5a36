"""The assumptions are those in use, and the report's name and paths are the user's."""

from pathlib import Path

import pandas as pd
import pytest

from solvnest.report.document.formats import as_text
from solvnest.report.document.parts import Figure
from tests.conftest import invoke
from tests.small_company import SAVINGS


@pytest.fixture(scope="module")
def folder(small_company):
    return small_company({"": SAVINGS})


def by_setting(paper):
    return {each.setting: each for each in paper.run.assumptions}


def test_assumptions_are_those_in_use_in_words_and_units_as_given_or_default(folder, paper_of):
    options = {"products__euro__dynamic_lapses": "corridor", "fund__purchase_maturity": 10}
    paper = paper_of(folder.run("project", out=folder / "a", **options))
    found = by_setting(paper)
    idle = "agent", "scr.mcr", "lsmc", "orsa", "validate", "jumps", "credit_model", "risk_premium"
    idle += "satisfaction", "cover.corridor", "life.lapses", "calibration.shift", "real_world"
    assert [name for name in found if any(each in name for each in idle)] == []
    assert paper["Product euro"]["Fee rate"][:3] == [0.01, "", "given"]
    assert as_text(found["products.euro.fee_rate"].value) == "1%"
    fund = paper["Fund and management rules"]
    assert fund["Maturity of new bonds"][:3] == [10, "years", "given"]  # though it is the default
    assert fund["Profit sharing: reserve years"][:3] == [8, "years", "default"]
    assert "capitalisation reserve" in paper.tables["Fund and management rules"].note
    first = paper["Illustrative defaults in use"]
    assert "Type 2 equity: volatility 22%" in first["Scenario generator"][0]
    assert "highest change 30%" in first["Product euro"][0]
    assert "new bonds" not in first["Fund and management rules"][0]


def test_a_model_that_is_turned_on_brings_its_assumptions(folder, paper_of):
    options = {"esg__equity": "merton", "esg__indices__equity__jumps__mean": -0.1}
    found = by_setting(paper_of(folder.run("calibrate", out=folder / "b", **options)))
    mean, intensity = (found[f"esg.indices.equity.jumps.{name}"] for name in ("mean", "intensity"))
    assert mean.words == "Type 1 equity, jumps: mean" and mean.is_given
    assert intensity.is_illustrative and not mean.is_illustrative
    assert not any(name.startswith(("esg.indices.property.jumps", "products")) for name in found)


def test_naming_the_company_changes_the_report_and_computes_nothing(folder):
    options = "--out", folder / "c", "--set", "close.stages=['curve']"
    assert folder.command("report", *options).exit_code == 0
    assert "<title>Unnamed company: " in (page := folder / "c/report.html").read_text()
    assert "in EUR</title>" in page.read_text()
    named = "--set", "report={company='<b>Vie & Co', currency='kEUR'}"
    done = folder.command("report", *options, *named)
    assert "curve: up to date" in done.stderr and not (folder / "c/history").exists()
    title = "<title>&lt;b&gt;Vie &amp; Co: Solvency II close at 2025-12-31, in kEUR</title>"
    assert title in page.read_text()


@pytest.mark.filterwarnings("ignore:.*earlier results are kept")
def test_the_templates_keep_their_path_and_follow_the_run(folder):
    def stable():
        return pd.read_csv(folder / "d/templates/S.25.01.csv").set_index(["row", "column"])

    first = folder.run("scr", out=folder / "d")
    assert stable().loc[("R0100", "C0040"), "column_label"] == "Gross solvency capital requirement"
    second = folder.run("scr", out=folder / "d", scr__symmetric_adjustment=0.05)
    assert stable().loc[("R0220", "C0100"), "value"] == pytest.approx(second["scr"]["scr"])
    folder.run("curve", out=folder / "d", seed=2)
    assert not Path(folder / "d/templates").exists()
    assert invoke("restore", folder / "d", 1).exit_code == 0
    assert stable().loc[("R0220", "C0100"), "value"] == pytest.approx(first["scr"]["scr"])
    assert (
        first["scr"]["scr"] < second["scr"]["scr"] and invoke("verify", folder / "d").exit_code == 0
    )


@pytest.mark.parametrize(
    ("value", "kind", "text"),
    [
        (4.076e-06, "bp", "0.04 bp"),
        (4.076e-06, "number", "0.000004076"),
        (0.2583, "rate", "25.83%"),
        (0.07, "rate", "7%"),
        (9e8, "exact", "900,000,000"),
        (1234.56, "exact", "1234.56"),
    ],
)
def test_no_figure_has_a_power_of_ten_or_a_stray_digit(value, kind, text):
    assert as_text(Figure(value, kind)) == text
