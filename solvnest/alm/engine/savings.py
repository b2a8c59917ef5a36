"""The middle of a savings pool's year: deaths, lapses and premiums.

Deaths come first, then total lapses among the survivors, then partial lapses. Because the
decrements multiply, a pool's members keep the same scenario factor and pooling stays exact.
"""

import math

from solvnest.alm.engine.records import AHEAD, CACHED, fetch_soon, lanes, ratio
from solvnest.alm.engine.state import Block, Floor, Group, Market, Movements, Pool
from solvnest.alm.engine.terms import INDICES, GroupTerms, PoolTerms, PoolYear, Tables
from solvnest.compiled import kernel

# Times the year's return over cash, this gives half a year's: no drift, and half the variance.
HALF_YEAR_RISK = 0.5**0.5


@kernel
def run_off_pools(tables: Tables, terms: GroupTerms, group: Group, block: Block, year: int) -> None:
    """Decrement the group's pools, and total what moved in the general account and in units."""
    euros, units = block.general_account, block.units
    counted = units if terms.only_units else euros
    leavers_growth(terms, group, euros)
    for lane in lanes():
        counted.exits[lane] = group.settled_policies[lane]
    if terms.holds_units:
        unit_growth(terms, block.market, units)
        if terms.unit_bonds:
            excess = block.unit_bonds[terms.unit_bonds - 1].excess
            for lane in lanes():
                units.growth[lane] += excess[lane]
    is_large = len(tables.pools) > CACHED
    for place in range(terms.first, terms.last):
        features = tables.pools[place]
        if year >= features.years:
            continue
        pool, rates = block.pools[place], tables.pool_years[year][place]
        if is_large:
            coming = block.pools[min(place + AHEAD, len(tables.pools) - 1)]
            fetch_soon(coming.reserve)
            fetch_soon(coming.fdb)
            fetch_soon(coming.persistency)
        if features.own_lapses:
            for lane in lanes():
                group.dynamic_lapse[lane] = block.floors[place].dynamic_lapse[lane]
        if features.floor_at_death:
            pay_floor_at_death(terms, rates, pool, block.floors[place], block.market, euros, units)
        if features.floor_at_death or features.floor_at_term:
            run_off_floor(features, rates, group, pool)
        if rates.surrender_charge + terms.death_charge > 0.0:
            take_charges(terms, features, rates, group, pool, euros, units)
        run_off_euros(features, rates, group, pool, euros)
        if features.holds_units:
            run_off_units(terms, features, rates, group, pool, units)
        if features.counts_policies:
            count_policies(features, rates, group, pool, counted)
            if terms.exit_expense > 0.0:
                for lane in lanes():
                    left = persisting(pool, features.unit_linked_share, lane)
                    counted.exits[lane] -= rates.survivors * left
        if rates.premium > 0.0:
            collect_premiums(terms, features, rates, pool, block)
    for lane in lanes():
        counted.exits[lane] += counted.policies[lane]


@kernel
def leavers_growth(terms: GroupTerms, group: Group, euros: Movements) -> None:
    """Half a year of the leavers' rate: the guarantee, or their share of last year's rate."""
    half = (1.0 + terms.guaranteed_rate) ** 0.5
    for lane in lanes():
        euros.growth[lane] = half
    if terms.leavers_share > 0.0:
        for lane in lanes():
            served = max(terms.leavers_share * group.credited_rate[lane], terms.guaranteed_rate)
            euros.growth[lane] = math.sqrt(1.0 + served)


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
    terms: GroupTerms,
    rates: PoolYear,
    pool: Pool,
    floor: Floor,
    market: Market,
    euros: Movements,
    units: Movements,
) -> None:
    """Top the year's deaths up to the floor, from what their holding is worth at mid-year."""
    death, paid = rates.death, 1.0 - terms.death_charge
    after_fee = 1.0 - 0.5 * terms.unit_linked_fee_rate
    for lane in lanes():
        excess = units.growth[lane] / market.cash_growth[lane] - 1.0
        growth = market.half_growth[lane] * (1.0 + HALF_YEAR_RISK * excess) * after_fee
        due = paid * (pool.reserve[lane] * euros.growth[lane] + pool.unit_linked[lane] * growth)
        shortfall = max(pool.guaranteed_minimum[lane] - due, 0.0)
        units.floors[lane] += death * shortfall
        floor.death_shortfall[lane] = ratio(shortfall, pool.guaranteed_minimum[lane])


@kernel
def run_off_floor(features: PoolTerms, rates: PoolYear, group: Group, pool: Pool) -> None:
    """Lower the guaranteed minimum by the share of the whole holding that leaves."""
    scale, fall, lapse = features.lapse_scale, features.largest_lapse_fall, rates.surrender_rate
    on_euros, on_units = features.euro_reaction, features.unit_reaction
    surviving = (1.0 - rates.death) * (1.0 - stressed(rates.partial_surrender_rate, scale, fall))
    for lane in lanes():
        euros = stressed(lapse + on_euros * group.dynamic_lapse[lane], scale, fall)
        units = stressed(lapse + on_units * group.dynamic_lapse[lane], scale, fall)
        in_euros = ratio(pool.reserve[lane], pool.reserve[lane] + pool.unit_linked[lane])
        pool.guaranteed_minimum[lane] *= surviving * (1.0 - units - in_euros * (euros - units))


@kernel
def take_charges(
    terms: GroupTerms,
    features: PoolTerms,
    rates: PoolYear,
    group: Group,
    pool: Pool,
    euros: Movements,
    units: Movements,
) -> None:
    """Total the charges on the pool's surrenders, and the bonuses that all charges keep back."""
    scale, fall, lapse = features.lapse_scale, features.largest_lapse_fall, rates.surrender_rate
    kept = 1.0 - stressed(rates.partial_surrender_rate, scale, fall)
    charge, on_deaths = (
        (1.0 - rates.death) * rates.surrender_charge,
        rates.death * terms.death_charge,
    )
    for lane in lanes():
        dynamic = group.dynamic_lapse[lane]
        lapsing = stressed(lapse + features.euro_reaction * dynamic, scale, fall)
        on_euros = charge * (1.0 - kept * (1.0 - lapsing))
        lapsing = stressed(lapse + features.unit_reaction * dynamic, scale, fall)
        units.charged[lane] += charge * (1.0 - kept * (1.0 - lapsing)) * pool.unit_linked[lane]
        euros.charged[lane] += on_euros * pool.reserve[lane]
        euros.bonus_paid[lane] -= (on_euros + on_deaths) * pool.fdb[lane]


@kernel
def run_off_euros(
    features: PoolTerms, rates: PoolYear, group: Group, pool: Pool, euros: Movements
) -> None:
    """Take deaths and total and partial surrenders off the pool's euros."""
    scale, fall = features.lapse_scale, features.largest_lapse_fall
    death, lapse, reaction = rates.death, rates.surrender_rate, features.euro_reaction
    surviving = (1.0 - death) * (1.0 - stressed(rates.partial_surrender_rate, scale, fall))
    for lane in lanes():
        lapsing = stressed(lapse + reaction * group.dynamic_lapse[lane], scale, fall)
        staying = surviving * (1.0 - lapsing)
        reserve, bonus = pool.reserve[lane], pool.fdb[lane]
        euros.opening[lane] += reserve
        euros.died[lane] += death * reserve
        euros.stayed[lane] += staying * reserve
        euros.bonus_paid[lane] += (1.0 - staying) * bonus
        pool.reserve[lane] = staying * reserve
        pool.fdb[lane] = staying * bonus


@kernel
def run_off_units(
    terms: GroupTerms,
    features: PoolTerms,
    rates: PoolYear,
    group: Group,
    pool: Pool,
    units: Movements,
) -> None:
    """Take deaths and surrenders off the pool's units, and grow the rest, less the fee."""
    scale, fall = features.lapse_scale, features.largest_lapse_fall
    death, lapse, reaction = rates.death, rates.surrender_rate, features.unit_reaction
    surviving = (1.0 - death) * (1.0 - stressed(rates.partial_surrender_rate, scale, fall))
    after_fee = 1.0 - terms.unit_linked_fee_rate
    for lane in lanes():
        lapsing = stressed(lapse + reaction * group.dynamic_lapse[lane], scale, fall)
        staying, held = surviving * (1.0 - lapsing), pool.unit_linked[lane]
        units.opening[lane] += held
        units.died[lane] += death * held
        units.stayed[lane] += staying * held
        pool.unit_linked[lane] = staying * held * units.growth[lane] * after_fee


@kernel
def persisting(pool: Pool, unit_linked_share: float, lane: int) -> float:
    """The share of the pool's policies that have not lapsed."""
    euros = pool.persistency[lane]
    return euros + unit_linked_share * (pool.unit_persistency[lane] - euros)


@kernel
def count_policies(
    features: PoolTerms, rates: PoolYear, group: Group, pool: Pool, moved: Movements
) -> None:
    """Count the policies in force, for expenses, and take the year's surrenders off them."""
    scale, fall = features.lapse_scale, features.largest_lapse_fall
    policies, lapse, share = rates.policies, rates.surrender_rate, features.unit_linked_share
    on_euros, on_units = features.euro_reaction, features.unit_reaction
    if share > 0.0:
        for lane in lanes():
            moved.policies[lane] += policies * persisting(pool, share, lane)
            dynamic = on_units * group.dynamic_lapse[lane]
            pool.unit_persistency[lane] *= 1.0 - stressed(lapse + dynamic, scale, fall)
    else:
        for lane in lanes():
            moved.policies[lane] += policies * pool.persistency[lane]
    for lane in lanes():
        dynamic = on_euros * group.dynamic_lapse[lane]
        pool.persistency[lane] *= 1.0 - stressed(lapse + dynamic, scale, fall)


@kernel
def collect_premiums(
    terms: GroupTerms, features: PoolTerms, rates: PoolYear, pool: Pool, block: Block
) -> None:
    """Add the premiums of the policies that stay. They earn half a year: the guarantee, or cash."""
    share, net = features.unit_linked_share, 1.0 - terms.premium_loading
    to_euros, to_units = (1.0 - share) * rates.premium, share * rates.premium
    # The whole reserve earns a full year when it is credited, hence the discount.
    entering = net / (1.0 + terms.guaranteed_rate) ** 0.5
    for lane in lanes():
        block.general_account.premiums[lane] += to_euros * pool.persistency[lane]
        pool.reserve[lane] += entering * to_euros * pool.persistency[lane]
    if features.holds_units:
        invested = net * (1.0 - 0.5 * terms.unit_linked_fee_rate)
        for lane in lanes():
            paid = to_units * pool.unit_persistency[lane]
            block.units.premiums[lane] += paid
            pool.unit_linked[lane] += invested * paid * block.market.half_growth[lane]
            pool.guaranteed_minimum[lane] += net * (paid + to_euros * pool.persistency[lane])
