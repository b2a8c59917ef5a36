"""Credit on a set of paths: what survives each year, and the discount on what is promised."""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.sleeves import MarketPaths
from solvnest.arrays import Floats, Integers
from solvnest.esg.credit import Credit

MOST_KNOWN = 16
_KNOWN: dict[object, tuple[Floats, Floats]] = {}


@dataclass(frozen=True)
class CreditPaths:
    """Each mode's factors are exp(-level - slope x).

    At tenor 0 that is the share which survives the year up to the row, and x is the intensity. At
    other tenors it is the discount, and x is the premium. On paths with no credit series, as the
    certainty-equivalent one, today's discounts come true.
    """

    sector: Integers  # [mode]
    level: Floats  # [row, mode, tenor]
    slope: Floats  # [mode, tenor]
    premium: Floats  # [row, sector, path]
    intensity: Floats
    survival: Floats  # [mode]: from the valuation date to row 0

    @classmethod
    def of(cls, credit: Credit, market: MarketPaths, tenors: int) -> "CreditPaths":
        """The factors of every mode, up to this tenor."""
        rows, scenarios = market.rows, market.scenarios
        level, slope = exponents(credit, market.last + tenors)
        past = np.exp(-credit.decay * np.array(market.past.credit_intensity)[credit.sector])
        if scenarios.credit_premium is not None and scenarios.credit_intensity is not None:
            level, slope = (
                np.tile(level[:, : tenors + 1], (rows, 1, 1)),
                slope[:, : tenors + 1].copy(),
            )
            slope[:, 0] = credit.decay
            series = scenarios.credit_premium[:rows], scenarios.credit_intensity[:rows]
            return cls(credit.sector, level, slope, *series, past)
        today = level + slope * credit.start[credit.sector, None]
        times = market.first + np.arange(rows)
        level = today[:, times[:, None] + np.arange(tenors + 1)] - today[:, times, None]
        level[..., 0] = today[:, times] - today[:, np.maximum(times - 1, 0)]
        none, level = np.zeros((rows, 2, market.paths)), level.transpose(1, 0, 2).copy()
        past = np.exp(-today[:, market.first])
        return cls(credit.sector, level, np.zeros(level.shape[1:]), none, none, past)

    def surviving(self, modes: Integers, rows: int) -> Floats:
        """The share of these modes that is left since the valuation date: `[row, mode, path]`."""
        left = np.empty((rows, len(modes), self.intensity.shape[2]))
        left[0] = self.survival[modes, None]
        level, slope, sectors = -self.level[:, modes, :1], self.slope[modes, :1], self.sector[modes]
        for row in range(1, rows):  # a row at a time stays in the cache
            left[row] = left[row - 1] * np.exp(level[row] - slope * self.intensity[row, sectors])
        return left


def exponents(credit: Credit, tenors: int) -> tuple[Floats, Floats]:
    """`Credit.exponents`, remembered: every outer point and every sleeve asks for them."""
    key = credit.premia, credit.sector.tobytes(), credit.decay.tobytes()
    if (known := _KNOWN.get(key)) is None or known[0].shape[1] <= tenors:
        if len(_KNOWN) > MOST_KNOWN:
            _KNOWN.clear()
        known = _KNOWN[key] = credit.exponents(tenors)
    level, slope = known
    return level[:, : tenors + 1], slope[:, : tenors + 1]


def discounts_today(credit: Credit, tenors: int) -> Floats:
    """Risky over risk-free prices, by `[mode, tenor from 0]`."""
    level, slope = exponents(credit, tenors)
    return np.exp(-level - slope * credit.start[credit.sector, None])
