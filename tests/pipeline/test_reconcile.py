"""`reconcile` and `trace --policy`, on a company whose flows are worked by hand."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from tests.conftest import invoke
from tests.small_company import COVER, RATE, SAVINGS

YEARS = np.arange(1, 7)
# Term cover for three years, with a premium from those in force at each year's start; and an
# annuity in arrears. Neither depends on the path.
COVERED, PAID = 0.99 ** (YEARS - 1.0) * (YEARS <= 3), 0.95**YEARS
BY_HAND = pd.concat(
    [
        pd.DataFrame({"product": name, "year": YEARS, "benefits": paid, "premiums": premiums})
        for name, paid, premiums in (
            ("cover", 110 * COVERED, 162 * COVERED),
            ("life", 40 * PAID, 0),
        )
    ],
    ignore_index=True,
)
ITEMS = ["benefits", "premiums"]


@pytest.fixture(scope="module")
def company(small_company):
    annuitants = ["life,F,70,0,,,,,30,0", "life,F,70,0,,,,,10,0"]
    folder = small_company({"a": SAVINGS, "b": (COVER[0] + annuitants, ["cash,900,900,,,,"])})
    folder.edit("close.toml", "mortality = 0.05", "mortality = 0.05, participating = false")
    folder.edit("close.toml", "fee_rate = 0.01", "fee_rate = 0.01, commission_rate = 0.002")
    rows = pd.read_csv(folder / "policies.csv")
    rows.assign(id=["007", "=E2", "C", "C", "A1", "A2"]).to_csv(
        folder / "policies.csv", index=False
    )
    return folder


@pytest.fixture(scope="module")
def run(company):
    return company.run()


@pytest.fixture
def against(run, tmp_path):
    def reconcile(table, *options, **form):
        table.to_csv(tmp_path / "theirs.csv", index=False, **form)
        return invoke("reconcile", run.location, tmp_path / "theirs.csv", *options)

    return reconcile


def found_in(done):
    found = json.loads(done.stdout)
    assert done.exit_code == (0 if found["passed"] else 3)
    return found


def test_flows_worked_by_hand_reconcile_to_every_digit(against):
    found = found_in(against(BY_HAND, "--json", "--tolerance", "1e-9"))
    assert found["passed"] and found["compared"] == 24 and found["conventions"] == []


def test_a_planted_gap_of_one_percent_is_found_and_blamed_on_no_convention(against):
    theirs = BY_HAND.copy()
    theirs.loc[(theirs["product"] == "life") & (theirs["year"] == 5), "benefits"] *= 1.01
    found = found_in(against(theirs, "--json"))
    (gap,) = found["gaps"]
    assert (gap["item"], gap["product"], gap["year"], found["first_year"]) == (
        "benefits",
        "life",
        5,
        5,
    )
    assert gap["relative_gap"] == pytest.approx(0.01) and found["conventions"] == []
    assert {x["item"]: x["gap"] for x in found["by_item"]} == pytest.approx(
        {"benefits": 0.4 * 0.95**5, "premiums": 0.0}, abs=1e-9
    )
    assert against(theirs).stdout.endswith("first part in year 5, on the benefits of life.\n")
    assert against(theirs, "--tolerance", "1.1%").exit_code == 0


@pytest.mark.parametrize(
    ("shift", "unit", "sign", "kinds"),
    [
        (-1, 1, 1, ["shift"]),
        (1, 1, 1, ["shift"]),
        (0, 1000, 1, ["unit"]),
        (0, 1, -1, ["sign"]),
        (-1, 1e6, -1, ["shift", "sign", "unit"]),
    ],
)
def test_a_convention_is_named_and_only_applied_when_asked(against, shift, unit, sign, kinds):
    theirs = BY_HAND.assign(year=BY_HAND["year"] + shift, benefits=sign * BY_HAND["benefits"])
    theirs[ITEMS] /= unit
    found = found_in(against(theirs, "--json"))
    assert not found["passed"] and sorted(x["convention"] for x in found["conventions"]) == kinds
    done = against(theirs, *(word for x in found["conventions"] for word in x["option"].split()))
    assert done.exit_code == 0 and done.stderr.count("As asked") == len(kinds)


def test_a_steady_ratio_is_not_taken_for_a_shift_of_a_falling_annuity(against):
    theirs = BY_HAND.assign(benefits=BY_HAND["benefits"] / 0.95)
    (hint,) = found_in(against(theirs, "--json"))["conventions"]
    assert (hint["convention"], hint["value"]) == ("ratio", 1.053)


def test_expenses_that_include_commissions_are_recognised(run, against):
    ours = run.table("project", "cash_flows_by_product")
    theirs = ours[["product", "year"]].assign(expenses=ours["expenses"] + ours["commissions"])
    (hint,) = found_in(against(theirs, "--json"))["conventions"]
    assert (hint["convention"], hint["products"]) == ("commissions", ["euro"])
    assert found_in(against(ours, "--json", "--tolerance", "0"))["only_ours"] == []


def test_what_only_one_side_has_is_said_and_only_theirs_fails(against):
    found = found_in(against(BY_HAND[BY_HAND["year"] < 3], "--json"))
    lacking = {each["product"]: each for each in found["only_ours"]}
    assert found["passed"] and lacking["euro"]["whole"] and lacking["cover"]["years"] == [3]
    assert lacking["cover"]["amounts"]["benefits"] == pytest.approx(110 * 0.99**2)
    done = against(renamed := BY_HAND.replace({"life": "rente"}))
    assert done.exit_code == 3 and "Only they have the product rente" in done.stderr
    assert against(renamed, "--product", "rente=life").exit_code == 0


@pytest.mark.parametrize("years", [[3], [1], [5, 6]], ids=["middle", "start", "end"])
def test_a_products_missing_year_is_a_gap_unless_its_row_is_left_blank(against, years):
    is_left_out = (BY_HAND["product"] == "life") & BY_HAND["year"].isin(years)
    found = found_in(against(BY_HAND[~is_left_out], "--json"))
    assert not found["passed"] and found["first_year"] == years[0]
    assert [x["gap"] for x in found["gaps"]] == pytest.approx([-40 * 0.95**n for n in years])
    assert [(x["product"], x["years"]) for x in found["missing_rows"]] == [("life", years)]
    blank = BY_HAND.copy()
    blank.loc[is_left_out, ITEMS] = np.nan
    assert found_in(against(blank, "--json"))["passed"]


def test_rows_may_be_left_out_where_nothing_is_paid(against):
    found = found_in(against(BY_HAND[BY_HAND["benefits"] > 0], "--json"))
    assert found["passed"] and found["compared"] == 18 and found["missing_rows"] == []


def test_present_values_need_no_years(against):
    value = 110 * COVERED @ (1 + RATE) ** (0.5 - YEARS)
    theirs = pd.DataFrame({"product": ["cover"], "PV Claims": [value]})
    assert found_in(against(theirs, "--json"))["passed"]
    found = found_in(against(theirs.assign(**{"PV Claims": 1.02 * value}), "--json"))
    assert [(x["item"], x["year"]) for x in found["gaps"]] == [("deflated_benefits", None)]


def test_a_french_export_by_calendar_year_is_read_and_its_rounding_is_said(against):
    theirs = BY_HAND.assign(year=BY_HAND["year"] + 2025).replace({"life": "LIFE"}).round(1)
    theirs.columns = ["Produit", "Année", "Prestations", "Primes"]
    done = against(theirs, "--tolerance", "0,0001", sep=";", decimal=",", encoding="cp1252")
    assert done.exit_code == 0 and "2026 is year 1" in done.stderr
    assert "within the rounding of their figures" in done.stderr


@pytest.mark.parametrize(
    ("theirs", "options", "words"),
    [
        (BY_HAND.drop(columns="year"), [], 'no column "year"'),
        (BY_HAND[["product", "year"]], [], "no column that the run has"),
        (BY_HAND.assign(year=0.5), [], 'line 2, column "year": give a whole year'),
        (BY_HAND.assign(benefits="x"), [], '"x" is not a number'),
        (BY_HAND.assign(benefits=None, premiums=None), [], "hold no figure"),
        (BY_HAND.assign(product="other"), [], "none of its products"),
        (BY_HAND, ["--tolerance", "nan"], "give a share"),
        (BY_HAND, ["--flip", "deaths"], "Give one of premiums, benefits"),
        (BY_HAND, ["--column", "deaths=Morts"], 'no column "Morts"'),
    ],
)
def test_bad_input_is_refused_with_its_cause(against, theirs, options, words):
    done = against(theirs, *options)
    assert done.exit_code == 2 and words in done.stderr


def traced(company, *options):
    done = company.command("trace", "--csv", "--path", 3, *options)
    return pd.read_csv(io.StringIO(done.stdout), dtype={"policy": str})


def test_a_policy_has_its_own_share_of_a_pooled_row(company, run):
    own = traced(company, "--policy", "A2").set_index("year")
    assert own["annuities"][YEARS].tolist() == pytest.approx(10 * PAID)
    assert own["in_force"][YEARS].tolist() == pytest.approx(PAID)
    assert own["died"][YEARS].tolist() == pytest.approx(PAID / 19)
    assert set(own["fund"]) == {"b"} and own["ended"][7] == pytest.approx(PAID[-1])


def test_a_saver_worked_by_hand(company, run):
    """600 at a guarantee of 1%. Deaths of 1% come first, then lapses of 5%, both at mid-year."""
    first = traced(company, "--policy", "007").iloc[1]
    assert first[["died", "lapsed", "in_force"]].tolist() == pytest.approx([0.01, 0.0495, 0.9405])
    paid = first[["deaths", "lapses", "commissions"]].tolist()
    assert paid == pytest.approx([6 * 1.01**0.5, 29.7 * 1.01**0.5, 1.2])
    assert first["reserves"] == pytest.approx(564.3 * (1 + first["credited_rate"]))


def test_each_funds_policies_add_up_to_its_trace(company, run):
    own = traced(company, *(f"--policy={name}" for name in ("007", "=E2", "C", "A1", "A2")))
    items = [*ITEMS, "commissions", "reserves", "deflated_benefits"]
    total, funds = (x.groupby(["fund", "year"])[items].sum() for x in (own, traced(company)))
    np.testing.assert_allclose(total, funds, atol=1e-9)
    assert "'=E2" in set(own["policy"]) and own["row"].max() == 2


def test_a_policy_is_printed_and_an_unknown_one_is_refused(company, run):
    done = company.command("trace", "--policy", "C", "--years", 99)
    assert done.stdout.count("Policy C: cover") == 2 and "Several rows have the id" in done.stderr
    done = company.command("trace", "--policy", "Z")
    assert done.exit_code == 2 and '"007"' in done.stderr
    assert "in the fund b" in company.command("trace", "--policy", "A1", "--fund", "a").stderr
