"""What the engine shows of a fund on a sample of paths: mean rates, and what an exit costs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from solvnest.alm.fund import Fund
from solvnest.alm.fund_state import FundState, open_fund
from solvnest.alm.projection import Runner, engine_paths
from solvnest.arrays import Flags, Floats, share_of
from solvnest.esg.curve import Curve
from solvnest.esg.scenarios import Scenarios

LEAVING = 0.2  # of some savers, to see what that costs: between a year's lapses and a mass lapse
HOLDINGS = ("reserve", "bonus", "unit_linked", "floor", "persistency", "unit_persistency")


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
            read(records.pools[name][:, floored]) for name in ("floor", "reserve", "unit_linked")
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


def exit_losses(
    fund: Fund, scenarios: Scenarios, classes: Sequence[Flags], dates: Sequence[int]
) -> Floats:
    """The fall in today's net asset value if the savers of some groups leave at a later date,
    by `[class, date]`. It is found on a part of them, and scaled up to all.

    It is read from what the shareholder and the state receive, which is far less noisy than the
    best estimate.
    """
    runner, end = Runner(fund, None), fund.horizon + 1
    paths, state = engine_paths(fund, scenarios, 0, end), open_fund(fund, scenarios.paths)

    def net_asset_value(start: FundState) -> float:
        runner.advance(start, paths, end)
        values = start.records.values
        return float(start.by_path(values["shareholder"] + values["tax"]).mean())

    def after_exits(date: int) -> Iterator[float]:
        runner.advance(state, paths, date)
        for groups in classes:
            fewer, mine = state.copy(), groups[fund.liabilities.pools.group]
            pools = fewer.records.pools
            fewer.records.balance["cash"] -= LEAVING * pools["reserve"][:, mine].sum(axis=1)
            for name in HOLDINGS:
                pools[name][:, mine] *= 1.0 - LEAVING
            yield net_asset_value(fewer)

    values = np.array([list(after_exits(date)) for date in dates])
    return (net_asset_value(state) - values.T) / LEAVING
