"""The `orsa` and `frontier` stages with credit, on a fund that is small enough to work by hand."""

import numpy as np
import pytest
from scipy.linalg import expm

from solvnest.esg.migration import USUAL_TRANSITIONS, loss_generator

ASSETS = """\
kind,market_value,book_value,nominal,coupon_rate,maturity,rating,sector,coupon_type,margin
bond,1000,1000,1000,0.06,5,BB,corporate,,
bond,500,500,500,0.05,4,BB,corporate,floating,0.03
"""


@pytest.fixture
def close(savings):
    (savings / "assets.csv").write_text(ASSETS)
    (savings / "policies.csv").write_text(
        "product,sex,age,count,annuity,guaranteed_rate\na,F,70,1,0.0001,0\n"
    )
    product = {"kind": "annuity", "participating": False, "mortality": "mortality_women.csv"}
    fixed = {"fixed": {"volatility": 0.005, "mean_reversion": 0.1}}

    def run(stage, credit, **settings):
        esg = {"paths": 64, "horizon": 8, "calibration": fixed, "credit": credit}
        return savings.run(stage, products={"a": product}, fund={}, market={}, esg=esg, **settings)

    return run


def test_a_year_earns_the_coupons_less_the_defaults_of_its_intensity(savings, close):
    (savings / "s.csv").write_text("scenario,year,credit_intensity\ncalm,1,0\nusual,1,\nbad,1,5\n")
    found = close("orsa", "stochastic", orsa={"scenarios": "s.csv"})["orsa"]["scenarios"]
    for name, intensity in {"calm": 0, "usual": 1, "bad": 5}.items():
        left = expm(intensity * loss_generator(USUAL_TRANSITIONS, 0.4))[4].sum()
        lost, year = (1060 + 525) * (1 - left), found[name][1]
        assert [year["credit_losses"], year["profit"]] == pytest.approx([lost, 85 - lost], abs=0.01)
    # BB defaults at 0.8% a year, of which 40% is recovered. Moves within the year add a little.
    assert 1.0 < found["usual"][1]["credit_losses"] / (1585 * 0.008 * 0.6) < 1.5
    own_funds = np.array([years[1]["own_funds"] for years in found.values()])
    assert (np.diff(own_funds) < 0).all()


def test_the_frontier_earns_a_spread_only_if_credit_is_modelled(close):
    grid = {"equity": [0.0], "property": [0.0], "durations": [3], "paths": 256}
    without, with_credit = (
        close("frontier", credit, frontier=grid)["frontier"]["today"]["value"]
        for credit in ("none", "stochastic")
    )
    assert without == pytest.approx(1500, rel=0.01)
    # Eight years of a spread of about 3.5%, of which defaults take 0.5% to 2%.
    assert 1.015**8 < with_credit / without < 1.03**8
