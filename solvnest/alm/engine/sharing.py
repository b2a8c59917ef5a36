"""Profit sharing, as far as no country's law decides it: income, contracts and credited rates.

The regime settles the year's charge and how much of the target it funds. docs/model.md gives the
formulas.
"""

from solvnest.alm.engine.records import Lanes, lanes, ratio
from solvnest.alm.engine.schedules import add_bonus
from solvnest.alm.engine.state import Block, Group, Pool
from solvnest.alm.engine.terms import COHORTS, POOLS, WITH_PROFIT, GroupTerms, Tables
from solvnest.compiled import kernel


@kernel
def total_income(block: Block) -> None:
    """Total the year's financial income, after investment expenses."""
    accounts = block.accounts
    for lane in lanes():
        accounts.financial_income[lane] = (
            accounts.bond_income[lane]
            + accounts.dividends_and_rent[lane]
            + accounts.cash_interest[lane]
            + accounts.realised_gains[lane]
            - accounts.investment_expenses[lane]
            - accounts.liquidity_charge[lane]
            + (accounts.hedge_income[lane] - accounts.impairment_charge[lane])
        )


@kernel
def total_participation(tables: Tables, block: Block) -> None:
    """Total the funds that earned the income, and the participating groups' part in the year."""
    work = block.work
    for number in range(len(tables.groups)):
        terms, group = tables.groups[number], block.groups[number]
        shared, earning = 1.0 * terms.participating, 1.0 * terms.earns_bonus
        guarantee = terms.guaranteed_rate
        for lane in lanes():
            technical = group.underwriting_result[lane] + group.expense_result[lane]
            shortfall = max(group.target_rate[lane] - guarantee, 0.0)
            work.reserves[lane] += group.mean_reserve[lane]
            work.participating_reserves[lane] += shared * group.mean_reserve[lane]
            work.participating_interest[lane] += shared * (group.interest[lane] + group.fees[lane])
            work.participating_technical[lane] += shared * technical
            work.target_over_guarantees[lane] += earning * group.crediting_base[lane] * shortfall
    for lane in lanes():
        others = work.opening_ppb[lane] + max(work.statutory_equity[lane], 0.0)
        work.invested_funds[lane] = work.reserves[lane] + others
        work.participating_funds[lane] = work.participating_reserves[lane] + work.opening_ppb[lane]


@kernel
def apply_contracts(tables: Tables, block: Block) -> None:
    """Find the rate that each contract owes, and what the target still asks beyond it."""
    work = block.work
    for number in range(len(tables.groups)):
        terms, group = tables.groups[number], block.groups[number]
        if not terms.earns_bonus:
            continue
        contractual_rate(terms, group, block)
        guarantee = terms.guaranteed_rate
        for lane in lanes():
            owed = group.contractual_rate[lane]
            work.contractual_bonus[lane] += group.crediting_base[lane] * (owed - guarantee)
            work.target_bonus[lane] += group.crediting_base[lane] * max(
                group.target_rate[lane] - owed, 0.0
            )
            block.accounts.crediting_base[lane] += group.crediting_base[lane]


@kernel
def contractual_rate(terms: GroupTerms, group: Group, block: Block) -> None:
    """Set the rate that the group's contract owes.

    That is its share of income less its fees, with its share of the underwriting result.
    """
    financial_share, technical_share = terms.profit_share, terms.technical_share
    pooled, carried = 1.0 * terms.pool_results, 1.0 * terms.carry_losses
    guarantee, has_clause = terms.guaranteed_rate, 1.0 * (terms.profit_share > 0.0)
    for lane in lanes():
        income = financial_share * block.balance.book_yield[lane] * group.mean_reserve[lane]
        financial = has_clause * max(income - group.fees[lane] - group.interest[lane], 0.0)
        technical = technical_share * group.underwriting_result[lane] - group.carried_loss[lane]
        account = pooled * financial + technical
        bonus = (1.0 - pooled) * financial + max(account, 0.0)
        group.carried_loss[lane] = carried * max(-account, 0.0)
        # A group that has all but run off can at most double.
        group.contractual_rate[lane] = guarantee + min(
            ratio(bonus, group.crediting_base[lane]), 1.0
        )


@kernel
def pay_cash_bonuses(block: Block, deflator: Lanes) -> None:
    """Pay the bonuses that the regime could credit to no policy."""
    flows = block.flows[WITH_PROFIT]
    for lane in lanes():
        paid = flows.cash_bonuses[lane]
        block.balance.cash[lane] -= paid
        flows.discretionary[lane] += paid
        flows.deflated_benefits[lane] += deflator[lane] * paid
        flows.deflated_discretionary[lane] += deflator[lane] * paid


@kernel
def credit_groups(tables: Tables, block: Block, year: int) -> None:
    """Set each group's credited rate: all close the same share of the gap to their target."""
    work, accounts = block.work, block.accounts
    for lane in lanes():
        work.target_met_share[lane] = ratio(work.bonus_funded[lane], work.target_bonus[lane])
    for number in range(len(tables.groups)):
        terms, group = tables.groups[number], block.groups[number]
        if terms.earns_bonus:
            for lane in lanes():
                owed = group.contractual_rate[lane]
                rate = owed + work.target_met_share[lane] * max(group.target_rate[lane] - owed, 0.0)
                group.credited_rate[lane] = rate + work.extra_rate[lane]
                accounts.credited_interest[lane] += (
                    group.credited_rate[lane] * group.crediting_base[lane]
                )
        else:
            for lane in lanes():
                group.credited_rate[lane] = terms.guaranteed_rate
        for lane in lanes():
            accounts.reserves[lane] += group.crediting_base[lane] * (
                1.0 + group.credited_rate[lane]
            )
        if terms.primitive == POOLS:
            credit_pools(tables, terms, group, block, year)
        elif terms.primitive == COHORTS and terms.earns_bonus:
            revalue_annuities(terms, group)
        elif terms.earns_bonus:
            add_bonus(terms, group, block, year)


@kernel
def credit_pools(tables: Tables, terms: GroupTerms, group: Group, block: Block, year: int) -> None:
    """Credit the group's rate to its pools. What exceeds the guarantee is FDB."""
    guarantee, closing_units = terms.guaranteed_rate, block.accounts.unit_linked_reserves
    for place in range(terms.first, terms.last):
        if year >= tables.pools[place].years:
            continue
        pool = block.pools[place]
        if terms.social_levy_rate > 0.0:
            in_euros = 1.0 - tables.pools[place].unit_linked_share
            pay_levies(terms, in_euros * tables.pool_years[year][place].premium, pool, group, block)
        for lane in lanes():
            rate, reserve = group.credited_rate[lane], pool.reserve[lane]
            pool.fdb[lane] = pool.fdb[lane] * (1.0 + guarantee) + reserve * (rate - guarantee)
            pool.reserve[lane] = reserve * (1.0 + rate)
        if tables.pools[place].holds_units:
            for lane in lanes():
                closing_units[lane] += pool.unit_linked[lane]


@kernel
def pay_levies(terms: GroupTerms, premium: float, pool: Pool, group: Group, block: Block) -> None:
    """Pay the levy on the interest that the pool is about to be credited. It is taken off now,
    discounted at the rate that will then be added."""
    flows, guarantee, share = (
        block.flows[terms.flows],
        terms.guaranteed_rate,
        terms.social_levy_rate,
    )
    # A premium entered discounted by half a year of the guarantee, which is no interest.
    unearned = max(1.0 - (1.0 + guarantee) ** -0.5, 0.0) * (1.0 - terms.premium_loading) * premium
    for lane in lanes():
        rate, reserve = group.credited_rate[lane], pool.reserve[lane]
        levy = share * (reserve * max(rate, 0.0) - unearned * pool.persistency[lane])
        on_bonus = reserve * max(rate, 0.0) - (reserve - pool.fdb[lane]) * max(guarantee, 0.0)
        on_bonus *= share
        pool.reserve[lane] -= levy / (1.0 + rate)
        pool.fdb[lane] += (levy - on_bonus) / (1.0 + guarantee) - levy / (1.0 + rate)
        deflator = block.market.end_deflator[lane]
        block.balance.cash[lane] -= levy
        block.accounts.reserves[lane] -= levy
        flows.social_levies[lane] += levy
        flows.discretionary[lane] += on_bonus
        flows.deflated_benefits[lane] += deflator * levy
        flows.deflated_discretionary[lane] += deflator * on_bonus
        group.value[lane] += deflator * levy


@kernel
def revalue_annuities(terms: GroupTerms, group: Group) -> None:
    """Raise the annuities by the credited rate's excess over the technical rate."""
    rate = terms.guaranteed_rate
    for lane in lanes():
        group.revaluation[lane] *= (1.0 + group.credited_rate[lane]) / (1.0 + rate)
