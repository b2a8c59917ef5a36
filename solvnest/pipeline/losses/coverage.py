"""What is said of the gaps in a proxy's fitting points, and of new rows that fall in them."""

from collections.abc import Iterator, Sequence

import numpy as np

from solvnest.arrays import Flags, Floats
from solvnest.proxy.coverage import Coverage, Follower
from solvnest.storage.text import shown
from solvnest.wording import counted, listed

NAMED_PAIRS = 3


def moves_with(follower: Follower) -> str:
    """The opening of a note on a factor that follows others."""
    leaders = listed([shown(name) for name in follower.leaders] or ["the other factors"])
    return f"{shown(follower.name)} always moves with {leaders}"


def pairs_named(pairs: Sequence[tuple[str, str]]) -> str:
    """The first few pairs of factors, and how many more there are."""
    named = [f"{shown(one)} with {shown(other)}" for one, other in pairs[:NAMED_PAIRS]]
    more = len(pairs) - len(named)
    return listed([*named, *[counted(more, "more pair")] * bool(more)])


def rows_in_gaps(
    coverage: Coverage, points: Floats, factors: Sequence[str]
) -> Iterator[tuple[Flags, str]]:
    """The rows in each gap, if any are, and what they have. `factors` name the points' columns."""
    points = points[:, [factors.index(name) for name in coverage.factors]]
    for follower in coverage.followers:
        if (rows := follower.broken_by(points)).any():
            yield rows, f"left the fitted points, where {moves_with(follower)}"
    joint = {pair: rows for pair, rows in coverage.moved_jointly(points) if rows.any()}
    if joint:
        rows = np.logical_or.reduce([*joint.values()])
        yield rows, f"moved {pairs_named([*joint])}, which no fitted point does"
