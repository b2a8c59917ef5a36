"""The standard formula's tables and charges by line, against figures worked by hand."""

from dataclasses import replace

import numpy as np
import pytest

from solvnest.alm.assets.lines import CASH, CORPORATE, EQUITY_1, EQUITY_2, GOVERNMENT, HEDGE
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.aggregation import GROSS, aggregate
from solvnest.capital.standard_formula.hedging import share_by_counterparty, share_by_term
from solvnest.capital.standard_formula.mitigation import market_charges, mitigating_effects
from solvnest.capital.standard_formula.qrt_assets import asset_rows
from solvnest.capital.standard_formula.submodules.concentration import concentration_losses
from solvnest.capital.standard_formula.submodules.default import Exposures
from solvnest.capital.standard_formula.submodules.indices import index_losses
from solvnest.capital.standard_formula.submodules.spread import spread_losses
from tests.builders import assets

OLD, NEW = law.RULES.values()


def lines(*held, **columns):
    """`builders.assets`, with other columns. Text is given as a list of it."""
    arrays = {
        name: np.array(values, object if isinstance(values[0], str) else None)
        for name, values in columns.items()
    }
    return replace(assets(*held), **arrays)


def zero(years, rating, value=100, sector=CORPORATE):
    """A bond with no coupon and no yield, whose modified duration is its maturity."""
    return (sector, value, value, value, 0.0, years, rating)


def hedge(value, rating=2, years=5):
    return (HEDGE, value, 0, 1000, 0, years, rating)


@pytest.mark.parametrize(
    ("category", "rating", "years", "in_2026", "in_2027"),
    [
        ("covered", 0, 4, 2.8, 2.8),
        ("covered", 1, 22, 13.0, 13.0),
        ("covered", 2, 4, 5.6, 5.6),
        ("infrastructure_project", 2, 12, 8.22, 8.22),
        ("infrastructure_project", 7, 7, 10.35, 10.35),
        ("infrastructure_project", 4, 2, 9.0, 9.0),
        ("infrastructure_corporate", 3, 17, 20.25, 20.25),
        ("sts_senior", 0, 0.5, 1.0, 0.7),
        ("sts_senior", 3, 8, 19.1, 17.0),
        ("sts_senior", 7, 6, 25.5, 25.5),
        ("sts_non_senior", 2, 11, 36.1, 31.6),
        ("sts_non_senior", 7, 3, 80.1, 63.9),
        ("sts_non_senior", 4, 9, 100.0, 92.7),
        ("securitisation_senior", 1, 7, 93.8, 23.1),
        ("securitisation", 0, 6, 75.0, 44.4),
        ("securitisation", 7, 0.5, 100.0, 100.0),
        ("resecuritisation", 1, 2, 80.0, 80.0),
        ("mortgage", 7, 10, 0.0, 0.0),
    ],
)
def test_the_spread_shock_goes_by_category_and_rule_set(category, rating, years, in_2026, in_2027):
    held = lines(zero(years, rating), category=[category])
    found = [100 * spread_losses(held, rules)[0] for rules in (OLD, NEW)]
    assert found == pytest.approx([in_2026, in_2027])


@pytest.mark.parametrize("rules", [OLD, NEW])
def test_each_band_of_a_spread_table_starts_where_the_last_ended(rules):
    """The regulation rounds its cells, by up to a quarter of a point. A slip would be more."""
    for name, table in law.spread_tables(rules).items():
        ends = np.minimum(table.start + 5 * table.slope, 1.0)[:, :-1]
        assert np.minimum(table.start[:, 1:], 1.0) == pytest.approx(ends, abs=0.0026), name


def test_a_securitisation_is_not_exempt_for_being_listed_among_governments():
    held = lines(*[zero(4, 0, sector=GOVERNMENT)] * 2, category=["sts_senior", "covered"])
    assert spread_losses(held) == pytest.approx([0.04, 0])


def test_qualifying_equity_takes_its_own_shock_and_share_of_the_adjustment():
    categories = ["", "strategic", "long_term", "infrastructure_project"]
    held = lines(
        *[(EQUITY_1, 1, 1)] * 4, (EQUITY_2, 1, 1), zero(3, 2),
        category=[*categories, "infrastructure_corporate", "infrastructure_project"],
    )  # fmt: skip
    assert index_losses(held, 0.05) == pytest.approx([0.44, 0.22, 0.22, 0.3385, 0.406, 0])


def test_good_covered_bonds_are_a_name_apart_and_default_risks_are_out_of_the_base():
    """The base is 1,000. Bank A has 200 of good covered bonds, and 100 of other debt."""
    held = lines(
        zero(3, 1, 200), zero(3, 2, 60), zero(3, 2, 40), zero(3, 0, 700, GOVERNMENT),
        zero(3, 7, 500), hedge(300),
        issuer=["A", "A", "A", "", "A", "A"],
        category=["covered", "covered", "", "", "mortgage", ""],
    )  # fmt: skip
    lost = concentration_losses(held) * held.market_value
    assert lost.sum() == pytest.approx(np.hypot(0.12 * (200 - 150), 0.21 * (100 - 30)))
    assert not lost[3:].any()


@pytest.mark.parametrize(
    ("category", "lost", "chance"),
    [
        ("", 0.9 * (100 + 60) - 0.9 * 0.85 * 40, 0.0005),
        ("margined", 0.9 * (100 + 30) - 0.45 * 40, 0.0005),
        ("cleared", 0.16 * (100 + 30) - 0.08 * 40, 0.0001),
        ("cleared_segregated", 0.18 * (100 + 30) - 0.09 * 40, 0.00002),
    ],
)
def test_a_derivatives_loss_given_default_goes_by_how_it_is_settled(category, lost, chance):
    held = lines(hedge(100), category=[category], collateral=[40.0])
    found = Exposures(held).charge(OLD, np.array([60.0]))
    assert found.total == pytest.approx(3 * lost * np.sqrt(chance * (1 - chance)))


def test_one_counterparty_is_one_name_and_contracts_are_set_off_only_if_netted():
    held = lines(hedge(100), hedge(-70), (CASH, 10, 10, 0, 0, 0, 2), issuer=["A"] * 3)
    for netted, lost in ((False, 10 + 90), (True, 10 + 27)):
        found = Exposures(held, netted=netted).charge(OLD)
        assert found.total == pytest.approx(3 * lost * np.sqrt(0.0005 * 0.9995))
    in_a_fund = replace(held, parent=np.array(["", "F", ""], object))
    assert Exposures(in_a_fund, netted=True).charge(OLD).losses == pytest.approx([100])


def test_mortgages_and_receivables_bear_the_type_2_charge():
    held = lines(
        *[zero(9, 7)] * 3, category=["mortgage", "mortgage", ""], collateral=[120.0, 200, 0]
    )
    assert Exposures(held, 10).charge(OLD).total == pytest.approx(0.15 * (10 + 100 - 72))
    assert Exposures(held, 10).charge(NEW).total == pytest.approx(0.15 * (10 + 100 - 72 + 5))


def test_a_hedge_counts_for_the_time_left_and_as_far_as_its_counterparty_is_good():
    held = lines(
        hedge(8, 3, 0.25), hedge(8, 4), hedge(8, 7), hedge(8, 4), hedge(-1, 4), hedge(8, 7),
        collateral=[0, 0, 0, 2.0, 1, 0], category=[""] * 5 + ["cleared"],
    )  # fmt: skip
    assert share_by_term(held).tolist() == [0.25, 1, 1, 1, 1, 1]
    assert share_by_counterparty(held).tolist() == [1, 0, 0, 0.25, 1, 1]


def test_infrastructure_adds_to_type_2_equity_and_securitisations_to_bonds():
    given = {"equity_1": 30, "equity_2": 5, "equity_infrastructure_project": 7}
    given |= {"equity_infrastructure_corporate": 8, "spread": 11, "securitisation": 13}
    charges = aggregate({name: np.full(2, x) for name, x in given.items()}, OLD).charges
    assert charges["equity"] == pytest.approx(np.sqrt(30**2 + 1.5 * 30 * 20 + 20**2))
    assert charges["spread"] == pytest.approx(24)


@pytest.mark.parametrize("rules", [OLD, NEW])
def test_many_market_charges_at_once_are_those_of_each_alone(rules):
    names = [
        "interest_up", "interest_down", "equity_1", "equity_2", "equity_infrastructure_project",
        "property", "spread", "securitisation", "concentration", "currency_up:USD",
        "currency_down:USD", "currency_down:GBP", "mortality",
    ]  # fmt: skip
    drawn = np.maximum(np.random.default_rng(1).normal(size=(len(names), 2, 50)), 0.0)
    alone = [aggregate(dict(zip(names, x, strict=True)), rules) for x in drawn.transpose(2, 0, 1)]
    assert market_charges(dict(zip(names, drawn, strict=True)), rules) == pytest.approx(
        [each.charges["market"][GROSS] for each in alone]
    )


def test_the_mitigating_effect_is_the_market_charge_that_a_contract_saves():
    """With both contracts the fall in rates is a gain of 10, and the rise costs 20."""
    losses = {"interest_down": -10.0, "interest_up": 20.0, "equity_1": 40.0}
    gains = {"interest_down": np.array([40.0, -5]), "interest_up": np.array([-15.0, -5])}
    found = mitigating_effects({name: np.full(2, x) for name, x in losses.items()}, gains, OLD)
    assert found == pytest.approx([np.sqrt(30**2 + 40**2 + 30 * 40) - np.hypot(20, 40), 0])


def test_the_balance_sheet_shows_funds_whole_and_derivatives_on_both_sides():
    held = lines(
        zero(3, 2, 1), zero(3, 2, 2), zero(3, 2, 4), zero(3, 2, 8), zero(3, 2, 16), hedge(-32),
        (EQUITY_2, 64, 60), (EQUITY_1, 128, 100), hedge(256), hedge(-512),
        kind=["bond", "bond", "loan", "loan", "bond", "swap", "fund", "equity", "swap", "swap"],
        category=["", "sts_senior", "mortgage", "", "", "", "", "strategic", "", ""],
        parent=["", "", "", "", "F", "F", "", "", "", ""],
    )  # fmt: skip
    rows, owed = asset_rows(held)
    assert {row: amounts[0] for row, _, amounts in rows if amounts[0]} == {
        70: 3 + 48 + 128 + 256, 90: 128, 130: 3, 150: 1, 170: 2, 180: 48, 190: 256, 230: 12,
        250: 4, 260: 8,
    }  # fmt: skip
    assert owed.tolist() == [512, 0]
