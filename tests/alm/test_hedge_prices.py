"""Derivatives' prices at their exact dates, today and under shocks, against QuantLib's."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import brentq

from solvnest.alm.assets.hedges.book import Hedges
from solvnest.alm.assets.lines import EQUITY_1, PAYER, RECEIVER
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.errors import InputError
from solvnest.esg.curve import Curve
from solvnest.esg.hull_white import HullWhite
from solvnest.esg.market_model import MarketModel
from solvnest.esg.quotes import cap_legs, swaption_legs
from tests import quantlib
from tests.hedge_books import CURVE, EVERY_KIND, LMM, PIECEWISE, SHOCKED, book, generator
from tests.quantlib import BASIS

MODELS = generator()
CALMER = replace(MODELS, rates=MODELS.rates.more_volatile(0.7))
# The stress, the curve, and the volatility that Hull-White then has.
MARKETS = [
    (NO_STRESS, CURVE, 0.008),
    (NO_STRESS, SHOCKED, 0.008),
    (Stress(models=CALMER), SHOCKED, 0.0056),
]


def on(years):
    return quantlib.date(0) + ql.Period(round(12 * years), ql.Months)


def schedule(start, end, frequency):
    period, rule = ql.Period(12 // frequency, ql.Months), ql.DateGeneration.Forward
    return ql.Schedule(
        on(start), on(end), period, ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, rule, False
    )


def index(handle, frequency, fixed_at=None, rate=0.0):
    period = ql.Period(12 // frequency, ql.Months)
    terms = ql.EURCurrency(), ql.NullCalendar(), ql.Unadjusted, False, BASIS, handle
    floating = ql.IborIndex("hedged", period, 0, *terms)
    floating.clearFixings()
    if fixed_at is not None:
        floating.addFixing(on(fixed_at), rate)
    return floating


def swap(side, dates, strike, floating):
    kind = ql.Swap.Receiver if side == RECEIVER else ql.Swap.Payer
    return ql.VanillaSwap(kind, 100.0, dates, strike, BASIS, dates, floating, 0.0, BASIS)


def cap_price(kind, strike, curve, volatility):
    """Of a quarterly one with 7 years and 7 months left, whose current rate is 3.1%."""
    handle, start = quantlib.term_structure(curve), -2 / 12
    leg = ql.IborLeg([100.0], schedule(start, 91 / 12, 4), index(handle, 4, start, 0.031), BASIS)
    option = (ql.Cap if kind == "cap" else ql.Floor)(leg, [strike])
    option.setPricingEngine(ql.AnalyticCapFloorEngine(ql.HullWhite(handle, 0.04, volatility)))
    return option.NPV()


def cap_line(kind, strike):
    terms = {"maturity": 91 / 12, "frequency": 4, "coupon_rate": 0.031}
    return {"kind": kind, "strike": strike, **terms}


def valued_at(hedges, *values):
    return Hedges.of(replace(hedges.assets, market_value=np.array(values)), CURVE)


@pytest.mark.parametrize("curve", [CURVE, SHOCKED])
@pytest.mark.parametrize("side", [RECEIVER, PAYER])
def test_a_swap_is_worth_quantlibs_price_and_needs_no_model(side, curve):
    terms = {"maturity": 12.25, "frequency": 2, "coupon_rate": 0.021, "side": side}
    handle = quantlib.term_structure(curve)
    theirs = swap(side, schedule(-0.25, 12.25, 2), 0.025, index(handle, 2, -0.25, 0.021))
    theirs.setPricingEngine(ql.DiscountingSwapEngine(handle))
    ours = book([{"kind": "swap", **terms}], None).revalued(NO_STRESS, curve)
    assert ours[0] == pytest.approx(theirs.NPV(), abs=1e-10)


def test_a_rate_that_is_not_given_is_fixed_on_the_base_curve():
    hedges = book([{"kind": "swap", "maturity": 1.0, "strike": 0.04}], None)
    paid = 100 * (0.04 - CURVE.spot[0])
    assert hedges.revalued(NO_STRESS, Curve.flat(0.1))[0] == pytest.approx(paid / 1.1)


@pytest.mark.parametrize(("stress", "curve", "volatility"), MARKETS)
@pytest.mark.parametrize(("kind", "strike"), [("cap", 0.028), ("floor", 0.035), ("floor", -0.002)])
def test_caps_and_floors_are_worth_quantlibs_hull_white_prices(
    kind, strike, stress, curve, volatility
):
    ours = book([cap_line(kind, strike)], MODELS).revalued(stress, curve)
    assert ours[0] == pytest.approx(cap_price(kind, strike, curve, volatility), abs=1e-7)


@pytest.mark.parametrize(("stress", "curve", "volatility"), MARKETS)
@pytest.mark.parametrize(
    ("expiry", "tenor", "frequency", "strike", "side"),
    [(5.0, 10.0, 1, 0.03, RECEIVER), (2.25, 7.5, 2, 0.02, PAYER), (0.5, 2.5, 1, 0.015, RECEIVER)],
)
def test_swaptions_are_worth_quantlibs_jamshidian_prices(
    expiry, tenor, frequency, strike, side, stress, curve, volatility
):
    handle = quantlib.term_structure(curve)
    underlying = swap(
        side, schedule(expiry, expiry + tenor, frequency), strike, index(handle, frequency)
    )
    theirs = ql.Swaption(underlying, ql.EuropeanExercise(on(expiry)))
    theirs.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(handle, 0.04, volatility)))
    terms = {"maturity": expiry, "tenor": tenor, "frequency": frequency, "strike": strike}
    ours = book([{"kind": "swaption", "side": side, **terms}], MODELS).revalued(stress, curve)
    assert ours[0] == pytest.approx(theirs.NPV(), abs=1e-5)  # QuantLib's root is to 1e-8


def test_a_piecewise_volatility_prices_as_the_constant_one_with_its_variance():
    expiry, fading = 2.5, 2 * PIECEWISE.mean_reversion
    weights = np.diff(np.exp(fading * np.array([0.0, 2.0, expiry])))
    constant = np.sqrt(weights @ [0.012**2, 0.006**2] / weights.sum())
    line = [{"kind": "swaption", "maturity": expiry, "tenor": 8.0}]
    ours, same = (book(line, generator(each)) for each in (PIECEWISE, HullWhite(0.03, (constant,))))
    assert ours.assets.market_value == pytest.approx(same.assets.market_value, rel=1e-12)


@pytest.mark.parametrize("rates", [PIECEWISE, LMM])
def test_the_instruments_of_the_calibration_have_its_prices(rates):
    swaption = {"kind": "swaption", "maturity": 4.0, "tenor": 10.0, "side": PAYER}
    ours = book([swaption, {"kind": "cap", "maturity": 10.0}], generator(rates)).assets.market_value
    strike = np.array([0.025])
    legs = (
        swaption_legs(CURVE, np.array([4]), np.array([10]), strike),
        cap_legs(CURVE, np.array([10]), strike),
    )
    assert ours == pytest.approx([100 * rates.price(CURVE, each).sum() for each in legs], rel=1e-10)


@pytest.mark.parametrize("rate", [0.02, -0.01])
def test_under_a_flat_lmm_rate_options_are_worth_quantlibs_shifted_black_prices(rate):
    """Rebasing from 2% multiplies 1 + F by a constant, which changes the shift."""
    flat = MarketModel(0.0, 0.0, 0.1, 0.15, 0.0, shift=0.03, factors=1)
    lines = [{"kind": "floor", "maturity": 8.0, "strike": 0.01, "coupon_rate": 0.02}]
    lines.append({"kind": "swaption", "maturity": 3.5, "tenor": 6.0, "strike": 0.01})
    assets = book(lines, generator(flat, curve=Curve.flat(0.02))).assets
    base = Hedges.of(assets, Curve.flat(0.02))
    hedges = Hedges.of(replace(assets, market_value=assets.market_value - base.gaps()), base.curve)
    handle, shift = quantlib.term_structure(Curve.flat(rate)), 1 - 0.97 * (1 + rate) / 1.02
    volatility = ql.QuoteHandle(ql.SimpleQuote(0.15))
    floor = ql.Floor(ql.IborLeg([100.0], schedule(1, 8, 1), index(handle, 1), BASIS), [0.01])
    floor.setPricingEngine(ql.BlackCapFloorEngine(handle, volatility, BASIS, shift))
    underlying = swap(RECEIVER, schedule(3.5, 9.5, 1), 0.01, index(handle, 1))
    swaption = ql.Swaption(underlying, ql.EuropeanExercise(on(3.5)))
    swaption.setPricingEngine(ql.BlackSwaptionEngine(handle, volatility, BASIS, shift))
    ours = hedges.revalued(NO_STRESS, Curve.flat(rate))
    assert ours == pytest.approx([floor.NPV(), swaption.NPV()], abs=1e-8)


@pytest.mark.parametrize(("spot", "curve"), [(1.0, CURVE), (0.61, SHOCKED)])
@pytest.mark.parametrize("kind", ["put", "call"])
@pytest.mark.parametrize("jumps", [False, True])
def test_index_options_are_worth_quantlibs_black_scholes_and_merton_prices(
    jumps, kind, spot, curve
):
    still = replace(MODELS, rates=HullWhite(0.04, (0.0,)))
    if not jumps:
        still = replace(still, indices=[replace(each, jumps=None) for each in still.indices])
    line = {"kind": kind, "maturity": 2.75, "strike": 0.9, "underlying": EQUITY_1 + 1}
    ours = book([line], still).revalued(Stress(index_scale=(0.3, spot, 0.3)), curve)
    rates, income = quantlib.term_structure(curve), quantlib.term_structure(Curve.flat(0.01))
    # Bates's model is Merton's once its variance is constant.
    terms = ql.QuoteHandle(ql.SimpleQuote(spot)), 0.04, 1.0, 0.04, 1e-4, 0.0
    process = ql.BatesProcess(rates, income, *terms, 0.4 if jumps else 1e-12, -0.15, 0.12)
    payoff = ql.PlainVanillaPayoff(ql.Option.Put if kind == "put" else ql.Option.Call, 0.9)
    theirs = ql.VanillaOption(payoff, ql.EuropeanExercise(on(2.75)))
    theirs.setPricingEngine(ql.BatesEngine(ql.BatesModel(process)))
    assert ours[0] == pytest.approx(100 * theirs.NPV(), abs=1e-5)


def test_rates_add_to_an_indexs_variance_what_the_calibration_takes_them_to():
    line = {"kind": "call", "maturity": 10.0, "strike": 1.03**-10 / CURVE.discount(10)[10]}
    wanted = MODELS.indices[0].call(10, 1.0, MODELS.rates.bond_loadings(CURVE, 10), 0.25)
    assert book([line], MODELS).assets.market_value[0] == pytest.approx(100 * 1.03**-10 * wanted)


def test_an_option_is_shocked_at_the_volatility_that_its_market_value_implies():
    hedges = valued_at(book([cap_line("floor", 0.02)], MODELS), 1.5)
    implied = brentq(lambda each: cap_price("floor", 0.02, CURVE, each) - 1.5, 1e-4, 0.05)
    assert hedges.gaps()[0] == pytest.approx(1.5 - cap_price("floor", 0.02, CURVE, 0.008), abs=1e-7)
    for curve in (SHOCKED, Curve.flat(0.05)):
        theirs = cap_price("floor", 0.02, curve, implied)
        assert hedges.revalued(NO_STRESS, curve)[0] == pytest.approx(theirs, abs=1e-7)


def test_a_gap_that_no_volatility_closes_never_turns_an_option_into_its_opposite():
    bought = cap_line("floor", 0.05)  # its intrinsic value is over 15
    hedges = valued_at(book([bought, bought | {"nominal": -100.0}], MODELS), 5.0, -5.0)
    assert hedges.revalued(NO_STRESS, CURVE).tolist() == [5.0, -5.0]
    assert hedges.revalued(NO_STRESS, Curve.flat(0.09)).tolist() == [0.0, 0.0]
    gain = cap_price("floor", 0.05, SHOCKED, 0.002) - cap_price("floor", 0.05, CURVE, 0.002)
    assert hedges.revalued(NO_STRESS, SHOCKED) == pytest.approx([5.0 + gain, -5.0 - gain])


def test_a_scale_multiplies_its_own_line_and_other_assets_have_zero():
    assets = book(EVERY_KIND, MODELS, 1.2).assets
    classes = np.where(np.arange(len(EVERY_KIND)) == 2, EQUITY_1, assets.asset_class)
    scale = np.linspace(0.75, 1.25, len(classes))
    hedges = Hedges.of(replace(assets, asset_class=classes), CURVE)
    wanted = assets.market_value * scale * (classes != EQUITY_1)
    assert hedges.revalued(Stress(asset_scale=scale), CURVE) == pytest.approx(wanted, rel=1e-12)


@pytest.mark.parametrize(
    ("line", "models", "message"),
    [
        ({"kind": "floor"}, None, "calibrated models"),
        ({"kind": "swap", "maturity": 0.0}, MODELS, "more than 0"),
        ({"kind": "swaption"}, MODELS, "more than 0"),
        ({"kind": "cap", "frequency": 0}, MODELS, "at least 1"),
    ],
)
def test_what_cannot_be_priced_is_refused(line, models, message):
    with pytest.raises(InputError, match=message):
        book([line], models)
