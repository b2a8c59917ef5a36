"""The commands from start to exit: help, the first run's compilation, and each example's close."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from unittest import mock

from benchmarks.measuring import Row, best_time, run_command
from solvnest.examples import write_example


def measure(folder: Path) -> Iterator[Row]:
    command = [sys.executable, "-m", "solvnest", "--help"]
    seconds = best_time(partial(subprocess.run, command, check=True, capture_output=True), 10)
    yield "`--help`", f"{seconds:.2f} s", "0.3 s"
    configs = {name: write_example(folder / name, name) for name in ("savings", "pension", "mixed")}
    small = ("project", configs["savings"], "--set", "esg.paths=64", "--workers", 2, "--force")
    with mock.patch.dict(os.environ, SOLVNEST_CACHE_DIR=str(folder / "cache")):
        first, second = (run_command(*small)[0] for _ in range(2))
        yield "What the first run spends on compiling", f"{first - second:.0f} s", "30 s"
        for name, config in configs.items():
            seconds, peak = run_command("close", config, "--workers", 2, "--force")
            result = f"{seconds:.0f} s, {peak / 1e9:.2f} GB"
            yield f"`close` on `{name}`, two workers", result, "60 s" * (name == "savings")
