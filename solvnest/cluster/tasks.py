"""Running a stage's tasks: a bounded number in flight, results in a fixed order."""

import ctypes
import sys
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, reduce
from operator import add
from typing import Any, TypeVar

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from solvnest.cluster.connection import Connection
from solvnest.errors import SolvnestError
from solvnest.provenance import source_hash

Result = TypeVar("Result")
IN_FLIGHT = 256
M_TRIM_THRESHOLD, M_TOP_PAD, M_MMAP_THRESHOLD = -1, -2, -3


class Tasks:
    """Submits work to the cluster. An argument that is a future reaches a task as its result."""

    def __init__(self, connection: Connection, console: Console) -> None:
        self.connection, self.console = connection, console

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """A future. Tasks have no hidden state, so Dask may rerun one whenever a worker is lost."""
        name = f"{function.__name__}-{uuid.uuid4().hex}"
        return self.connection.client.submit(_run, source_hash(), function, *arguments, key=name)

    def share(self, value: Any) -> Any:
        """A future of this value, which is then sent to the workers once for many tasks."""
        return self.submit(_unwrap, _Whole(value))

    def result(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            raise SolvnestError(
                f"Workers kept dying in the task {future.key}, most often for lack of memory. Run "
                "again with fewer workers: finished stages are kept."
            ) from None

    def each(
        self, label: str, function: Callable[..., Result], arguments: Sequence[Iterable[Any]]
    ) -> Iterator[Result]:
        """Call `function` on each set of arguments, and give the results in that order."""
        waiting: deque[Any] = deque()
        columns = TextColumn("{task.description:<22}"), BarColumn(), MofNCompleteColumn()
        live = self.console.is_terminal
        bar = Progress(
            *columns, TimeElapsedColumn(), console=self.console, transient=True, disable=not live
        )
        with bar:
            progress = bar.add_task(label, total=len(arguments))
            try:
                for number, these in enumerate(arguments, start=1):
                    waiting.append(self.submit(function, *these))
                    while len(waiting) >= IN_FLIGHT or (waiting and number == len(arguments)):
                        yield self.result(waiting.popleft())
                        bar.advance(progress)
            finally:
                for future in waiting:
                    future.cancel()

    def total(
        self, label: str, function: Callable[..., Result], arguments: Sequence[Iterable[Any]]
    ) -> Result:
        """The sum of the results. The order is fixed, so the bits do not depend on the workers."""
        return reduce(add, self.each(label, function, arguments))


@dataclass(frozen=True)
class _Whole:
    value: Any


def _unwrap(whole: _Whole) -> Any:
    return whole.value


_controllers: dict[int, Any] = {}


def _run(code: str, function: Callable[..., Result], *arguments: Any) -> Result:
    if code != source_hash():
        from distributed import get_worker

        raise SolvnestError(
            f"The worker {get_worker().name} runs another version of solvnest. Install the same "
            "one on every machine."
        )
    _keep_freed_memory()
    with one_thread():
        return function(*arguments)


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from giving each block's arrays back to the system, as Dask tells it to. The next
    block needs as much, and faulting it in again can double a task's time."""
    with suppress(OSError, AttributeError, TypeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(M_TRIM_THRESHOLD, 2**28)
        mallopt(M_MMAP_THRESHOLD, 2**25)
        mallopt(M_TOP_PAD, 2**26)


def one_thread() -> Any:
    """Linear algebra on one thread, whose sums then have one order on every machine size."""
    from threadpoolctl import ThreadpoolController

    loaded = len(sys.modules)  # looking for thread pools is slow, and only an import adds one
    if loaded not in _controllers:
        _controllers[loaded] = ThreadpoolController()
    return _controllers[loaded].limit(limits=1)
