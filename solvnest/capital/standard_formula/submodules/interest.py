"""Interest rate risk: the valuation curve after a rise and after a fall in rates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvnest.alm.assets.bond_prices import DatedBonds, flow_scale
from solvnest.alm.assets.unit_bonds import unit_bond_changes
from solvnest.alm.fund import Portfolio
from solvnest.alm.stress import Stress
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.submodules.base import (
    CHARGE,
    SHOCK,
    Market,
    Shock,
    SubModule,
    exposed_units,
)
from solvnest.esg.curve import YEARS, Curve, as_published
from solvnest.esg.smoothing import Smoothing

MATURITIES = np.arange(1, YEARS + 1)


def shocked_in_2026(basic: Curve, valuation: Curve, up: bool) -> Curve:
    """The valuation curve after a shock under the 2026 rules (Art. 166, 167).

    The basic rates are shocked, and the volatility adjustment's effect is added back as it was.

    The result is rounded as EIOPA's is, if the curve itself was.
    """
    rates = basic.spot
    size = np.interp(MATURITIES, law.INTEREST_YEARS, law.INTEREST_UP if up else law.INTEREST_DOWN)
    move = (
        np.maximum(size * np.abs(rates), law.SMALLEST_RISE)
        if up
        else -size * np.maximum(rates, 0.0)
    )
    published = np.allclose(as_published(valuation.spot), valuation.spot, rtol=0, atol=1e-14)
    return Curve(as_published(valuation.spot + move) if published else valuation.spot + move)


def shocked_in_2027(smoothing: Smoothing, valuation: Curve, up: bool) -> Curve:
    """The valuation curve after a shock under the 2027 rules.

    The liquid rates and the UFR are shocked, the curve is extrapolated afresh, and a fall is
    floored last. A published curve takes the move that its liquid rates give.
    """
    sign = 1.0 if up else -1.0
    relative = np.interp(
        MATURITIES, law.RELATIVE_YEARS, law.RELATIVE_UP if up else law.RELATIVE_DOWN
    )
    shift = np.interp(MATURITIES, law.SHIFT_YEARS, law.SHIFT_UP if up else law.SHIFT_DOWN)
    market = Curve(smoothing.market.spot * (1.0 + sign * relative) + sign * shift)
    shocked = replace(smoothing, market=market, ufr=smoothing.ufr + sign * law.UFR_SHOCK)
    rates = shocked.curve(adjusted=True).spot + (
        valuation.spot - smoothing.curve(adjusted=True).spot
    )
    return Curve(
        rates if up else np.maximum(rates, np.interp(MATURITIES, law.FLOOR_YEARS, law.FLOORS))
    )


def shocked_curves(
    basic: Curve, valuation: Curve, smoothing: Smoothing | None, rules: law.RuleSet
) -> tuple[Curve, Curve]:
    """The valuation curve after the rise, and after the fall. 2027 needs the `smoothing`."""
    if not rules.new_interest_shocks:
        return shocked_in_2026(basic, valuation, True), shocked_in_2026(basic, valuation, False)
    assert smoothing is not None
    return shocked_in_2027(smoothing, valuation, True), shocked_in_2027(smoothing, valuation, False)


def _shocks(portfolio: Portfolio, market: Market) -> Iterator[Shock]:
    assets = portfolio.assets
    bonds = DatedBonds.of(assets).at_own_spreads(market.basic)
    exposed = float(assets.market_value @ (assets.is_bond | assets.is_hedge))
    shares = np.array([sum(x.share for x in each.unit_bonds) for each in portfolio.products])
    in_units = exposed_units(portfolio, shares)
    for name, curve in (("interest_up", market.up), ("interest_down", market.down)):
        # Each bond keeps its spread over the basic curve, which moves as the valuation curve does.
        basic = Curve(market.basic.spot + (curve.spot - market.valuation.spot))
        scale = flow_scale(assets, bonds.moved(basic), market.valuation, curve)
        units = unit_bond_changes(portfolio.products, market.basic, basic) if in_units else None
        stress = Stress(asset_scale=scale, unit_changes=units)
        yield Shock(
            name, stress, curve, exposed=exposed + in_units, depends_on=curve.spot.tobytes()
        )


_ROWS = {100: ("interest", CHARGE), 110: ("interest_down", SHOCK), 120: ("interest_up", SHOCK)}
INTEREST = SubModule(
    "interest", "market", "165-167", _ROWS, _shocks, worst_of=("interest_down", "interest_up")
)
