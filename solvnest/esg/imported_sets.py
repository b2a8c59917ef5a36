"""What is inferred from another generator's scenarios, which come with no model."""

import numpy as np
import pandas as pd

from solvnest.esg.curve import Curve
from solvnest.esg.scenarios import INDEX_NAMES, Scenarios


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
