"""Markets and books of derivatives, for the tests of their prices and of their sleeve."""

from dataclasses import replace

import numpy as np

from solvnest.alm.assets.hedges.book import Hedges
from solvnest.alm.assets.lines import EQUITY_1, HEDGE, PAYER, PROPERTY, RECEIVER, Assets
from solvnest.alm.assets.sleeves import MarketPaths
from solvnest.esg.curve import Curve
from solvnest.esg.generator import Generator
from solvnest.esg.hull_white import HullWhite
from solvnest.esg.indices import IndexModel, Jumps
from solvnest.esg.inflation import CurveInflation
from solvnest.esg.market_model import MarketModel

CURVE = Curve(0.03 - 0.015 * np.exp(-np.arange(150) / 6.0))
SHOCKED = Curve(CURVE.spot - 0.012 + 0.004 * np.exp(-np.arange(150) / 4.0))
HULL_WHITE = HullWhite(0.04, (0.008,))
PIECEWISE = HullWhite(0.03, (0.012, 0.006, 0.009), (2, 5))
LMM = MarketModel(0.02, 0.02, 0.3, 0.08, 0.08, shift=0.05, scales=(1.2, 0.9), knots=(3,))
INDICES = (
    IndexModel((0.22, 0.18, 0.16), 0.03),
    IndexModel((0.2,), 0.01, Jumps(0.4, -0.15, 0.12)),
    IndexModel((0.1,), 0.04),
)
USUAL = {"nominal": 100.0, "strike": 0.025, "maturity": 5.0, "tenor": 0.0, "side": RECEIVER}
USUAL |= {"frequency": 1, "underlying": EQUITY_1, "coupon_rate": 0.0, "book_value": 0.0}
EVERY_KIND = (
    {"kind": "swap", "maturity": 12.3, "frequency": 2, "coupon_rate": 0.02},
    {"kind": "swap", "maturity": 6.0, "side": PAYER, "nominal": 40.0},
    {"kind": "cap", "maturity": 9.6, "strike": 0.035, "frequency": 4, "book_value": 3.0},
    {"kind": "floor", "maturity": 15.0, "strike": 0.02, "book_value": 4.0},
    {"kind": "floor", "maturity": 4.0, "strike": -0.005, "nominal": -50.0},
    {"kind": "swaption", "maturity": 5.0, "tenor": 10.0, "strike": 0.03},
    {"kind": "swaption", "maturity": 9.4, "tenor": 5.5, "strike": 0.035, "side": PAYER},
    {"kind": "swaption", "maturity": 0.5, "tenor": 5.0, "frequency": 2},
    {"kind": "put", "maturity": 3.5, "strike": 0.9, "nominal": 30.0, "book_value": 2.0},
    {"kind": "put", "maturity": 10.0, "strike": 0.8, "nominal": 30.0, "underlying": EQUITY_1 + 1},
    {"kind": "call", "maturity": 2.0, "strike": 1.1, "nominal": -20.0, "underlying": PROPERTY},
)


def generator(rates=HULL_WHITE, horizon=15, **changes):
    correlation = np.eye(6)
    pairs = {(0, 1): 0.25, (0, 2): -0.2, (1, 2): 0.5, (0, 4): 0.5, (0, 5): 0.2, (4, 5): -0.3}
    for (first, second), value in pairs.items():
        correlation[first, second] = correlation[second, first] = value
    inflation = CurveInflation(Curve.flat(0.02))
    return replace(Generator(CURVE, rates, INDICES, inflation, correlation, horizon, 16), **changes)


def book(lines, models, over_model=1.0):
    """The derivatives of these terms, with market values that are a multiple of the models'."""
    count = len(lines)
    terms = {name: np.array([line.get(name, USUAL[name]) for line in lines]) for name in USUAL}
    texts = {
        name: np.array([line.get(name, "") for line in lines], object)
        for name in ("kind", "issuer", "currency", "country", "parent")
    }
    assets = Assets(
        asset_class=np.full(count, HEDGE),
        rating=np.zeros(count, int),
        market_value=np.zeros(count),
        domestic=np.ones(count, bool),
        models=models,
        **terms,
        **texts,
    )
    values = -over_model * Hedges.of(assets, CURVE).gaps()
    return Hedges.of(replace(assets, market_value=values), CURVE)


def random_lines(count, seed=0):
    """Options of every kind, with standard tenors and any strike and expiry."""
    random, lines = np.random.default_rng(seed), []
    for number in range(count):
        kind = ("cap", "floor", "swaption", "put", "call")[number % 5]
        on_index = kind in ("put", "call")
        line = {"kind": kind, "nominal": random.uniform(-0.5, 1.0)}
        line["maturity"] = random.uniform(0.1, {"cap": 15, "floor": 15, "swaption": 6}.get(kind, 5))
        line["strike"] = random.uniform(0.6, 1.4) if on_index else random.uniform(-0.01, 0.06)
        line["tenor"] = random.choice([2.0, 5.0, 10.0]) * (kind == "swaption")
        line["side"], line["frequency"] = random.choice([-1, 1]), random.choice([1, 2, 4])
        lines.append(line | {"underlying": EQUITY_1 + random.integers(3)})
    return lines


def simulated(models, pairs, seed=1):
    """Antithetic paths: the second half mirrors the first."""
    draws = np.random.default_rng(seed).standard_normal(
        (models.horizon, len(models.drivers), pairs)
    )
    draws = np.linalg.cholesky(models.driver_correlation) @ draws
    return models.simulate(np.concatenate([draws, -draws], axis=2))


def on_curve(scenarios, models, curve, last, **more):
    """The paths as a sleeve reads them, rebased to this curve."""
    return MarketPaths(scenarios, scenarios.rebasing_factors(models.curve, curve), last, **more)


def present_value(flow, value, market, row=-1):
    """The mean of deflated flows up to a row and of the deflated value then, and its error."""
    growth = np.cumprod(market.cash_growth, axis=0)
    total = (np.cumsum(flow[1:] / growth, axis=0) + value[1:] / growth)[row - (row > 0)]
    return mean_and_error(total)


def mean_and_error(values):
    pairs = values.reshape(*values.shape[:-1], 2, -1).mean(axis=-2)
    return pairs.mean(axis=-1), pairs.std(axis=-1) / np.sqrt(pairs.shape[-1])
