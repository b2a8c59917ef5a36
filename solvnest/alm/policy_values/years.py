"""A year of the engine's pools and cohorts, at the fund's mean experience, as linear steps.

The steps restate the engine's year. On one path they give its figures, which the tests check.
Arrays are by `[row, year]`, and the last year is the wind-up.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from solvnest.alm.engine.terms import UNIT_LINKED
from solvnest.alm.policy_values.recursion import Step
from solvnest.alm.pooling.cohorts import as_annuitants
from solvnest.alm.pooling.payees import COUPLE, OWN, Payees, reserve_factors, spouses, timing
from solvnest.alm.pooling.pools import reactions, timetable
from solvnest.alm.products.policies import Policies, fees_borne, guaranteed_in
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Floats, Integers, share_of

if TYPE_CHECKING:
    from solvnest.alm.fund import FundPlan
    from solvnest.alm.policy_values.experience import Experience

IN_UNITS = ("units", "floor", "unit_count", "unit_premium")
Amounts = Callable[[str], Floats]  # one of a policy's `AMOUNTS`, by name


@dataclass
class Flows:
    """A step by the names of its amounts: what each costs, and the shares that move."""

    cost: dict[str, Floats | float] = field(default_factory=dict)
    moves: dict[tuple[str, str], Floats | float] = field(default_factory=dict)

    def step(self, amounts: list[str], shape: tuple[int, int]) -> Step:
        """For these amounts alone."""
        moves = [pair for pair in self.moves if pair[0] in amounts]
        cost, share = np.empty((len(amounts), *shape)), np.empty((len(moves), *shape))
        for table, name in zip(cost, amounts, strict=True):
            table[:] = self.cost.get(name, 0.0)
        for table, pair in zip(share, moves, strict=True):
            table[:] = self.moves[pair]
        source, target = (np.array([amounts.index(pair[k]) for pair in moves], int) for k in (0, 1))
        return Step(cost, source, target, share)


class PolicyYears:
    """Some rows of one kind. `numbers` are their places among the fund's rows."""

    placed_in = "group"  # the field of `Placement` that gives their group

    def __init__(
        self, plan: "FundPlan", met: "Experience", rows: Policies, numbers: Integers
    ) -> None:
        self.plan, self.met, self.rows, self.numbers = plan, met, rows, numbers
        self.basis = plan.pooling.basis
        self.group = getattr(plan.pooling.placement, self.placed_in)[numbers]
        self.shape = (len(rows), self.basis.years)
        self.wind_up = np.arange(self.basis.years) == self.basis.horizon
        self.discount = met.discount[self.group]
        self.half = np.sqrt(self.discount)
        self.per_reserve = self.term("expense_rate") + self.term("commission_rate")
        self.per_claim = self.term("claim_expense_rate")
        self.per_policy = self.term("policy_expense") * met.price_index
        self.investing = plan.management.investment_expense_rate
        self.look_up()

    def look_up(self) -> None:
        """Read the tables that every stress shares."""

    def term(self, name: str) -> Floats:
        """A setting of each row's product, as a column."""
        column: Floats = self.basis.read(self.rows, lambda product: getattr(product, name))
        return column[:, None].astype(float)

    def lines(self, amounts: list[str]) -> Integers:
        """The line of business of each amount, by `[row, amount]`."""
        own = self.plan.pooling.groups.terms["line"][self.group]
        return np.where(np.isin(amounts, IN_UNITS), UNIT_LINKED, own[:, None])

    def opening(self, amount: Amounts, row: Integers) -> dict[str, Floats]:
        """What policies hold today, given their columns and the row that each belongs to."""
        raise NotImplementedError

    def at_term(self) -> Flows:
        """The start of the year, which no stress on decrements changes."""
        raise NotImplementedError

    def rest(self, stress: Stress) -> Flows:
        """The rest of the year. Extra deaths strike in every year."""
        raise NotImplementedError

    def exits(self) -> list[dict[str, Floats | float]]:
        """The ways to discontinue: for each amount that is given up, what is paid for it."""
        return [{}, {}]

    def reserves(self) -> dict[str, Floats | float]:
        """The reserve for one unit of each amount, as far as savers' exits release it."""
        return {}

    def death_benefits(self, held: dict[str, Floats], row: Integers) -> Floats:
        """What each policy would pay on a death today."""
        return np.zeros(len(row))


def stressed_deaths(deaths: Floats, stress: Stress) -> Floats:
    """Death rates under a stress whose extra deaths strike in every year."""
    if stress.mortality_scale == 1.0 and not stress.extra_deaths:
        return deaths
    rates = np.minimum(stress.mortality_scale * deaths + stress.extra_deaths, 1.0)
    return np.where(deaths < 1.0, rates, 1.0)


class CohortYears(PolicyYears):
    """Annuities in payment, or those that savers will have bought."""

    placed_in = "annuity_group"

    def look_up(self) -> None:
        """Read the annuity factors, death rates and revaluation."""
        rows, met, basis = self.rows, self.met, self.basis
        placed = (self.group >= 0)[:, None]
        self.factors = {name: placed * each for name, each in reserve_factors(rows, basis).items()}
        lives = [rows, spouses(rows, basis)] if rows.reversion_rate.any() else [rows]
        self.deaths = [
            basis.table_rates(life, lambda each: each.annuitant_table, basis.years)
            for life in lives
        ]
        bonus = (1.0 + met.credited_rate[self.group]) / (1.0 + rows.guaranteed_rate[:, None])
        self.growth = self.discount * bonus * (1.0 + self.term("revaluation_rate"))

    def _payees(self, stress: Stress) -> Payees:
        first, *second = (stressed_deaths(each, stress) for each in self.deaths)
        shares = self.basis.read(self.rows, timing)
        return Payees.of(self.rows, shares, first, second[0] if second else None)

    def opening(self, amount: Amounts, row: Integers) -> dict[str, Floats]:
        """The yearly amount in each state, and the number of people."""
        payees, annuity, count = self._payees(NO_STRESS), amount("annuity"), amount("count")
        held = {state: annuity * each[row] for state, each in payees.opening().items()}
        people = payees.opening(by_count=True).items()
        return held | {_count_of(state): count * each[row] for state, each in people}

    def at_term(self) -> Flows:
        """Investment expenses on the reserve."""
        names = (*self.factors, *map(_count_of, self.factors))
        return Flows(
            {state: self.investing * self.discount * each for state, each in self.factors.items()},
            {(name, name): 1.0 for name in names},
        )

    def rest(self, stress: Stress) -> Flows:
        """The payments, their costs, deaths and revaluation."""
        payees, flows = self._payees(stress), Flows()
        for state, (early, middle, late) in payees.paid.items():
            factor, claims = self.factors[state], early + middle + late
            costs = self.half * (middle + self.per_reserve * factor + self.per_claim * claims)
            flows.cost[state] = np.where(self.wind_up, factor, early + self.discount * late + costs)
            flows.cost[_count_of(state)] = (state != COUPLE) * self.half * self.per_policy
        for (of, to), share in payees.moves.items():
            flows.moves[of, to] = self.growth * share
            flows.moves[_count_of(of), _count_of(to)] = self.discount * share
        return flows


def _count_of(state: str) -> str:
    return "annuitants" if state == OWN else f"people {state}"


class PoolYears(PolicyYears):
    """Savings and pensions. Counts and premiums are in two parts, as euros and units can lapse
    apart."""

    def look_up(self) -> None:
        """Read the timetable, the surrender rates and the annuity that may be bought."""
        plan, met, rows, numbers = self.plan, self.met, self.rows, self.numbers
        placement, basis = plan.pooling.placement, self.basis
        self.pool, buys = placement.pool[numbers], placement.annuity_group[numbers] >= 0
        self.bought = None
        if buys.any():
            self.bought = CohortYears(plan, met, as_annuitants(rows, basis), numbers)
        self.price = self.bought.factors[OWN] if self.bought else np.zeros(self.shape)
        self.course = timetable(rows, np.arange(len(rows)), self.price, basis)
        self.partial = basis.lapses(rows, lambda product: product.partial_lapses)
        structural, dynamic = basis.lapses(rows, lambda each: each.lapses), met.dynamic_lapse
        self.lapses = [
            structural + x[:, None] * dynamic[self.group] for x in reactions(rows, basis)
        ]
        self.share, self.floored = rows.unit_linked_share[:, None], self.term("has_floor")
        self.has_units = bool((rows.unit_linked_reserve[:, None] + self.share + self.floored).any())

    def opening(self, amount: Amounts, row: Integers) -> dict[str, Floats]:
        """Euros, units, the floor, and the count and premium in their two parts."""
        share, count, premium = self.share[row, 0], amount("count"), amount("premium")
        held = {"euros": amount("reserve"), "count": (1.0 - share) * count}
        held["premium"] = (1.0 - share) * premium
        if self.has_units:
            held |= {"units": amount("unit_linked_reserve"), "floor": amount("sum_assured")}
            held |= {"unit_count": share * count, "unit_premium": share * premium}
        return held | dict.fromkeys(("annuity", "annuitants") * bool(self.bought), 0.0 * count)

    def at_term(self) -> Flows:
        """Switches, lump sums, conversions and the floor at term."""
        flows, staying = self.bought.at_term() if self.bought else Flows(), self.course.extended
        buying = (1.0 - staying) * self.course.converting
        lump_sum = (1.0 - staying - buying) * (1.0 + self.half * self.per_claim)
        flows.cost |= {"euros": lump_sum + self.investing * self.discount, "units": lump_sum}
        for name in ("euros", "count", "premium", *IN_UNITS):
            flows.moves[name, name] = staying
        for name in ("premium", "unit_premium"):
            flows.moves[name, name] = staying * self.rows.paying(self.shape[1])
        if self.has_units:
            flows.cost["floor"] = (1.0 - staying) * self.met.term_shortfall[self.pool]
            to_units = self.term("switches") * self.share
            to_euros = self.term("switches") - to_units
            flows.moves["euros", "units"] = staying * to_units
            flows.moves["euros", "euros"] = staying * (1.0 - to_units)
            flows.moves["units", "euros"] = staying * to_euros
            flows.moves["units", "units"] = staying * (1.0 - to_euros)
        if self.bought:
            for capital, count in (("euros", "count"), ("units", "unit_count")):
                flows.moves[capital, "annuity"] = share_of(buying, self.price)
                flows.moves[count, "annuitants"] = buying
        return flows

    @cached_property
    def _crediting(self) -> tuple[Floats, Floats]:
        """Half a year of the guarantee, and a year of the credited rate after discounting."""
        years, products = np.arange(self.shape[1])[:, None], self.basis.products
        lowest = guaranteed_in(years, products, self.rows) - fees_borne(products, self.rows)
        half_interest = np.sqrt(1.0 + lowest.T)
        return half_interest, self.discount * (1.0 + self.met.credited_rate[self.group])

    def rest(self, stress: Stress) -> Flows:
        """Deaths, surrenders, premiums, costs and crediting."""
        flows = self.bought.rest(stress) if self.bought else Flows()
        deaths, kept = (
            stressed_deaths(self.course.lives.rates, stress),
            1.0 - stress.lapses(self.partial),
        )
        net, (half_interest, credited) = 1.0 - self.term("premium_loading"), self._crediting
        receipt = self.half * (self.term("premium_commission_rate") - 1.0)
        upkeep, claim = self.half * self.per_reserve, 1.0 + self.per_claim

        def count_and_premium(count: str, premium: str, lapses: Floats) -> Floats:
            persisting = (1.0 - deaths) * (1.0 - stress.lapses(lapses))
            flows.cost |= {count: self.half * self.per_policy, premium: receipt * persisting}
            flows.moves[count, count] = flows.moves[premium, premium] = self.discount * persisting
            if self.has_units:
                flows.moves[premium, "floor"] = self.floored * net * self.discount * persisting
            return persisting

        persisting = count_and_premium("count", "premium", self.lapses[0])
        staying = persisting * kept
        charge = self.term("surrender_charge")
        paid = claim * half_interest * self.half * (charge * deaths + (1 - charge) * (1 - staying))
        levied = self.term("social_levy_rate") * self.discount
        levy = levied * np.maximum(self.met.credited_rate[self.group], 0.0)
        on_premium = levy / half_interest - levied * np.maximum(1.0 - 1.0 / half_interest, 0.0)
        flows.cost["euros"] = upkeep + paid + staying * levy + self.wind_up
        flows.cost["premium"] += persisting * net * on_premium
        flows.moves["euros", "euros"] = staying * (credited - levy)
        flows.moves["premium", "euros"] = persisting * net * (credited / half_interest - on_premium)
        if self.has_units:
            fee = self.term("unit_linked_fee_rate")
            persisting = count_and_premium("unit_count", "unit_premium", self.lapses[1])
            in_units = persisting * kept
            paid = claim * (1.0 - 0.5 * fee) * (charge * deaths + (1 - charge) * (1 - in_units))
            flows.cost["units"] = np.where(self.wind_up, 1.0, upkeep + paid)
            flows.cost["floor"] = self.half * deaths * self.met.death_shortfall[self.pool]
            flows.moves["units", "units"] = in_units * (1.0 - fee)
            flows.moves["unit_premium", "units"] = self.half * persisting * net * (1.0 - 0.5 * fee)
            units = share_of(self.rows.unit_linked_reserve, self._holding)[:, None]
            flows.moves["floor", "floor"] = self.discount * (staying + units * (in_units - staying))
        return flows

    @property
    def _holding(self) -> Floats:
        return self.rows.reserve + self.rows.unit_linked_reserve

    def exits(self) -> list[dict[str, Floats | float]]:
        """Surrender for the account, or stopping premiums."""
        value = (1.0 - self.term("surrender_charge")) * (1.0 + self.half * self.per_claim)
        paid_up: dict[str, Floats | float] = {"premium": 0.0, "unit_premium": 0.0}
        ended = dict.fromkeys(("floor", "count", "unit_count"), 0.0)
        return [paid_up | ended | {"euros": value, "units": value}, paid_up]

    def reserves(self) -> dict[str, Floats | float]:
        """Euros, and the annuities bought with them."""
        return {"euros": 1.0, "annuity": self.price}

    def death_benefits(self, held: dict[str, Floats], row: Integers) -> Floats:
        """The account, or the floor if that is more."""
        floor = held.get("floor", 0.0) * self.term("floor_at_death")[row, 0]
        return np.maximum(held["euros"] + held.get("units", 0.0), floor)
