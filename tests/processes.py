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

from solvnest.cluster.starting import CAN_FORK
from tests.forked import fork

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
    """The condition's value, once it is true. One that is slow to tell is asked less often."""
    deadline = (asked := time.monotonic()) + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(min(max(3 * (time.monotonic() - asked), 0.02), 0.25))
        asked = time.monotonic()
    return found


class Watched:
    """A process whose output goes to files."""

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


class Started(Watched, psutil.Popen):
    """A program that was started afresh."""


class Forked(Watched, psutil.Process):
    """One of our commands, forked from a server that has imported all that it needs."""

    def __init__(self, child):
        super().__init__(child.pid)
        self.child = child

    def poll(self):
        return self.child.exitcode

    def wait(self, timeout=None):
        self.child.join(timeout)
        if self.poll() is None:
            raise psutil.TimeoutExpired(timeout, self.pid)
        return self.poll()


class Processes(contextlib.ExitStack):
    """Each is the leader of a group of its own, and all are killed at the end."""

    def __init__(self, folder, **environment):
        super().__init__()
        self.folder, self.environment, self.count = folder, ENVIRONMENT | environment, 0

    def start(self, *command, afresh=True, **environment):
        self.count += 1
        command, environment = list(map(str, command)), self.environment | environment
        output, errors = (self.folder / f"{self.count}.{name}" for name in ("out", "err"))
        with output.open("w") as stdout, errors.open("w") as stderr:
            if afresh or not CAN_FORK:
                process = Started(
                    command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr,
                    cwd=self.folder, env=environment, start_new_session=True,
                )  # fmt: skip
            else:
                process = Forked(fork(command, self.folder, environment, output, errors))
                until(lambda: process.poll() is not None or _leads_a_group(process))
        process.output, process.errors = output, errors
        self.callback(kill, process)
        return process

    def solvnest(self, *arguments, **environment):
        """One that starts workers of its own is started afresh, so that they are its children."""
        afresh = "--workers" in arguments or bool(environment)
        return self.start("solvnest", *arguments, afresh=afresh, **environment)

    def scheduler(self, *options, host="127.0.0.1", within=()):
        file = self.folder / f"scheduler{self.count}.json"
        process = self.start(
            *within, "dask", "scheduler", "--host", host, "--port", 0, "--scheduler-file", file,
            *PRIVATE, *options, afresh=bool(within),
        )  # fmt: skip
        process.reaches(lambda: file.exists() and file.read_text().endswith("}"))
        process.file, process.address = file, json.loads(file.read_text())["address"]
        return process

    def worker(self, scheduler, name, *options, host="127.0.0.1", within=(), **environment):
        return self.start(
            *within, "dask", "worker", scheduler.address, "--host", host, "--name", name,
            "--nthreads", 1, "--no-nanny", "--memory-limit", 0, *PRIVATE, *options,
            afresh=bool(within or environment), **environment,
        )  # fmt: skip


def _leads_a_group(process):
    with contextlib.suppress(ProcessLookupError):
        return os.getpgid(process.pid) == process.pid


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
