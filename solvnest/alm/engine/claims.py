"""The year's premiums, claims and expenses, group by group, and their place in the books."""

from solvnest.alm.engine.annuities import pay_annuities
from solvnest.alm.engine.records import clear, lanes
from solvnest.alm.engine.savings import run_off_pools
from solvnest.alm.engine.schedules import pay_given_costs, run_schedule
from solvnest.alm.engine.state import Block, Flows, Group, Movements
from solvnest.alm.engine.terms import (
    COHORTS,
    POOLS,
    SCHEDULE,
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
            if terms.holds_units:
                clear(block.units)
            run_off_pools(tables, terms, group, block, year)
            value_euro_claims(terms, group, block.general_account)
        elif terms.primitive == COHORTS:
            pay_annuities(tables, terms, group, block, year)
        else:
            run_schedule(tables, terms, group, block, year)
        post_mid_year(terms, scales, block.general_account, block.flows[terms.flows], group, block)
        if terms.primitive == SCHEDULE:
            pay_given_costs(tables, terms, group, block, year)
        book_euros(terms, group, block)
        if terms.holds_units:
            value_unit_claims(terms, group, block)
            post_mid_year(terms, scales, block.units, block.flows[terms.unit_flows], group, block)
            book_units(terms, scales, group, block)


@kernel
def value_euro_claims(terms: GroupTerms, group: Group, euros: Movements) -> None:
    """Value deaths and surrenders in euros, with half a year of the leavers' rate.

    What that pays over the guarantee is discretionary.
    """
    rate, loading = terms.guaranteed_rate, terms.premium_loading
    half, after_charge = (1.0 + rate) ** 0.5, 1.0 - terms.death_charge
    for lane in lanes():
        left, served = euros.opening[lane] - euros.stayed[lane], euros.growth[lane]
        invested = (1.0 - loading) * euros.premiums[lane]
        charged = euros.charged[lane] + terms.death_charge * euros.died[lane]
        euros.deaths[lane] = served * after_charge * euros.died[lane]
        euros.lapses[lane] = served * (left - euros.died[lane] - euros.charged[lane])
        over = served - half
        euros.bonus_paid[lane] = half * euros.bonus_paid[lane] + over * (left - charged)
        euros.other_claims[lane] = group.settled[lane]
        group.crediting_base[lane] = euros.stayed[lane] + invested / half
        interest = rate * euros.stayed[lane] + (half - 1.0) * (left + invested)
        group.interest[lane] = interest + over * left
        group.mean_reserve[lane] = euros.opening[lane] + 0.5 * (invested - left)
        group.underwriting_result[lane] = 0.0
        group.expense_result[lane] += loading * euros.premiums[lane] + served * charged


@kernel
def value_unit_claims(terms: GroupTerms, group: Group, block: Block) -> None:
    """Value deaths and surrenders in units.

    They are sold at the start of the year, earn cash until they are paid, and bear half a year's
    fee.
    """
    units, half = block.units, block.market.half_growth
    after_fee, after_charge = 1.0 - 0.5 * terms.unit_linked_fee_rate, 1.0 - terms.death_charge
    for lane in lanes():
        grown, left = after_fee * half[lane], units.opening[lane] - units.stayed[lane]
        units.deaths[lane] = grown * after_charge * units.died[lane]
        units.lapses[lane] = grown * (left - units.died[lane] - units.charged[lane])
        charged = grown * (units.charged[lane] + terms.death_charge * units.died[lane])
        block.work.mid_year_cash[lane] += charged
        block.accounts.expense_margin[lane] += charged
        units.other_claims[lane] = group.settled_units[lane]


@kernel
def post_mid_year(
    terms: GroupTerms, scales: FundYear, moved: Movements, flows: Flows, group: Group, block: Block
) -> None:
    """Work out expenses and commissions, and record all that is paid at mid-year."""
    scale = scales.expense_scale
    per_reserve, per_claim = scale * terms.expense_rate, scale * terms.claim_expense_rate
    per_policy, prices = scale * terms.policy_expense, block.balance.price_index
    per_exit = scale * terms.exit_expense
    on_reserve = scales.commission_scale * terms.commission_rate
    on_premium = scales.commission_scale * terms.premium_commission_rate
    for lane in lanes():
        claims = moved.deaths[lane] + moved.lapses[lane] + moved.other_claims[lane]
        expenses = per_reserve * moved.opening[lane] + per_claim * claims
        expenses += prices[lane] * (
            per_policy * moved.policies[lane] + per_exit * moved.exits[lane]
        )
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
def book_units(terms: GroupTerms, scales: FundYear, group: Group, block: Block) -> None:
    """Put the units' loadings, fees, costs and floors in the fund's cash and accounts.

    Units pay their own claims. Those who leave or pay a premium at mid-year bear half a year's
    fee. What the units' managers keep of it is a commission.
    """
    units, accounts, market, work = block.units, block.accounts, block.market, block.work
    loading, fee_rate = terms.premium_loading, terms.unit_linked_fee_rate
    passed_on, flows = scales.commission_scale * terms.passed_on, block.flows[terms.unit_flows]
    for lane in lanes():
        loadings, half = loading * units.premiums[lane], market.half_growth[lane]
        stayed = units.stayed[lane] * units.growth[lane]
        entered = (units.premiums[lane] - loadings) * half
        leavers_fees = 0.5 * fee_rate * half * (units.opening[lane] - units.stayed[lane])
        fees = fee_rate * (stayed + 0.5 * entered)
        early, late = passed_on * leavers_fees, passed_on * fees
        margin = loadings + leavers_fees - early - units.costs[lane]
        work.mid_year_cash[lane] += margin - units.floors[lane]
        work.year_end_cash[lane] += fees - late
        accounts.unit_linked_assets[lane] += stayed + entered - fees
        accounts.expense_margin[lane] += margin + fees - late
        deflated = market.mid_deflator[lane] * early + market.end_deflator[lane] * late
        flows.commissions[lane] += early + late
        flows.deflated_expenses[lane] += deflated
        group.value[lane] += deflated
        accounts.technical_margin[lane] -= units.floors[lane]
    for lane in lanes():
        excess = units.growth[lane] - market.cash_growth[lane]
        block.values.gains[lane] += market.end_deflator[lane] * excess * units.stayed[lane]
