"""From an outer point, which is a value for each risk factor, to a fund and its market."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvnest.alm.assets.bond_prices import DatedBonds, SpreadBonds
from solvnest.alm.assets.ladders import neutralise
from solvnest.alm.assets.lines import EQUITY_1, GOVERNMENT
from solvnest.alm.assets.unit_bonds import as_line, unit_bond_changes
from solvnest.alm.fund import Fund, FundPlan, Portfolio, plan_fund
from solvnest.alm.fund_state import FundState, open_fund
from solvnest.alm.products.base import Product
from solvnest.alm.projection import advance
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats, share_of
from solvnest.capital import regulation as law
from solvnest.capital.losses.factors import FACTORS, moves_curve, two_sided
from solvnest.capital.losses.governments import Governments
from solvnest.capital.losses.moves import GeneratedYear, Moves
from solvnest.capital.standard_formula.sensitivities import index_shocks
from solvnest.capital.standard_formula.submodules.spread import spread_losses
from solvnest.esg.curve import Curve
from solvnest.esg.generator import Generator
from solvnest.esg.scenarios import Scenarios

SLOPE_YEARS, PIVOT = 5.0, 10
COMPARED_YEARS = 30  # over which a move of the curve is set against the regulatory one
LARGEST_SPREAD_LOSS = 0.99  # so that a narrowing leaves the bond a finite value
HELD = (
    *("bonds_market", "equity_market", "property_market", "funds_market", "hedges_market"),
    *("cash", "unit_linked_assets"),
)


@dataclass(frozen=True)
class Outer:
    """The fund and its market at an outer point, from which inner paths start."""

    fund: Fund
    state: FundState
    curve: Curve
    generator: Generator | None  # on the unshocked curve; None unless the point changes it
    assets: float  # deflated, and before the year's tax and dividend
    stress: Stress


@dataclass(frozen=True)
class OuterModel:
    """The fund and its market as a function of the risk factors, at once or after a year."""

    plan: FundPlan
    generator: Generator  # of inner paths, on the unshocked curve of the date that they start at
    year: Scenarios | None  # the real-world year without shocks; None if they apply at once
    price_scale: Floats  # [time]: keeps expected inflation at what it is today for the same years
    rate_fall: Floats  # [maturity]
    rate_rise: Floats
    dated_bonds: SpreadBonds
    spread_kept: Floats  # [asset line], under the regulatory shock
    equity_2_power: float
    units_kept: Floats  # [product, bonds' sector]: likewise, of the bonds in its units
    governments: Governments | None = None  # None takes them as free of risk
    symmetric_adjustment: float = 0.0
    moves: Moves | None = None  # of the factors of a user's own risks
    credit_kept: Floats | None = None  # [bond], if the generator's credit moves in the year

    @property
    def generated(self) -> GeneratedYear | None:
        """The real-world generator's year, if that is the one that the fund goes through."""
        return self.moves.generated if self.moves and self.year else None

    @property
    def first_year(self) -> int:
        """The year in which inner paths start: 1 after a real-world year, or else 0."""
        return int(self.year is not None)

    def simulate(
        self, draws: Floats, generator: Generator, beside: Sequence[FundPlan] = ()
    ) -> Scenarios:
        """Inner paths on the unshocked curve, with only the prices that the fund will read, or
        those `beside` it."""
        plans, years = (self.plan, *beside), np.arange(generator.horizon + 1)
        left = max(plan.assets.longest_bond for plan in plans) - self.first_year - years
        needed = np.maximum(left, max(plan.yearly_tenor for plan in plans)).tolist()
        paths = generator.simulate(draws, needed)
        scale = self.price_scale
        if self.generated and generator.inflation is not self.generator.inflation:
            central, horizon = generator.inflation.central, generator.horizon
            expected = central(self.generated.generator.curve, horizon + 1)[1:]
            scale = expected / expected[0] / central(generator.curve, horizon)
        prices = paths.price_index * scale[:, None]
        return replace(paths, price_index=prices, first_year=self.first_year)

    def at(self, point: Mapping[str, float]) -> Outer:
        """The fund under these values of the factors. Those left out are 0."""
        shock = dict.fromkeys(FACTORS, 0.0) | dict(point)
        equity = 1.0 + shock["equity"]
        second = 1.0 + shock["equity_2"] if "equity_2" in shock else equity**self.equity_2_power
        indices = np.array([equity, second, 1.0 + shock["property"]])
        curve = self.curve(shock)
        stress = self._stress(shock, indices, curve)
        fund = self.plan.stressed(stress)
        state = open_fund(fund, 1)
        assets = self._age(fund, state, curve, indices, shock) if self.year else fund.assets(curve)
        inner = self._generator(shock, self.generator)
        if self.generated:
            restarted = self.generated.restarted(inner or self.generator, shock)
            inner = None if restarted is self.generator else restarted
        return Outer(fund, state, curve, inner, assets, stress)

    def curve(self, shock: Mapping[str, float]) -> Curve:
        """The curve under the `rates` and `slope` factors, and any of the user's own."""
        fading = np.exp(-np.arange(len(self.rate_fall)) / SLOPE_YEARS)
        slope = (fading - fading[PIVOT - 1]) / (1.0 - fading[PIVOT - 1])
        level = two_sided(np.array(shock.get("rates", 0.0)), self.rate_fall, self.rate_rise)
        spot = self.generator.curve.spot
        if self.moves:
            spot = self.moves.spot(self.generator.curve, shock, self.year is not None)
        elif any(map(moves_curve, shock)):
            raise ValueError("the model was built without the moves of these curve factors")
        return Curve(spot + level + shock.get("slope", 0.0) * slope)

    def _stress(self, shock: Mapping[str, float], indices: Floats, curve: Curve) -> Stress:
        market_shocks = self._market_shocks(shock, indices, curve)
        models = self._generator(shock, self.plan.assets.models)
        if self.generated and self.plan.assets.models and "real_rate" in shock:
            models = self.generated.with_inflation(models or self.plan.assets.models, shock)
        indices = np.ones(3) if self.year else indices  # they then move within the year
        by_class = np.concatenate([np.ones(EQUITY_1), indices, [1.0, 1.0]])
        return Stress(
            mortality_scale=1.0 + shock["mortality"],
            lapse_scale=1.0 + shock["lapse"],
            largest_lapse_fall=law.LARGEST_LAPSE_FALL,
            mass_lapse=shock["mass_lapse"],
            expense_scale=1.0 + shock["expense"],
            expense_inflation=shock["inflation"],
            asset_scale=by_class[self.plan.assets.asset_class] * self._bonds_kept(shock, curve),
            unit_scale=tuple(indices),
            unit_changes=self._unit_changes(shock, curve),
            index_scale=tuple(indices),
            models=models,
            market_shocks=market_shocks,
            curve=None if self.year else curve,
        )

    def _market_shocks(
        self, shock: Mapping[str, float], indices: Floats, curve: Curve
    ) -> dict[str, float]:
        """How many times each of the standard formula's market shocks the point is.

        A user's own curve counts by its mean move over the first `COMPARED_YEARS`.
        """
        rates = shock["rates"]
        if self.moves and any(map(moves_curve, shock)):
            move = (curve.spot - self.generator.curve.spot)[:COMPARED_YEARS].sum()
            size = (self.rate_rise if move > 0 else self.rate_fall)[:COMPARED_YEARS].sum()
            rates = float(move / size) if size else 0.0
        return index_shocks(indices - 1.0, self.symmetric_adjustment) | {
            "interest_up": max(rates, 0.0),
            "interest_down": max(-rates, 0.0),
            "spread": max(shock["spread"], 0.0),
        }

    def _unit_changes(self, shock: Mapping[str, float], curve: Curve) -> Floats | None:
        """What spreads do to the bonds in units; and rates, unless they move within the year."""
        products = self.plan.products
        if not any(product.unit_bonds for product in products):
            return None
        changes = np.zeros(len(products))
        if self.year is None:
            changes += unit_bond_changes(products, self.generator.curve, curve)
        shift = self.governments.shift(shock) if self.governments else 0.0
        for number, product in enumerate(products):
            for bonds in product.unit_bonds:
                kept = self.units_kept[number, bonds.sector] ** shock["spread"]
                kept *= np.exp(-shift * bonds.duration * (bonds.sector == GOVERNMENT))
                changes[number] += bonds.share * (kept - 1.0)
        return changes

    def _bonds_kept(self, shock: Mapping[str, float], curve: Curve) -> Floats:
        """What each line's flows are scaled by, for a bond to keep its own spread as rates move,
        and to take the shocks to spreads."""
        bonds, is_bond, governments = self.plan.bonds, self.plan.assets.is_bond, self.governments
        widening = np.zeros(len(bonds.spreads))
        if governments:
            widening += governments.shift(shock) * governments.lines[is_bond]
        kept, prices = self.spread_kept ** shock["spread"], curve.discount(bonds.scale.shape[1] - 1)
        if self.credit_kept is not None:
            kept[is_bond] *= self.credit_kept
        elif self.year:
            kept[is_bond] *= bonds.repriced(prices, widening)
        else:
            value = self.dated_bonds.prices * self.dated_bonds.moved(curve, widening)
            kept[is_bond] *= value / bonds.values(prices)
        return kept

    def _age(
        self,
        fund: Fund,
        state: FundState,
        curve: Curve,
        indices: Floats,
        shock: Mapping[str, float],
    ) -> float:
        """Run the year, whose markets end at their forward values times the shocks."""
        assert self.year is not None
        zero_coupon, total_return = self.year.zero_coupon.copy(), self.year.total_return.copy()
        zero_coupon[1, :, 0] = curve.discount(self.year.tenors)[1:]
        total_return[1, :, 0] *= indices
        year = replace(self.year, zero_coupon=zero_coupon, total_return=total_return)
        advance(fund, state, self.generated.closing(year, shock) if self.generated else year, 1)
        accounts = state.records.accounts[0]
        held = sum(accounts[name][0] for name in (*HELD, "tax", "shareholder_flow"))
        return float(self.year.deflator[1, 0] * held)

    def _generator(self, shock: Mapping[str, float], own: Generator | None) -> Generator | None:
        rates, equity = 1.0 + shock["rate_volatility"], 1.0 + shock["equity_volatility"]
        if rates == equity == 1.0 or own is None:
            return None
        indices = tuple(
            replace(index, volatilities=tuple(scale * each for each in index.volatilities))
            for index, scale in zip(own.indices, (equity, equity, 1.0), strict=True)
        )
        return replace(own, rates=own.rates.more_volatile(rates), indices=indices)


def build_outer_model(
    portfolio: Portfolio,
    generator: Generator,
    shocked: tuple[Curve, Curve],
    symmetric_adjustment: float,
    one_year: bool,
    governments: Governments | None = None,
    rules: law.RuleSet = law.RULES["2026"],
    moves: Moves | None = None,
) -> OuterModel:
    """The fund and its market, ready for any outer point.

    `shocked` is the curve at `rates` of 1 and of -1. `governments` are the bonds that bear a
    government spread. `moves` are those of the factors of a user's own risks.
    """
    curve, central, years = generator.curve, generator.certainty_equivalent(), int(one_year)
    portfolio = portfolio.with_models(generator)
    inner, year, losses = generator, None, spread_losses(portfolio.assets, rules)
    if one_year and governments:
        assets = governments.earning_no_spread(portfolio.assets, curve)
        portfolio = replace(portfolio, assets=assets)
    if one_year:
        inner = replace(generator, curve=curve.forward(1), horizon=generator.horizon - 1)
        series: Any = {name: values[:2] for name, values in central.series().items()}
        if generator.credit:  # the year's spreads and losses are those of the `spread` factor alone
            series["credit_premium"] = np.tile(generator.credit.start[:, None], (2, 1, 1))
            series["credit_intensity"] = np.zeros((2, 2, 1))
        year = Scenarios(**series)
    expected = central.price_index[years:, 0] / central.price_index[years, 0]
    kept = [1.0 - shock - symmetric_adjustment for shock in law.EQUITY_SHOCKS]
    plan = plan_fund(portfolio, curve, generator.horizon, real_years=years)
    has_real_credit = one_year and moves and moves.generated and moves.generated.moves_credit
    return OuterModel(
        plan,
        inner,
        year,
        expected / inner.inflation.central(inner.curve, inner.horizon),
        np.maximum(curve.spot - shocked[1].spot, 0.0),
        np.maximum(shocked[0].spot - curve.spot, 0.0),
        DatedBonds.of(portfolio.assets).at_own_spreads(curve),
        1.0 - np.minimum(losses, LARGEST_SPREAD_LOSS),
        float(np.log(kept[1]) / np.log(kept[0])),
        _units_kept(portfolio.products),
        governments,
        symmetric_adjustment,
        moves,
        _credit_kept(plan, curve) if has_real_credit else None,
    )


def _credit_kept(plan: FundPlan, curve: Curve) -> Floats:
    """What takes each bond from today's spread, at the year's end, to the credit model's price.

    The model's premia drift, and its spreads roll down to match. Keeping today's spread as well
    would count that drift against the bond with nothing for it.
    """
    bonds, prices = plan.bonds, curve.forward(1).discount(plan.assets.longest_bond)
    modelled = replace(bonds, scale=neutralise(plan.assets, curve).scale).values(prices, 1)
    held = bonds.values(prices, 1)
    return np.where(held > 0, share_of(modelled, held), 1.0)


def _units_kept(products: Sequence[Product]) -> Floats:
    kept = np.ones((len(products), 2))
    for number, product in enumerate(products):
        for bonds in product.unit_bonds:
            loss = spread_losses(as_line(bonds))[0]
            kept[number, bonds.sector] = 1.0 - min(loss, LARGEST_SPREAD_LOSS)
    return kept
