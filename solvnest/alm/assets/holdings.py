"""All of a fund's assets, lowered to what the engine holds, for any number of stresses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvnest.alm.assets.bond_sleeves import BondSleeve, bond_sleeves
from solvnest.alm.assets.credit_paths import discounts_today
from solvnest.alm.assets.funds import Funds
from solvnest.alm.assets.hedges.book import Hedges
from solvnest.alm.assets.ladders import Bonds, Ladders, neutralise
from solvnest.alm.assets.lines import CASH, EQUITY_1, INDEXED, Assets
from solvnest.alm.assets.sleeves import NEVER_SOLD, Sleeve
from solvnest.alm.assets.tranches import Tranches
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats
from solvnest.esg.curve import Curve
from solvnest.esg.generator import Generator


@dataclass(frozen=True)
class AssetPlan:
    """What no stress changes of the assets."""

    assets: Assets
    curve: Curve  # the base one
    bonds: Bonds
    funds: Funds | None
    hedges: Hedges | None

    @classmethod
    def of(cls, assets: Assets, curve: Curve, real_years: int = 0) -> "AssetPlan":
        """The assets, priced on the base curve."""
        has_hedges = assets.is_hedge.any()
        if assets.models is None and (has_hedges or (assets.coupon_type == INDEXED).any()):
            raise ValueError("linkers and derivatives need models: call Portfolio.with_models")
        bonds = neutralise(assets, curve, real_years)
        hedges = Hedges.of(assets, curve) if has_hedges else None
        return cls(assets, curve, bonds, Funds.of(assets, bonds, curve), hedges)

    @cached_property
    def direct(self) -> Floats:
        """By line, 1 if it is held directly, and 0 if through a fund."""
        return 1.0 * ~self.assets.in_fund

    def stressed(self, stress: Stress) -> "Holdings":
        """The assets under this stress."""
        assets, bonds = self.assets, self.bonds
        scale = np.ones(len(assets.kind)) if stress.asset_scale is None else stress.asset_scale
        lowered = bonds.stressed(scale[assets.is_bond])
        market_value = assets.by_class(assets.market_value * scale * self.direct)
        book_value = assets.by_class(assets.book_value * self.direct)
        book_value[CASH] = market_value[CASH]
        ladders, sleeves = bonds.ladders(*lowered), bond_sleeves(bonds, *lowered)
        return Holdings(self, stress, scale, market_value, book_value, ladders, tuple(sleeves))


@dataclass(frozen=True)
class Holdings:
    """The assets under one stress. What is worth more or less on another curve takes the curve."""

    plan: AssetPlan
    stress: Stress
    scale: Floats  # [line]
    market_value: Floats  # [class], held directly. That of bonds is on the base curve
    book_value: Floats
    ladders: Ladders
    bond_sleeves: tuple[BondSleeve, ...]

    @property
    def models(self) -> Generator | None:
        """The market models, after any stress."""
        return self.stress.models or self.plan.assets.models

    @cached_property
    def hedges_book(self) -> float | None:
        """The book value of the derivatives that are held directly; `None` if there are none."""
        if self.plan.hedges is None:
            return None
        mine = self.plan.assets.is_hedge & ~self.plan.assets.in_fund
        return float(self.plan.assets.book_value @ mine) if mine.any() else None

    @property
    def funds_book(self) -> float:
        """The book value of the funds that are looked through."""
        return self.plan.funds.book_value if self.plan.funds else 0.0

    @property
    def sleeve_terms(self) -> list[tuple[int, bool]]:
        """Each sleeve's sector, and whether it feeds the regime's reserve."""
        terms = [(sleeve.sector, sleeve.feeds_reserve) for sleeve in self.bond_sleeves]
        return terms + [(NEVER_SOLD, False)] * (self.hedges_book is not None)

    def sleeves(self, curve: Curve, certain: bool = False) -> list[Sleeve]:
        """The bonds' sleeves, then that of the derivatives, for a run that opens on this curve."""
        if self.plan.hedges is None or self.hedges_book is None:
            return list(self.bond_sleeves)
        restart = self.plan.bonds.neutral_from
        return [*self.bond_sleeves, self.plan.hedges.stressed(self.stress, curve, certain, restart)]

    def in_funds(self, curve: Curve) -> Floats:
        """The market value of what the funds hold, by class. Their derivatives count as cash."""
        assets, hedges = self.plan.assets, self.plan.hedges
        held, sure, floating = self._in_funds
        prices = curve.discount(sure.shape[1] - 1)
        held = held.copy()
        held[:EQUITY_1] = sure @ prices - floating[:, 1:] @ np.diff(prices)
        if hedges is not None and (mine := assets.is_hedge & assets.in_fund).any():
            held[CASH] += hedges.revalued(self.stress, curve) @ mine
        return held

    @cached_property
    def _in_funds(self) -> tuple[Floats, Floats, Floats]:
        """What no curve changes of that: values by class, and bonds' legs by `[sector, time]`."""
        assets, bonds = self.plan.assets, self.plan.bonds
        held = assets.by_class(assets.market_value * self.scale * assets.in_fund)
        mine = bonds.lines.in_fund
        scale = bonds.scale[mine] * (1.0 if bonds.risk is None else bonds.risk[mine])
        scale[:, bonds.neutral_from + 1 :] *= self.scale[assets.is_bond][mine, None]
        sectors = 1.0 * (bonds.lines.asset_class[mine] == np.arange(EQUITY_1)[:, None])
        floating = 0.0 if bonds.legs.floating is None else bonds.legs.floating[mine]
        return held, sectors @ (scale * bonds.legs.sure[mine]), sectors @ (scale * floating)

    def total(self, curve: Curve) -> float:
        """The market value of all the assets, on this curve."""
        flows, classes = self.ladders.flows, self.plan.bonds.classes
        last = flows.shape[1] - 1
        if classes.credit is not None:
            flows = flows * discounts_today(classes.credit, last)[classes.modes]
        total = flows.sum(axis=0) @ curve.discount(last) + self.market_value[EQUITY_1:].sum()
        total += sum(sleeve.value(curve) for sleeve in self.sleeves(curve))
        return float(total + (self.in_funds(curve).sum() if self.plan.funds else 0.0))

    def tranches(self, threshold: float) -> Tranches:
        """Equity, property and funds by their value over cost."""
        assets = self.plan.assets
        return Tranches.of(assets, threshold, assets.market_value * self.scale)
