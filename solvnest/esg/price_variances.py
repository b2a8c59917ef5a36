"""The variances that the generator's models give to consumer prices."""

from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from solvnest.arrays import Floats, share_of
from solvnest.esg.calibration import RateModel
from solvnest.esg.curve import Curve
from solvnest.esg.inflation import CurveInflation
from solvnest.esg.market_model import MarketModel
from solvnest.esg.variances import still_to_come

if TYPE_CHECKING:
    from solvnest.esg.generator import Generator

KEPT_YEARS = 32  # variances are kept for multiples of this, so that all rows share a few tables
LOWEST_SKEW = -0.9  # at -1 the shifted index would be normal, with no finite shift


class IndexLaws(NamedTuple):
    """Each maturity's forward price index, plus a share of its level today, is lognormal."""

    variances: Floats  # [time, maturity]: of its log, still to come
    shifts: Floats  # [maturity]: that share. It is 0 under Hull-White, where the law is exact


def index_laws(models: "Generator", last: int) -> IndexLaws:
    """The laws of the forward indices to `last`. Under the LMM, volatility rises with rates, and
    the shift gives the index's log the third cumulant that follows from that."""
    inflation = models.inflation
    if isinstance(inflation, CurveInflation) and not inflation.elasticity:
        return IndexLaws(np.zeros((last + 1, last + 1)), np.zeros(last + 1))
    bonds = models.rates.bond_loadings(models.curve, last)
    nominal = bonds * (inflation.elasticity if isinstance(inflation, CurveInflation) else 1.0)
    with_rates, yearly = nominal.copy(), (nominal**2).sum(axis=2)
    if not isinstance(inflation, CurveInflation):
        real = inflation.real_rates.bond_loadings(inflation.real_curve, last)[..., 0]
        surprise = inflation.volatility * (np.arange(last)[:, None] < np.arange(last + 1))
        correlation = models.correlation
        added = correlation[0, 5] * surprise - correlation[0, 4] * real
        own = real**2 + surprise**2 - 2.0 * correlation[4, 5] * real * surprise
        yearly = np.maximum(yearly + own + 2.0 * added * nominal[..., 0], 0.0)
        with_rates[..., 0] += added
    variances, cumulant = still_to_come(yearly), np.zeros(last + 1)
    for year, _, moves in _open_forwards(models.rates, models.curve, bonds):
        later = slice(year + 2, None)
        response = 2.0 * (nominal[year, later] * with_rates[year, later]).sum(axis=1)
        cumulant[later] += 3.0 * response * (moves * with_rates[:year, later]).sum(axis=(0, 2))
    skew = np.maximum(share_of(cumulant, 3.0 * variances[0] ** 2), LOWEST_SKEW)
    return IndexLaws(variances * (1.0 + skew) ** 2, -skew / (1.0 + skew))


def bond_variances(models: "Generator", elasticity: float, last: int) -> Floats:
    """The variance still to come of each deflated bond's log, by `[time, maturity]`, as it is
    expected by the holder of a payment that follows an index of this elasticity."""
    size, spot = KEPT_YEARS * (last // KEPT_YEARS + 1), models.curve.spot.tobytes()
    return _kept_variances(models.rates, spot, elasticity, size)[: last + 1, : last + 1]


@lru_cache(maxsize=16)
def _kept_variances(rates: RateModel, spot: bytes, elasticity: float, last: int) -> Floats:
    curve = Curve(np.frombuffer(spot))
    bonds = rates.bond_loadings(curve, last)
    yearly = (bonds**2).sum(axis=2)
    left = still_to_come(yearly)
    for year, level, moves in _open_forwards(rates, curve, bonds):
        # The log of the mean square of that lognormal level grows by this, in each earlier year.
        rise = (moves * ((1.0 - level) * moves + 2.0 * elasticity * bonds[:year, year + 2 :])).sum(
            2
        )
        left[: year + 1, year + 2 :] += yearly[year, year + 2 :] * np.expm1(still_to_come(rise))
    return left


def _open_forwards(
    rates: RateModel, curve: Curve, bonds: Floats
) -> Iterator[tuple[int, Floats, Floats]]:
    """Under the LMM, a bond's volatility in a year is in proportion to the sum of the shifted
    forwards that are still open. For each year, and maturities from two years on, this gives that
    sum today, and the volatility of its log by `[earlier year, maturity, factor]`."""
    if not isinstance(rates, MarketModel):
        return
    last = len(bonds)
    sums = -np.log(curve.discount(last)) - np.log1p(-rates.shift) * np.arange(last + 1)
    for year in range(1, last - 1):
        level = np.maximum(sums[year + 2 :] - sums[year + 1], 1e-6)[:, None]
        yield year, level, (bonds[:year, year + 2 :] - bonds[:year, year + 1, None]) / level
