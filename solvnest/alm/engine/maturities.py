"""The start of the year: switches, annuity conversions and policies at term."""

from solvnest.alm.engine.records import lanes
from solvnest.alm.engine.savings import persisting
from solvnest.alm.engine.state import Block, Group, Pool
from solvnest.alm.engine.terms import POOLS, GroupTerms, PoolTerms, PoolYear, Tables
from solvnest.compiled import kernel


@kernel
def settle_maturities(tables: Tables, block: Block, year: int) -> None:
    """Switch holdings to their target split, then convert, pay or extend what is at term."""
    for number in range(len(tables.groups)):
        terms = tables.groups[number]
        for place in range(terms.first, terms.last if terms.holds_units else 0):
            if tables.pools[place].switches:
                switch(terms, tables.pools[place].unit_linked_share, block.pools[place], block)
    convert_to_annuities(tables, block, year)
    for number in range(len(tables.groups)):
        terms, group = tables.groups[number], block.groups[number]
        for lane in lanes():
            group.settled[lane] = 0.0
            group.settled_units[lane] = 0.0
            group.settled_policies[lane] = 0.0
            group.expense_result[lane] = 0.0
        if terms.primitive != POOLS:
            continue
        for place in range(terms.first, terms.last):
            pool, rates = block.pools[place], tables.pool_years[year][place]
            if year < tables.pools[place].years and rates.extension < 1.0:
                if tables.pools[place].floor_at_term:
                    pay_floor_at_term(terms, rates, pool, group, block)
                leave_at_term(terms, rates, pool, group, block)
            if year == tables.fund[0].mass_lapse_year and tables.pools[place].mass_lapse > 0.0:
                mass_lapse(terms, tables.pools[place], rates, pool, group, block)


@kernel
def switch(terms: GroupTerms, share: float, pool: Pool, block: Block) -> None:
    """Move money between the euro fund and units, for a charge. Past bonuses stay discretionary."""
    for lane in lanes():
        total = pool.reserve[lane] + pool.unit_linked[lane]
        charged = terms.switch_charge * abs(pool.unit_linked[lane] - share * total)
        reserve = (1.0 - share) * (total - charged)
        block.balance.cash[lane] += reserve - pool.reserve[lane] + charged
        block.accounts.expense_margin[lane] += charged
        pool.reserve[lane] = reserve
        pool.unit_linked[lane] = share * (total - charged)


@kernel
def convert_to_annuities(tables: Tables, block: Block, year: int) -> None:
    """Add the annuities that savers buy at term to their cohorts."""
    for number in range(tables.first_conversion[year], tables.first_conversion[year + 1]):
        conversion = tables.conversions[number]
        pool, cohort = block.pools[conversion.pool], block.cohorts[conversion.cohort]
        rates = tables.cohort_years[year][conversion.cohort]
        annuity = conversion.annuity / rates.amount_scale
        policies = conversion.policies / rates.policy_scale
        revaluation = block.groups[conversion.group].revaluation
        share = tables.pools[conversion.pool].unit_linked_share
        for lane in lanes():
            capital = pool.reserve[lane] + pool.unit_linked[lane]
            cohort.amount[lane] += annuity * capital / revaluation[lane]
            cohort.guaranteed[lane] += annuity * (capital - pool.fdb[lane])
            cohort.policies[lane] += policies * persisting(pool, share, lane)


@kernel
def pay_floor_at_term(
    terms: GroupTerms, rates: PoolYear, pool: Pool, group: Group, block: Block
) -> None:
    """Top what reaches its term up to the guaranteed minimum (GMMB)."""
    leaving = rates.lump_sum + rates.conversion
    flows = block.flows[terms.unit_flows]
    balance = block.balance
    for lane in lanes():
        cost = leaving * max(
            pool.guaranteed_minimum[lane] - pool.reserve[lane] - pool.unit_linked[lane], 0.0
        )
        flows.floors[lane] += cost
        flows.deflated_benefits[lane] += balance.deflator[lane] * cost
        group.value[lane] += balance.deflator[lane] * cost
        balance.cash[lane] -= cost
        block.accounts.technical_margin[lane] -= cost


@kernel
def leave_at_term(
    terms: GroupTerms, rates: PoolYear, pool: Pool, group: Group, block: Block
) -> None:
    """Pay the lump sums, and take them and the converted capital out of the pool."""
    euro_flows, unit_flows = block.flows[terms.flows], block.flows[terms.unit_flows]
    lump_sum, conversion = rates.lump_sum, rates.conversion
    for lane in lanes():
        euro_flows.maturities[lane] += lump_sum * pool.reserve[lane]
        group.converted[lane] += block.balance.deflator[lane] * conversion * pool.reserve[lane]
    if terms.holds_units:
        for lane in lanes():
            unit_flows.maturities[lane] += lump_sum * pool.unit_linked[lane]
            # Units that buy an annuity are sold, and the money joins the euro fund.
            sold = conversion * pool.unit_linked[lane]
            block.balance.cash[lane] += sold
            group.converted[lane] += block.balance.deflator[lane] * sold
    pay_out(terms, lump_sum, rates.extension, pool, group, block)


@kernel
def mass_lapse(
    terms: GroupTerms, features: PoolTerms, rates: PoolYear, pool: Pool, group: Group, block: Block
) -> None:
    """The mass lapse stress, just after the year's maturities."""
    euro_flows, unit_flows = block.flows[terms.flows], block.flows[terms.unit_flows]
    share = features.mass_lapse
    paid, charged = (1.0 - rates.surrender_charge) * share, rates.surrender_charge * share
    for lane in lanes():
        in_force = rates.policies * persisting(pool, features.unit_linked_share, lane)
        group.settled_policies[lane] += share * in_force
        euro_flows.lapses[lane] += paid * pool.reserve[lane]
        unit_flows.lapses[lane] += paid * pool.unit_linked[lane]
        group.expense_result[lane] += charged * pool.reserve[lane]
        block.accounts.expense_margin[lane] += charged * pool.unit_linked[lane]
        block.balance.cash[lane] += charged * pool.unit_linked[lane]
        pool.persistency[lane] *= 1.0 - share
        pool.unit_persistency[lane] *= 1.0 - share
    pay_out(terms, paid, 1.0 - share, pool, group, block)


@kernel
def pay_out(
    terms: GroupTerms, share: float, kept: float, pool: Pool, group: Group, block: Block
) -> None:
    """Pay a share of the pool now, and scale it down to the share `kept`.

    Euros are paid from the fund's cash, and units by selling them.
    """
    euro_flows, unit_flows = block.flows[terms.flows], block.flows[terms.unit_flows]
    balance = block.balance
    for lane in lanes():
        euros, bonus = share * pool.reserve[lane], share * pool.fdb[lane]
        balance.cash[lane] -= euros
        group.settled[lane] += euros
        group.value[lane] += balance.deflator[lane] * euros
        euro_flows.discretionary[lane] += bonus
        euro_flows.deflated_benefits[lane] += balance.deflator[lane] * euros
        euro_flows.deflated_discretionary[lane] += balance.deflator[lane] * bonus
        pool.reserve[lane] *= kept
        pool.fdb[lane] *= kept
    if terms.holds_units:
        for lane in lanes():
            units = share * pool.unit_linked[lane]
            group.settled_units[lane] += units
            group.value[lane] += balance.deflator[lane] * units
            unit_flows.deflated_benefits[lane] += balance.deflator[lane] * units
            pool.unit_linked[lane] *= kept
            pool.guaranteed_minimum[lane] *= kept
