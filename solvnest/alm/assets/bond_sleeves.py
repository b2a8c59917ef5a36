"""Floaters, linkers and loans, as sleeves: one for each sector and way of accounting for a sale."""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.credit_paths import CreditPaths, discounts_today
from solvnest.alm.assets.inflation_floors import InflationFloors
from solvnest.alm.assets.ladders import Bonds
from solvnest.alm.assets.lines import INDEXED
from solvnest.alm.assets.registry import feeds_reserve
from solvnest.alm.assets.sleeves import MarketPaths, Series
from solvnest.alm.engine.credit import value_legs
from solvnest.alm.engine.records import writable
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
            legs = legs * discounts_today(self.credit, last)[self.modes]
        fixed, floating, real = legs.sum(axis=1)
        prices = curve.discount(last)
        sure = fixed + real * self.index + self.floor_values
        return float(sure @ prices - floating[1:] @ np.diff(prices))

    def along(self, market: MarketPaths) -> Series:
        """Its flows and values on these paths, for the rows until it has run off."""
        last = self.legs.shape[2] - 1
        rows = int(np.clip(last - market.first + 1, 0, market.rows))
        flow, value, book, timed = series = Series(*np.zeros((4, rows, market.paths)))
        if not rows:
            return series
        risks = self.credit and CreditPaths.of(self.credit, market, last)
        left = risks.surviving(self.modes, rows) if risks else np.ones((rows, 1, market.paths))
        times, is_real = slice(market.first, market.first + rows), self.legs[REAL].any()
        due = np.concatenate([self.legs[..., times], self.books[..., times]]).transpose(2, 0, 1)
        fixed, floating, real, in_money, in_real_terms = (due @ left).transpose(1, 0, 2)
        # On the certainty-equivalent path linkers pay their forward amounts, convexity included.
        is_real &= not market.scenarios.certain
        index = market.price_index[:rows] if is_real else self.index[times, None]
        book[:] = in_money + in_real_terms * index
        flow[1:] = (fixed + real * index)[1:]
        flow[1:] += floating[1:] * (1.0 / market.zero_coupon(1)[: rows - 1] - 1.0)
        for row in range(rows):
            if reach := last - market.first - row:
                forward = (
                    market.forward_index(row, reach)
                    if is_real
                    else self.index[last + 1 - reach :, None].repeat(market.paths, axis=1)
                )
                exponents, premium = np.zeros((0, 0, 0)), left[0, 0]
                if risks:
                    both = risks.level[row, self.modes], risks.slope[self.modes]
                    exponents, premium = np.array(both)[..., 1:], risks.premium[row, self.sector]
                legs, prices = self.legs[..., last + 1 - reach :], market.prices(row, reach)
                arrays = legs, prices, forward, exponents, premium, left[row]
                value_legs(*map(writable, arrays), value[row], timed[row])  # type: ignore[call-arg]
        if self.floors is not None:
            payoffs, marks = self.floors.along(market)
            flow += payoffs[:rows]
            value += marks[:rows]
        return series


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
