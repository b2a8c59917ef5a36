"""The ways in which Dask, zarr and Numba go wrong in silence, and that they do not here."""

import io
import json
import os
import subprocess
import sys
import threading
import time
import zipfile
from pathlib import Path

import numpy as np
import pytest
import zarr
from rich.console import Console

import solvnest
from solvnest import compiled
from solvnest.alm.engine.year import run_steps
from solvnest.cluster.choice import Cluster
from solvnest.cluster.connection import Connection
from solvnest.cluster.tasks import Tasks
from solvnest.esg.sampling import Tally
from solvnest.pipeline.registry import STAGES
from solvnest.provenance import source_hash
from solvnest.storage import encoding, locks
from solvnest.storage.folder import Folder
from solvnest.storage.journal import Journal
from solvnest.storage.store import RunStore
from tests.conftest import SMALL_LOSSES

QUIET = Console(quiet=True)


@pytest.fixture
def array(tmp_path):
    folder = Folder(str(tmp_path))
    files = folder.create_arrays(
        "g", {"a": ("row", "path")}, {"row": range(2), "path": range(6)}, 4
    )
    for block, values in enumerate((np.full((2, 4), np.nan), np.ones((2, 2)))):
        files |= folder.write_block("g", block, {"a": values})
    return Folder(folder.url, files)


def test_a_chunk_of_fill_values_is_stored_and_laying_out_again_loses_none(array):
    array.create_arrays("g", {"a": ("row", "path")}, {"row": range(2), "path": range(6)}, 4)
    assert array.is_whole(thorough=True) and np.isnan(array.read_block("g", 0, "a")).all()
    assert zarr.open_array(f"{array.url}/g/a")[0, 4:].tolist() == [1, 1]


def test_a_missing_swapped_or_flipped_chunk_is_never_read(array):
    chunk = Path(array.url, "g/a/c/0/1")
    sound = chunk.read_bytes()
    flipped = [bytes([*sound[:n], sound[n] ^ 1, *sound[n + 1 :]]) for n in range(len(sound))]
    for content in [*flipped, b"", chunk.with_name("0").read_bytes(), None]:
        chunk.unlink() if content is None else chunk.write_bytes(content)
        with pytest.raises(solvnest.StoreDamagedError):
            array.read_block("g", 1, "a")


def test_a_task_cannot_write_part_of_a_chunk_or_to_a_disk_of_its_own(array, tmp_path):
    with pytest.raises(ValueError, match="exactly one chunk"):
        array.write_block("g", 0, {"a": np.ones((2, 3))})
    with pytest.raises(solvnest.SolvnestError, match="every machine"):
        Folder(str(tmp_path / "elsewhere")).write_block("g", 0, {"a": np.ones((2, 4))})


def test_tasks_in_flight_are_bounded_and_equal_calls_all_run(client, tmp_path):
    def append(path):
        with path.open("a") as file:
            file.write(".")

    tasks, count = (
        Tasks(Connection(client, cluster=Cluster(in_flight=3)), QUIET),
        tmp_path / "count",
    )
    for collected, _ in enumerate(tasks.each("", append, [(count,)] * 12)):
        time.sleep(0.03)
        assert len(count.read_text()) <= collected + 3
    assert len(count.read_text()) == 12


LIMITING_WHILE_IMPORTING = """
import _csv, importlib.util as util, shutil, sys, threading, threadpoolctl

def load_extensions():
    for number in range(200):
        copy = shutil.copy(_csv.__file__, f"{sys.argv[1]}/{number}.so")
        util.module_from_spec(util.spec_from_file_location("_csv", copy))

sys.setswitchinterval(1e-5)
(loader := threading.Thread(target=load_extensions)).start()
while loader.is_alive():
    threadpoolctl.ThreadpoolController()
"""


@pytest.mark.skipif("_csv" in sys.builtin_module_names, reason="it needs an extension's file")
def test_threads_can_be_limited_while_the_clusters_start_imports_extensions(tmp_path):
    command = [sys.executable, "-c", LIMITING_WHILE_IMPORTING, tmp_path]
    done = subprocess.run(command, capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_block_that_kills_its_workers_is_named_and_the_environment_is_left_as_it_was():
    import dask

    before = dict(os.environ)
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        Connection(workers=1, cluster=Cluster(in_flight=1)) as connection,
    ):
        tasks = Tasks(connection, QUIET)

        def threads():
            import threadpoolctl

            return {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}

        def crash(really):
            return really and os._exit(1)

        assert tasks.result(tasks.submit(threads)) <= {1}
        with pytest.raises(solvnest.SolvnestError, match="crash, block 2"):
            list(tasks.each("", crash, [(False,), (True,)]))
        assert len(connection.workers_lost) == 1
    assert dict(os.environ) == before


def test_kernels_release_the_gil_and_their_cache_follows_all_their_source(tmp_path, monkeypatch):
    assert run_steps.targetoptions["nogil"]
    for name, rate in (("old", 0.06), ("new", 0.0475)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "caller.py").write_text("from helper import RATE\n")
        (tmp_path / name / "helper.py").write_text(f"RATE = {rate}\n")
    assert source_hash(tmp_path / "old") != source_hash(tmp_path / "new")
    monkeypatch.setenv("SOLVNEST_CACHE_DIR", str(tmp_path / "old/helper.py/cannot be a folder"))
    assert compiled.entry_kernel(lambda x: x + 1)(1) == 2


def test_a_damaged_journal_entry_is_computed_again_and_a_sound_one_is_not(client, tmp_path):
    def run(function):
        tasks = Tasks(Connection(client), QUIET, Journal(Folder(str(tmp_path))))
        return [list(tasks.each("", function, [(1,), (2,)])) for _ in range(2)]

    assert run(lambda x: x) == [[1, 2], [1, 2]]
    for entry in tmp_path.glob("journal/2-*"):
        entry.write_bytes(entry.read_bytes()[:-1] + b"!")
    assert run(lambda x: -x) == [[1, 2], [-1, -2]]


def test_the_journal_holds_no_pickle_and_builds_only_our_own_data():
    found = encoding.decode(
        encoding.encode([Tally(np.arange(2), np.eye(2)), np.float32(0.1), 0.1])
    )[0]
    assert isinstance(found[0], Tally) and found[1:] == [np.float32(0.1), 0.1]
    with pytest.raises(ValueError, match="allow_pickle"):
        encoding.encode(np.array([object()]))
    for kind in ("subprocess:Popen", "solvnest.pipeline.user_code:UserRule", "solvnest.log:say"):
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            archive.writestr(encoding.TREE, json.dumps([kind, {}]))
        with pytest.raises(ValueError, match="not a result"):
            encoding.decode(content.getvalue())


@pytest.mark.slow
def test_every_stage_resumes_from_its_journal_to_the_same_bytes_and_is_sized_before(
    example, monkeypatch
):
    mixed, stages = example("mixed"), list(STAGES)
    options = [
        "--set",
        f"close.stages={stages}",
        "--set",
        "esg.calibration.starts=1",
        "--set",
        "esg.horizon=12",
        *SMALL_LOSSES,
    ]
    options += [
        "--set",
        "esg.real_world.paths=64",
        "--set",
        "nested.precision=0.001",
        "--set",
        "nested.budget=30000",
        "--set",
        "nested.inner=32",
        "--set",
        "nested.rough_inner=16",
        "--set",
        "lsmc.compare=true",
    ]
    plan = json.loads(mixed.command("close", *options, "--dry-run", "--json").stdout)["stages"]
    assert "Nothing was computed" in mixed.command("close", *options, "--dry-run").stdout
    assert not (mixed / "runs").exists() and set(plan) == set(stages)
    monkeypatch.setattr(Folder, "remove", lambda *arguments: None)  # so that journals stay
    first = mixed.command("close", *options, "--json")
    results = solvnest.open_run(mixed / "runs/2025-12-31")
    written = {name: record["files"] for name, record in results.manifest["stages"].items()}
    for name in ("scenarios", "real-world"):
        disk = sum(stamp["bytes"] for stamp in written[name].values())
        assert plan[name]["bytes"] == pytest.approx(disk, rel=0.1)
    assert [plan[name]["paths"] for name in ("lsmc", "curve-fit")] == [
        results[name]["paths"] for name in ("lsmc", "curve-fit")
    ]
    for record in (mixed / "runs").rglob("stage.json"):
        record.unlink()
    second = mixed.command("close", *options, "--json")
    assert second.stdout == first.stdout and second.stderr.count("blocks were kept") > len(stages)
    again = solvnest.open_run(results.location).manifest["stages"]
    assert {name: record["files"] for name, record in again.items()} == written


def test_sizes_past_the_limits_are_refused_before_any_work(savings, monkeypatch):
    monkeypatch.setattr("solvnest.pipeline.sizing.MOST_UNPOOLED_ROWS", 99)
    for option, words in [
        ("portfolio.pooling=false", "Turn pooling on"),
        ("esg.paths=3000000", "2097152"),
    ]:
        done = savings.command("project", "--set", option)
        assert done.exit_code == 2 and words in done.stderr and not (savings / "runs").exists()
    with (savings / "policies.csv").open("wb") as file:
        file.truncate(21 * 10**9)  # sparse
    assert "at most 20 GB" in savings.command("project").stderr


def test_a_lease_is_renewed_runs_out_and_fences_the_holder_that_lost_it(monkeypatch):
    monkeypatch.setattr(locks, "LEASE_SECONDS", 1.5)
    monkeypatch.setattr(locks, "RENEWAL_SECONDS", 0.1)
    url = f"memory://{threading.get_ident()}/run"
    first, second = RunStore(url), RunStore(url)
    with first.locked():
        time.sleep(1.6)
        with pytest.raises(solvnest.RunLockedError), second.locked():
            pass
        monkeypatch.setattr(first.lock, "_extend", lambda seconds: None)  # as if it were frozen
        time.sleep(1.7)
        with second.locked(), pytest.raises(solvnest.RunLockedError):
            first.commit({}, {}, {})
    assert not first.lock.is_held() and first.manifest() is None
