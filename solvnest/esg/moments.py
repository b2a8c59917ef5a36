"""The moments and fans of a set of scenarios, which are added up a block of paths at a time."""

import numpy as np
import pandas as pd

from solvnest.arrays import Floats
from solvnest.esg.credit import SECTORS
from solvnest.esg.scenarios import INDEX_NAMES, Scenarios

PERCENTILES = (1, 5, 25, 50, 75, 95, 99)
SERIES = ("one_year_rate", "ten_year_rate", *INDEX_NAMES)
CREDIT = tuple(f"{kind}_{name}" for kind in ("premium", "intensity") for name in SECTORS)


def power_sums(scenarios: Scenarios) -> Floats:
    """The sums over paths of continuous rates and log returns, and of their squares.

    Shape: `[power, series, year]`, where the series are `SERIES`, inflation and any `CREDIT`.
    """
    prices, indices = scenarios.zero_coupon, scenarios.total_return.transpose(1, 0, 2)
    levels = (*indices, scenarios.price_index)
    returns = (np.diff(np.log(each), axis=0, prepend=0.0) for each in levels)
    rates = np.array(
        [-np.log(prices[:, 0]), -np.log(prices[:, 9]) / 10, *returns, *_credit(scenarios)]
    )
    return np.array([rates.sum(axis=-1), (rates**2).sum(axis=-1)])


def moments_table(sums: Floats, paths: int) -> pd.DataFrame:
    """Each series' mean and standard deviation by year, from the `power_sums` of all the paths."""
    mean, square = sums / paths
    deviation = np.sqrt(np.maximum(square - mean**2, 0.0))
    table = pd.DataFrame({"year": np.arange(mean.shape[1])})
    for number, name in enumerate((*SERIES, "inflation", *CREDIT)[: len(mean)]):
        table[f"{name}_mean"], table[f"{name}_deviation"] = mean[number], deviation[number]
    return table


def weighted_percentiles(scenarios: Scenarios) -> Floats:
    """Percentiles by `[series, year, percentile]`, times the paths, to average over blocks."""
    prices = scenarios.zero_coupon
    rates = [1.0 / prices[:, 0] - 1.0, prices[:, 9] ** -0.1 - 1.0]
    levels = *scenarios.total_return.transpose(1, 0, 2), scenarios.price_index
    series = np.array([*rates, *levels, *_credit(scenarios)])
    ranks = np.round(np.array(PERCENTILES) / 100 * (scenarios.paths - 1)).astype(int)
    return scenarios.paths * np.sort(series, axis=-1)[..., ranks]


def fans_table(fans: Floats) -> pd.DataFrame:
    """Percentiles by `[series, year, percentile]`, as a table with a column for each percentile."""
    labels = [(*SERIES, "price_index", *CREDIT)[: len(fans)], np.arange(fans.shape[1])]
    rows = pd.MultiIndex.from_product(labels, names=["series", "year"])
    return pd.DataFrame(np.vstack([*fans]), rows, [f"p{n}" for n in PERCENTILES]).reset_index()


def _credit(scenarios: Scenarios) -> list[Floats]:
    both = scenarios.credit_premium, scenarios.credit_intensity
    return [row for each in both if each is not None for row in each.transpose(1, 0, 2)]
