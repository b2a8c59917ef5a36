"""What the risk factors cover, and what the stages say of the rest, on funds worked by hand."""

import re
import tempfile

import numpy as np
import pytest

from solvnest.cluster.tasks import Inline
from solvnest.pipeline.keys import in_order
from solvnest.pipeline.losses.inputs import extra_rate_fall, read_risks
from solvnest.pipeline.registry import STAGES
from solvnest.pipeline.runner import Request
from solvnest.pipeline.stage import Job
from solvnest.storage.folder import Folder
from solvnest.storage.store import RESULTS

SEVEN = ["rates", "equity", "property", "spread", "lapse", "mortality", "expense"]
CONFIG = """
    valuation_date = 2025-12-31
    curve.file = "curve.csv"
    portfolio = { policies = "policies.csv", assets = "assets.csv" }
    nested = { outer = 16, inner = 4 }
    lsmc = { outer = 64, inner = 2 }
    curve_fit = { outer = 60, inner = 4 }
    losses = { points = 16384, validation_inner = 16 }
    shocks.points = 16
    [products]
    fixed = { participating = false, guaranteed_rate = 0.04 }
    units = { participating = false, unit_linked_fee_rate = 0.01, unit_linked_mix = {equity = 0} }
    life = { kind = "annuity", participating = false, mortality = 0.1, guaranteed_rate = 0.0 }
    [esg]
    paths = 64
    horizon = 8
    sampling = "antithetic"
    control_variates = false
    indices.equity.volatility = 0
    calibration.fixed = { volatility = 0, mean_reversion = 0.1 }
"""
POLICIES = "product,sex,age,seniority,count,reserve,unit_linked_reserve,annuity,term\n"
ASSETS = "kind,market_value,book_value,nominal,coupon_rate,maturity,rating,sector\n"
UNITS, FIXED = "units,F,45,0,1,0,50000,,8\n", "fixed,F,45,0,1,500,0,,8\n"
CASH = "cash,900,900,,,,AAA,\n"
FEES = 50000 * (1 - 0.99**8)


def government(spread, maturity=8):
    nominal = 900 * 1.025**maturity * np.exp(spread * maturity)
    return f"bond,900,900,{nominal},0,{maturity},AA,government\n"


@pytest.fixture
def fund(tmp_path):
    def fund(policies, assets=CASH, rate=0.025):
        (tmp_path / "policies.csv").write_text(POLICIES + policies)
        (tmp_path / "assets.csv").write_text(ASSETS + assets)
        (tmp_path / "curve.csv").write_text(f"maturity,rate\n1,{rate}\n150,{rate}\n")
        (tmp_path / "close.toml").write_text(CONFIG)
        return tmp_path / "close.toml"

    return fund


class Run(dict):
    """A stage and those that it needs, in this process: their results, and the last one's notes."""

    def __init__(self, config, stage, **overrides):
        overrides = {name.replace("__", "."): value for name, value in overrides.items()}
        inputs, earlier = Request(config, overrides).inputs(), {}
        for name in in_order(inputs.config, [stage]):
            folder = Folder(tempfile.mkdtemp(dir=config.parent))
            output = STAGES[name].run(Job(inputs, Inline(), folder, earlier))
            files = output.files | folder.write_json(RESULTS, output.results)
            for table, rows in output.tables.items():
                files |= folder.write_table(table, rows)
            self[name], earlier[name] = output.results, Folder(folder.url, files)
        self.tables, self.passed = output.tables, not output.failures
        self.notes = [*STAGES[stage].notes(inputs), *output.notes]


def amounts(results, words):
    """The amounts in the one note that has these words."""
    (note,) = [note for note in results.notes if words in note]
    found = re.findall(r"(?<![\d.])\d[\d,]*(?![\d.]*\d)", note)
    return [float(each.replace(",", "")) for each in found]


@pytest.mark.parametrize("stage", ["lsmc", "curve-fit"])
def test_by_default_a_mass_lapse_takes_its_share_of_the_fees(fund, stage):
    results = Run(fund(UNITS), stage)
    found = results[stage]
    assert results.passed and found["scr"] == pytest.approx(0.4 * FEES, rel=0.005)
    assert found["standard_formula"]["same_risks"] == pytest.approx(0.4 * FEES)
    assert found["risks"]["mass_lapse"]["standard_formula"] == pytest.approx(0.4 * FEES)
    assert found["risks"]["lapse"]["standard_formula"] == pytest.approx(0, abs=1e-6)
    assert "government_spread" not in found["risks"]
    assert not any("mass lapse" in note for note in results.notes)


@pytest.mark.parametrize("stage", ["nested", "lsmc"])
def test_a_binding_shock_with_no_factor_is_named_with_its_charge(fund, stage):
    config = fund(UNITS, CASH + "equity,1000,1000,,,,,\n")
    results = Run(config, stage, shocks__factors=SEVEN)
    formula = results[stage]["standard_formula"]
    assert formula["left_out"]["lapse_mass"] == pytest.approx(0.4 * FEES)
    assert formula["same_risks"] == pytest.approx(390)
    assert amounts(results, "Add mass_lapse to shocks.factors")[0] == round(0.4 * FEES)


def test_a_factor_that_moves_all_policies_is_said_to_offset_gains_against_losses(fund):
    config = fund(UNITS + "fixed,F,45,0,1,20000,0,,8\n", "cash,30000,30000,,,,AAA,\n")
    results = Run(config, "nested", shocks__factors=["mass_lapse"])
    guarantee = 20000 * ((1.04 / 1.025) ** 8 - 1)
    assert amounts(results, "moves all policies") == pytest.approx(
        [0.4 * FEES, 0.4 * (FEES - guarantee)], abs=1
    )


def test_the_expense_charge_is_split_between_its_level_and_its_inflation(fund):
    config, costs = fund(FIXED), {"products__fixed__policy_expense": 100.0}
    results = Run(config, "lsmc", shocks__factors=["expense"], **costs)
    whole, found = results["scr"]["modules"]["expense"]["net"], results["lsmc"]
    owed = 500 * (1.04 / 1.025) ** 8
    level = 0.1 * (results["scr"]["best_estimate"] - owed)
    assert found["risks"]["expense"]["standard_formula"] == pytest.approx(level)
    assert found["standard_formula"]["left_out"]["inflation"] == pytest.approx(whole - level)
    assert round(whole - level) in amounts(results, "expense inflation")


def test_nested_says_when_longevity_binds_and_mortality_is_taken_as_adverse(fund):
    config = fund("life,F,70,0,1,,0,100,\n")
    results = Run(config, "nested")
    charge = results["scr"]["modules"]["longevity"]["net"]
    assert amounts(results, 'shocks.adverse.mortality = "down"') == [round(charge)] != [0]


def test_factors_that_cannot_touch_the_fund_are_not_fitted_unless_listed(fund):
    config = fund("life,F,70,0,1,,0,100,\n")
    default = Run(config, "curve-fit")["curve-fit"]
    assert list(default["risks"]) == SEVEN
    listed = Run(config, "curve-fit", shocks__factors=["government_spread", "mass_lapse", *SEVEN])
    assert listed.passed and listed["curve-fit"]["scr"] == pytest.approx(default["scr"], rel=0.02)


@pytest.mark.parametrize(
    ("factor", "spread", "size"),
    [
        ("spread", 0.005, {}),
        ("spread", 0.04, {"government_spread": 0.02}),
        ("government_spread", 0.04, {}),
    ],
)
def test_a_government_bond_loses_by_its_shift_whatever_its_spread(fund, factor, spread, size):
    config, shift = fund(FIXED, government(spread)), size.get("government_spread", 0.01)
    results = Run(config, "lsmc", shocks__factors=[factor], shocks__sizes=size)
    assert results["lsmc"]["scr"] == pytest.approx(900 * (1 - np.exp(-7 * shift)), rel=0.005)
    at_once = 900 * (1 - np.exp(-8 * shift))
    assert amounts(results, "Government bonds")[:2] == [900, round(at_once)]
    assert any("illustrative" in note for note in results.notes) == (not size)


def test_each_bond_is_moved_by_one_spread_factor(fund):
    config = fund(FIXED, government(0.01) + "bond,500,500,560,0,4,A,corporate\n")
    settings = {"factors": ["spread", "government_spread"], "timing": "instant"}
    results = Run(config, "nested", shocks=settings)
    points = results.tables["points"]
    kept = 1 - results["scr"]["modules"]["spread"]["net"] / 500
    expected = 900 * np.exp(-8 * points["government_spread"]) + 500 * kept ** points["spread"]
    assert points["assets"].to_numpy() == pytest.approx(expected)


def test_risk_free_governments_earn_their_spread_and_the_run_says_what_is_at_stake(fund):
    settings = {"factors": ["spread"], "risk_free_governments": True}
    results = Run(fund(FIXED, government(0.02)), "nested", shocks=settings)
    assert results["nested"]["scr"] == pytest.approx(-900 * np.expm1(0.02))
    assert amounts(results, "risk_free_governments") == [900, round(-900 * np.expm1(-0.08))]


@pytest.mark.parametrize("rate", [-0.005, 0.001])
def test_rates_fall_from_below_zero_by_the_shift_of_the_2027_rules(fund, rate):
    config, settings = fund(FIXED, rate=rate), {"factors": ["rates"], "timing": "instant"}

    def loss(fall):
        return 500 * 1.04**8 * ((1 + rate - fall) ** -8 - (1 + rate) ** -8)

    results, regulatory = Run(config, "lsmc", shocks=settings), loss(0.36 * max(rate, 0))
    assert results["lsmc"]["scr"] == pytest.approx(loss(0.0062), rel=0.005)
    assert amounts(results, "Rates are so low")[-2:] == [round(loss(0.0062)), round(regulatory)]
    kept = extra_rate_fall(Request(config, {"shocks.rate_fall": "regulatory"}).inputs())
    assert not kept.any()


@pytest.mark.parametrize("rules", ["2026", "2027"])
def test_the_fall_on_an_ordinary_curve_is_the_regulations(examples, rules):
    config = examples / "savings/close.toml"
    assert not extra_rate_fall(Request(config, {"scr.rules": rules}).inputs()).any()


def test_a_matrix_of_seven_rows_with_no_list_of_factors_is_between_the_first_seven(fund):
    def names(size):
        overrides = {"shocks.correlation": np.eye(size).tolist()}
        return list(read_risks(Request(fund(UNITS), overrides).inputs().config).names)

    assert names(7) == SEVEN and names(9) == [*SEVEN, "mass_lapse", "government_spread"]


def test_sizes_that_suit_seven_factors_are_not_refused_with_the_defaults(fund):
    sizes = {"curve_fit.outer": 42, "lsmc": {"method": "full", "degree": 3, "outer": 320}}
    inputs = Request(fund(UNITS, government(0.01)), sizes).inputs()
    for stage in ("curve-fit", "lsmc"):
        STAGES[stage].check(inputs)
    assert any("adaptive method is used" in note for note in STAGES["lsmc"].notes(inputs))
