"""A finished run, as Python programs see it."""

import difflib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn, overload

import pandas as pd

from solvnest.errors import InputError
from solvnest.report.layout import as_percent
from solvnest.report.terminal import headline
from solvnest.storage.folder import Folder
from solvnest.storage.store import MANIFEST, PAGE, Record, RunStore
from solvnest.wording import counted, listed, parted

EXPLORER = "explorer.html"
MOST_RUNS = 8  # named in a message


def finished_manifest(store: RunStore) -> Record:
    """The manifest of the store's run. It is an error if no run has finished there."""
    if (manifest := store.manifest()) is None:
        raise InputError(
            f"{store.root.url} holds no finished run. Name the folder that has {MANIFEST}."
            + _runs_near(store.root.url)
        )
    return manifest


def _runs_near(url: str) -> str:
    """A sentence that names the runs in a local folder, in its `runs`, or else beside it."""
    for folder in () if "://" in url else (Path(url), Path(url, "runs"), Path(url).parent):
        if found := sorted(folder.glob(f"*/{MANIFEST}"))[-MOST_RUNS:]:
            return f" There are runs in {listed([each.parent for each in found])}."
    return ""


def _nearest(name: object, known: Iterable[str]) -> str:
    near = difflib.get_close_matches(str(name).lower(), list(known), 1)
    return f". Did you mean {near[0]!r}?" if near else ""


class Figures(dict[str, Any]):
    """A dictionary of results whose `KeyError` names the keys that it has."""

    place = "it"

    def __missing__(self, name: object) -> NoReturn:
        keys = f"the keys {', '.join(self)}" if self else "no keys"
        raise KeyError(f"{self.place} has {keys}, not {name!r}{_nearest(name, self)}")


def _as_figures(value: Any, place: str) -> Any:
    if isinstance(value, list):
        return [_as_figures(each, place) for each in value]
    if not isinstance(value, dict):
        return value
    figures = Figures({name: _as_figures(each, f"{place}.{name}") for name, each in value.items()})
    figures.place = place
    return figures


class Results(Mapping[str, Any]):
    """results.json as a mapping, with the stages' tables as DataFrames.

    >>> results["project"]["best_estimate"]
    >>> results.table("project", "cash_flows")
    """

    def __init__(self, store: RunStore, asked: Sequence[str] | None = None) -> None:
        manifest = finished_manifest(store)
        self._store, self.manifest = store, manifest
        self._asked = list(manifest["stages"]) if asked is None else asked
        found = store.results(manifest["stages"])
        self._results = {stage: _as_figures(each, stage) for stage, each in found.items()}

    def __getitem__(self, stage: str) -> Any:
        return self._results[self._held(stage).replace("-", "_")]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        ratio, warnings = self.get("scr", {}).get("ratio"), parted(self.notes)[1]
        facts = [f"at {self.manifest['valuation_date']}"]
        if "project" in self:
            facts.append(f"best estimate {self['project']['best_estimate']:,.0f}")
        facts += [f"solvency ratio {as_percent(ratio)}"] * (ratio is not None)
        facts += [counted(len(self.failures), "failed test")] * bool(self.failures)
        facts += [counted(len(warnings), "warning")] * bool(warnings)
        return f"<Results of {', '.join(self)} in {self.location}: {', '.join(facts)}>"

    def _repr_html_(self) -> str:
        """What a notebook shows: the ratio, the main figures, and the warnings."""
        date = str(self.manifest["valuation_date"])
        return headline.as_html(self._results, date, self.location, self.notes, self.failures)

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)

    @property
    def location(self) -> str:
        """The path or URL of the run store."""
        return self._store.root.url

    @property
    def report(self) -> str | None:
        """The path or URL of the HTML report, if the run has one. The workbook is beside it."""
        return f"{self.location}/{PAGE}" if PAGE in self.manifest["files"] else None

    @property
    def explorer(self) -> str | None:
        """The path or URL of the page with sliders, if the run has one."""
        return f"{self.location}/{EXPLORER}" if EXPLORER in self.manifest["files"] else None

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
        if name not in (tables := self.tables(stage)):
            held = f"the tables {', '.join(tables)}" if tables else "no tables"
            tops = {file.partition("/")[0] for file in self._folder(stage).files}
            if arrays := sorted(top for top in tops if top.endswith(".zarr")):
                held += f" (and, for xarray.open_zarr, {listed(arrays)} in {self.path(stage)})"
            raise KeyError(f"{stage} has {held}, not {name!r}{_nearest(name, tables)}")
        return self._folder(stage).read_table(name)

    def _held(self, stage: str) -> str:
        """The stage's name in the manifest."""
        if (name := str(stage).replace("_", "-")) not in self.manifest["stages"]:
            held = f"{self.location} holds the stages {', '.join(self)}"
            raise KeyError(f"{held}, not {stage!r}{_nearest(stage, self)}")
        return name

    def _folder(self, stage: str) -> Folder:
        stage = self._held(stage)
        return self._store.folder(stage, self.manifest["stages"][stage])

    def _listed(self, field: str) -> list[str]:
        stages = self.manifest["stages"]
        return list(dict.fromkeys(text for name in self._asked for text in stages[name][field]))
