"""Which cluster to run on. docs/configuration.md describes each setting."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from solvnest.errors import InputError

if TYPE_CHECKING:
    from distributed import Security

LOOPBACK = "127.0.0.1"
TIMEOUT_SECONDS, QUEUE_TIMEOUT_SECONDS = 30.0, 3600.0


@dataclass(frozen=True)
class Queue:
    """The Slurm or PBS jobs that are to be the workers: the settings of `[cluster.queue]`."""

    system: str
    host: str
    interface: str | None = None
    jobs: int = 1
    cores: int = 8
    memory: str = "16GB"
    walltime: str = "04:00:00"
    name: str | None = None
    account: str | None = None
    directives: tuple[str, ...] = ()
    prologue: tuple[str, ...] = ()


@dataclass(frozen=True)
class Cluster:
    """Where tasks run: an existing scheduler, a batch queue, or with neither, this machine."""

    scheduler: str | None = None
    scheduler_file: Path | None = None
    tls_ca_file: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    queue: Queue | None = None
    timeout: float | None = None
    in_flight: int | None = None

    @property
    def is_local(self) -> bool:
        """Whether the workers are to be started on this machine."""
        return not (self.scheduler or self.scheduler_file or self.queue)

    @property
    def patience(self) -> float:
        """Seconds to wait for the scheduler, or for a worker when there is none."""
        return self.timeout or (QUEUE_TIMEOUT_SECONDS if self.queue else TIMEOUT_SECONDS)

    def security(self) -> "Security | None":
        """Mutual TLS, if certificates are given. If not, Dask's own configuration applies."""
        import ssl

        from distributed import Security

        if self.tls_ca_file is None or self.tls_cert is None:
            return None
        cert, key = str(self.tls_cert), self.tls_key and str(self.tls_key)
        try:
            ssl.create_default_context(cafile=self.tls_ca_file).load_cert_chain(cert, key, "")
        except OSError as error:
            named = ", ".join(str(each) for each in (self.tls_ca_file, cert, key) if each)
            raise InputError(
                f"{named}: these do not make a TLS identity ({error.strerror or error}). Give the "
                "authority's certificate, your own, and its key without a passphrase, all as PEM "
                "files."
            ) from None
        files = {"tls_ca_file": str(self.tls_ca_file)}
        for role in ("client", "scheduler", "worker"):
            files |= {f"tls_{role}_cert": cert, f"tls_{role}_key": key or cert}
        return Security(require_encryption=True, **files)
