"""Settings of where a run computes. No result depends on them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from solvnest.cluster.choice import Cluster, Queue
from solvnest.pipeline.settings.fields import File, Section, setting

Word = Annotated[str, Field(pattern=r"^[\w.:@/+-]+$")]  # it goes into a job's script


class QueueSettings(Section):
    """`[cluster.queue]`: workers as jobs of Slurm or PBS."""

    system: Literal["slurm", "pbs"] = setting(..., "Which starts the workers.")
    host: Word = setting(
        ..., "This machine's address on the cluster's network. The scheduler listens there alone."
    )
    interface: Word | None = setting(
        None, "On which workers listen, such as `ib0`. By default the address of their host name."
    )
    jobs: int = setting(1, "How many to submit.", ge=1, le=1000)
    cores: int = setting(8, "Of each job. Each runs one worker.", ge=1, le=1024)
    memory: str = setting("16GB", "Of each job.", pattern=r"^\d+(\.\d+)? ?[MGT]i?B$")
    walltime: Word = setting("04:00:00", "Of each job.")
    name: Word | None = setting(None, "The queue or partition.")
    account: Word | None = setting(None, "To charge.")
    directives: tuple[str, ...] = setting((), 'More lines for the job\'s header: `["--qos=high"]`.')
    prologue: tuple[str, ...] = setting((), "Shell commands that a job runs before its workers.")


class ClusterSettings(Section):
    """`[cluster]`: the Dask scheduler to use, or the queue on which to start one."""

    scheduler: str | None = setting(
        None, "As `--scheduler`. By default the cluster is a local one."
    )
    scheduler_file: File | None = setting(None, "As `--scheduler-file`.")
    tls_ca_file: File | None = setting(None, "The certificate of the authority, for mutual TLS.")
    tls_cert: File | None = setting(None, "Our own certificate.")
    tls_key: File | None = setting(None, "Its key, if that is in another file.")
    timeout: float | None = setting(
        None,
        "Seconds to wait for the scheduler, or for a worker when there is none. By default 30, "
        "or 3,600 with a queue.",
        gt=0,
    )
    in_flight: int | None = setting(
        None,
        "Tasks submitted at once. By default 4 for each worker's thread, and 64 at least.",
        ge=1,
        le=10_000,
    )
    queue: QueueSettings | None = setting(None, "Start workers as batch jobs.")

    @model_validator(mode="after")
    def _is_one_cluster(self) -> Self:
        if sum(each is not None for each in (self.scheduler, self.scheduler_file, self.queue)) > 1:
            raise ValueError("give only one of scheduler, scheduler_file and queue")
        needed = self.tls_ca_file, self.tls_cert
        if any((*needed, self.tls_key)) and not all(needed):
            raise ValueError("mutual TLS needs both tls_ca_file and tls_cert. Give the other")
        return self

    def choice(self) -> Cluster:
        """These settings, as the `cluster` package takes them."""
        parts: Any = dict(self) | {"queue": self.queue and Queue(**dict(self.queue))}
        return Cluster(**parts)
