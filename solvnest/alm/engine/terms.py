"""What the engine is told about a fund. None of it depends on the scenario.

Policies that are credited alike form a *group*, which is made of one of three primitives: *pools*
of accounts that are credited, *cohorts* of life annuities, or one *schedule* of flows that no
scenario changes. Every kind of product lowers to these. Years count from 0: year `t` runs from time
`t` to time `t + 1`.
"""

from typing import Annotated, NamedTuple

from solvnest.alm.engine.records import Record, Rows
from solvnest.arrays import Floats, Integers

# What a group is made of.
POOLS, COHORTS, SCHEDULE = range(3)
# Lines of business, as the regulatory templates split them.
WITH_PROFIT, UNIT_LINKED, OTHER_LIFE = range(3)
LINES = 3
IDLE = -1  # in place of a line in which the fund has no business
# Asset classes that are traded. The two bond sectors come first, then the three indices.
SECTORS = 2
INDICES = 3
TRADED = SECTORS + INDICES
# What can be impaired: the indices, then investment funds. Each is held in some tranches.
FUNDS, HOLDINGS = INDICES, INDICES + 1
NEVER_SOLD = -1  # the sector of the derivatives' sleeve
# Rules.
NO_DYNAMIC_LAPSES, CORRIDOR, SATISFACTION = range(3)
TEN_YEAR, COMPETITOR, CONTRACTUAL = range(3)
# The points of the year at which the statutory regime acts.
OPEN, AFTER_BOND_TRADES, AFTER_TRADES, SHARE_PROFITS, WIND_UP = range(5)

LONGEST_TENOR = 150


class GroupTerms(Record):
    """The contract that a group's policies share. `products.Product` explains the rates."""

    primitive: int
    line: int
    flows: int  # where its cash flows are recorded: with its line's, unless products are kept apart
    unit_flows: int
    first: int  # its pools or cohorts are first..last-1; or its schedule, then those of its bonuses
    last: int
    participating: bool  # its results enter the legal minimum
    earns_bonus: bool
    holds_units: bool
    only_units: bool  # per-policy expenses belong to the unit-linked line
    counts_annuitants: bool  # for per-policy expenses, or for ageing the fund row by row
    guaranteed_rate: float  # after fees
    guarantee_years: int  # after which it moves by the step
    guarantee_step: float
    social_levy_rate: float
    fee_rate: float
    profit_share: float
    technical_share: float
    pool_results: bool
    carry_losses: bool
    leavers_share: float
    unit_bonus: float  # added to its target rate
    unit_linked_fee_rate: float  # the charge of the units' own funds included
    passed_on: float  # the share of that fee which goes to those funds' managers
    unit_linked_mix: Annotated[Floats, (INDICES,)]  # the rest is in cash, or in bonds
    unit_bonds: int  # which of the paths' series is that of those bonds, from 1; 0 if it has none
    premium_loading: float
    death_charge: float
    switch_charge: float
    annuity_loading: float
    revaluation_rate: float
    in_advance: bool
    payments_per_year: int
    expense_rate: float
    policy_expense: float
    exit_expense: float
    claim_expense_rate: float
    commission_rate: float
    premium_commission_rate: float
    lapse_rule: int
    corridor: Annotated[Floats, (6,)]  # in the order of `products.Corridor`
    satisfaction: Annotated[Floats, (10,)]  # in the order of `products.Satisfaction`


class PoolTerms(Record):
    """Which features a pool uses, so that it pays for no other."""

    years: int  # it is empty from this year on
    holds_units: bool
    counts_policies: bool  # it has premiums, per-policy expenses or conversions to follow
    switches: bool
    floor_at_death: bool
    floor_at_term: bool
    own_lapses: bool  # a user's rule sets its dynamic lapses apart from its group's
    unit_linked_share: float  # of premiums, and of the holding after a switch
    euro_reaction: float  # the part of the group's dynamic lapse rate that its euros bear
    unit_reaction: float
    lapse_scale: float  # stresses; 1, 1 and 0 in the base case
    largest_lapse_fall: float
    mass_lapse: float


class PoolYear(Record):
    """A pool's decrements in one year: the means of its members', weighted by what they hold."""

    lump_sum: float  # shares of the holding at the start of the year
    conversion: float
    extension: float  # all that stays, whether or not it is at term
    death: float
    surrender_rate: float
    partial_surrender_rate: float
    surrender_charge: float
    policies: float  # in force after maturities, before any lapse since the valuation date
    survivors: float  # of those, at the year's end
    premium: float  # from the year's survivors, before any lapse since the valuation date


class Conversion(Record):
    """Part of a pool becomes part of a cohort of annuitants."""

    pool: int
    cohort: int
    group: int  # the cohort's
    annuity: float  # yearly amount bought per unit held by the whole pool
    policies: float


class CohortYear(Record):
    """A cohort of annuitants in one year."""

    is_empty: bool  # nobody has joined it yet, or all have died
    ends: bool  # all die in this year. The scales take no account of that, so savers can still join
    factor: float  # opening reserve per unit of yearly amount
    survival: float  # weighted by amount
    paid: Annotated[Floats, (3,)]  # of the opening amount, at the year's start, middle and end
    amount_scale: float  # survival and fixed revaluation, from the valuation date to the opening
    policy_scale: float  # survival alone, weighted by count


class ScheduleYear(Record):
    """A schedule in one year. No scenario changes it, apart from expense inflation."""

    reserve: float  # opening
    # At the year's start:
    maturities: float
    first_surrenders: float  # in a mass lapse
    first_premiums: float
    first_commissions: float
    issue_expenses: float
    # At mid-year:
    premiums: float
    commissions: float  # on those
    claims: float
    surrenders: float
    policies: float
    exits: float  # policies that die or lapse
    expenses: float  # given as amounts, so that neither inflation nor a year's scale applies


class CreditTerms(Record):
    """A class of bonds: one sector and one rating, or one mode of the credit model."""

    sector: int
    purchase_share: float  # of what the fund buys in that sector


class SleeveTerms(Record):
    """How a sleeve is sold."""

    sector: int
    feeds_reserve: bool  # whether gains on its sale go to the regime, as a ladder's do


class FundYear(Record):
    """What management and stresses set for one year."""

    allocation: Annotated[Floats, (TRADED,)]  # the rest is in cash
    expense_scale: float
    commission_scale: float  # also of transaction costs: neither follows inflation


class FundTerms(Record):
    """The fund's rules. `management.Management` explains them."""

    horizon: int
    years_gone: int  # by which the fund was aged before this projection
    longest_bond: int  # the last time at which an opening bond pays
    purchase_maturity: int
    longest_purchase: int
    bond_duration: float  # 0 if there is none to aim at
    zero_coupon_purchases: bool
    funds_weight: float  # of investment funds in the market value; 0 if there are none
    funds_mix: Annotated[Floats, (TRADED + 1,)]  # what they hold, cash last
    funds_cost: float  # of trading them
    overdraft_weight: float  # of cash held directly, if that starts below zero
    impairment_threshold: float
    tranche_edges: Annotated[Floats, (HOLDINGS + 1,)]  # where each holding's tranches start
    opening_gains: float  # realised just before the start, and income of the first year
    transaction_costs: Annotated[Floats, (TRADED,)]
    investment_expense_rate: float
    investment_line: int  # the line of business that bears investment expenses
    tax_rate: float
    target_rule: int
    target_share: float
    target_spread: float
    competitor_mix: Annotated[Floats, (1 + INDICES,)]  # bonds, then the indices
    competitor_duration: int
    competitor_share: float
    competitor_fee: float
    competitor_smoothing: float
    realisable_gains: float
    minimum_margin: float
    regime: int
    mass_lapse_year: int


class Tables(NamedTuple):
    """All the terms of a fund, as the kernels take them."""

    fund: Rows[FundTerms]  # one row
    years: Rows[FundYear]
    groups: Rows[GroupTerms]  # the kernels get those of the year
    group_years: Rows[Rows[GroupTerms]]  # [year, group]; the last year goes on
    pools: Rows[PoolTerms]
    pool_years: Rows[Rows[PoolYear]]  # [year, pool]
    conversions: Rows[Conversion]  # sorted by year
    first_conversion: Integers  # [year], with one more entry for the end
    cohort_years: Rows[Rows[CohortYear]]  # [year, cohort]
    schedule_years: Rows[Rows[ScheduleYear]]  # [year, schedule]
    credits: Rows[CreditTerms]
    sleeves: Rows[SleeveTerms]
    purchases: Floats  # [time, class, tenor]; empty if the fund buys plain par bonds
    lines: Integers  # of each record of `Flows`, or `IDLE`. The first are the lines' own
