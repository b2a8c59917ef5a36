"""Running one stage many times in this process, and timing it by the processor."""

import tempfile
import time
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

import solvnest
from solvnest.cluster.connection import Connection
from solvnest.cluster.tasks import Inline
from solvnest.pipeline.registry import STAGES
from solvnest.pipeline.runner import Request
from solvnest.pipeline.stage import Job
from solvnest.storage.folder import Folder
from solvnest.storage.store import RunStore


class InProcess:
    """A close whose stages up to `scr` are done once, whatever the later settings."""

    def __init__(self, config: Path) -> None:
        with Connection(workers=1, spawn=False) as connection:
            done = solvnest.run(config, "scr", client=connection.client)
        store, records = RunStore(done.location), done.manifest["stages"]
        self.config = config
        self.earlier = {name: store.folder(name, each) for name, each in records.items()}

    def run(self, stage: str, overrides: dict[str, Any]) -> tuple[dict[str, Any], float]:
        """The stage's results, and its seconds of processor time."""
        inputs = Request(self.config, overrides).inputs()
        with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
            start = time.process_time()
            output = STAGES[stage].run(Job(inputs, Inline(), Folder(scratch), self.earlier))
            return output.results, time.process_time() - start
