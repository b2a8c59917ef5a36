"""Timing a function, and running a command while watching its memory."""

import contextlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

import solvnest
from solvnest.esg.generator import Generator
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.models import build_generator
from solvnest.pipeline.runner import Request

Row = tuple[str, str, str]


def best_time(function: Callable[[], Any], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def run_command(*arguments: object) -> tuple[float, float]:
    """Seconds from start to exit, and the peak resident bytes of all its processes together."""
    start, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "solvnest", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as said:
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=said)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.05)
        if process.returncode:
            said.seek(0)
            raise RuntimeError(f"{command} gave exit code {process.returncode}:\n{said.read()}")
    return time.perf_counter() - start, peak


def calibrated(config: Path, **overrides: Any) -> tuple[Inputs, Generator]:
    settings = {name.replace("__", "."): value for name, value in overrides.items()}
    inputs = Request(config, settings).inputs()
    models = solvnest.run(config, "calibrate", overrides=settings)["calibrate"]
    return inputs, build_generator(inputs, models)
