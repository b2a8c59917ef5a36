"""Starting a cluster of our own: on this machine, or through a batch queue."""

import logging
import re
import shutil
import sys
from collections.abc import Sequence
from typing import Any

from solvnest.cluster.choice import LOOPBACK, Cluster, Queue
from solvnest.errors import InputError, SolvnestError

CAN_FORK = sys.platform == "linux"
# Dask's default for its web pages is every interface, even with the dashboard off.
PRIVATE = f"{LOOPBACK}:0"
# The scheduler's other pages give its log, errors and call stacks, with no password.
HEALTH_PAGE_ONLY: dict[str, Any] = {
    "distributed.scheduler.http.routes": ["distributed.http.health"]
}
DASK_SETTINGS = HEALTH_PAGE_ONLY | {
    "distributed.worker.http.routes": ["distributed.http.health"],
    "distributed.worker.profile.enabled": False,
    "distributed.worker.multiprocessing-method": "forkserver" if CAN_FORK else "spawn",
    # Checks of the event loop and of the machine, which only the dashboard would show.
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.large-graph-warning-threshold": "1GB",
}
QUIET_SCHEDULER = {"dashboard": False, "dashboard_address": PRIVATE}
NO_DASHBOARD = ("--no-dashboard", "--dashboard-address", PRIVATE)
SUBMIT = {"slurm": "sbatch", "pbs": "qsub"}


def start_importing(modules: Sequence[str]) -> None:
    """Import what local workers will need, once and in the background, for them to inherit."""
    if CAN_FORK:
        from multiprocessing import forkserver

        forkserver.set_forkserver_preload(list(modules))
        forkserver.ensure_running()


def usable_cores() -> int:
    """How many cores this process may use, within any limit of its container."""
    from dask.system import CPU_COUNT

    return CPU_COUNT


def local_cluster(workers: int | None, processes: bool) -> Any:
    """A Dask cluster on loopback alone, of one-thread workers: by default one for each core."""
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers or usable_cores(),
        threads_per_worker=1,
        processes=processes,
        host=LOOPBACK,
        protocol="tcp://",
        scheduler_port=0,
        dashboard_address=PRIVATE,
        worker_dashboard_address=PRIVATE,
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,  # tasks are bounded by their block, and cannot spill anyway
        silence_logs=logging.CRITICAL,
    )


def queue_cluster(choice: Cluster, scratch: str) -> Any:
    """A scheduler here with no job yet. It always uses TLS, since other machines must reach it.

    Without certificates of the user's, throwaway ones go to `scratch`, which workers must share.
    """
    queue = choice.queue
    assert queue is not None
    try:
        import cryptography  # noqa: F401
        from dask_jobqueue import PBSCluster, SLURMCluster
    except ImportError:
        raise InputError(
            "cluster.queue needs dask-jobqueue. Install solvnest's `hpc` extra."
        ) from None
    if shutil.which(SUBMIT[queue.system]) is None:
        raise InputError(
            f"cluster.queue: {SUBMIT[queue.system]} is not on the PATH. Run this on a machine "
            "that can submit jobs, or give --workers."
        )
    try:
        return {"slurm": SLURMCluster, "pbs": PBSCluster}[queue.system](
            job_name="solvnest",
            cores=queue.cores,
            processes=queue.cores,
            memory=queue.memory,
            walltime=queue.walltime,
            queue=queue.name,
            account=queue.account,
            job_extra_directives=list(queue.directives),
            job_script_prologue=list(queue.prologue),
            worker_extra_args=[*_listening(queue), *NO_DASHBOARD],
            security=choice.security() or True,
            shared_temp_directory=scratch,
            scheduler_options={"host": queue.host, **QUIET_SCHEDULER},
            silence_logs=logging.CRITICAL,
        )
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"cluster.queue: no scheduler can start at {queue.host} ({error}). Set host to this "
            "machine's address on the cluster's network."
        ) from None


def _listening(queue: Queue) -> list[str]:
    """Where a job's workers listen. Left to itself, `dask worker` takes every interface."""
    if queue.interface:
        return ["--interface", queue.interface]
    alone = queue.host == "localhost" or queue.host.startswith("127.")
    return ["--host", LOOPBACK if alone else "$(hostname)"]


def submit_jobs(cluster: Any, choice: Cluster) -> None:
    """Submit the workers' jobs to the queue, and raise if it refuses them.

    Dask would submit them in the background, and only log a refusal.
    """
    queue = choice.queue
    assert queue is not None

    async def submit() -> None:
        cluster.scale(jobs=queue.jobs)
        await cluster._correct_state()
        await cluster

    try:
        cluster.sync(submit, callback_timeout=choice.patience)
    except TimeoutError:
        raise SolvnestError(
            f"cluster.queue: {SUBMIT[queue.system]} gave no answer within "
            f"{choice.patience:g} seconds. Check the queue, or raise cluster.timeout."
        ) from None
    except (RuntimeError, ValueError, OSError) as error:
        said = re.sub(r"\s+", " ", str(error).rpartition("stderr:")[2]).strip()
        raise InputError(
            f"cluster.queue: {SUBMIT[queue.system]} refused the job ({said}). Check the "
            "queue's name, the account and the size of a job."
        ) from None
