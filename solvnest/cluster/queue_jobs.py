"""What Slurm says of the workers' jobs while there is no worker.

Dask does not know a job that waits from one that has failed, and would wait for both alike.
"""

import subprocess
import time
from typing import Any

from solvnest.errors import InputError, SolvnestError
from solvnest.log import record

ASKING_SECONDS, ANSWER_SECONDS = 10.0, 20.0
ENDED = {"BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "OUT_OF_MEMORY", "TIMEOUT"}
REMEDIES = {
    "TIMEOUT": "Raise cluster.queue.walltime",
    "OUT_OF_MEMORY": "Raise cluster.queue.memory",
}


class QueueJobs:
    """The jobs that a cluster of dask-jobqueue has just submitted."""

    def __init__(self, cluster: Any, system: str) -> None:
        jobs = cluster.workers.values() if system == "slurm" else ()
        self._numbers = [str(job.job_id) for job in jobs]
        self._asked_at, self._told = time.monotonic(), ""

    def require_any(self) -> None:
        """Raise if no job can still bring a worker. It asks the queue only now and then."""
        if not self._numbers or time.monotonic() - self._asked_at < ASKING_SECONDS:
            return
        found, self._asked_at = self._states(), time.monotonic()
        if not found:
            return
        told = ", ".join(f"job {job} is {state}" for job, state, _ in found[:3])
        told += f", and {len(found) - 3} more" * (len(found) > 3)
        waits = sorted({reason for _, state, reason in found if state == "PENDING"})
        if (text := f"No worker: {told}. {', '.join(waits)}".strip()) != self._told:
            record("queue", text)
            self._told = text
        left = [reason for _, state, reason in found if state not in ENDED]
        if not left:
            job, state, _ = found[0]
            remedy = REMEDIES.get(state, f"Look for the cause in its output, slurm-{job}.out")
            raise SolvnestError(
                f"cluster.queue: the workers' jobs have all ended ({told}). {remedy}, then run "
                "again: finished work is kept."
            )
        if set(left) == {"PartitionTimeLimit"}:
            raise InputError(
                "cluster.queue.walltime is longer than the partition allows, so Slurm would never "
                "start the jobs. Shorten it, or choose another with cluster.queue.name."
            )

    def _states(self) -> list[list[str]]:
        """The number, state and reason of each job that Slurm remembers; none if it is silent."""
        command = ["squeue", "--noheader", "--states=all", "--format=%i|%T|%r"]
        command.append(f"--jobs={','.join(self._numbers)}")
        try:
            said = subprocess.run(
                command, capture_output=True, text=True, timeout=ANSWER_SECONDS, check=True
            )
        except (OSError, subprocess.SubprocessError):
            return []
        return [line.split("|") for line in said.stdout.splitlines() if line.count("|") == 2]
