"""A year of a schedule: flows that no scenario changes, and the bonuses that have been added.

A with-profit schedule is followed by one more for each year's bonus. That holds the benefits which
a bonus of 100% would buy, and its `Bonus` says how much of it a path has come to owe.
"""

from solvnest.alm.engine.records import lanes
from solvnest.alm.engine.state import Block, Group
from solvnest.alm.engine.terms import GroupTerms, Tables
from solvnest.compiled import kernel


@kernel
def run_schedule(tables: Tables, terms: GroupTerms, group: Group, block: Block, year: int) -> None:
    """Pay what falls at the year's start, and work out its interest and its technical result."""
    euros, flows, balance = block.general_account, block.flows[terms.flows], block.balance
    now, later, scales = tables.schedule_years[year], tables.schedule_years[year + 1], tables.years
    for place in range(terms.first + 1, min(terms.first + 1 + year, terms.last)):
        unit, closing, held = now[place], later[place].reserve, block.bonuses[place].amount
        for lane in lanes():
            euros.opening[lane] += unit.reserve * held[lane]
            euros.stayed[lane] += closing * held[lane]
            euros.deaths[lane] += unit.claims * held[lane]
            euros.lapses[lane] += unit.surrenders * held[lane]
            euros.other_claims[lane] += unit.maturities * held[lane]
    cover, closing = now[terms.first], later[terms.first].reserve
    commissions = scales[year].commission_scale * cover.first_commissions
    expenses = scales[year].expense_scale * cover.issue_expenses
    rate, loading, costs = terms.guaranteed_rate, terms.premium_loading, commissions + expenses
    half = (1.0 + rate) ** 0.5
    for lane in lanes():
        deflator, bonus = balance.deflator[lane], euros.other_claims[lane]
        benefits = cover.maturities + cover.first_surrenders + bonus
        flows.maturities[lane] += cover.maturities + bonus
        flows.lapses[lane] += cover.first_surrenders
        flows.discretionary[lane] += bonus
        flows.premiums[lane] += cover.first_premiums
        flows.expenses[lane] += expenses
        flows.commissions[lane] += commissions
        flows.premium_commissions[lane] += commissions
        flows.deflated_benefits[lane] += deflator * benefits
        flows.deflated_discretionary[lane] += deflator * bonus
        flows.deflated_premiums[lane] += deflator * cover.first_premiums
        flows.deflated_expenses[lane] += deflator * costs
        group.value[lane] += deflator * (benefits + costs - cover.first_premiums)
        balance.cash[lane] -= benefits + costs - cover.first_premiums
        euros.other_claims[lane] = benefits
    for lane in lanes():
        euros.bonus_paid[lane] = euros.deaths[lane] + euros.lapses[lane]
        euros.opening[lane] += cover.reserve - euros.other_claims[lane]
        euros.deaths[lane] += cover.claims
        euros.lapses[lane] += cover.surrenders
        euros.premiums[lane] = cover.premiums
        euros.policies[lane] = cover.policies
        euros.exits[lane] = cover.exits
        opening = euros.opening[lane] + (1.0 - loading) * cover.first_premiums
        risk_flow = (1.0 - loading) * cover.premiums - euros.deaths[lane] - euros.lapses[lane]
        interest, owed = rate * opening + (half - 1.0) * risk_flow, euros.stayed[lane] + closing
        group.mean_reserve[lane] = 0.5 * (opening + owed)
        group.interest[lane] = interest
        group.crediting_base[lane] = owed / (1.0 + rate)
        group.underwriting_result[lane] = opening + interest + risk_flow - owed
        group.expense_result[lane] = loading * (cover.premiums + cover.first_premiums) - costs


@kernel
def pay_given_costs(
    tables: Tables, terms: GroupTerms, group: Group, block: Block, year: int
) -> None:
    """Add the expenses and commissions that a schedule gives as amounts to mid-year's costs."""
    cover, flows = tables.schedule_years[year][terms.first], block.flows[terms.flows]
    commissions = tables.years[year].commission_scale * cover.commissions
    for lane in lanes():
        deflated = block.market.mid_deflator[lane] * (cover.expenses + commissions)
        block.general_account.costs[lane] += cover.expenses + commissions
        flows.expenses[lane] += cover.expenses
        flows.commissions[lane] += commissions
        flows.premium_commissions[lane] += commissions
        flows.deflated_expenses[lane] += deflated
        group.value[lane] += deflated


@kernel
def add_bonus(terms: GroupTerms, group: Group, block: Block, year: int) -> None:
    """Buy paid-up sums with the credited rate's excess over the technical rate."""
    newest = terms.first + 1 + year
    for place in range(terms.first + 1, min(newest + 1, terms.last)):
        held, is_new = block.bonuses[place].amount, 1.0 * (place == newest)
        for lane in lanes():
            growth = (1.0 + group.credited_rate[lane]) / (1.0 + terms.guaranteed_rate)
            held[lane] = held[lane] * growth + is_new * (growth - 1.0)
