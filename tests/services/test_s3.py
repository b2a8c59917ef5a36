"""A run store on a real S3 server."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import solvnest
from solvnest.storage.store import RunStore
from tests.processes import Processes, kill
from tests.services.seaweed import BUCKET, Seaweed


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("seaweed")) as started:
        yield Seaweed(started)


@pytest.fixture
def run(server, processes, config, same_bytes, tmp_path):
    processes.environment |= server.environment()

    class Run:
        """The close, in a store that is this test's alone."""

        prefix = tmp_path.name
        url = f"s3://{BUCKET}/{prefix}"

        def start(self, *options, **environment):
            command = "close", config, "--out", self.url, "--workers", 1
            return processes.solvnest(*command, *options, **environment)

        def part_way(self, **environment):
            close = self.start("--log", tmp_path / "log", **environment)
            close.reaches(
                lambda: any("/journal/" in key for key in server.names(f"{self.prefix}/nested/"))
            )
            return close

        def status(self):
            return processes.solvnest("status", self.url).ends_with(0).printed()

        def has_the_same_bytes(self):
            same_bytes(server.download(self.prefix, tmp_path / "copy"))

    return Run()


def test_a_close_gives_the_bytes_of_one_on_disk_and_an_auditor_can_only_read_it(
    run, server, processes
):
    run.start().ends_with(0)
    run.has_the_same_bytes()
    auditor = server.environment("auditor")
    assert "is whole" in processes.solvnest("verify", run.url, **auditor).ends_with(0).printed()
    processes.solvnest("freeze", run.url, **auditor).ends_with(1, "credentials")


def test_a_second_writer_is_refused_and_a_killed_one_is_resumed(run):
    first = run.part_way()
    first.suspend()
    run.start().ends_with(4, f"{first.pid} on")
    kill(first)
    assert ": interrupted" in run.status()
    run.start().ends_with(0, "blocks were kept")
    run.has_the_same_bytes()


def test_of_writers_that_start_together_one_wins_and_the_others_are_told_why(
    run, server, monkeypatch
):
    for name in list(os.environ):
        if name.upper().startswith(("AWS_", "FSSPEC_")) or "PROXY" in name.upper():
            monkeypatch.delenv(name)
    for name, value in server.environment().items():
        monkeypatch.setenv(name, value)
    together = threading.Barrier(3, timeout=60)

    def wins(store):
        together.wait()
        try:
            with store.locked():
                together.wait()
                return True
        except solvnest.RunLockedError:
            together.wait()
            return False

    with ThreadPoolExecutor(3) as pool:
        for _ in range(10):
            assert sum(pool.map(wins, [RunStore(run.url) for _ in range(3)])) == 1


def test_a_restart_of_the_server_is_waited_out(run, server, tmp_path):
    close = run.part_way()
    server.kill()
    close.reaches(lambda: "The store does not answer" in (tmp_path / "log").read_text())
    server.start()
    close.ends_with(0)
    run.has_the_same_bytes()


def test_a_long_outage_stops_the_close_plainly_and_it_resumes(run, server):
    close = run.part_way(SOLVNEST_STORE_TIMEOUT="4")
    server.kill()
    close.ends_with(1, "finished work is kept")
    server.start()
    run.start().ends_with(0, "blocks were kept")
    run.has_the_same_bytes()


def test_a_dry_run_finds_that_the_bucket_is_missing_and_writes_nothing(run, server):
    assert "to run" in run.start("--dry-run").ends_with(0).printed()
    assert not server.names(run.prefix)
    run.url = "s3://absent/run"
    run.start("--dry-run").ends_with(1, "the bucket absent does not exist")
