"""Stages run when they are stale and not otherwise, and the store loses nothing."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import solvnest
from solvnest.pipeline.registry import STAGES
from solvnest.storage.store import RunStore
from tests.stage_keys import KeyAudit


def computed(folder, *options, stage="close"):
    done = folder.command(stage, '--set=close.stages=["validate", "project"]', *options)
    assert done.exit_code == 0, done.output
    return re.findall(r"(\S+): done", done.stderr)


def test_only_what_a_change_reaches_is_computed_again(savings):
    assert computed(savings) == ["curve", "calibrate", "scenarios", "validate", "project"]
    savings.edit("close.toml", "# An example", "# My")
    assert computed(savings) == []
    savings.edit("lapses.csv", "0.055", "0.056")
    assert computed(savings) == ["project"]
    assert computed(savings, "--set", "validate.level=0.02") == ["validate"]
    assert computed(savings, "--set", "seed=2") == ["scenarios", "validate", "project"]
    assert computed(savings, "--force", stage="calibrate") == ["curve", "calibrate"]
    assert len(list((savings / "runs/2025-12-31/calibrate").iterdir())) == 1


def test_a_setting_that_a_stage_reads_and_no_key_holds_is_found(savings, monkeypatch):
    """The report's test audits every stage as it is. Here two keys each lose a setting."""

    def leave_out(name, setting):
        stage = STAGES[name]

        def settings(inputs):
            return {key: value for key, value in stage.settings(inputs).items() if key != setting}

        monkeypatch.setitem(STAGES, name, replace(stage, settings=settings))

    leave_out("validate", "validate")
    leave_out("project", "fund")
    audit = KeyAudit(monkeypatch)
    computed(savings, "--set", "esg.horizon=5")
    assert {"validation.level", "validation.tolerance"} <= audit.left_out.pop("validate")
    assert {"fund.tax_rate", "fund.purchase_maturity"} <= audit.left_out.pop("project")
    assert audit.left_out == {"curve": set(), "calibrate": set(), "scenarios": set()}


def test_results_never_mix_stages_of_different_inputs(savings):
    savings.run("close")
    assert "project" in savings.run("curve")
    savings.edit("lapses.csv", "0.055", "0.056")
    assert list(savings.run("curve")) == ["curve", "calibrate", "scenarios", "validate"]


def test_bad_input_leaves_the_last_run_whole(savings):
    before = dict(savings.run("close"))
    savings.edit("assets.csv", "bond", "swap")
    assert savings.command("close", "--set", "seed=2").exit_code == 2
    assert dict(solvnest.open_run(savings / "runs/2025-12-31")) == before


def test_the_manifest_records_what_a_run_came_from(savings):
    manifest = savings.run().manifest
    assert (manifest["format_version"], manifest["seed"]) == (2, 1)
    assert str(savings / "policies.csv") in manifest["inputs"]
    record = manifest["stages"]["project"]
    assert record["needs"] == {"scenarios": manifest["stages"]["scenarios"]["key"]}
    assert "numba" in record["versions"] and "sha256" in record["files"]["cash_flows.parquet"]


def test_a_missing_chunk_or_a_damaged_table_is_computed_again(savings):
    results = savings.run("close")
    before = dict(results)
    Path(results.path("scenarios"), "scenarios.zarr/deflator/c/0/0").unlink()
    table = Path(results.path("project"), "accounts.parquet")
    table.write_bytes(table.read_bytes()[:-1] + b"!")
    with pytest.raises(solvnest.StoreDamagedError, match="checksum"):
        results.table("project", "accounts")
    assert computed(savings) == ["scenarios", "project"]
    assert dict(solvnest.open_run(results.location)) == before


def test_a_flipped_bit_in_a_chunk_is_never_read_as_data(savings, on_dask):
    chunk = Path(savings.run("scenarios").path("scenarios"), "scenarios.zarr/deflator/c/0/0")
    content = bytearray(chunk.read_bytes())
    content[100] ^= 1
    chunk.write_bytes(content)
    done = savings.command("project")
    assert done.exit_code == 5 and "deflator/c/0/0 does not match its checksum" in done.stderr
    assert "scenarios" in computed(savings, "--force", stage="project")


def test_a_store_of_a_later_format_is_left_alone(savings):
    manifest = Path(savings.run("curve").location, "manifest.json")
    manifest.write_text(json.dumps({"format_version": 99, "stages": {}}))
    done = savings.command("curve")
    assert done.exit_code == 2 and "format 99" in done.stderr


def test_a_store_that_another_process_holds_gives_exit_code_4(savings):
    with RunStore(savings / "run").locked():
        command = [
            sys.executable,
            "-m",
            "solvnest",
            "curve",
            savings.config,
            "--out",
            savings / "run",
        ]
        assert subprocess.run(command, capture_output=True).returncode == 4
    assert savings.command("curve", "--out", savings / "run").exit_code == 0
