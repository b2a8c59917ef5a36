"""Profit sharing: from the year's income to each group's credited rate.

The target is met from the legal share of income, then the profit-sharing reserve, then realised
gains, then the insurer's margin. docs/model.md gives the formulas.
"""

from solvnest.alm.engine.investments import index_gains
from solvnest.alm.engine.records import lanes, ratio
from solvnest.alm.engine.state import Block, Group
from solvnest.alm.engine.terms import (
    ANNUITIES,
    INDICES,
    SAVINGS,
    VINTAGES,
    WITH_PROFIT,
    FundTerms,
    GroupTerms,
    Tables,
)
from solvnest.compiled import kernel


@kernel
def share_profits(tables: Tables, block: Block, year: int) -> None:
    total_income(block)
    total_participation(tables, block)
    realise_gains(tables.fund[0], block)
    apply_contracts(tables, block)
    allocate_profit_sharing(tables.fund[0], block)
    release_oldest_first(block)
    credit_groups(tables, block, year)


@kernel
def total_income(block: Block) -> None:
    accounts = block.accounts
    for lane in lanes():
        accounts.financial_income[lane] = (
            accounts.bond_income[lane]
            + accounts.dividends_and_rent[lane]
            + accounts.cash_interest[lane]
            + accounts.realised_gains[lane]
            - accounts.investment_expenses[lane]
            - accounts.liquidity_charge[lane]
        )


@kernel
def total_participation(tables: Tables, block: Block) -> None:
    """Total the funds that earned the income, and the participating groups' part in the year."""
    work = block.work
    for vintage in range(VINTAGES):
        for lane in lanes():
            work.stock[lane] += block.balance.vintages[vintage, lane]
    for number in range(len(tables.groups)):
        terms, group = tables.groups[number], block.groups[number]
        shared, earning = 1.0 * terms.participating, 1.0 * terms.earns_bonus
        guarantee = terms.guaranteed_rate
        for lane in lanes():
            technical = group.underwriting_result[lane] + group.expense_result[lane]
            shortfall = max(group.target_rate[lane] - guarantee, 0.0)
            work.funds[lane] += group.mean_reserve[lane]
            work.shared_reserves[lane] += shared * group.mean_reserve[lane]
            work.shared_interest[lane] += shared * (group.interest[lane] + group.fees[lane])
            work.shared_technical[lane] += shared * technical
            work.wanted[lane] += earning * group.base[lane] * shortfall
    for lane in lanes():
        work.funds[lane] += work.stock[lane] + max(work.own_funds[lane], 0.0)
        work.shared_funds[lane] = work.shared_reserves[lane] + work.stock[lane]


@kernel
def legal_account(fund: FundTerms, block: Block, lane: int) -> float:
    """The balance of the legal profit-sharing account, last year's debit included (A132-11)."""
    work = block.work
    share = ratio(work.shared_funds[lane], work.funds[lane])
    technical = work.shared_technical[lane]
    return (
        fund.legal_financial_share * (block.accounts.financial_income[lane] * share)
        + min(fund.legal_technical_share * technical, technical)
        - block.balance.debit_balance[lane]
    )


@kernel
def realise_gains(fund: FundTerms, block: Block) -> None:
    """Sell and buy back equity and property, if income and the reserve fall short."""
    balance, accounts, work = block.balance, block.accounts, block.work
    value, book = balance.index_value, balance.index_book
    for lane in lanes():
        owed = legal_account(fund, block, lane) - work.shared_interest[lane]
        shortfall = max(max(work.wanted[lane] - work.stock[lane], 0.0) - owed, 0.0)
        reaching = fund.legal_financial_share * ratio(work.shared_funds[lane], work.funds[lane])
        available = fund.realisable_gains * max(index_gains(balance, lane), 0.0)
        realised = min(ratio(shortfall, reaching), available)
        gains = max(value[0, lane] - book[0, lane], 0.0) + max(value[1, lane] - book[1, lane], 0.0)
        gains += max(value[2, lane] - book[2, lane], 0.0)
        work.kept[lane] = 1.0 - ratio(realised, gains)
        accounts.realised_gains[lane] += realised
        accounts.financial_income[lane] += realised
    for index in range(INDICES):
        for lane in lanes():
            gain = max(value[index, lane] - book[index, lane], 0.0)
            book[index, lane] += (1.0 - work.kept[lane]) * gain
    for lane in lanes():
        balance.book_yield[lane] = ratio(accounts.financial_income[lane], work.funds[lane])


@kernel
def apply_contracts(tables: Tables, block: Block) -> None:
    """Find the rate that each contract owes, and what the target still asks beyond it."""
    work = block.work
    for lane in lanes():
        work.wanted[lane] = 0.0
    for number in range(len(tables.groups)):
        terms, group = tables.groups[number], block.groups[number]
        if not terms.earns_bonus:
            continue
        contractual_rate(terms, group, block)
        guarantee = terms.guaranteed_rate
        for lane in lanes():
            owed = group.contractual_rate[lane]
            work.contractual[lane] += group.base[lane] * (owed - guarantee)
            work.wanted[lane] += group.base[lane] * max(group.target_rate[lane] - owed, 0.0)
            block.accounts.crediting_base[lane] += group.base[lane]


@kernel
def contractual_rate(terms: GroupTerms, group: Group, block: Block) -> None:
    """The group's share of income less its fees, with its share of the underwriting result."""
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
        group.contractual_rate[lane] = guarantee + min(ratio(bonus, group.base[lane]), 1.0)


@kernel
def allocate_profit_sharing(fund: FundTerms, block: Block) -> None:
    """Settle the year's charge, how much of the target is met, and what the reserve releases."""
    accounts, work, carried = block.accounts, block.work, 1.0 * fund.carries_debit
    for lane in lanes():
        wanted, stock = work.wanted[lane], work.stock[lane]
        account = legal_account(fund, block, lane)
        # Interest already credited comes off the minimum (A132-12), but makes no debit.
        legal = max(account - work.shared_interest[lane], 0.0)
        accounts.debit_balance[lane] = carried * max(-account, 0.0)
        block.balance.debit_balance[lane] = accounts.debit_balance[lane]
        charge = max(legal, work.contractual[lane])
        margin = block.balance.book_yield[lane] * work.shared_funds[lane]
        margin += work.shared_technical[lane] - work.shared_interest[lane] - charge
        spare = max(margin - fund.minimum_margin * work.shared_reserves[lane], 0.0)
        fresh = charge - work.contractual[lane]
        given_up = min(max(wanted - fresh - stock, 0.0), spare)
        met = min(wanted, fresh + given_up + stock)
        accounts.legal_minimum[lane] = legal
        accounts.profit_sharing[lane] = charge + given_up
        work.met[lane] = met
        work.release[lane] = max(met - fresh - given_up, block.balance.vintages[0, lane])


@kernel
def release_oldest_first(block: Block) -> None:
    """Age the reserve. The vintage that is due goes out even if the target does not need it."""
    accounts, work, vintages = block.accounts, block.work, block.balance.vintages
    flows = block.flows[WITH_PROFIT]
    for lane in lanes():
        forced = max(vintages[0, lane] - work.met[lane], 0.0)
        fresh = accounts.profit_sharing[lane] - work.contractual[lane]
        work.total[lane] = max(fresh + work.release[lane] - work.met[lane] - forced, 0.0)
        work.release[lane] -= vintages[0, lane]
        # What is left to credit may have almost no policy to go to: it is then paid in cash.
        credited = min(forced, accounts.crediting_base[lane])
        work.extra_rate[lane] = ratio(credited, accounts.crediting_base[lane])
        accounts.bonus_credited[lane] = work.contractual[lane] + work.met[lane] + credited
        flows.cash_bonuses[lane] = forced - credited
    for vintage in range(VINTAGES - 1):
        for lane in lanes():
            taken = min(vintages[vintage + 1, lane], work.release[lane])
            vintages[vintage, lane] = vintages[vintage + 1, lane] - taken
            work.release[lane] -= taken
    for lane in lanes():
        paid, deflator = flows.cash_bonuses[lane], block.market.end_deflator[lane]
        vintages[VINTAGES - 1, lane] = work.total[lane]
        block.balance.cash[lane] -= paid
        flows.discretionary[lane] += paid
        flows.deflated_benefits[lane] += deflator * paid
        flows.deflated_discretionary[lane] += deflator * paid


@kernel
def credit_groups(tables: Tables, block: Block, year: int) -> None:
    """Each group closes the same share of the gap to its target."""
    work, accounts = block.work, block.accounts
    for lane in lanes():
        work.met[lane] = ratio(work.met[lane], work.wanted[lane])
    for number in range(len(tables.groups)):
        terms, group = tables.groups[number], block.groups[number]
        if terms.earns_bonus:
            for lane in lanes():
                owed = group.contractual_rate[lane]
                rate = owed + work.met[lane] * max(group.target_rate[lane] - owed, 0.0)
                group.credited_rate[lane] = rate + work.extra_rate[lane]
                accounts.credited_interest[lane] += group.credited_rate[lane] * group.base[lane]
        else:
            for lane in lanes():
                group.credited_rate[lane] = terms.guaranteed_rate
        for lane in lanes():
            accounts.reserves[lane] += group.base[lane] * (1.0 + group.credited_rate[lane])
        if terms.kind == SAVINGS:
            credit_pools(tables, terms, group, block, year)
        elif terms.kind == ANNUITIES and terms.earns_bonus:
            revalue_annuities(terms, group)


@kernel
def credit_pools(tables: Tables, terms: GroupTerms, group: Group, block: Block, year: int) -> None:
    guarantee, closing_units = terms.guaranteed_rate, block.accounts.unit_linked_reserves
    for place in range(terms.first, terms.last):
        if year >= tables.pools[place].years:
            continue
        pool = block.pools[place]
        for lane in lanes():
            rate, reserve = group.credited_rate[lane], pool.reserve[lane]
            pool.bonus[lane] = pool.bonus[lane] * (1.0 + guarantee) + reserve * (rate - guarantee)
            pool.reserve[lane] = reserve * (1.0 + rate)
        if tables.pools[place].holds_units:
            for lane in lanes():
                closing_units[lane] += pool.unit_linked[lane]


@kernel
def revalue_annuities(terms: GroupTerms, group: Group) -> None:
    """The technical rate is already in the annuity, so only the excess raises it."""
    rate = terms.guaranteed_rate
    for lane in lanes():
        group.revaluation[lane] *= (1.0 + group.credited_rate[lane]) / (1.0 + rate)
