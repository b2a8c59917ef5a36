"""What is inferred from another generator's scenarios, which come with no model.

Each estimate reads the set a block at a time.
"""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
import pandas as pd

from solvnest.arrays import Floats, Integers
from solvnest.esg.correlation import symmetric
from solvnest.esg.curve import Curve
from solvnest.esg.generator import CORRELATED
from solvnest.esg.hull_white import HullWhite
from solvnest.esg.indices import IndexModel
from solvnest.esg.scenarios import INDEX_NAMES, Scenarios

FIRST_YEARS, LONGEST_TENOR = 10, 21  # on which a model of rates is estimated
MEAN_REVERSIONS = np.linspace(0.0, 0.5, 251)


class InBlocks(Protocol):
    """A set of scenarios that need not fit in memory."""

    @property
    def paths(self) -> int:
        """How many paths there are."""

    @property
    def horizon(self) -> int:
        """How many years each path covers."""

    @property
    def tenors(self) -> int:
        """The longest zero-coupon bond that is priced, in years."""

    @property
    def opening_prices(self) -> Floats:
        """The opening curve's zero-coupon prices by tenor."""

    def blocks(self) -> Iterator[Scenarios]:
        """Its blocks in turn."""


Statistic = Callable[[Scenarios], Floats]  # with the path as its last axis


def opening_curve(scenarios: InBlocks, curve: Curve, rebase: bool) -> Curve:
    """The set's opening curve, carried past its last tenor.

    A set that is already on the valuation curve goes on along it. For one that is not, the only
    witness of its long end is its own mean deflated bond prices.
    """
    opening, reach = scenarios.opening_prices, scenarios.horizon + scenarios.tenors
    if rebase:
        later = _mean(scenarios, lambda each: each.deflator * each.zero_coupon[:, -1])[1:]
    else:
        prices = curve.discount(reach)[scenarios.tenors :]
        later = opening[-1] * prices[1:] / prices[0]
    return Curve.from_discount(np.r_[opening, later])


def central_path(scenarios: InBlocks) -> pd.DataFrame:
    """By year, the certainty-equivalent path's income yields and price index.

    Yields are plain means over the paths. The price index is the mean weighted by the deflator.
    """
    means = pd.DataFrame(_mean(scenarios, _income_yields), columns=list(INDEX_NAMES))
    weighted, weights = _mean(
        scenarios, lambda each: np.stack([each.price_index * each.deflator, each.deflator])
    )
    return means.assign(price_index=weighted / weights)


def risk_premia(scenarios: InBlocks) -> tuple[Floats, Floats]:
    """Each index's mean yearly return over cash, and its standard error."""

    def by_path(block: Scenarios) -> Floats:
        return np.expm1(_excess_returns(block)).mean(axis=0)

    variances = _variances(_covariance(scenarios, by_path))
    return _mean(scenarios, by_path), np.sqrt(variances / scenarios.paths)


def fit_hull_white(scenarios: InBlocks) -> HullWhite:
    """The Hull-White model whose yields move most nearly as the set's do in its first years."""
    tenors = np.arange(1, min(scenarios.tenors, LONGEST_TENOR))
    covariance = _covariance(scenarios, lambda block: _yield_moves(block, tenors))
    deviations = np.sqrt(_variances(covariance).mean(axis=0))
    fits = []
    for speed in MEAN_REVERSIONS.tolist():
        unit = HullWhite(speed, (1.0,))
        shape = unit.step_deviation(1) * unit.sensitivity(tenors) / tenors
        volatility = float(shape @ deviations / (shape @ shape))
        fits.append((np.sum((volatility * shape - deviations) ** 2), speed, volatility))
    _, speed, volatility = min(fits)
    return HullWhite(speed, (volatility,))


def fit_indices(scenarios: InBlocks) -> tuple[IndexModel, ...]:
    """Each index's mean income yield, and the volatility of its return over cash in each year."""
    deviations = np.sqrt(_variances(_covariance(scenarios, _excess_returns))).T
    yields = _mean(scenarios, _income_yields).mean(axis=0).tolist()
    pairs = zip(deviations.tolist(), yields, strict=True)
    return tuple(IndexModel(tuple(own), income, None) for own, income in pairs)


def return_correlation(scenarios: InBlocks) -> Floats:
    """The generator's correlation matrix, with those of rates and indices in the first years."""

    def moves(block: Scenarios) -> Floats:
        rates = _yield_moves(block, np.array([min(block.tenors - 1, 5)]))
        return np.concatenate([rates, _excess_returns(block)[: len(rates)]], axis=1)

    covariance = _covariance(scenarios, moves)
    sizes = np.sqrt(_variances(covariance))
    scales = np.divide(1.0, sizes, out=np.zeros(sizes.shape), where=sizes > 1e-9)
    matrix, size = np.eye(len(CORRELATED)), sizes.shape[1]
    matrix[:size, :size] = (covariance * scales[:, None] * scales[..., None]).mean(axis=0)
    return symmetric(matrix)


def _mean(scenarios: InBlocks, statistic: Statistic) -> Floats:
    totals = (statistic(block).sum(axis=-1) for block in scenarios.blocks())
    return np.asarray(sum(totals)) / scenarios.paths


def _covariance(scenarios: InBlocks, statistic: Statistic) -> Floats:
    """Over the paths, between the entries of the last axis but one. Squares are summed about the
    first block's mean, so that rounding does not swamp a small variance."""
    totals, products, centre = np.zeros(1), np.zeros(1), None
    for values in map(statistic, scenarios.blocks()):
        centre = values.mean(axis=-1, keepdims=True) if centre is None else centre
        moves = values - centre
        totals = totals + moves.sum(axis=-1, keepdims=True)
        products = products + moves @ moves.swapaxes(-1, -2)
    return (products - totals @ totals.swapaxes(-1, -2) / scenarios.paths) / (scenarios.paths - 1)


def _variances(covariance: Floats) -> Floats:
    return np.abs(np.diagonal(covariance, axis1=-2, axis2=-1))  # rounding may leave -0


def _income_yields(scenarios: Scenarios) -> Floats:
    return scenarios.income_yield


def _yield_moves(scenarios: Scenarios, tenors: Integers) -> Floats:
    """Each zero rate less last year's forward for it, by `[year, tenor, path]`."""
    prices = scenarios.zero_coupon[: FIRST_YEARS + 1]
    forward = prices[:-1, tenors] / prices[:-1, :1]
    return np.log(forward / prices[1:, tenors - 1]) / tenors[:, None]


def _excess_returns(scenarios: Scenarios) -> Floats:
    return np.diff(np.log(scenarios.total_return * scenarios.deflator[:, None]), axis=0)
