"""Making a set of finished stages the store's run, with its report and the record of its origin."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from rich.console import Console

from solvnest.log import say
from solvnest.pipeline import origin
from solvnest.pipeline.keys import Keys, in_order
from solvnest.pipeline.stages import STAGES
from solvnest.report.document import contents, page, workbook
from solvnest.report.document.parts import Run
from solvnest.storage.folder import Folder, to_json
from solvnest.storage.store import FORMAT_VERSION, PAGE, WORKBOOK, Record, RunStore


@dataclass(frozen=True)
class Publisher:
    store: RunStore
    keys: Keys
    path: Path  # of the configuration
    overrides: Mapping[str, Any]
    console: Console

    def publish(
        self, records: dict[str, Record], previous: Record, report: bool, again: bool
    ) -> None:
        """A run that has a report keeps it in step. If nothing has changed, nothing is written."""
        store, config = self.store, self.keys.inputs.config
        stages = self._with_earlier(records, previous)
        files = origin.sources(config, self.path, self.keys.files)
        details = {
            "format_version": FORMAT_VERSION,
            "valuation_date": config.valuation_date,
            "seed": config.seed,
            "configuration": os.path.abspath(self.path),  # noqa: PTH100
            "overrides": {
                name: value
                for name, value in self.overrides.items()
                if name.split(".")[0] != "cluster"
            },
            "settings": origin.plain_settings(config, self.path.parent, self.keys.files),
            "inputs": files,
            "copies": origin.keep_copies(store, files, again) if config.close.keep_inputs else {},
        }
        wanted = json.loads(to_json(details | {"stages": stages}))
        changed = {name for name in wanted if wanted[name] != previous.get(name)}
        own = previous.get("files", {})
        is_whole = Folder(store.root.url, own).is_whole()
        documents: dict[str, bytes] = {}
        if report or PAGE in own:
            if again or changed & {"stages", "settings"} or PAGE not in own or not is_whole:
                documents = self._report(wanted)
                say(self.console, "done", "report: done", stage="report")
            else:
                say(self.console, "kept", "report: up to date", stage="report")
                documents = {
                    name: Folder(store.root.url, own).read(name)
                    for name in (PAGE, WORKBOOK)
                    if changed
                }
        if changed or documents or not is_whole:
            store.commit(stages, details | {"finished": now()}, documents)
        self._tidy(wanted["copies"])

    def _with_earlier(self, records: dict[str, Record], previous: Record) -> dict[str, Record]:
        """Earlier stages stay in the run only if they are what the present inputs would give."""
        kept = {
            name: record
            for name, record in previous.get("stages", {}).items()
            if name not in records
            and self.keys.current(name) == record["key"]
            and self.store.sealed(name, record["key"])
        } | records
        config = self.keys.inputs.config
        return {
            name: kept[name]
            for name in STAGES
            if name in kept and set(in_order(config, [name])) <= set(kept)
        }

    def _report(self, manifest: Record) -> dict[str, bytes]:
        stages = manifest["stages"]

        def table(stage: str, name: str) -> Any:
            stage = stage.replace("_", "-")
            return self.store.folder(stage, stages[stage]).read_table(name)

        run = Run(self.store.results(stages), manifest, table)
        sections = contents.sections(run)
        return {PAGE: page.render(run, sections), WORKBOOK: workbook.render(run, sections)}

    def _tidy(self, copies: Mapping[str, Any]) -> None:
        store = self.store
        store.tidy()
        for name in store.root.sizes(origin.COPIES):
            if name not in copies and origin.COPY.fullmatch(name):
                store.root.remove(name)
        for name in STAGES:  # work on a stage that is still current is kept, to resume
            if store.keys(name):
                store.sweep(name, self.keys.current(name))


def now() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)
