"""The terms of savings, from a policy file to the results, on funds worked by hand."""

import pytest

from tests.pipeline.test_contracts import SAVER, SAVINGS, best_estimate, fund

__all__ = ["fund"]

IN_CASH = SAVINGS | {"unit_linked_mix": {"equity": 0.0}}
IN_UNITS = SAVER | {"reserve": 0, "unit_linked_reserve": 1000}
TARGET = (
    '[fund]\nregime = "contractual"\n'
    "profit_sharing = { target_share = 0, target_spread = 0.02, binding_target = true }"
)


@pytest.fixture
def at_two_percent(tmp_path, fund):
    with (tmp_path / "close.toml").open("a") as file:
        file.write(TARGET)


def test_leavers_are_served_their_share_of_last_years_rate(fund, at_two_percent):
    terms = SAVINGS | {"participating": True, "lapses": 0.5, "leavers_share": 0.8}
    found = fund(SAVER | {"term": 2}, stage="project", last_credited_rate=0.04, **terms)["project"]
    leavers = 500 * (1.032 / 1.03) ** 0.5 + 255 * 1.016**0.5 / 1.03**1.5
    assert found["best_estimate"] == pytest.approx(leavers + 255 * 1.02 / 1.03**2, rel=1e-5)
    sure = 500 / 1.03**0.5 + 250 / 1.03**1.5 + 250 / 1.03**2
    assert found["guaranteed_benefits"] == pytest.approx(sure, rel=1e-5)


def test_each_step_of_units_earns_its_bonus(fund, at_two_percent):
    terms = IN_CASH | {"participating": True, "unit_bonus": {"20%": 0.002, "0.5": 0.005}}
    units = (100, 250, 1000)
    inputs = fund(*(SAVER | {"unit_linked_reserve": each} for each in units), **terms)
    euros = 1000 * (1.02**3 + 1.022**3 + 1.025**3) / 1.03**3
    assert best_estimate(inputs) == pytest.approx(euros + sum(units))
    assert "The bonus is 7 a year, and would be 15" in " ".join(inputs.notes_on(["portfolio"]))


def test_charges_follow_seniority_and_deaths_and_each_exit_has_its_expense(fund):
    terms = SAVINGS | {"mortality": 0.1, "lapses": 0.5, "surrender_charge": [0.05, 0.03, 0.0]}
    inputs = fund(SAVER | {"term": 2, "seniority": 1}, death_charge=0.01, exit_expense=8, **terms)
    first, second = 99 + 0.97 * 450 + 8 * 0.55, 0.45 * (99 + 450 + 8 * 0.55 * 1.02)
    expected = first / 1.03**0.5 + second / 1.03**1.5 + 202.5 / 1.03**2
    assert best_estimate(inputs) == pytest.approx(expected)


def test_a_switch_bears_its_charge_whichever_way_it_goes(fund):
    terms = IN_CASH | {"switches": True, "unit_linked_share": 0.5, "switch_charge": 0.01}
    inputs = fund(SAVER | {"term": 0}, IN_UNITS | {"term": 0}, **terms)
    assert best_estimate(inputs) == pytest.approx(2 * (1000 - 5))


def test_the_insurer_keeps_its_fee_and_its_retrocessions(fund):
    terms = IN_CASH | {"fund_charge_rate": 0.016, "retrocession_share": 0.25}
    row = IN_UNITS | {"term": 2, "unit_linked_fee_rate": 0.008}
    found = fund(row, stage="project", **terms)["project"]
    assert found["best_estimate"] == pytest.approx(1000 - 0.012 * (1000 + 976), rel=1e-6)
    assert found["expenses"] == pytest.approx(0.012 * 1976, rel=1e-5)
    assert abs(found["leakage"]) < 1e-9


def test_a_rule_sees_each_policys_own_floor(fund, tmp_path):
    """Those whose floor is out of the money leave at once. The other stays, and is paid it."""
    (tmp_path / "rules.py").write_text("def leave(view):\n    return 1.0 * (view.moneyness < 1)\n")
    terms = IN_CASH | {"floor_at_term": True, "dynamic_lapses": "rules.py:leave"}
    rows = (IN_UNITS | {"sum_assured": floor} for floor in (900, 1500))
    inputs = fund(*rows, surrender_charge=0.1, **terms)
    assert best_estimate(inputs) == pytest.approx(900 + 1500 / 1.03**3)


@pytest.mark.parametrize("participating", [False, True])
def test_a_mass_lapse_takes_70_percent_of_group_pensions(fund, at_two_percent, participating):
    terms = SAVINGS | {"group_pension": True, "participating": participating}
    found = fund(SAVER, stage="scr", **terms)["scr"]["shocks"]["lapse_mass"]
    worth = 1000 * ((1.02 if participating else 1.0) / 1.03) ** 3
    assert found["net"] == pytest.approx(0.7 * (1000 - worth), rel=1e-4)


def test_a_rounded_term_is_said_with_its_amount(fund):
    inputs = fund(SAVER | {"guaranteed_rate": 0.02, "guarantee_years": 1.4}, **SAVINGS)
    assert "the nearest. That is 1,000 of reserves." in " ".join(inputs.notes_on(["portfolio"]))
