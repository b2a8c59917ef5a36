"""Scenarios as the engine reads them, with the series that one fund's assets need beside them."""

from typing import Any

import numpy as np

from solvnest.alm.assets.credit_paths import CreditPaths
from solvnest.alm.assets.sleeves import MarketPaths, Past, Series
from solvnest.alm.assets.unit_bonds import excess_growth
from solvnest.alm.engine.records import LANES, writable
from solvnest.alm.engine.state import Paths
from solvnest.alm.fund import Fund
from solvnest.alm.fund_state import in_blocks
from solvnest.arrays import Floats
from solvnest.esg.curve import Curve
from solvnest.esg.scenarios import AXES, Scenarios

UNUSED = {
    "first_own": 0,
    "sleeves": np.zeros((0,) * 5),
    "funds_value": 0.0,
    "funds": np.zeros((0,) * 4),
    "unit_bonds": np.zeros((0,) * 4),
    "credit": np.zeros((0,) * 5),
    "credit_level": np.zeros((0,) * 3),
    "credit_slope": np.zeros((0,) * 2),
}


def engine_paths(
    fund: Fund,
    scenarios: Scenarios,
    start: int,
    until: int,
    rebasing: Floats | None = None,
    *,
    past: Past | None = None,
    only: range | None = None,
) -> Paths:
    """The scenarios in blocks of lanes, checked to cover the years: kernels check no bounds.

    Scenarios that start after the valuation date need the `past`, if the fund has sleeves. `only`
    picks paths, from the start of a block of lanes.
    """
    if not (
        scenarios.first_year <= start <= until <= fund.horizon + 1
        and min(until, fund.horizon) <= scenarios.first_year + scenarios.horizon
        and scenarios.tenors >= fund.longest_tenor
    ):
        raise ValueError("the scenarios do not cover the years and tenors to project")
    rebasing = np.ones(scenarios.zero_coupon.shape[:2]) if rebasing is None else rebasing
    first = only.start // LANES if only else 0
    series: Any = [*(in_blocks(getattr(scenarios, name)) for name in AXES), writable(rebasing)]
    own: Any = UNUSED
    if fund.needs_series:
        chosen = scenarios.select(slice(only.start, only.stop)) if only else scenarios
        market = market_paths(fund, chosen, until, rebasing, past)
        own = own | _own_series(fund, market) | {"first_own": first}
    return Paths(first, scenarios.first_year, *series, **own)


def market_paths(
    fund: Fund, scenarios: Scenarios, until: int, rebasing: Floats | None, past: Past | None
) -> MarketPaths:
    """The paths up to that time, or the horizon, as sleeves read them."""
    if not scenarios.first_year:
        past = Past()
    elif past is None and len(fund.tables.sleeves):
        raise ValueError("sleeves can join later paths only from a state of one path")
    rebasing = np.ones(scenarios.zero_coupon.shape[:2]) if rebasing is None else rebasing
    last = min(until, fund.horizon)
    return MarketPaths(scenarios, rebasing, last, fund.holdings.models, past or Past())


def _own_series(fund: Fund, market: MarketPaths) -> dict[str, Any]:
    holdings, found = fund.holdings, dict[str, Any]()
    classes, funds, curve = holdings.plan.bonds.classes, holdings.plan.funds, holdings.plan.curve
    if not market.first:
        curve = Curve.from_discount(market.prices(0, fund.longest_tenor)[:, 0])
    if sleeves := holdings.sleeves(curve, market.scenarios.certain):
        rows = max(holdings.plan.assets.longest_bond - market.first, 0) + 1
        series = [sleeve.along(market) for sleeve in sleeves]
        found["sleeves"] = _side_by_side(series, min(rows, market.rows), market.paths)
    if funds is not None:
        held = holdings.in_funds(curve)
        found["funds"] = in_blocks(np.stack(funds.along(market, held), axis=1))
        found["funds_value"] = float(held.sum())
    if products := [product for product in fund.products if product.unit_bonds]:
        excess = [excess_growth(product, market, classes.credit) for product in products]
        found["unit_bonds"] = in_blocks(np.stack(excess, axis=1))
    if classes.credit is not None:
        risks = CreditPaths.of(classes.credit, market, fund.longest_tenor)
        found["credit"] = in_blocks(np.stack([risks.premium, risks.intensity], axis=1))
        found["credit_level"] = writable(risks.level[:, classes.modes])
        found["credit_slope"] = writable(risks.slope[classes.modes])
    return found


def _side_by_side(sleeves: list[Series], rows: int, paths: int) -> Floats:
    """By `[row, sleeve, series, block, lane]`. A row of zeros stands for all after the last."""
    width = -(-paths // LANES) * LANES
    joined = np.zeros((rows + 1, len(sleeves), len(Series._fields), width))
    for number, sleeve in enumerate(sleeves):
        for place, values in enumerate(sleeve):
            joined[: min(len(values), rows), number, place, :paths] = values[:rows]
    joined[..., paths:] = joined[..., paths - 1 : paths]
    return joined.reshape(*joined.shape[:3], -1, LANES)
