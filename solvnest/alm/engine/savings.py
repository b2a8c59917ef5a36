"""The middle of a savings pool's year: deaths, lapses and premiums.

Deaths come first, then total lapses among the survivors, then partial lapses. Because the
decrements multiply, a pool's members keep the same scenario factor and pooling stays exact.
"""

from solvnest.alm.engine.records import lanes
from solvnest.alm.engine.state import Block, Group, Market, Movements, Pool
from solvnest.alm.engine.terms import INDICES, GroupTerms, PoolTerms, PoolYear, Tables
from solvnest.compiled import kernel


@kernel
def run_off_pools(tables: Tables, terms: GroupTerms, group: Group, block: Block, year: int) -> None:
    """Decrement the group's pools, and total what moved in `block.euros` and `block.units`."""
    if terms.holds_units:
        unit_growth(terms, block.market, block.units)
    for place in range(terms.first, terms.last):
        features = tables.pools[place]
        if year >= features.years:
            continue
        pool, rates = block.pools[place], tables.pool_years[year][place]
        if features.floor_at_death:
            pay_floor_at_death(terms, rates, pool, block.market, block.units)
        run_off_euros(terms, rates, group, pool, block.euros)
        if features.holds_units:
            run_off_units(terms, rates, group, pool, block.units)
        if features.counts_policies:
            count_policies(
                terms, rates, group, pool, block.units if terms.only_units else block.euros
            )
        if rates.premium > 0.0:
            collect_premiums(terms, features, rates, pool, block)


@kernel
def stressed(rate: float, scale: float, largest_fall: float) -> float:
    """A lapse rate held within [0, 1], after any stress."""
    rate = min(max(rate, 0.0), 1.0)
    return min(max(scale * rate, rate - largest_fall), 1.0)


@kernel
def unit_growth(terms: GroupTerms, market: Market, units: Movements) -> None:
    """The return of the group's units, whose mix is restored each year."""
    for lane in lanes():
        units.growth[lane] = market.cash_growth[lane]
    for index in range(INDICES):
        weight = terms.unit_linked_mix[index]
        for lane in lanes():
            excess = market.total_return[index, lane] - market.cash_growth[lane]
            units.growth[lane] += weight * excess


@kernel
def pay_floor_at_death(
    terms: GroupTerms, rates: PoolYear, pool: Pool, market: Market, units: Movements
) -> None:
    death, half_interest = rates.death, (1.0 + terms.guaranteed_rate) ** 0.5
    for lane in lanes():
        due = pool.reserve[lane] * half_interest + pool.unit_linked[lane] * market.half_growth[lane]
        units.floors[lane] += death * max(pool.floor[lane] - due, 0.0)


@kernel
def run_off_euros(
    terms: GroupTerms, rates: PoolYear, group: Group, pool: Pool, euros: Movements
) -> None:
    scale, fall = terms.lapse_scale, terms.largest_lapse_fall
    death, lapse = rates.death, rates.lapse
    surviving = (1.0 - death) * (1.0 - stressed(rates.partial_lapse, scale, fall))
    for lane in lanes():
        staying = surviving * (1.0 - stressed(lapse + group.dynamic_lapse[lane], scale, fall))
        reserve, bonus = pool.reserve[lane], pool.bonus[lane]
        euros.opening[lane] += reserve
        euros.died[lane] += death * reserve
        euros.stayed[lane] += staying * reserve
        euros.bonus_paid[lane] += (1.0 - staying) * bonus
        pool.reserve[lane] = staying * reserve
        pool.bonus[lane] = staying * bonus


@kernel
def run_off_units(
    terms: GroupTerms, rates: PoolYear, group: Group, pool: Pool, units: Movements
) -> None:
    scale, fall = terms.lapse_scale, terms.largest_lapse_fall
    death, lapse, after_fee = rates.death, rates.lapse, 1.0 - terms.unit_linked_fee_rate
    surviving = (1.0 - death) * (1.0 - stressed(rates.partial_lapse, scale, fall))
    for lane in lanes():
        staying = surviving * (1.0 - stressed(lapse + group.dynamic_lapse[lane], scale, fall))
        held = pool.unit_linked[lane]
        units.opening[lane] += held
        units.died[lane] += death * held
        units.stayed[lane] += staying * held
        pool.unit_linked[lane] = staying * held * units.growth[lane] * after_fee
        pool.floor[lane] *= staying


@kernel
def count_policies(
    terms: GroupTerms, rates: PoolYear, group: Group, pool: Pool, moved: Movements
) -> None:
    scale, fall = terms.lapse_scale, terms.largest_lapse_fall
    policies, lapse = rates.policies, rates.lapse
    for lane in lanes():
        moved.policies[lane] += policies * pool.persistency[lane]
        pool.persistency[lane] *= 1.0 - stressed(lapse + group.dynamic_lapse[lane], scale, fall)


@kernel
def collect_premiums(
    terms: GroupTerms, features: PoolTerms, rates: PoolYear, pool: Pool, block: Block
) -> None:
    """Premiums of the policies that stay. They earn half a year: the guarantee, or cash."""
    share, net = features.unit_linked_share, 1.0 - terms.premium_loading
    to_euros, to_units = (1.0 - share) * rates.premium, share * rates.premium
    # The whole reserve earns a full year when it is credited, hence the discount.
    entering = net / (1.0 + terms.guaranteed_rate) ** 0.5
    for lane in lanes():
        block.euros.premiums[lane] += to_euros * pool.persistency[lane]
        pool.reserve[lane] += entering * to_euros * pool.persistency[lane]
    if features.holds_units:
        invested, floored = net * to_units * (1.0 - terms.unit_linked_fee_rate), net * rates.premium
        for lane in lanes():
            paying = pool.persistency[lane]
            block.units.premiums[lane] += to_units * paying
            pool.unit_linked[lane] += invested * paying * block.market.half_growth[lane]
            pool.floor[lane] += floored * paying
