"""The volatility adjustment of 2027, from the company's own sensitivities to spreads."""

import pytest

import solvnest
from solvnest.capital.volatility_adjustment import OwnAdjustment
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.settings.loading import load_config

pytestmark = pytest.mark.filterwarnings("ignore:.*Replaced by new results")

FILES = {
    "close.toml": """
valuation_date = 2027-12-31
curve = { file = "curve.csv", ufr = 0.03, risk_corrected_spread = 0.004 }
portfolio = { policies = "policies.csv", assets = "assets.csv" }
products.life = { kind = "annuity", participating = false, mortality = 0.05 }
esg = { paths = 64, horizon = 12, calibration.fixed = { mean_reversion = 0.1, volatility = 0 } }
""",
    "curve.csv": "maturity,rate\n" + "".join(f"{year},0.03\n" for year in range(1, 51)),
    "policies.csv": "product,sex,age,annuity,guaranteed_rate,term\nlife,F,70,100,0.02,10\n",
    "assets.csv": "kind,market_value,book_value,nominal,coupon_rate,maturity\n"
    f"bond,{800 / 1.035**2},750,800,0,2\n",
}


@pytest.fixture
def config(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path / "close.toml"


def annuity(adjustment):
    return sum(100 * (0.95 / 1.03 / (1 + adjustment)) ** year for year in range(1, 11))


def test_the_adjustment_is_85_percent_of_the_spread_times_the_ratio(config, client):
    ratio = (800 / 1.035**2 - 800 / 1.0384**2) / (annuity(0) - annuity(0.0034))
    run = solvnest.run(config, "project", client=client)
    # The curves are rounded to five decimals, as EIOPA's are.
    assert run["curve"]["own_adjustment"]["sensitivity_ratio"] == pytest.approx(ratio, rel=2e-3)
    assert run["curve"]["volatility_adjustment"] == pytest.approx(0.0034 * ratio, rel=2e-3)
    assert run["project"]["best_estimate"] == pytest.approx(annuity(0.0034 * ratio), rel=3e-5)
    # With a longer bond the ratio stops at 1, and the stored curve is seen to be stale.
    (config.parent / "assets.csv").write_text(FILES["assets.csv"].replace(",0,2\n", ",0.03,10\n"))
    run = solvnest.run(config, "curve", client=client)
    assert run["curve"]["volatility_adjustment"] == pytest.approx(0.0034)


def test_the_ratio_is_one_if_the_best_estimate_rises_with_rates():
    assert OwnAdjustment(0.004, 100.0, 1.0, -50.0, -2.0, 0.0).ratio == 1.0
    assert OwnAdjustment(-0.004, 100.0, -1.0, 50.0, -4.0, 0.0).adjustment == pytest.approx(-0.00085)


def test_the_2026_rules_take_the_given_adjustment_and_say_so(config):
    given = {"scr.rules": "2026", "curve.volatility_adjustment": 0.002}
    inputs = Inputs(load_config(config, given))
    assert inputs.curves.details["volatility_adjustment"] == 0.002
    assert "curve.risk_corrected_spread went unused" in inputs.notes_on(["curves"])[0]
