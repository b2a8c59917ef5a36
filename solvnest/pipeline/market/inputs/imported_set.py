"""An imported set that has been read and checked, and waits on disk a block at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvnest.arrays import Floats
from solvnest.esg.curve import Curve
from solvnest.esg.scenarios import AXES, Scenarios
from solvnest.storage.spool import Slot, Spool


@dataclass(frozen=True)
class ImportedSet:
    """Another generator's scenarios, in the store's blocks."""

    spool: Spool
    slots: tuple[dict[str, Slot], ...]  # by block, then by series
    move: tuple[Curve, Curve] | None = None  # from its own curve onto another

    @classmethod
    def of(cls, blocks: Iterable[Scenarios]) -> "ImportedSet":
        """The set of these blocks, each of which is put aside before the next is made."""
        spool = Spool()
        series = (block.series() for block in blocks)
        return cls(spool, tuple({n: spool.put(x) for n, x in each.items()} for each in series))

    @property
    def paths(self) -> int:
        """How many paths there are."""
        return sum(block["deflator"].shape[-1] for block in self.slots)

    @property
    def horizon(self) -> int:
        """How many years each path covers."""
        return self.slots[0]["deflator"].shape[0] - 1

    @property
    def tenors(self) -> int:
        """The longest zero-coupon bond that is priced, in years."""
        return self.slots[0]["zero_coupon"].shape[1]

    @property
    def opening_prices(self) -> Floats:
        """The opening curve's zero-coupon prices by tenor, which are the same on every path."""
        return next(self.blocks()).opening_prices

    def blocks(self) -> Iterator[Scenarios]:
        """Its blocks in turn."""
        for slots in self.slots:
            series: dict[str, Any] = {name: self.spool.get(slot) for name, slot in slots.items()}
            yield Scenarios(**series).rebased(*self.move) if self.move else Scenarios(**series)

    def rebased(self, old: Curve, new: Curve) -> "ImportedSet":
        """The same paths on another opening curve."""
        return replace(self, move=(old, new))

    def __getattr__(self, name: str) -> Floats:
        """One whole series in memory, by its name in `Scenarios`."""
        if name not in AXES:
            raise AttributeError(name)
        return np.concatenate([getattr(block, name) for block in self.blocks()], axis=-1)
