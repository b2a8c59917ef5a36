"""A finished run, as Python programs see it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, overload

import pandas as pd

from solvnest.errors import InputError
from solvnest.storage.folder import Folder
from solvnest.storage.store import MANIFEST, PAGE, Record, RunStore


def finished_manifest(store: RunStore) -> Record:
    """The manifest of the store's run. It is an error if no run has finished there."""
    if (manifest := store.manifest()) is None:
        raise InputError(
            f"{store.root.url} holds no finished run. Name the folder that has {MANIFEST}."
        )
    return manifest


class Results(Mapping[str, Any]):
    """results.json as a mapping, with the stages' tables as DataFrames.

    >>> results["project"]["best_estimate"]
    >>> results.table("project", "cash_flows")
    """

    def __init__(self, store: RunStore, asked: Sequence[str] | None = None) -> None:
        manifest = finished_manifest(store)
        self._store, self.manifest = store, manifest
        self._asked = list(manifest["stages"]) if asked is None else asked
        self._results = store.results(manifest["stages"])

    def __getitem__(self, stage: str) -> Any:
        return self._results[self._held(stage).replace("-", "_")]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"<Results of {', '.join(self)} in {self.location}>"

    @property
    def location(self) -> str:
        """The path or URL of the run store."""
        return self._store.root.url

    @property
    def report(self) -> str | None:
        """The path or URL of the HTML report, if the run has one. The workbook is beside it."""
        return f"{self.location}/{PAGE}" if PAGE in self.manifest["files"] else None

    @property
    def failures(self) -> list[str]:
        """The validation tests that failed, in the stages asked for."""
        return self._listed("failures")

    @property
    def passed(self) -> bool:
        """Whether no validation test failed, in the stages asked for."""
        return not self.failures

    @property
    def notes(self) -> list[str]:
        """All that was assumed, left out or found odd, in the settings and the stages asked for."""
        return [*self.manifest.get("notes", ()), *self._listed("notes")]

    def path(self, stage: str) -> str:
        """The stage's folder, which holds its parquet tables and zarr arrays."""
        return self._folder(stage).url

    @overload
    def tables(self) -> dict[str, list[str]]: ...

    @overload
    def tables(self, stage: str) -> list[str]: ...

    def tables(self, stage: str | None = None) -> list[str] | dict[str, list[str]]:
        """The names of a stage's tables; or with no stage, those of every stage, by stage."""
        if stage is None:
            return {each: self.tables(each) for each in self}
        files = self._folder(stage).files
        return [name.removesuffix(".parquet") for name in files if name.endswith(".parquet")]

    def table(self, stage: str, name: str) -> pd.DataFrame:
        """One of a stage's tables, checked against its checksum."""
        if name not in self.tables(stage):
            raise KeyError(f"{stage} has the tables {', '.join(self.tables(stage))}, not {name!r}")
        return self._folder(stage).read_table(name)

    def _held(self, stage: str) -> str:
        """The stage's name in the manifest."""
        if (name := str(stage).replace("_", "-")) not in self.manifest["stages"]:
            raise KeyError(f"{self.location} holds the stages {', '.join(self)}, not {stage!r}")
        return name

    def _folder(self, stage: str) -> Folder:
        stage = self._held(stage)
        return self._store.folder(stage, self.manifest["stages"][stage])

    def _listed(self, field: str) -> list[str]:
        stages = self.manifest["stages"]
        return list(dict.fromkeys(text for name in self._asked for text in stages[name][field]))
