"""A Dask client that is only made if there is work to do."""

import logging
import sys
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from solvnest.errors import InputError, SolvnestError

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"
TIMEOUT_SECONDS = 30
CAN_FORK = sys.platform == "linux"


def start_importing(modules: Sequence[str]) -> None:
    """Import what local workers will need, once and in the background, for them to inherit."""
    if CAN_FORK:
        from multiprocessing import forkserver

        forkserver.set_forkserver_preload(list(modules))
        forkserver.ensure_running()


class Connection(ExitStack):
    """The caller's client, an existing scheduler, or a local cluster. It closes what it opened."""

    def __init__(
        self,
        client: "Client | None" = None,
        workers: int | None = None,
        scheduler: str | None = None,
        spawn: bool = True,
    ) -> None:
        super().__init__()
        if sum(choice is not None for choice in (client, workers, scheduler)) > 1:
            raise InputError("Give only one of a number of workers, a scheduler and a client.")
        if workers is not None and workers < 1:
            raise InputError(f"{workers} workers cannot run anything. Ask for at least 1.")
        self._client, self._workers, self._scheduler = client, workers, scheduler
        self._starting: Future[Client] | None = None
        self._spawn = spawn  # or else a local cluster's workers are threads of this process

    def warm_up(self) -> None:
        """Start the local cluster in the background, since there will be work for it."""
        if self._client is None and self._scheduler is None and self._starting is None:
            self._starting = ThreadPoolExecutor(1).submit(self._start)

    @property
    def client(self) -> "Client":
        if self._client is None:
            self.warm_up()
            self._client = self._starting.result() if self._starting else self._connect()
        return self._client

    def __exit__(self, *details: Any) -> Any:
        if self._starting is not None:
            wait([self._starting])
        return super().__exit__(*details)

    def _start(self) -> "Client":
        import dask
        from dask.system import CPU_COUNT
        from distributed import Client, LocalCluster

        quiet: dict[str, Any] = {
            "distributed.worker.profile.enabled": False,
            "distributed.worker.multiprocessing-method": "forkserver" if CAN_FORK else "spawn",
            "distributed.admin.large-graph-warning-threshold": "1GB",
        }
        self.enter_context(dask.config.set(quiet))
        # Dask's default dashboard address is on every interface, even with the dashboard off.
        cluster = LocalCluster(
            n_workers=self._workers or CPU_COUNT,
            threads_per_worker=1,
            processes=self._spawn,
            host=LOOPBACK,
            protocol="tcp://",
            scheduler_port=0,
            dashboard_address=f"{LOOPBACK}:0",
            worker_dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,  # tasks are bounded by their block, and cannot spill anyway
            silence_logs=logging.CRITICAL,
        )
        return self.enter_context(Client(self.enter_context(cluster), set_as_default=False))

    def _connect(self) -> "Client":
        from distributed import Client

        try:
            client = Client(self._scheduler, timeout=TIMEOUT_SECONDS, set_as_default=False)
            self.enter_context(client).wait_for_workers(1, timeout=TIMEOUT_SECONDS)
        except ValueError as error:
            raise InputError(
                f"--scheduler: {error}. Give an address like tcp://host:8786."
            ) from None
        except OSError:
            raise SolvnestError(
                f"No scheduler with a worker answered at {self._scheduler} within "
                f"{TIMEOUT_SECONDS} seconds. Check that both are running."
            ) from None
        return client
