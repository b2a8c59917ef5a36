"""Payments that follow consumer prices, and the floors on them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import QuantLib as ql

from solvnest.alm.assets.inflation_floors import InflationFloors
from solvnest.alm.assets.sleeves import MarketPaths, Past
from solvnest.esg.curve import Curve
from solvnest.esg.hull_white import HullWhite
from solvnest.esg.inflation import CurveInflation, RealRateInflation, Vasicek
from solvnest.esg.real_prices import forward_growth, forward_index
from solvnest.esg.scenarios import AXES, Scenarios
from tests.hedge_books import (
    CURVE,
    LMM,
    PIECEWISE,
    SHOCKED,
    generator,
    mean_and_error,
    present_value,
    simulated,
)

INFLATION = {
    "curve": CurveInflation(Curve.flat(0.005)),
    "elastic": CurveInflation(Curve.flat(0.005), 0.5),
    "fisher": Vasicek(0.01, 0.025, 0.1, 0.008).inflation(),
    "jarrow-yildirim": RealRateInflation(Curve.flat(0.02), HullWhite(0.1, (0.006,)), 0.01),
}
FLOORS = InflationFloors(
    np.array([100.0, 50.0, 30.0, 40.0, 0.0]),
    np.array([1.05, 1.1, 0.95, 1.02, 1.0]),
    np.array([10, 15, 10, 1, 40]),
)


@cache
def made(rates, inflation):
    models = generator(rates, inflation=INFLATION[inflation])
    return models, simulated(models, 4096)


def market(models, scenarios, curve=CURVE, last=15):
    return MarketPaths(scenarios, scenarios.rebasing_factors(CURVE, curve), last, models)


@pytest.mark.parametrize("rates", [PIECEWISE, LMM])
@pytest.mark.parametrize("inflation", INFLATION)
def test_a_deflated_linked_payment_is_a_martingale(rates, inflation):
    models, paths = made(rates, inflation)
    today = forward_index(models, 15)[15] * CURVE.discount(15)[15]
    paid = paths.deflator[15] * paths.price_index[15]
    mean, error = mean_and_error(paid)
    assert abs(mean - today) < 4 * error
    assert forward_growth(models, paths, 0, 15)[:, 0] == pytest.approx(
        forward_index(models, 15)[1:]
    )
    for row in (3, 9):
        growth = forward_growth(models, paths, row, 15 - row)[-1]
        value = (
            paths.deflator[row] * paths.price_index[row] * paths.zero_coupon[row, 14 - row] * growth
        )
        # What is still to be learnt has no mean, whatever the state of the path.
        for known in (1.0, np.log(value / today), np.log(growth / growth.mean())):
            mean, error = mean_and_error((paid - value) * known)
            assert abs(mean) < 4 * error + 1e-15


def test_with_an_elasticity_the_expected_index_would_misprice_the_payment():
    _, paths = made(PIECEWISE, "elastic")
    mean, error = mean_and_error(paths.deflator[15] * paths.price_index[15])
    assert 1.005**15 * CURVE.discount(15)[15] - mean > 20 * error


@pytest.mark.parametrize("inflation", INFLATION)
def test_rebasing_leaves_the_forward_growth_alone(inflation):
    models, paths = made(PIECEWISE, inflation)
    paths = paths.select(range(8))
    moved = forward_growth(models, paths.rebased(CURVE, SHOCKED), 4, 10)
    assert moved == pytest.approx(forward_growth(models, paths, 4, 10), rel=1e-12)


@pytest.mark.parametrize("inflation", INFLATION)
def test_on_the_certain_path_prices_follow_the_central_index_and_floors_lose_nothing(inflation):
    models = generator(PIECEWISE, inflation=INFLATION[inflation])
    central = models.certainty_equivalent()
    index = central.price_index
    assert forward_growth(models, central, 5, 10) == pytest.approx(index[6:] / index[5])
    flow, value = FLOORS.along(market(models, central))
    worth = np.cumsum(flow * central.deflator) + (value * central.deflator)[:, 0]
    assert worth == pytest.approx(FLOORS.forward_values(models) @ CURVE.discount(40)[FLOORS.times])


@pytest.mark.parametrize("inflation", INFLATION)
def test_a_real_years_move_in_rates_leaves_the_inflation_that_later_paths_expect(inflation):
    models = generator(inflation=INFLATION[inflation])
    central = models.certainty_equivalent()
    year = Scenarios(*(getattr(central, name)[:2].copy() for name in AXES))
    year.zero_coupon[1, :, 0] = SHOCKED.discount(16)[1:]
    later = replace(models, curve=CURVE.forward(1))
    convexity = forward_index(later, 14) / later.inflation.central(later.curve, 14)
    wanted = central.price_index[1:, 0] / central.price_index[1, 0] * convexity
    assert forward_growth(models, year, 1, 14)[:, 0] == pytest.approx(wanted[1:], rel=1e-12)


def test_a_floor_is_quantlibs_black_put_at_the_variance_worked_by_hand():
    """With no mean reversion, a bond for time 3 has 2, 1 and 0 years left after each year."""
    inflation = RealRateInflation(Curve.flat(0.02), HullWhite(0.0, (0.006,)), 0.01)
    models = generator(HullWhite(0.0, (0.008,)), inflation=inflation)
    rates = 0.008**2 + 0.006**2 - 2 * 0.5 * 0.008 * 0.006
    variance = 5 * rates + 3 * 0.01**2 + 2 * 3 * 0.01 * (0.2 * 0.008 + 0.3 * 0.006)
    forward = 1.02**-3 / CURVE.discount(3)[3]
    floors = InflationFloors(np.array([100.0]), np.array([0.99]), np.array([3]))
    theirs = ql.blackFormula(ql.Option.Put, 0.99, forward, np.sqrt(variance))
    assert floors.forward_values(models)[0] == pytest.approx(100 * theirs, rel=1e-10)


@pytest.mark.parametrize("rates", [PIECEWISE, LMM])
@pytest.mark.parametrize("inflation", INFLATION)
def test_floors_pay_their_value_whenever_they_are_sold(rates, inflation):
    models, paths = made(rates, inflation)
    rebased = market(models, paths, SHOCKED)
    flow, value = FLOORS.along(rebased)
    wanted = np.zeros(flow.shape)
    for amount, strike, time in zip(FLOORS.amounts, FLOORS.strikes, FLOORS.times[:4], strict=False):
        wanted[time] += amount * np.maximum(strike - paths.price_index[time], 0)
    assert np.abs(flow - wanted).max() < 1e-10
    today = FLOORS.forward_values(models) @ SHOCKED.discount(40)[FLOORS.times]
    assert value[0] == pytest.approx(today)
    for row in (2, 7, 15):
        mean, error = present_value(flow, value, rebased, row)
        assert abs(mean - today) < 4 * error


@pytest.mark.parametrize("inflation", INFLATION)
def test_floors_on_later_paths_start_from_the_index_so_far(inflation):
    models = generator(inflation=INFLATION[inflation])
    later = replace(models, curve=CURVE.forward(1), horizon=14)
    paths, expected = simulated(later, 4096), models.inflation.central(CURVE, 15)[1:]
    scale = expected / expected[0] / later.inflation.central(later.curve, 14)
    paths = replace(paths, price_index=paths.price_index * scale[:, None], first_year=1)
    inner = MarketPaths(paths, paths.rebasing_factors(later.curve, SHOCKED), 15, models, Past(0.97))
    flow, value = FLOORS.along(inner)
    assert flow[14] == pytest.approx(50 * np.maximum(1.1 - 0.97 * paths.price_index[14], 0))
    for row in (3, 14):
        mean, error = present_value(flow, value, inner, row)
        assert abs(mean - value[0, 0]) < 4 * error
