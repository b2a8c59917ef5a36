"""Schedules: the premiums, claims and reserves of products that no scenario changes."""

import numpy as np

from solvnest.alm.engine.records import Records
from solvnest.alm.engine.terms import ScheduleYear
from solvnest.alm.pooling.basis import Basis
from solvnest.alm.products.policies import Policies
from solvnest.alm.products.registry import by_kind
from solvnest.arrays import Integers

FIELDS = ("reserve", "premiums", "claims", "policies")  # those that a kind of product gives
ROWS_AT_ONCE = 4096  # keeps each [row, year] table within the processor's cache


def total_schedules(rows: Policies, groups: Integers, basis: Basis) -> Records[ScheduleYear]:
    """The rows' schedules, added up by `[year, group]`."""
    years = ScheduleYear.zeros(basis.years, groups.max(initial=-1) + 1)
    order = np.argsort(groups, kind="stable")
    for start in range(0, len(order), ROWS_AT_ONCE):
        chosen = order[start : start + ROWS_AT_ONCE]
        present, firsts = np.unique(groups[chosen], return_index=True)
        tables = by_kind(rows[chosen], basis, lambda kind: kind.schedule)
        for name, table in zip(FIELDS, np.moveaxis(tables, 1, 0), strict=True):
            years[name][:, present] += np.add.reduceat(np.ascontiguousarray(table), firsts).T
    return years
