"""The prices that a set of scenarios must give back: its own models', or else the market's."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from solvnest.arrays import Floats
from solvnest.esg.calibration import RateModel
from solvnest.esg.curve import Curve
from solvnest.esg.generator import Generator
from solvnest.esg.indices import implied_variance, merton_call
from solvnest.esg.inflation import RealRateInflation
from solvnest.esg.market_model import MarketModel
from solvnest.esg.quotes import RateQuotes
from solvnest.esg.scenarios import INDEX_NAMES
from solvnest.esg.validation.checks import Call, Expectations, Repricing
from solvnest.esg.validation.far_strikes import lmm_allowance

CALL_MATURITIES = (1, 2, 3, 5, 10)
APPROXIMATION = 0.03  # the LMM's closed forms freeze the forward rates
Implied = Mapping[str, tuple[Floats, Floats]]  # maturities and implied volatilities, by index


def market_calls(implied: Implied, horizon: int, tolerance: float) -> Iterator[Call]:
    """At-the-money-forward calls on each quoted index, by whole year, at the market's prices."""
    for number, name in enumerate(INDEX_NAMES):
        for maturity, price in _quoted_calls(implied, name).items():
            if maturity <= horizon:
                yield Call(number, maturity, price, price, tolerance)


def expected_of_models(
    limits: Expectations,
    generator: Generator,
    quotes: Iterable[RateQuotes],
    implied: Implied,
    real_curve: Curve,
) -> Expectations:
    """`limits`, with the models' closed-form prices of swaptions, caps, calls and real bonds.

    `real_curve` is that of the inflation swaps. A model of real rates has its own.
    """
    rates, curve, horizon = generator.rates, generator.curve, generator.horizon
    allowance, inflation = APPROXIMATION * isinstance(rates, MarketModel), generator.inflation
    loadings, calls = rates.bond_loadings(curve, horizon), []
    for number, name in enumerate(INDEX_NAMES):
        quoted, correlation = _quoted_calls(implied, name), generator.correlation[0, number + 1]
        for maturity in sorted(year for year in {*quoted, *CALL_MATURITIES} if year <= horizon):
            price = generator.indices[number].call(maturity, 1.0, loadings, correlation)
            calls.append(Call(number, maturity, price, quoted.get(maturity, np.nan), allowance))
    if isinstance(inflation, RealRateInflation):
        real_curve = inflation.real_curve
    priced = isinstance(inflation, RealRateInflation) or inflation.elasticity == 0
    return replace(
        limits,
        calls=calls,
        real_prices=real_curve.discount(horizon) if priced else None,
        options=[_repricing(rates, curve, each) for each in quotes],
        drivers=generator.drivers,
        correlation=generator.driver_correlation,
    )


def _repricing(rates: RateModel, curve: Curve, quotes: RateQuotes) -> Repricing:
    legs, prices = quotes.legs, rates.price(curve, quotes.legs)
    if not isinstance(rates, MarketModel):
        return Repricing(quotes, legs.total(prices), 0.0)
    allowance = lmm_allowance(legs, prices, rates.shift, APPROXIMATION)
    return Repricing(quotes, legs.total(prices), allowance)


def _quoted_calls(implied: Implied, name: str) -> dict[int, float]:
    if name not in implied:
        return {}
    deviations = np.sqrt(implied_variance(*implied[name]))
    return dict(enumerate(merton_call(deviations, 1.0, 1.0, None).tolist(), start=1))
