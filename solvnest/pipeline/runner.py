"""Running what is missing or stale, and nothing else."""

import difflib
import hashlib
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from rich.console import Console

from solvnest.cluster.connection import Connection
from solvnest.cluster.tasks import Tasks, one_thread
from solvnest.errors import InputError
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.results import Results
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.loading import load_config
from solvnest.pipeline.stage import Job, fingerprint
from solvnest.pipeline.stages import STAGES
from solvnest.provenance import source_hash, versions
from solvnest.storage.findings import Findings
from solvnest.storage.folder import to_json
from solvnest.storage.store import RESULTS, RunStore

Record = dict[str, Any]


@dataclass(frozen=True)
class Request:
    """A configuration, and where and how to run it."""

    path: Path
    overrides: Mapping[str, Any]
    out: str | Path | None = None
    force: bool = False

    def inputs(self) -> Inputs:
        return Inputs(load_config(self.path, self.overrides))

    def store(self, config: Config) -> RunStore:
        return RunStore(self.out or self.path.parent / "runs" / config.valuation_date.isoformat())


def run_stages(
    request: Request, inputs: Inputs, stage: str, connection: Connection, console: Console
) -> Results:
    """Bring a stage, or all those of `close`, up to date. Inputs are checked before any work."""
    store, keys = request.store(inputs.config), Keys(inputs)
    names = in_order(inputs.config, inputs.config.close.stages if stage == "close" else [stage])
    with one_thread():
        keys.check(names)
        kept = {} if request.force else {name: store.sealed(name, keys.of(name)) for name in names}
        if any(not kept.get(name) for name in names if name not in ("curve", "shocks")):
            connection.warm_up()
        notes = {name: check_inputs(inputs, names, name) for name in names if not kept.get(name)}
    with store.locked():
        previous = store.manifest()
        records: dict[str, Record] = {}
        for name in names:
            # Another process may have changed the store before the lock was taken.
            record = None if request.force else store.sealed(name, keys.of(name))
            if record is None:
                found = notes[name] if name in notes else check_inputs(inputs, names, name)
                record = _run(name, inputs, keys, store, records, Tasks(connection, console), found)
                console.print(f"{name}: done in {record['seconds']:.1f} s")
            else:
                console.print(f"{name}: up to date")
            records[name] = record
        _commit(store, keys, records, previous)
    return Results(store, asked=names)


def in_order(config: Config, wanted: Iterable[str]) -> list[str]:
    """The stages wanted and all that they need, each after its needs."""
    needed = set()
    for name in wanted:
        if name not in STAGES:
            near = difflib.get_close_matches(name, list(STAGES), 1) or STAGES
            raise InputError(f"close.stages: there is no stage {name!r}. Write {', '.join(near)}.")
        needed |= {name, *in_order(config, STAGES[name].needs(config))}
    return [name for name in STAGES if name in needed]


def check_inputs(inputs: Inputs, names: Sequence[str], name: str) -> list[str]:
    """The notes on one stage's inputs. If any is bad, the error covers all the stages' inputs."""
    wanted = STAGES[name].reads(inputs.config)
    try:
        inputs.require(*wanted)
    except InputError:
        inputs.require(*(read for each in names for read in STAGES[each].reads(inputs.config)))
        raise
    STAGES[name].check(inputs)
    return inputs.notes_on(wanted)


class Keys:
    """A stage's key hashes its settings, its files' bytes, the keys of its needs, and the code."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.files: dict[str, str] = {}
        self._described: dict[str, Record] = {}

    def describe(self, name: str) -> Record:
        if name not in self._described:
            stage = STAGES[name]
            self._described[name] = {
                "needs": {need: self.of(need) for need in stage.needs(self.inputs.config)},
                "settings": fingerprint(stage.settings(self.inputs), self.files),
                "code": source_hash(),
                "versions": versions(),
            }
        return self._described[name]

    def of(self, name: str) -> str:
        return hashlib.sha256(to_json([name, self.describe(name)]).encode()).hexdigest()

    def check(self, names: Sequence[str]) -> None:
        findings = Findings()
        for name in names:
            with findings.collecting():
                self.describe(name)
        for name in names if findings.problems else ():
            with findings.collecting():
                self.inputs.require(*STAGES[name].reads(self.inputs.config))
        findings.stop_on_problems()

    def is_current(self, name: str, record: Record) -> bool:
        try:
            return name in STAGES and self.of(name) == record["key"]
        except InputError:
            return False


def _run(
    name: str,
    inputs: Inputs,
    keys: Keys,
    store: RunStore,
    done: Mapping[str, Record],
    tasks: Tasks,
    notes: list[str],
) -> Record:
    started, record = time.perf_counter(), {"key": keys.of(name)}
    folder = store.folder(name, record)
    folder.remove()
    earlier = {
        each: store.folder(each, done[each]) for each in in_order(inputs.config, [name])[:-1]
    }
    with one_thread():
        output = STAGES[name].run(Job(inputs, tasks, folder, earlier))
    files = output.files | folder.write_json(RESULTS, output.results)
    for table, rows in output.tables.items():
        files |= folder.write_table(table, rows)
    sealed = record | keys.describe(name) | {
        "seconds": round(time.perf_counter() - started, 3),
        "notes": [*notes, *output.notes],
        "failures": list(output.failures),
        "files": files,
    }  # fmt: skip
    store.seal(name, sealed)
    return sealed


def _commit(
    store: RunStore, keys: Keys, records: dict[str, Record], previous: Record | None
) -> None:
    """Earlier stages stay in the run only if they are what the present inputs would give."""
    for name, record in (previous or {}).get("stages", {}).items():
        if (
            name not in records
            and keys.is_current(name, record)
            and store.sealed(name, record["key"])
        ):
            records[name] = record
    whole = {
        name: records[name]
        for name in STAGES
        if name in records and set(in_order(keys.inputs.config, [name])) <= set(records)
    }
    config = keys.inputs.config
    details = {
        "valuation_date": config.valuation_date,
        "seed": config.seed,
        "finished": datetime.now(UTC).replace(microsecond=0),
        "inputs": keys.files,
    }
    store.commit(whole, details)
    for name in STAGES:
        store.sweep(name, whole[name]["key"] if name in whole else None)
