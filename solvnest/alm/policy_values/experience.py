"""The mean rates that a fund's groups meet on a sample of paths."""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.fund import Fund
from solvnest.alm.fund_state import FundState, open_fund
from solvnest.alm.projection import Runner, engine_paths
from solvnest.arrays import Floats, Integers, share_of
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
    pool_lapse: Floats  # [pool, year]: the dynamic lapses that a user's rule gives it, if any
    switched: Floats  # [pool, year]: the share of its holding that moves, if that is charged for
    last_rate: Floats  # credited in the year before


def observe(fund: Fund, scenarios: Scenarios, curve: Curve) -> Experience:
    """The fund's mean experience. The last year is the wind-up, in which nothing is credited."""
    terms, years = fund.liabilities.pools.terms, fund.horizon + 1
    groups = fund.liabilities.groups.terms
    floored = np.flatnonzero(terms["floor_at_death"] | terms["floor_at_term"])
    charged = np.flatnonzero(
        terms["switches"] * groups["switch_charge"][fund.liabilities.pools.group]
    )
    discount, credited, dynamic, last_rate = np.zeros((4, len(groups), years))
    at_death, at_term, pool_lapse, switched = np.zeros((4, len(terms), years))
    price_index, prices = np.zeros(years), curve.discount(years)
    runner, state = Runner(fund, None), open_fund(fund, scenarios.paths)
    paths, records, read = engine_paths(fund, scenarios, 0, years), state.records, state.by_path
    for year in range(years):
        opening, last = read(records.balance["deflator"]), read(records.groups["credited_rate"])
        price_index[year] = _mean(read(records.balance["price_index"]), opening)
        account, moved = _switches(fund, state, charged)
        switched[charged, year] = _mean(share_of(moved, account), opening * account)
        floor = read(records.pools["guaranteed_minimum"][:, floored])
        account, moved = _switches(fund, state, floored)
        account -= groups["switch_charge"][fund.liabilities.pools.group[floored], None] * moved
        shortfall = share_of(np.maximum(floor - account, 0.0), floor)
        at_term[floored, year] = _mean(shortfall, opening * floor)
        if year == fund.horizon:
            break
        runner.advance(state, paths, year + 1)
        floors = records.floors[:, floored]
        at_death[floored, year] = _mean(read(floors["death_shortfall"]), opening * floor)
        pool_lapse[floored, year] = _mean(read(floors["dynamic_lapse"]), opening * account)
        closing, held = read(records.balance["deflator"]), read(records.groups["mean_reserve"])
        held[~held.any(axis=1)] = 1.0
        # The curve gives the level, so that flows which no scenario changes are valued exactly.
        level = prices[year + 1] / prices[year] * opening.sum() / closing.sum()
        discount[:, year] = level * _mean(closing / opening, opening * held)
        credited[:, year] = _mean(read(records.groups["credited_rate"]), closing * held)
        dynamic[:, year] = _mean(read(records.groups["dynamic_lapse"]), opening * held)
        last_rate[:, year] = _mean(last, opening * held)
    return Experience(
        discount, credited, dynamic, price_index,
        at_death * terms["floor_at_death"][:, None], at_term * terms["floor_at_term"][:, None],
        pool_lapse, switched, last_rate,
    )  # fmt: skip


def _switches(fund: Fund, state: FundState, pools: Integers) -> tuple[Floats, Floats]:
    """These pools' accounts at a year's start, and what switches then move, by `[pool, path]`."""
    terms, held = fund.liabilities.pools.terms[pools, None], state.records.pools
    euros, units = (state.by_path(held[name][:, pools]) for name in ("reserve", "unit_linked"))
    moved = np.abs(units - terms["unit_linked_share"] * (euros + units))
    return euros + units, terms["switches"] * moved


def _mean(values: Floats, weights: Floats) -> Floats:
    return share_of(np.vecdot(values, weights), weights.sum(axis=-1))
