"""No command loses a finished run: reading, superseding, restoring, pruning and freezing."""

import json
import os
import shutil
import time
import warnings
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import solvnest
from solvnest.pipeline.registry import STAGES
from solvnest.provenance import versions
from solvnest.storage.folder import Folder
from solvnest.storage.store import MANIFEST
from tests.conftest import invoke
from tests.operations.conftest import contents, states
from tests.operations.released.write import INPUTS

FEE = "--set=products.euro.fee_rate="
IMPORTED = ("deflator", "zero_coupon", "equity", "equity_2", "property")


class Fund:
    """A very small fund, and its store."""

    def __init__(self, path, client):
        self.path, self.client = path, client
        self.config, self.store = path / "close.toml", path / "runs/2025-12-31"

    def __call__(self, name, *options):
        return invoke(name, self.config, "--scheduler", self.client.scheduler.address, *options)

    def does(self, name, *options):
        done = self(name, *options)
        assert done.exit_code == 0, done.output
        return done

    def current(self):
        return {name: (self.store / name).read_bytes() for name in self.documents}

    documents = ("manifest.json", "results.json", "report.html", "report.xlsx")


@pytest.fixture(scope="module")
def original(tmp_path_factory, client):
    fund = Fund(tmp_path_factory.mktemp("fund"), client)
    for name, text in INPUTS.items():
        (fund.path / name).write_text(text)
    fund.does("close")
    return fund, shutil.copytree(fund.path, tmp_path_factory.mktemp("saved") / "fund")


@pytest.fixture
def closed(original):
    """The fund after one close, at the path that its manifest records."""
    fund, saved = original
    shutil.rmtree(fund.path)
    shutil.copytree(saved, fund.path)
    return fund


def touched(store):
    return {path: path.stat().st_mtime_ns for path in store.rglob("*")}


@pytest.mark.parametrize("frozen", [False, True])
def test_reading_commands_touch_no_file_whatever_the_settings(closed, tmp_path, frozen):
    if frozen:
        assert invoke("freeze", closed.store).exit_code == 0
        (closed.store / ".lock").unlink()
    before, store = (contents(closed.store), touched(closed.store)), closed.store
    traces = {
        closed.does("trace", "--csv", "--path=3", *options).stdout
        for options in ([], [f"{FEE}0.009"], ["--set=seed=2"], ["--set=curve.ufr=0.02"])
    }
    assert len(traces) >= 3
    assert closed("trace", "--set=seed=2", "--path=17").exit_code == 2
    closed.does("close", "--dry-run", "--set=seed=2")
    for command in (
        ("check", closed.config), ("status", store), ("verify", store), ("history", store),
        ("diff", store, store), ("export", store, "--to", tmp_path),
    ):  # fmt: skip
        assert invoke(*command).exit_code == 0
    solvnest.open_run(store).table("project", "accounts")
    assert (contents(store), touched(store)) == before


def test_a_trace_with_no_store_makes_none_and_follows_the_path_that_a_store_holds(closed, tmp_path):
    options = ("--csv", "--path=5", "--out", tmp_path / "none")
    (tmp_path / "trace.csv").write_text(closed.does("trace", *options).stdout)
    invoke("export", closed.store, "--to", tmp_path / "set", "--scenarios", "wide")
    stored = pd.read_csv(tmp_path / "set/deflator.csv").iloc[4, 1:].tolist()
    assert pd.read_csv(tmp_path / "trace.csv")["deflator"][:9].tolist() == pytest.approx(stored)
    files = ", ".join(f"{name}='{tmp_path}/set/{name}.csv'" for name in IMPORTED)
    imported = closed.does("trace", *options, f"--set=esg.imported={{{files}}}")
    (tmp_path / "trace.csv").write_text(imported.stdout)
    assert pd.read_csv(tmp_path / "trace.csv")["deflator"][:9].tolist() == pytest.approx(stored)
    assert not (tmp_path / "none").exists()


def run_instead(monkeypatch, stage, run):
    monkeypatch.setitem(STAGES, stage, replace(STAGES[stage], run=run))


@pytest.mark.parametrize("option", ["--set=seed=2", "--force"])
def test_bad_input_that_shows_in_the_last_stage_leaves_the_store_as_it_was(
    closed, monkeypatch, option
):
    def run(job):
        job.folder.write("half.csv", b"half")
        raise solvnest.InputError("found late")

    before = contents(closed.store), set(closed.store.rglob("*"))
    run_instead(monkeypatch, "scr", run)
    done = closed("close", option)
    assert done.exit_code == 2 and "project: done" in done.stderr
    assert (contents(closed.store), set(closed.store.rglob("*"))) == before


def test_superseding_names_what_left_and_restore_brings_back_its_bytes_and_is_undone(
    closed, monkeypatch
):
    first, copies = closed.current(), contents(closed.store / "copies")
    (closed.path / "policies.csv").write_text(INPUTS["policies.csv"].replace("800000", "700000"))
    said = closed.does("curve", "--quiet").stderr
    assert "Left the current results: project, scr." in said and said.count("\n") == 1
    assert "portfolio.policies changed" in said and "--out" in said and "restore" in said
    second, (earlier, current) = closed.current(), states(closed.store)
    assert "scr" in earlier["stages"] and "scr" not in current["stages"]
    assert Path(earlier["report"]).read_bytes() == first["report.html"]
    assert earlier["ratio"] == json.loads(first["results.json"])["scr"]["ratio"]

    shutil.move(closed.config, closed.path / "elsewhere")
    monkeypatch.setattr("solvnest.pipeline.runner.run_stage", None)
    for state, expected in ((1, first), (2, second), (1, first), (1, first)):
        assert invoke("restore", closed.store, state).exit_code == 0
        assert closed.current() == expected and invoke("verify", closed.store).exit_code == 0
    assert (
        copies.items() < contents(closed.store / "copies").items()
        and len(states(closed.store)) == 2
    )
    wrong = invoke("restore", closed.store, 7)
    assert wrong.exit_code == 2 and "Its states are" in wrong.stderr


def test_python_warns_of_what_left_and_names_the_versions_that_caused_it(closed, monkeypatch):
    with warnings.catch_warnings(action="error", category=UserWarning):
        solvnest.run(closed.config, "curve")
    monkeypatch.setattr("solvnest.pipeline.keys.versions", lambda: versions() | {"numpy": "9.9"})
    with pytest.warns(UserWarning, match=r"project, scr.*numpy was [\d.]+ and is 9\.9.*--out"):
        assert list(solvnest.run(closed.config, "curve")) == ["curve"]


@pytest.mark.parametrize("name", ["policies.csv", "assets.csv", "swaptions.csv", "deaths.csv"])
def test_an_input_that_cannot_be_read_changes_nothing_in_the_store(closed, name):
    before = contents(closed.store)
    (closed.path / name).unlink()
    assert f"{name} cannot be read" in closed.does("curve").stderr
    assert closed("close").exit_code == 2 and contents(closed.store) == before


def test_a_missing_input_hides_no_other_change_and_still_nothing_is_deleted(closed):
    before = contents(closed.store)
    (closed.path / "policies.csv").unlink()
    (closed.path / "deaths.csv").write_text(INPUTS["deaths.csv"].replace("0.0000", "0.0001"))
    closed.does("curve")
    assert "project" not in solvnest.open_run(closed.store)
    assert before.keys() <= contents(closed.store).keys()


def test_a_loop_keeps_a_stated_number_of_states_and_only_prune_removes_the_last_close(closed):
    first = closed.current()
    (notes := next(closed.store.glob("scr/*")) / "notes.txt").write_text("mine")
    for ufr in range(5):
        closed.does("curve", f"--set=curve.ufr=0.04{ufr}", "--set=close.keep_states=2")
    assert [each["state"] for each in states(closed.store)] == [1, 4, 5, None]
    assert len(list(closed.store.glob("curve/*"))) == 4
    invoke("restore", closed.store, 1)
    assert closed.current() == first and invoke("verify", closed.store).exit_code == 0

    invoke("restore", closed.store, 5)
    assert "Removed 3 earlier states" in invoke("prune", closed.store).stdout
    assert len(states(closed.store)) == 1 and invoke("verify", closed.store).exit_code == 0
    folders = {path.parts[0] for path in contents(closed.store) if len(path.parts) > 1}
    assert folders == {"curve", "copies", "scr"} and list(notes.parent.iterdir()) == [notes]


def test_a_loop_of_smaller_closes_does_not_push_out_the_whole_one(closed):
    (closed.store / "history/1").mkdir(parents=True)
    (mine := closed.store / "history/1/results.json").write_text("mine")
    small = ("--set=close.stages=['curve']", "--set=close.keep_states=1")
    for ufr in range(5):
        closed.does("close", f"--set=curve.ufr=0.04{ufr}", *small)
    kept = states(closed.store)
    assert len(kept) == 4 and "scr" in kept[0]["stages"] and all(each["whole"] for each in kept)
    invoke("prune", closed.store)
    assert mine.read_text() == "mine"


def test_results_that_force_computes_otherwise_under_the_same_key_are_kept(closed, monkeypatch):
    table = solvnest.open_run(closed.store).table("project", "accounts")
    assert "Warning" not in closed.does("project", "--force").stderr
    first, real = closed.current(), STAGES["project"].run

    def run(job):
        output = real(job)
        output.tables["accounts"]["tax"] += 1.0
        return output

    run_instead(monkeypatch, "project", run)
    assert "Replaced by new results: project." in closed.does("project", "--force").stderr
    for state, tax in ((1, table["tax"]), (2, table["tax"] + 1.0), (1, table["tax"])):
        assert invoke("restore", closed.store, state).exit_code == 0
        assert solvnest.open_run(closed.store).table("project", "accounts")["tax"].equals(tax)
    invoke("prune", closed.store)
    assert closed.current() == first and invoke("verify", closed.store).exit_code == 0
    assert not list(closed.store.rglob("displaced"))


@pytest.mark.parametrize("last", ["history/1/results.json", "report.xlsx", MANIFEST])
def test_a_crash_between_the_history_and_the_manifest_loses_nothing(closed, monkeypatch, last):
    first, put = closed.current(), Folder._put

    def crashing(folder, name, *rest, **options):
        if f"{folder.url}/{name}" == f"{closed.store}/{last}":
            raise solvnest.SolvnestError("crashed")
        put(folder, name, *rest, **options)

    with monkeypatch.context() as patched:
        patched.setattr(Folder, "_put", crashing)
        assert closed("curve", "--set=curve.ufr=0.04").exit_code == 1
    assert "scr" in solvnest.open_run(closed.store)
    closed.does("curve", "--set=curve.ufr=0.04")
    assert len(states(closed.store)) == 2
    assert invoke("restore", closed.store, 1).exit_code == 0 and closed.current() == first


def test_a_state_whose_report_a_user_edited_or_deleted_is_still_restored(closed):
    first = closed.current()
    (closed.store / "report.xlsx").write_bytes(b"saved again")
    for name in ("report.html", "results.json"):
        (closed.store / name).unlink()
    closed.does("curve", "--set=curve.ufr=0.04")
    done = invoke("restore", closed.store, 1)
    assert done.exit_code == 0 and "report.html is missing" in done.stderr
    assert (closed.store / "results.json").read_bytes() == first["results.json"]
    assert (closed.store / "report.xlsx").read_bytes() == b"saved again"
    assert not (closed.store / "report.html").exists()


def test_a_damaged_state_is_not_restored_and_a_run_that_lacks_a_chunk_is_not_finished(closed):
    chunk = next(closed.store.glob("scenarios/*/scenarios.zarr/deflator/c/0/0"))
    chunk.unlink()
    assert json.loads(invoke("status", closed.store, "--json").stdout)["state"] == "damaged"
    assert invoke("freeze", closed.store).exit_code == 5
    closed.does("curve", "--set=curve.ufr=0.04")
    before = contents(closed.store)
    assert invoke("restore", closed.store, 1).exit_code == 5 and contents(closed.store) == before
    assert "DAMAGED" in invoke("history", closed.store).stdout


def test_whatever_would_change_a_frozen_run_exits_2_and_changes_nothing(closed):
    closed.does("curve", "--set=curve.ufr=0.04")
    invoke("restore", closed.store, 1)
    assert invoke("freeze", closed.store).exit_code == 0
    assert "frozen at" in invoke("status", closed.store).stdout
    before = contents(closed.store), touched(closed.store)
    refused = [
        closed("close", f"{FEE}0.009"), closed("curve", f"{FEE}0.009"), closed("curve", "--force"),
        closed("validate"), closed("close", "--set=close.keep_inputs=false"),
        invoke("restore", closed.store, 2), invoke("prune", closed.store),
    ]  # fmt: skip
    assert [(done.exit_code, "is frozen" in done.stderr) for done in refused] == [(2, True)] * 7
    with pytest.raises(solvnest.InputError, match="frozen"):
        solvnest.run(closed.config, "curve", force=True)
    closed.does("close")
    assert invoke("freeze", closed.store).exit_code == 0
    assert (contents(closed.store), touched(closed.store)) == before
    next(closed.store.glob("project/*/accounts.parquet")).unlink()
    assert invoke("verify", closed.store, "--repair").exit_code == 2


def test_verify_finds_a_frozen_run_that_something_else_has_changed(closed):
    invoke("freeze", closed.store)
    (closed.store / "frozen.json").rename(closed.path / "mark")
    closed.does("curve", f"{FEE}0.009")
    (closed.path / "mark").rename(closed.store / "frozen.json")
    done = invoke("verify", closed.store)
    assert done.exit_code == 5 and "since the run was frozen" in done.stderr


def test_workers_that_see_another_store_under_its_name_finish_nothing(
    closed, monkeypatch, tmp_path
):
    def elsewhere(method):
        def moved(folder, *arguments):
            url = folder.url.replace(str(closed.store), str(tmp_path))
            if method.__name__ == "write_block":
                shutil.copytree(folder.url, url, dirs_exist_ok=True)
            return method(Folder(url, folder.files), *arguments)

        return moved

    first = closed.current()
    monkeypatch.setattr(Folder, "read_block", elsewhere(Folder.read_block))
    monkeypatch.setattr(Folder, "write_block", elsewhere(Folder.write_block))
    for done in (closed("scenarios", "--set=seed=2"), closed("project", f"{FEE}0.009")):
        assert done.exit_code == 1 and "another store under this name" in done.stderr
    assert closed.current() == first


def test_a_moving_date_is_never_given_files_with_fixed_names_in_silence(closed, tmp_path):
    moving = ("--set=valuation_date=last quarter end", "--quiet", "--out", tmp_path / "{date}")
    for _ in range(2):  # even once it is up to date
        said = closed.does("curve", *moving).output
        assert said.startswith("Warning: valuation_date") and "policies.csv" in said
    with pytest.warns(UserWarning, match="earlier quarter"):
        solvnest.run(closed.config, "curve", overrides={"valuation_date": "last quarter end"})

    def dated(setting, name):
        shutil.copy(closed.path / name, closed.path / f"{end}-{name}")
        return f"--set={setting}={{date}}-{name}"

    end = next(tmp_path.iterdir()).name
    said = closed.does("curve", *moving, dated("curve.file", "zero_rates.csv")).output
    assert "policies.csv" in said and "zero_rates" not in said
    policies = ("--out", tmp_path / "other", dated("portfolio.policies", "policies.csv"))
    for path in closed.path.glob("*.csv"):
        path.touch()
    assert closed.does("curve", *moving, *policies).output == ""
    os.utime(closed.path / "assets.csv", (time.time() - 100 * 86400,) * 2)
    assert "before it: assets.csv." in closed.does("curve", *moving, *policies).output
    assert closed.does("curve", "--quiet").output == ""


def test_pythons_errors_name_the_stages_held_and_the_argument_at_fault(closed):
    results = solvnest.open_run(closed.store)
    for ask in (results.__getitem__, results.path, results.tables):
        with pytest.raises(KeyError, match="project, scr, not 'lsmc'"):
            ask("lsmc")
    assert "lsmc" not in results and results.get("lsmc") is None
    assert list(results.tables()) == list(results) and "accounts" in results.tables()["project"]
    with pytest.raises(solvnest.InputError, match=r"argument `stage`.*'SCR'\. Write scr"):
        solvnest.run(closed.config, stage="SCR")
