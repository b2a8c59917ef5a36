"""Recognising mortality tables, their improvements and factors, and lapse tables."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from solvnest.arrays import Floats
from solvnest.pipeline.inspection.advice import as_setting, following_advice
from solvnest.pipeline.inspection.recognition import (
    VALUES_SHOWN,
    Recognition,
    Sample,
    columns_read,
)
from solvnest.pipeline.valuation.inputs.lapses import LAPSES, lapse_rows
from solvnest.pipeline.valuation.inputs.mortality import adjustments, tables
from solvnest.pipeline.valuation.inputs.mortality.grid import Grid, open_table
from solvnest.pipeline.valuation.inputs.sexes import PEOPLE
from solvnest.storage.columns import has_word
from solvnest.storage.findings import Findings
from solvnest.storage.reading import Reading
from solvnest.storage.text import key

PRODUCT = "[products.NAME]"
ACROSS = {
    None: "by age",
    "birth": "by age and year of birth",
    "calendar": "by age and calendar year",
    "select": "with select and ultimate rates",
}
FIGURES = {"qx": "qx", "lx": "lx, and so qx", "mx": "mx, and so qx"}


@dataclass(frozen=True)
class Found:
    """One sex's figures in a table by age."""

    kind: str
    grid: Grid
    name: str  # of the figures
    values: Floats  # as they are used, by [age, label]
    evidence: int  # beside that of its columns


def mortality(sample: Sample) -> Recognition | None:
    """A table of death rates or survivors."""

    def read(reading: Reading, path: Path, sex: int) -> Found:
        found = tables.read_table(reading, path, sex, sample.valuation_date)
        kind = f"a mortality table {ACROSS[found.across]}"
        # Figures that rise as death rates do speak for themselves, whatever their header.
        ultimate = found.rates.death_rates[:, -1]
        known = ultimate[ultimate > 0]
        rises = len(known) > 5 and known[-3:].min() > 1.5 * known[:-3].min()
        return Found(kind, found.grid, FIGURES[found.figures], found.as_given, 1 + rises)

    return _by_age(sample, read, "mortality = {}")


def improvements(sample: Sample) -> Recognition | None:
    """A scale of yearly improvements, if it says that it is one."""

    def read(reading: Reading, path: Path, sex: int) -> Found | None:
        grid, values = adjustments.improvement_grid(reading, path, sex)
        piece = grid.table.piece
        said = [piece.content, piece.preamble, *(piece.header_of(n) for n in grid.layout.places)]
        if not has_word(" ".join(said), (*adjustments.IMPROVEMENT_KINDS["improvement"], "scale")):
            return None
        kind = "a scale of mortality improvements by age" + " and year" * bool(grid.across)
        return Found(kind, grid, "improvement", values, 1)

    setting = 'mortality = {{ table = "BASE TABLE", base_year = 2020, improvement = {} }}'
    return _by_age(sample, read, f"{setting}  # give the base table and its year")


def factors(sample: Sample) -> Recognition | None:
    """Experience factors, if a header says that they are."""

    def read(reading: Reading, path: Path, sex: int) -> Found | None:
        table = open_table(reading, path, sex, adjustments.FACTORS)
        if "product" in table:
            table.keep(table.labels("product")[0] == 0)
        elif not {"age", "sex"} & table.places.keys():
            return None
        grid, values = adjustments.factor_grid(table, sex)
        is_named = grid.layout.kind == "factor"
        return Found("experience factors", grid, "factor", values, 2) if is_named else None

    return _by_age(sample, read, 'mortality = {{ table = "BASE TABLE", factor = {} }}')


def lapses(sample: Sample) -> Recognition | None:
    """Rates by seniority or policy year, by age, or by both."""
    reading = sample.reading()
    table = reading.table(sample.path, LAPSES)
    is_dated = "seniority" in table or "policy_year" in table
    is_named = "rate" in table and key(table.header("rate")) not in ("rate", "taux")
    if "rate" not in table or not (is_dated or is_named):
        return None
    with reading.findings.collecting():
        lapse_rows(table)
    is_vague = key(table.header("seniority")) == "year" and not is_named
    axes = [name.replace("_", " ") for name in ("age", "seniority", "policy_year") if name in table]
    kind = "a lapse table by " + (" and ".join(axes) or "seniority")
    toml = f"{PRODUCT}\nlapses = {as_setting(sample.path)}"
    return Recognition(kind, 1 if is_vague else 3, columns_read(table), toml, reading.findings)


def _by_age(
    sample: Sample, read: Callable[[Reading, Path, int], Found | None], setting: str
) -> Recognition | None:
    """Each sex is read apart, as in a run. `setting` has a place for the file or files."""
    findings, found, paths = Findings(), {}, {}
    questions: list[str] = []
    for sex in (0, 1):

        def attempt(path: Path, sex: int = sex) -> tuple[tuple[Found | None, Findings], list[str]]:
            reading = sample.reading()
            return (read(reading, path, sex), reading.findings), []

        followed = following_advice(sample.path, attempt, sex)
        if followed.value is None:
            findings.problem("\n".join(followed.problems))
        elif (own := followed.value[0]) is not None:
            found[sex], paths[sex] = own, as_setting(followed.path)
            questions += followed.questions
            for note in followed.value[1].notes:
                findings.note(note)
    if not found:
        return None
    first = next(iter(found.values()))
    stated = {each.grid.stated_sex for each in found.values()} if len(found) == 2 else set(found)
    kind = first.kind
    if len(stated) == 1 and (only := stated.pop()) is not None:
        paths, found = {only: paths[only]}, {only: found[only]}
        kind, findings.problems = f"{kind}, for {PEOPLE[only]}", []
    men, women = (paths.get(sex, f'"{PEOPLE[sex].upper()}\'S FILE"') for sex in (0, 1))
    value = men if men == women else f"{{ M = {men}, F = {women} }}"
    toml = f"{PRODUCT}\n{setting.format(value)}"
    evidence = first.evidence + 1 + bool(first.grid.across) + ("sex" in first.grid.table)
    columns = columns_read(first.grid.table, *_meanings(found))
    return Recognition(kind, evidence, columns, toml, findings, tuple(dict.fromkeys(questions)))


def _meanings(found: dict[int, Found]) -> tuple[dict[int, str], dict[int, tuple[str, ...]]]:
    """By column: what it is read as, and its first values after any conversion."""
    meanings: dict[int, str] = {}
    values = {}
    is_parted = len({each.grid.layout.places for each in found.values()}) > 1
    for sex, each in reversed(found.items()):
        grid, whose = each.grid, f", of {PEOPLE[sex]}" * is_parted
        meanings |= {n: name for name, n in grid.table.places.items() if "age" in name}
        for number, place in enumerate(grid.layout.places):
            column = grid.columns[number] if grid.layout.across else 0
            is_ultimate = grid.layout.across == "duration" and column == len(grid.labels) - 1
            by = f", by {grid.layout.across}" * bool(grid.layout.across)
            meanings[place] = f"{each.name}{whose}{', ultimate' if is_ultimate else by}"
            known = each.values[:, column][~np.isnan(each.values[:, column])]
            values[place] = tuple(f"{value:.6g}" for value in known[:VALUES_SHOWN])
    return meanings, values
