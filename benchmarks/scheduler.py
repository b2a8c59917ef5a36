"""What a task costs the scheduler and the client, against the work in it."""

import time
from collections.abc import Iterator
from pathlib import Path

import psutil

import solvnest
from benchmarks.measuring import Row
from solvnest.examples import write_example
from solvnest.pipeline.losses.nested_simulation import block_size
from solvnest.pipeline.losses.stages.nested import SHARING
from tests.processes import Processes

INNER, SMALL, LARGE, TARGET = 1000, 256, 4352, 100_000
IDLE_SECONDS = 20


def measure(folder: Path) -> Iterator[Row]:
    """Two sizes are run, and their difference leaves out all that does not grow with the tasks."""
    config, block = write_example(folder), block_size(INNER, SHARING)
    with Processes(folder) as processes:
        scheduler = processes.scheduler()
        parts = [
            [scheduler],
            [psutil.Process()],
            [processes.worker(scheduler, name) for name in "ab"],
        ]

        def spent() -> list[float]:
            return [sum(sum(each.cpu_times()[:2]) for each in part) for part in parts]

        def run(outer: int) -> list[float]:
            overrides = {"cluster.scheduler": scheduler.address, "nested.outer": outer}
            overrides |= {"nested.importance": False, "nested.inner": 1000}
            before = [*spent(), time.perf_counter()]
            solvnest.run(config, "nested", overrides=overrides)
            return [b - a for a, b in zip(before, [*spent(), time.perf_counter()], strict=True)]

        run(SMALL // 2)
        tasks = (LARGE - SMALL) / block
        scheduling, collecting, working, wall = (
            (b - a) / tasks for a, b in zip(run(SMALL), run(LARGE), strict=True)
        )
        before = spent()[0]
        time.sleep(IDLE_SECONDS)
        idling = (spent()[0] - before) / IDLE_SECONDS * wall  # what it spends with no task at all
    yield (
        f"Processor time for a task of {block} by {INNER:,} paths: worker; scheduler; client",
        f"{1e3 * working:.0f} ms; {1e3 * scheduling:.1f} ms, of which {1e3 * idling:.1f} idling; "
        f"{1e3 * collecting:.1f} ms",
        "",
    )
    total = working + scheduling + collecting
    yield (
        "The scheduler's share of all processor time; of the run's length",
        f"{scheduling / total:.1%}; {scheduling / wall:.1%}",
        "",
    )
    yield (
        f"Estimate for {TARGET:,} by {INNER:,} ({TARGET // block:,} tasks): workers that saturate "
        "the scheduler; the client",
        f"about {working / (scheduling - idling):.0f}; about {working / collecting:.0f}",
        "",
    )
