"""A table with a column for each year: of birth, or of the calendar."""

from datetime import date

import numpy as np

from solvnest.alm.products.mortality import MortalityTable
from solvnest.alm.products.mortality_trends import by_generation
from solvnest.arrays import Floats, Integers
from solvnest.errors import InputError
from solvnest.pipeline.valuation.inputs.mortality.grid import Grid, choose_rows
from solvnest.storage.advice import named_with
from solvnest.storage.columns import has_word

BIRTH = (
    *("year of birth", "years of birth", "birth year*", "birth cohort*", "yob", "geburtsjahr*"),
    *("annee de naissance", "jahrgang", "anno di nascita", "ano de nacimiento", "geboortejaar"),
)
CALENDAR = ("calendar year*", "kalenderjahr*", "annee calendaire", "annee civile")
ADULT, RECENT, LIFETIME = 18, 10, 80  # in years before the valuation date
# No country's rate at 60 was this low in a calendar year up to then.
EARLY_YEAR, LOWEST_EARLY_RATE = 1925, 0.012


def first_projected_year(valuation_date: date) -> int:
    """The calendar year that holds most of the twelve months after the valuation date."""
    return valuation_date.year + (valuation_date.month > 6)


def by_years(grid: Grid, rates: Floats, valuation_date: date) -> tuple[MortalityTable, str]:
    """The table, and what its years are: "birth" or "calendar"."""
    years = grid.labels
    given = grid.table.options.years
    meaning = given or ("birth" if grid.across == "generation" else None)
    meaning = meaning or _meaning(grid, rates, valuation_date.year)
    if meaning == "birth":
        every = np.full((len(rates), np.ptp(years) + 1), np.nan)
        every[:, years - years[0]] = rates
        return MortalityTable(every, valuation_date.year - int(years[0])), meaning
    first = first_projected_year(valuation_date)
    ahead = np.arange(min(first, years[-1]), years[-1] + 1)
    takes = f"The first projected year takes {max(ahead[0], years[0])}, and " * (len(ahead) > 1)
    between = " Years that it lacks are interpolated." * (
        not set(ahead[ahead > years[0]]) <= set(years)
    )
    grid.table.findings.note(
        f"{grid.table.path}: its years are read as calendar years. {takes}{years[-1]} holds "
        f"{'thereafter' if takes else 'for the whole projection'}.{between}"
    )
    ended = np.maximum.accumulate(rates == 1.0, axis=0)
    return by_generation(at_years(np.where(ended, 1.0, rates), years, ahead)), meaning


def at_years(values: Floats, years: Integers, wanted: Integers) -> Floats:
    """Figures by `[age, year]` at other years: linear between those given, and flat outside."""
    place = np.interp(wanted, years, np.arange(len(years)))
    before, after = values[:, np.floor(place).astype(int)], values[:, np.ceil(place).astype(int)]
    return before + (after - before) * (place % 1)


def _meaning(grid: Grid, rates: Floats, now: int) -> str:
    """What the table itself shows. Where it shows too little, the user is asked or warned."""
    table, (first, last) = grid.table, grid.labels[[0, -1]]
    above = " ".join([table.piece.preamble, *table.piece.stack(0)])
    says_birth, says_calendar = has_word(above, BIRTH), has_word(above, CALENDAR)
    as_birth, as_calendar = (named_with(table.path, years=each) for each in ("birth", "calendar"))
    if says_birth != says_calendar:
        return "birth" if says_birth else "calendar"
    if grid.layout.across and _starts_later_for_the_old(rates):
        return "birth"
    if not grid.layout.across and last <= now:
        otherwise = f" If they are years of birth, name the file as {as_birth}."
        raise choose_rows(table, table.places["year"], grid.rows, otherwise)
    if first > now - ADULT:  # nobody who holds a policy was born then
        return "calendar"
    is_recent = last >= now - RECENT and (first > now - LIFETIME or not grid.layout.across)
    if is_recent or _is_observed(rates, grid.labels, now):
        raise InputError(
            f"{table.path}: {first} to {last} could be calendar years or years of birth. For "
            f"calendar years, of which the last holds thereafter, name the file as {as_calendar}. "
            f"For years of birth, name it as {as_birth}."
        )
    is_early = first <= EARLY_YEAR and len(rates) > 60 and rates[60, 0] < LOWEST_EARLY_RATE
    if not is_early and len(grid.labels) > 1:
        table.findings.warn(
            f"{table.path}: {first} to {last} are read as years of birth. If they are calendar "
            f"years, name the file as {as_calendar}; if not, as {as_birth}."
        )
    return "birth"


def _starts_later_for_the_old(rates: Floats) -> bool:
    """A table of generations often omits the ages that each had passed when it was made."""
    starts = (rates > 0).argmax(axis=0)[(rates > 0).any(axis=0)]
    return len(set(starts)) > 2 and bool((np.diff(starts) <= 0).all())


def _is_observed(rates: Floats, years: Integers, now: int) -> bool:
    """Whether rates go up and down from year to year where, for generations, they are projected."""
    ages = np.arange(len(rates))[:, None]
    old = np.where((ages >= 60) & (ages <= 100) & (ages + years > now), rates, np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        changes = old[:, 1:] / old[:, :-1] - 1.0
    changes = changes[np.isfinite(changes)]
    rises, falls = np.count_nonzero(changes > 0.01), np.count_nonzero(changes < -0.01)
    return bool(min(rises, falls) > max(0.05 * len(changes), 2))
