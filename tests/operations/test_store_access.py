"""A run keeps to its own keys, and waits for no store or scheduler for ever."""

import os
import pickle
import socket
import threading
import time
from contextlib import nullcontext, suppress
from types import SimpleNamespace

import fsspec
import pytest
from rich.console import Console

import solvnest
from solvnest.cluster import tasks
from solvnest.cluster.connection import Connection
from solvnest.storage import access, locks
from solvnest.storage.folder import Folder
from solvnest.storage.store import RunStore
from tests.conftest import invoke
from tests.operations.conftest import states
from tests.operations.released.write import INPUTS


@pytest.fixture
def endpoint(monkeypatch):
    """Points this process's S3 client at a port on loopback, and at nothing else."""
    import s3fs

    def point_at(port):
        for name in list(os.environ):
            if name.upper().startswith(("AWS_", "FSSPEC_")) or "PROXY" in name.upper():
                monkeypatch.delenv(name)
        for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
            monkeypatch.setenv(name, "dummy")
        monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        monkeypatch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{port}")
        s3fs.S3FileSystem.clear_instance_cache()

    monkeypatch.setattr(access, "FIRST_PAUSE_SECONDS", 0.01)
    monkeypatch.setattr(locks, "SETTLE_SECONDS", 0.0)
    yield point_at
    s3fs.S3FileSystem.clear_instance_cache()


@pytest.fixture
def s3(endpoint):
    """moto, behind a `fault` that may answer a request in its place."""
    import logging

    from moto.server import DomainDispatcherApplication, create_backend_app
    from werkzeug.serving import make_server

    moto, store = DomainDispatcherApplication(create_backend_app), SimpleNamespace()
    store.fault, store.url = lambda request: None, f"s3://closes-{time.monotonic_ns()}"
    store.moto = moto

    def application(request, respond):
        if not (fault := store.fault(request)):
            return moto(request, respond)
        respond(fault[0], [("Content-Type", "application/xml")])
        return [f"<Error><Code>{fault[1]}</Code><Message>No</Message></Error>".encode()]

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, application, threaded=True)
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    endpoint(server.port)
    fsspec.filesystem("s3").mkdir(store.url)
    yield store
    server.shutdown()


@pytest.fixture
def curve(tmp_path):
    for name, text in INPUTS.items():
        (tmp_path / name).write_text(text)

    def run(out, *options):
        done = invoke("curve", tmp_path / "close.toml", "--out", out, *options)
        assert done.exit_code == 0, done.output
        return done.stderr

    return run


@pytest.mark.parametrize("where", ["disk", "s3"])
def test_a_run_touches_no_key_of_a_neighbour_whatever_the_names(curve, tmp_path, request, where):
    root = Folder(request.getfixturevalue("s3").url if where == "s3" else str(tmp_path / "runs"))
    neighbours = ["fund1", "fund[1]0", "fund*/curve", "fund*/locks", "fund*/history/1"]
    curve(tmp_path / "model", "--set=close.keep_inputs=false")
    model = Folder(str(tmp_path / "model"))
    for name in model.sizes():
        for neighbour in neighbours:
            root.write(f"{neighbour}/{name}", model.fetch(name))
    root.write("fund*/locks/locks/7", b"{}")
    for name in ("fund[1]/notes.txt", "fund[1]/copies/mine", "fund*/curve/0123456789abcdef/mine"):
        root.write(name, b"mine")
    before = root.sizes()
    curve(f"{root.url}/fund[1]")
    for store in (f"{root.url}/fund[1]", f"{root.url}/fund*"):
        curve(store, "--set=curve.ufr=0.04", "--set=close.keep_inputs=false")
        assert invoke("prune", store).exit_code == 0
        assert ": finished" in invoke("status", store).stdout
    assert before.items() < root.sizes().items()
    assert len(root.names("fund[1]/curve")) == 1 and root.names("fund[1]/copies") == ["mine"]


def test_a_refused_delete_is_told_with_the_right_that_is_missing(s3, curve):
    store = f"{s3.url}/run"
    s3.fault = lambda request: request["REQUEST_METHOD"] == "DELETE" and ("403 No", "AccessDenied")
    assert "s3:DeleteObject" in curve(store, "--quiet")
    assert ": finished" in invoke("status", store).stdout
    assert "copies of input files" in curve(store, "--set=close.keep_inputs=false")
    curve(store, "--set=curve.ufr=0.04")
    done = invoke("prune", store)
    assert done.exit_code == 1 and "s3:DeleteObject" in done.stderr and len(states(store)) == 2


def test_a_write_that_fails_or_gets_no_answer_once_is_made_again(s3, monkeypatch):
    monkeypatch.setenv(access.TIMEOUT_VARIABLE, "0.5")
    faults = [
        lambda: time.sleep(1.5) or ("500 Late", "InternalError"),
        lambda: ("503 No", "SlowDown"),
    ]
    s3.fault = lambda request: faults and faults.pop(0)()
    Folder(s3.url).write("file", b"content")
    assert not faults and Folder(s3.url).fetch("file") == b"content"


def test_a_silent_store_is_tried_a_few_times_and_does_not_hold_up_the_end(endpoint, monkeypatch):
    monkeypatch.setenv(access.TIMEOUT_VARIABLE, "0.3")
    with socket.create_server(("127.0.0.1", 0)) as server:
        endpoint(server.getsockname()[1])
        server.settimeout(0.05)

        def connections():
            count = 0
            with suppress(TimeoutError):
                while True:
                    server.accept()[0].close()
                    count += 1
            return count

        store = RunStore("s3://silent/run")
        for call in (lambda: store.root.write("a", b"a"), store.manifest, store.root.sizes):
            with pytest.raises(solvnest.SolvnestError, match="s3://silent/run cannot be"):
                call()
            assert 2 <= connections() <= 2 * access.ATTEMPTS
        store.lock._renewing.start()
        store.lock.release()
        assert connections() == 1


@pytest.mark.parametrize("seconds", [0.5, 60])
def test_a_slow_result_is_downloaded_once_and_one_that_never_comes_is_told(
    client, monkeypatch, seconds
):
    import asyncio

    downloads, gather = [], client._gather

    async def slowly(*arguments, **options):
        downloads.append(arguments)
        await asyncio.sleep(seconds)
        return await gather(*arguments, **options)

    monkeypatch.setattr(client, "_gather", slowly)
    monkeypatch.setattr(tasks, "WATCH_SECONDS", 0.05)
    running = tasks.Tasks(Connection(client), Console(quiet=True))
    if seconds < 1:
        assert running.ask(abs, -3) == 3
    else:
        monkeypatch.setattr(tasks, "DOWNLOAD_SECONDS", 0.5)
        monkeypatch.setattr("solvnest.cluster.choice.TIMEOUT_SECONDS", 0.5)
        with pytest.raises(solvnest.SolvnestError, match="has not arrived"):
            running.ask(abs, -3)
    assert len(downloads) == 1


def failing(s3, method, *answers):
    """Gives each of these answers in turn to this kind of request, in moto's place."""
    left = list(answers)
    s3.fault = lambda request: request["REQUEST_METHOD"] == method and left and left.pop(0)
    return left


def test_an_outage_is_waited_out_but_not_a_store_that_has_never_answered_or_that_refuses(s3):
    down, folder = [("503 Down", "ServiceUnavailable")] * 10, Folder(s3.url)
    left = failing(s3, "PUT", *down)
    with pytest.raises(solvnest.SolvnestError, match="cannot be written"):
        folder.write("file", b"content")
    assert len(left) == 10 - access.ATTEMPTS
    pickle.loads(pickle.dumps(folder)).write("file", b"content")  # as a worker has it
    assert not left and folder.fetch("file") == b"content"
    left = failing(s3, "PUT", *[("400 No", "InvalidRequest")] * 10)
    with pytest.raises(solvnest.SolvnestError, match="cannot be written"):
        folder.write("file", b"other")
    assert len(left) == 10 - access.ATTEMPTS


def test_an_outage_is_not_waited_out_for_ever(s3, monkeypatch):
    monkeypatch.setattr(access, "OUTAGE_TIMEOUTS", 0.01)
    Folder(s3.url).write("file", b"content")
    s3.fault = lambda request: ("503 Down", "ServiceUnavailable")
    with pytest.raises(solvnest.SolvnestError, match="finished work is kept"):
        Folder(s3.url).write("file", b"other")


@pytest.mark.parametrize(
    ("answers", "is_ours"),
    [
        ([("409 Conflict", "ConditionalRequestConflict")], True),
        ([("409 Conflict", "ConditionalRequestConflict")] * access.ATTEMPTS, False),
        ([("412 No", "PreconditionFailed")], False),  # without AWS's word for which condition
    ],
)
def test_a_lease_is_tried_again_after_a_conflict_and_a_loser_is_told_that_it_lost(
    s3, answers, is_ours
):
    left, store = failing(s3, "PUT", *answers), RunStore(f"{s3.url}/run")
    with nullcontext() if is_ours else pytest.raises(solvnest.RunLockedError), store.locked():
        assert store.lock.is_held()
    assert not left


def test_a_lease_whose_answer_was_lost_is_still_ours(s3):
    def lose_the_answer(request):
        if request["REQUEST_METHOD"] == "PUT":
            s3.fault = lambda request: None
            s3.moto(request, lambda *answer: None)
            return "500 Lost", "InternalError"
        return None

    s3.fault, store = lose_the_answer, RunStore(f"{s3.url}/run")
    with store.locked():
        assert store.lock.is_held() and store.root.names("locks") == ["1"]


def test_a_dry_run_looks_for_the_bucket_or_the_folder_and_makes_neither(s3, curve, tmp_path):
    def dry_run(out):
        return invoke("curve", tmp_path / "close.toml", "--out", out, "--dry-run")

    for out in (s3.url, f"{s3.url}/run", tmp_path / "new/run"):
        assert dry_run(out).exit_code == 0
    assert not Folder(s3.url).sizes() and not (tmp_path / "new").exists()
    done = dry_run("s3://absent/run")
    assert done.exit_code == 1 and "the bucket absent does not exist" in done.stderr
    done = dry_run(tmp_path / "close.toml/run")
    assert done.exit_code == 2 and "close.toml is not a folder" in done.stderr
