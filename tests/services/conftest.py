"""Tests against real servers, which they start themselves. `make test-services` runs them."""

import ipaddress
import re
import shutil
import subprocess

import pytest

from tests.operations.conftest import config, finished, processes, same_bytes, store  # noqa: F401
from tests.processes import PATH


def need(*programs):
    """These tests are only run on purpose, so a missing program is a failure."""
    if missing := [each for each in programs if shutil.which(each, path=PATH) is None]:
        pytest.fail(f"{', '.join(missing)}: not on the PATH. See docs/contributing.md.")


def assert_on_loopback(pids=None, within=()):
    """Every TCP and UDP port that `ss` lists, of these processes or of all, is on loopback."""
    lines = subprocess.check_output([*within, "ss", "-Hltunp"], text=True).splitlines()
    ours = [
        line.split()[4]
        for line in lines
        if pids is None or set(pids) & set(map(int, re.findall(r"pid=(\d+)", line)))
    ]
    assert ours and all(map(_is_loopback, ours)), ours


def _is_loopback(socket):
    host = socket.rpartition(":")[0].partition("%")[0].strip("[]").removeprefix("::ffff:")
    return host != "*" and ipaddress.ip_address(host).is_loopback
