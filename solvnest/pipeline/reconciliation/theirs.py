"""Another model's file, as one figure for each item, product and year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from solvnest.arrays import Floats, Integers
from solvnest.errors import InputError
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Schema, Table, is_repeat
from solvnest.storage.text import key, listed, shown
from solvnest.wording import counted

PLACE = ["item", "product", "year"]
ALL_PRODUCTS, ALL_YEARS = "(all)", 0  # where the file has no such column
BEST_ESTIMATE, DEFLATED = "best_estimate", "deflated_"
LABELS: Schema = {
    "product": ("produit", "product_name", "plan_code", "code_produit"),
    "year": ("annee", "projection_year", "proj_year", "t"),
}
SYNONYMS = {
    "benefits": ("benefit", "claims", "prestations"),
    "premiums": ("premium", "primes"),
    "expenses": ("expense", "frais"),
    "commissions": ("commission",),
    "deaths": ("death_claims", "deces"),
    "lapses": ("surrenders", "rachats"),
    "annuities": ("rentes", "arrerages"),
}
LONGEST, FIRST_CALENDAR_YEAR = 200, 1900
MOST_DECIMALS = 6  # figures with more are taken to be unrounded


@dataclass(frozen=True)
class Conventions:
    """What the user says of the file. Nothing here is ever guessed."""

    products: Mapping[str, str] = field(default_factory=dict)  # their names, and ours
    shift: int = 0  # added to their years
    scale: float = 1.0  # multiplies their amounts
    flipped: Sequence[str] = ()  # the items whose sign is changed


@dataclass(frozen=True)
class Theirs:
    """The figures in our names and units."""

    figures: pd.DataFrame  # by `PLACE`: `theirs`, and the most that `rounding` can have moved it
    by_product: bool
    by_year: bool
    rows: frozenset[tuple[str, int]]  # the product and year of each, even if its cells are blank


def schema_of(items: Sequence[str]) -> Schema:
    """The columns that a file may have, given those of the run's table."""
    schema = dict(LABELS) | {"wind_up": ()}
    for item in items:
        names = (plain := item.removeprefix(DEFLATED), *SYNONYMS.get(plain, ()))
        starts = (DEFLATED, "pv_", "pv_of_", "present_value_", "discounted_")
        schema[item] = names if item == plain else [a + b for a in starts for b in names]
    return schema | {BEST_ESTIMATE: ("bel", "be", "best_estimate_liability")}


def read_theirs(
    path: Path, reading: Reading, ours: pd.DataFrame, valued_at: date, given: Conventions
) -> Theirs:
    """The file's figures. `ours` is the run's table. Rows with the same labels are added up."""
    schema = schema_of([name for name in ours if name not in (*LABELS, "wind_up")])
    table = reading.table(path, schema, several=list(schema))
    for name, places in table.rivals.items():
        rivals = [table.piece.name_of(place) for place in places]
        raise InputError(
            f'{path}: the columns {listed(rivals)} could each be "{name}". Name the right one, '
            f"as in --column {shown(f'{name}={rivals[0]}')}."
        )
    table.require(*table.options.columns, remedy=", or correct --column")
    items = _items(table, [name for name in schema if name not in (*LABELS, "wind_up")])
    if unknown := [name for name in given.flipped if name not in items]:
        raise InputError(
            f"--flip {unknown[0]}: {path} has no such item. Give one of {', '.join(items)}."
        )
    amounts = np.array([table.numbers(name, needed=False) for name in items])
    products = _products(table, list(dict.fromkeys(ours["product"])), given.products)
    years = _years(table, valued_at, given.shift)
    table.findings.stop_on_problems()
    if np.isnan(amounts).all():
        raise InputError(f"{path}: {listed(items)} hold no figure. Export it again.")
    if repeats := int(is_repeat(pd.factorize(np.array(products))[0], years).sum()):
        table.findings.note(
            f"{path}: {counted(repeats, 'row has', 'rows have')} the product and year of an "
            "earlier one. Such rows are added up."
        )
    signs = np.where(np.isin(items, given.flipped), -1.0, 1.0)[:, None]
    figures = pd.DataFrame(
        {
            "item": np.repeat(items, len(table)),
            "product": products * len(items),
            "year": np.tile(years, len(items)),
            "theirs": (given.scale * signs * amounts).ravel(),
            "rounding": given.scale * _rounding(amounts),
        }
    )
    totals = figures.dropna().groupby(PLACE, sort=False).sum()
    rows = frozenset(zip(products, years.tolist(), strict=True))
    return Theirs(totals, "product" in table, "year" in table, rows)


def _items(table: Table, known: Sequence[str]) -> list[str]:
    """Those that can be compared: only present values without years, and only flows with them."""
    if "year" in table:
        known = [name for name in known if name != BEST_ESTIMATE]
    elif flows := [x for x in known if x in table and x != BEST_ESTIMATE and DEFLATED not in x]:
        raise InputError(
            f'{table.path}: there is no column "year" for its {listed(flows)}. Add it, or name '
            "yours with --column year=HEADER. If these are present values over all years, head "
            "them pv_benefits, pv_premiums and pv_expenses."
        )
    items = [name for name in known if name in table]
    ignored = list(table.unused.values())
    ignored += [table.header(BEST_ESTIMATE)] * (BEST_ESTIMATE in table and "year" in table)
    if not items:
        raise InputError(
            f"{table.path}: it has no column that the run has. Head yours with any of "
            f"{', '.join(known)}; or name one, as in --column benefits=HEADER. "
            f"It has {listed([table.header(n) for n in range(len(table.piece.headers))], 12)}."
        )
    if ignored:
        table.findings.warn(
            f"{table.path}: these columns are not compared: {listed(ignored, 30)}. If one is ours "
            "under another name, say so, as in --column benefits=HEADER."
        )
    return items


def _products(table: Table, ours: Sequence[str], renamed: Mapping[str, str]) -> list[str]:
    """Each row's product, spelt as ours is if only case, accents or spaces differ."""
    if "product" not in table:
        if renamed:
            table.require("product", remedy=", or leave out --product")
        table.findings.note(
            f'{table.path} has no column "product", so it is set against all our products together.'
        )
        return [ALL_PRODUCTS] * len(table)
    names = table.ids("product")
    table.reject("product", names == "", "it is empty. Name the product.")
    for name, own in renamed.items():
        if name not in set(names) or own not in ours:
            raise InputError(
                f"--product {shown(f'{name}={own}')}: give one of the file's products, "
                f"{listed(list(dict.fromkeys(names)), 12)}; then one of ours, {listed(ours, 12)}."
            )

    def as_ours(name: str) -> str:
        alike = [each for each in ours if key(each) == key(name) != ""]
        return renamed.get(name, alike[0] if len(alike) == 1 and name not in ours else name)

    spelt = {name: as_ours(name) for name in dict.fromkeys(names)}
    if not set(spelt.values()) & set(ours):
        table.findings.problem(
            f"{table.path}: none of its products, {listed(list(spelt), 12)}, is one of ours, "
            f"{listed(ours, 12)}. Match them with --product THEIRS=OURS."
        )
    return [spelt[name] for name in names]


def _years(table: Table, valued_at: date, shift: int) -> Integers:
    """Each row's year of projection. Year 1 follows the valuation date."""
    if "year" not in table:
        if shift:
            table.require("year", remedy=", or leave out --shift")
        return np.full(len(table), ALL_YEARS)
    years = table.numbers("year")
    table.reject("year", years % 1 > 0, "give a whole year. Add up any shorter steps first.")
    table.findings.stop_on_problems()
    if (years + shift >= FIRST_CALENDAR_YEAR).all():
        if (valued_at.month, valued_at.day) != (12, 31):
            raise InputError(
                f"{table.path}: its years are calendar years, but the run's start after "
                f"{valued_at}. If {years.min():.0f} stands for the twelve months that follow, "
                f"add --shift {1 - years.min():.0f}."
            )
        years = years - valued_at.year
        table.findings.note(
            f"{table.path}: its years are calendar years, so {valued_at.year + 1} is year 1."
        )
    table.reject(
        "year",
        np.abs(years + shift) > LONGEST,
        f"give a year of projection up to {LONGEST}, or calendar years on every row.",
    )
    return np.clip(years + shift, -LONGEST, LONGEST).astype(np.int64)


def _rounding(amounts: Floats) -> float:
    """Half of the last decimal place that any of the figures has."""
    given = amounts[~np.isnan(amounts)]
    for decimals in range(MOST_DECIMALS + 1):
        if (given.round(decimals) == given).all():
            return float(0.5 * 10.0**-decimals)
    return 0.0
