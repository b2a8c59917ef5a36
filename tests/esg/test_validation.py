"""Validation passes sound sets, and catches unsound ones."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from solvnest.esg.hull_white import HullWhite
from solvnest.esg.indices import IndexModel, Jumps
from solvnest.esg.market_model import MarketModel
from solvnest.esg.quotes import RateQuotes, swaption_legs
from solvnest.esg.sampling import Sampling
from solvnest.esg.validation.checks import (
    Call,
    Expectations,
    Repricing,
    checks,
    draw_checks,
    option_prices,
)
from solvnest.esg.validation.expected_prices import expected_of_models
from solvnest.esg.validation.verdict import judge, measure, summarise, total
from tests.builders import CURVE, generator

SOUND = generator(40)


def expectations(model):
    legs = swaption_legs(CURVE, np.array([1, 5, 10]), np.array([10, 5, 20]), np.full(3, np.nan))
    prices, allowance = model.rates.price(CURVE, legs), 0.03 * isinstance(model.rates, MarketModel)
    quotes = RateQuotes("swaptions", ("a", "b", "c"), legs, prices, np.ones(3))
    price = model.indices[0].call(
        5, 1.0, model.rates.bond_loadings(CURVE, 5), model.correlation[0, 1]
    )
    return Expectations(
        CURVE,
        options=[Repricing(quotes, prices, allowance)],
        calls=[Call(0, 5, price, price, allowance)],
        drivers=model.drivers,
        correlation=model.driver_correlation,
    )


def failures(
    model, sampling=None, stated=SOUND, spoil=lambda paths, draws: (paths, draws), level=0.01
):
    sampling, wanted, blocks = sampling or Sampling(8192), expectations(stated), []
    for block in range(sampling.blocks):
        draws = model.draw(sampling, block)
        blocks.append(
            measure(checks(*spoil(model.simulate(draws), draws), wanted), sampling, block)
        )
    measured = [sum(parts[1:], parts[0]) for parts in zip(*blocks, strict=True)]
    return {test["name"] for test in summarise(judge(measured, level)) if not test["passed"]}


def drifting(series):
    def spoil(paths, draws):
        values = getattr(paths, series)
        drift = np.exp(0.001 * np.arange(len(values))).reshape(-1, *[1] * (values.ndim - 1))
        return replace(paths, **{series: values * drift}), draws

    return spoil


@pytest.mark.parametrize("method", ["sobol", "antithetic"])
def test_a_drift_error_of_ten_basis_points_is_caught(method):
    sampling = Sampling(8192, method=method)
    assert failures(SOUND, sampling) == set()
    assert {"martingale.deflator", "drift.cash"} <= failures(
        SOUND, sampling, spoil=drifting("deflator")
    )
    assert {"drift.equity", "drift.property"} <= failures(
        SOUND, sampling, spoil=drifting("total_return")
    )


def test_the_wrong_volatility_is_caught():
    assert failures(replace(SOUND, rates=HullWhite(0.03, (0.011,)))) == {"repricing.swaptions"}
    assert failures(generator(40, equity=0.22)) == {"repricing.calls"}


def test_the_wrong_correlation_is_caught_with_or_without_the_draws():
    correlation = SOUND.correlation.copy()
    correlation[1, 3] = correlation[3, 1] = 0.55
    wrong = replace(SOUND, correlation=correlation)
    assert failures(wrong) == {"draws.correlation"}
    assert failures(wrong, spoil=lambda paths, draws: (paths, None)) == {"returns.correlation"}
    assert failures(SOUND, spoil=lambda paths, draws: (paths, None)) == set()


def test_draws_that_are_not_normal_or_not_independent_are_caught():
    def uniform(paths, draws):
        return paths, np.sqrt(12) * (stats.norm.cdf(draws) - 0.5)

    def lingering(paths, draws):
        return paths, (draws + 0.05 * np.roll(draws, 1, axis=0)) / np.hypot(1, 0.05)

    assert "draws.normality" in failures(SOUND, Sampling(2048), spoil=uniform)
    assert failures(SOUND, Sampling(2048), spoil=lingering) == {"draws.independence"}


def test_too_many_extreme_rates_are_caught():
    wild = generator(40, HullWhite(0.0, (0.025,)))
    assert "rates.extremes" in failures(wild, Sampling(1024), stated=wild)


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (SOUND, "antithetic"),
        (generator(12), "sobol"),
        (
            generator(
                30,
                MarketModel(0.04, 0.01, 0.35, 0.07, 0.06),
                indices=(IndexModel((0.15,), 0.02, Jumps(0.5, -0.1, 0.1)),) * 3,
            ),
            "plain",
        ),
    ],
)
def test_sound_sets_fail_no_more_often_than_the_level(model, method):
    failed = sum(
        bool(failures(model, Sampling(256, seed, method), model, level=0.05)) for seed in range(100)
    )
    assert failed <= stats.binom.isf(0.01, 100, 0.05)


def far_strikes(model):
    """Options in a year and in five, struck from the money to four points above it."""
    expiry, above = (each.ravel() for each in np.meshgrid([1, 5], np.linspace(0, 0.04, 9)))
    tenor, unknown = np.full(len(expiry), 5), np.full(len(expiry), np.nan)
    strikes = swaption_legs(CURVE, expiry, tenor, unknown).strike + above
    legs = swaption_legs(CURVE, expiry, tenor, strikes)
    labels, ones = tuple(map(str, range(len(expiry)))), np.ones(len(expiry))
    quotes = RateQuotes("swaptions", labels, legs, model.rates.price(CURVE, legs), ones)
    return expected_of_models(Expectations(CURVE), model, [quotes], {}, CURVE).options[0]


def repriced(model, options, sampling, level):
    blocks = [
        measure(option_prices(model.simulate(model.draw(sampling, n)), options), sampling, n)
        for n in range(sampling.blocks)
    ]
    return judge(total(blocks), level)


def test_far_strikes_fail_a_sound_set_no_more_often_than_the_level():
    options = far_strikes(model := generator(5))
    runs = [repriced(model, options, Sampling(512, seed, "plain"), 0.05) for seed in range(200)]
    assert sum(not run["passed"].all() for run in runs) <= stats.binom.isf(0.01, 200, 0.05)
    assert runs[0]["has_power"].iloc[0] and not runs[0]["has_power"].iloc[-2]


def test_far_strikes_allow_for_the_skew_that_yearly_steps_lack():
    model = generator(5, MarketModel(0.04, 0.01, 0.35, 0.15, 0.06, shift=0.02))
    assert repriced(model, far_strikes(model), Sampling(32768), 0.01)["passed"].all()


def test_a_wrong_volatility_is_still_caught_far_from_the_money():
    points = repriced(generator(5, 0.012), far_strikes(generator(5)), Sampling(8192), 0.01)
    assert not points["passed"][points["expected"].between(5e-4, 5e-3)].any()


def test_the_draws_of_a_small_short_set_fail_no_more_often_than_the_level():
    model, failed = generator(1), 0
    wanted = Expectations(CURVE, drivers=model.drivers, correlation=model.driver_correlation)
    for seed in range(100):
        found = draw_checks(model.draw(sampling := Sampling(64, seed), 0), wanted)
        failed += not judge(measure(found, sampling, 0), 0.01)["passed"].all()
    assert failed <= stats.binom.isf(0.01, 100, 0.01)
