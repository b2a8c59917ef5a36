"""The mean rates that a fund's groups meet on a sample of paths."""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.fund import Fund
from solvnest.alm.fund_state import open_fund
from solvnest.alm.projection import Runner, engine_paths
from solvnest.arrays import Floats, share_of
from solvnest.esg.curve import Curve
from solvnest.esg.scenarios import Scenarios


@dataclass(frozen=True)
class Experience:
    """Means over paths by `[group, year]`, weighted by the group's deflated reserves."""

    discount: Floats  # over the year
    credited_rate: Floats
    dynamic_lapse: Floats
    price_index: Floats  # [year]
    death_shortfall: Floats  # [pool, year]: the share of the floor that a death costs
    term_shortfall: Floats


def observe(fund: Fund, scenarios: Scenarios, curve: Curve) -> Experience:
    """The fund's mean experience. The last year is the wind-up, in which nothing is credited."""
    terms, years = fund.liabilities.pools.terms, fund.horizon + 1
    floored = np.flatnonzero(terms["floor_at_death"] | terms["floor_at_term"])
    discount, credited, dynamic = np.zeros((3, len(fund.liabilities.groups.terms), years))
    at_death, at_term = np.zeros((2, len(terms), years))
    price_index, prices = np.zeros(years), curve.discount(years)
    runner, state = Runner(fund, None), open_fund(fund, scenarios.paths)
    paths, records, read = engine_paths(fund, scenarios, 0, years), state.records, state.by_path
    for year in range(years):
        opening = read(records.balance["deflator"])
        price_index[year] = _mean(read(records.balance["price_index"]), opening)
        floor, euros, units = (
            read(records.pools[name][:, floored])
            for name in ("guaranteed_minimum", "reserve", "unit_linked")
        )
        shortfall = share_of(np.maximum(floor - euros - units, 0.0), floor)
        at_term[floored, year] = _mean(shortfall, opening * floor)
        if year == fund.horizon:
            break
        runner.advance(state, paths, year + 1)
        shortfall = read(records.pools["death_shortfall"][:, floored])
        at_death[floored, year] = _mean(shortfall, opening * floor)
        closing, held = read(records.balance["deflator"]), read(records.groups["mean_reserve"])
        held[~held.any(axis=1)] = 1.0
        # The curve gives the level, so that flows which no scenario changes are valued exactly.
        level = prices[year + 1] / prices[year] * opening.sum() / closing.sum()
        discount[:, year] = level * _mean(closing / opening, opening * held)
        credited[:, year] = _mean(read(records.groups["credited_rate"]), closing * held)
        dynamic[:, year] = _mean(read(records.groups["dynamic_lapse"]), opening * held)
    return Experience(
        discount, credited, dynamic, price_index,
        at_death * terms["floor_at_death"][:, None], at_term * terms["floor_at_term"][:, None],
    )  # fmt: skip


def _mean(values: Floats, weights: Floats) -> Floats:
    return share_of(np.vecdot(values, weights), weights.sum(axis=-1))
