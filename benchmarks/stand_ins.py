"""Many Dask workers in one process, and blocks for them that wait instead of computing.

python -m benchmarks.stand_ins ADDRESS COUNT
"""

import asyncio
import gc
import resource
import signal
import sys
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

import dask
import numpy as np
from distributed import Worker
from distributed.scheduler import heartbeat_interval

from solvnest.arrays import Floats
from solvnest.capital.losses.inner import Points, Valued
from solvnest.cluster.choice import LOOPBACK
from solvnest.cluster.starting import DASK_SETTINGS, PRIVATE
from solvnest.storage.folder import Written

BLOCK_SECONDS = 0.4
TOTALS = 2000  # numbers in a block's sums
JOINING = 100  # at once
SHARING = {"distributed.worker.use-file-locking": False, "distributed.comm.timeouts.connect": "10m"}


class Waiting(Executor):
    """Runs a task at once, and holds back its result for as long as its blocks would have taken.

    A thousand sleeping threads would fight for Python's lock as they woke.
    """

    owed = 0.0

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future:
        Waiting.owed, done = 0.0, Future()
        outcome = function(*arguments, **options)
        outcome["stop"] += Waiting.owed  # the scheduler learns a task's length from this
        asyncio.get_running_loop().call_later(Waiting.owed, done.set_result, outcome)
        return done


def block_of_points(block: int, model: Floats, points: Points) -> tuple[Valued, Written]:
    """What a block of `nested` gives, after about as long."""
    Waiting.owed += BLOCK_SECONDS
    values = np.random.default_rng(block).random((3, len(points.values)))
    values[0, 0] = block
    receipt = {f"cash_flows.zarr/mean/c/0/0/{block}": {"bytes": 90_000, "crc32c": block}}
    return Valued(*values), Written(receipt)


def block_total(block: int, model: Floats, points: Points) -> Floats:
    """Sums to add to those of the other blocks. The first counts them."""
    Waiting.owed += BLOCK_SECONDS
    return np.r_[1.0, np.random.default_rng(block).random(TOTALS)]


async def serve(address: str, count: int) -> None:
    """Run that many workers of one thread on loopback, until the process is killed.

    A thousand workers' periodic chores would leave this process no time for tasks. So they are
    stopped, and the heartbeats, which the scheduler pays for too, begin again on SIGUSR1.
    """

    async def join() -> Worker:
        worker = await Worker(
            address, host=LOOPBACK, dashboard_address=PRIVATE, nthreads=1, memory_limit=0,
            local_directory=".", executor=Waiting(),
        )  # fmt: skip
        for chore in worker.periodic_callbacks.values():
            chore.stop()
        return worker

    def beat() -> None:
        for worker in workers:
            worker.periodic_callbacks["heartbeat"].callback_time = 1e3 * heartbeat_interval(count)
            worker.periodic_callbacks["heartbeat"].start()

    workers: list[Worker] = []
    asyncio.get_running_loop().add_signal_handler(signal.SIGUSR1, beat)
    while len(workers) < count:
        workers += await asyncio.gather(*(join() for _ in range(count - len(workers))[:JOINING]))
    gc.freeze()
    await asyncio.gather(*(worker.finished() for worker in workers))


def main() -> None:
    resource.setrlimit(resource.RLIMIT_NOFILE, [resource.getrlimit(resource.RLIMIT_NOFILE)[1]] * 2)
    gc.set_threshold(50_000)
    with dask.config.set(DASK_SETTINGS | SHARING):
        asyncio.run(serve(sys.argv[1], int(sys.argv[2])))


if __name__ == "__main__":
    from benchmarks import stand_ins

    stand_ins.main()  # the tasks find `Waiting` under that name, and not under `__main__`
