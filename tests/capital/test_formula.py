"""The formula's pieces against published figures and hand calculations."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from solvnest.alm.assets.bond_prices import DatedBonds
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.aggregation import Value, aggregate, lac_tp, loss
from solvnest.capital.standard_formula.operational import Volumes, operational_risk
from solvnest.capital.standard_formula.own_funds import eligible, minimum_capital
from solvnest.capital.standard_formula.risk_margin import RiskMargin, cost_of_capital
from solvnest.capital.standard_formula.solvency import ScrInputs, solvency_position
from solvnest.capital.standard_formula.submodules.concentration import concentration_losses
from solvnest.capital.standard_formula.submodules.default import default_charge
from solvnest.capital.standard_formula.submodules.interest import shocked_in_2026, shocked_in_2027
from solvnest.capital.standard_formula.submodules.spread import spread_losses
from solvnest.esg.curve import Curve
from solvnest.esg.smoothing import Smoothing, bootstrap
from solvnest.examples.market import SWAPS
from solvnest.storage.eiopa import read_term_structures
from solvnest.storage.workbooks import workbook_rows
from tests.builders import assets

NOW, LATER = law.RULES["2026"], law.RULES["2027"]
WEIGHTS = np.array([0.33, 0.12, 0.48, 0.04, 0.03])
MARKET = bootstrap(np.array(list(SWAPS), float), np.array(list(SWAPS.values())) / 100 - 0.001)
EXAMPLE = Smoothing(MARKET, 0.033, 0.11, 15, np.array([20, 25, 30, 40, 50]), WEIGHTS)


def both(**charges):
    return {name: np.broadcast_to(charge, 2).astype(float) for name, charge in charges.items()}


def test_a_negative_rate_does_not_fall_and_every_rate_rises_by_a_point():
    curve = Curve(np.r_[-0.00615, np.full(149, 0.00905)])
    up, down = (shocked_in_2026(curve, curve, rise).spot[[0, 29]] for rise in (True, False))
    assert up == pytest.approx([0.00385, 0.01905]) and down == pytest.approx([-0.00615, 0.00654])


def test_computed_shocks_equal_those_in_eiopas_workbook(public):
    path = public / "eiopa/EIOPA_RFR_20210831_Term_Structures.xlsx"
    sheets = workbook_rows(path)
    for area in ("Euro", "United States", "Turkey"):
        basic, adjusted = (Curve(each.spot) for each in read_term_structures(path, area))
        for name, valuation in (("NO", basic), ("WITH", adjusted)):
            for direction in ("UP", "DOWN"):
                rows = sheets[f"Spot_{name}_VA_shock_{direction}"]
                published = [row[rows[1].index(area)] for row in rows[10:160]]
                found = shocked_in_2026(basic, valuation, direction == "UP").spot
                assert found == pytest.approx(published, abs=1e-12)


def test_the_2027_extrapolation_gives_eiopas_example():
    assert EXAMPLE.last_liquid_forward() == pytest.approx(0.0322488712783, abs=1e-12)
    assert EXAMPLE.curve(False).spot[[49, 59, 149]] == pytest.approx([0.03260, 0.03266, 0.03287])


def test_the_2027_volatility_adjustment_is_whole_to_the_smoothing_point_and_then_fades():
    adjusted = replace(EXAMPLE, volatility_adjustment=0.002)
    gain = np.log((1 + adjusted.curve(True).spot) / (1 + adjusted.curve(False).spot)) / np.log(
        1.002
    )
    assert gain[:20] == pytest.approx(1, abs=0.006)
    assert gain[59] == pytest.approx((20 + 0.33 * (1 - np.exp(-4.4)) / 0.11) / 60, abs=0.006)


def test_the_2027_shocks_move_liquid_rates_and_the_ufr_and_floor_a_fall():
    base = EXAMPLE.curve(True)
    up, down = (shocked_in_2027(EXAMPLE, base, rise).spot for rise in (True, False))
    one, ten = MARKET.spot[[0, 9]]
    assert up[[0, 9]] == pytest.approx([one * 1.61 + 0.0214, ten * 1.30 + 0.0105], abs=5e-6)
    assert down[[0, 9]] == pytest.approx([one * 0.42 - 0.0116, ten * 0.60 - 0.0061], abs=5e-6)
    for rates, ufr in ((up, 0.0345), (down, 0.0315)):
        assert ((1 + rates[149]) ** 150 / (1 + rates[99]) ** 100) ** 0.02 - 1 == pytest.approx(
            ufr, abs=3e-5
        )
    low = replace(EXAMPLE, market=Curve.flat(-0.02))
    assert shocked_in_2027(low, low.curve(True), False).spot[[0, 6, 19]].tolist() == [
        -0.0125,
        -0.0125,
        -0.00893,
    ]


def test_aggregation_gives_the_papers_figures():
    charges = aggregate(
        both(equity=640, property=235, mortality=16, lapse_up=214, expense=86), NOW
    ).charges
    assert [charges[name][0] for name in ("market", "life", "basic")] == pytest.approx(
        [831, 269, 935], abs=0.9
    )


def test_the_binding_shock_is_chosen_on_net_figures_and_sets_the_correlation():
    losses = both(
        interest_up=[90, 10],
        interest_down=[40, 30],
        spread=40,
        lapse_mass=[80, 5],
        lapse_down=[9, 8],
    )
    found = aggregate(losses, NOW)
    assert found.binding == {"interest": "interest_down", "lapse": "lapse_down"}
    assert (found.charges["interest"].tolist(), found.charges["lapse"].tolist()) == (
        [40, 30],
        [9, 8],
    )
    assert found.charges["market"][1] == pytest.approx(np.sqrt(900 + 1600 + 2 * 0.5 * 1200))
    assert aggregate(losses, LATER).charges["market"][1] == pytest.approx(
        np.sqrt(900 + 1600 + 2 * 0.25 * 1200)
    )
    assert aggregate(losses | both(interest_down=0), LATER).charges["market"][1] == pytest.approx(
        np.hypot(10, 40)
    )


def test_a_contribution_is_the_charge_times_its_marginal_effect():
    losses = both(
        interest_down=30, equity_1=50, equity_2=20, longevity=25, expense=10, default=5, health=7
    )
    found = aggregate(losses, NOW)
    assert sum(found.contributions[name] for name in law.BASIC) == pytest.approx(
        found.charges["basic"]
    )
    for name in ("equity_2", "longevity", "default"):
        nudged = aggregate(losses | {name: losses[name] * (1 + 1e-7)}, NOW).charges["basic"]
        assert found.contributions[name] == pytest.approx(
            (nudged - found.charges["basic"]) / 1e-7, rel=1e-5
        )


def test_the_gross_loss_holds_discretionary_benefits_and_absorption_is_limited_to_them():
    base = Value(100, 80, 15)
    assert loss(base, Value(90, 73, 8)).tolist() == [10, 3]
    assert loss(base, Value(90, 68, 3)).tolist() == [10, 0]
    assert [lac_tp(np.array(pair), 15) for pair in ([30, 20], [30, 5], [5, 6])] == [-10, -15, 0]


def test_modified_duration_equals_quantlibs():
    start, basis = ql.Date(31, 12, 2025), ql.Thirty360(ql.Thirty360.BondBasis)
    bond = ql.FixedRateBond(
        0, 100, ql.MakeSchedule(start, start + ql.Period("12Y"), ql.Period("1Y")), [0.04], basis
    )
    terms = (basis, ql.Compounded, ql.Annual)
    rate = bond.bondYield(ql.BondPrice(93.0, ql.BondPrice.Clean), *terms, start, 1e-14)
    expected = ql.BondFunctions.duration(bond, rate, *terms, ql.Duration.Modified, start)
    assert DatedBonds.of(assets((1, 93, 90, 100, 0.04, 12))).modified_durations()[
        0
    ] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("sector", "rating", "years", "lost"),
    [
        (1, 0, 0.5, 0.009),
        (1, 2, 5, 0.07),
        (1, 3, 8, 0.17),
        (1, 1, 12, 0.095),
        (1, 7, 18, 0.331),
        (1, 5, 110, 1.0),
        (0, 4, 9, 0.0),
    ],
)
def test_the_spread_shock_goes_by_rating_and_duration(sector, rating, years, lost):
    assert spread_losses(assets((sector, 100, 100, 100, 0.0, years, rating)))[0] == pytest.approx(
        lost
    )


def named(held, *issuers):
    return replace(held, issuer=np.array(issuers, object))


def test_concentration_counts_each_issuers_excess_and_spares_governments():
    held = assets(
        (0, 60, 1, 1, 0, 1),
        (1, 5, 1, 1, 0, 1, 1),
        (1, 5, 1, 1, 0, 1, 2),
        (2, 4, 1, 0, 0, 0, 7),
        (4, 16, 1),
        (2, 10, 1),
        (5, 50, 50),
    )
    held = named(held, "State", "X", "X", "Y", "Tower", "", "Bank")
    expected = np.linalg.norm([0.21 * (10 - 3), 0.73 * (4 - 1.5), 0.12 * (16 - 10)])
    assert concentration_losses(held) @ held.market_value == pytest.approx(expected)


def test_one_bank_of_step_2_costs_its_published_share_and_two_cost_less():
    one = (5, 50, 50, 0, 0, 0, 2)
    assert default_charge(named(assets(one, one), "A", "A")) == pytest.approx(6.7065, abs=5e-5)
    assert default_charge(named(assets(one, one), "A", "B")) == pytest.approx(
        3 * np.sqrt(0.0005 * 0.9995 * (1e4 * 0.9995 / 2.4995 + 5e3 * 1.5 / 2.4995))
    )
    assert default_charge(assets((5, 100, 100, 0, 0, 0, 4))) == pytest.approx(
        500 * np.sqrt(0.012 * 0.988)
    )
    assert default_charge(assets((5, 100, 100, 0, 0, 0, 5))) == 100


def test_the_risk_margin_is_the_cost_of_holding_each_years_scr():
    level, flat = np.full(40, 100.0), Curve.flat(0.03)
    assert cost_of_capital(level, flat, NOW) == pytest.approx(6 * (1 - 1.03**-40) / 0.03)
    fading = sum(0.96**t / 1.03 ** (t + 1) for t in range(17)) + sum(
        0.5 / 1.03 ** (t + 1) for t in range(17, 40)
    )
    assert cost_of_capital(level, flat, LATER) == pytest.approx(4.75 * fading)


def test_operational_risk_takes_the_larger_measure_up_to_its_cap():
    volumes = Volumes(earned_premiums=200, prior_earned_premiums=100, unit_linked_expenses=8)
    assert operational_risk(volumes, 1000, 1000) == pytest.approx(8 + 3.2 + 2)
    assert operational_risk(volumes, 1000, 10_000) == pytest.approx(45 + 2)
    assert operational_risk(volumes, 100, 10_000) == pytest.approx(30 + 2)


def test_the_mcr_is_linear_within_its_corridor_and_above_its_floor():
    amounts = {
        "guaranteed": 1000,
        "discretionary": 200,
        "unit_linked": 100,
        "other_life": -50,
        "capital_at_risk": 1000,
    }
    found = [
        minimum_capital(amounts, scr, floor)["mcr"]
        for scr, floor in ((80, 4), (200, 4), (40, 4), (40, 30))
    ]
    assert found == pytest.approx([28, 50, 18, 30])


def test_lower_tiers_count_only_within_their_limits():
    available = {"tier_1": 80, "restricted_tier_1": 30, "tier_2": 30, "tier_3": 40}
    assert list(eligible(available, 100, False).values()) == pytest.approx([80, 20, 40, 10])
    assert list(eligible(available, 200, False).values()) == pytest.approx([80, 20, 40, 30])
    assert list(eligible(available, 40, True).values()) == pytest.approx([80, 20, 8, 0])


@pytest.mark.parametrize(
    ("statutory", "recoverable", "liability", "absorbed"),
    [(0, 0, 50, 25), (160, 0, 10, 10), (160, 5, 10, 15), (240, 0, 0, 0), (240, 14, -10, 4)],
)
def test_deferred_tax_absorbs_no_more_than_is_owed_or_shown_recoverable(
    statutory, recoverable, liability, absorbed
):
    company = ScrInputs(
        tax_rate=0.25,
        statutory_own_funds=statutory,
        recoverable_tax=recoverable,
    )
    lines = {"with_profit": 0, "unit_linked": 800, "other_life": 0}
    found = solvency_position(
        {"base": Value(1000, 800, 0), "property": Value(900, 800, 0)},
        lines,
        RiskMargin(0.0, {}, np.zeros(1)),
        company,
        NOW,
    )
    assert (found["deferred_tax_liability"], found["scr"]) == pytest.approx(
        (liability, 100 - absorbed)
    )
    assert found["own_funds"] == pytest.approx(200 - liability)
