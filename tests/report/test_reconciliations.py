"""The totals, shocks and reconciliations: against figures worked by hand, and with gaps planted."""

from copy import deepcopy
from dataclasses import replace
from functools import reduce
from operator import getitem

import numpy as np
import pytest

from solvnest.capital.regulation import RULES
from solvnest.capital.standard_formula.aggregation import Value
from solvnest.capital.standard_formula.near_ties import other_shocks
from solvnest.capital.standard_formula.requirement import Position, ScrInputs
from solvnest.capital.standard_formula.statements import Statement
from solvnest.report.document.reconciling import UNEXPLAINED
from tests.report.conftest import Paper
from tests.small_company import CASH, COVER, SAVINGS, treaty

V = 1 / 1.02
TVOG = "The best estimate, and the time value of options and guarantees"
OUTSIDE = {
    "other_assets": 30, "other_liabilities": 11, "tier_2": 200, "foreseeable_dividends": 7,
    "transitional_deduction": 5, "surplus_funds": {"share": 0.5}, "mcr_floor": 0,
}  # fmt: skip


@pytest.fixture(scope="module")
def company(small_company, paper_of):
    """With a ring fence, a treaty, reserves, and every item that is outside the funds."""
    funds = {
        "a": {"ring_fenced": True, "profit_sharing_reserve": 16, "capitalisation_reserve": 9},
        "b": {"regime": "contractual", "retain_results": True},
    }
    funds = {name: own | {"tax_rate": 0.3} for name, own in funds.items()}  # not that of [fund]
    folder = small_company({"a": SAVINGS, "b": COVER, "shareholder": CASH})
    ceded = {"first": treaty("quota-share", "cover", share=0.5)}
    return paper_of(
        folder.run("scr", funds=funds, reinsurance=ceded, scr=OUTSIDE, portfolio__add_leakage=True)
    )


@pytest.fixture(scope="module")
def certain(small_company, paper_of):
    """Three years of term cover at a profit, backed by cash, on a curve that never moves."""
    fund = (["cover,M,40,0,3,,10000,150,,0"], ["cash,1000,1000,,,,"])
    still = {"volatility": 1e-5, "mean_reversion": 0.1}
    return paper_of(small_company({"": fund}).run("scr", esg__calibration__fixed=still))


def gaps(paper):
    return {title for title in paper.tables if UNEXPLAINED in paper[title]}


def changed(paper, *changes):
    results = deepcopy(paper.run.results)
    for *place, key, amount in changes:
        reduce(getitem, place, results)[key] += amount
    return Paper(replace(paper.run, results=results))


def test_every_reconciliation_adds_up_with_nothing_unexplained(company, certain):
    assert gaps(company) == gaps(certain) == set()
    steps = company["From net asset value to own funds"]
    assert steps["plus other assets"] == [30] and steps["less foreseeable dividends"] == [7]
    assert steps["plus surplus funds"] == pytest.approx([0.5 * 16 * 7 / 8])
    beyond = 200 - 0.5 * company.run.results["scr"]["scr"]  # tier 2 covers half the SCR at most
    assert steps["less own funds beyond the limits on tiers"] == pytest.approx([beyond])


@pytest.mark.parametrize(
    ("place", "titles"),
    [
        (("scr", "own_funds"), {"From net asset value to own funds"}),
        (("scr", "assets"), {"Solvency II balance sheet"}),
        (("project", "book_equity"), {"Deferred tax", "From deferred tax to projected tax"}),
        (("project", "leakage"), {"From deferred tax to projected tax"}),
        (("project", "value_in_force"), {"Value in force"}),
        (("project", "tvog"), {TVOG}),
    ],
)
def test_a_gap_that_is_planted_is_shown_and_never_plugged(company, place, titles):
    assert gaps(changed(company, (*place, 1.0))) == titles


def test_projected_tax_is_reconciled_as_worked_by_hand(certain):
    margins = sum(0.99**year * (150 - 100) * V ** (year + 0.5) for year in range(3))
    tax, value = certain["From deferred tax to projected tax"], certain["Value in force"]
    margin = certain.run.results["scr"]["risk_margin"]
    assert tax["Deferred tax liability"] == pytest.approx([0.25 * (margins - margin)], abs=1e-3)
    on_own_funds = 0.25 * 1000 * (1 - V**6)
    label = "plus tax on the future return on statutory own funds"
    assert tax[label] == pytest.approx([on_own_funds], abs=1e-2)
    assert not any("losses" in label for label in tax)
    without = 0.75 * margins - on_own_funds
    assert value["Value in force, without book equity"] == pytest.approx([without], abs=1e-2)
    assert value["Value in force, with book equity"] == pytest.approx([1000 + without], abs=1e-2)
    claims = sum(0.99**year * 100 * V ** (year + 0.5) for year in range(3))
    assert certain[TVOG]["guaranteed benefits"] == pytest.approx([claims, claims, 0], abs=1e-2)


@pytest.mark.parametrize(
    ("error", "words"), [(1.0, "Review those rules"), (9.0, "may be sampling")]
)
def test_a_negative_tvog_is_put_down_to_the_part_that_falls(certain, error, words):
    keys = "guaranteed_benefits", "best_estimate", "tvog"
    falls = [("project", key, -10.0) for key in keys]
    note = changed(certain, *falls, ("project", "best_estimate_se", error)).tables[TVOG].note
    assert "negative" in note and "guaranteed benefits (10.00)" in note and words in note


def test_what_was_valued_has_the_files_totals_and_the_bonds_duration(company):
    assert company["Policies by product"]["Total"] == pytest.approx([4, 1000, 11000, 162])
    assert company["Assets by class"]["Total"] == pytest.approx([5, 1800, 1780])
    assert company["Policies and assets by fund"]["a (ring-fenced)"] == [3, 1000, 0, 1200, 1180]
    values = np.array([20, 20, 20, 20, 820]) * V ** np.arange(1, 6)
    duration = round(values @ np.arange(1, 6) / values.sum(), 1)
    assert company["Durations"]["Bonds and loans"] == [duration]


def test_every_shock_is_shown_and_its_changes_give_its_losses(company):
    rows = company["Losses under each shock"]
    assert len(rows) == len(company.run.results["scr"]["shocks"])
    assert {"Interest rates up", "Interest rates down", "Lapse up", "Mass lapse"} <= set(rows)
    for assets, rest, discretionary, gross, net, _ in rows.values():
        losses = max(rest - assets, 0), max(rest + discretionary - assets, 0)
        assert (gross, net) == pytest.approx(losses, abs=1e-9)


def test_net_above_gross_is_the_rise_in_discretionary_benefits(certain):
    place = "scr", "shocks", "mortality"
    rises = [(*place, key, 4.0) for key in ("best_estimate", "discretionary", "net")]
    gross = certain.run.at(*place, "gross")
    row = changed(certain, *rises)["Why net is above gross"]["Mortality"]
    assert row == pytest.approx([gross, 4, gross + 4, gross])
    assert "Why net is above gross" not in certain.tables


def test_a_near_tie_gives_the_scr_with_the_other_shock():
    values = {
        "base": Value(9000, 8000, 3000),
        "lapse_up": Value(9000, 8227, 3000 - (1109 - 227)),
        "lapse_mass": Value(9000, 8217, 3000 - (1740 - 217)),
        "lapse_down": Value(9000, 8010, 3000),
    }
    lines = {"with_profit": 0.0, "unit_linked": 8000.0, "other_life": 0.0}  # no operational risk
    statement = Statement(Position(values, lines, 0.0, ScrInputs()), {}, RULES["2026"])
    mass, down = other_shocks(statement, results := statement.solved())
    assert (results["bscr"], results["scr"]) == (1109, 227)
    assert (mass["near_tie"], mass["bscr"], mass["scr"]) == (True, 1740, 217)
    assert mass["ratio"] == pytest.approx(1000 / 217) and not down["near_tie"]
