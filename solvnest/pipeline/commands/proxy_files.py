"""`fit` and `predict`: a polynomial proxy of results that come from another model."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from solvnest.arrays import Floats, Integers
from solvnest.cluster.worker import one_thread
from solvnest.errors import InputError
from solvnest.pipeline.commands.proxy_ids import ID_HEADERS, id_places
from solvnest.pipeline.commands.proxy_notes import gap_notes, option_notes
from solvnest.pipeline.losses.coverage import rows_in_gaps
from solvnest.proxy.coverage import Coverage
from solvnest.proxy.fitting import Recipe, fit_within, with_ridges
from solvnest.proxy.interpolation import restore
from solvnest.proxy.model import Polynomial
from solvnest.storage.exporting import writing_to
from solvnest.storage.folder import PARTIAL, to_json
from solvnest.storage.model_files import using_model
from solvnest.storage.reading import Reading
from solvnest.storage.store import Record
from solvnest.storage.tables import Table
from solvnest.storage.text import key, shown
from solvnest.wording import counted

Ids = NDArray[np.generic]  # whole numbers or texts
LARGEST = 1e100  # so that squares stay finite


@dataclass(frozen=True)
class Fitted:
    """A fitted proxy, with the details of its fit and the notes on its files."""

    model: Polynomial
    details: Record
    notes: list[str]


def fit_files(
    inputs: Path,
    outputs: Path,
    out: Path,
    target: str | None,
    recipe: Recipe,
    ridges: bool,
    decimal: str | None,
    has_id: bool | None = None,
    options: Collection[str] = (),
) -> Fitted:
    """Fit, and write the model. Rows are matched by id if both files have one, or else by order.

    `has_id` says whether the inputs' first column is an id, and `options` are those given.
    """
    if out.is_dir() or any(out.resolve() == path.resolve() for path in (inputs, outputs)):
        raise InputError(f"--out {out} is a folder or one of the inputs. Name a new JSON file.")
    reading = Reading(decimal_mark=decimal)
    given, results = (reading.table(path, {"id": ID_HEADERS}) for path in (inputs, outputs))
    place, result_place = id_places(given, results, has_id, target)
    (ids, factors), (result_ids, targets) = _columns(given, place), _columns(results, result_place)
    chosen = [name for name in targets if target is None or key(name) == key(target)]
    if len(chosen) != 1:
        raise InputError(
            f"{outputs}: choose one of its columns with --target: {', '.join(map(shown, targets))}."
        )
    points = _numbers(given, list(factors.values()))
    values = _numbers(results, [targets[chosen[0]]])[:, 0]
    values = values[_matching(given, ids, results, result_ids)]
    notes = reading.findings.notes
    if ids is None or result_ids is None:
        notes.append("The two files do not both have an id, so their rows are matched in order.")
    if len(constant := np.flatnonzero(np.ptp(points, axis=0) == 0)):
        raise InputError(
            f"{inputs}, column {shown(list(factors)[constant[0]])}: it never varies. Remove it."
        )
    with one_thread():
        coverage = Coverage.of(points, list(factors))
        model, details = fit_within(coverage, points, values, chosen[0], recipe)
        if ridges:
            model, details["ridge_share"] = with_ridges(model, points, values, details["left_out"])
    notes += gap_notes(inputs, points, coverage, details)
    notes += option_notes(recipe, options, len(points))
    gaps = {"coverage": coverage.describe()} if coverage.has_gaps else {}
    with writing_to(out):
        out.parent.mkdir(parents=True, exist_ok=True)
        partial = out.with_name(f"{out.name}{PARTIAL}")
        partial.write_text(to_json(model.describe() | gaps | {"fit": details}), "utf-8")
        partial.replace(out)
    return Fitted(model, details, notes)


def predict_file(
    model_file: Path, inputs: Path, decimal: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """Each row's id and prediction, and the notes on them. Factors are found by name."""
    remedy = "Name one that fit, lsmc or curve-fit wrote, or give --cases for one that proxy wrote"
    with using_model(model_file, "model", remedy) as stored:
        model, gaps = restore(stored), stored.get("coverage")
        coverage = Coverage.restore(gaps, model.factors) if gaps else None
    table = Reading(decimal_mark=decimal).table(inputs, dict.fromkeys(model.factors, ()))
    table.require(*model.factors)
    points, others = _numbers(table, [table.places[name] for name in model.factors]), table.unused
    named = [place for place, header in others.items() if key(header) in ID_HEADERS]
    place = next(iter(named), None if 0 in table.places.values() else 0)
    ids = np.arange(1, len(table) + 1) if place is None else table.texts(place)
    with np.errstate(all="ignore"):
        predictions = model(points)
    if len(broken := np.flatnonzero(~np.isfinite(predictions))):
        raise InputError(
            f"{inputs}, line {table.piece.lines[broken[0]]}: it is too far outside the fitted "
            "range for the model to have a value. Remove it, or fit a wider range."
        )
    outside = zip(model.outside(points).T, map(shown, model.factors), strict=True)
    found = [(rows, f"{name} outside the fitted range") for rows, name in outside if rows.any()]
    found += rows_in_gaps(coverage, points, model.factors) if coverage else ()
    notes = [
        f"{inputs}: {counted(int(rows.sum()), 'row')}, from line "
        f"{table.piece.lines[rows.argmax()]}, {'has' if rows.sum() == 1 else 'have'} {what}. A "
        "polynomial is not to be trusted there."
        for rows, what in found
    ]
    return pd.DataFrame({"id": ids, "prediction": predictions}), notes


def _columns(table: Table, place: int | None) -> tuple[Ids | None, dict[str, int]]:
    """The ids at that place, if there is one, and the place of every other column by its header."""
    others = table.numeric({n: header for n, header in table.unused.items() if n != place})
    if not others or len({key(header) for header in others.values()}) < len(others):
        raise InputError(
            f"{table.path}: give it columns of numbers, each with a header of its own."
        )
    return None if place is None else table.ids(place), {header: n for n, header in others.items()}


def _numbers(table: Table, places: list[int]) -> Floats:
    values = np.column_stack([table.numbers(place, -LARGEST, LARGEST) for place in places])
    table.findings.stop_on_problems()
    return values


def _matching(
    given: Table, ids: Ids | None, results: Table, result_ids: Ids | None
) -> Integers | slice:
    """For each row of inputs, its row of outputs."""
    if len(given) != len(results):
        raise InputError(
            f"{given.path} has {counted(len(given), 'row')} and {results.path} has "
            f"{len(results):,}. Give one result for each."
        )
    if ids is None or result_ids is None or (ids == result_ids).all():
        return slice(None)
    for table, index in ((given, pd.Index(ids)), (results, pd.Index(result_ids))):
        if (twice := index.duplicated()).any():
            raise InputError(
                f"{table.path}, line {table.piece.lines[twice.argmax()]}: its id is given twice. "
                "Give each row its own."
            )
    rows = pd.Index(result_ids).get_indexer(ids)
    if (rows < 0).any():
        raise InputError(
            f"{given.path}, line {given.piece.lines[rows.argmin()]}: its id is not in "
            f"{results.path}. Give both files the same ids."
        )
    return rows
