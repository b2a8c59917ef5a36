"""Floaters, linkers and loans, as sleeves: one for each sector and way of accounting for a sale."""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.credit_paths import CreditPaths
from solvnest.alm.assets.inflation_floors import InflationFloors
from solvnest.alm.assets.ladders import Bonds
from solvnest.alm.assets.lines import INDEXED
from solvnest.alm.assets.registry import feeds_reserve
from solvnest.alm.assets.sleeves import MarketPaths, Series
from solvnest.arrays import Flags, Floats, Integers
from solvnest.esg.credit import Credit
from solvnest.esg.curve import Curve

FIXED, FLOATING, REAL = range(3)


@dataclass(frozen=True)
class BondSleeve:
    """Some bonds' legs, added up. With no credit model there is one mode, and nothing is lost."""

    sector: int
    feeds_reserve: bool
    legs: Floats  # [fixed, floating or real; mode; time]
    books: Floats  # [in money or real, mode, time]
    index: Floats  # [time]: the forward price index
    floors: InflationFloors | None
    floor_values: Floats  # [time]: their forward values
    credit: Credit | None
    modes: Integers

    def value(self, curve: Curve) -> float:
        """Its market value today, on this curve."""
        last, legs = self.legs.shape[2] - 1, self.legs
        if self.credit is not None:
            legs = legs * self.credit.mode_prices(self.credit.start, last)[self.modes]
        fixed, floating, real = legs.sum(axis=1)
        prices = curve.discount(last)
        sure = fixed + real * self.index + self.floor_values
        return float(sure @ prices - floating[1:] @ np.diff(prices))

    def along(self, market: MarketPaths) -> Series:
        """Its flows and values on these paths."""
        flow, value, book, timed = series = Series(*np.zeros((4, market.rows, market.paths)))
        last = self.legs.shape[2] - 1
        rows = min(market.rows, last - market.first + 1)
        used = [leg for leg in (FIXED, FLOATING, REAL) if self.legs[leg].any()]
        index = market.price_index if REAL in used else np.ones((market.rows, 1))
        risks = self.credit and CreditPaths.of(self.credit, market, last)
        left = (
            risks.surviving(self.modes, rows)
            if risks and rows > 0
            else np.ones((max(rows, 0), 1, 1))
        )
        for row in range(rows):
            time = market.first + row
            book[row] = self.books[0, :, time] @ left[row]
            book[row] += self.books[1, :, time] @ left[row] * index[row]
            if row:
                fixed, floating, real = self.legs[:, :, time] @ left[row]
                flow[row] = fixed + real * index[row]
                flow[row] += floating * (1.0 / market.prices(row - 1, 1)[0] - 1.0)
            if reach := last - time:
                later = self.legs[used, :, time + 1 :]
                amounts = (
                    risks.discounted(row, self.modes, later, left[row])
                    if risks
                    else later.transpose(0, 2, 1)
                )
                value[row], timed[row] = _priced(
                    dict(zip(used, amounts, strict=True)), market, row, reach
                )
        if self.floors is not None:
            payoffs, marks = self.floors.along(market)
            flow += payoffs
            value += marks
        return series


def _priced(legs: dict[int, Floats], market: MarketPaths, row: int, reach: int) -> Floats:
    """The value and the timed value of legs by `[tenor from 1, path]`, as `[2, path]`."""
    prices, tenors = market.prices(row, reach), np.arange(1.0, reach + 1)
    sure = legs.get(FIXED, 0.0)
    if REAL in legs:
        sure = sure + legs[REAL] * market.forward_index(row, reach)
    # A floating coupon is worth its nominal at the start of its year, less that at its end.
    if (floating := legs.get(FLOATING)) is not None:
        sure = sure + np.diff(floating, axis=0, append=0.0)
    totals = np.array([np.ones(reach), tenors]) @ (sure * prices)
    return totals if floating is None else totals + floating[0]


def bond_sleeves(bonds: Bonds, scale: Floats, cost: Floats) -> list[BondSleeve]:
    """The sleeves of the lines that are neither in ladders nor in funds."""
    lines = bonds.lines
    if not (mine := ~bonds.in_ladders & ~lines.in_fund).any():
        return []
    feeds = feeds_reserve(lines)
    kinds = sorted(set(zip(lines.asset_class[mine].tolist(), feeds[mine].tolist(), strict=True)))
    return [
        _sleeve(bonds, scale, cost, mine & (lines.asset_class == sector) & (feeds == feeding))
        for sector, feeding in kinds
    ]


def _sleeve(bonds: Bonds, scale: Floats, cost: Floats, mine: Flags) -> BondSleeve:
    lines, legs, credit = bonds.lines, bonds.legs, bonds.classes.credit
    sector, end = int(lines.asset_class[mine][0]), int(np.ceil(lines.maturity[mine].max())) + 1
    weights, modes = np.ones((1, mine.sum())), np.zeros(1, int)
    if credit is not None:
        weights = credit.weights[sector, lines.rating[mine]].T
        modes = np.flatnonzero(weights.any(axis=1))
        weights = weights[modes]
    scale, cost = scale[mine, :end], cost[mine, :end]
    amounts = [
        weights @ (0.0 * scale if leg is None else scale * leg[mine, :end])
        for leg in (legs.fixed, legs.floating, legs.real)
    ]
    is_real = lines.coupon_type[mine, None] == INDEXED
    books = np.array([weights @ (cost * ~is_real), weights @ (cost * is_real)])
    floors, floor_values = None, np.zeros(end)
    index: Floats = np.ones(end)
    if legs.floors and legs.floor_values is not None and legs.index is not None and is_real.any():
        # The floors bear no credit risk on the paths, so today's discount for it is taken at once.
        kept = scale if bonds.risk is None else scale * bonds.risk[mine, :end]
        times, strikes = legs.floors.times[mine], legs.floors.strikes[mine]
        sizes = legs.floors.amounts[mine] * kept[np.arange(len(times)), times]
        floors = InflationFloors(*(each[is_real[:, 0]] for each in (sizes, strikes, times)))
        floor_values, index = (kept * legs.floor_values[mine, :end]).sum(axis=0), legs.index[:end]
    feeds = bool(feeds_reserve(lines)[mine][0])
    return BondSleeve(
        sector, feeds, np.array(amounts), books, index, floors, floor_values, credit, modes
    )
