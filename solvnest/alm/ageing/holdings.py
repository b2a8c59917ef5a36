"""The assets' real-world year: what the engine is given of it, and the lines that it leaves.

Each line's flow and closing values are worked out first. The engine then trades, and each line
keeps its share of what is held in its class.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvnest.alm.ageing.bonds import BondYear
from solvnest.alm.ageing.funds import aged_funds, funds_year, unit_bonds_excess
from solvnest.alm.ageing.hedges import HedgeYear
from solvnest.alm.ageing.market import Year, as_path, models_a_year_on
from solvnest.alm.ageing.migration import CreditYear, by_closing_rating
from solvnest.alm.assets.holdings import AssetPlan
from solvnest.alm.assets.ladders import Ladders
from solvnest.alm.assets.lines import CASH, EQUITY_1, Assets
from solvnest.alm.assets.new_bonds import NewBonds
from solvnest.alm.assets.registry import feeds_reserve
from solvnest.alm.assets.sleeves import NEVER_SOLD, MarketPaths
from solvnest.alm.assets.trading import (
    held_directly,
    joined,
    scaled,
    with_gains_realised,
    with_totals,
)
from solvnest.alm.brought_forward import BroughtForward
from solvnest.alm.engine.state import Paths
from solvnest.alm.engine_paths import UNUSED
from solvnest.alm.fund import Fund, Portfolio
from solvnest.alm.fund_state import in_blocks
from solvnest.arrays import Floats, share_of
from solvnest.esg.scenarios import AXES


@dataclass(frozen=True)
class AssetYear:
    """A year of all the assets, as if none were traded."""

    plan: AssetPlan  # with no model of credit: the year's losses are sure
    year: Year
    path: MarketPaths
    risks: CreditYear
    bonds: BondYear
    hedges: HedgeYear
    funds: tuple[float, float]  # their total return factor and distribution

    @classmethod
    def of(cls, portfolio: Portfolio, plan: AssetPlan, year: Year) -> "AssetYear":
        """The year of this portfolio's assets, from the curve of `plan`."""
        assets, curve = portfolio.assets, plan.curve
        models = models_a_year_on(assets.models, year.curve)
        risks = CreditYear.of(assets, portfolio.brought_forward.credit_premium, year)
        path, funds = as_path(curve, year, risks.premia), (1.0, 0.0)
        bonds = BondYear.of(plan.bonds, curve, year, risks, models)
        if plan.funds:
            funds = funds_year(plan.funds, plan.bonds, bonds.spreads, risks, curve, path)
        return cls(plan, year, path, risks, bonds, HedgeYear.of(assets, curve, year, models), funds)

    @property
    def credit_losses(self) -> float:
        """What defaults take off the flows and book values of the bonds and loans held directly."""
        return float(self.bonds.lost @ ~self.bonds.lines.in_fund)

    def ladders(self) -> Ladders:
        """Ladders that pay the year's true flows, and then have the bonds' closing values."""
        bonds, closing = self.plan.bonds, self.bonds.lines
        later = bonds.legs.fixed[:, 2:]
        risk_free = later @ self.year.curve.discount(later.shape[1])[1:]
        scale, cost = np.zeros((2, *bonds.scale.shape))
        scale[:, 1:2] = self.bonds.shares.sum(axis=1, keepdims=True)
        scale[:, 2:] = share_of(closing.market_value, risk_free)[:, None]
        cost[:, 0], cost[:, 1:2] = bonds.lines.book_value, closing.book_value[:, None]
        return bonds.ladders(scale, cost)

    def paths(self, fund: Fund) -> Paths:
        """The year as the engine reads it."""
        path, own = self.path, dict[str, Any]()
        if terms := fund.holdings.sleeve_terms:
            own["sleeves"] = np.stack([self._sleeve(*each) for each in terms], axis=1)
        if self.plan.funds:
            own["funds"] = [self.funds]
        credit, products = self.risks.credit, [each for each in fund.products if each.unit_bonds]
        if products:
            own["unit_bonds"] = [[unit_bonds_excess(p, self.year, credit, path) for p in products]]
        own = {name: in_blocks(np.array(each)[..., None]) for name, each in own.items()}
        own["funds_value"] = self.plan.funds.market_value if self.plan.funds else 0.0
        series: Any = [*(in_blocks(getattr(path.scenarios, name)) for name in AXES), path.rebasing]
        every: Any = UNUSED | own
        return Paths(0, 0, *series, **every)

    def _sleeve(self, sector: int, feeds: bool) -> Floats:
        """By `[time, part of a sleeve's Series]`."""
        if sector == NEVER_SOLD:
            lines = self.plan.assets
            opening, closing = lines.only(lines.is_hedge & ~lines.in_fund), self.hedges.lines
            flow, timed = self.hedges.flow, 0.0
        else:
            lines = self.plan.bonds.lines
            mine = held_directly(lines, sector) & ~self.plan.bonds.in_ladders
            mine &= feeds_reserve(lines) == feeds
            opening, closing = lines.only(mine), self.bonds.lines.only(mine)
            flow = float(self.bonds.flow @ mine)
            timed = float(self.bonds.duration[mine] @ closing.market_value)
        return np.array(
            [
                [0.0, opening.market_value.sum(), opening.book_value.sum(), 0.0],
                [flow, closing.market_value.sum(), closing.book_value.sum(), timed],
            ]
        )

    def read_back(self, fund: Fund, past: BroughtForward, records: Any) -> Assets:
        """The asset lines at the year's end, with the bonds that the fund has bought."""
        balance, assets = records.balance[0], self.plan.assets
        models, closing = self.bonds.lines.models, self.bonds.lines
        direct = closing.market_value * ~closing.in_fund
        before = np.bincount(closing.asset_class, direct, EQUITY_1)
        after = records.work[0]["sector_value"][:, 0]
        staying = (1.0 - balance["switched"][0]) * np.minimum(after, before)
        kept = scaled(closing, share_of(staying, before)[closing.asset_class])
        held = (kept.market_value > 0) & ~kept.in_fund
        parts = [kept.only(held)]
        if self.risks.credit is not None and held.any():
            parts = [by_closing_rating(parts[0], self.bonds.shares[held], self.bonds.values[held])]
        parts += [
            self.hedges.lines,
            assets.only(~(assets.is_bond | assets.is_hedge | assets.in_fund)),
        ]
        if self.plan.funds:
            untraded = self.plan.funds.market_value * (self.funds[0] - self.funds[1])
            totals = untraded, balance["funds_value"][0], balance["funds_book"][0]
            lines = replace(assets.only(assets.in_fund), models=models)
            spreads = self.bonds.spreads[closing.in_fund]
            parts.append(aged_funds(lines, spreads, self.risks, self.year.curve, totals))

        years, opening = int(balance["maturity"][0]), replace(assets, models=models)
        offered = NewBonds.of(opening, fund.management, past, self.year.curve, years)
        lines = offered.added_to(joined(parts), np.outer(after - staying, np.eye(years)[-1]))
        indices = fund.market_value[EQUITY_1:CASH] * self.year.index_prices
        for index, before_trades in enumerate(indices):
            totals = (
                before_trades,
                balance["index_value"][index, 0],
                balance["index_book"][index, 0],
            )
            lines = _with_index(lines, EQUITY_1 + index, *totals)
        return with_totals(lines, CASH, balance["cash"][0], balance["cash"][0])


def _with_index(
    lines: Assets, asset_class: int, before: float, value: float, book: float
) -> Assets:
    """Purchases add to each line, whose cost is then its weighted average."""
    kept = min(value / before, 1.0) if before > 0 else 1.0
    cost = kept * lines.book_value @ held_directly(lines, asset_class) + max(value - before, 0.0)
    lines = with_totals(lines, asset_class, value, float(cost), kept)
    return with_gains_realised(lines, held_directly(lines, asset_class), book)
