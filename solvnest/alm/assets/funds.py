"""Investment funds that are looked through, as one holding with one book value.

Each year the funds restore today's mix of indices, cash and bonds, and their bonds' duration. The
insurer's income from them is what they distribute, and its gains when it sells.
"""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.ladders import Bonds
from solvnest.alm.assets.lines import CASH, CLASSES, EQUITY_1, FLOATING, UNRATED, Assets
from solvnest.alm.assets.rolled_bonds import LONGEST_ROLLED, RolledBonds
from solvnest.alm.assets.sleeves import MarketPaths
from solvnest.arrays import Floats, share_of
from solvnest.esg.credit import Credit
from solvnest.esg.curve import Curve


@dataclass(frozen=True)
class Funds:
    """What no stress changes of the funds."""

    book_value: float
    market_value: float
    mix: Floats  # [class]: of the market value. Their derivatives count as cash
    distributing: Floats  # [class]: the share of each that is in funds which distribute
    bonds: tuple[RolledBonds, ...]
    credit: Credit | None

    @classmethod
    def of(cls, assets: Assets, bonds: Bonds, curve: Curve) -> "Funds | None":
        """The funds among these assets; `None` if none is looked through."""
        if not (mine := assets.in_fund).any():
            return None
        held = by_class(assets, assets.market_value * mine)
        paying = by_class(assets, assets.market_value * (mine & ~assets.accumulates))
        sectors = np.unique(bonds.lines.asset_class[bonds.lines.in_fund]).tolist()
        return cls(
            float(assets.book_value @ mine),
            float(held.sum()),
            held / held.sum(),
            np.divide(paying, held, out=np.zeros(len(held)), where=held != 0),
            tuple(_rolled(bonds, curve, sector) for sector in sectors),
            bonds.classes.credit,
        )

    def along(self, market: MarketPaths, held: Floats) -> tuple[Floats, Floats]:
        """Each year's total return factor and distribution, per unit of opening value.

        `held` is their opening value by class. Both are by `[row, path]`, without the last row.
        """
        mix, yields = held / held.sum(), market.scenarios.income_yield[1 : market.rows]
        paying = mix * self.distributing
        growth = mix[CASH] * market.cash_growth + mix[EQUITY_1:CASH] @ market.index_growth
        income = paying[EQUITY_1:CASH] @ (market.index_growth * yields / (1.0 + yields))
        income += max(paying[CASH], 0.0) * np.maximum(market.cash_growth - 1.0, 0.0)
        for part in self.bonds:
            growth += mix[part.sector] * part.growth(market, self.credit)
            income += paying[part.sector] * part.running_yield(market)
        return growth, income


def by_class(assets: Assets, amounts: Floats) -> Floats:
    """Amounts by line, totalled by class, with derivatives as cash."""
    return np.bincount(np.minimum(assets.asset_class, CASH), amounts, len(CLASSES)).astype(float)


def _rolled(bonds: Bonds, curve: Curve, sector: int) -> RolledBonds:
    """A floater's duration in rates is the year to its reset."""
    lines = bonds.lines
    worth = lines.market_value * (lines.in_fund & (lines.asset_class == sector))
    values = bonds.promised * curve.discount(bonds.promised.shape[1] - 1)
    lives = share_of(values @ np.arange(values.shape[1]), values.sum(axis=1))
    durations = np.where(lines.coupon_type == FLOATING, 1.0, lives), lives
    rate, spread = (
        float(np.clip(worth @ each / worth.sum(), 1, LONGEST_ROLLED)) for each in durations
    )
    ratings = np.bincount(lines.rating, worth, UNRATED + 1) / worth.sum()
    return RolledBonds(sector, ratings, rate, spread)
