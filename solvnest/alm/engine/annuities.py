"""A year of annuities in payment."""

from solvnest.alm.engine.records import AHEAD, CACHED, clear, fetch_soon, lanes
from solvnest.alm.engine.state import Block, Group
from solvnest.alm.engine.terms import GroupTerms, Tables
from solvnest.compiled import kernel

START, MIDDLE, END = range(3)


@kernel
def pay_annuities(tables: Tables, terms: GroupTerms, group: Group, block: Block, year: int) -> None:
    """Pay the group's annuities, and age its reserve on the reserving table."""
    euros, usual = block.general_account, START if terms.in_advance else END
    for lane in lanes():
        group.mean_reserve[lane], group.interest[lane] = 0.0, 0.0
    # The usual moment comes last: its pass over the cohorts also empties those that end.
    for turn in range(1 if terms.payments_per_year > 1 else 3, 4):
        moment = (usual + turn) % 3
        if moment == usual:
            total_cohorts(tables, terms, group, block, year, moment)
        else:
            total_instalments(tables, terms, block, year, moment)
        post_annuities(terms, group, block, moment)
    rate, loading = terms.guaranteed_rate, terms.annuity_loading
    for lane in lanes():
        released = (1.0 + loading) * euros.other_claims[lane]
        group.mean_reserve[lane] += euros.opening[lane]
        group.interest[lane] += rate * euros.opening[lane]
        group.crediting_base[lane] = euros.stayed[lane] / (1.0 + rate)
        group.underwriting_result[lane] = (
            euros.opening[lane] + group.interest[lane] - released - euros.stayed[lane]
        )
        group.expense_result[lane] = loading * euros.other_claims[lane]


@kernel
def total_instalments(
    tables: Tables, terms: GroupTerms, block: Block, year: int, moment: int
) -> None:
    """Leave what is due at this moment in `general_account`, before revaluation."""
    euros = block.general_account
    for place in range(terms.first, terms.last):
        cohort, rates = block.cohorts[place], tables.cohort_years[year][place]
        if rates.is_empty:
            continue
        paid = rates.amount_scale * rates.paid[moment]
        for lane in lanes():
            euros.instalment[lane] += paid * cohort.amount[lane]
            euros.bonus_paid[lane] -= paid * cohort.guaranteed[lane]


@kernel
def total_cohorts(
    tables: Tables, terms: GroupTerms, group: Group, block: Block, year: int, moment: int
) -> None:
    """Likewise, and with it the opening reserve and the survivors' reserve."""
    euros, growth = block.general_account, 1.0 + terms.revaluation_rate
    for place in range(terms.first, terms.last):
        cohort, rates = block.cohorts[place], tables.cohort_years[year][place]
        if rates.is_empty:
            continue
        if len(block.cohorts) > CACHED:
            coming = block.cohorts[min(place + 2 * AHEAD, len(block.cohorts) - 1)]
            fetch_soon(coming.amount)
            fetch_soon(coming.guaranteed)
            fetch_soon(coming.policies)
        opening, surviving = rates.amount_scale * rates.factor, rates.amount_scale * rates.survival
        paid = rates.amount_scale * rates.paid[moment]
        closing = surviving * growth * tables.cohort_years[year + 1][place].factor
        for lane in lanes():
            amount = cohort.amount[lane]
            euros.opening[lane] += opening * amount
            euros.instalment[lane] += paid * amount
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
        euros.stayed[lane] *= group.revaluation[lane]


@kernel
def post_annuities(terms: GroupTerms, group: Group, block: Block, moment: int) -> None:
    """Pay that from cash, record it, and take it off the reserve that earns interest."""
    euros, flows = block.general_account, block.flows[terms.flows]
    deflator, cash, interest = block.market.end_deflator, block.work.year_end_cash, 0.0
    if moment == START:
        deflator, cash, interest = block.balance.deflator, block.balance.cash, terms.guaranteed_rate
    elif moment == MIDDLE:
        deflator, cash = block.market.mid_deflator, block.work.mid_year_cash
        interest = (1.0 + terms.guaranteed_rate) ** 0.5 - 1.0
    loaded, left = 1.0 + terms.annuity_loading, 1.0 - 0.5 * moment
    for lane in lanes():
        paid = group.revaluation[lane] * euros.instalment[lane]
        bonus = paid + euros.bonus_paid[lane]
        euros.other_claims[lane] += paid
        group.mean_reserve[lane] -= left * loaded * paid
        group.interest[lane] -= interest * loaded * paid
        flows.annuities[lane] += paid
        flows.discretionary[lane] += bonus
        flows.deflated_benefits[lane] += deflator[lane] * paid
        flows.deflated_discretionary[lane] += deflator[lane] * bonus
        group.value[lane] += deflator[lane] * paid
        cash[lane] -= paid
        euros.instalment[lane], euros.bonus_paid[lane] = 0.0, 0.0
