"""Sums over blocks, in a tree whose shape depends on the blocks' numbers alone.

Each eight blocks are added in order, and those sums in pairs, pairs of pairs, and so on. A worker
adds as much of the tree as its own blocks make up, and the client the rest. So the bits are the
same however the blocks were shared out.
"""

from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple

IN_ORDER = 8


class Part(NamedTuple):
    """The result of one block, or the sum of those from `first` up to `stop`."""

    first: int
    stop: int
    value: Any


def merged(parts: Iterable[Part]) -> list[Part]:
    """These consecutive parts, with every addition of the tree that they allow already made."""
    done: list[Part] = []
    for part in parts:
        while done and _are_siblings(done[-1], part):
            left = done.pop()
            part = Part(left.first, part.stop, left.value + part.value)
        done.append(part)
    return done


def tree_sum(parts: Iterable[Part]) -> Any:
    """The sum of all the blocks. The tree's unfinished branches are added smallest first."""
    return reduce(lambda later, value: value + later, (each.value for each in merged(parts)[::-1]))


def _are_siblings(left: Part, right: Part) -> bool:
    if place := right.first % IN_ORDER:
        return left.first == right.first - place
    size = right.stop - right.first
    return size >= IN_ORDER and left.stop - left.first == size and left.first % (2 * size) == 0
