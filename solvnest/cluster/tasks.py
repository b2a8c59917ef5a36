"""Running a stage's tasks: a bounded number in flight, and results in a fixed order."""

import asyncio
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, wait
from contextlib import contextmanager, suppress
from functools import reduce
from operator import add
from typing import Any, TypeVar

import cloudpickle
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from solvnest.cluster.connection import RESUME, Connection
from solvnest.cluster.futures import Future
from solvnest.cluster.worker import run_task
from solvnest.errors import SolvnestError
from solvnest.log import say
from solvnest.provenance import identity
from solvnest.storage.access import in_a_hurry
from solvnest.storage.journal import Journal

Result = TypeVar("Result")
WATCH_SECONDS = 1.0
DOWNLOAD_SECONDS = 600.0  # for one result, unless cluster.timeout is longer
REPORT_SECONDS = 60.0  # between lines of progress, where there is no terminal to draw a bar on


class Tasks:
    """Submits work to the cluster. An argument that is a future reaches a task as its result."""

    def __init__(
        self, connection: Connection, console: Console, journal: Journal | None = None
    ) -> None:
        self.connection, self.console, self.journal = connection, console, journal
        self._watched_at = time.monotonic()

    def submit(
        self, function: Callable[..., Result], *arguments: Any, name: str = ""
    ) -> Future[Result]:
        """A future of the function's result, computed on a worker.

        Tasks have no hidden state, so Dask may rerun one whenever a worker is lost.
        """
        import distributed

        client = self.connection.client
        futures = {n: one for n, one in enumerate(arguments) if isinstance(one, distributed.Future)}
        plain = [None if n in futures else one for n, one in enumerate(arguments)]
        call = cloudpickle.dumps((function, plain, list(futures)))
        key = f"{name or function.__name__}-{uuid.uuid4().hex}"
        with self._explaining():
            return client.submit(run_task, identity(), call, *futures.values(), key=key)

    def share(self, value: Result) -> Future[Result]:
        """A future of this value, which is then sent to the workers once for many tasks."""
        return self.submit(_same, value, name="share")

    def result(self, future: Any) -> Any:
        """The task's result. It is downloaded once, while the scheduler is watched."""
        connection = self.connection
        longest = max(DOWNLOAD_SECONDS, connection.cluster.patience)
        with self._explaining():
            loop: Any = connection.client.loop
            download = asyncio.run_coroutine_threadsafe(_download(future), loop.asyncio_loop)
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
        total, resumed = len(arguments), 0
        run = self.journal.next_run(label, total) if self.journal else None
        waiting: deque[Any] = deque()  # a future, or a kept result in a tuple
        with self._progress(label, total) as advance:
            try:
                for task in range(total):
                    while len(waiting) < min(total - task, self.connection.in_flight):
                        ahead = task + len(waiting)
                        kept = run.kept(ahead) if run else None
                        name = f"{function.__name__}-{ahead + 1}"
                        waiting.append(kept or self.submit(function, *arguments[ahead], name=name))
                    if isinstance(waiting[0], tuple):
                        result, resumed = waiting[0][0], resumed + 1
                    else:
                        result = self.result(waiting[0])
                        if run:
                            run.add(task, result)
                    waiting.popleft()
                    advance()
                    if run and task + 1 == total:
                        run.save()
                    if resumed and task + 1 == total:
                        text = f"{label}: {resumed} of {total} blocks were kept from an earlier run"
                        say(self.console, "resumed", text, kept=resumed, blocks=total)
                    yield result
            finally:
                waiting.clear()  # Dask drops a task once nobody holds its future
                # On a full disk or a silent store, the first failure is the one to tell.
                with suppress(SolvnestError), in_a_hurry():
                    if run:
                        run.save()

    def total(
        self, label: str, function: Callable[..., Result], arguments: Sequence[Iterable[Any]]
    ) -> Result:
        """The sum of the results. The order is fixed, so the bits do not depend on the workers."""
        return reduce(add, self.each(label, function, arguments))

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker as error:
            self.connection.watch()
            function, _, block = str(error.task).rpartition("-")[0].partition("-")
            raise SolvnestError(
                f"Workers kept dying in {function}{f', block {block}' if block else ''}, most "
                f"often for lack of memory. Use fewer workers on each machine, {RESUME}"
            ) from None
        except SolvnestError:
            raise
        except (Exception, CancelledError) as error:
            self.connection.watch()  # a lost scheduler or a wrong worker is the better explanation
            if isinstance(error, CancelledError):
                raise self.connection.lost() from None
            raise

    @contextmanager
    def _progress(self, label: str, total: int) -> Iterator[Callable[[], None]]:
        columns = TextColumn("{task.description:<22}"), BarColumn(), MofNCompleteColumn()
        live, said_at = self.console.is_terminal, time.monotonic()
        bar = Progress(
            *columns, TimeElapsedColumn(), console=self.console, transient=True, disable=not live
        )

        def advance() -> None:
            nonlocal said_at
            bar.advance(line)
            if not live and time.monotonic() - said_at >= REPORT_SECONDS:
                said_at, done = time.monotonic(), int(bar.tasks[0].completed)
                text = f"{label}: {done} of {total} blocks"
                say(self.console, "progress", text, done=done, blocks=total)

        with bar:
            line = bar.add_task(label, total=total)
            yield advance


class Inline(Tasks):
    """Runs each task at once, here: for a whole graph that is itself one task."""

    def __init__(self) -> None:
        self.console = Console(quiet=True)

    def submit(self, function: Callable[..., Any], *arguments: Any, name: str = "") -> Any:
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


async def _download(future: Any) -> Any:
    return await future


def _same(value: Result) -> Result:
    return value
