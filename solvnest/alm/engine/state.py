"""What the engine holds for each scenario: the fund's state, and the books of the year."""

from typing import Annotated, NamedTuple

from solvnest.alm.engine.records import LANES, Lanes, Record, Rows
from solvnest.alm.engine.terms import INDICES, LONGEST_TENOR, SECTORS, TRADED
from solvnest.alm.regimes.state import Statutory
from solvnest.arrays import Floats

ByIndex = Annotated[Floats, (INDICES, LANES)]
BySector = Annotated[Floats, (SECTORS, LANES)]


class Pool(Record):
    """Accounts that are credited and surrendered alike."""

    reserve: Lanes
    fdb: Lanes  # future discretionary benefits: the part that comes from profits shared from now on
    unit_linked: Lanes
    guaranteed_minimum: Lanes  # the floor: at death (GMDB), at term (GMMB), or both
    persistency: Lanes  # share of policies that have not lapsed, as their euros have
    unit_persistency: Lanes  # likewise for their units, which dynamic lapses may not reach


class Floor(Record):
    """The year of a pool that has a floor."""

    death_shortfall: Lanes  # the share of the floor that a death has cost
    dynamic_lapse: Lanes  # from a user's rule


class Bonus(Record):
    """The paid-up sums that one year's bonus has added to a schedule."""

    amount: Lanes  # that year's rate of bonus, grown by later ones


class Cohort(Record):
    """Annuitants, in units that neither deaths nor profits change, so that a year only reads them.

    The next payment is `amount`, times the year's `amount_scale` and the group's `revaluation`.
    """

    amount: Lanes
    guaranteed: Lanes  # the same without profits shared since the valuation, or `revaluation`
    policies: Lanes  # to be multiplied by `policy_scale`


class Group(Record):
    """Policies that are credited alike."""

    credited_rate: Lanes  # last year's, until profits are shared
    carried_loss: Lanes
    unhappy_years: Lanes
    value: Lanes  # deflated benefits and expenses less premiums, so far
    converted: Lanes  # deflated capital that has bought annuities, so far
    revaluation: Lanes  # by which shared profits have multiplied its annuities, so far
    # Decided each year, by a built-in rule or the user's:
    dynamic_lapse: Lanes
    target_rate: Lanes
    # Worked out each year:
    settled: Lanes  # paid at the start of the year
    settled_units: Lanes
    settled_policies: Lanes  # in a mass lapse
    mean_reserve: Lanes
    crediting_base: Lanes  # the closing reserve is this times 1 plus the credited rate
    interest: Lanes  # guaranteed, after fees
    fees: Lanes
    underwriting_result: Lanes
    expense_result: Lanes
    contractual_rate: Lanes


class LadderYear(Record):
    """One year of a bond ladder."""

    flow: Lanes  # coupons and redemptions received at this time
    book_value: Lanes  # amortised cost just after that flow


class Credit(Record):
    """The bonds of one sector and rating."""

    market_value: Lanes


class RiskyPrice(Record):
    """One class's zero-coupon price for one tenor, if credit is modelled."""

    price: Lanes


class SleeveState(Record):
    """A holding whose series come with the paths. Amounts are for the share that is `held`."""

    held: Lanes
    flow: Lanes
    market_value: Lanes
    book_value: Lanes
    timed_value: Lanes  # the market value times its duration
    opening_value: Lanes
    opening_book: Lanes


class Tranche(Record):
    """Lines of one holding that stand about as far above their cost."""

    share: Lanes  # of the holding's market value
    cost: Lanes
    provision: Lanes


class UnitBonds(Record):
    """What one product's bonds add to its units' growth this year."""

    excess: Lanes


class Balance(Statutory):
    """Cash, indices, the regime's reserves, and what the fund remembers of last year."""

    cash: Lanes
    index_value: ByIndex
    index_book: ByIndex
    funds_value: Lanes  # of investment funds
    funds_book: Lanes
    impairment_provision: Lanes  # book values are before it
    book_equity: Lanes
    tax_loss: Lanes
    deflator: Lanes
    price_index: Lanes
    market_rate: Lanes  # what policyholders compare their credited rate with
    competitor_return: Lanes
    book_yield: Lanes  # that contracts share; a regime may measure it at market value
    listed_value: Lanes  # of the assets at the valuation date, units aside, before any stress
    inflation: Lanes
    market_to_book: Lanes  # market value over book value of the assets, at the start of the year
    margin: Lanes  # last year's result, after tax
    # Decided each year:
    allocation: Annotated[Floats, (TRADED, LANES)]
    maturity: Lanes  # of the bonds to buy; 0 until it is found from the duration to aim at
    switched: Lanes  # the share of the bonds otherwise kept that is sold for those


class Market(Record):
    """The year's scenario."""

    cash_growth: Lanes
    half_growth: Lanes
    mid_deflator: Lanes
    end_deflator: Lanes
    total_return: ByIndex  # growth factor, income included
    income_yield: ByIndex  # on the closing price
    price_growth: Lanes
    ten_year_rate: Lanes  # par yield at the start of the year
    competitor_bond: Lanes  # price at the start of the year
    annuity: Lanes  # scratch for par yields, as is the next
    redemption: Lanes
    coupon: Lanes  # of plain par bonds to buy
    sector_coupon: BySector  # of any others, for a price of 1
    face: BySector  # what those redeem
    accretion: Lanes  # the yearly growth of their book value
    prices: Annotated[Floats, (LONGEST_TENOR + 1, LANES)]  # zero-coupon, by tenor from 0


class Flows(Record):
    """A year's cash flows for one line of business."""

    premiums: Lanes
    deaths: Lanes
    lapses: Lanes
    maturities: Lanes
    annuities: Lanes
    floors: Lanes
    cash_bonuses: Lanes
    social_levies: Lanes  # on interest credited, which are paid for the policyholder
    discretionary: Lanes  # the part of all these benefits that comes from future profit sharing
    expenses: Lanes
    commissions: Lanes
    premium_commissions: Lanes  # the part of those that is paid on premiums
    deflated_premiums: Lanes
    deflated_benefits: Lanes
    deflated_discretionary: Lanes
    deflated_expenses: Lanes  # commissions included


class Accounts(Record):
    """A year's statutory income statement and closing balance sheet."""

    bond_income: Lanes
    dividends_and_rent: Lanes
    cash_interest: Lanes
    realised_gains: Lanes
    investment_expenses: Lanes  # transaction costs included
    liquidity_charge: Lanes
    financial_income: Lanes
    guaranteed_interest: Lanes
    fees: Lanes
    legal_minimum: Lanes
    debit_balance: Lanes  # of the legal account, carried forward
    profit_sharing: Lanes  # this year's charge, whether credited or put in reserve
    financial_margin: Lanes
    technical_margin: Lanes
    expense_margin: Lanes
    result: Lanes
    tax: Lanes
    capital_injected: Lanes
    shareholder_flow: Lanes
    bonus_credited: Lanes
    crediting_base: Lanes
    credited_interest: Lanes  # credited rate times crediting base
    market_rate: Lanes
    bonds_book: Lanes
    equity_book: Lanes
    property_book: Lanes
    cash: Lanes
    unit_linked_assets: Lanes
    bonds_market: Lanes
    equity_market: Lanes
    property_market: Lanes
    reserves: Lanes
    unit_linked_reserves: Lanes
    profit_sharing_reserve: Lanes
    capitalisation_reserve: Lanes
    liquidity_provision: Lanes
    book_equity: Lanes
    deflated_tax: Lanes
    deflated_shareholder_flow: Lanes
    hedge_income: Lanes  # flows, less the year's share of the premiums
    credit_losses: Lanes  # on fixed-rate bonds, by migration and default. `bond_income` is net
    impairment_charge: Lanes
    impairment_provision: Lanes
    funds_book: Lanes
    funds_market: Lanes
    hedges_book: Lanes
    hedges_market: Lanes
    retained_result: Lanes  # after tax; it joins book equity


class Values(Record):
    """Deflated totals since the valuation date."""

    premiums: Lanes
    benefits: Lanes
    discretionary: Lanes
    expenses: Lanes
    unit_linked: Lanes  # the unit-linked line's part of the best estimate
    other_life: Lanes
    tax: Lanes
    shareholder: Lanes
    gains: Lanes  # of the assets over the cash rate, from prices and holdings alone
    reserve_left: Lanes  # paid out at the horizon


class Exposure(Record):
    """The deflated fund at the start of a year, from which control variates are made.

    `controls` takes the reserves to be first, and the rate last.
    """

    reserves: Lanes
    unit_linked: Lanes
    profit_sharing_reserve: Lanes
    unrealised_gains: Lanes
    bonds: Lanes
    indices: Lanes
    rate: Lanes  # the ten-year par yield


class Movements(Record):
    """Scratch: one group's year, in euros or in units."""

    opening: Lanes
    stayed: Lanes
    died: Lanes
    bonus_paid: Lanes
    premiums: Lanes
    policies: Lanes
    exits: Lanes
    charged: Lanes  # on surrenders
    floors: Lanes
    deaths: Lanes
    lapses: Lanes
    other_claims: Lanes
    instalment: Lanes
    costs: Lanes
    growth: Lanes  # of units over the year; of leavers' euros, over half of it


class Work(Record):
    """Scratch: fund-wide amounts that one step of the year leaves for another."""

    mid_year_cash: Lanes
    year_end_cash: Lanes
    opening_market_value: Lanes
    statutory_equity: Lanes  # opening book equity, and reserves that belong to no policy
    opening_ppb: Lanes  # the profit-sharing reserve
    sector_value: BySector
    # Trades:
    market_value: Lanes  # of the fund, once the year's income is in
    share_unsold: Lanes  # of the bonds of one sector
    bought: Lanes  # in one sector
    bond_gains: Lanes
    funds_weight: Lanes
    # Holding a duration. A *timed* amount is a value times its duration.
    all_bought: Lanes
    kept_value: Lanes
    kept_timed: Lanes
    timed_annuity: Lanes
    duration_needed: Lanes  # of the bonds to buy
    duration_miss: Lanes  # by the best maturity so far
    longest_duration: Lanes
    undecided: Lanes  # 1 where no rule has chosen a maturity
    # Profit sharing:
    reserves: Lanes
    invested_funds: Lanes  # reserves, the profit-sharing reserve and statutory equity
    participating_reserves: Lanes
    participating_funds: Lanes  # with the profit-sharing reserve
    participating_interest: Lanes  # guaranteed, before fees
    participating_technical: Lanes  # result
    target_over_guarantees: Lanes
    sharing_reserves: Lanes  # each times its contract's share of income
    gains_wanted: Lanes
    contractual_bonus: Lanes
    target_bonus: Lanes  # what the target asks beyond the contracts
    bonus_funded: Lanes  # the part of that which is paid
    target_met_share: Lanes
    extra_rate: Lanes  # that the regime adds to every credited rate
    retained_share: Lanes  # of the result after tax, which the regime keeps in the fund
    # The wind-up:
    bonds_book: Lanes


class Block(NamedTuple):
    """One block of `LANES` scenarios, as the steps of the year take it."""

    pools: Rows[Pool]
    cohorts: Rows[Cohort]
    groups: Rows[Group]
    ladders: Rows[Rows[LadderYear]]  # [credit class, time]
    credits: Rows[Credit]
    balance: Balance
    market: Market
    flows: Rows[Flows]  # as `Tables.lines` lists them
    accounts: Accounts
    values: Values
    exposures: Rows[Exposure]  # [year]
    general_account: Movements  # the euro fund's
    units: Movements
    work: Work
    # Each of these is empty unless the fund uses it.
    sleeves: Rows[SleeveState]
    risky: Rows[Rows[RiskyPrice]]  # [credit class, tenor]
    tranches: Rows[Tranche]
    unit_bonds: Rows[UnitBonds]
    floors: Rows[Floor]  # [pool]
    bonuses: Rows[Bonus]  # [schedule]


class Paths(NamedTuple):
    """Scenarios with the path axis cut into `[block, lane]`. The fund's first block follows
    block `first_block`, and row 0 is time `first_year`."""

    first_block: int
    first_year: int
    deflator: Floats  # [time, block, lane]
    zero_coupon: Floats  # [time, tenor from 1, block, lane]
    total_return: Floats  # [time, index, block, lane]
    income_yield: Floats
    price_index: Floats  # [time, block, lane]
    rebasing: Floats  # [time, tenor from 1]: moves the set onto another curve as it is read
    # The rest are worked out for one fund, and are empty unless it uses them. Their blocks start
    # at the scenarios' block `first_own`.
    first_own: int
    sleeves: Floats  # [time, sleeve, flow or one of three values, block, lane]
    funds_value: float  # at the valuation date
    funds: Floats  # [year, growth or distribution, block, lane]
    unit_bonds: Floats  # [year, series, block, lane]
    credit: Floats  # [time, premium or intensity, sector, block, lane]
    credit_level: Floats  # [time, class, tenor], as `CreditPaths` has it
    credit_slope: Floats  # [class, tenor]


class Reuse(NamedTuple):
    """Lets blocks take turns in the memory of one, which then stays in the cache. Only their
    `values` and `exposures` are their own. All three are empty if each block has its own memory."""

    memory: Floats  # which the state's other records are views of
    opening: Floats  # what it holds as each block starts
    groups: Rows[Group]  # to which each block's are added as it ends
