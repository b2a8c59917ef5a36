"""A year of annuities in payment."""

from solvnest.alm.engine.records import clear, lanes
from solvnest.alm.engine.state import Block, Group
from solvnest.alm.engine.terms import GroupTerms, Tables
from solvnest.compiled import kernel


@kernel
def pay_annuities(tables: Tables, terms: GroupTerms, group: Group, block: Block, year: int) -> None:
    """Pay the group's annuities, and age its reserve on the reserving table."""
    euros = block.general_account
    total_cohorts(tables, terms, group, block, year)
    post_annuities(terms, group, block)
    rate, loading = terms.guaranteed_rate, terms.annuity_loading
    paid_at_once = 1.0 if terms.in_advance else 0.0
    for lane in lanes():
        released = (1.0 + loading) * euros.other_claims[lane]
        invested = euros.opening[lane] - paid_at_once * released
        group.mean_reserve[lane] = invested
        group.interest[lane] = rate * invested
        group.crediting_base[lane] = euros.stayed[lane] / (1.0 + rate)
        group.underwriting_result[lane] = (
            euros.opening[lane] + rate * invested - released - euros.stayed[lane]
        )
        group.expense_result[lane] = loading * euros.other_claims[lane]


@kernel
def total_cohorts(tables: Tables, terms: GroupTerms, group: Group, block: Block, year: int) -> None:
    """Leave the opening reserve, the payments and the survivors' reserve in `general_account`."""
    euros, growth = block.general_account, 1.0 + terms.revaluation_rate
    for place in range(terms.first, terms.last):
        cohort, rates = block.cohorts[place], tables.cohort_years[year][place]
        if rates.is_empty:
            continue
        opening, surviving = rates.amount_scale * rates.factor, rates.amount_scale * rates.survival
        paid = rates.amount_scale if terms.in_advance else surviving
        closing = surviving * growth * tables.cohort_years[year + 1][place].factor
        for lane in lanes():
            amount = cohort.amount[lane]
            euros.opening[lane] += opening * amount
            euros.other_claims[lane] += paid * amount
            euros.bonus_paid[lane] -= paid * cohort.guaranteed[lane]
            euros.stayed[lane] += closing * amount
        if terms.counts_annuitants:
            living = rates.policy_scale
            for lane in lanes():
                euros.policies[lane] += living * cohort.policies[lane]
        if rates.ends:
            clear(cohort)
    for lane in lanes():
        euros.opening[lane] *= group.revaluation[lane]
        euros.other_claims[lane] *= group.revaluation[lane]
        euros.bonus_paid[lane] += euros.other_claims[lane]
        euros.stayed[lane] *= group.revaluation[lane]


@kernel
def post_annuities(terms: GroupTerms, group: Group, block: Block) -> None:
    """Pay the annuities from cash, at the year's start or end, and record them."""
    euros, flows = block.general_account, block.flows[terms.line]
    deflator = block.balance.deflator if terms.in_advance else block.market.end_deflator
    cash = block.balance.cash if terms.in_advance else block.work.year_end_cash
    for lane in lanes():
        paid, bonus = euros.other_claims[lane], euros.bonus_paid[lane]
        flows.annuities[lane] += paid
        flows.discretionary[lane] += bonus
        flows.deflated_benefits[lane] += deflator[lane] * paid
        flows.deflated_discretionary[lane] += deflator[lane] * bonus
        group.value[lane] += deflator[lane] * paid
        cash[lane] -= paid
        euros.bonus_paid[lane] = 0.0  # none is left to pay at mid-year
