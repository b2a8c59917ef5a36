"""Settings of nested simulation."""

from typing import Annotated

from solvnest.pipeline.losses.settings.sizes import MOST_INNER, MOST_OUTER, MOST_PATHS, Paired
from solvnest.pipeline.settings.fields import Decimal, Section, setting, within

PRECISIONS = (1e-6, 0.5)


class NestedSettings(Section):
    """`[nested]`: the outer scenarios and inner paths of nested simulation."""

    outer: int = setting(1000, "Real-world scenarios.", ge=16, le=MOST_OUTER)
    inner: Paired = setting(1000, "Risk-neutral paths for each.", ge=4, le=MOST_INNER)
    accelerated: bool = setting(
        False, "Value every scenario roughly, and only those that may be in the tail in full."
    )
    rough_inner: Paired = setting(64, "Paths of the rough values.", ge=16, le=MOST_INNER)
    importance: bool = setting(
        False,
        "Draw the scenarios towards the tail, with weights. Only those that may be in it take "
        "`inner` paths.",
    )
    precision: Annotated[Decimal, within(*PRECISIONS)] | None = setting(
        None,
        "Go on in rounds until half the 95% interval, over the SCR, is this small. It implies "
        "`importance`, and `outer` is the first round.",
    )
    budget: int = setting(
        20_000_000,
        "Inner paths in all, beyond which `precision` adds no round.",
        ge=1,
        le=MOST_PATHS,
    )
    standard_formula: bool = setting(
        True, "Run `scr` first, and say which of its charges the loss leaves out."
    )

    @property
    def by_importance(self) -> bool:
        """Whether outer scenarios are drawn towards the tail."""
        return self.importance or self.precision is not None
