"""A real-world year, and the market that it leaves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvnest.alm.assets.sleeves import MarketPaths
from solvnest.alm.products.policies import Policies
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Floats
from solvnest.esg.curve import YEARS, Curve
from solvnest.esg.generator import Generator
from solvnest.esg.inflation import CurveInflation, Inflation, real_curve_of_swaps
from solvnest.esg.scenarios import Scenarios


@dataclass(frozen=True)
class Year:
    """What happens in a year."""

    curve: Curve  # at its end
    returns: Floats  # of each index, income included
    income_yields: Floats
    inflation: float
    spreads: tuple[float, float] = (0.0, 0.0)  # the change in government and in corporate ones
    behaviour: Stress = NO_STRESS  # in this year alone
    new_business: Policies | None = None  # written at its start
    dividend_share: float = 1.0  # of a profit after tax; a loss is never made good
    capital: float = 0.0  # paid in at its end
    # If credit is modelled, by sector: migration and defaults over the historical ones, and the
    # premium at the year's end, if it moves.
    credit_intensity: tuple[float, ...] = (1.0, 1.0)
    credit_premium: tuple[float, ...] | None = None
    # If there is a mass lapse: the certainty-equivalent path from the year's start, on which its
    # loss is measured for any cover.
    central: Scenarios | None = None

    @property
    def index_prices(self) -> Floats:
        """Each index at the year's end, without its income, over its level at the start."""
        return (1.0 + self.returns) / (1.0 + self.income_yields)


def as_path(curve: Curve, year: Year, premia: Floats) -> MarketPaths:
    """The year as one path from `curve`. `premia` are credit's, by `[time, sector]`."""
    prices = np.array([each.discount(YEARS)[1:] for each in (curve, year.curve)])
    series = {
        "deflator": [1.0, prices[0, 0]],
        "zero_coupon": prices,
        "total_return": [np.ones(len(year.returns)), 1.0 + year.returns],
        "income_yield": [year.income_yields] * 2,
        "price_index": [1.0, 1.0 + year.inflation],
        "credit_premium": premia,
        "credit_intensity": [year.credit_intensity] * 2,
    }
    arrays: Any = {name: np.array(each)[..., None] for name, each in series.items()}
    return MarketPaths(Scenarios(**arrays), np.ones(prices.shape), 1)


def models_a_year_on(models: Generator | None, curve: Curve) -> Generator | None:
    """The models on the closing curve. Each later year's expected inflation stays as it was."""
    if models is None:
        return None
    index = models.inflation.central(models.curve, YEARS + 1)
    expected = Curve.from_discount(index[1] / index[2:])
    inflation: Inflation
    if isinstance(models.inflation, CurveInflation):
        inflation = replace(models.inflation, expected=expected)
    else:
        inflation = replace(models.inflation, real_curve=real_curve_of_swaps(curve, expected))
    return replace(models, curve=curve, inflation=inflation)
