"""What every task does on its worker, around the work itself."""

import ctypes
import pickle
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from functools import cache, partial
from typing import Any

from solvnest.cluster.connection import refuse_if_different, worker_label
from solvnest.errors import SolvnestError
from solvnest.provenance import identity
from solvnest.storage.memory import releasing_if_grown

M_TRIM_THRESHOLD, M_TOP_PAD, M_MMAP_THRESHOLD = -1, -2, -3
_controllers: dict[int, Any] = {}


def run_task(client: dict[str, str], call: bytes, *results: Any) -> Any:
    """The result of a pickled call, once the worker is known to run the client's code.

    `call` stays packed until then. Its arguments have gaps, which the `results` of other tasks
    fill.
    """
    if client != identity():
        refuse_if_different(_this_worker(), identity(), client)
    _keep_freed_memory()
    try:
        work = unpacked(call, results)
        with one_thread(), releasing_if_grown():
            return work()
    except SolvnestError:
        raise
    except SystemExit as error:  # Dask would end the worker, and each that tried again
        raise RuntimeError(f"A task called sys.exit({error.code!r})") from error
    except Exception as error:
        with suppress(ValueError):  # there is no worker
            error.add_note(f"{_this_worker()} raised this.")
        raise


def unpacked(call: bytes, results: Sequence[Any]) -> Callable[[], Any]:
    """A pickled call, with these results of other tasks in its gaps."""
    function, arguments, gaps = pickle.loads(call)
    for gap, result in zip(gaps, results, strict=True):
        arguments[gap] = result
    return partial(function, *arguments)


def _this_worker() -> str:
    from distributed import get_worker

    worker = get_worker()
    return worker_label(worker.name, worker.address)


def one_thread() -> AbstractContextManager[object]:
    """Linear algebra on one thread, whose sums then have one order on every machine size."""
    from threadpoolctl import ThreadpoolController

    loaded = len(sys.modules)  # looking for thread pools is slow, and only an import adds one
    if loaded not in _controllers:
        _controllers[loaded] = ThreadpoolController()
    return _controllers[loaded].limit(limits=1)


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from giving each block's arrays back to the system, as Dask tells it to. The next
    block needs as much, and faulting it in again can double a task's time."""
    with suppress(OSError, AttributeError, TypeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(M_TRIM_THRESHOLD, 2**28)
        mallopt(M_MMAP_THRESHOLD, 2**25)
        mallopt(M_TOP_PAD, 2**26)
