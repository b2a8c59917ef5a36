"""A set of many pieces and blocks is read as a small one is, whatever the order of its rows."""

import hashlib
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from solvnest.errors import InputError
from solvnest.esg.imported_sets import central_path, fit_indices
from solvnest.pipeline import origin
from solvnest.storage.store import RunStore
from tests.imported_sets import lognormal, write_set
from tests.markets import inputs_of, notes_of, refusal

PATHS, YEARS = 2100, 2
SET = lognormal(PATHS, YEARS, 0.03, 0.2)
OUTPUTS = ("deflator", "zero_coupon", "equity", "property")


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr("solvnest.storage.sheets.PIECE_BYTES", 1 << 17)
    monkeypatch.setattr("solvnest.storage.sheets.PIECE_ROWS", 2000)
    monkeypatch.setattr("solvnest.storage.spool.IN_MEMORY", 1 << 10)


def one_table():
    """By year, then by path: its first piece has only one time."""
    year, path = np.indices(SET.deflator.shape).reshape(2, -1)
    columns = {"Trial": [f"s{n}" for n in path], "Timestep": year, "Deflator": SET.deflator.ravel()}
    columns |= dict.fromkeys(("Equity", "Property"), SET.total_return[:, 0].ravel())
    return pd.DataFrame(columns | {f"ZC {n}": 1.03**-n for n in (1, 10)})


def imported(folder, table, separator=",", **settings):
    table.to_csv(folder / "set.csv", index=False, sep=separator)
    files = dict.fromkeys(OUTPUTS, "set.csv") | settings
    return inputs_of(folder, esg={"horizon": YEARS, "imported": files})


@pytest.mark.parametrize(
    ("order", "separator"), [("by time", ","), ("at random", ";"), ("by time", " ")]
)
def test_rows_in_any_order_give_the_same_paths(tmp_path, order, separator):
    table = one_table()
    if order == "at random":
        table = table.sample(frac=1, random_state=1)
    if separator == " ":
        table = table.rename(columns={"Timestep": "t", "ZC 1": "ZC1", "ZC 10": "ZC10"})
    found = imported(tmp_path, table, separator).imported
    numbers = [int(name[1:]) for name in table["Trial"].unique()]
    assert [block.paths for block in found.blocks()] == [1024, 1024, 52]
    np.testing.assert_allclose(found.total_return, SET.total_return[..., numbers])
    np.testing.assert_allclose(found.zero_coupon, SET.zero_coupon)
    deviations = np.diff(np.log(SET.total_return[:, 0]), axis=0).std(axis=1, ddof=1)
    assert fit_indices(found)[0].volatilities == pytest.approx(deviations)
    assert central_path(found)["price_index"].to_numpy() == pytest.approx(1.02 ** np.arange(3))


def test_a_table_with_no_column_of_paths_numbers_its_rows_across_pieces(tmp_path):
    files = write_set(tmp_path, SET)
    for name in ("deflator", "equity", "equity_2", "property"):
        pd.read_parquet(tmp_path / files[name]).drop(columns="path").to_parquet(
            tmp_path / files[name]
        )
    curves = pd.read_parquet(tmp_path / files["zero_coupon"])
    curves.assign(path=curves["path"] + 1).to_parquet(tmp_path / files["zero_coupon"])
    inputs = inputs_of(tmp_path, esg={"horizon": YEARS, "imported": files | {"paths": 2050}})
    np.testing.assert_allclose(inputs.imported.total_return, SET.total_return[..., :2050])
    assert not notes_of(inputs, "imported")


LATE = PATHS + 2060  # the row of path s2060 in year 1, which is on line 4162


@pytest.mark.parametrize(
    ("column", "rows", "value", "said"),
    [
        ("Equity", [LATE], -1, "year 1, path number 2061: -1 is not a positive level"),
        (
            "Equity",
            [9, LATE],
            "x",
            'line 11, column "Equity".*2 lines have this fault: also line 4162',
        ),
        ("Timestep", [9, LATE, LATE + 1], "x", "line 11.*3 lines have this fault"),
        ("Timestep", [LATE], 2, "path 's2060', year 2 is given twice"),
        ("Timestep", [LATE], 3, "path 's2060' lacks a value in year 1"),
        ("ZC 10", list(range(2048, PATHS)), 0.7, "the curve of year 0 differs from path to path"),
    ],
)
def test_a_fault_in_a_late_piece_or_block_is_found_and_placed(tmp_path, column, rows, value, said):
    table = one_table().astype({column: object})
    table.loc[rows, column] = value
    assert pd.Series([refusal(imported(tmp_path, table), "imported")]).str.contains(said).all()


def test_a_second_run_late_in_the_file_gets_advice_on_choosing_rows(tmp_path):
    table = pd.concat([one_table().assign(Basis=name) for name in ("base", "up")])
    assert 'rows = { Basis = "base" }' in refusal(imported(tmp_path, table), "imported")


def test_memory_does_not_grow_with_the_paths(tmp_path):
    peaks = []
    for paths in (2048, 8192):
        files = write_set(tmp_path, lognormal(paths, 10, 0.03, 0.2, tenors=20))
        tracemalloc.start()
        found = inputs_of(tmp_path, esg={"horizon": 10, "imported": files}).imported
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert found.paths == paths
    assert peaks[1] - peaks[0] < 0.2 * (8192 - 2048) * 11 * 28 * 8  # a fifth of the extra paths


def test_a_large_input_is_copied_to_the_store_in_parts_or_not_at_all(tmp_path, monkeypatch):
    monkeypatch.setattr(origin, "COPIED_AT_ONCE", 7)
    (file := tmp_path / "set.csv").write_bytes(content := bytes(range(100)))
    store, digest = RunStore(str(tmp_path / "run")), hashlib.sha256(content).hexdigest()
    with pytest.raises(InputError, match="changed while the run was using it"):
        origin.keep_copies(store, {str(file): "0" * 64}, False)
    origin.keep_copies(store, {str(file): digest}, False)
    assert store.root.sizes("copies") == {f"copies/{digest}": 100}
    assert store.root.fetch(f"copies/{digest}") == content
