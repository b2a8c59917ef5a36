"""Term cover, which no scenario changes: a schedule of premiums, claims and reserves."""

from typing import Any

import numpy as np

from solvnest.alm.engine.terms import CoverYear
from solvnest.alm.pooling.basis import Basis, in_force, sum_by_label
from solvnest.alm.products.policies import Policies
from solvnest.arrays import Floats, Integers


def term_reserves(rows: Policies, basis: Basis) -> Floats:
    """Future claims less net premiums, both at mid-year, by `[row, year]`; never negative."""
    span = max(basis.years, rows.term.max(initial=0))
    deaths = basis.table_rates(rows, lambda product: product.reserving_table, span)
    net_premium = rows.premium * (1.0 - basis.read(rows, lambda product: product.premium_loading))
    discount = 1.0 / (1.0 + rows.guaranteed_rate)
    reserves = np.zeros((span + 1, len(rows)))
    for year in reversed(range(span)):
        strain = np.sqrt(discount) * (rows.sum_assured * deaths[:, year] - net_premium)
        later = discount * (1.0 - deaths[:, year]) * reserves[year + 1]
        reserves[year] = np.where(year < rows.term, strain + later, 0.0)
    return np.maximum(reserves[: basis.years].T, 0.0)


def persistence(rows: Policies, basis: Basis) -> tuple[Floats, Floats]:
    """The share of each row that is covered, and its death rate, by `[row, year]`."""
    stress = basis.stress
    reached = ~rows.spared[:, None]
    deaths = basis.deaths(rows, lambda product: product.mortality)
    lapses = basis.lapses(rows, lambda product: product.lapses)
    lapses = np.where(reached, stress.lapses(lapses), lapses)
    covered = in_force((1.0 - deaths) * (1.0 - lapses))
    covered *= np.arange(basis.years) < rows.term[:, None]
    leaving = reached & basis.read(rows, lambda product: product.surrenderable)[:, None]
    return covered * (1.0 - leaving * stress.mass_lapse), deaths


def schedule_term_cover(rows: Policies, groups: Integers, basis: Basis) -> Any:
    """`CoverYear` by `[year, group]`. A policy that lapses is paid nothing."""

    def tables(chosen: Integers) -> list[Floats]:
        some = rows[chosen]
        covered, deaths = persistence(some, basis)
        per_policy = term_reserves(some, basis)
        reserves = covered * per_policy
        reserves[:, 0] = per_policy[:, 0]  # the opening reserve is from before any mass lapse
        claims = some.sum_assured[:, None] * covered * deaths
        return [reserves, some.premium[:, None] * covered, claims, some.count[:, None] * covered]

    totals = sum_by_label(groups, tables, (4, basis.years))
    years = CoverYear.zeros(basis.years, totals.shape[1])
    for name, total in zip(("reserve", "premiums", "claims", "policies"), totals, strict=True):
        years[name] = total.T
    return years
