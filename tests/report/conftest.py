"""A run's sections, without the cost of drawing them."""

from pathlib import Path

import pytest

from solvnest.pipeline.reporting import as_run, sections_of
from solvnest.pipeline.settings.loading import load_config
from solvnest.report.document.parts import Figure, Table
from solvnest.storage.store import RunStore


class Paper:
    """The report of a finished run. `paper[title]` is a table, as plain values by label."""

    def __init__(self, run):
        self.run = run
        items = (item for section in sections_of(run) for item in section.items)
        self.tables = {item.title: item for item in items if isinstance(item, Table)}

    def __getitem__(self, title):
        table = self.tables[title]
        return {
            table.label(row)[0]: [x.value if isinstance(x, Figure) else x for x in row[1:]]
            for row in table.rows
        }


@pytest.fixture(scope="session")
def paper_of():
    def paper(results):
        manifest = results.manifest
        config = load_config(Path(manifest["configuration"]), manifest["overrides"])
        return Paper(as_run(RunStore(results.location), manifest, config))

    return paper
