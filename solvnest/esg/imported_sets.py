"""What is inferred from another generator's scenarios, which come with no model."""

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


def opening_curve(scenarios: Scenarios, curve: Curve, rebase: bool) -> Curve:
    """The set's opening curve, carried past its last tenor.

    A set that is already on the valuation curve goes on along it. For one that is not, the only
    witness of its long end is its own mean deflated bond prices.
    """
    opening, reach = scenarios.opening_prices, scenarios.horizon + scenarios.tenors
    if rebase:
        later = (scenarios.deflator * scenarios.zero_coupon[:, -1]).mean(axis=-1)[1:]
    else:
        prices = curve.discount(reach)[scenarios.tenors :]
        later = opening[-1] * prices[1:] / prices[0]
    return Curve.from_discount(np.r_[opening, later])


def central_path(scenarios: Scenarios) -> pd.DataFrame:
    """By year, the certainty-equivalent path's income yields and price index.

    Yields are plain means over the paths. The price index is the mean weighted by the deflator.
    """
    means = pd.DataFrame(scenarios.income_yield.mean(axis=-1), columns=list(INDEX_NAMES))
    means["price_index"] = np.average(scenarios.price_index, axis=-1, weights=scenarios.deflator)
    return means


def fit_hull_white(scenarios: Scenarios) -> HullWhite:
    """The Hull-White model whose yields move most nearly as the set's do in its first years."""
    tenors = np.arange(1, min(scenarios.tenors, LONGEST_TENOR))
    deviations = np.sqrt(_yield_moves(scenarios, tenors).var(axis=2, ddof=1).mean(axis=0))
    fits = []
    for speed in MEAN_REVERSIONS.tolist():
        unit = HullWhite(speed, (1.0,))
        shape = unit.step_deviation(1) * unit.sensitivity(tenors) / tenors
        volatility = float(shape @ deviations / (shape @ shape))
        fits.append((np.sum((volatility * shape - deviations) ** 2), speed, volatility))
    _, speed, volatility = min(fits)
    return HullWhite(speed, (volatility,))


def fit_indices(scenarios: Scenarios) -> tuple[IndexModel, ...]:
    """Each index's mean income yield, and the volatility of its return over cash in each year."""
    deviations = _excess_returns(scenarios).std(axis=2, ddof=1).T
    yields = scenarios.income_yield.mean(axis=(0, 2)).tolist()
    pairs = zip(deviations.tolist(), yields, strict=True)
    return tuple(IndexModel(tuple(own), income, None) for own, income in pairs)


def return_correlation(scenarios: Scenarios) -> Floats:
    """The generator's correlation matrix, with those of rates and indices in the first years."""
    rates = _yield_moves(scenarios, np.array([min(scenarios.tenors - 1, 5)]))
    moves = np.concatenate([rates, _excess_returns(scenarios)[: len(rates)]], axis=1)
    moves -= moves.mean(axis=2, keepdims=True)
    sizes = moves.std(axis=2, keepdims=True)
    moves = np.divide(moves, sizes, out=np.zeros(moves.shape), where=sizes > 1e-9)
    matrix, size = np.eye(len(CORRELATED)), moves.shape[1]
    matrix[:size, :size] = (moves @ moves.transpose(0, 2, 1)).mean(axis=0) / scenarios.paths
    return symmetric(matrix)


def _yield_moves(scenarios: Scenarios, tenors: Integers) -> Floats:
    """Each zero rate less last year's forward for it, by `[year, tenor, path]`."""
    prices = scenarios.zero_coupon[: FIRST_YEARS + 1]
    forward = prices[:-1, tenors] / prices[:-1, :1]
    return np.log(forward / prices[1:, tenors - 1]) / tenors[:, None]


def _excess_returns(scenarios: Scenarios) -> Floats:
    return np.diff(np.log(scenarios.total_return * scenarios.deflator[:, None]), axis=0)
