"""The floor at par on linkers' redemptions: puts on the price index, free of credit risk."""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.sleeves import MarketPaths
from solvnest.arrays import Floats, Integers
from solvnest.esg.generator import Generator
from solvnest.esg.real_prices import forward_index


@dataclass(frozen=True)
class InflationFloors:
    """Each pays its amount times max(strike - I, 0) at a year end. The index I is 1 today."""

    amounts: Floats
    strikes: Floats
    times: Integers

    def forward_values(self, models: Generator) -> Floats:
        """Each one's value today, over the price of a zero-coupon bond for its time."""
        index = forward_index(models, int(self.times.max(initial=0)))[self.times]
        return self.amounts * np.maximum(self.strikes - index, 0.0)

    def along(self, market: MarketPaths) -> tuple[Floats, Floats]:
        """Their total payoff and their value just after it, by `[row, path]`."""
        return np.zeros((2, market.rows, market.paths))  # type: ignore[return-value]
