"""Select and ultimate tables, by the age at entry or by the age attained."""

import numpy as np

from solvnest.alm.products.mortality import MortalityTable
from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.pipeline.valuation.inputs.mortality.grid import Grid
from solvnest.pipeline.valuation.inputs.mortality.layout import ON
from solvnest.storage.advice import named_with
from solvnest.storage.columns import has_word
from solvnest.wording import counted

ATTAINED = ("attained", "att", "atteint")
AT_ENTRY = ("issue", "iss", "entry", "souscription", "eintrittsalter")


def by_attained_age(grid: Grid, rates: Floats) -> Floats:
    """Rates by `[age attained, seniority]`. The last column is the ultimate one."""
    table, durations = grid.table, grid.labels[grid.labels != ON]
    if durations[0] > 1 or np.ptp(durations) >= len(durations):
        raise InputError(
            f"{table.path}: its durations do not count up by one from 0 or from 1. Give each of "
            f"them, or take one alone, as in {_ultimate_alone(grid)}."
        )
    period = rates.shape[1] - 1
    by_entry = (table.options.select_by or _ages_are(grid, rates)) == "entry_age"
    table.findings.note(
        f"{table.path}: it is a select table, by the age {'at entry' if by_entry else 'attained'}. "
        f"Its duration {durations[0]} is a policy's first year, and the ultimate rates apply after "
        f"{counted(period, 'year')}."
    )
    if not by_entry:
        return rates
    # A long table may list its ultimate rates apart, by the age attained. They then go on later.
    is_apart = not grid.layout.across and _end(rates[:, -1]) > _end(rates[:, 0])
    shifts = [*range(period), 0 if is_apart else period]
    attained = np.full((len(rates) + period, period + 1), np.nan)
    for seniority, shift in enumerate(shifts):
        attained[shift : shift + len(rates), seniority] = rates[:, seniority]
    return attained


def select_table(grid: Grid, rates: Floats) -> MortalityTable:
    """The table. Those who entered younger or older than its select rates take the ultimate."""
    select, ultimate = rates[:, :-1], rates[:, -1:]
    known = ~np.isnan(select)
    inside = np.maximum.accumulate(known) & np.maximum.accumulate(known[::-1])[::-1]
    if len(gaps := np.argwhere(inside & ~known)):
        raise InputError(
            f"{grid.table.path}: it has no select rate for entry at age {gaps[0, 0] - gaps[0, 1]}. "
            f"Give every age, or take the ultimate rates alone, as in {_ultimate_alone(grid)}."
        )
    return MortalityTable(ultimate, select=np.where(known, select, ultimate).T[:, :, None])


def _ages_are(grid: Grid, rates: Floats) -> str:
    """By the headers; else by where the columns end, which is at one age attained."""
    table = grid.table
    headers = "".join(table.piece.header_of(n) for n in grid.layout.places).replace(" ", "")
    if "entry_age" in table or has_word(table.header("age"), AT_ENTRY) or "[x]+" in headers:
        return "entry_age"
    if has_word(table.header("age"), ATTAINED) or "[x-" in headers:
        return "attained_age"
    ends = [_end(column) for column in rates.T]
    dies = (rates == 1.0).any(axis=0).all()
    steps = set(np.diff(ends[:-1]))
    if (dies and len(set(ends)) == 1) or steps == {1}:
        return "attained_age"
    if dies and set(np.diff(ends)) == {-1}:
        return "entry_age"
    entry, attained = (named_with(table.path, select_by=n) for n in ("entry_age", "attained_age"))
    raise InputError(
        f"{table.path}: it is a select table, whose ages could be those at entry or those "
        f"attained. If a row follows one policy through its years, name the file as {entry}. If "
        f"all of a row's rates are for lives of that age, name it as {attained}."
    )


def _end(rates: Floats) -> int:
    """The age at which life ends, or else the last that has a rate."""
    certain = np.flatnonzero(rates == 1.0)
    return int(certain[0] if len(certain) else np.flatnonzero(~np.isnan(rates)).max(initial=0))


def _ultimate_alone(grid: Grid) -> str:
    table, last = grid.table, grid.columns == len(grid.labels) - 1
    if grid.layout.across:
        place = grid.layout.places[int(last.argmax())]
        return table.advised("qx", header=table.piece.name_of(place))
    label = table.texts("seniority")[last & grid.rows][0]
    return named_with(table.path, rows={table.header("seniority"): label})
