"""`nested` on `savings`: against the bare engine, on two workers, and at ten times the size."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from types import ModuleType
from typing import Any
from unittest import mock

import solvnest
from benchmarks.measuring import Row, best_time, calibrated, run_command
from solvnest.alm import projection
from solvnest.alm.fund import build_fund
from solvnest.alm.projection import project
from solvnest.capital.losses import inner
from solvnest.cluster.connection import Connection
from solvnest.esg.sampling import BLOCK, Sampling
from solvnest.examples import write_example

ROUNDS = 3


def measure(folder: Path) -> Iterator[Row]:
    config = write_example(folder)
    inputs, generator = calibrated(config)
    fund = build_fund(inputs.portfolio, generator.curve, generator.horizon)
    bare = partial(project, fund, generator.simulate(generator.draw(Sampling(BLOCK), 0)))
    best_time(bare, 1)
    times: dict[int, list[float]] = {0: [], 1: [], 2: []}
    with Connection(workers=1) as one, Connection(workers=2) as two:
        for connection in (one, two):  # start-up aside
            solvnest.run(
                config,
                "nested",
                client=connection.client,
                overrides={"nested.outer": 128},
                force=True,
            )
        for _ in range(ROUNDS):  # in turn, because the machine's speed drifts
            start = time.perf_counter()
            best_time(bare, 10**6 // BLOCK + 1)
            times[0].append(time.perf_counter() - start)
            for workers, connection in enumerate((one, two), start=1):
                run = solvnest.run(config, "nested", client=connection.client, force=True)
                times[workers].append(run.manifest["stages"]["nested"]["seconds"])
    engine, single, double = (median(each) for each in times.values())
    yield "Bare engine, a million paths on one core", f"{engine:.1f} s", ""
    yield (
        "1,000 by 1,000, one worker",
        f"{single:.1f} s, {single / engine:.2f} times that",
        "2 times",
    )
    yield (
        "1,000 by 1,000, two workers",
        f"{double:.1f} s, {single / double:.2f} times faster",
        "1.7 times",
    )
    inside, kernels = shares_in_the_engine(config)
    yield (
        "Of its processor time, in the engine; in compiled code alone",
        f"{inside:.0%}; {kernels:.0%}",
        "67%",
    )
    (_, small), (seconds, large) = (
        run_command("nested", config, "--workers", 2, "--force", "--set", f"nested.outer={outer}")
        for outer in (1000, 10_000)
    )
    yield (
        "10,000 by 1,000: time, and peak memory over that of 1,000 by 1,000",
        f"{seconds:.0f} s; {large / 1e6:,.0f} MB, {large / small:.2f} times",
        "1.3 times",
    )


def shares_in_the_engine(config: Path) -> tuple[float, float]:
    """With a worker that is a thread, so that the scheduler's time and the client's count too."""
    spent = {"project": 0.0, "run_steps": 0.0}

    def timed(module: ModuleType, name: str) -> Any:
        function = getattr(module, name)

        def call(*arguments: Any, **options: Any) -> Any:
            start, result = time.thread_time(), function(*arguments, **options)
            spent[name] += time.thread_time() - start
            return result

        return mock.patch.object(module, name, call)

    with Connection(workers=1, spawn=False) as connection:
        client = connection.client
        solvnest.run(config, "nested", client=client, overrides={"nested.outer": 128}, force=True)
        with timed(inner, "project"), timed(projection, "run_steps"):
            start = time.process_time()
            # A new size makes `nested` run again, and none of the stages that it needs.
            solvnest.run(config, "nested", client=client, overrides={"nested.outer": 1008})
            total = time.process_time() - start
    return spent["project"] / total, spent["run_steps"] / total
