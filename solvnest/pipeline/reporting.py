"""A run's documents: its report in the order of a board paper, its explorer and its templates."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from solvnest.capital.standard_formula.qrt import TEMPLATES, captioned
from solvnest.pipeline.assumptions import in_use
from solvnest.pipeline.explorer import page as explorer
from solvnest.pipeline.registry import STAGES
from solvnest.pipeline.settings import Config
from solvnest.report.document import assumptions, origin, page, summary, workbook
from solvnest.report.document.parts import Part, Run, Section
from solvnest.storage.exporting import to_csv
from solvnest.storage.store import PAGE, WORKBOOK, Record, RunStore

TEMPLATE_FOLDER = "templates"


def as_run(store: RunStore, manifest: Record, config: Config) -> Run:
    """The run of this manifest, as the report's sections read it."""
    stages = manifest["stages"]

    def table(stage: str, name: str) -> pd.DataFrame:
        stage = stage.replace("_", "-")
        return store.folder(stage, stages[stage]).read_table(name)

    results = store.results(stages)
    return Run(results, manifest, table, in_use(config, manifest, results))


def sections_of(run: Run) -> list[Section]:
    """Every section of the report, in its order."""
    own = (summary.overview(run), assumptions.section(run), origin.notes(run))
    found = [*filter(None, own), *_of_stages(run), origin.provenance(run)]
    return sorted(found, key=lambda section: section.part or Part.ANNEX)


def _of_stages(run: Run) -> Iterator[Section]:
    part = Part.ANNEX
    for stage in (STAGES[name] for name in STAGES if name in run.manifest["stages"]):
        for section in filter(None, (make(run) for make in stage.sections)):
            part = section.part or (Part.ANNEX if stage.is_annex else part)
            yield replace(section, part=part)


def report_files(store: RunStore, manifest: Record, config: Config) -> dict[str, bytes]:
    """The page, the workbook and any explorer, by their names in the store."""
    beside = explorer.render(store, manifest)
    run = replace(as_run(store, manifest, config), explorer=next(iter(beside), ""))
    sections = sections_of(run)
    return {PAGE: page.render(run, sections), WORKBOOK: workbook.render(run, sections)} | beside


def template_files(store: RunStore, manifest: Record) -> dict[str, bytes]:
    """The templates as CSV, under names in the store that hold no stage's key."""
    if "scr" not in manifest["stages"]:
        return {}
    folder = store.folder("scr", manifest["stages"]["scr"])
    tables = {code: captioned(code, folder.read_table(code)) for code in TEMPLATES}
    return {f"{TEMPLATE_FOLDER}/{code}.csv": to_csv(table) for code, table in tables.items()}
