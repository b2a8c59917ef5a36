"""Running what is missing or stale, and nothing else."""

import shutil
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from rich.console import Console

from solvnest.cluster.connection import Connection
from solvnest.cluster.tasks import Tasks
from solvnest.cluster.worker import one_thread
from solvnest.errors import InputError, SolvnestError, StoreDamagedError
from solvnest.log import record as log
from solvnest.log import say
from solvnest.pipeline.failures import note_failure, progress_at
from solvnest.pipeline.freshness import date_warnings
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.keys import REPORT, Keys, in_order, no_such_stage
from solvnest.pipeline.publishing import Publisher
from solvnest.pipeline.registry import STAGES, WITHOUT_TASKS
from solvnest.pipeline.results import Results
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.dates import dated
from solvnest.pipeline.settings.loading import load_config
from solvnest.pipeline.sizing import Sizes
from solvnest.pipeline.stage import Job, Output
from solvnest.storage import journal
from solvnest.storage.folder import Folder
from solvnest.storage.journal import Journal
from solvnest.storage.memory import release_freed_memory
from solvnest.storage.store import RESULTS, Record, RunStore
from solvnest.storage.undoing import Undo, undoing_on_bad_input


@dataclass(frozen=True)
class Request:
    """A configuration, and where and how to run it."""

    path: Path
    overrides: Mapping[str, object]
    out: str | Path | None = None
    force: bool = False

    def inputs(self) -> Inputs:
        """The checked configuration. Its files are read when they are first needed."""
        return Inputs(load_config(self.path, self.overrides))

    def store(self, config: Config) -> RunStore:
        """The run store: `out`, or else runs/DATE beside the configuration."""
        when = config.valuation_date
        usual = self.path.parent / "runs" / when.isoformat()
        return RunStore(dated(str(self.out), when) if self.out else usual)


class Plan:
    """The stages that a request comes to. Making one checks the inputs of all that must run.

    Given `again`, those stages and the report are made afresh even if they look whole.
    `warnings` gathers what the user must hear even from a run that is otherwise silent.
    """

    def __init__(
        self,
        request: Request,
        inputs: Inputs,
        wanted: Sequence[str],
        connection: Connection | None = None,
        again: Collection[str] | None = None,
        closing: bool = False,
    ) -> None:
        self.request, self.inputs, self.closing = request, inputs, closing
        self.warnings = date_warnings(inputs.config)
        self.store, self.keys = request.store(inputs.config), Keys(inputs)
        self.names, self.report = in_order(inputs.config, wanted), REPORT in wanted
        self.again = self.names if request.force else again
        self._during, self._progress = "starting", Record()
        with one_thread():
            self.keys.check(self.names)
            self.stale = [name for name in self.names if not self.kept(name)]
            if connection and set(self.stale) - WITHOUT_TASKS:
                connection.warm_up()
            self._notes = {name: self._check(name) for name in self.stale}
            require_room(inputs, {name: self.folder(name) for name in self.stale})

    def kept(self, name: str) -> Record | None:
        """The stage's record, if the store has it whole and up to date."""
        return None if name in (self.again or ()) else self.store.sealed(name, self.keys.of(name))

    def folder(self, name: str) -> Folder:
        """The stage's folder in the store, under its present key."""
        return self.store.folder(name, {"key": self.keys.of(name)})

    def carry_out(self, connection: Connection, console: Console) -> Results:
        """Compute what is stale, and make it the store's run. Gives that run."""
        if self._is_frozen_as_asked():
            say(console, "kept", "The run is frozen, and up to date")
            return Results(self.store, asked=self.names)
        with self.store.changing(), self._noting_failure(connection):
            with undoing_on_bad_input(self.store) as undo:
                records, self._during = self.compute(connection, console, undo), "publishing"
                publisher = self._publisher(records)
                publisher.publish(self.report, self.again is not None, console)
            try:
                publisher.tidy(console)
            finally:
                self.warnings += filter(None, [*publisher.warnings, self.store.refusal()])
            return Results(self.store, asked=self.names)

    def compute(
        self, connection: Connection, console: Console, undo: Undo | None = None
    ) -> dict[str, Record]:
        """Run the stale stages, in a store that is locked. Gives every stage's record."""
        records: dict[str, Record] = {}
        for name in self.names:
            self._during, self._progress = name, progress_at(self.names, name)
            # Another process may have changed the store before the lock was taken.
            if record := self.kept(name):
                say(console, "kept", f"{name}: up to date", stage=name)
            else:
                if undo:
                    undo.remember(self.folder(name))
                log("started", f"{name}: started", stage=name)
                record = self._run(name, records, connection, console)
                text = f"{name}: done in {record['seconds']:.1f} s"
                say(console, "done", text, stage=name, seconds=record["seconds"])
            records[name] = record
        return records

    @contextmanager
    def _noting_failure(self, connection: Connection) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if self._progress:
                lost = connection.workers_lost
                note_failure(self.store, error, self._during, self._progress, lost)
            raise

    def _publisher(self, records: dict[str, Record]) -> Publisher:
        path, overrides = self.request.path, self.request.overrides
        return Publisher(self.store, self.keys, path, overrides, records, self.closing)

    def _is_frozen_as_asked(self) -> bool:
        """Whether the store is frozen, and already holds just what this plan would make."""
        if self.store.frozen() is None or self.stale or self.again is not None:
            return False
        publisher = self._publisher({name: self.kept(name) or {} for name in self.names})
        self.warnings += publisher.warnings
        return not publisher.would_change(self.report)

    def _check(self, name: str) -> list[str]:
        """The notes on one stage's inputs. If any is bad, the error covers all the stages'."""
        inputs, config = self.inputs, self.inputs.config
        wanted = STAGES[name].reads(config)
        try:
            inputs.require(*wanted)
        except InputError:
            inputs.require(*(read for each in self.names for read in STAGES[each].reads(config)))
            raise
        STAGES[name].check(inputs)
        return [*inputs.notes_on(wanted), *STAGES[name].notes(inputs)]

    def _run(
        self, name: str, done: Mapping[str, Record], connection: Connection, console: Console
    ) -> Record:
        """Compute a stage and seal it. Gives its record."""
        started, was_finished = time.perf_counter(), self.store.record(name, self.keys.of(name))
        folder = replace(self.folder(name), preserving=bool(was_finished))
        notes = self._notes[name] if name in self._notes else self._check(name)

        def tell(step: str | None = None, blocks_done: int = 0, blocks: int = 0) -> None:
            self._progress = progress_at(self.names, name, step, blocks_done, blocks)
            self.store.note_progress(self._progress)

        tell()
        if self.request.force:
            folder.remove(journal.FOLDER)
        needs = in_order(self.inputs.config, [name])[:-1]
        earlier = {each: self.store.folder(each, done[each]) for each in needs}
        tasks = Tasks(connection, console, Journal(folder, tell))
        output = run_stage(name, Job(self.inputs, tasks, folder, earlier))
        sealed = {"key": self.keys.of(name)} | self.keys.describe(name) | {
            "seconds": round(time.perf_counter() - started, 3),
            "notes": [*notes, *output.notes],
            "failures": list(output.failures),
            "files": output.files,
        }  # fmt: skip
        self.store.seal(name, sealed)
        return sealed


def require_room(inputs: Inputs, folders: Mapping[str, Folder]) -> None:
    """Refuse now what would fill a local disk later. `folders` are those of the stages to run."""
    sizes = Sizes(inputs, timed=False)
    needed = {
        name: max(STAGES[name].whole_size(sizes).disk - sum(folder.sizes().values()), 0)
        for name, folder in folders.items()
    }
    urls = [folder.url for folder in folders.values() if "://" not in folder.url]
    if not urls:
        return
    existing = next(place for place in Path(urls[0]).parents if place.exists())
    if sum(needed.values()) > (free := shutil.disk_usage(existing).free):
        raise InputError(
            f"{Path(urls[0]).parents[1]}: this run needs about {sum(needed.values()) / 1e6:,.0f} "
            f"MB, most of it for {max(needed, key=needed.__getitem__)}, and the disk has "
            f"{free / 1e6:,.0f} MB free. Make room, ask for fewer paths, or choose another store "
            "with --out."
        )


def run_stage(name: str, job: Job) -> Output:
    """The stage's output, with its results and tables written and added to its `files`."""
    try:
        with one_thread():
            output = STAGES[name].run(job)
    except StoreDamagedError as error:
        named = [folder for folder in job.earlier.values() if _is_named(folder, error)]
        if not named or not named[0].is_whole(thorough=True):
            raise
        raise SolvnestError(
            f"A worker cannot read {named[0].url}, which is whole here, so it sees another store "
            "under this name. Put the store on a disk that every machine has at the same path, "
            "or on S3, then run again."
        ) from None
    files = output.files | job.folder.write_json(RESULTS, output.results)
    for table, rows in output.tables.items():
        files |= job.folder.write_table(table, rows)
    release_freed_memory()
    return replace(output, files=files)


def _is_named(folder: Folder, error: Exception) -> bool:
    return "/".join(["", *folder.url.split("/")[-2:], ""]) in str(error)  # STAGE/KEY


def plan_stage(
    request: Request, inputs: Inputs, stage: str, connection: Connection | None = None
) -> Plan:
    """The plan that brings a stage, or all those of `close`, up to date.

    `report` is the close's stages and then the report, whatever `close.report` says.
    With a `connection` the plan is to be carried out, so a failure is noted in the store.
    """
    closing, wanted = stage in ("close", REPORT), [stage]
    if closing:
        close = inputs.config.close
        wanted = [*close.stages, *[REPORT] * (close.report or stage == REPORT)]
    elif stage not in STAGES:
        raise no_such_stage("The argument `stage`", stage, ["close", *STAGES, REPORT])
    names, store = in_order(inputs.config, wanted), request.store(inputs.config)
    try:
        return Plan(request, inputs, wanted, connection, closing=closing)
    except BaseException as error:
        if connection and names:
            progress = progress_at(names, names[0])
            note_failure(store, error, "checking the inputs", progress, locked=False)
        raise
