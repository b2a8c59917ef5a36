"""What a file seems to be: the recogniser with the most evidence wins."""

from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby
from pathlib import Path

from solvnest.errors import InputError
from solvnest.pipeline.inspection import credit, decrements, portfolio
from solvnest.pipeline.inspection.advice import following_advice
from solvnest.pipeline.inspection.recognition import (
    ColumnRead,
    Recogniser,
    Recognition,
    Sample,
    columns_read,
)
from solvnest.pipeline.market.inputs import recognition as market
from solvnest.pipeline.valuation.inputs.mortality.tables import MORTALITY, read_table
from solvnest.storage.findings import Findings
from solvnest.storage.source import Options, with_options
from solvnest.storage.text import require_file

# Of those with equal evidence, the first wins.
RECOGNISERS: tuple[Recogniser, ...] = (
    portfolio.policies,
    portfolio.assets,
    portfolio.orsa_scenarios,
    decrements.improvements,
    decrements.factors,
    decrements.mortality,
    decrements.lapses,
    credit.spreads,
    credit.transitions,
    *market.RECOGNISERS,
)
NOT_TABLES = {
    ".toml": "a configuration. Give it to `solvnest check`",
    ".json": "a JSON file. Give a fitted model to `solvnest predict`, and a table as CSV or xlsx",
}
LONGEST_RUN = 4  # of columns that are read alike, before they are shown as one


@dataclass(frozen=True)
class Verdict:
    """What a file seems to be, and what else it could be."""

    best: Recognition
    others: tuple[str, ...] = ()


def inspect_file(file: Path, valuation_date: date, options: Options) -> Verdict:
    """The likeliest reading. A file that is no table at all is an `InputError`."""
    require_file(file)
    if what := NOT_TABLES.get(file.suffix.lower()):
        raise InputError(f"{file}: it is {what}.")
    sample = Sample(with_options(file, options, file.as_posix()), valuation_date)
    found = [each for recognise in RECOGNISERS if (each := _with_advice(sample, recognise))]
    found.sort(key=lambda each: (-each.evidence, bool(each.findings.problems)))
    best = found[0] if found else _unknown(sample)
    others = (each.kind for each in found[1:] if each.evidence >= best.evidence)
    return Verdict(replace(best, columns=_in_runs(best.columns)), tuple(dict.fromkeys(others)))


def _with_advice(sample: Sample, recognise: Recogniser) -> Recognition | None:
    def read(path: Path) -> tuple[Recognition | None, list[str]]:
        found = recognise(replace(sample, path=path))
        return found, found.findings.problems if found else []

    followed = following_advice(sample.path, read)
    if (found := followed.value) is None:
        return None
    return replace(found, questions=(*followed.questions, *found.questions))


def _unknown(sample: Sample) -> Recognition:
    """Its columns. If it has ages and death rates, what stops their reading is the problem."""
    followed = following_advice(
        sample.path, lambda path: (sample.reading().table(path, MORTALITY, MORTALITY), [])
    )
    if (table := followed.value) is None:
        raise InputError("\n".join(followed.problems))
    findings, kind = Findings(), "a table of no kind that is known by its headers"
    if "age" in table or "age" in table.rivals:
        kind = "a table by age that cannot be read as it stands"
        with findings.collecting():
            read_table(sample.reading(), followed.path, 0, sample.valuation_date)
    else:
        table.places.clear()
        findings.problem("\n".join(table.findings.problems))
        findings.note(
            "`solvnest fit` takes any headers. For another use, map them under `columns`."
        )
    return Recognition(kind, 0, columns_read(table), "", findings, followed.questions)


def _in_runs(columns: tuple[ColumnRead, ...]) -> tuple[ColumnRead, ...]:
    """A long run of numbered columns that are read alike, such as years, is shown by its first."""

    def likeness(column: ColumnRead) -> str:
        return column.read_as if column.header[-1:].isdigit() else column.header

    shown: list[ColumnRead] = []
    for _, alike in groupby(columns, likeness):
        first, *rest = alike
        if len(rest) < LONGEST_RUN:
            shown += [first, *rest]
        else:
            span = f"{first.header} to {rest[-1].header} ({len(rest) + 1} columns)"
            shown.append(replace(first, header=span))
    return tuple(shown)
