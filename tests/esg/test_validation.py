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
from solvnest.esg.validation.checks import Call, Expectations, Repricing, checks
from solvnest.esg.validation.verdict import judge, measure, summarise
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
