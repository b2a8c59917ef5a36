"""Floaters, linkers and loans, as sleeves: one for each sector and way of accounting for a sale."""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.credit_paths import CreditPaths, discounts_today
from solvnest.alm.assets.inflation_floors import InflationFloors
from solvnest.alm.assets.ladders import Bonds
from solvnest.alm.assets.lines import INDEXED
from solvnest.alm.assets.sleeves import MarketPaths, Series
from solvnest.alm.engine.credit import value_legs
from solvnest.alm.engine.records import writable
from solvnest.arrays import Floats, Integers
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
        reach, ones = last - market.first, np.ones((rows, market.paths))
        if is_real:
            forward = market.forward_growth(rows, reach), index
        else:
            ahead = market.first + np.arange(rows)[:, None] + np.arange(1, reach + 1)
            forward = self.index.take(ahead, mode="clip")[..., None], ones
        risk: tuple[Floats, ...] = np.zeros((0, 0, 0)), np.zeros((0, 0)), ones
        if risks:
            level, slope = risks.level[:rows, self.modes, 1:], risks.slope[self.modes, 1:]
            risk = level, slope, risks.premium[:rows, self.sector]
        arrays = self.legs[..., market.first + 1 :], market.curves(rows, reach), *forward, *risk
        value_legs(*map(writable, arrays), left, value, timed)  # type: ignore[call-arg]
        if self.floors is not None:
            payoffs, marks = self.floors.along(market)
            flow += payoffs[:rows]
            value += marks[:rows]
        return series


def bond_sleeves(bonds: Bonds, scale: Floats, cost: Floats) -> list[BondSleeve]:
    """The sleeves of the lines that are neither in ladders nor in funds."""
    return [_sleeve(bonds, scale, cost, *kind) for kind in bonds.in_sleeves]


def _sleeve(bonds: Bonds, scale: Floats, cost: Floats, sector: int, feeds: bool) -> BondSleeve:
    lines, legs, credit = bonds.lines, bonds.legs, bonds.classes.credit
    mine = bonds.in_sleeves[sector, feeds]
    end = int(np.ceil(lines.maturity[mine].max())) + 1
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
    return BondSleeve(
        sector, feeds, np.array(amounts), books, index, floors, floor_values, credit, modes
    )
