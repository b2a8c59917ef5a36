"""The built-in rules for the year's three decisions. A user's rule overwrites what they set."""

from solvnest.alm.engine.records import lanes
from solvnest.alm.engine.state import Balance, Block, Group, Market
from solvnest.alm.engine.terms import (
    COMPETITOR,
    CONTRACTUAL,
    CORRIDOR,
    INDICES,
    SATISFACTION,
    TRADED,
    FundTerms,
    GroupTerms,
    Tables,
)
from solvnest.compiled import kernel


@kernel
def decide_lapses(tables: Tables, block: Block, year: int) -> None:
    """Set each group's dynamic lapse rate from what it saw last year."""
    for number in range(len(tables.groups)):
        terms, group = tables.groups[number], block.groups[number]
        if terms.lapse_rule == CORRIDOR:
            corridor_lapses(terms, block.balance, group)
        elif terms.lapse_rule == SATISFACTION and tables.fund[0].years_gone + year > 0:
            satisfaction_lapses(terms, block.balance, group)


@kernel
def corridor_lapses(terms: GroupTerms, balance: Balance, group: Group) -> None:
    """Set dynamic surrenders by the supervisor's function of the credited less the market rate."""
    corridor = terms.corridor
    alpha, beta, gamma, delta = corridor[0], corridor[1], corridor[2], corridor[3]
    lowest, highest = corridor[4], corridor[5]
    falling, rising = 1.0 / (beta - alpha), 1.0 / (delta - gamma)
    for lane in lanes():
        gap = group.credited_rate[lane] - balance.market_rate[lane]
        behind = min(max((beta - gap) * falling, 0.0), 1.0)
        ahead = min(max((gap - gamma) * rising, 0.0), 1.0)
        group.dynamic_lapse[lane] = highest * behind + lowest * ahead


@kernel
def satisfaction_lapses(terms: GroupTerms, balance: Balance, group: Group) -> None:
    """Set dynamic surrenders: a share of the group leaves after some years of negative scores."""
    rule = terms.satisfaction
    wealth_weight, wealth_level, rate_weight, rate_tolerance = rule[0], rule[1], rule[2], rule[3]
    guarantee_weight, guarantee_level, fee_weight, fee_level = rule[4], rule[5], rule[6], rule[7]
    patience, lapse_rate = rule[8], rule[9]
    contract = guarantee_weight * (terms.guaranteed_rate - guarantee_level)
    contract -= fee_weight * (terms.fee_rate - fee_level)
    for lane in lanes():
        expected = 0.5 * (balance.inflation[lane] + balance.market_rate[lane])
        score = (
            wealth_weight * (balance.market_to_book[lane] - wealth_level)
            + rate_weight * (group.credited_rate[lane] - expected + rate_tolerance)
            + contract
        )
        unhappy = group.unhappy_years[lane] + 1.0 if score < 0.0 else 0.0
        group.dynamic_lapse[lane] = lapse_rate if unhappy >= patience else 0.0
        group.unhappy_years[lane] = 0.0 if unhappy >= patience else unhappy


@kernel
def decide_allocation(tables: Tables, block: Block, year: int) -> None:
    """Aim at the allocation that management set for this year."""
    for traded in range(TRADED):
        weight = tables.years[year].allocation[traded]
        for lane in lanes():
            block.balance.allocation[traded, lane] = weight
    fund = tables.fund[0]
    maturity = 0.0 if fund.bond_duration > 0.0 else float(fund.purchase_maturity)
    for lane in lanes():
        block.balance.maturity[lane] = maturity
        block.balance.switched[lane] = 0.0


@kernel
def decide_target_rates(tables: Tables, block: Block) -> None:
    """Set the year's market rate, and the rate that the insurer would like to credit."""
    fund, balance = tables.fund[0], block.balance
    if fund.target_rule == COMPETITOR:
        competitor_rate(fund, block.market, balance)
    else:
        for lane in lanes():
            balance.market_rate[lane] = block.market.ten_year_rate[lane]
    for number in range(len(tables.groups)):
        guarantee, group = tables.groups[number].guaranteed_rate, block.groups[number]
        share, spread = fund.target_share, fund.target_spread
        if fund.target_rule == CONTRACTUAL:
            share, spread = 0.0, guarantee
        spread += tables.groups[number].unit_bonus
        for lane in lanes():
            group.target_rate[lane] = share * balance.market_rate[lane] + spread


@kernel
def competitor_rate(fund: FundTerms, market: Market, balance: Balance) -> None:
    """Set the market rate to what a competitor credits from its own smoothed return."""
    mix, closing_bond = fund.competitor_mix, market.prices[fund.competitor_duration - 1]
    for lane in lanes():
        earned = mix[0] * (closing_bond[lane] / market.competitor_bond[lane] - 1.0)
        for index in range(INDICES):
            earned += mix[1 + index] * (market.total_return[index, lane] - 1.0)
        smoothed = balance.competitor_return[lane]
        smoothed += (earned - smoothed) / fund.competitor_smoothing
        balance.competitor_return[lane] = smoothed
        balance.market_rate[lane] = max(fund.competitor_share * smoothed - fund.competitor_fee, 0.0)
