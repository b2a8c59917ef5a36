"""What is measured on each path, and what its mean should be."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
from scipy.special import ndtr

from solvnest.arrays import Floats, Integers
from solvnest.esg.curve import Curve
from solvnest.esg.quotes import RateQuotes
from solvnest.esg.scenarios import INDEX_NAMES, Scenarios
from solvnest.esg.validation.far_strikes import RarePayoffs

BOND_TENORS = (1, 5, 10, 20, 30)
TAIL = 2.0  # standard deviations


@dataclass(frozen=True)
class Repricing:
    """Options to price on the paths. `model` is the closed-form price of the calibrated model."""

    quotes: RateQuotes
    model: Floats
    allowance: Floats | float  # relative, for a model whose closed form is an approximation


@dataclass(frozen=True)
class Call:
    """A call to reprice, on a total-return index and struck at its forward."""

    index: int
    maturity: int
    model: float
    market: float
    allowance: float


@dataclass(frozen=True)
class Expectations:
    """What a sound scenario set reproduces."""

    curve: Curve
    curve_years: int = 999  # beyond this the curve is not known
    real_prices: Floats | None = None  # of index-linked zero-coupon bonds, from time 0
    options: Sequence[Repricing] = ()
    calls: Sequence[Call] = ()
    drivers: Sequence[str] = ()
    correlation: Floats | None = None  # between the drivers
    tolerance: float = 1e-5  # a year, for rounding in a file
    rate_range: tuple[float, float] = (-0.10, 0.30)
    extreme_share: float = 0.05


@dataclass(frozen=True)
class Check:
    """Points that are judged together. `shape` says how the samples are distributed."""

    name: str
    labels: Sequence[str]
    samples: Floats  # [point, path]
    expected: Floats | float
    allowance: Floats | float  # what is tolerated on top of sampling error
    shape: Literal["lognormal", "skewed", "normal", "ceiling", "convergence"]
    market: Floats | float = np.nan
    years: Integers | float = np.nan  # of each point, in a test that goes year by year
    deviation: Floats | float = 0.0  # over the paths of a sound set, where that is known
    rare: RarePayoffs | None = None

    @property
    def is_of_prices(self) -> bool:
        """Whether its means are prices, so that a limit as large as the mean lets zero pass."""
        return self.name.startswith(("martingale.", "repricing."))


def checks(scenarios: Scenarios, draws: Floats | None, wanted: Expectations) -> Iterator[Check]:
    """Every check, on one block of paths. An imported set has no `draws`."""
    yield from martingales(scenarios, wanted)
    yield from drifts(scenarios, wanted)
    for options in wanted.options:
        yield from option_prices(scenarios, options)
    if wanted.calls:
        yield call_prices(scenarios, wanted)
    if draws is not None:
        yield from draw_checks(draws, wanted)
    elif wanted.correlation is not None:
        yield return_correlations(scenarios, wanted.correlation)
    yield extreme_rates(scenarios, wanted)


def martingales(scenarios: Scenarios, wanted: Expectations) -> Iterator[Check]:
    """The martingale tests: each deflated price, over today's price, has a mean of 1."""
    years, deflator = np.arange(1, scenarios.horizon + 1), scenarios.deflator[1:]
    discount = wanted.curve.discount(scenarios.horizon + scenarios.tenors)
    by_year = [f"year {year}" for year in years]

    def check(name: str, ratios: Floats) -> Check:
        allowance = wanted.tolerance * years
        return Check(
            f"martingale.{name}", by_year, ratios, 1.0, allowance, "lognormal", years=years
        )

    yield check("deflator", deflator / discount[years, None])
    tenors = [tenor for tenor in BOND_TENORS if tenor <= scenarios.tenors]
    times = np.arange(scenarios.horizon + 1)
    maturities = times + np.array(tenors)[:, None]
    bonds = np.stack([scenarios.deflator * scenarios.zero_coupon[:, tenor - 1] for tenor in tenors])
    known = maturities <= wanted.curve_years
    yield Check(
        "martingale.bonds",
        [f"{tenors[row]}-year bond, year {time}" for row, time in np.argwhere(known)],
        (bonds / discount[maturities, None])[known],
        1.0,
        wanted.tolerance * maturities[known],
        "lognormal",
        years=np.nonzero(known)[1],
    )
    for number, name in enumerate(INDEX_NAMES):
        yield check(name, deflator * scenarios.total_return[1:, number])
    if wanted.real_prices is not None:
        linked = deflator * scenarios.price_index[1:]
        yield check("inflation", linked / wanted.real_prices[years, None])


def drifts(scenarios: Scenarios, wanted: Expectations) -> Iterator[Check]:
    """The drift tests: one-year deflated returns, averaged over the years, have a mean of 1.

    These averages are nearly normal and have little noise, so they show a small error of drift that
    the wide bands of the martingale tests would hide.
    """
    discount, indices = scenarios.deflator[1:] / scenarios.deflator[:-1], scenarios.total_return
    growth = {"cash": 1.0 / scenarios.zero_coupon[:-1, 0], "bonds": _bond_growth(scenarios)}
    growth |= {name: indices[1:, n] / indices[:-1, n] for n, name in enumerate(INDEX_NAMES)}
    means = {name: (discount * factor).mean(axis=0) for name, factor in growth.items()}
    for name, mean in means.items():
        yield Check(f"drift.{name}", ["all years"], mean[None], 1.0, wanted.tolerance, "normal")
    watched = np.stack([means["bonds"], means["equity"]])
    yield Check("convergence", ["bonds", "equity"], watched, 1.0, wanted.tolerance, "convergence")


def _bond_growth(scenarios: Scenarios) -> Floats:
    """Each year's growth of a ten-year zero-coupon bond, or the longest, by `[year, path]`."""
    tenor, prices = min(10, scenarios.tenors) - 1, scenarios.zero_coupon
    return prices[1:, tenor - 1] / prices[:-1, tenor]


def option_prices(scenarios: Scenarios, options: Repricing) -> Iterator[Check]:
    """The market-consistency test of the swaptions or caps that the set is long enough to price."""
    quotes, legs = options.quotes, options.quotes.legs
    reachable = (legs.expiry <= scenarios.horizon) & (legs.tenor <= scenarios.tenors)
    priced = np.flatnonzero(legs.total(1.0 - reachable) == 0)
    payoffs = np.zeros((len(quotes.prices), scenarios.paths))
    for expiry in np.unique(legs.expiry[reachable]):
        prices = scenarios.zero_coupon[expiry]
        annuities = np.cumsum(prices, axis=0)
        mine = np.flatnonzero(reachable & (legs.expiry == expiry))
        last = legs.tenor[mine] - 1
        swaps = 1.0 - prices[last] - legs.strike[mine, None] * annuities[last]
        payoffs[legs.quote[mine]] += scenarios.deflator[expiry] * np.maximum(swaps, 0.0)
    if len(priced):
        rare = RarePayoffs.of(legs, options.model)
        yield Check(
            f"repricing.{quotes.kind}",
            [quotes.labels[number] for number in priced],
            payoffs[priced],
            options.model[priced],
            (options.allowance * options.model)[priced] + 1e-6,
            "skewed",
            quotes.prices[priced],
            rare=RarePayoffs(rare.deviation[priced], rare.when_paid[priced]),
        )


def call_prices(scenarios: Scenarios, wanted: Expectations) -> Check:
    """The market-consistency test of the calls on equity and property.

    Each call is priced as a put plus its forward, which is worth nothing: a put's payoff has no
    long tail, and the forward has its own test.
    """
    calls, discount = wanted.calls, wanted.curve.discount(scenarios.horizon)
    years, indices = [call.maturity for call in calls], [call.index for call in calls]
    puts = np.maximum(1.0 / discount[years, None] - scenarios.total_return[years, indices], 0.0)
    return Check(
        "repricing.calls",
        [f"{INDEX_NAMES[call.index]}, {call.maturity}y" for call in calls],
        scenarios.deflator[years] * puts,
        np.array([call.model for call in calls]),
        np.array([call.allowance * call.model + 1e-6 for call in calls]),
        "skewed",
        np.array([call.market for call in calls]),
    )


def draw_checks(draws: Floats, wanted: Expectations) -> Iterator[Check]:
    """Tests that the draws are standard normal, independent by year, and correlated as asked."""
    assert wanted.correlation is not None

    def by_driver(name: str, measures: Mapping[str, tuple[Floats, float, float]]) -> Check:
        """Each measure is its values by year, with their mean and variance in a sound set."""
        labels = [f"{driver}: {label}" for label in measures for driver in wanted.drivers]
        samples = np.concatenate([values.mean(axis=0) for values, *_ in measures.values()])
        known = [(mean, variance / len(values)) for values, mean, variance in measures.values()]
        means, variances = np.repeat(known, len(wanted.drivers), axis=0).T
        spread = np.sqrt(variances)
        return Check(f"draws.{name}", labels, samples, means, 1e-9, "skewed", deviation=spread)

    squares, beyond = draws * draws, float(2.0 * ndtr(-TAIL))
    moments = {
        "mean": (draws, 0.0, 1.0),
        "variance": (squares, 1.0, 2.0),
        "skewness": (squares * draws, 0.0, 15.0),
        "kurtosis": (squares * squares, 3.0, 96.0),
        "tails": (1.0 * (squares > TAIL**2), beyond, beyond * (1.0 - beyond)),
    }
    yield by_driver("normality", moments)
    if len(draws) > 2:
        lagged = {
            "one year apart": (draws[1:] * draws[:-1], 0.0, 1.0),
            "two years apart": (draws[2:] * draws[:-2], 0.0, 1.0),
            # Neighbouring products share a draw, which adds twice their covariance of 2.
            "squares": (
                squares[1:] * squares[:-1],
                1.0,
                8.0 + 4.0 * (1.0 - 1.0 / (len(draws) - 1)),
            ),
        }
        yield by_driver("independence", lagged)
    yield _products("draws.correlation", draws, wanted.drivers, wanted.correlation, 1e-9)


def return_correlations(scenarios: Scenarios, correlation: Floats) -> Check:
    """For a set without draws: the correlations of deflated log returns, standardised each year.

    Standardising within the block is a little biased, hence the allowance.
    """
    rates = -np.log(_bond_growth(scenarios))
    returns = np.diff(np.log(scenarios.total_return), axis=0)
    cash = -np.diff(np.log(scenarios.deflator), axis=0)
    moves = np.concatenate([(rates + cash)[:, None], returns - cash[:, None]], axis=1)
    moves -= moves.mean(axis=2, keepdims=True)
    moves /= np.maximum(moves.std(axis=2, keepdims=True), 1e-12)
    return _products("returns.correlation", moves, ("rates", *INDEX_NAMES), correlation, 0.02)


def _products(
    name: str, values: Floats, names: Sequence[str], correlation: Floats, allowance: float
) -> Check:
    pairs = list(combinations(range(len(names)), 2))
    labels = [f"{names[one]} and {names[other]}" for one, other in pairs]
    samples = np.array([(values[:, one] * values[:, other]).mean(axis=0) for one, other in pairs])
    expected = np.array([correlation[pair] for pair in pairs])
    spread = np.sqrt((1.0 + expected**2) / len(values))  # of a product of two normals
    return Check(name, labels, samples, expected, allowance, "skewed", deviation=spread)


def extreme_rates(scenarios: Scenarios, wanted: Expectations) -> Check:
    """In each year, the share of paths whose one-year rate is out of range. None is clamped."""
    (lowest, highest), price = wanted.rate_range, scenarios.zero_coupon[1:, 0]
    outside = (price > 1.0 / (1.0 + lowest)) | (price < 1.0 / (1.0 + highest))
    labels = [f"year {year}" for year in range(1, len(price) + 1)]
    return Check("rates.extremes", labels, 1.0 * outside, 0.0, wanted.extreme_share, "ceiling")
