"""From a table's figures to one-year death rates, whether they are qx, lx or central rates."""

import re

import numpy as np

from solvnest.alm.products.mortality import COMPLETE_AT, OLDEST_AGE
from solvnest.alm.products.mortality_trends import FITTED_AGES, LIMITING_AGE, extrapolated
from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.pipeline.valuation.inputs.mortality.grid import Grid
from solvnest.storage import cells
from solvnest.storage.columns import has_word

# Units in which death rates are published, by what a certain death is in each.
UNITS = {
    1: "",
    100: "in percent",
    1000: "per thousand",
    10_000: "per 10,000",
    100_000: "per 100,000",
}
OLDEST_AGES = 15  # tables differ least at their last ages, which so show the unit best
# The titles of the Human Mortality Database's files, whose columns are named by sex alone.
CENTRAL_RATES = re.compile(r"Death rates \((period|cohort) \dx\d")
COUNTS = re.compile(r"(Deaths|Population size|Exposure to risk|Life expectancy[\w ]*) \(.*\dx\d")
OPEN_ENDS_LIFE_FROM = 100


def death_rates(grid: Grid) -> tuple[Floats, str]:
    """Rates by `[age, label]`, and what the figures were found to be: `qx`, `lx` or `mx`."""
    table, kind = grid.table, grid.layout.kind
    if kind == "value" and (counts := COUNTS.search(table.piece.preamble)):
        raise InputError(
            f"{table.path}: by its title it holds {counts[1].lower()}, not death rates. Name a "
            "life table."
        )
    scale = (table.given("qx").scale or 1.0) if kind == "value" else 1.0
    if grid.layout.across:
        scale *= table.given("value").scale or 1.0
    lowest = -np.inf if kind == "qx" else 0.0
    values = scale * grid.read(lambda column: table.numbers(column, lowest, needed=False))
    if np.isnan(values).all():
        raise InputError(f"{table.path}: it has no death rate. Fill in the table.")
    if not grid.layout.across:
        _refuse_gaps(grid, values)
    above_one = np.nanmax(values) > 1.0
    if kind == "lx" or (kind == "value" and _are_survivors(values)):
        return _from_survivors(grid, values), "lx"
    if kind == "mx" or (kind == "value" and CENTRAL_RATES.search(table.piece.preamble)):
        return _from_central_rates(grid, values), "mx"
    _refuse_survival(grid, values)
    _refuse_other_unit(grid, values)
    if kind == "qx" or (above_one and not grid.layout.across):
        return scale * grid.read(lambda column: table.rates(column, 0.0, 1 / scale, False)), "qx"
    if above_one:  # single cells are wrong
        grid.read(lambda column: table.numbers(column, 0.0, 1.0 / scale, needed=False))
    return values, "qx"


def _refuse_gaps(grid: Grid, values: Floats) -> None:
    """Blanks before the first age and after the last are where the table starts and ends."""
    known = ~np.isnan(values)
    inside = np.maximum.accumulate(known) & np.maximum.accumulate(known[::-1])[::-1]
    rows = np.zeros(len(grid.table), bool)
    rows[grid.rows] = inside[grid.ages.years[grid.rows], grid.columns[grid.rows]]
    blank = cells.is_blank(grid.table.raw(grid.layout.kind))
    grid.table.reject(grid.layout.kind, rows & blank, "it is empty. Give a number.")
    grid.table.findings.stop_on_problems()


def _trend(values: Floats) -> int:
    """How many more steps from one age that is given to the next go up than go down."""
    return int(sum(np.sign(np.diff(column[~np.isnan(column)])).sum() for column in values.T))


def _are_survivors(values: Floats) -> bool:
    """They fall with age: from over 1, or from exactly 1 to next to nothing."""
    is_from_one = (np.fmax.reduce(values) == 1.0).all() and np.nanmin(values[-5:], initial=1) < 0.1
    return _trend(values) <= 0 and bool(np.nanmax(values) > 1.0 or is_from_one)


def _refuse_survival(grid: Grid, values: Floats) -> None:
    """Death rates start low and rise. Chances of survival, and survivors, start high and fall."""
    ages, youngest = np.nonzero(values > 0)[0], values[values > 0][:5]
    if len(ages) and np.median(youngest) > 0.5 and _trend(values) < 0:
        raise InputError(
            f"{grid.table.path}: the rates are {youngest[0]:g} at age {ages[0]} and fall with "
            "age, so they are chances of survival, not of death. Give qx, which is 1 less the "
            "chance of surviving the year; or, if they are the numbers still alive, name the "
            "column lx."
        )


def _refuse_other_unit(grid: Grid, values: Floats) -> None:
    """The unit is the one that brings the oldest ages nearest to a usual Gompertz law."""
    table, highest = grid.table, np.nanmax(values)
    column = "qx" if grid.layout.across else grid.layout.kind
    header = table.header(column)
    says_per_thousand = "\u2030" in header or has_word(header, ("per 1000", "per mille", "1000 qx"))
    if highest <= 1.0 and (table.given(column).scale or not says_per_thousand):
        return
    ages, labels = np.nonzero(values > 0)
    old = ages > ages.max(initial=0) - OLDEST_AGES
    usual = np.minimum(3e-5 * np.exp(0.093 * ages[old]), 0.7)
    rates = values[ages[old], labels[old]]
    if not len(rates):
        return
    ratio, possible = np.median(rates / usual), [unit for unit in UNITS if unit >= np.median(rates)]
    unit = min(possible, key=lambda unit: abs(np.log(ratio / unit)), default=1)
    if unit == 1 or ("%" in header and highest <= 100):
        return  # single cells are wrong, or the header gives the unit
    scale = (table.given(column).scale or 1.0) / unit
    raise InputError(
        f"{table.path}: the death rates reach {highest:g}, so they look to be {UNITS[unit]}. "
        f"Divide them by {unit:,}, or name the table as {table.advised(column, scale=scale)}."
    )


def _from_survivors(grid: Grid, survivors: Floats) -> Floats:
    """A generation's column may start with zeros, at ages that it passed before the table began."""
    started = np.maximum.accumulate(survivors > 0, axis=0)
    later = np.vstack([survivors[1:], np.full(survivors.shape[1], np.nan)])
    if len(rising := np.argwhere(started & (later > survivors))):
        raise InputError(
            f"{grid.table.path}: lx rises after age {rising[0, 0]}. Correct it, or name the "
            "column qx."
        )
    if np.count_nonzero(~np.isnan(survivors).all(axis=1)) < 2:
        raise InputError(
            f"{grid.table.path}: it has one age only. Give every age to the end of life."
        )
    rates = 1.0 - later / np.where(survivors > 0, survivors, np.inf)
    ages = np.arange(len(survivors))[:, None]
    is_last = ages == np.where(np.isnan(survivors), -1, ages).max(axis=0)
    # Hardly anyone is left at the last age of a table that reaches the end of life.
    ends = (ages >= COMPLETE_AT) | (ages == grid.ages.open_at) | (survivors == 0)
    rates[is_last & ends] = 1.0
    return np.where(started & ~np.isnan(survivors), rates, np.nan)


def _from_central_rates(grid: Grid, central: Floats) -> Floats:
    if _trend(central) > 0 and np.nanmedian(central) > 1.0:
        _refuse_other_unit(grid, central)
    grid.table.findings.note(
        f"{grid.table.path}: its figures are central death rates m, and are read as "
        "q = m / (1 + m / 2), up to 1."
    )
    return np.minimum(central / (1.0 + central / 2.0), 1.0)


def closed(grid: Grid, rates: Floats) -> Floats:
    """The rates up to the last age that has one, and then as `past_last_age` or an open age says.

    An open last age such as `100+` lends its rate to all later ages. If that rate is 1, it says
    only that everyone dies in the end, so under `OPEN_ENDS_LIFE_FROM` it is not used.
    """
    path, note, rule = grid.table.path, grid.table.findings.note, grid.table.options.past_last_age
    last = grid.ages.open_at
    is_open = last is not None and last == len(rates) - 1 < COMPLETE_AT
    if is_open and (rule or (last or 0) < OPEN_ENDS_LIFE_FROM):
        note(f"{path}: the open age {last}+ gives no rate for one year, and is left out.")
        rates = rates[:-1]
    elif is_open:
        holds = np.nanmin(rates[-1], initial=1.0) < 1.0
        note(
            f"{path}: the rate of the open age {last}+ holds to age {OLDEST_AGE}."
            if holds
            else f"{path}: the open age {last}+ ends life at {last}. To go on from the ages "
            'before it, set the file\'s past_last_age = "extrapolate".'
        )
        rates = np.vstack([rates, *[rates[-1]] * (holds * (OLDEST_AGE - len(rates)))])
    if np.isnan(rates).all():
        raise InputError(f"{path}: it has no death rate. Give every age to the end of life.")
    rates = rates[: np.flatnonzero(~np.isnan(rates).all(axis=1))[-1] + 1]
    return rates if rule is None else _carried_on(grid, rates, rule)


def _carried_on(grid: Grid, rates: Floats, rule: str) -> Floats:
    """Each column past its own last rate. Select rates are left to end where they do."""
    ends = np.where(np.isnan(rates), 0, np.arange(1, len(rates) + 1)[:, None]).max(axis=0)
    path, note = grid.table.path, grid.table.findings.note
    if (rates == 1.0).any(axis=0).all():
        note(f"{path}: it already ends life, so past_last_age has no effect.")
        return rates
    columns = [column[:end] for column, end in zip(rates.T, ends, strict=True)]
    is_select = np.arange(len(columns)) < (len(columns) - 1) * (grid.across == "duration")
    for number in np.flatnonzero(~is_select & (ends > 0)):
        column = columns[number]
        columns[number] = np.append(column, 1.0) if rule == "death" else extrapolated(column)
    how = f"the log-odds of death go on at their slope over the last {FITTED_AGES} ages, and life "
    how = "everyone dies in a year" if rule == "death" else f"{how}ends at {LIMITING_AGE}"
    note(f"{path}: after age {ends[-1] - 1}, {how}.")
    ages = max(map(len, columns))
    return np.column_stack(
        [np.pad(each, (0, ages - len(each)), constant_values=np.nan) for each in columns]
    )
