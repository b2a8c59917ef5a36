"""Endowments and the terms of cover, from a policy file to the results, against direct sums."""

import numpy as np
import pytest

from solvnest.alm.products.rows import provisions
from solvnest.errors import InputError
from tests.pipeline.test_contracts import DEATHS, alive, best_estimate, fund

__all__ = ["fund"]

YEARS = np.arange(10)
ALIVE = alive("M", 70, np.arange(11))
DYING = -np.diff(ALIVE)
POLICY = {"sum_assured": 1000, "term": 10, "seniority": 0}
ENDOWMENT = {"kind": "endowment", "guaranteed_rate": 0.01}


def assurance(rate, start=0, growth=0.0):
    """Of 1 today, for a man who is alive after `start` years."""
    sums, later = (1 + growth) ** np.arange(11), np.arange(10 - start)
    deaths = (sums[:10] * DYING)[start:] @ (1 + rate) ** -(later + 0.5)
    return (deaths + sums[10] * ALIVE[10] * (1 + rate) ** (start - 10)) / ALIVE[start]


def premiums(rate, start=0, end=10):
    """Of 1 a year in advance."""
    return ALIVE[start:end] @ (1 + rate) ** -np.arange(max(end - start, 0)) / ALIVE[start]


def reserve(year, premium=60):
    return 1000 * assurance(0.01, year) - premium * premiums(0.01, year)


@pytest.mark.parametrize("growth", [0.0, 0.02])
def test_an_endowment_is_its_benefits_less_its_premiums(fund, growth):
    row = POLICY | {"premium": 80, "premium_term": 6}
    inputs = fund(row, in_advance=True, sum_assured_growth=growth, **ENDOWMENT)
    worth = [1000 * assurance(i, 0, growth) - 80 * premiums(i, 0, 6) for i in (0.03, 0.01)]
    held = provisions(inputs.portfolio.policies, inputs.products)
    assert [best_estimate(inputs), held[0]] == pytest.approx(worth, rel=1e-10)


@pytest.mark.parametrize(
    ("kind", "term"), [("whole-life", {}), ("endowment", {"term": "for life"})]
)
def test_whole_life_pays_at_every_age(fund, kind, term):
    dying = -np.diff(alive("M", 70, np.arange(50)))
    expected = 1000 * dying @ 1.03 ** -(np.arange(49) + 0.5)
    assert best_estimate(fund({"sum_assured": 1000} | term, kind=kind)) == pytest.approx(expected)


def test_monthly_premiums_are_each_paid_by_those_alive(fund):
    inputs = fund(POLICY | {"premium": 90}, in_advance=True, payments_per_year=12, **ENDOWMENT)
    dates = np.arange(120) / 12
    paid = 90 / 12 * alive("M", 70, dates) @ 1.03**-dates
    assert 1000 * assurance(0.03) - best_estimate(inputs) == pytest.approx(paid, rel=2e-4)


def test_a_surrender_pays_the_reserve_less_the_charge_of_its_seniority(fund):
    row, charges = POLICY | {"premium": 60, "seniority": 1}, [0.5, 0.05, 0.03, 0.0]
    inputs = fund(row, in_advance=True, lapses=0.1, surrender_charge=charges, **ENDOWMENT)
    kept = 1 - np.r_[0.05, 0.03, np.zeros(8)]
    values = kept * np.array([reserve(year + 1) for year in YEARS]) / 1.01**0.5
    paid = 0.9**YEARS * (1000 * DYING + 0.1 * ALIVE[1:] * values)
    expected = paid @ 1.03 ** -(YEARS + 0.5) + 1000 * ALIVE[10] * (0.9 / 1.03) ** 10
    assert best_estimate(inputs) == pytest.approx(
        expected - 60 * ALIVE[:10] @ (0.9 / 1.03) ** YEARS
    )


def test_a_policy_that_stops_paying_keeps_the_sum_that_its_reserve_buys(fund):
    inputs = fund(POLICY | {"premium": 60}, in_advance=True, paid_ups=1.0, **ENDOWMENT)
    later = reserve(1) / assurance(0.01, 1) * assurance(0.03, 1)
    expected = 1000 * DYING[0] / 1.03**0.5 - 60 + ALIVE[1] * later / 1.03
    assert best_estimate(inputs) == pytest.approx(expected)


def test_a_bonus_buys_a_paid_up_sum_with_the_interest_over_the_technical_rate(fund, tmp_path):
    """The fund credits 2.5% each year, whatever it earns."""
    with (tmp_path / "close.toml").open("a") as file:
        file.write(
            '[fund]\nregime = "contractual"\n'
            "profit_sharing = { target_share = 0, target_spread = 0.025, binding_target = true }"
        )
    sums = [1000.0]
    for year in range(1, 11):
        held = sums[-1] * assurance(0.01, year) - 60 * premiums(0.01, year)
        sums.append(sums[-1] + (1.025 / 1.01 - 1) * held / assurance(0.01, year))
    paid = (sums[:10] * DYING) @ 1.03 ** -(YEARS + 0.5) + sums[10] * ALIVE[10] / 1.03**10
    terms = ENDOWMENT | {"in_advance": True, "participating": True}
    found = fund(POLICY | {"premium": 60}, stage="project", **terms)["project"]
    assert found["best_estimate"] == pytest.approx(paid - 60 * premiums(0.03), rel=1e-5)
    assert found["guaranteed_benefits"] == pytest.approx(1000 * assurance(0.03), rel=1e-5)


@pytest.mark.parametrize("surrenderable", [True, False])
def test_a_mass_lapse_takes_the_dearer_of_surrender_and_stopping_premiums(fund, surrenderable):
    terms = ENDOWMENT | {"in_advance": True, "surrenderable": surrenderable}
    found = fund(POLICY | {"premium": 60}, stage="scr", **terms)["scr"]["shocks"]
    paid_up = reserve(0) / assurance(0.01) * assurance(0.03)
    before = 1000 * assurance(0.03) - 60 * premiums(0.03)
    loss = 0.4 * ((reserve(0) if surrenderable else paid_up) - before)
    assert found["lapse_mass"]["net"] == pytest.approx(loss, rel=1e-4) and loss > 5


def test_only_a_policy_that_starts_today_bears_the_issue_and_its_first_commission(fund):
    terms = {"kind": "term", "mortality": 0.0, "issue_expense": 70, "in_advance": True}
    rows = [{"term": 2, "sum_assured": 1, "premium": 100, "seniority": x} for x in (0, 0.5, 1)]
    inputs = fund(*rows, premium_commission_rate=[0.8, 0.1, 0.0], **terms)
    expected = 70 - 2 * (20 + 90 / 1.03) - (90 + 100 / 1.03)
    assert best_estimate(inputs) == pytest.approx(expected)
    assert "bear 70 of issue_expense" in " ".join(inputs.notes_on(["portfolio"]))


def test_each_loan_may_have_its_own_rate(fund):
    rows = [POLICY | {"loan_rate": 0.06}, POLICY]
    both = best_estimate(fund(*rows, kind="term", loan_rate=0.0))
    owed = (1.06**10 - 1.06 ** (YEARS + 0.5)) / (1.06**10 - 1) + (1 - (YEARS + 0.5) / 10)
    assert both == pytest.approx(1000 * (owed * DYING) @ 1.03 ** -(YEARS + 0.5))


def test_disability_rises_by_35_percent_in_the_first_year_and_25_after(fund):
    terms = {"kind": "term", "mortality": 0.0, "morbidity": 0.02}
    found = fund(POLICY | {"term": 2}, stage="scr", **terms)["scr"]

    def claims(first, second):
        return 1000 * (first / 1.03**0.5 + (1 - first) * second / 1.03**1.5)

    loss = claims(0.027, 0.025) - claims(0.02, 0.02)
    assert found["best_estimate"] == pytest.approx(claims(0.02, 0.02), rel=1e-5)
    assert found["modules"]["disability"]["net"] == pytest.approx(loss, rel=1e-4)


def test_disability_is_covered_at_the_ages_of_its_table(fund, tmp_path):
    (tmp_path / "ill.csv").write_text("age,qx\n" + "".join(f"{x},0.02\n" for x in range(20, 72)))
    inputs = fund(POLICY, kind="term", mortality=0.0, morbidity="ill.csv")
    assert best_estimate(inputs) == pytest.approx(20 / 1.03**0.5 + 0.98 * 20 / 1.03**1.5)
    assert "from age 20 to 71" in " ".join(inputs.notes_on(["portfolio"]))


@pytest.mark.parametrize("revisable", [False, True])
def test_only_an_annuity_that_may_be_revised_rises_by_3_percent(fund, revisable):
    found = fund({"annuity": 1000}, stage="scr", revisable=revisable)["scr"]
    worth = 1000 * np.cumprod(1 - DEATHS["M"][70:]) @ 1.03 ** -np.arange(1.0, 47)
    assert found["modules"]["revision"]["net"] == pytest.approx(0.03 * worth * revisable, rel=1e-4)
    assert ("revision" in found["shocks"]) == revisable


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"kind": "endowment", "loan_rate": 0.02}, "loan_rate has no effect"),
        ({"kind": "endowment", "dynamic_lapses": "corridor"}, "dynamic_lapses has no effect"),
        ({"kind": "savings", "premium_commission_rate": [0.5, 0]}, "takes one"),
        ({"kind": "savings", "switch_charge": 0.01}, "until you set switches"),
        ({"kind": "endowment", "surrender_charge": [5, 3]}, "surrender_charge"),
        ({"kind": "endowment", "surrender_charge": []}, "surrender_charge"),
        ({"kind": "endowment", "surrender_charge": [0.1, 0]}, "seniority"),
    ],
)
def test_a_term_that_cannot_apply_is_refused(fund, settings, words):
    with pytest.raises(InputError, match=words):
        fund({"sum_assured": 1000, "term": 10}, **settings)
