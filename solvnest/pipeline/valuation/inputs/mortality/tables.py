"""A mortality table, from its file."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from solvnest.alm.products.mortality import MortalityTable
from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.pipeline.valuation.inputs.mortality.grid import AXES, Grid, find_grid, open_table
from solvnest.pipeline.valuation.inputs.mortality.layout import no_figures
from solvnest.pipeline.valuation.inputs.mortality.rates import closed, death_rates
from solvnest.pipeline.valuation.inputs.mortality.select import by_attained_age, select_table
from solvnest.pipeline.valuation.inputs.mortality.years import by_years
from solvnest.storage.columns import has_word
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table
from solvnest.storage.text import key, shown

MORTALITY = AXES | {
    "qx": ("q", "death_rate"),
    "lx": ("survivors", "survivants"),
    "value": ("valeur", "rate", "taux"),
    "mx": (),
}
KINDS = {
    "qx": (
        *("qx", "qy", "q", "nqx", "probability of dying", "probability of death", "death rate*"),
        *("mortality rate*", "quotient*", "sterbewahrsch*", "sterftekans*", "probabilita di morte"),
    ),
    "lx": ("lx", "ly", "survivors", "survivants", "survie", "uberlebende", "sopravviventi"),
    "value": ("mortality", "mortalite"),
    "mx": ("mx", "nmx"),
}
NOT_RATES = ("ex", "expectan*", "esperance", "lebenserwartung", "improv*", "exposure*", "factor*")
# Words of ignored columns that deserve a warning: until the table is adjusted, and until the user
# names its column.
ADJUSTING = ("improv*", "trend*", "aax", "aay", "g 2", "factor*")
RIVALS = ("qx", "qy", "select", "smoker*", "nonsmoker*", "female*", "women")
# Of the Society of Actuaries' content types, those that are not death rates.
OTHER_CONTENT = (
    *("projection scale", "termination", "claim", "selection factors", "recovery", "remarriage"),
    "persistency",
)


@dataclass(frozen=True)
class TableRead:
    """One sex's table, and how it was found."""

    rates: MortalityTable
    grid: Grid
    as_given: Floats  # the death rates by the grid's own ages and labels
    figures: str  # "qx", "lx" or "mx"
    across: str | None = None  # "birth", "calendar" or "select"


def read_table(
    reading: Reading, path: Path, sex: int, valuation_date: date, is_adjusted: bool = False
) -> TableRead:
    """The death rates of men (0) or women (1). docs/mortality.md lists the layouts."""
    table = open_table(reading, path, sex, MORTALITY)
    _refuse_other_content(table)
    is_named = any(table.given(kind).header for kind in KINDS)
    suspects = ADJUSTING * (not is_adjusted) + RIVALS * (not is_named)
    if (grid := find_grid(table, sex, KINDS, suspects)) is None:
        raise no_figures(table, "value", '"lx" or "qx", nor one for each year')
    rates, figures = death_rates(grid)
    _note_inference(grid, figures)
    across = None
    if grid.across == "duration":
        found, across = select_table(grid, closed(grid, by_attained_age(grid, rates))), "select"
    elif grid.across:
        found, across = by_years(grid, closed(grid, rates), valuation_date)
    else:
        found = MortalityTable(closed(grid, rates))
    for option, used in (("years", ("birth", "calendar")), ("select_by", ("select",))):
        if getattr(table.options, option) and across not in used:
            reading.findings.note(f"{path}: `{option}` has no effect on a table of this layout.")
    return TableRead(replace(found, stated_sex=grid.stated_sex), grid, rates, figures, across)


def read_mortality(reading: Reading, path: Path, sex: int, valuation_year: int) -> MortalityTable:
    """One sex's death rates, for a valuation at the end of this year."""
    return read_table(reading, path, sex, date(valuation_year, 12, 31)).rates


def _note_inference(grid: Grid, figures: str) -> None:
    """Say what a column is taken for, unless the user or a header of ours says so."""
    table, kind = grid.table, grid.layout.kind
    if grid.layout.across or kind not in table.places or table.given(kind).header:
        return
    place = table.places[kind]
    if has_word(" ".join(table.piece.stack(place)[-2:]), NOT_RATES) and kind == "value":
        raise no_figures(table, "value", '"lx" or "qx"', [place])
    if key(table.piece.header_of(place)) not in map(key, (*table.names[kind], "qy", "ly")):
        table.findings.note(f"{table.path}: {shown(table.header(kind))} is read as {figures}.")


def _refuse_other_content(table: Table) -> None:
    if has_word(table.piece.content, OTHER_CONTENT):
        remedy = " A projection scale goes under `improvement`." * ("Scale" in table.piece.content)
        raise InputError(
            f"{table.path}: its content is {shown(table.piece.content)}, not death rates. Name a "
            f"mortality table.{remedy}"
        )
