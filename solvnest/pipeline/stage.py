"""The one shape that every stage has."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel

from solvnest.cluster.tasks import Tasks
from solvnest.esg.generator import Generator
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.inputs.imported import yearly_files
from solvnest.pipeline.market.models import build_generator
from solvnest.pipeline.settings import Config
from solvnest.pipeline.sizing import STAGE_BYTES, Size, Sizes
from solvnest.report.document.parts import Run, Section
from solvnest.report.layout import Results
from solvnest.storage.folder import Folder, Receipt
from solvnest.storage.source import Options, options_of
from solvnest.storage.store import RESULTS, RunStore
from solvnest.storage.text import require_file

StageResults = dict[str, Any]  # a stage's part of results.json, or a part of that
KeySettings = dict[str, object]  # what a stage's key hashes, by name


@dataclass(frozen=True)
class Job:
    """What a stage is given to run with."""

    inputs: Inputs
    tasks: Tasks
    folder: Folder  # its own, empty
    earlier: Mapping[str, Folder]  # of the stages that it needs, and of those that they need

    @classmethod
    def reading(cls, store: RunStore, inputs: Inputs, tasks: Tasks) -> "Job":
        """A job for work that builds on a finished run, and writes nothing."""
        records = (store.manifest() or {})["stages"]
        earlier = {name: store.folder(name, record) for name, record in records.items()}
        return cls(inputs, tasks, store.root, earlier)

    @property
    def config(self) -> Config:
        """The whole configuration. What a stage reads of it must be in its key, or in a need's."""
        return self.inputs.config

    def results_of(self, stage: str) -> StageResults:
        """An earlier stage's part of results.json."""
        return self.earlier[stage].read_json(RESULTS)

    def generator(self) -> Generator:
        """The risk-neutral scenario generator, of the models that `calibrate` fitted."""
        return build_generator(self.inputs, self.results_of("calibrate"))


@dataclass(frozen=True)
class Output:
    """What a stage gives back, for the runner to store."""

    results: StageResults  # no timing and no path
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    files: Receipt = field(default_factory=dict)  # what it has written itself
    notes: tuple[str, ...] = ()
    failures: tuple[str, ...] = ()  # of validation tests


@dataclass(frozen=True)
class Stage:
    """All about one stage: what it needs and reads, how it runs, its size and its views."""

    name: str
    _: KW_ONLY
    needs: Callable[[Config], tuple[str, ...]]
    settings: Callable[[Inputs], Mapping[str, object]]  # all that it depends on, but its needs
    reads: Callable[[Config], tuple[str, ...]]  # the properties of `Inputs` to check first
    run: Callable[[Job], Output]
    check: Callable[[Inputs], object] = lambda inputs: None  # what reading alone does not
    notes: Callable[[Inputs], Iterable[str]] = lambda inputs: ()  # those known before it runs
    size: Callable[[Sizes], Size] = lambda sizes: Size()  # beyond `STAGE_BYTES`; for `--dry-run`
    summary: Callable[[Results], None] = lambda results: None  # printed on the terminal
    sections: tuple[Callable[[Run], Section | None], ...] = ()  # of the report
    is_annex: bool = False  # its sections come after the others'
    files_note: str = ""  # where its files are, with {} for its folder, or {run} for the store
    side_settings: tuple[str, ...] = ()  # the sections that it reads and that cannot move the ratio

    def whole_size(self, sizes: Sizes) -> Size:
        """Its `size`, with the disk that any stage takes."""
        return self.size(sizes) + Size(disk=STAGE_BYTES)


def fingerprint(value: object, files: dict[str, str]) -> object:
    """Settings as plain data, with each file's hash in place of its name. `files` collects them."""
    if isinstance(value, Path):
        if "{year}" in value.name:
            return fingerprint(yearly_files(value), files)
        if str(value) not in files:
            require_file(value)
            with value.open("rb") as file:
                files[str(value)] = hashlib.file_digest(file, "sha256").hexdigest()
        if (options := options_of(value)) != Options():
            return [files[str(value)], fingerprint(options, files)]
        return files[str(value)]
    if isinstance(value, BaseModel):
        return fingerprint(dict(value), files)
    if is_dataclass(value):
        return fingerprint({part.name: getattr(value, part.name) for part in fields(value)}, files)
    if isinstance(value, Mapping):
        return {str(name): fingerprint(value[name], files) for name in sorted(value)}
    if isinstance(value, tuple | list):
        return [fingerprint(item, files) for item in value]
    return value
