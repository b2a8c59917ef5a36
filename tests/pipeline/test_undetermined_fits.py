"""What the market's data leave open is settled by a rule, whatever the starts, and is said."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from solvnest.cluster.tasks import Inline
from solvnest.esg.curve import Curve
from solvnest.pipeline.market.stages import calibrate
from tests import quantlib
from tests.inline import inputs_of

GIVEN = {"fixed": {"mean_reversion": 0.05, "volatility": 0.01}}


def write_swaptions(folder, expiries, tenors, speed=0.1, volatility=0.012):
    """QuantLib's Hull-White prices, at the money on a flat curve."""
    handle = quantlib.term_structure(Curve.flat(0.03))
    engine = ql.JamshidianSwaptionEngine(ql.HullWhite(handle, speed, volatility))
    rows = [
        (expiry, tenor, 1e4 * quantlib.swaption(handle, expiry, tenor, 0.03, engine))
        for expiry in expiries
        for tenor in tenors
    ]
    pd.DataFrame(rows, columns=["expiry", "tenor", "quote"]).to_csv(folder / "q.csv", index=False)


def fitted(folder, rates="hull-white", **calibration):
    market = {"swaptions": "q.csv", "swaption_quote": "price_bp"}
    inputs = inputs_of(folder, market=market, esg={"rates": rates, "calibration": calibration})
    output = calibrate.fit(inputs, Inline())
    return output.results["rates"], output.notes


@pytest.mark.parametrize("starts", [1, 8])
def test_periods_that_no_quote_reaches_take_the_last_fitted_volatility(tmp_path, starts):
    write_swaptions(tmp_path, (2, 5, 10), (1, 10))
    rates, (note,) = fitted(tmp_path, knots=[5, 10, 20], starts=starts)
    assert rates["parameters"]["volatility"] == pytest.approx([0.012] * 4, rel=1e-4)
    assert rates["undetermined"] == {"knots": [10, 20], "parameters": []}
    assert "years 10 and 20" in note


def test_of_several_knots_between_two_expiries_one_is_kept(tmp_path):
    write_swaptions(tmp_path, (1, 10), (1, 10))
    rates, _ = fitted(tmp_path, knots=[2, 4, 6], starts=8)
    assert rates["parameters"]["volatility"] == pytest.approx([0.012] * 4, rel=1e-4)
    assert len(rates["undetermined"]["knots"]) == 2


@pytest.mark.parametrize("starts", [1, 8])
def test_one_tenor_for_each_expiry_gives_the_mean_reversion_of_a_constant_fit(tmp_path, starts):
    write_swaptions(tmp_path, (1, 2, 5, 10), (10,))
    rates, (note,) = fitted(tmp_path, piecewise=True, starts=starts)
    assert rates["parameters"]["mean_reversion"] == pytest.approx(0.1, rel=1e-3)
    assert rates["parameters"]["volatility"] == pytest.approx([0.012] * 4, rel=1e-3)
    assert "esg.calibration.fixed.mean_reversion" in note and "With mean_reversion = 0.2," in note


def test_one_swaption_leaves_the_usual_mean_reversion_until_one_is_given(tmp_path):
    write_swaptions(tmp_path, (10,), (10,))
    rates, (note,) = fitted(tmp_path, starts=8)
    assert rates["parameters"]["mean_reversion"] == 0.03 and rates["rmse_bp"] < 1e-6
    assert "1 quote does not determine mean_reversion" in note
    rates, notes = fitted(tmp_path, fixed={"mean_reversion": 0.1})
    assert rates["parameters"]["volatility"] == pytest.approx(0.012, rel=1e-4) and not notes


def test_the_market_model_on_too_few_quotes_does_not_move_with_the_starts(tmp_path):
    write_swaptions(tmp_path, (2, 5, 10), (10,), speed=0.02, volatility=0.008)
    (one, notes), (six, _) = (fitted(tmp_path, "displaced-lmm", starts=n) for n in (1, 6))
    assert one["parameters"] == six["parameters"] and one["rmse_bp"] < 0.01
    assert "do not determine" in notes[0]


def test_a_determined_fit_has_no_note(tmp_path):
    write_swaptions(tmp_path, (1, 2, 5, 10), (1, 10))
    rates, notes = fitted(tmp_path, piecewise=True)
    assert rates["undetermined"] == {"knots": [], "parameters": []} and not notes


def test_a_quote_with_no_time_value_is_left_out(tmp_path):
    (tmp_path / "q.csv").write_text("expiry,tenor,strike,quote\n1,5,0,0.002\n1,5,0.03,0.002\n")
    inputs = inputs_of(
        tmp_path, market__swaptions="q.csv", esg__calibration__fixed={"mean_reversion": 0.0}
    )
    output = calibrate.fit(inputs, Inline())
    # With no mean reversion, a rate's volatility is (1 + rate) times that of the short rate.
    assert output.results["rates"]["parameters"]["volatility"] == pytest.approx(0.002 / 1.03, 1e-3)
    assert "1 quote is left out" in output.notes[0]


@pytest.mark.parametrize(
    ("yields", "said"),
    [("10,0.01", "mean and mean_reversion."), ("5,0.005\n20,0.01", "rate's mean_reversion.")],
)
def test_too_few_real_yields_leave_the_usual_mean_reversion(tmp_path, yields, said):
    (tmp_path / "real.csv").write_text(f"maturity,rate\n{yields}\n")
    esg = {"inflation": "fisher", "calibration": GIVEN}
    output = calibrate.fit(inputs_of(tmp_path, market__real_yields="real.csv", esg=esg), Inline())
    found = output.results["inflation"]["parameters"]
    model = ql.Vasicek(found["rate"], 0.05, found["mean"], found["volatility"])
    for maturity, rate in pd.read_csv(tmp_path / "real.csv").to_numpy():
        assert model.discountBond(0, maturity, found["rate"]) == pytest.approx(
            (1 + rate) ** -maturity
        )
    assert (found["rate"] == found["mean"]) == ("\n" not in yields) and said in output.notes[0]


def index_notes(folder, **equity):
    esg = {"equity": "merton", "calibration": GIVEN, "indices": {"equity": equity}}
    return calibrate.fit(inputs_of(folder, esg=esg), Inline()).notes


def test_implied_volatilities_on_which_no_year_depends_are_named(tmp_path):
    (tmp_path / "v.csv").write_text("maturity,volatility\n0.25,0.3\n0.5,0.2\n1.5,0.2\n2,0.2\n")
    (note,) = index_notes(tmp_path, implied_volatilities="v.csv")
    assert "quotes at 0.25 years" in note


@pytest.mark.parametrize("crash", [0.0, -0.25])
def test_a_history_with_no_jumps_is_said_not_to_determine_them(tmp_path, crash):
    returns = np.random.default_rng(0).normal(0.0, 0.04, 240) + crash * (np.arange(240) % 60 == 9)
    dates = pd.date_range(end="2025-12-31", periods=240, freq="ME")
    pd.DataFrame({"date": dates, "close": np.exp(returns.cumsum())}).to_csv(
        tmp_path / "h.csv", index=False
    )
    assert len(index_notes(tmp_path, history="h.csv", volatility=0.25)) == (crash == 0)
