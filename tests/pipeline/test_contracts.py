"""Forms of contract, from a policy file to the best estimate, against sums of each payment."""

import numpy as np
import pandas as pd
import pytest

import solvnest
from solvnest.alm.products.rows import provisions
from solvnest.errors import InputError
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.settings.loading import load_config
from tests.builders import generator, values

CLOSE = """
valuation_date = 2025-12-31
curve = { synthetic = { one_year = 0.03, thirty_year = 0.03 }, ufr = 0.03 }
esg = { paths = 16, calibration.fixed = { mean_reversion = 0.03, volatility = 1e-6 } }
portfolio = { policies = "policies.csv", assets = "assets.csv" }

[products.life]
kind = "annuity"
participating = false
guaranteed_rate = 0.03
mortality = { M = "M.csv", F = "F.csv" }
"""
AGES = np.arange(116)
DEATHS = {
    sex: np.where(AGES < 115, np.minimum(level * 1.1**AGES, 0.7), 1.0)
    for sex, level in (("M", 4e-5), ("F", 2e-5))
}
MAN = {"product": "life", "sex": "M", "age": 70}
JOINT = {"reversion_rate": 0.6, "spouse_age": 64}


def alive(sex, age, dates, factor=1.0):
    """With deaths spread evenly over each year."""
    deaths = np.where(DEATHS[sex] < 1, factor * DEATHS[sex], 1.0)[age:]
    return np.interp(dates, np.arange(len(deaths) + 1), np.r_[1.0, np.cumprod(1 - deaths)])


@pytest.fixture
def fund(tmp_path, client):
    (tmp_path / "close.toml").write_text(CLOSE)
    (tmp_path / "assets.csv").write_text("kind,market_value,book_value\ncash,90000,90000\n")
    for sex, rates in DEATHS.items():
        pd.DataFrame({"age": AGES, "qx": rates}).to_csv(tmp_path / f"{sex}.csv", index=False)

    def use(*rows, stage=None, **settings):
        """The inputs, or a stage's results."""
        pd.DataFrame([MAN | row for row in rows]).to_csv(tmp_path / "policies.csv", index=False)
        overrides = {f"products.life.{name}": value for name, value in settings.items()}
        if stage:
            return solvnest.run(tmp_path / "close.toml", stage, client=client, overrides=overrides)
        inputs = Inputs(load_config(tmp_path / "close.toml", overrides))
        assert inputs.portfolio
        return inputs

    return use


def best_estimate(inputs):
    curve = inputs.curves.valuation
    central = generator(60, curve=curve).certainty_equivalent()
    return values(inputs.portfolio, central, curve).best_estimate[0]


def annuity(terms, instalments=1, in_advance=False, factor=1.0):
    start, sure = terms.get("deferral", 0), terms.get("years_certain", 0)
    periods = np.arange(start * instalments, terms.get("term", 60) * instalments)
    dates = (periods + (not in_advance)) / instalments
    is_sure = periods < (start + sure) * instalments
    whole = alive("M", 70, np.where(is_sure, start, dates), factor)
    spouse = alive(terms.get("spouse_sex", "F"), terms.get("spouse_age", 0), dates, factor)
    paid = whole + terms.get("reversion_rate", 0) * (1 - whole) * spouse
    return 1000 * paid @ 1.03**-dates / instalments


FORMS = [
    JOINT,
    JOINT | {"spouse_sex": "M"},
    {"deferral": 5},
    {"term": 10},
    {"years_certain": 15},
    JOINT | {"deferral": 3, "years_certain": 10, "term": 25},
]


@pytest.mark.parametrize("in_advance", [False, True])
@pytest.mark.parametrize("terms", FORMS)
def test_each_form_of_annuity_is_worth_the_sum_of_its_payments(fund, terms, in_advance):
    inputs = fund({"annuity": 1000} | terms, in_advance=in_advance)
    assert best_estimate(inputs) == pytest.approx(annuity(terms, 1, in_advance), rel=1e-9)


@pytest.mark.parametrize("in_advance", [False, True])
@pytest.mark.parametrize("instalments", [2, 4, 12])
def test_instalments_are_worth_their_sum_at_their_own_dates(fund, instalments, in_advance):
    inputs = fund({"annuity": 1000}, in_advance=in_advance, payments_per_year=instalments)
    assert best_estimate(inputs) == pytest.approx(annuity({}, instalments, in_advance), rel=1e-6)


def test_the_longevity_shock_reaches_both_lives_and_the_reserve_is_the_direct_sum(fund):
    terms = FORMS[-1]
    results = fund({"annuity": 1000} | terms, stage="scr")
    loss = annuity(terms, factor=0.8) - annuity(terms)
    assert results["scr"]["shocks"]["longevity"]["net"] == pytest.approx(loss, rel=1e-5)
    held = fund({"annuity": 1000} | terms).portfolio
    assert provisions(held.policies, held.products) == pytest.approx(annuity(terms), rel=1e-9)


def test_a_spouses_date_of_birth_gives_her_age(fund):
    dated = {"annuity": 1000, "reversion_rate": "60%", "spouse_birth_date": "1961-11-20"}
    assert best_estimate(fund(dated)) == pytest.approx(annuity(JOINT), rel=1e-9)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"reversion_rate": 0.6}, 'no column "spouse_age"'),
        (JOINT | {"reversion_rate": 60}, "reversion_rate"),
        ({"deferral": -1}, "years still to go"),
        ({"deferral": 10, "term": 10}, "leaves no payment"),
    ],
)
def test_terms_that_cannot_be_are_refused(fund, terms, words):
    with pytest.raises(InputError, match=words):
        fund({"annuity": 1000} | terms)


def test_a_reversion_on_savings_is_a_warning(fund):
    inputs = fund({"reserve": 1000, "seniority": 1} | JOINT, kind="savings")
    assert 'may change a figure: "reversion_rate"' in " ".join(inputs.notes_on(["portfolio"]))


def test_model_points_read_back_with_their_terms(fund, tmp_path):
    rows = [{"annuity": 1000} | terms for terms in FORMS]
    points = fund(*rows, stage="compress").table("compress", "policies")
    reread = fund(*points.to_dict("records")).portfolio.policies
    assert reread.annuity.sum() == pytest.approx(6000)
    assert list(reread.reversion_rate) == pytest.approx(list(points["reversion_rate"]))


def test_loan_cover_pays_the_balance_and_premiums_stop_at_their_term(fund):
    row = {"sum_assured": 100_000, "premium": 3000, "term": 10, "premium_term": 6}
    inputs = fund(row, kind="term", loan_rate=0.05, lapses=0.0)
    # Daily instalments, taken off the balance one by one.
    daily, balance, balances = 1.05 ** (1 / 730), 100_000.0, []
    instalment = balance * (daily - 1) / (1 - 1.05**-10)
    for _ in range(7300):
        balances.append(balance)
        balance = balance * daily - instalment
    living, year = alive("M", 70, np.arange(11)), np.arange(10)
    flows = -np.diff(living) * balances[365::730] - 3000 * living[:-1] * (year < 6)
    assert best_estimate(inputs) == pytest.approx(flows @ 1.03 ** -(year + 0.5), rel=1e-9)


def test_a_sum_assured_rises_each_year(fund):
    inputs = fund({"sum_assured": 1000, "term": 3}, kind="term", sum_assured_growth=0.1)
    claims = -np.diff(alive("M", 70, np.arange(4))) * [1000, 1100, 1210]
    assert best_estimate(inputs) == pytest.approx(claims @ 1.03 ** -np.array([0.5, 1.5, 2.5]))


SAVER = {"reserve": 1000, "seniority": 0, "term": 3}
SAVINGS = {"kind": "savings", "guaranteed_rate": 0.0, "mortality": 0.0}


def test_a_saver_pays_premiums_until_their_term(fund):
    inputs = fund(SAVER | {"premium": 100, "premium_term": 2}, **SAVINGS)
    expected = 1200 * 1.03**-3 - 100 * (1.03**-0.5 + 1.03**-1.5)
    assert best_estimate(inputs) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("table", "rates"),
    [
        ("age,rate\n0,0.1\n72,0.5\n", [0.1, 0.1, 0.5]),
        ("age,seniority,rate\n0,0,0.1\n0,1,0.2\n72,0,0.3\n72,1,0.4\n", [0.1, 0.2, 0.4]),
        ("age,policy_year,rate\n0,1,0.1\n0,2,0.2\n72,1,0.3\n72,2,0.4\n", [0.1, 0.2, 0.4]),
        ("age,seniority,rate\n40,0,0.1\n41,1,0.2\n42,2,0.3\n", [0.1, 0.2, 0.3]),
    ],
)
def test_lapses_follow_age_and_seniority_together(fund, tmp_path, table, rates):
    (tmp_path / "lapses.csv").write_text(table)
    held = 1000 * np.r_[1.0, np.cumprod(1 - np.array(rates))]
    expected = -np.diff(held) @ 1.03 ** -np.array([0.5, 1.5, 2.5]) + held[-1] * 1.03**-3
    assert best_estimate(fund(SAVER, lapses="lapses.csv", **SAVINGS)) == pytest.approx(expected)


def test_a_hole_in_a_lapse_table_by_age_is_refused(fund, tmp_path):
    (tmp_path / "lapses.csv").write_text("age,seniority,rate\n0,0,0.1\n0,8,0.2\n60,0,0.3\n")
    with pytest.raises(InputError, match="no rate for age 60 in year 8"):
        fund(SAVER, lapses="lapses.csv", **SAVINGS)


@pytest.mark.parametrize(("guarantee", "paid"), [("net", 1000.0), ("gross", 982.11)])
def test_fees_wear_capital_down_only_under_a_gross_guarantee(fund, guarantee, paid):
    inputs = fund(SAVER, fee_rate=0.006, guarantee=guarantee, **SAVINGS)
    assert best_estimate(inputs) * 1.03**3 == pytest.approx(paid, abs=0.005)


def test_a_surrender_bears_its_charge_and_a_death_does_not(fund):
    settings = SAVINGS | {"mortality": 0.1, "lapses": 0.5, "surrender_charge": 0.04}
    expected = (100 + 0.96 * 450) * 1.03**-0.5 + 450 / 1.03
    assert best_estimate(fund(SAVER | {"term": 1}, **settings)) == pytest.approx(expected)


def test_a_mass_lapse_bears_the_surrender_charge(fund):
    results = fund(SAVER, stage="scr", surrender_charge=0.04, **SAVINGS)
    loss = 0.4 * (960 - 1000 * 1.03**-3)
    assert results["scr"]["shocks"]["lapse_mass"]["net"] == pytest.approx(loss, rel=1e-4)


@pytest.mark.parametrize(
    ("years", "later", "paid"),
    [(1, 0.0, 1050.0), (2, 0.01, 1000 * 1.05**2 * 1.01), (0, 0.01, 1000 * 1.01**3)],
)
def test_a_guarantee_steps_to_the_later_rate(fund, years, later, paid):
    row = SAVER | {"guaranteed_rate": 0.05, "guarantee_years": years}
    inputs = fund(row, later_guaranteed_rate=later, **SAVINGS)
    assert best_estimate(inputs) == pytest.approx(paid * 1.03**-3)


def test_a_later_rate_that_no_policy_reaches_is_a_warning(fund):
    inputs = fund(SAVER, later_guaranteed_rate=0.01, **SAVINGS)
    assert "1,000 keeps its guarantee for ever" in " ".join(inputs.notes_on(["portfolio"]))


def test_social_levies_leave_each_year_from_the_interest(fund):
    row = SAVER | {"guaranteed_rate": 0.05, "term": 2}
    # Interest of 50, less 10; then 52, less 10.40.
    expected = 10 / 1.03 + (10.4 + 1081.6) / 1.03**2
    assert best_estimate(fund(row, social_levy_rate=0.2, **SAVINGS)) == pytest.approx(expected)


def test_a_table_by_age_may_still_be_mapped_to_seniority(fund, tmp_path):
    (tmp_path / "lapses.csv").write_text("anc,age,rate\n0,0,0.1\n0,2,0.5\n")
    lapses = {"file": "lapses.csv", "columns": {"seniority": "age"}}
    assert list(fund(SAVER, lapses=lapses, **SAVINGS).products[0].lapses[:3]) == [0.1, 0.1, 0.5]


def test_an_annuitys_original_term_is_a_warning(fund):
    inputs = fund({"annuity": 1000, "seniority": 2, "original_term": 20})
    assert "runs for life" in " ".join(inputs.notes_on(["portfolio"]))


def test_a_reversion_on_a_saver_among_annuitants_is_a_warning(fund, tmp_path):
    (tmp_path / "close.toml").write_text(CLOSE + "[products.euro]\nguaranteed_rate = 0.0\n")
    inputs = fund({"annuity": 1000} | JOINT, SAVER | JOINT | {"product": "euro"})
    assert "1 row gives reversion_rate on a product" in " ".join(inputs.notes_on(["portfolio"]))
