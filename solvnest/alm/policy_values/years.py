"""A year of some policies, at the fund's mean experience, as linear steps.

The steps restate the engine's year. On one path they give its figures, which the tests check.
Arrays are by `[row, year]`, and the last year is the wind-up.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from solvnest.alm.engine.terms import UNIT_LINKED
from solvnest.alm.policy_values.recursion import Step
from solvnest.alm.products.policies import Policies
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats, Integers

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
        self.per_exit = self.term("exit_expense") * met.price_index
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

    def paid_up_sums(self) -> Floats | None:
        """The `paid_up` sum that one unit of `cover` becomes if premiums stop, where it does."""
        return None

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
