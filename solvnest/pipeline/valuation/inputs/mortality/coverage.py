"""Whether the mortality tables serve the policies that use them."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from solvnest.alm.engine.terms import POOLS, SCHEDULE
from solvnest.alm.products.base import Product
from solvnest.alm.products.mortality import Mortality
from solvnest.alm.products.policies import NO_TERM, Policies
from solvnest.alm.products.registry import kind_of, pays_annuities
from solvnest.alm.products.rows import provisions
from solvnest.arrays import Flags, Integers
from solvnest.pipeline.settings import Config
from solvnest.pipeline.valuation.inputs.sexes import PEOPLE
from solvnest.pipeline.valuation.settings.mortality import base_table
from solvnest.storage.advice import named_with
from solvnest.storage.findings import Findings
from solvnest.storage.tables import Table

SETTINGS = ("mortality", "annuity_mortality", "reserving_mortality")
# A table as it is set and as it is read; and by life, the years to look up and the seniority.
Need = tuple[Any, Mortality, Integers, Integers, Integers]


def require_rates(
    config: Config, table: Table, rows: Policies, product: Product, mine: Integers
) -> None:
    """Every rate that the projection will look up for the rows `mine` must be in its table."""
    given, horizon = config.products[product.name], config.esg.horizon
    expected = given.annuity_mortality or given.mortality
    reserving = given.reserving_mortality or expected
    term, end, own = rows.term[mine], product.at_term, rows.seniority[mine]
    stays = 0 if not end.extension else end.extension_years if end.extension < 1 else NO_TERM
    until = np.minimum(term + stays, horizon)
    needs = [(given.mortality, product.mortality, 0 * term, until, own)]
    if (primitive := kind_of(product).primitive) == SCHEDULE:
        needs.append((reserving, product.reserving_table, 0 * term, term, own))
    if pays_annuities(product):
        start, since = term * (primitive == POOLS), own + NO_TERM * (primitive == POOLS)
        life = np.where(start <= horizon, NO_TERM, 0) if primitive == POOLS else term
        needs.append((expected, product.annuitant_table, start, np.minimum(life, horizon), since))
        needs.append((reserving, product.reserving_table, start, life, since))
    _require(table, mine, rows.sex[mine], rows.age[mine], needs)
    if (joint := rows.reversion_rate[mine] > 0).any():
        needs = [
            (*each[:2], each[2][joint], each[3][joint], NO_TERM + own[joint]) for each in needs
        ]
        mine = mine[joint]
        _require(table, mine, rows.spouse_sex[mine], rows.spouse_age[mine], needs)


def _require(
    table: Table, mine: Integers, sexes: Integers, ages: Integers, needs: Sequence[Need]
) -> None:
    for source, mortality, start, stop, seniority in needs:
        gap = mortality.first_gap(sexes, ages, start, seniority)
        for short in np.flatnonzero(gap < stop)[:1]:
            path, age = base_table(source, sexes[short]), ages[short] + gap[short]
            table.findings.problem(
                f"{path}: the mortality table has no rate at age {age:g}, which {table.path}, "
                f"line {table.piece.lines[mine[short]]}, needs. Give every age, to the end of life."
                + _past_the_end(path, age > _last_age(mortality, sexes[short]))
            )


def _last_age(mortality: Mortality, sex: int) -> int:
    """The oldest age that has a rate in the table's last column."""
    rates = (mortality.men, mortality.women)[sex].death_rates[:, -1]
    return int(np.flatnonzero(~np.isnan(rates)).max(initial=0))


def _past_the_end(path: float | Path, is_past: bool) -> str:
    if not is_past or not isinstance(path, Path):
        return ""
    return (
        f" Or name it as {named_with(path, past_last_age='extrapolate')}, to go on from its last "
        'ages; or with "death", to end life there.'
    )


def note_uses(
    config: Config, findings: Findings, rows: Policies, products: Sequence[Product]
) -> None:
    """Say where policies take rates that were not made for them, with the amounts at stake."""
    for number, product in enumerate(products):
        for name in SETTINGS:
            for sex, path in _of_the_other_sex(config, product, name):
                if (mine := (rows.product == number) & (rows.sex == sex)).any():
                    findings.warn(
                        f"products.{product.name}.{name}: {PEOPLE[sex]} take the rates of {path}, "
                        f"which says that they are for {PEOPLE[1 - sex]}. That is "
                        f"{_at_stake(rows, mine, products)}. Unless it is meant, give each sex "
                        "its own table, as { M = ..., F = ... }."
                    )
        if product.at_term.annuity and product.annuitant_table.select_period:
            mine = (rows.product == number) & (rows.term <= config.esg.horizon)
            if kind_of(product).primitive == POOLS and mine.any():
                findings.note(
                    f"products.{product.name}: annuities bought at term take the ultimate rates "
                    f"of their select table. That is {_at_stake(rows, mine, products)}."
                )


def _of_the_other_sex(config: Config, product: Product, name: str) -> Iterator[tuple[int, object]]:
    if (mortality := getattr(product, name)) is not None:
        for sex, table in enumerate((mortality.men, mortality.women)):
            if table.stated_sex == 1 - sex:
                yield sex, base_table(getattr(config.products[product.name], name), sex)


def _at_stake(rows: Policies, mine: Flags, products: Sequence[Product]) -> str:
    chosen = rows[mine]
    cover = f" and {total:,.0f} of sums assured" if (total := chosen.sum_assured.sum()) else ""
    return f"{provisions(chosen, products).sum():,.0f} of reserves{cover}"
