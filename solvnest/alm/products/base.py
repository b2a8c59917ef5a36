"""What a product promises and costs. docs/configuration.md describes each setting."""

from dataclasses import dataclass, field, replace

import numpy as np

from solvnest.alm.products.mortality import NO_DEATHS, Mortality
from solvnest.alm.rules import LapseRule
from solvnest.arrays import Floats, Integers

BY_AGE, BY_SENIORITY = range(2)  # the axes of a lapse table


@dataclass(frozen=True)
class Corridor:
    """Extra lapses by the gap between the credited and market rates.

    `highest` below `alpha`, nothing from `beta` to `gamma`, `lowest` above `delta`, and linear
    between. The defaults are midway between the French supervisor's 2013 floor and ceiling.
    """

    alpha: float = -0.05
    beta: float = -0.01
    gamma: float = 0.01
    delta: float = 0.03
    lowest: float = -0.05
    highest: float = 0.30


# The two laws of the ACPR's national guidance of 2013 (ONC), as secondary sources give them.
LOWEST_CORRIDOR = Corridor(-0.06, -0.02, 0.01, 0.02, -0.06, 0.20)
HIGHEST_CORRIDOR = Corridor(-0.04, 0.0, 0.01, 0.04, -0.04, 0.40)


@dataclass(frozen=True)
class Satisfaction:
    """`lapse_rate` of a group leaves after `years` negative scores in a row.

    The score weighs the fund's wealth, the credited rate against the mean of inflation and the
    market rate, the guarantee and the fee. No weights are published: these are illustrative.
    """

    wealth_weight: float = 0.05
    wealth_level: float = 1.0
    rate_weight: float = 1.0
    rate_tolerance: float = 0.01
    guarantee_weight: float = 0.5
    guarantee_level: float = 0.0
    fee_weight: float = 1.0
    fee_level: float = 0.005
    years: int = 3
    lapse_rate: float = 0.5


@dataclass(frozen=True)
class AtTerm:
    """How the policies that reach their term divide. The shares add up to 1."""

    lump_sum: float = 1.0
    annuity: float = 0.0
    extension: float = 0.0
    extension_years: int = 5  # then the rest leave, in the proportions of the first two


@dataclass(frozen=True)
class UnitBonds:
    """A share of units that is held in bonds, and kept at one duration."""

    share: float
    sector: int  # 0 for governments, 1 for companies
    rating: int  # a credit quality step, or 7 for none
    duration: float  # modified


@dataclass(frozen=True)
class Product:
    """The terms of a product, and the assumptions on its policies."""

    name: str
    kind: str = "savings"  # one of `registry.PRODUCT_KINDS`
    participating: bool = True
    # Decrements. Lapse rates are by seniority, or by [age, seniority]. The last ones go on.
    mortality: Mortality = NO_DEATHS
    annuity_mortality: Mortality | None = None
    reserving_mortality: Mortality | None = None
    lapses: Floats = field(default_factory=lambda: np.zeros(1))
    partial_lapses: Floats = field(default_factory=lambda: np.zeros(1))
    dynamic_lapses: Corridor | Satisfaction | LapseRule | None = None
    surrenderable: bool = True  # whether the holder may leave before the term
    # Crediting. A policy may override the first four.
    guaranteed_rate: float = 0.0
    fee_rate: float = 0.0
    profit_share: float = 0.0
    last_credited_rate: float | None = None
    technical_share: float = 0.0
    pool_results: bool = False
    carry_losses: bool = False
    # Units.
    unit_linked_share: float | None = None
    unit_linked_mix: tuple[float, float, float] = (1.0, 0.0, 0.0)
    unit_linked_fee_rate: float = 0.0
    switches: bool = False
    floor_at_death: bool = False
    floor_at_term: bool = False
    # Term and annuities.
    term_age: int | None = None
    at_term: AtTerm = field(default_factory=AtTerm)
    technical_rate: float | None = None
    annuity_loading: float = 0.0
    revaluation_rate: float = 0.0
    in_advance: bool = False
    # Loadings, expenses and commissions.
    premium_loading: float = 0.0
    expense_rate: float = 0.0
    policy_expense: float = 0.0
    claim_expense_rate: float = 0.0
    commission_rate: float = 0.0
    premium_commission_rate: float = 0.0
    # What units hold beside the indices, and the share of them that is in each foreign currency.
    unit_bonds: tuple[UnitBonds, ...] = ()
    unit_currencies: tuple[tuple[str, float], ...] = ()
    payments_per_year: int = 1  # of annuities, or of the premiums of term cover and endowments
    # How a sum assured moves: by a yearly rate, or as a loan at this rate.
    sum_assured_growth: float = 0.0
    loan_rate: float | None = None
    guarantee: str = "net"  # or "gross", if fees may take the credited rate under it
    later_guaranteed_rate: float = 0.0  # after a policy's `guarantee_years`
    surrender_charge: float = 0.0
    social_levy_rate: float = 0.0
    leavers_share: float = 0.0  # of last year's credited rate
    unit_bonus: tuple[tuple[float, float], ...] = ()  # rising shares in units, each with its bonus
    death_charge: float = 0.0
    switch_charge: float = 0.0
    fund_charge_rate: float = 0.0
    retrocession_share: float = 0.0
    exit_expense: float = 0.0
    issue_expense: float = 0.0
    # By seniority from 0. `surrender_charge` and `premium_commission_rate` come after them.
    first_surrender_charges: tuple[float, ...] = ()
    first_commission_rates: tuple[float, ...] = ()
    paid_ups: Floats = field(default_factory=lambda: np.zeros(1))  # laid out as lapses are
    morbidity: Mortality | None = None  # rates of a disability that pays the sum assured
    revisable: bool = False
    mass_lapse_scale: float = 1.0  # the share that a mass lapse takes, over that of other products

    @property
    def surrender_charges(self) -> Floats:
        """By seniority. The last goes on."""
        return np.array([*self.first_surrender_charges, self.surrender_charge])

    @property
    def commission_rates(self) -> Floats:
        """On premiums, by seniority. The last goes on."""
        return np.array([*self.first_commission_rates, self.premium_commission_rate])

    @property
    def stays_whole(self) -> bool:
        """Whether its euros, units and premiums cannot be valued apart and then added."""
        return self.has_floor or (self.switches and self.switch_charge > 0)

    @property
    def remembers_rate(self) -> bool:
        """Whether last year's credited rate matters to it."""
        return self.dynamic_lapses is not None or self.leavers_share > 0

    @property
    def costs_per_policy(self) -> bool:
        """Whether its expenses depend on how many policies there are."""
        return self.policy_expense + self.exit_expense > 0

    def with_prices(self, factor: float) -> "Product":
        """The product with the expenses that are amounts multiplied by this."""
        return self._scaled(factor, "policy_expense", "exit_expense", "issue_expense")

    def with_costs(self, factor: float) -> "Product":
        """The product with every expense and commission multiplied by this."""
        rates = ("expense_rate", "claim_expense_rate", "commission_rate", "premium_commission_rate")
        firsts = tuple(factor * rate for rate in self.first_commission_rates)
        return replace(
            self.with_prices(factor)._scaled(factor, *rates), first_commission_rates=firsts
        )

    def _scaled(self, factor: float, *names: str) -> "Product":
        return replace(self, **{name: factor * getattr(self, name) for name in names})

    @property
    def has_floor(self) -> bool:
        """Whether it has a guaranteed minimum at death (GMDB) or at term (GMMB)."""
        return self.floor_at_death or self.floor_at_term

    @property
    def euros_lapse_apart(self) -> bool:
        """Whether dynamic lapses take a policy's euros and leave its units.

        The built-in rules react to the rate credited on euros. Switches spread that over the
        whole holding, and a user's rule applies to the whole policy.
        """
        return isinstance(self.dynamic_lapses, Corridor | Satisfaction) and not self.switches

    @property
    def annuitant_table(self) -> Mortality:
        """How annuitants are expected to die."""
        return self.annuity_mortality or self.mortality

    @property
    def reserving_table(self) -> Mortality:
        """The mortality on which annuities and term cover are priced and reserved."""
        return self.reserving_mortality or self.annuitant_table

    @property
    def select_period(self) -> int:
        """The seniority from which death rates depend on age alone, in all its tables."""
        tables = (self.mortality, self.annuitant_table, self.reserving_table)
        return max(table.select_period for table in (*tables, self.morbidity or NO_DEATHS))

    @property
    def needs_seniority(self) -> bool:
        """Whether its tables of deaths, its charges or its costs depend on seniority."""
        listed = self.first_surrender_charges + self.first_commission_rates
        return bool(self.select_period or listed or self.issue_expense)

    @property
    def savers_plateau(self) -> int:
        """The seniority from which a saver's lapses, charges and deaths no longer depend on it."""
        return max(self.lapse_plateau(BY_SENIORITY), self.select_period)

    def lapse_plateau(self, axis: int) -> int:
        """The age, or the seniority, from which lapses and charges no longer change with it."""
        changes = [
            np.nonzero(np.diff(np.atleast_2d(rates), axis=axis))[axis] + 1
            for rates in (self.lapses, self.partial_lapses, self.surrender_charges)
        ]
        return int(np.concatenate(changes).max(initial=0))


def lapse_rates(table: Floats, age: Integers, seniority: Integers, years: int) -> Floats:
    """Lapse rates by `[policy, year]`."""
    rates = np.atleast_2d(table)
    places = zip((age, seniority), rates.shape, strict=True)
    return rates[tuple(np.minimum(now[:, None] + np.arange(years), n - 1) for now, n in places)]
