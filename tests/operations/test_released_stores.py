"""Stores that released commits wrote open whole. released/write.py says how they were made."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import solvnest
from tests.conftest import invoke
from tests.operations.conftest import contents, states

RELEASED = Path(__file__).with_name("released")


def unpacked(version, folder):
    shutil.unpack_archive(RELEASED / f"format-{version}.zip", folder / str(version))
    return folder / str(version) / "run"


@pytest.fixture(params=[1, 2])
def old(request, tmp_path):
    store = unpacked(request.param, tmp_path)
    assert json.loads((store / "manifest.json").read_text())["format_version"] == request.param
    return store


def test_every_result_table_and_path_of_a_released_store_is_read_and_none_is_changed(old, tmp_path):
    before, results = contents(old), solvnest.open_run(old)
    assert dict(results) == json.loads((old / "results.json").read_text())
    assert json.loads(invoke("status", old, "--json").stdout)["state"] == "finished"
    assert "is whole" in invoke("verify", old).stdout
    assert [(each["ratio"], each["whole"]) for each in states(old)] == [
        (results["scr"]["ratio"], True)
    ]
    assert invoke("export", old, "--to", tmp_path / "tables").exit_code == 0
    for file in (files := list(old.glob("*/*/*.parquet"))):
        stage, stored = file.parts[-3], pd.read_parquet(file)
        assert results.table(stage, file.stem).equals(stored)
        assert pd.read_csv(tmp_path / f"tables/{stage}_{file.stem}.csv").shape == stored.shape
    assert len(files) > 10
    assert invoke("export", old, "--to", tmp_path / "paths", "--scenarios", "wide").exit_code == 0
    assert pd.read_csv(tmp_path / "paths/deflator.csv").shape == (16, 10)
    assert contents(old) == before


def test_the_two_formats_are_compared(tmp_path):
    stores = [unpacked(version, tmp_path) for version in (1, 2)]
    found = json.loads(invoke("diff", *stores, "--json").stdout)
    ratios = [json.loads((each / "results.json").read_text())["scr"]["ratio"] for each in stores]
    assert [found["figures"]["scr.ratio"][side] for side in "ab"] == ratios
    assert "software.code" in invoke("diff", *stores).stdout


def test_a_released_store_is_superseded_restored_to_its_own_bytes_and_frozen(old):
    before, curve = contents(old), ("curve", old.with_name("close.toml"), "--out", old)
    for ufr in range(3):
        done = invoke(*curve, "--set=close.keep_states=1", f"--set=curve.ufr=0.04{ufr}")
        assert done.exit_code == 0
        assert ufr or ("project, scr" in done.stderr and "code has changed" in done.stderr)
    assert list(solvnest.open_run(old)) == ["curve"]
    assert invoke("restore", old, 1).exit_code == invoke("prune", old).exit_code == 0
    assert contents(old) == before
    assert invoke("freeze", old).exit_code == invoke("verify", old).exit_code == 0
    assert invoke(*curve).exit_code == 2 and before.items() < contents(old).items()
