"""A Dask client that is only made if there is work to do, and is watched while there is."""

import json
import logging
import os
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any

from solvnest.cluster import starting
from solvnest.cluster.choice import TIMEOUT_SECONDS, Cluster
from solvnest.cluster.queue_jobs import QueueJobs
from solvnest.errors import InputError, SolvnestError
from solvnest.log import record
from solvnest.provenance import differences, identity

if TYPE_CHECKING:
    from distributed import Client

FEWEST_IN_FLIGHT, IN_FLIGHT_PER_THREAD, MOST_IN_FLIGHT = 64, 4, 10_000
NOISY = ("distributed", "distributed.client", "tornado", "asyncio")
RESUME = "then run again: finished work is kept."


class Connection(ExitStack):
    """The caller's client, an existing scheduler, or a cluster of ours. It closes what it opened.

    A `client` or a number of `workers` comes before the `cluster` of the configuration.
    """

    def __init__(
        self,
        client: "Client | None" = None,
        workers: int | None = None,
        cluster: Cluster | None = None,
        spawn: bool = True,
    ) -> None:
        super().__init__()
        if client is not None and workers is not None:
            raise InputError("Give a number of workers or a client, not both.")
        if workers is not None and workers < 1:
            raise InputError(f"{workers} workers cannot run anything. Ask for at least 1.")
        cluster = cluster or Cluster()
        if client is not None or workers is not None:
            cluster = Cluster(timeout=cluster.timeout, in_flight=cluster.in_flight)
        self.cluster, self._given, self._workers = cluster, client, workers
        self._spawn = spawn  # or else a local cluster's workers are threads of this process
        self._own = client is None and cluster.is_local
        self._client: Client | None = None
        self._jobs: QueueJobs | None = None
        self._starting: Future[Client] | None = None
        self._address, self._checked = "this machine", set[str]()
        self._present, self._turn, self._worker_seen_at = list[str](), 0, 0.0
        self.threads = 0  # of all the workers, when they were last watched
        self.workers_lost = list[str]()  # the addresses of those that were seen, and then were not

    def warm_up(self) -> None:
        """Start the local cluster in the background, since there will be work for it."""
        if self._own and self._starting is None:
            self._starting = ThreadPoolExecutor(1).submit(self._start_here)

    @property
    def client(self) -> "Client":
        """The Dask client, made on first use, once it has a worker that runs this code."""
        if self._client is None:
            self.warm_up()
            if self._starting:
                self._client = self._starting.result()
            else:
                reach = self._queue if self.cluster.queue else self._connect
                self._client = self._given or reach()
                self._check_scheduler(self._client)
            self._worker_seen_at = time.monotonic()
            while not self.watch():
                time.sleep(0.2)
        return self._client

    @property
    def expected_workers(self) -> int:
        """How many workers to expect. Another's scheduler is taken to match this machine."""
        queue = self.cluster.queue
        return queue.jobs * queue.cores if queue else self._workers or starting.usable_cores()

    @property
    def in_flight(self) -> int:
        """How many tasks may be submitted and not yet collected."""
        usual = min(max(IN_FLIGHT_PER_THREAD * self.threads, FEWEST_IN_FLIGHT), MOST_IN_FLIGHT)
        return self.cluster.in_flight or usual

    def watch(self) -> int:
        """How many workers there are. It raises if the scheduler is gone, if there has been no
        worker for too long, or if one that has joined runs other code."""
        client = self._client
        assert client is not None
        if client.scheduler is None:
            raise self.lost()
        workers = self._ask(client.sync, client.scheduler.ncores)  # the threads, by address
        for address in sorted(set(self._present) - workers.keys()):
            self.workers_lost.append(address)
            record("worker lost", f"The worker {address} has gone", logging.WARNING, worker=address)
        self._present, self.threads = sorted(workers), sum(workers.values())
        if not workers and self._jobs:
            self._jobs.require_any()
        if workers:
            self._worker_seen_at = time.monotonic()
        elif time.monotonic() - self._worker_seen_at > self.cluster.patience:
            remedy = "Start some with `dask worker`"
            if self.cluster.queue:
                remedy = "Check the jobs' output, and that their machines reach cluster.queue.host"
            raise SolvnestError(
                f"The scheduler at {self._address} has had no worker for "
                f"{self.cluster.patience:g} seconds. {remedy}, or raise cluster.timeout; {RESUME}"
            )
        if not self._own and (new := sorted(workers.keys() - self._checked)):
            self._check_workers(client, new)
        return len(workers)

    def next_worker(self) -> str | None:
        """The address of each worker in turn, of those that were last seen."""
        self._turn += 1
        return self._present[self._turn % len(self._present)] if self._present else None

    def lost(self) -> SolvnestError:
        """The error for a scheduler that no longer answers."""
        return SolvnestError(
            f"The scheduler at {self._address} no longer answers. Start it, {RESUME}"
        )

    def __exit__(self, *details: Any) -> Any:
        if self._starting is not None:
            wait([self._starting])
        return super().__exit__(*details)

    def _start_here(self) -> "Client":
        import dask
        from distributed import Client

        self.enter_context(dask.config.set(starting.DASK_SETTINGS))
        self.callback(_restore, dict(os.environ))
        cluster = starting.local_cluster(self._workers, self._spawn)
        self.callback(_close, cluster, None)
        return self._opened(Client(cluster, set_as_default=False))

    def _queue(self) -> "Client":
        import dask
        from distributed import Client

        self.enter_context(dask.config.set(starting.HEALTH_PAGE_ONLY))
        scratch = self.enter_context(tempfile.TemporaryDirectory(prefix=".solvnest-", dir="."))
        cluster = starting.queue_cluster(self.cluster, os.path.abspath(scratch))  # noqa: PTH100
        self.callback(_close, cluster)
        client = self._opened(Client(cluster, set_as_default=False))
        starting.submit_jobs(cluster, self.cluster)
        assert self.cluster.queue is not None
        self._jobs = QueueJobs(cluster, self.cluster.queue.system)
        return client

    def _connect(self) -> "Client":
        from distributed import Client

        security, patience = self.cluster.security(), self.cluster.patience
        address = self.cluster.scheduler or self._address_in_file()
        if security and "://" in address and not address.startswith("tls://"):
            raise InputError(
                f"{address} is not encrypted, though certificates are given. Write tls://."
            )
        try:
            # Dask's timeout covers the connection, but not every answer that follows it.
            client = _within(
                2 * patience + 1,
                lambda: Client(address, security=security, timeout=patience, set_as_default=False),
            )
        except (ValueError, TypeError) as error:
            cause = "it needs --tls-ca-file and --tls-cert" if "SSL" in str(error) else error
            raise InputError(
                f"--scheduler {address}: {cause}. Give an address like tcp://host:8786, or "
                "tls://host:8786 with certificates."
            ) from None
        except (OSError, RuntimeError) as error:
            tls = ", and that one authority signed both its certificate and ours" * bool(security)
            raise SolvnestError(
                f"No scheduler answered at {address} within {patience:g} seconds "
                f"({type(error.__cause__ or error).__name__}). Check that it is running{tls}."
            ) from None
        return self._opened(client)

    def _address_in_file(self) -> str:
        """A scheduler that is being started beside us writes its file a little later."""
        path, deadline = self.cluster.scheduler_file, time.monotonic() + self.cluster.patience
        assert path is not None
        while time.monotonic() < deadline:
            with suppress(OSError, ValueError, KeyError, TypeError):
                return str(json.loads(path.read_bytes())["address"])
            time.sleep(0.1)
        raise SolvnestError(
            f"{path} held no scheduler's address within {self.cluster.patience:g} seconds. Start "
            f"one with `dask scheduler --scheduler-file {path}`."
        )

    def _opened(self, client: "Client") -> "Client":
        """We explain a lost scheduler ourselves, so Dask's tracebacks are kept off the screen."""
        for logger in map(logging.getLogger, NOISY):
            self.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        self.callback(_close, client)
        return client

    def _ask(self, method: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Call a method of the client, but not for ever if the scheduler is dead or frozen."""
        if self._client is None or self._client.status != "running":
            raise self.lost()
        patience = TIMEOUT_SECONDS if self.cluster.queue else self.cluster.patience
        try:
            return method(*arguments, callback_timeout=patience, **options)
        except (OSError, RuntimeError):
            raise self.lost() from None

    def _check_scheduler(self, client: "Client") -> None:
        self._address = getattr(client.scheduler, "address", self._address)
        try:
            theirs = self._ask(client.run_on_scheduler, identity)
        except (ImportError, AttributeError) as error:
            theirs = error
        refuse_if_different(f"The scheduler at {self._address}", theirs, identity())

    def _check_workers(self, client: "Client", addresses: list[str]) -> None:
        answers = self._ask(client.run, identity, workers=addresses, on_error="return")
        for address, theirs in answers.items():
            if isinstance(theirs, OSError):  # it has just died
                continue
            if theirs != identity():
                assert client.scheduler is not None
                known = self._ask(client.sync, client.scheduler.identity, n_workers=-1)["workers"]
                name = known.get(address, {}).get("name", address)
                refuse_if_different(worker_label(name, address), theirs, identity())
            self._checked.add(address)


def worker_label(name: object, address: str) -> str:
    """How a message names a worker: by its name, and its address if that differs."""
    return f"The worker {name}" + ("" if name == address else f" ({address})")


def refuse_if_different(who: str, theirs: object, ours: dict[str, str]) -> None:
    """Raise unless `theirs`, another process's `identity`, is the same as `ours`.

    Dask itself only warns of a mismatch, and knows nothing of solvnest, Numba or zarr.
    """
    found = ["it cannot import this solvnest"]
    if isinstance(theirs, dict):
        found = differences(theirs, ours)
    if found:
        raise InputError(
            f"{who} is refused: {'; '.join(found)}. Install the same versions there or stop it, "
            "then run again."
        )


def _within(seconds: float, connect: Callable[[], "Client"]) -> "Client":
    """The client, or a `TimeoutError`. A thread that is left waiting does not hold up the exit."""
    made: Future[Client] = Future()

    def attempt() -> None:
        try:
            made.set_result(connect())
        except Exception as error:
            made.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return made.result(seconds)


def _close(thing: Any, seconds: float | None = 5) -> None:
    with suppress(OSError, RuntimeError, AssertionError):  # it may be gone already
        thing.close(timeout=seconds)


def _restore(environment: dict[str, str]) -> None:
    """Dask leaves its workers' thread counts in the environment of their parent."""
    import dask

    threads = dask.config.get("distributed.nanny.pre-spawn-environ")
    for name in (*threads, "PYTHONHASHSEED", "__DASK_PARENT_PID"):
        os.environ.pop(name, None)
        if name in environment:
            os.environ[name] = environment[name]
