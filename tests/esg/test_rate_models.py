"""Hull-White and the market model: prices against QuantLib, and recovery of known parameters."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from solvnest.esg.calibration import Calibration, model_prices, model_volatility
from solvnest.esg.curve import Curve
from solvnest.esg.hull_white import HullWhite
from solvnest.esg.market_model import MarketModel
from solvnest.esg.quotes import RateQuotes, cap_legs, swaption_legs
from tests import quantlib
from tests.builders import CURVE, generator, simulate

EXPIRY, TENOR = (axis.ravel() for axis in np.meshgrid([1, 2, 5, 10], [1, 3, 10, 20]))
NEGATIVE = Curve(CURVE.spot - 0.028)
LMM = MarketModel(0.04, 0.03, 0.35, 0.07, 0.06)


def swaptions(curve=CURVE, strike=np.nan):
    return swaption_legs(curve, EXPIRY, TENOR, np.full(len(EXPIRY), strike))


def quoted(model, legs, curve=CURVE):
    prices = legs.total(model.price(curve, legs))
    return RateQuotes("options", (), legs, prices, np.ones(len(prices)))


@pytest.mark.parametrize(("curve", "strike"), [(CURVE, np.nan), (CURVE, 0.045), (NEGATIVE, 0.002)])
def test_hull_white_swaptions_equal_quantlibs(curve, strike):
    legs, handle = swaptions(curve, strike), quantlib.term_structure(curve)
    engine = ql.JamshidianSwaptionEngine(ql.HullWhite(handle, 0.04, 0.009))
    expected = [
        quantlib.swaption(handle, *leg, engine)
        for leg in zip(EXPIRY, TENOR, legs.strike, strict=True)
    ]
    assert HullWhite(0.04, (0.009,)).price(curve, legs) == pytest.approx(
        expected, rel=1e-5, abs=1e-9
    )


def test_hull_white_caps_equal_quantlibs_bond_options():
    model = ql.HullWhite(quantlib.term_structure(CURVE), 0.04, 0.009)
    caplets = [
        1.03 * model.discountBondOption(ql.Option.Put, 1 / 1.03, t, t + 1) for t in range(1, 12)
    ]
    found = quoted(
        HullWhite(0.04, (0.009,)), cap_legs(CURVE, np.array([5, 12]), np.full(2, 0.03))
    ).prices
    assert found == pytest.approx([sum(caplets[:4]), sum(caplets)], rel=1e-9)


def test_piecewise_hull_white_equals_quantlibs_gsr_model():
    legs, handle = swaptions(), quantlib.term_structure(CURVE)
    volatilities = [ql.makeQuoteHandle(value) for value in (0.012, 0.006, 0.009)]
    model = ql.Gsr(
        handle, [quantlib.date(2), quantlib.date(5)], volatilities, [ql.makeQuoteHandle(0.04)], 30
    )
    engine = ql.Gaussian1dSwaptionEngine(model, 256, 8.0)
    expected = [
        quantlib.swaption(handle, *leg, engine)
        for leg in zip(EXPIRY, TENOR, legs.strike, strict=True)
    ]
    assert HullWhite(0.04, (0.012, 0.006, 0.009), (2, 5)).price(CURVE, legs) == pytest.approx(
        expected, rel=1e-3
    )


def test_quote_formulas_equal_quantlibs_and_invert():
    legs, volatility = swaptions(strike=0.02), np.linspace(0.006, 0.012, 16)
    terms = list(zip(legs.forward, volatility * np.sqrt(EXPIRY), legs.annuity, strict=True))
    normal = [ql.bachelierBlackFormula(ql.Option.Call, 0.02, *each) for each in terms]
    black = [
        ql.blackFormula(ql.Option.Call, 0.02, f, 20 * s, annuity, 0.03) for f, s, annuity in terms
    ]
    assert legs.normal_price(volatility) == pytest.approx(normal, rel=1e-10)
    assert legs.black_price(20 * volatility, 0.03) == pytest.approx(black, rel=1e-10)
    assert legs.normal_volatility(np.array(normal)) == pytest.approx(volatility, rel=1e-9)
    assert legs.black_volatility(np.array(black), 0.03) == pytest.approx(20 * volatility, rel=1e-9)


def test_market_model_caplets_are_black_prices_at_quantlibs_abcd_variance():
    legs = cap_legs(CURVE, np.array([15]), np.array([0.03]))
    hump = ql.AbcdFunction(LMM.a, LMM.b, LMM.c, LMM.d)
    expected = [
        ql.blackFormula(ql.Option.Call, 0.03, forward, hump.variance(0, t, t) ** 0.5, annuity, 0.05)
        for t, forward, annuity in zip(range(1, 15), legs.forward, legs.annuity, strict=True)
    ]
    assert LMM.price(CURVE, legs) == pytest.approx(expected, rel=1e-7)


def test_all_the_factors_give_back_the_exponential_correlation():
    loadings = replace(LMM, factors=40).loadings(1, 30)[0, 1:]
    unit = loadings / np.linalg.norm(loadings, axis=1, keepdims=True)
    assert unit @ unit.T == pytest.approx(
        np.exp(-0.06 * np.abs(np.subtract.outer(range(29), range(29))))
    )


@pytest.mark.parametrize(
    ("model", "curve", "approximation"),
    [
        (HullWhite(0.04, (0.012, 0.006), (3,)), CURVE, 0.0),
        (HullWhite(0.0, (0.007,)), NEGATIVE, 0.0),
        (LMM, CURVE, 0.01),
        (LMM, NEGATIVE, 0.01),
    ],
)
def test_simulated_swaptions_and_bonds_have_their_closed_form_prices(model, curve, approximation):
    legs, means = swaptions(curve), []
    for seed in range(24):
        paths = simulate(generator(10, model, curve=curve), 1024, seed)
        prices = paths.zero_coupon[EXPIRY, TENOR - 1]
        swaps = (
            1 - prices - legs.strike[:, None] * paths.zero_coupon.cumsum(axis=1)[EXPIRY, TENOR - 1]
        )
        means.append((paths.deflator[EXPIRY] * [np.maximum(swaps, 0), prices]).mean(axis=-1))
    expected = np.array([model.price(curve, legs), curve.discount(30)[EXPIRY + TENOR]])
    limit = 4.5 * np.std(means, axis=0, ddof=1) / 24**0.5 + [[approximation], [0]] * expected
    assert (np.abs(np.mean(means, axis=0) - expected) < limit).all()


@pytest.mark.parametrize("model", [HullWhite(0.05, (0.0,)), MarketModel(0, 0, 0.3, 0, 0.05)])
def test_without_volatility_rates_follow_the_forward_curve(model):
    paths, prices = simulate(generator(40, model, curve=NEGATIVE)), NEGATIVE.discount(70)
    assert paths.deflator[:, 3] == pytest.approx(prices[:41], rel=1e-13)
    assert paths.zero_coupon[40, :, 3] == pytest.approx(prices[41:] / prices[40], rel=1e-13)


def test_a_rebased_hull_white_set_is_a_new_simulation_on_the_same_draws():
    rebased = simulate(generator()).rebased(CURVE, NEGATIVE)
    fresh = simulate(generator(curve=NEGATIVE))
    for name in ("deflator", "zero_coupon", "total_return"):
        np.testing.assert_allclose(getattr(rebased, name), getattr(fresh, name), rtol=1e-12)


@pytest.mark.parametrize("curve", [CURVE, NEGATIVE])
@pytest.mark.parametrize("speed", [0.08, 0.0, -0.01])
def test_hull_white_is_recovered_from_its_own_swaptions_and_caps(curve, speed):
    for legs in (swaptions(curve), cap_legs(curve, np.array([2, 5, 10, 20]), np.full(4, np.nan))):
        found = Calibration("hull-white", bounds={"mean_reversion": (-0.05, 1)}).fit(
            curve, quoted(HullWhite(speed, (0.011,)), legs, curve)
        )[1]
        assert (found.mean_reversion, *found.volatilities) == pytest.approx(
            (speed, 0.011), abs=1e-6
        )


def test_piecewise_volatilities_are_recovered():
    model = HullWhite(0.05, (0.012, 0.006, 0.009), (2, 5))
    found = Calibration("hull-white", (2, 5)).fit(CURVE, quoted(model, swaptions()))[1]
    assert (found.mean_reversion, *found.volatilities) == pytest.approx(
        (0.05, *model.volatilities), rel=1e-5
    )


def test_the_market_model_is_recovered_from_its_own_swaptions():
    calibration, quotes = Calibration("displaced-lmm", (2, 5)), quoted(LMM, swaptions())
    found = min(
        (calibration.fit(CURVE, quotes, start) for start in range(4)), key=lambda fit: fit[0]
    )[1]
    names = ("a", "b", "c", "d", "beta")
    assert [getattr(found, name) for name in names] == pytest.approx(
        [getattr(LMM, name) for name in names], rel=1e-3
    )
    assert found.scales == pytest.approx((1, 1, 1), abs=1e-4)


def test_fixed_parameters_bounds_and_weights_are_obeyed():
    quotes = quoted(HullWhite(0.08, (0.011,)), swaptions())
    assert (
        Calibration("hull-white", fixed={"mean_reversion": 0.02})
        .fit(CURVE, quotes)[1]
        .mean_reversion
        == 0.02
    )
    bounded = Calibration("hull-white", bounds={"volatility": (0.001, 0.009)}).fit(CURVE, quotes)[1]
    assert bounded.volatilities[0] == pytest.approx(0.009)
    spoilt = replace(
        quotes, prices=quotes.prices * np.where(TENOR == 3, 2, 1), weights=1.0 * (TENOR != 3)
    )
    found = Calibration("hull-white").fit(CURVE, spoilt)[1]
    assert model_prices(found, CURVE, quotes) == pytest.approx(quotes.prices, rel=1e-6)
    assert model_volatility(found, CURVE, quotes) == pytest.approx(
        quotes.normal_volatility, rel=1e-6
    )
