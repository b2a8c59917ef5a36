"""The insurer's own volatility adjustment (VA), from 2027: 85% x CSSR x RCS (Dir. 77d).

RCS is the reference portfolio's risk-corrected spread, which EIOPA publishes. The credit spread
sensitivity ratio (CSSR) compares the insurer's fixed income with its best estimate (Art. 51a).
"""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.bond_prices import DatedBonds
from solvnest.alm.assets.lines import Assets
from solvnest.alm.company import funds_of
from solvnest.alm.fund import Portfolio, build_fund
from solvnest.alm.projection import project
from solvnest.arrays import Floats
from solvnest.esg.curve import Curve
from solvnest.esg.scenarios import Scenarios

APPLICATION_RATIO = 0.85  # Dir. 77d(3)


@dataclass(frozen=True)
class OwnAdjustment:
    """The workings. Each fall is that in value for a move of the `notional` adjustment."""

    risk_corrected_spread: float
    fixed_income: float
    fixed_income_fall: float
    best_estimate: float  # on the basic curve
    best_estimate_fall: float
    best_estimate_fall_se: float

    @property
    def notional(self) -> float:
        """The adjustment at a ratio of 1."""
        return APPLICATION_RATIO * self.risk_corrected_spread

    @property
    def ratio(self) -> float:
        """The CSSR, within [0, 1]. It is 1 if the best estimate does not fall as rates rise."""
        if self.best_estimate_fall * self.notional <= 0:
            return 1.0
        return float(np.clip(self.fixed_income_fall / self.best_estimate_fall, 0.0, 1.0))

    @property
    def adjustment(self) -> float:
        """The volatility adjustment."""
        return self.ratio * self.notional


def fixed_income_fall(assets: Assets, move: float) -> tuple[float, float]:
    """The value of the bonds and loans, and its fall if every spread widens by `move`."""
    values = assets.market_value[assets.is_bond]
    if not len(values):
        return 0.0, 0.0
    kept = DatedBonds.of(assets).widened(np.full(len(values), move))
    return float(values.sum()), float(values @ (1.0 - kept))


def best_estimates(company: Portfolio, curve: Curve, scenarios: Scenarios) -> Floats:
    """The company's best estimate on each path. Its assets keep their market values on `curve`."""
    funds = [build_fund(each.portfolio, curve, scenarios.horizon) for each in funds_of(company)]
    values = [project(fund, scenarios).best_estimate for fund in funds if fund.liabilities.size]
    return sum(values, np.zeros(scenarios.paths))
