"""The French year: the legal minimum, the PPB, the capitalisation reserve and the PRE.

The target is met from the legal share of income, then the profit-sharing reserve (PPB), then
realised gains, then the insurer's margin. docs/model.md gives the formulas.
"""

from solvnest.alm.engine.gains import realise_index_gains
from solvnest.alm.engine.investments import index_gains
from solvnest.alm.engine.records import lanes, ratio
from solvnest.alm.engine.sharing import apply_contracts
from solvnest.alm.engine.state import Block
from solvnest.alm.engine.terms import (
    AFTER_BOND_TRADES,
    AFTER_TRADES,
    OPEN,
    SHARE_PROFITS,
    WITH_PROFIT,
    FundTerms,
    Tables,
)
from solvnest.alm.regimes.french import records
from solvnest.compiled import kernel

NUMBER = records.NUMBER

NO_SHARE = 1e-12  # of income: less is the rounding that is left when all policies have run off


@kernel
def step(hook: int, tables: Tables, block: Block) -> None:
    """The regime's part in the year."""
    if hook == OPEN:
        open_reserves(block)
    elif hook == AFTER_BOND_TRADES:
        absorb_bond_gains(block)
    elif hook == AFTER_TRADES:
        update_liquidity_risk_provision(block)
    elif hook == SHARE_PROFITS:
        realise_gains(tables.fund[0], block)
        apply_contracts(tables, block)
        if block.balance.through_reserve[0] > 0.0:
            defer_clauses(tables, block)
        allocate_profit_sharing(tables.fund[0], block)
        release_oldest_first(block)
        close_reserves(block)
    else:
        share_final_gains(block)


@kernel
def open_reserves(block: Block) -> None:
    """Total the opening PPB, and the equity whose income is not the policyholders'."""
    balance, work = block.balance, block.work
    for lane in lanes():
        equity = balance.book_equity[lane] + balance.capitalisation_reserve[lane]
        work.statutory_equity[lane] = equity + balance.liquidity_provision[lane]
    for vintage in range(int(balance.vintages[0])):
        for lane in lanes():
            work.opening_ppb[lane] += balance.ppb_vintages[vintage, lane]


@kernel
def absorb_bond_gains(block: Block) -> None:
    """Gains on bonds sold fill the capitalisation reserve; losses empty it first (R343-14)."""
    balance = block.balance
    for lane in lanes():
        reserve = balance.capitalisation_reserve[lane] + block.work.bond_gains[lane]
        balance.capitalisation_reserve[lane] = max(reserve, 0.0)
        block.accounts.realised_gains[lane] += min(reserve, 0.0)


@kernel
def update_liquidity_risk_provision(block: Block) -> None:
    """The PRE grows by a third of the net loss that is not impaired, up to that loss (R343-5)."""
    balance = block.balance
    for lane in lanes():
        loss = max(-index_gains(balance, lane) - balance.impairment_provision[lane], 0.0)
        provision = min(balance.liquidity_provision[lane] + loss / 3.0, loss)
        block.accounts.liquidity_charge[lane] = provision - balance.liquidity_provision[lane]
        balance.liquidity_provision[lane] = provision


@kernel
def legal_account(block: Block, lane: int) -> float:
    """The balance of the legal profit-sharing account, last year's debit included (A132-11)."""
    balance, work = block.balance, block.work
    share = ratio(work.participating_funds[lane], work.invested_funds[lane])
    technical = work.participating_technical[lane]
    return (
        balance.financial_share[lane] * (block.accounts.financial_income[lane] * share)
        + min(balance.technical_share[lane] * technical, technical)
        - balance.debit_balance[lane]
    )


@kernel
def on_top(block: Block, lane: int) -> float:
    """The vintage that falls due, if it is credited on top of the target."""
    return block.balance.due_on_top[lane] * block.balance.ppb_vintages[0, lane]


@kernel
def realise_gains(fund: FundTerms, block: Block) -> None:
    """Sell and buy back equity, property and funds, if income and the reserve fall short."""
    balance, work = block.balance, block.work
    for lane in lanes():
        owed = legal_account(block, lane) - work.participating_interest[lane]
        ppb = work.opening_ppb[lane] - on_top(block, lane)
        wanted = max(work.target_over_guarantees[lane] - ppb, 0.0)
        share = ratio(work.participating_funds[lane], work.invested_funds[lane])
        shortfall, reaching = max(wanted - owed, 0.0), balance.financial_share[lane] * share
        work.gains_wanted[lane] = shortfall / reaching if reaching > NO_SHARE else 0.0
    realise_index_gains(fund, block)


@kernel
def defer_clauses(tables: Tables, block: Block) -> None:
    """Make what contracts owe a floor on the year's charge, and no longer on each group's rate."""
    work = block.work
    for number in range(len(tables.groups)):
        guarantee, group = tables.groups[number].guaranteed_rate, block.groups[number]
        for lane in lanes():
            group.contractual_rate[lane] = guarantee
    for lane in lanes():
        block.balance.clauses_deferred[lane] = work.contractual_bonus[lane]
        work.contractual_bonus[lane] = 0.0
        work.target_bonus[lane] = work.target_over_guarantees[lane]


@kernel
def allocate_profit_sharing(fund: FundTerms, block: Block) -> None:
    """Set the year's profit-sharing charge, the target that is funded, and the PPB release.

    The charge is the larger of the legal minimum (A132-11) and contractual bonuses. What the
    target still needs comes from the PPB, then from the margin above `minimum_margin`.
    """
    accounts, balance, work = block.accounts, block.balance, block.work
    for lane in lanes():
        wanted, ppb = work.target_bonus[lane], work.opening_ppb[lane] - on_top(block, lane)
        account = legal_account(block, lane)
        # Interest already credited comes off the minimum (A132-12), but makes no debit.
        legal = max(account - work.participating_interest[lane], 0.0)
        accounts.debit_balance[lane] = balance.carries_debit[lane] * max(-account, 0.0)
        balance.debit_balance[lane] = accounts.debit_balance[lane]
        charge = max(legal, work.contractual_bonus[lane] + balance.clauses_deferred[lane])
        margin = balance.book_yield[lane] * work.participating_funds[lane]
        margin += work.participating_technical[lane] - work.participating_interest[lane] - charge
        spare = max(margin - fund.minimum_margin * work.participating_reserves[lane], 0.0)
        fresh = charge - work.contractual_bonus[lane]
        given_up = min(max(wanted - fresh - ppb, 0.0), spare)
        met = min(wanted, fresh + given_up + ppb)
        accounts.legal_minimum[lane] = legal
        accounts.profit_sharing[lane] = charge + given_up
        work.bonus_funded[lane] = met
        drawn = max(met - fresh - given_up, 0.0) + on_top(block, lane)
        balance.ppb_release[lane] = max(drawn, balance.ppb_vintages[0, lane])


@kernel
def release_oldest_first(block: Block) -> None:
    """Age the PPB. The vintage that is due goes out even if the target does not need it."""
    accounts, balance, work = block.accounts, block.balance, block.work
    vintages, flows = balance.ppb_vintages, block.flows[WITH_PROFIT]
    newest = int(balance.vintages[0]) - 1
    for lane in lanes():
        forced = max(vintages[0, lane] - work.bonus_funded[lane], on_top(block, lane))
        fresh = accounts.profit_sharing[lane] - work.contractual_bonus[lane]
        unused = fresh + balance.ppb_release[lane] - work.bonus_funded[lane] - forced
        balance.ppb_allocation[lane] = max(unused, 0.0)
        balance.ppb_release[lane] -= vintages[0, lane]
        # What is left to credit may have almost no policy to go to: it is then paid in cash.
        credited = min(forced, accounts.crediting_base[lane])
        work.extra_rate[lane] = ratio(credited, accounts.crediting_base[lane])
        accounts.bonus_credited[lane] = (
            work.contractual_bonus[lane] + work.bonus_funded[lane] + credited
        )
        flows.cash_bonuses[lane] = forced - credited
    for vintage in range(newest):
        for lane in lanes():
            taken = min(vintages[vintage + 1, lane], balance.ppb_release[lane])
            vintages[vintage, lane] = vintages[vintage + 1, lane] - taken
            balance.ppb_release[lane] -= taken
    for lane in lanes():
        vintages[newest, lane] = balance.ppb_allocation[lane]


@kernel
def close_reserves(block: Block) -> None:
    """Put the three reserves in the closing balance sheet."""
    accounts, balance = block.accounts, block.balance
    for vintage in range(int(balance.vintages[0])):
        for lane in lanes():
            accounts.profit_sharing_reserve[lane] += balance.ppb_vintages[vintage, lane]
    for lane in lanes():
        accounts.capitalisation_reserve[lane] = balance.capitalisation_reserve[lane]
        accounts.liquidity_provision[lane] = balance.liquidity_provision[lane]


@kernel
def share_final_gains(block: Block) -> None:
    """At the wind-up, policyholders take the PPB and their legal share of the gains, less any
    debit balance. The PRE is released."""
    accounts, balance, work = block.accounts, block.balance, block.work
    for lane in lanes():
        gains, ppb = accounts.realised_gains[lane], work.opening_ppb[lane]
        funds = work.reserves[lane] + ppb + max(work.statutory_equity[lane], 0.0)
        share = balance.financial_share[lane] * ratio(
            work.participating_reserves[lane] + ppb, funds
        )
        accounts.profit_sharing[lane] = max(share * gains - balance.debit_balance[lane], 0.0)
        accounts.liquidity_charge[lane] = -balance.liquidity_provision[lane]
        block.flows[WITH_PROFIT].cash_bonuses[lane] = ppb + accounts.profit_sharing[lane]
