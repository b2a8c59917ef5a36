"""Settings of nested simulation."""

from solvnest.pipeline.losses.settings.sizes import MOST_INNER, MOST_OUTER, Paired
from solvnest.pipeline.settings.fields import Section, setting


class NestedSettings(Section):
    """`[nested]`: the outer scenarios and inner paths of nested simulation."""

    outer: int = setting(1000, "Real-world scenarios.", ge=16, le=MOST_OUTER)
    inner: Paired = setting(1000, "Risk-neutral paths for each.", ge=4, le=MOST_INNER)
    accelerated: bool = setting(
        False, "Value every scenario roughly, and only those that may be in the tail in full."
    )
    rough_inner: Paired = setting(64, "Paths of the rough values.", ge=16, le=MOST_INNER)
