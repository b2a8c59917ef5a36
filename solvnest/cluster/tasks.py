"""Running a stage's tasks: a bounded number in flight, and results in a fixed order."""

import asyncio
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, wait
from contextlib import closing, contextmanager, suppress
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import cloudpickle
import numpy as np
from rich.console import Console

from solvnest.cluster.bundles import bundle_size, run_bundle
from solvnest.cluster.connection import RESUME, Connection
from solvnest.cluster.futures import Future
from solvnest.cluster.progress import showing_progress
from solvnest.cluster.sums import Part, tree_sum
from solvnest.cluster.worker import run_task
from solvnest.errors import SolvnestError
from solvnest.log import say
from solvnest.provenance import identity
from solvnest.storage import encoding
from solvnest.storage.access import in_a_hurry
from solvnest.storage.journal import Journal, Run

Result = TypeVar("Result")
WATCH_SECONDS = 1.0
DOWNLOAD_SECONDS = 600.0  # for one result, unless cluster.timeout is longer
THREADS_PER_DOWNLOAD = 8  # on the cluster, for each result that is on its way here
LARGE_CALL = 1 << 20  # bytes
# Dask puts a task where its arguments are, however many wait there, until there are this many of
# its kind for each thread. So we deal those out ourselves.
DEALT_PER_THREAD = 2


class _Submitted(NamedTuple):
    """The task of the blocks from `first` up to `stop`."""

    first: int
    stop: int
    future: Any


class Tasks:
    """Submits work to the cluster. An argument that is a future reaches a task as its result."""

    def __init__(
        self, connection: Connection, console: Console, journal: Journal | None = None
    ) -> None:
        self.connection, self.console, self.journal = connection, console, journal
        self._watched_at = time.monotonic()
        self._downloads: dict[Any, Any] = {}  # by future, those begun before their turn

    def submit(
        self, function: Callable[..., Result], *arguments: Any, name: str = "", dealt: bool = False
    ) -> Future[Result]:
        """A future of the function's result, computed on a worker.

        If `dealt`, that is by preference the next in turn, and not the one that has its arguments.
        Tasks have no hidden state, so Dask may rerun one whenever a worker is lost.
        """
        client, (call, futures) = self.connection.client, _packed(function, arguments)
        key = f"{name or function.__name__}-{uuid.uuid4().hex}"
        # Dask copies bytes at each step of their way, but sends an array as it lies.
        sent = np.frombuffer(call, np.uint8) if len(call) > LARGE_CALL else call
        worker = self.connection.next_worker() if dealt else None
        with self._explaining():
            return client.submit(
                run_task, identity(), sent, *futures, key=key,
                workers=worker, allow_other_workers=worker is not None,
                fifo_timeout="0 ms",  # results are collected, and kept, in the order of their tasks
            )  # fmt: skip

    def spread(
        self, function: Callable[..., Result], arguments: Iterable[Iterable[Any]]
    ) -> list[Future[Result]]:
        """A future for each of a few sets of arguments, which are computed side by side."""
        return [self.submit(function, *these, dealt=True) for these in arguments]

    def share(self, value: Result) -> Future[Result]:
        """A future of this value, which is then sent to the workers once for many tasks."""
        return self.submit(_same, value, name="share")

    def result(self, future: Any) -> Any:
        """The task's result. It is downloaded once, while the scheduler is watched."""
        connection = self.connection
        longest = max(DOWNLOAD_SECONDS, connection.cluster.patience)
        with self._explaining():
            download = self._downloads.pop(future, None) or self._begin_download(future)
            try:
                running_at = time.monotonic()
                while True:
                    if time.monotonic() - self._watched_at >= WATCH_SECONDS:
                        connection.watch()
                        self._watched_at = time.monotonic()
                    if wait([download], WATCH_SECONDS).done or download.cancelled():
                        return download.result()
                    if not future.done():
                        running_at = time.monotonic()
                    elif time.monotonic() - running_at > longest:
                        raise SolvnestError(
                            f"A task's result has not arrived {longest:g} seconds after it ended. "
                            f"Check the link to the scheduler, or raise cluster.timeout; {RESUME}"
                        )
            finally:
                download.cancel()

    def ask(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Run one task, where its arguments are, and wait for its result."""
        return self.result(self.submit(function, *arguments))

    def each(
        self, label: str, function: Callable[..., Result], arguments: Sequence[Iterable[Any]]
    ) -> Iterator[Result]:
        """Call `function` on each set of arguments, and give the results in that order.

        Results that an interrupted run left in the journal are not computed again.
        """
        with closing(self._parts(label, function, arguments, adding=False)) as parts:
            yield from (part.value for part in parts)

    def total(
        self, label: str, function: Callable[..., Result], arguments: Sequence[Iterable[Any]]
    ) -> Result:
        """The sum of the results, in a fixed tree, so the bits do not depend on the workers."""
        with closing(self._parts(label, function, arguments, adding=True)) as parts:
            return tree_sum(parts)

    def _parts(
        self,
        label: str,
        function: Callable[..., Any],
        arguments: Sequence[Iterable[Any]],
        adding: bool,
    ) -> Generator[Part, None, None]:
        """The blocks' results in order, from the journal or from tasks. With `adding`, some may
        already be added together."""
        total, resumed, done = len(arguments), 0, 0
        run = self.journal.next_run(label, total) if self.journal else None
        ahead, waiting = self._ahead(function, arguments, adding, run), deque[Part | _Submitted]()
        with showing_progress(self.console, label, total) as reach:
            try:
                while done < total:
                    waiting += islice(ahead, max(self.connection.in_flight - len(waiting), 0))
                    if isinstance(waiting[0], Part):
                        parts, resumed = [waiting[0]], resumed + waiting[0].stop - done
                    else:
                        self._download_ahead(waiting)
                        parts = self._collect(waiting[0], run)
                    reach(done := waiting.popleft().stop)
                    if run and done == total:
                        run.save()
                    if resumed and done == total:
                        text = f"{label}: {resumed} of {total} blocks were kept from an earlier run"
                        say(self.console, "resumed", text, kept=resumed, blocks=total)
                    yield from parts
            finally:
                while self._downloads:
                    self._downloads.popitem()[1].cancel()
                waiting.clear()  # Dask drops a task once nobody holds its future
                # On a full disk or a silent store, the first failure is the one to tell.
                with suppress(SolvnestError), in_a_hurry():
                    if run:
                        run.save()

    def _ahead(
        self,
        function: Callable[..., Any],
        arguments: Sequence[Iterable[Any]],
        adding: bool,
        run: Run | None,
    ) -> Iterator[Part | _Submitted]:
        """Each part that the journal has, and each task, which is submitted when asked for."""
        first, total, tasks = 0, len(arguments), 0
        while first < total:
            if run and (kept := run.kept(first)):
                yield Part(first, *kept)
                first = kept[0]
                continue
            threads = self.connection.threads
            last = min(first + bundle_size(total, threads), total)
            stop = next((n for n in range(first + 1, last) if run and run.lists(n)), last)
            dealt = total > 1 and tasks <= DEALT_PER_THREAD * threads
            blocks = [arguments[number] for number in range(first, stop)]
            if len(blocks) == 1:
                name, call = f"{function.__name__}-{stop}", (function, *blocks[0])
            else:
                calls, futures = _packed_together(function, blocks)
                name = f"{function.__name__}-{first + 1}-{stop}"
                call = (run_bundle, first, calls, adding, *futures)
            yield _Submitted(first, stop, self.submit(*call, name=name, dealt=dealt))
            first, tasks = stop, tasks + 1

    def _download_ahead(self, waiting: Iterable[Part | _Submitted]) -> None:
        """Ask for the next few results too. One at a time, each would wait for a busy worker's
        answer, which alone could hold up a large cluster."""
        for task in islice(waiting, self.connection.threads // THREADS_PER_DOWNLOAD):
            if isinstance(task, _Submitted) and task.future not in self._downloads:
                self._downloads[task.future] = self._begin_download(task.future)

    def _begin_download(self, future: Any) -> Any:
        loop: Any = self.connection.client.loop
        return asyncio.run_coroutine_threadsafe(_download(future), loop.asyncio_loop)

    def _collect(self, task: _Submitted, run: Run | None) -> list[Part]:
        """A task's parts, once they are in the journal's hands."""
        found = self.result(task.future)
        if task.stop - task.first > 1:
            parts, encoded = found.parts, found.encoded
        else:
            parts = [Part(task.first, task.stop, found)]
            encoded = [encoding.encode(found)] if run else []  # before the caller changes it
        if run:
            for part, content in zip(parts, encoded, strict=True):
                run.add(part.first, part.stop, content)
        return parts

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker as error:
            self.connection.watch()
            function, *blocks = str(error.task).split("-")[:-1]
            which = f", block{'s' * (len(blocks) > 1)} {' to '.join(blocks)}" * bool(blocks)
            raise SolvnestError(
                f"Workers kept dying in {function}{which}, most often for lack of memory. Use "
                f"fewer workers on each machine, {RESUME}"
            ) from error
        except SolvnestError:
            raise
        except (Exception, CancelledError) as error:
            self.connection.watch()  # a lost scheduler or a wrong worker is the better explanation
            if isinstance(error, CancelledError):
                raise self.connection.lost() from None
            raise


class Inline(Tasks):
    """Runs each task at once, here: for a whole graph that is itself one task."""

    def __init__(self) -> None:
        self.console = Console(quiet=True)

    def submit(
        self, function: Callable[..., Any], *arguments: Any, name: str = "", dealt: bool = False
    ) -> Any:
        """The function's result, which stands in for its future."""
        return function(*arguments)

    def result(self, future: Any) -> Any:
        """The result itself, since `submit` has already given it."""
        return future

    def each(
        self, label: str, function: Callable[..., Result], arguments: Sequence[Iterable[Any]]
    ) -> Iterator[Result]:
        """The function's result for each set of arguments in turn, with no journal."""
        return (function(*these) for these in arguments)

    def total(
        self, label: str, function: Callable[..., Result], arguments: Sequence[Iterable[Any]]
    ) -> Result:
        """The sum of the results, in the same tree as on a cluster."""
        results = enumerate(self.each(label, function, arguments))
        return tree_sum(Part(block, block + 1, result) for block, result in results)


def _packed(function: Callable[..., Any], arguments: Iterable[Any]) -> tuple[bytes, list[Any]]:
    """A pickled call with gaps in its arguments, and the futures that are to fill them."""
    import distributed

    plain = list(arguments)
    futures = {n: one for n, one in enumerate(plain) if isinstance(one, distributed.Future)}
    for gap in futures:
        plain[gap] = None
    return cloudpickle.dumps((function, plain, list(futures))), list(futures.values())


def _packed_together(
    function: Callable[..., Any], blocks: Iterable[Iterable[Any]]
) -> tuple[list[tuple[bytes, list[int]]], list[Any]]:
    """Each block's pickled call with the places of its futures, and all those futures once each."""
    calls, places = [], dict[Any, int]()
    for arguments in blocks:
        call, futures = _packed(function, arguments)
        calls.append((call, [places.setdefault(future, len(places)) for future in futures]))
    return calls, list(places)


async def _download(future: Any) -> Any:
    return await future


def _same(value: Result) -> Result:
    return value
