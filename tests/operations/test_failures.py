"""Every failure leaves its cause in the store, and says it."""

import errno
import json
import os
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

import solvnest
from solvnest.pipeline.registry import STAGES
from tests.conftest import invoke
from tests.operations.conftest import contents


@pytest.fixture
def curve(config, store, client, monkeypatch):
    """Runs `curve` with parts of the stage replaced, on a store that has results already."""

    def run(**parts):
        with monkeypatch.context() as patch:
            patch.setitem(STAGES, "curve", replace(STAGES["curve"], **parts))
            place = "--out", store, "--scheduler", client.scheduler.address
            return invoke("curve", config, "--force", *place)

    assert run().exit_code == 0
    return run


def failure(store):
    return json.loads(invoke("status", store, "--json").stdout)["failure"]


def raising(error):
    def fail(_):
        raise error

    return fail


def divide_on_a_worker(number):
    return 1 / number


def test_a_workers_error_is_kept_with_its_traceback_until_a_run_succeeds(curve, store):
    before = dict(solvnest.open_run(store))
    with pytest.raises(ZeroDivisionError):
        curve(run=lambda job: job.tasks.ask(divide_on_a_worker, 0))
    found = failure(store)
    assert (found["type"], found["during"], found["exit_code"]) == ("ZeroDivisionError", "curve", 1)
    assert "The worker" in found["message"] and "return 1 / number" in found["traceback"]
    assert "ZeroDivisionError: division by zero" in invoke("status", store).stdout
    assert invoke("verify", store).exit_code == 0 and dict(solvnest.open_run(store)) == before
    assert curve().exit_code == 0
    assert failure(store) is None and not (store / "progress.json").exists()


@pytest.mark.parametrize(
    ("part", "work", "code", "words"),
    [
        ("run", lambda _: signal.raise_signal(signal.SIGTERM), 143, "Stopped by SIGTERM"),
        ("run", raising(solvnest.SolvnestError("Mend it so.")), 1, "Mend it so."),
        # click itself ends on these two with exit code 1 and no cause.
        ("run", raising(BrokenPipeError(errno.EPIPE, "to a worker")), 1, "to a worker"),
        ("run", raising(EOFError("no more bytes")), 1, "no more bytes"),
        ("check", raising(EOFError("in a file")), 1, "in a file"),
    ],
)
def test_the_cause_is_both_said_and_kept(curve, store, part, work, code, words):
    done, found = curve(**{part: work}), failure(store)
    assert done.exit_code == found["exit_code"] == code
    assert words in done.stderr and words in found["message"]
    assert found["during"] == {"run": "curve", "check": "checking the inputs"}[part]


def test_a_task_that_exits_is_an_error_and_kills_no_worker(curve, store):
    with pytest.raises(RuntimeError):
        curve(run=lambda job: job.tasks.ask(sys.exit, 7))
    assert "sys.exit(7)" in failure(store)["message"] and not failure(store)["workers_lost"]


def test_no_credential_is_kept(curve, store, monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "made-up-secret")
    with pytest.raises(OSError, match="refused"):
        curve(run=raising(OSError("refused made-up-secret")))
    assert "refused ***" in failure(store)["message"]
    assert "made-up-secret" not in (store / "progress.json").read_text()


def test_bad_input_and_a_frozen_store_leave_every_byte_as_it_was(curve, store):
    before = contents(store)
    assert curve(run=raising(solvnest.InputError("Bad."))).exit_code == 2
    assert contents(store) == before
    assert invoke("freeze", store).exit_code == 0
    before = contents(store)
    with pytest.raises(MemoryError):
        curve(check=raising(MemoryError()))
    assert contents(store) == before


def test_a_run_whose_output_is_closed_says_so_in_the_store_and_the_log(config, store):
    reading, writing = os.pipe()
    os.close(reading)
    log = store.with_name("log")
    command = [sys.executable, "-m", "solvnest", "curve", config, "--out", store, "--log", log]
    assert subprocess.run(command, stdout=writing, stderr=writing).returncode == 141
    os.close(writing)
    assert "output was closed" in failure(store)["message"]
    assert "output was closed" in log.read_text().splitlines()[-1]
