"""The same bytes, whatever dies or rots on the way."""

import json
import os
import random
import re
import shutil
import signal
import subprocess
import time

import psutil
import pytest

import solvnest
from solvnest.cli.unattended import ending_cleanly
from tests.conftest import invoke
from tests.operations.conftest import part_way
from tests.processes import kill, until


def status(store):
    return json.loads(invoke("status", store, "--json").stdout)


def flip(path, place):
    content = bytearray(path.read_bytes())
    content[place] ^= 4
    path.write_bytes(content)


def test_a_killed_worker_and_then_a_killed_scheduler_lose_nothing(
    processes, config, store, same_bytes, client
):
    scheduler = processes.scheduler()
    first, second = (processes.worker(scheduler, name) for name in ("first", "second"))
    close = processes.solvnest("close", config, "--out", store, "--scheduler-file", scheduler.file)
    close.reaches(lambda: any(store.glob("nested/*/cash_flows.zarr/mean/c/0/0/*")))
    kill(first)
    close.ends_with(0)
    same_bytes(store)

    shutil.rmtree(store / "nested")
    close = processes.solvnest("close", config, "--out", store, "--scheduler-file", scheduler.file)
    close.reaches(part_way(store))
    kill(scheduler)
    close.ends_with(1, "no longer answers")
    kill(second)
    done = invoke("close", config, "--out", store, "--scheduler", client.scheduler.address)
    assert done.exit_code == 0 and "blocks were kept" in done.stderr
    same_bytes(store)


@pytest.mark.slow
def test_a_client_killed_at_twenty_random_moments_gives_the_same_bytes(
    processes, config, store, same_bytes
):
    scheduler, rng, kills, resumed = processes.scheduler(), random.Random(1), 0, 0
    processes.worker(scheduler, "only")
    command = ("close", config, "--out", store, "--scheduler", scheduler.address)
    while kills < 20:
        close = processes.solvnest(*command)
        until(lambda: "curve:" in close.said() or close.poll() is not None)  # noqa: B023
        try:
            close.wait(rng.uniform(0.0, 2.0))
        except psutil.TimeoutExpired:
            kill(close)
            kills += 1
        else:
            close.ends_with(0)
            same_bytes(store)
            shutil.rmtree(store)
        resumed += "up to date" in close.said()
    processes.solvnest(*command).ends_with(0)
    same_bytes(store)
    assert resumed


def test_sigterm_stops_cleanly_and_the_last_results_stay_until_the_new_are_whole(
    processes, config, store, finished, same_bytes, client
):
    before = dict(solvnest.run(config, "project", client=client, out=store, overrides={"seed": 2}))
    log = store.with_name("close.jsonl")
    close = processes.solvnest(
        "close", config, "--out", store, "--workers", 2, "--log", log, FORCE_COLOR="1"
    )
    close.reaches(part_way(store))
    close.suspend()  # or a fast machine ends the stage while it is looked at
    assert status(store)["state"] == "running"
    assert (
        invoke("close", config, "--out", store, "--scheduler", client.scheduler.address).exit_code
        == 4
    )
    workers = close.children(recursive=True)
    close.terminate()
    close.resume()
    close.ends_with(128 + signal.SIGTERM, "Stopped by SIGTERM")
    until(lambda: not any(each.is_running() and each.status() != "zombie" for each in workers), 20)
    lines = [json.loads(line) for line in log.read_text().splitlines()]
    assert (lines[0]["event"], lines[-1]["exit_code"]) == ("began", 143)

    found = status(store)
    assert (found["state"], found["progress"]["stage"]) == ("interrupted", "nested")
    assert "to resume" in invoke("status", store).stdout
    assert dict(solvnest.open_run(store)) == before and invoke("verify", store).exit_code == 0
    plan = json.loads(invoke("close", config, "--out", store, "--dry-run", "--json").stdout)
    assert [plan["stages"][name]["state"] for name in ("project", "nested")] == [
        "up to date",
        "resumes",
    ]

    # A block whose chunk has rotted since is computed again, and the others are not.
    flip(next(store.glob("nested/*/cash_flows.zarr/mean/c/0/0/0")), 50)
    done = invoke("close", config, "--out", store, "--scheduler", client.scheduler.address)
    kept = re.search(r"nested: (\d+) of 13 blocks were kept", done.stderr)
    assert int(kept[1] if kept else 0) == found["progress"]["blocks_done"] - 1
    assert "Removed 1 earlier state" in invoke("prune", store).stdout  # that of the other seed
    same_bytes(store)
    assert status(store)["state"] == "finished"


def test_of_two_closes_started_together_one_runs_and_the_other_exits_4(
    processes, config, store, same_bytes
):
    both = [processes.solvnest("close", config, "--out", store, "--workers", 1) for _ in range(2)]
    assert sorted(each.wait(180) for each in both) == [0, 4]
    assert any("Another process is writing" in each.said() for each in both)
    same_bytes(store)


def test_verify_finds_each_kind_of_damage_and_repairs_it(
    config, finished, store, same_bytes, client
):
    shutil.copytree(finished, store)
    assert "is whole" in invoke("verify", store).stdout
    damaged = [
        next(store.glob(pattern))
        for pattern in (
            "scenarios/*/scenarios.zarr/deflator/c/0/1",
            "scenarios/*/scenarios.zarr/zero_coupon/c/0/0/2",
            "scenarios/*/scenarios.zarr/draws/zarr.json",
            "project/*/accounts.parquet",
            "calibrate/*/stage.json",
            "results.json",
        )
    ]
    damaged[0].unlink()
    for path in damaged[1:]:
        flip(path, 200)
    done = invoke("verify", store)
    assert done.exit_code == 5 and "6 damaged files" in done.stderr
    assert all(str(path.relative_to(store)) in done.stderr for path in damaged)
    repair = ("verify", store, "--repair", "--scheduler", client.scheduler.address)
    refused = invoke(*repair, "--set", "seed=2")
    assert refused.exit_code == 2 and "other figures" in refused.stderr
    done = invoke(*repair)
    assert done.exit_code == 0, done.output
    assert re.findall(r"(\S+): done", done.stderr) == ["calibrate", "scenarios", "project"]
    same_bytes(store)


def test_a_flipped_bit_anywhere_in_the_manifest_is_found(finished, store):
    store.mkdir()
    shutil.copy(finished / "manifest.json", store)
    size, rng = (store / "manifest.json").stat().st_size, random.Random(1)
    for place in [*rng.sample(range(size), 60), *range(size - 90, size)]:
        flip(store / "manifest.json", place)
        assert invoke("status", store).exit_code == 5
        flip(store / "manifest.json", place)
    assert invoke("status", store).exit_code == 0


def test_a_full_disk_is_foreseen_or_else_stops_the_run_with_nothing_lost(
    processes, config, tmp_path, same_bytes, client
):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", disk]
    if shutil.which("mount") is None or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("this machine does not let us mount a small disk")
    processes.callback(subprocess.run, ["umount", "--lazy", disk])
    command = ("close", config, "--out", disk / "run", "--scheduler", client.scheduler.address)
    refused = invoke(*command, "--set", "esg.paths=100000")
    assert refused.exit_code == 2 and "MB free" in refused.stderr and not any(disk.iterdir())

    close = processes.solvnest(*command, "--log", disk / "log")
    close.reaches(lambda: "curve:" in close.said())
    with (disk / "filler").open("wb") as filler:  # leaves room for about one block of scenarios
        os.posix_fallocate(filler.fileno(), 0, shutil.disk_usage(disk).free - 15_000_000)
    close.ends_with(1, "No space left on device")
    (disk / "filler").unlink()
    time.sleep(0.5)  # tasks that were under way come to their end
    assert invoke(*command).exit_code == 0
    same_bytes(disk / "run")


def test_a_signal_that_comes_inside_a_finaliser_still_stops_the_command(capsys):
    class Future:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    with pytest.raises(SystemExit) as ended, ending_cleanly():
        Future()
        time.sleep(20)
    assert ended.value.code == 128 + signal.SIGTERM
    assert capsys.readouterr().err.startswith("Stopped by SIGTERM")
