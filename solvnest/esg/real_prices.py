"""What a payment that follows consumer prices is worth, today and on each path.

The forward index F(t, T) is the one at which D(t) P(t, T) F(t, T) is a martingale.

- With real rates, F(t, T) = I(t) P_real(t, T) / P(t, T), exactly.
- With an elasticity e and an expected index c, F(t, T) = c(T) M^-e exp(-e (1 - e) V / 2). M is the
  deflated bond for T over its price today, and V the variance that its log has still to come.
  That is exact under Hull-White. Under the LMM, V is approximated from the path's own yield.
"""

from typing import TYPE_CHECKING

import numpy as np

from solvnest.arrays import Floats, Integers
from solvnest.esg.inflation import CurveInflation, RealRateInflation
from solvnest.esg.market_model import MarketModel
from solvnest.esg.price_variances import bond_variances
from solvnest.esg.scenarios import Scenarios

if TYPE_CHECKING:
    from solvnest.esg.generator import Generator


def forward_index(models: "Generator", last: int) -> Floats:
    """The price index for which a payment at each time from 0 to `last` can be swapped today."""
    central, inflation = models.inflation.central(models.curve, last), models.inflation
    if isinstance(inflation, RealRateInflation) or not inflation.elasticity:
        return central
    return central * np.exp(
        _convexity(inflation) * bond_variances(models, inflation.elasticity, last)[0]
    )


def forward_growth(models: "Generator", scenarios: Scenarios, row: int, reach: int) -> Floats:
    """The same from a later row, as growth since then, by `[tenor from 1 to reach, path]`.

    `models` made the `scenarios`, which are not rebased. Rebasing leaves the result as it is.
    """
    return growth_over(models, scenarios, row, np.arange(1, reach + 1))


def growth_over(models: "Generator", scenarios: Scenarios, row: int, tenors: Integers) -> Floats:
    """`forward_growth` for some tenors alone, by `[tenor, path]`."""
    inflation, last = models.inflation, row + int(tenors.max(initial=0))
    central = inflation.central(models.curve, last)
    expected = (central[row + tenors] / central[row])[:, None]
    if is_as_expected(models, scenarios):
        return np.repeat(expected, scenarios.paths, axis=1)
    if isinstance(inflation, CurveInflation):
        return expected * _elastic_surprise(models, inflation, scenarios, row, tenors)
    assert scenarios.real_price is not None
    real = _real_surprise(inflation, scenarios.real_price[row], row, tenors)
    real *= expected * _forward_prices(models, scenarios, row, tenors)
    return np.divide(real, scenarios.zero_coupon[row, tenors - 1], out=real)


def is_as_expected(models: "Generator", scenarios: Scenarios) -> bool:
    """Whether the forward index grows as the expected one does, on every path and from any row."""
    if isinstance(models.inflation, RealRateInflation):
        return scenarios.real_price is None or is_real_year(scenarios)
    return scenarios.certain or not models.inflation.elasticity


def is_real_year(scenarios: Scenarios) -> bool:
    """Whether this is one given year, at whose end the models start again on its closing curve.

    So it is in a nested simulation and in the ORSA. Its move in rates, like rebasing, is all real.
    """
    return scenarios.paths == scenarios.horizon == 1 and not scenarios.certain


def _real_surprise(
    inflation: RealRateInflation, real_price: Floats, row: int, tenors: Integers
) -> Floats:
    """Real zero-coupon prices over their forward values, from the one-year price on each path."""
    rates, real = inflation.real_rates, inflation.real_curve.discount(row + 1)
    one, sensitivity = rates.sensitivity(np.ones(1))[0], rates.sensitivity(tenors)[:, None]
    logs = sensitivity / one * np.log(real_price * real[-2] / real[-1])
    logs -= 0.5 * sensitivity * (sensitivity - one) * rates.variance(row)[-1]
    return np.exp(logs, out=logs)


def _elastic_surprise(
    models: "Generator", inflation: CurveInflation, scenarios: Scenarios, row: int, tenors: Integers
) -> Floats:
    """The forward index's growth over the expected one, by `[tenor, path]`."""
    ends = row + tenors
    variance = bond_variances(models, inflation.elasticity, int(ends.max(initial=row)))[
        row, ends, None
    ]
    if is_real_year(scenarios):
        return np.exp(_convexity(inflation) * variance)
    forward = np.log(_forward_prices(models, scenarios, row, tenors))
    logs = np.log(scenarios.zero_coupon[row, tenors - 1])
    if isinstance(models.rates, MarketModel):  # volatility is in proportion to the shifted yield
        shift = np.log1p(-models.rates.shift) * tenors[:, None]
        variance = variance * ((logs + shift) / np.minimum(forward + shift, -1e-6)) ** 2
    return np.exp(_convexity(inflation) * variance - inflation.elasticity * (logs - forward))


def _forward_prices(
    models: "Generator", scenarios: Scenarios, row: int, tenors: Integers
) -> Floats:
    """The prices that the opening curve implies for a row, as a column.

    They are the set's own where it has them, since it may have been moved to another curve.
    """
    last = row + int(tenors.max(initial=0))
    opening = np.append(1.0, scenarios.zero_coupon[0, :last, 0])
    if len(opening) <= last or not opening[-1]:
        opening = models.curve.discount(last)
    return (opening[row + tenors] / opening[row])[:, None]


def _convexity(inflation: CurveInflation) -> float:
    return -0.5 * inflation.elasticity * (1.0 - inflation.elasticity)
