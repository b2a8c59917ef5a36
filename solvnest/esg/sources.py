"""Where paths come from: a generator, or a finite set that another one made."""

from typing import Protocol, Self

from solvnest.esg.curve import Curve
from solvnest.esg.sampling import Sampling
from solvnest.esg.scenarios import Scenarios


class PathSource(Protocol):
    """Paths from today's curve. A `Generator` is one."""

    @property
    def curve(self) -> Curve:
        """The curve on which they start."""

    @property
    def horizon(self) -> int:
        """How many years they cover."""

    def until(self, horizon: int) -> Self:
        """The source of paths that cover only so many years."""

    def paths(self, sampling: Sampling, block: int) -> Scenarios:
        """One block of a sample. The sample's purpose keeps it apart from others."""
