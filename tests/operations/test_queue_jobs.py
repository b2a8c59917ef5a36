"""A run waits for jobs that may yet start, and for no others. tests/services asks a real Slurm."""

from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from solvnest.cluster import queue_jobs
from solvnest.errors import SolvnestError


@pytest.mark.parametrize(
    ("answer", "error"),
    [
        ("echo '7|FAILED|NonZeroExitCode'; echo '8|PENDING|Priority'", None),
        ("echo 'Unable to contact slurm controller' >&2; exit 1", None),
        ("true", None),
        ("echo '7|FAILED|NonZeroExitCode'; echo '8|CANCELLED|None'", "7 is FAILED.*slurm-7.out"),
        ("echo '8|TIMEOUT|TimeLimit'", "Raise cluster.queue.walltime"),
        ("echo '7|PENDING|PartitionTimeLimit'", "longer than the partition allows"),
    ],
)
def test_only_jobs_that_can_bring_no_worker_stop_the_run(tmp_path, monkeypatch, answer, error):
    (tmp_path / "squeue").write_text(f"#!/bin/sh\n{answer}\n")
    (tmp_path / "squeue").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(queue_jobs, "ASKING_SECONDS", 0)
    cluster = SimpleNamespace(workers={n: SimpleNamespace(job_id=n) for n in (7, 8)})
    with pytest.raises(SolvnestError, match=error) if error else nullcontext():
        queue_jobs.QueueJobs(cluster, "slurm").require_any()
