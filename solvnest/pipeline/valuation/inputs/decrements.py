"""Mortality and lapse tables."""

from pathlib import Path

import numpy as np

from solvnest.alm.products.mortality import OLDEST_AGE, MortalityTable
from solvnest.arrays import Floats, Integers
from solvnest.errors import InputError
from solvnest.storage import cells
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table, is_repeat

SEXES = dict.fromkeys(("M", "H", "male", "man", "homme", "masculin", "1"), 0) | dict.fromkeys(
    ("F", "female", "woman", "femme", "feminin", "2"), 1
)
SEX_REMEDY = (
    "Write M or F (H and F, or 1 and 2, do too), or give your codes as `values` under `columns`."
)
SENIORITY = ("anc", "anciennete", "duration", "policy_year")
MORTALITY = {
    "age": ("x",),
    "lx": ("survivors", "survivants"),
    "qx": ("q", "death_rate"),
    "value": ("valeur",),
    "generation": ("gen", "birth_year"),
    "sex": ("sexe", "gender"),
}
LAPSES = {
    "seniority": (*SENIORITY, "year"),
    "rate": ("lapse_rate", "lapse", "lapses", "taux", "taux_rachat", "rx"),
}
# Units in which death rates are published, by what a certain death is in each.
UNITS = {
    1: "",
    100: "in percent",
    1000: "per thousand",
    10_000: "per 10,000",
    100_000: "per 100,000",
}
OLDEST_AGES = 15  # tables differ least at their last ages, which so show the unit best


def read_mortality(reading: Reading, path: Path, sex: int, valuation_year: int) -> MortalityTable:
    """`age` with `lx` or `qx`, optionally by `generation` and `sex`; or ages by generations."""
    table = reading.table(path, MORTALITY)
    table.require("age")
    age = whole_numbers(table, "age", 0, 200)
    mine = (
        table.choices("sex", SEXES, SEX_REMEDY) == sex
        if "sex" in table
        else np.ones(len(table), bool)
    )
    column = next((name for name in ("qx", "lx", "value") if name in table), None)
    if column is None:
        years = {place: cells.number(header) for place, header in table.unused.items()}
        years = {place: year for place, year in years.items() if 1800 <= year <= 2200}
        if not years:
            table.require("lx or qx", remedy=", or one column per year of birth")
        values = np.concatenate([table.numbers(place, 0.0, needed=False) for place in years])
        values *= table.given("qx").scale or 1.0
        generation = np.repeat(list(years.values()), len(table)).astype(int)
        table.reject("age", is_repeat(age, mine) & mine, "this age is given twice. Keep one row.")
        age, mine = np.tile(age, len(years)), np.tile(mine, len(years))
    else:
        table.note_unused()
        values = table.numbers(column, -np.inf if column == "qx" else 0.0)
        generation = (
            whole_numbers(table, "generation", 1800, 2200) if "generation" in table else 0 * age
        )
        table.reject(
            "age", is_repeat(age, generation, mine) & mine, "this age is given twice. Keep one row."
        )
    reading.findings.stop_on_problems()
    if not mine.any():
        raise InputError(f"{path}: it has no row for {('men', 'women')[sex]}. Add them.")
    age, generation = age[mine], generation[mine]
    grid = np.full((age.max() + 1, np.ptp(generation) + 1), np.nan)
    grid[age, generation - generation.min()] = values[mine]
    above_one = np.nanmax(grid, initial=0.0) > 1.0
    if column == "lx" or (column != "qx" and above_one and _trend(grid) <= 0):
        return MortalityTable(_death_rates(path, grid), valuation_year - int(generation.min()))
    _refuse_survival(path, grid)
    if above_one:
        _refuse_other_unit(table, column or "qx", grid)
    if column == "qx":
        grid[age, generation - generation.min()] = table.rates(column, 0.0, 1.0)[mine]
        reading.findings.stop_on_problems()
    rates = _death_rates(path, grid) if np.nanmax(grid, initial=0.0) > 1.0 else grid
    return MortalityTable(rates, valuation_year - int(generation.min()))


def _trend(grid: Floats) -> int:
    """How many more steps from one age to the next go up than go down."""
    return int(np.nansum(np.sign(np.diff(grid, axis=0))))


def _refuse_survival(path: Path, grid: Floats) -> None:
    """Death rates start low and rise. Chances of survival, and survivors, start high and fall."""
    ages, youngest = np.nonzero(grid > 0)[0], grid[grid > 0][:5]
    if len(ages) and np.median(youngest) > 0.5 and _trend(grid) < 0:
        raise InputError(
            f"{path}: the rates are {youngest[0]:g} at age {ages[0]} and fall with age, so they "
            "are chances of survival, not of death. Give qx, which is 1 less the chance of "
            "surviving the year; or, if they are the numbers still alive, name the column lx."
        )


def _refuse_other_unit(table: Table, column: str, grid: Floats) -> None:
    """The unit is the one that brings the oldest ages nearest to a usual Gompertz law."""
    ages, generations = np.nonzero(grid > 0)
    old = ages > ages.max() - OLDEST_AGES
    usual = np.minimum(3e-5 * np.exp(0.093 * ages[old]), 0.7)
    rates = grid[ages[old], generations[old]]
    ratio, possible = np.median(rates / usual), [unit for unit in UNITS if unit >= np.median(rates)]
    unit = min(possible, key=lambda unit: abs(np.log(ratio / unit)), default=1)
    header = table.piece.headers[table.places[column]] if column in table.places else ""
    if unit == 1 or ("%" in header and np.nanmax(grid) <= 100):
        return  # single cells are wrong, or the header gives the unit
    scale = (table.given(column).scale or 1.0) / unit
    raise InputError(
        f"{table.path}: the death rates reach {np.nanmax(grid):g}, so they look to be "
        f"{UNITS[unit]}. Divide them by {unit:,}, or name the table as {{ file = "
        f'"{table.path.name}", columns = {{ {column} = {{ scale = {scale:g} }} }} }}.'
    )


def _death_rates(path: Path, survivors: Floats) -> Floats:
    """A generation's column may start with zeros, at ages that it passed before the table began."""
    started = np.maximum.accumulate(survivors > 0, axis=0)[:-1]
    now, later = survivors[:-1], survivors[1:]
    if len(rising := np.argwhere(started & (later > now))):
        raise InputError(
            f"{path}: lx rises after age {rising[0, 0]}. Correct it, or name the column qx."
        )
    if not len(now):
        raise InputError(f"{path}: it has one age only. Give every age to the end of life.")
    rates = 1.0 - later / np.where(now > 0, now, np.inf)
    return np.where(started & ~np.isnan(now), rates, np.nan)


def read_lapses(reading: Reading, path: Path) -> Floats:
    """Rates by seniority from 0. A row's rate holds until the next row, and the last for ever."""
    table = reading.table(path, LAPSES)
    table.note_unused()
    table.require(*LAPSES)
    seniority, rates = whole_numbers(table, "seniority", 0, 999), table.rates("rate", 0.0, 1.0)
    table.reject("seniority", is_repeat(seniority), "this seniority is given twice. Keep one row.")
    reading.findings.stop_on_problems()
    if seniority.min() > 0:
        reading.findings.note(
            f"{path} starts at seniority {seniority.min()}. Newer policies take that rate."
        )
    order = np.argsort(seniority)
    place = np.searchsorted(seniority[order], np.arange(OLDEST_AGE + 1), side="right") - 1
    return rates[order][np.maximum(place, 0)]


def whole_numbers(table: Table, column: str, lowest: int, highest: int) -> Integers:
    """A column of whole numbers, such as ages. Any other value is a problem."""
    values = table.numbers(column, lowest, highest)
    table.reject(column, values % 1 > 0, "give a whole number.")
    table.findings.stop_on_problems()
    return values.astype(np.int64)
