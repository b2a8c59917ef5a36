"""Improvements on a base table, and experience factors."""

from pathlib import Path

import numpy as np

from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.pipeline.settings.fields import FACTOR, IMPROVEMENT
from solvnest.pipeline.valuation.inputs.mortality.grid import AXES, Grid, find_grid, open_table
from solvnest.pipeline.valuation.inputs.mortality.layout import Kinds, no_figures
from solvnest.pipeline.valuation.inputs.mortality.years import at_years
from solvnest.storage.reading import Reading
from solvnest.storage.source import Column
from solvnest.storage.tables import Table
from solvnest.storage.text import key, listed, shown

IMPROVEMENTS = AXES | {"improvement": ("trend",), "value": ("rate", "factor")}
IMPROVEMENT_KINDS = {
    "improvement": ("improv*", "trend*", "amelioration", "aa", "aax", "aay", "g 2", "fx", "fy"),
    "value": (),
}
FACTORS = AXES | {"product": ("produit",), "factor": ("multiplier",), "value": ("rate",)}
FACTOR_KINDS = {
    "factor": ("factor", "multiplier", "experience", "coefficient", "ae", "facteur", "faktor"),
    "value": (),
}
HIGHEST_USUAL_IMPROVEMENT = 0.1


def improvement_grid(reading: Reading, path: Path, sex: int) -> tuple[Grid, Floats]:
    """Where one sex's yearly improvements are, and their values by `[age, year]`."""
    table = open_table(reading, path, sex, IMPROVEMENTS)
    grid = _grid(table, sex, IMPROVEMENT_KINDS, "improvement", ("year",))
    name = "improvement" if grid.layout.across else grid.layout.kind
    scale = table.given(name).scale if grid.layout.across else None
    values = (scale or 1.0) * grid.read(lambda column: table.numbers(column, needed=False))
    if np.isnan(values).all():
        raise InputError(f"{path}: it has no improvement. Fill in the table.")
    usual = float(np.median(np.abs(values[np.abs(values) > 0]))) if np.nansum(abs(values)) else 0
    if usual > HIGHEST_USUAL_IMPROVEMENT:
        advice = table.advised(name, scale=0.01 * (table.given(name).scale or 1.0))
        raise InputError(
            f"{path}: its figures would be falls of over {HIGHEST_USUAL_IMPROVEMENT:.0%} a year. "
            f"If they are in percent, name the file as {advice}. If they multiply the death "
            "rates, give 1 less each."
        )
    lowest, highest = (limit / (scale or 1.0) for limit in IMPROVEMENT)
    grid.read(lambda column: table.numbers(column, lowest, highest, needed=False))
    return grid, values


def read_improvements(reading: Reading, path: Path, sex: int, base_year: int) -> Floats:
    """Yearly improvements by `[age, year]`, from the year after the base year.

    A year's figure leads from the year before to it, as in the Society of Actuaries' scales.
    """
    grid, values = improvement_grid(reading, path, sex)
    values = _at_every_age(grid, values)
    if grid.across is None:
        return values
    years = grid.labels
    if years[0] > base_year + 1:
        reading.findings.note(
            f"{path}: it starts in {years[0]}, whose figures also serve for the years since the "
            f"base year, {base_year}."
        )
    return at_years(values, years, np.arange(base_year + 1, max(years[-1], base_year + 1) + 1))


def factor_grid(table: Table, sex: int) -> tuple[Grid, Floats]:
    """Where one sex's experience factors are, and their values by `[age, 1]`."""
    if "age" not in table and "age" not in table.rivals and not table.piece.is_unnamed(0):
        if any(_is_like_an_age(header) for header in table.unused.values()):
            table.require("age")
        table.options = table.options.with_column("age", Column(value=0))
    grid = _grid(table, sex, FACTOR_KINDS, "factor", ())
    return grid, grid.read(lambda column: table.rates(column, *FACTOR))


def read_factors(reading: Reading, path: Path, sex: int, product: str) -> Floats:
    """Experience factors by `[age, 1]`. A row holds until the next, and the last for ever."""
    table = open_table(reading, path, sex, FACTORS)
    if "product" in table:
        rows, names = table.labels("product")
        mine = np.array([name == product for name in names])
        mine = mine if mine.any() else np.array([key(name) == key(product) for name in names])
        if not mine.any():
            raise InputError(
                f"{path}: it has no row for the product {shown(product)}, only for "
                f"{listed(names)}. Add one, with a factor of 1 if none is meant."
            )
        table.keep(mine[rows])
    return _at_every_age(*factor_grid(table, sex))


def _is_like_an_age(header: str) -> bool:
    return "age" in key(header)


def _grid(table: Table, sex: int, kinds: Kinds, name: str, across: tuple[str, ...]) -> Grid:
    if (grid := find_grid(table, sex, kinds)) is None:
        raise no_figures(table, name, f'"{name}"')
    if grid.across not in (None, *across):
        raise InputError(
            f"{table.path}: it is by {grid.across} as well as by age, which a table of {name}s "
            "cannot be. Name one column under `columns`, or one set of `rows`."
        )
    return grid


def _at_every_age(grid: Grid, values: Floats) -> Floats:
    """An age with no figure takes the one before it. Those before the first take the first."""
    known = ~np.isnan(values)
    if not known.any(axis=0).all():
        empty = grid.labels[~known.any(axis=0)][0]
        raise InputError(f"{grid.table.path}: it has no figure for {empty}. Add them.")
    ages = np.arange(len(values))[:, None]
    nearest = np.maximum.accumulate(np.where(known, ages, known.argmax(axis=0)))
    if first := int(known.argmax(axis=0).max()):
        grid.table.findings.note(
            f"{grid.table.path} starts at age {first}. Younger lives take that age's figure."
        )
    return np.take_along_axis(values, nearest, axis=0)
