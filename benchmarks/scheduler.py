"""What a task costs the scheduler and the client, against the work in it.

One part alone: python -m benchmarks.scheduler thousand-workers
"""

import argparse
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
from distributed.scheduler import heartbeat_interval
from rich.console import Console

import solvnest
from benchmarks.measuring import Row
from benchmarks.stand_ins import BLOCK_SECONDS, block_of_points, block_total
from solvnest.capital.losses.inner import Points
from solvnest.cluster import bundles
from solvnest.cluster.choice import Cluster
from solvnest.cluster.connection import Connection
from solvnest.cluster.tasks import Tasks
from solvnest.examples import write_example
from solvnest.pipeline.losses.nested_simulation import block_size
from solvnest.pipeline.losses.stages.nested import SHARING
from solvnest.storage.folder import Folder
from solvnest.storage.journal import Journal
from tests.processes import Processes, until

INNER, SMALL, LARGE, TARGET = 1000, 256, 4352, 100_000
IDLE_SECONDS = 20
WORKERS, WAVES = 1000, 2
Costs = tuple[float, float]  # seconds a block, of the scheduler and of the client


def measure(folder: Path) -> Iterator[Row]:
    for part in PARTS.values():
        yield from part(folder)


def thousand_workers(folder: Path) -> Iterator[Row]:
    """Dask's own scheduler and 1,000 of its workers, with the journal, on blocks that only wait.

    The workers share one process and the machine, so the processor times say more than the lengths.
    """
    root = str(Path(__file__).parents[1].resolve())
    with Processes(
        folder, PYTHONPATH=root, DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL="1h"
    ) as processes:
        scheduler = processes.scheduler()
        command = sys.executable, "-m", "benchmarks.stand_ins", scheduler.address, WORKERS
        workers = processes.start(*command)
        with Connection(cluster=Cluster(scheduler.address, timeout=600)) as connection:
            until(lambda: connection.client and connection.watch() == WORKERS, 900)
            tasks = Tasks(connection, Console(quiet=True), Journal(Folder(str(folder / "stage"))))
            model, size = tasks.share(np.zeros(1000)), block_size(INNER, SHARING)
            points = Points(("factor",) * 9, np.zeros((size, 9)), np.arange(size), INNER, 1, "")

            def run(label: str, blocks: int, adding: bool = False) -> tuple[Row, Costs]:
                work = [(block, model, points) for block in range(blocks)]
                before = _clocks(scheduler)
                if adding:
                    counted = tasks.total("", block_total, work)[0]
                else:
                    found = enumerate(tasks.each("", block_of_points, work))
                    counted = sum(valued.assets[0] == block for block, (valued, _) in found)
                assert counted == blocks
                scheduling, collecting, wall = _clocks(scheduler) - before
                assert wall >= BLOCK_SECONDS * blocks / WORKERS, "the blocks did not wait"
                figures = (
                    f"{1e3 * scheduling / blocks:.2f} ms; {1e3 * collecting / blocks:.2f} ms; "
                    f"{BLOCK_SECONDS * blocks / wall:,.0f}"
                )
                what = "processor time a block, scheduler; client; workers that were at work"
                row = f"{WORKERS:,} workers, {blocks:,} stand-in blocks, {label}: {what}"
                return (row, figures, ""), (scheduling / blocks, collecting / blocks)

            run("so that every worker has the model", WORKERS)
            with mock.patch.object(bundles, "THREADS_PER_BLOCK", WORKERS):
                row, alone = run("one to a task", WAVES * WORKERS)
            yield row
            most = bundles.bundle_size(10**9, WORKERS)
            row, bundled = run(f"{most} to a task", WAVES * WORKERS * most)
            yield row
            yield run("added in a tree", WORKERS * most, adding=True)[0]
        workers.send_signal(signal.SIGUSR1)
        time.sleep(heartbeat_interval(WORKERS))
        before = _clocks(scheduler)
        time.sleep(4 * heartbeat_interval(WORKERS))
        beating, _, wall = _clocks(scheduler) - before
    yield (
        "The share of the scheduler's core that their heartbeats take",
        f"{beating / wall:.0%}",
        "",
    )

    def fed(scheduling: float, collecting: float) -> float:
        return BLOCK_SECONDS / max(
            scheduling + BLOCK_SECONDS * beating / wall / WORKERS, collecting
        )

    yield (
        f"Estimate: workers that scheduler and client can feed with blocks of {BLOCK_SECONDS} s, "
        "one to a task; in bundles",
        f"about {fed(*alone):,.0f}; about {fed(*bundled):,.0f}",
        "1,000",
    )


def _clocks(scheduler: psutil.Process) -> np.ndarray:
    return np.array([sum(scheduler.cpu_times()[:2]), time.process_time(), time.perf_counter()])


def real_tasks(folder: Path) -> Iterator[Row]:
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
        f"Estimate for {TARGET:,} by {INNER:,} ({TARGET // block:,} tasks), without bundles: "
        "workers that saturate the scheduler; the client",
        f"about {working / (scheduling - idling):.0f}; about {working / collecting:.0f}",
        "",
    )


PARTS = {"real-tasks": real_tasks, "thousand-workers": thousand_workers}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    with tempfile.TemporaryDirectory() as scratch:
        for row in PARTS[parser.parse_args().part](Path(scratch)):
            print(*row, sep=" | ", flush=True)
