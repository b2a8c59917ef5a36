"""Giving back the memory that work on many policies has left with the allocators."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil
import pyarrow as pa

MANY_LINES = 100_000  # of policies, from which that is worth its few milliseconds
MUCH, GROWN = 500 << 20, 60 << 20  # bytes


def release_freed_memory() -> None:
    """Return freed pages to the system. After reading a million policies they are some 300 MB."""
    pa.default_memory_pool().release_unused()
    with suppress(OSError, AttributeError, TypeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)


@contextmanager
def releasing_if_grown() -> Iterator[None]:
    """Do that afterwards, if the process is large and has grown meanwhile."""
    process = psutil.Process()
    before = process.memory_info().rss
    yield
    if process.memory_info().rss > max(before + GROWN, MUCH):
        release_freed_memory()
