"""Several blocks in one task, so that a large cluster gives its scheduler no more than a small one.

A block is computed as it would be alone, from arguments of its own, so bundles change no result.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from solvnest.cluster.sums import Part, merged
from solvnest.cluster.worker import unpacked
from solvnest.storage import encoding

# A task has a block for each this many of the cluster's threads. A block takes about half a second,
# so the scheduler then sees some 60 tasks a second.
THREADS_PER_BLOCK = 32


@dataclass(frozen=True)
class Bundle:
    """What a task of several blocks gives: its parts, and each as the journal keeps it."""

    parts: list[Part]
    encoded: list[bytes]


def bundle_size(blocks: int, threads: int) -> int:
    """How many blocks to a task: few enough to keep all threads at work, in even waves."""
    if threads <= THREADS_PER_BLOCK:
        return 1
    for_each, most = -(-blocks // threads), -(-threads // THREADS_PER_BLOCK)
    waves = -(-for_each // most)
    return -(-for_each // waves)


def run_bundle(
    first: int, calls: Sequence[tuple[bytes, Sequence[int]]], adding: bool, *results: Any
) -> Bundle:
    """The results of consecutive blocks, or with `adding` as few sums of them as the tree allows.

    Each call comes with the places, among other tasks' `results`, of those that it takes.
    """
    found = (
        Part(block, block + 1, unpacked(call, [results[place] for place in places])())
        for block, (call, places) in enumerate(calls, start=first)
    )
    parts = merged(found) if adding else list(found)
    return Bundle(parts, [encoding.encode(part.value) for part in parts])
