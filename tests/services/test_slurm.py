"""deploy/close.slurm and `[cluster.queue]`, on a real Slurm."""

import json
import shutil
import signal
from datetime import date
from pathlib import Path

import psutil
import pytest

import solvnest
from solvnest.pipeline.settings.dates import last_quarter_end
from tests.operations.conftest import part_way
from tests.processes import Processes, kill, until
from tests.services.conftest import assert_on_loopback
from tests.services.slurm import Slurm

SCRIPT = Path(__file__).parents[2] / "deploy/close.slurm"
QUEUE = "cluster.queue={system='slurm', host='127.0.0.1', name='night', cores=1, memory='2GB'}"


@pytest.fixture(scope="module")
def daemons(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("slurm")) as started:
        yield Slurm(started)


@pytest.fixture
def slurm(daemons):
    yield daemons
    daemons.ask("scancel", "--signal=KILL", "--full", "--partition=night")
    until(lambda: not daemons.jobs())


@pytest.fixture
def sbatch(slurm, config, store, tmp_path):
    """Submits the script, with one core for its 16 and the date of the other tests' close."""
    inputs = shutil.copytree(config.parent, tmp_path / "my fund")

    def submit(*arguments):
        arguments = arguments or ("--out", store, "--set", "valuation_date=2025-12-31")
        command = "sbatch", "--parsable", "--cpus-per-task=1", SCRIPT, "my fund/close.toml"
        return slurm.ask(*command, *arguments, cwd=tmp_path)

    def output(job):
        return (tmp_path / f"slurm-{job}.out").read_text()

    def events():
        return list(map(json.loads, (inputs / "close.jsonl").read_text().splitlines()))

    submit.output, submit.events, submit.inputs = output, events, inputs
    return submit


def test_slurm_takes_the_scripts_header_as_it_is_meant(slurm, tmp_path):
    job = slurm.ask("sbatch", "--parsable", "--hold", SCRIPT, "close.toml", cwd=tmp_path)
    asked = {"JobName": "solvnest", "CPUs/Task": "16", "TimeLimit": "04:00:00", "Requeue": "1"}
    assert asked.items() <= slurm.about(job).items()
    slurm.ask("scancel", job)


def test_the_script_closes_last_quarter_beside_the_configuration(slurm, sbatch):
    job = sbatch("--set", "close.stages=['curve']")
    assert slurm.exit_code(job) == 0, sbatch.output(job)
    (store,) = (sbatch.inputs / "runs").iterdir()
    assert store.name == str(last_quarter_end(date.today())) and solvnest.open_run(store)["curve"]


def test_the_job_keeps_out_a_second_and_stops_cleanly_before_its_time_limit(
    slurm, sbatch, store, same_bytes
):
    first = sbatch()
    until(part_way(store), 300)
    close = psutil.Process(sbatch.events()[0]["pid"])
    close.suspend()
    assert_on_loopback(within=slurm.within)
    assert slurm.exit_code(sbatch()) == 4
    # Slurm looks at time limits twice a minute, and must now find this one under two minutes away.
    minutes = int(slurm.about(first)["RunTime"].split(":")[1]) + 2
    slurm.ask("scontrol", "update", f"JobId={first}", f"TimeLimit={minutes}")
    until(lambda: _is_pending(signal.SIGTERM, close) or close.status() != psutil.STATUS_STOPPED)
    close.resume()
    assert slurm.exit_code(first) == 128 + signal.SIGTERM
    assert "Stopped by SIGTERM" in sbatch.output(first)
    last = sbatch()
    assert slurm.exit_code(last) == 0 and "blocks were kept" in sbatch.output(last)
    same_bytes(store)


def test_a_job_that_is_killed_resumes_when_it_is_requeued(slurm, sbatch, store, same_bytes):
    job = sbatch()
    until(part_way(store), 300)
    slurm.ask("scancel", "--signal=KILL", "--full", job)
    assert slurm.exit_code(job) != 0
    before = sbatch.output(job)
    slurm.ask("scontrol", "requeue", job)
    slurm.ask("scontrol", "update", f"JobId={job}", "StartTime=now")
    assert slurm.exit_code(job) == 0 and "blocks were kept" in sbatch.output(job)
    assert before and sbatch.output(job).startswith(before)
    same_bytes(store)


@pytest.fixture
def queued(slurm, processes, config, store):
    """Starts a close whose workers are jobs."""

    def start(*settings):
        options = [word for each in (QUEUE, *settings) for word in ("--set", each)]
        command = "solvnest", "close", config, "--out", store, *options
        return processes.start(*slurm.within, *command, **slurm.environment)

    return start


def test_a_queues_close_outlasts_a_restart_of_slurm_and_the_loss_of_a_job(
    slurm, queued, store, same_bytes, tmp_path
):
    close = queued("cluster.queue.jobs=2")
    close.reaches(part_way(store))
    assert_on_loopback(within=slurm.within)
    close.suspend()
    slurm.restart_controller()
    slurm.ask("scancel", slurm.jobs()[0])
    close.resume()
    close.ends_with(0)
    same_bytes(store)
    until(lambda: not slurm.jobs(), 40)
    assert not list(tmp_path.glob(".solvnest-*"))


def test_a_killed_close_leaves_no_job_and_one_that_loses_its_jobs_stops(
    slurm, queued, store, same_bytes
):
    close = queued()
    close.reaches(part_way(store))
    kill(close)
    until(lambda: not slurm.jobs(), 180)
    kept = set(store.glob("nested/*/journal/*"))
    close = queued()
    close.reaches(lambda: slurm.ask("squeue", "-h", "-o", "%T") == "RUNNING")
    slurm.ask("scancel", *slurm.jobs())
    close.ends_with(1, "is CANCELLED")
    assert kept <= set(store.glob("nested/*/journal/*"))
    queued("cluster.queue.cores=2").ends_with(0, "blocks were kept")
    same_bytes(store)


@pytest.mark.parametrize(
    ("setting", "code", "words"),
    [
        ("name=absent", 2, "Invalid partition"),
        ("memory=900GB", 2, "Memory specification can not be satisfied"),
        ("walltime=2-00:00:00", 2, "longer than the partition allows"),
        ("prologue=['exit 3']", 1, "is FAILED"),
    ],
)
def test_a_job_that_cannot_bring_a_worker_is_told_and_not_waited_for(
    slurm, queued, setting, code, words
):
    queued(f"cluster.queue.{setting}").ends_with(code, words)
    until(lambda: not slurm.jobs(), 40)


def _is_pending(number, process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("ShdPnd:")[2].split()[0], 16) >> (number - 1) & 1
