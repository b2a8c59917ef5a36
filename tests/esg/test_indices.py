"""Equity, property and inflation."""

import numpy as np
import pytest
import QuantLib as ql

from solvnest.errors import InputError
from solvnest.esg.curve import Curve
from solvnest.esg.generator import RiskPremia
from solvnest.esg.hull_white import HullWhite
from solvnest.esg.indices import IndexModel, Jumps, estimate_jumps, match_implied, merton_call
from solvnest.esg.inflation import (
    CurveInflation,
    RealBonds,
    RealRateInflation,
    Vasicek,
    fit_vasicek,
    real_curve_of_swaps,
)
from solvnest.esg.market_model import MarketModel
from tests import quantlib
from tests.builders import CURVE, generator, simulate

JUMPS = Jumps(0.6, -0.12, 0.1)
RATES = HullWhite(0.03, (0.012,))


def mean_and_error(model, measure, replicates=24):
    means = [measure(simulate(model, 1024, seed)).mean(axis=-1) for seed in range(replicates)]
    return np.mean(means, axis=0), np.std(means, axis=0, ddof=1) / replicates**0.5


def quantlib_call(maturity, strike, engine):
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(quantlib.date(maturity))
    )
    option.setPricingEngine(engine)
    return option.NPV()


@pytest.mark.parametrize("moneyness", [0.8, 1.0, 1.3])
def test_calls_under_stochastic_rates_equal_quantlibs_hybrid_price(moneyness):
    """QuantLib's model is in continuous time, so ours is given 100 steps for each of its years."""
    handle, nothing = quantlib.term_structure(CURVE), quantlib.term_structure(Curve.flat(0.0))
    flat = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(quantlib.date(0), ql.NullCalendar(), 0.2, quantlib.BASIS)
    )
    process = ql.BlackScholesMertonProcess(ql.makeQuoteHandle(1.0), nothing, handle, flat)
    engine = ql.AnalyticBSMHullWhiteEngine(0.2, process, ql.HullWhite(handle, 0.03, 0.012))
    expected = quantlib_call(15, moneyness / CURVE.discount(15)[15], engine)
    loadings = HullWhite(0.03 / 100, (0.012 / 1000,)).bond_loadings(CURVE, 1500)
    found = IndexModel((0.2 / 10,)).call(1500, moneyness, loadings, 0.2)
    assert found == pytest.approx(expected, rel=3e-4)


@pytest.mark.parametrize("strike", [0.7, 1.0, 1.4])
def test_merton_calls_equal_quantlibs_bates_price_at_constant_variance(strike):
    nothing = quantlib.term_structure(Curve.flat(0.0))
    process = ql.BatesProcess(
        nothing,
        nothing,
        ql.makeQuoteHandle(1.0),
        0.0225,
        1.0,
        0.0225,
        1e-4,
        0.0,
        *vars(JUMPS).values(),
    )
    expected = quantlib_call(4, strike, ql.BatesEngine(ql.BatesModel(process), 160))
    assert merton_call(np.array([0.3]), 4, strike, JUMPS)[0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("jumps", [None, JUMPS])
@pytest.mark.parametrize("rates", [RATES, MarketModel(0.04, 0.03, 0.35, 0.07, 0.06)])
def test_simulated_calls_have_the_implied_volatilities_they_were_matched_to(rates, jumps):
    years, implied = np.array([1, 3, 10]), np.array([0.19, 0.2, 0.24])
    local = match_implied(1.0 * years, implied, rates.bond_loadings(CURVE, 10), 0.2, jumps)
    model, strikes = (
        generator(10, rates, indices=(IndexModel(local, 0.03, jumps),) * 3),
        1 / CURVE.discount(10)[years, None],
    )
    found, error = mean_and_error(
        model,
        lambda paths: paths.deflator[years] * np.maximum(paths.total_return[years, 0] - strikes, 0),
        48,
    )
    expected = [
        ql.blackFormula(ql.Option.Call, 1, 1, deviation) for deviation in implied * np.sqrt(years)
    ]
    assert (np.abs(found - expected) < 4 * error).all()


def test_local_volatilities_are_recovered_from_the_prices_they_make():
    model, loadings = (
        IndexModel((0.12, 0.2, 0.15, 0.17), jumps=JUMPS),
        RATES.bond_loadings(CURVE, 4),
    )
    prices = [model.call(year, 1.0, loadings, -0.3) for year in range(1, 5)]
    implied = [
        ql.blackFormulaImpliedStdDev(ql.Option.Call, 1, 1, price, 1, 0, 0.2, 1e-12) / year**0.5
        for year, price in enumerate(prices, 1)
    ]
    assert match_implied(
        np.arange(1.0, 5), np.array(implied), loadings, -0.3, JUMPS
    ) == pytest.approx(model.volatilities)


def test_an_implied_volatility_that_rates_alone_exceed_is_refused():
    with pytest.raises(InputError, match="lower than"):
        match_implied(np.array([30.0]), np.array([0.05]), RATES.bond_loadings(CURVE, 30), 0.0, None)


def test_jumps_are_recovered_from_a_long_history():
    fits = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        counts = rng.poisson(0.6 / 12, 12_000)
        returns = rng.normal(0.004 - 0.12 * counts, np.sqrt(0.13**2 / 12 + 0.01 * counts))
        jumps, diffusion = estimate_jumps(returns, 1 / 12)
        fits.append([*vars(jumps).values(), diffusion])
    error = np.std(fits, axis=0, ddof=1) / 8**0.5
    assert (np.abs(np.mean(fits, axis=0) - [0.6, -0.12, 0.1, 0.13]) < 5 * error).all()
    assert (error < [0.05, 0.01, 0.01, 0.002]).all()


VASICEK = Vasicek(-0.005, 0.012, 0.15, 0.007)


def test_vasicek_bonds_equal_quantlibs():
    model, times = ql.Vasicek(-0.005, 0.15, 0.012, 0.007), np.array([0.5, 3.0, 25.0])
    assert VASICEK.discount_at(times) == pytest.approx(
        [model.discountBond(0.0, t, -0.005) for t in times], rel=1e-12
    )


def test_vasicek_is_recovered_from_real_yields_and_from_bond_prices():
    years, model = (
        np.array([1.5, 3.2, 6.0, 10.7, 20.0, 28.4]),
        ql.Vasicek(-0.005, 0.15, 0.012, 0.007),
    )
    zero = np.array([model.discountBond(0.0, t, -0.005) for t in years])
    coupons = [
        0.01 * sum(model.discountBond(0.0, t, -0.005) for t in np.arange(end, 0, -1))
        for end in years
    ]
    for bonds in (
        RealBonds.from_yields(years, zero ** (-1 / years) - 1),
        RealBonds.from_prices(years, np.full(6, 0.01), zero + coupons),
    ):
        assert vars(fit_vasicek(bonds, 0.007, None)) == pytest.approx(vars(VASICEK), rel=1e-5)


def test_fisher_scenarios_price_index_linked_bonds_at_vasiceks_price():
    found, error = mean_and_error(
        generator(inflation=VASICEK.inflation()),
        lambda paths: (paths.deflator * paths.price_index)[[2, 10, 20]],
    )
    assert (np.abs(found - VASICEK.discount_at(np.array([2.0, 10, 20]))) < 4 * error).all()


def test_jarrow_yildirim_scenarios_price_inflation_swaps_at_zero():
    swaps = Curve.through(np.array([1.0, 10, 30]), np.array([0.03, 0.02, 0.024]))
    model = generator(
        inflation=RealRateInflation(
            real_curve_of_swaps(CURVE, swaps), HullWhite(0.05, (0.01,)), 0.04
        )
    )
    years = np.array([1, 10, 20])
    fixed = (1 + swaps.spot[years - 1, None]) ** years[:, None]
    found, error = mean_and_error(
        model, lambda paths: paths.deflator[years] * (paths.price_index[years] - fixed)
    )
    assert (np.abs(found) < 4 * error).all()


def test_inflation_takes_its_elasticity_of_each_surprise_in_the_cash_rate():
    paths = simulate(generator(inflation=CurveInflation(Curve.flat(0.02), 0.8)))
    prices = CURVE.discount(20)[:, None]
    surprise = np.log(prices[1:] / prices[:-1] / paths.zero_coupon[:-1, 0])
    assert np.diff(np.log(paths.price_index), axis=0) == pytest.approx(
        np.log(1.02) + 0.8 * surprise
    )


def test_real_world_assets_earn_their_premia_over_cash():
    def excess(paths):
        bond = paths.zero_coupon[1, 8] / paths.zero_coupon[0, 9]
        return paths.deflator[1] * [*paths.total_return[1], bond] - 1

    found, error = mean_and_error(
        generator(2, RATES, premia=RiskPremia(0.2, (0.04, 0.05, 0.02))), excess
    )
    volatility = 0.012 * (1 - np.exp(-0.27)) / 0.03 * np.sqrt((1 - np.exp(-0.06)) / 0.06)
    assert (np.abs(found - [0.04, 0.05, 0.02, np.expm1(0.2 * volatility)]) < 4 * error).all()
