"""Schedules: the premiums, benefits and reserves of term cover and endowments, added up by group.

A bonus buys each policy a paid-up sum, which runs off as that policy does. Later bonuses then raise
all such sums in a group alike. So the bonus of each year is one more schedule, and a group of any
number of policies is projected exactly in as many schedules as it has years.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvnest.alm.engine.records import Records
from solvnest.alm.engine.terms import ScheduleYear
from solvnest.alm.pooling.basis import Basis
from solvnest.alm.pooling.groups import Groups
from solvnest.alm.products.kind import ProductKind, Scheduled
from solvnest.alm.products.policies import Policies
from solvnest.alm.products.registry import kind_of
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats, Integers

ROWS_AT_ONCE = 4096  # keeps each [row, year] table within the processor's cache


@dataclass(frozen=True)
class SchedulePlan:
    """The rows, in the order of their groups, and each group's run of schedules."""

    basis: Basis
    rows: Policies
    group: Integers  # [row]
    edges: Integers  # [group]: its own schedule, which its bonuses follow; and one more for the end

    @property
    def size(self) -> int:
        """How many schedules there are."""
        return int(self.edges[-1])

    def stressed(self, stress: Stress) -> Records[ScheduleYear]:
        """The schedules under a stress, by `[year, schedule]`."""
        years, bonuses = ScheduleYear.zeros(self.basis.years, self.size), np.diff(self.edges) - 1
        for part, scheduled in self._kept if len(self.rows) <= ROWS_AT_ONCE else self._scheduled():
            groups, firsts = np.unique(self.group[part], return_index=True)
            found = scheduled(stress)
            for name, table in found.guaranteed.items():
                totals = np.add.reduceat(np.ascontiguousarray(table), firsts)
                years[name][:, self.edges[groups]] += totals.T
            if found.bought is None:
                continue
            for group, rows in zip(groups, map(slice, firsts, [*firsts[1:], None]), strict=True):
                bought, places = found.bought[rows, : bonuses[group]], self.edges[group : group + 2]
                for name, table in found.paid_up.items():
                    years[name][:, places[0] + 1 : places[1]] += np.tril(table[rows].T @ bought, -1)
        return years

    def rolled_forward(self, basis: Basis, bonus: Floats) -> list[Policies]:
        """What is left of the rows after a year in which each group earned this `bonus` rate."""
        return [
            kind.roll_forward(self.rows[part], basis, bonus[self.group[part]])
            for kind, part in self._parts()
        ]

    @cached_property
    def _kept(self) -> list[tuple[slice, Scheduled]]:
        """The tables of a few rows serve every stress. Those of many would fill the memory."""
        return list(self._scheduled())

    def _scheduled(self) -> Iterator[tuple[slice, Scheduled]]:
        has_bonuses = np.diff(self.edges) > 1
        for kind, part in self._parts():
            with_bonuses = bool(has_bonuses[self.group[part]].any())
            yield part, kind.schedule(self.rows[part], self.basis, with_bonuses)

    def _parts(self) -> Iterator[tuple[ProductKind, slice]]:
        """Runs of rows of one kind."""
        basis = self.basis
        kinds = basis.read(self.rows, lambda product: product.kind)
        firsts = np.flatnonzero(kinds[1:] != kinds[:-1]) + 1
        for first, last in zip([0, *firsts], [*firsts, len(kinds)], strict=True):
            for start in range(first, last, ROWS_AT_ONCE):
                product = basis.products[self.rows.product[start]]
                yield kind_of(product), slice(start, min(start + ROWS_AT_ONCE, last))


def plan_schedules(rows: Policies, labels: Integers, groups: Groups, basis: Basis) -> SchedulePlan:
    """The plan of rows in these groups, each of which is given its run of schedules."""
    earns = np.array([kind_of(product).earns_bonus for product in basis.products])
    groups.terms["earns_bonus"] &= earns[groups.product]
    longest = np.zeros(len(groups.terms), np.int64)
    np.maximum.at(longest, labels, np.minimum(rows.term, basis.horizon))
    counts = 1 + longest * groups.terms["earns_bonus"]
    groups.own(np.repeat(np.arange(len(counts)), counts))
    order = np.argsort(labels, kind="stable")
    return SchedulePlan(basis, rows[order], labels[order], np.r_[0, np.cumsum(counts)])
