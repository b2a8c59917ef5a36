"""`export`: a run's tables and scenarios as CSV, which `[esg.imported]` reads back."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from solvnest.arrays import Floats, Integers
from solvnest.errors import InputError
from solvnest.esg.credit import SECTORS
from solvnest.esg.sampling import Sampling
from solvnest.esg.scenarios import AXES, INDEX_NAMES
from solvnest.pipeline.market.scenario_sets import GROUP
from solvnest.pipeline.results import Results
from solvnest.storage.exporting import to_csv, writing_to
from solvnest.storage.store import RESULTS, RunStore

# Each series, and how its files' names start. In a risk-neutral set the second is the first.
CREDIT_FILES = (("credit_premium", "credit"), ("credit_intensity", "credit_intensity"))


def export_run(run: str, target: Path, layout: str | None, real_world: bool) -> list[Path]:
    """Write every table and model, or with a `layout` the scenarios. Give the files written."""
    store = RunStore(run)
    results, stage = Results(store), "real-world" if real_world else "scenarios"
    if layout and stage not in results.manifest["stages"]:
        raise InputError(f"{run} has no {stage} stage. Run `solvnest {stage}` first.")
    with writing_to(target):
        target.mkdir(parents=True, exist_ok=True)
        if layout is None:
            tables = [(each, name) for each in results for name in results.tables(each)]
            files = [target / f"{each}_{name}.csv" for each, name in tables]
            for file, table in zip(files, tables, strict=True):
                file.write_bytes(to_csv(results.table(*table)))
            return [*files, *_models(store, results, target)]
        folder = store.folder(stage, results.manifest["stages"][stage])
        sampling, written = Sampling(results[stage]["paths"]), {}
        for block in range(sampling.blocks):
            series = {name: folder.read_block(GROUP, block, name) for name in AXES}
            indices, incomes = series.pop("total_return"), series.pop("income_yield")
            for number, name in enumerate(INDEX_NAMES):
                series |= {name: indices[:, number], f"{name}_income": incomes[:, number]}
            for stored, stem in CREDIT_FILES[: 1 + real_world]:
                if stored in results[stage].get("optional_series", ()):
                    both = folder.read_block(GROUP, block, stored)
                    series |= {f"{stem}_{name}": both[:, n] for n, name in enumerate(SECTORS)}
            for name, values in series.items():
                written[name] = target / f"{name}.csv"
                with written[name].open("ab" if block else "wb") as output:
                    _write_block(output, values, sampling.span(block).start, layout)
        return list(written.values())


def _models(store: RunStore, results: Results, target: Path) -> Iterator[Path]:
    """Write the stages' proxies, networks and policies, which a store keeps under their keys."""
    for stage, record in results.manifest["stages"].items():
        folder = store.folder(stage, record)
        for name in folder.files:
            if name.endswith(".json") and "/" not in name and name != RESULTS:
                file = target / f"{stage.replace('-', '_')}_{name}"
                file.write_bytes(folder.read(name))
                yield file


def _write_block(output: BinaryIO, values: Floats, first_path: int, layout: str) -> None:
    """Wide has one column per year, or for zero-coupon prices one per tenor."""
    values = np.moveaxis(values, -1, 0)
    axes = [("path", first_path + 1), ("year", 0), ("tenor", 1)][: values.ndim]
    across = axes.pop()[1] if layout == "wide" else None
    places = np.indices(values.shape[: len(axes)]).reshape(len(axes), -1)
    columns: dict[str, Floats | Integers] = {
        name: place + start for (name, start), place in zip(axes, places, strict=True)
    }
    if across is None:
        columns["value"] = values.ravel()
    else:
        columns |= {str(across + n): values[..., n].ravel() for n in range(values.shape[-1])}
    if not first_path:
        output.write(f"{','.join(columns)}\n".encode())
    pyarrow.csv.write_csv(pa.table(columns), output, pyarrow.csv.WriteOptions(include_header=False))
