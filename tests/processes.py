"""Real processes for the tests and benchmarks: the `dask` and `solvnest` commands, on loopback."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

BIN = Path(sys.executable).parent
PATH = f"{BIN}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
PRIVATE = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
# Nothing here may reach a real account, a proxy or an instance's metadata.
ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if not name.upper().startswith(("AWS_", "FSSPEC_", "DASK_")) and "PROXY" not in name.upper()
} | {"PATH": PATH, "AWS_EC2_METADATA_DISABLED": "true"}


def require(program):
    """CI installs these, so there a missing one is a failure."""
    if shutil.which(program, path=PATH) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return found


class Process(psutil.Popen):
    def said(self):
        return self.errors.read_text()

    def printed(self):
        return self.output.read_text()

    def ends_with(self, code, words=""):
        assert self.wait(180) == code and words in self.said(), self.said()
        assert "Traceback" not in self.said() and "\x1b" not in self.said() + self.printed(), (
            self.said()
        )
        return self

    def reaches(self, condition):
        until(lambda: condition() or self.poll() is not None)
        assert self.poll() is None, self.said()


class Processes(contextlib.ExitStack):
    """Each is the leader of a group of its own, and all are killed at the end."""

    def __init__(self, folder, **environment):
        super().__init__()
        self.folder, self.environment, self.count = folder, ENVIRONMENT | environment, 0

    def start(self, *command, cwd=None, **environment):
        self.count += 1
        output, errors = (self.folder / f"{self.count}.{name}" for name in ("out", "err"))
        with output.open("w") as stdout, errors.open("w") as stderr:
            process = Process(
                list(map(str, command)), stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr,
                cwd=cwd or self.folder, env=self.environment | environment, start_new_session=True,
            )  # fmt: skip
        process.output, process.errors = output, errors
        self.callback(kill, process)
        return process

    def solvnest(self, *arguments, **environment):
        return self.start("solvnest", *arguments, **environment)

    def scheduler(self, *options, host="127.0.0.1", within=()):
        file = self.folder / f"scheduler{self.count}.json"
        process = self.start(
            *within, "dask", "scheduler", "--host", host, "--port", 0, "--scheduler-file", file,
            *PRIVATE, *options,
        )  # fmt: skip
        process.reaches(lambda: file.exists() and file.read_text().endswith("}"))
        process.file, process.address = file, json.loads(file.read_text())["address"]
        return process

    def worker(self, scheduler, name, *options, host="127.0.0.1", within=(), **environment):
        return self.start(
            *within, "dask", "worker", scheduler.address, "--host", host, "--name", name,
            "--nthreads", 1, "--no-nanny", "--memory-limit", 0, *PRIVATE, *options, **environment,
        )  # fmt: skip


def kill(process):
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def listening(process):
    """The addresses on which a process and its children accept connections."""
    addresses = set()
    with contextlib.suppress(psutil.Error):
        for member in [process, *process.children(recursive=True)]:
            addresses |= {
                each.laddr.ip for each in member.net_connections() if each.status == "LISTEN"
            }
    return addresses
