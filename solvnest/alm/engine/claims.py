"""The year's premiums, claims and expenses, group by group, and their place in the books."""

from solvnest.alm.engine.annuities import pay_annuities
from solvnest.alm.engine.records import clear, lanes
from solvnest.alm.engine.savings import run_off_pools
from solvnest.alm.engine.state import Block, Flows, Group, Movements
from solvnest.alm.engine.terms import (
    COHORTS,
    POOLS,
    SCHEDULE,
    UNIT_LINKED,
    FundYear,
    GroupTerms,
    Tables,
)
from solvnest.compiled import kernel


@kernel
def pay_claims(tables: Tables, block: Block, year: int) -> None:
    """Run each group through its premiums, deaths, surrenders, annuities and expenses."""
    scales = tables.years[year]
    for number in range(len(tables.groups)):
        terms, group = tables.groups[number], block.groups[number]
        clear(block.general_account)
        if terms.primitive == POOLS:
            clear(block.units)
            run_off_pools(tables, terms, group, block, year)
            value_euro_claims(terms, group, block.general_account)
        elif terms.primitive == COHORTS:
            pay_annuities(tables, terms, group, block, year)
        else:
            run_schedule(tables, terms, group, block.general_account, year)
        post_mid_year(terms, scales, block.general_account, block.flows[terms.line], group, block)
        if terms.primitive == SCHEDULE:
            pay_given_expenses(tables, terms, group, block, year)
        book_euros(terms, group, block)
        if terms.holds_units:
            value_unit_claims(terms, group, block)
            post_mid_year(terms, scales, block.units, block.flows[UNIT_LINKED], group, block)
            book_units(terms, block)


@kernel
def value_euro_claims(terms: GroupTerms, group: Group, euros: Movements) -> None:
    """Value deaths and surrenders in euros, with half a year of the guaranteed rate."""
    rate, loading = terms.guaranteed_rate, terms.premium_loading
    half, charge = (1.0 + rate) ** 0.5, terms.surrender_charge
    for lane in lanes():
        left = euros.opening[lane] - euros.stayed[lane]
        invested = (1.0 - loading) * euros.premiums[lane]
        euros.deaths[lane] = half * euros.died[lane]
        surrendered = half * (left - euros.died[lane])
        euros.lapses[lane] = (1.0 - charge) * surrendered
        euros.bonus_paid[lane] *= half
        euros.other_claims[lane] = group.settled[lane]
        group.crediting_base[lane] = euros.stayed[lane] + invested / half
        group.interest[lane] = rate * euros.stayed[lane] + (half - 1.0) * (left + invested)
        group.mean_reserve[lane] = euros.opening[lane] + 0.5 * (invested - left)
        group.underwriting_result[lane] = 0.0
        group.expense_result[lane] += loading * euros.premiums[lane] + charge * surrendered


@kernel
def value_unit_claims(terms: GroupTerms, group: Group, block: Block) -> None:
    """Value deaths and surrenders in units.

    They are sold at the start of the year, earn cash until they are paid, and bear half a year's
    fee.
    """
    units, half = block.units, block.market.half_growth
    after_fee, charge = 1.0 - 0.5 * terms.unit_linked_fee_rate, terms.surrender_charge
    for lane in lanes():
        units.deaths[lane] = after_fee * half[lane] * units.died[lane]
        left = units.opening[lane] - units.stayed[lane]
        surrendered = after_fee * half[lane] * (left - units.died[lane])
        units.lapses[lane] = (1.0 - charge) * surrendered
        block.work.mid_year_cash[lane] += charge * surrendered
        block.accounts.expense_margin[lane] += charge * surrendered
        units.other_claims[lane] = group.settled_units[lane]


@kernel
def run_schedule(
    tables: Tables, terms: GroupTerms, group: Group, euros: Movements, year: int
) -> None:
    """Read a schedule's year, and work out its interest and its technical result."""
    cover, rate = tables.schedule_years[year][terms.first], terms.guaranteed_rate
    closing = tables.schedule_years[year + 1][terms.first].reserve
    risk_flow = (1.0 - terms.premium_loading) * cover.premiums - cover.claims
    interest = rate * cover.reserve + ((1.0 + rate) ** 0.5 - 1.0) * risk_flow
    for lane in lanes():
        euros.opening[lane] = cover.reserve
        euros.premiums[lane] = cover.premiums
        euros.deaths[lane] = cover.claims
        euros.policies[lane] = cover.policies
        group.mean_reserve[lane] = 0.5 * (cover.reserve + closing)
        group.interest[lane] = interest
        group.crediting_base[lane] = closing / (1.0 + rate)
        group.underwriting_result[lane] = cover.reserve + interest + risk_flow - closing
        group.expense_result[lane] = terms.premium_loading * cover.premiums


@kernel
def post_mid_year(
    terms: GroupTerms, scales: FundYear, moved: Movements, flows: Flows, group: Group, block: Block
) -> None:
    """Work out expenses and commissions, and record all that is paid at mid-year."""
    scale = scales.expense_scale
    per_reserve, per_claim = scale * terms.expense_rate, scale * terms.claim_expense_rate
    per_policy, prices = scale * terms.policy_expense, block.balance.price_index
    on_reserve = scales.commission_scale * terms.commission_rate
    on_premium = scales.commission_scale * terms.premium_commission_rate
    for lane in lanes():
        claims = moved.deaths[lane] + moved.lapses[lane] + moved.other_claims[lane]
        expenses = per_reserve * moved.opening[lane] + per_claim * claims
        expenses += per_policy * prices[lane] * moved.policies[lane]
        commissions = on_reserve * moved.opening[lane] + on_premium * moved.premiums[lane]
        flows.expenses[lane] += expenses
        flows.commissions[lane] += commissions
        flows.premium_commissions[lane] += on_premium * moved.premiums[lane]
        moved.costs[lane] = expenses + commissions
    for lane in lanes():
        deflator = block.market.mid_deflator[lane]
        benefits = moved.deaths[lane] + moved.lapses[lane] + moved.floors[lane]
        flows.premiums[lane] += moved.premiums[lane]
        flows.deaths[lane] += moved.deaths[lane]
        flows.lapses[lane] += moved.lapses[lane]
        flows.floors[lane] += moved.floors[lane]
        flows.discretionary[lane] += moved.bonus_paid[lane]
        flows.deflated_premiums[lane] += deflator * moved.premiums[lane]
        flows.deflated_benefits[lane] += deflator * benefits
        flows.deflated_discretionary[lane] += deflator * moved.bonus_paid[lane]
        flows.deflated_expenses[lane] += deflator * moved.costs[lane]
        group.value[lane] += deflator * (benefits + moved.costs[lane] - moved.premiums[lane])


@kernel
def pay_given_expenses(
    tables: Tables, terms: GroupTerms, group: Group, block: Block, year: int
) -> None:
    """Add the expenses that a schedule gives as amounts to the costs paid at mid-year."""
    amount, flows = tables.schedule_years[year][terms.first].expenses, block.flows[terms.line]
    for lane in lanes():
        deflated = block.market.mid_deflator[lane] * amount
        block.general_account.costs[lane] += amount
        flows.expenses[lane] += amount
        flows.deflated_expenses[lane] += deflated
        group.value[lane] += deflated


@kernel
def book_euros(terms: GroupTerms, group: Group, block: Block) -> None:
    """Take the group's fees, and put its flows and results in the fund's cash and accounts."""
    euros, accounts, fee_rate = block.general_account, block.accounts, terms.fee_rate
    for lane in lanes():
        group.fees[lane] = fee_rate * group.mean_reserve[lane]
        group.expense_result[lane] += group.fees[lane] - euros.costs[lane]
        block.work.mid_year_cash[lane] += (
            euros.premiums[lane] - euros.deaths[lane] - euros.lapses[lane] - euros.costs[lane]
        )
    for lane in lanes():
        accounts.guaranteed_interest[lane] += group.interest[lane]
        accounts.fees[lane] += group.fees[lane]
        accounts.technical_margin[lane] += group.underwriting_result[lane]
        accounts.expense_margin[lane] += group.expense_result[lane]


@kernel
def book_units(terms: GroupTerms, block: Block) -> None:
    """Put the units' loadings, fees, costs and floors in the fund's cash and accounts.

    Units pay their own claims. Those who leave or pay a premium at mid-year bear half a year's
    fee.
    """
    units, accounts, market, work = block.units, block.accounts, block.market, block.work
    loading, fee_rate = terms.premium_loading, terms.unit_linked_fee_rate
    for lane in lanes():
        loadings, half = loading * units.premiums[lane], market.half_growth[lane]
        stayed = units.stayed[lane] * units.growth[lane]
        entered = (units.premiums[lane] - loadings) * half
        leavers_fees = 0.5 * fee_rate * half * (units.opening[lane] - units.stayed[lane])
        fees = fee_rate * (stayed + 0.5 * entered)
        work.mid_year_cash[lane] += loadings + leavers_fees - units.costs[lane] - units.floors[lane]
        work.year_end_cash[lane] += fees
        accounts.unit_linked_assets[lane] += stayed + entered - fees
        accounts.expense_margin[lane] += loadings + leavers_fees + fees - units.costs[lane]
        accounts.technical_margin[lane] -= units.floors[lane]
    for lane in lanes():
        excess = units.growth[lane] - market.cash_growth[lane]
        block.values.gains[lane] += market.end_deflator[lane] * excess * units.stayed[lane]
