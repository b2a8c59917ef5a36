"""Rows of policies, a thousand at a time, with the values of one unit of each of their amounts."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial

import numpy as np

from solvnest.alm.engine.terms import LINES
from solvnest.alm.fund import FundPlan
from solvnest.alm.policy_values import recursion
from solvnest.alm.policy_values.experience import Experience
from solvnest.alm.policy_values.recursion import Policyholders, Step, unit_values
from solvnest.alm.policy_values.years import PolicyYears
from solvnest.alm.products.policies import Members, Policies
from solvnest.alm.products.registry import PRODUCT_KINDS, kind_of
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Flags, Floats, Integers

SURRENDER, PAID_UP = range(2)  # the ways of a mass lapse; any other stress has the first alone
ROWS_AT_ONCE = 1024


def batches(
    rows: Policies, members: Members, plan: FundPlan, met: Experience, like: Integers | None = None
) -> Iterator["Batch"]:
    """All the policies, each with its amounts, on the terms of the row that its own is `like`."""
    valued_as = members.row if like is None else like[members.row]
    order = np.argsort(valued_as, kind="stable")
    edges = np.searchsorted(valued_as[order], np.arange(len(rows) + 1))
    for years in dict.fromkeys(kind.years for kind in PRODUCT_KINDS.values()):
        theirs = [kind_of(product).years is years for product in plan.products]
        mine = np.flatnonzero(np.array(theirs)[rows.product] & (np.diff(edges) > 0))
        for start in range(0, len(mine), ROWS_AT_ONCE):
            numbers = mine[start : start + ROWS_AT_ONCE]
            sizes = edges[numbers + 1] - edges[numbers]
            row = np.repeat(np.arange(len(numbers)), sizes)
            policies = order[np.arange(len(row)) + (edges[numbers] + sizes - sizes.cumsum())[row]]
            described = years(plan, met, rows[numbers], numbers)
            held = described.opening(partial(members.amounts, rows, which=policies), row)
            yield Batch(described, policies, row, held)


class Batch:
    """Some rows of one kind, with the policies that they add up."""

    def __init__(
        self, years: PolicyYears, policies: Integers, row: Integers, held: dict[str, Floats]
    ) -> None:
        self.years, self.policies, self.row, self.held = years, policies, row, held
        self.amounts, self.opening = list(held), np.column_stack(list(held.values()))
        self.at_term = years.at_term().step(self.amounts, years.shape)
        self.rest = self._rest(NO_STRESS)
        self.before, self.after = unit_values(self.at_term, self.rest)

    def _rest(self, stress: Stress) -> Step:
        return self.years.rest(stress).step(self.amounts, self.years.shape)

    def _table(self, named: Mapping[str, Floats | float]) -> Floats:
        """By `[row, year, amount]`, with zero for an amount that is not named."""
        table = np.zeros((*self.years.shape, len(self.amounts)))
        for name in named.keys() & self.held.keys():
            table[..., self.amounts.index(name)] = named[name]
        return table

    def today(self) -> tuple[Floats, Floats]:
        """Each policy's best estimate and death benefit."""
        values = np.vecdot(self.before[self.row, 0], self.opening)
        return values, self.years.death_benefits(self.held, self.row)

    def _exit(self, way: Mapping[str, Floats | float], values: Floats) -> Floats:
        """What discontinuing in this way adds to the unit values."""
        return self._table(way) - np.isin(self.amounts, list(way)) * values

    def own_losses(self, stresses: Iterable[Stress]) -> Floats:
        """The rise in the rows' own values if all surrender, and then under each stress; each
        with the reserves held. By `[case, rise or reserves, row, year]`, discounted to today."""
        opening: Floats = np.zeros((self.years.shape[0], len(self.amounts)))
        opening[:] = np.column_stack([np.bincount(self.row, each) for each in self.opening.T])
        held = recursion.in_force(self.at_term, self.rest, opening)
        cases = [(self._exit(self.years.exits()[SURRENDER], self.after), held)]
        for rest in map(self._rest, stresses):
            change = unit_values(self.at_term, rest)[1] - self.after
            cases.append((change, recursion.in_force(self.at_term, rest, opening)))
        reserves = self._table(self.years.reserves())
        return np.array([[_dot(change, held), _dot(reserves, kept)] for change, kept in cases])

    def judge(
        self,
        stresses: Mapping[str, Stress],
        feedback: Mapping[str, Floats],
        apart: Flags,
        followed: Floats,
    ) -> tuple[Floats, Integers]:
        """As `recursion.adverse_totals`, with a second set of lines for the rows that are `apart`.

        `feedback` is by `[group, year]`, for each stress and, under "", for none. `followed` is
        by policy, as `Policyholders` has it.
        """
        years, reserves = self.years, np.moveaxis(self._table(self.years.reserves()), 2, 0)

        def values(rest: Step, name: str, later: Floats | None = None) -> tuple[Floats, Floats]:
            cost = rest.cost - reserves * feedback[name][years.group]
            return unit_values(self.at_term, rest._replace(cost=cost), later)

        (before, after), changes, firsts = values(self.rest, ""), [], [0]
        for name, stress in stresses.items():
            if stress.mass_lapse:
                ways = [self._exit(way, after) for way in years.exits()]
                ways[SURRENDER] *= years.term("surrenderable")[..., None]
                if (sums := years.paid_up_sums()) is not None:
                    cover, paid_up = map(self.amounts.index, ("cover", "paid_up"))
                    ways[PAID_UP][..., cover] += sums * after[..., paid_up]
                leaving = stress.leaving(years.term("mass_lapse_scale"))[..., None]
                changes += [leaving * way for way in ways]
            else:
                later = before if stress.extra_deaths else None
                changes.append(values(self._rest(stress), name, later)[1] - after)
            firsts.append(len(changes))
        lines = years.lines(self.amounts) + LINES * apart[:, None]
        return recursion.adverse_totals(
            self.at_term, self.rest, Policyholders(self.row, self.opening, lines, followed),
            np.stack(changes, axis=2), np.array(firsts), 2 * LINES,
        )  # fmt: skip


def _dot(values: Floats, amounts: Floats) -> Floats:
    """By `[row, year]`, summed over the amounts."""
    return np.einsum("rya,rya->ry", values, amounts)
