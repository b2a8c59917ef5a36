"""Array types, and the few array operations that every part of the product needs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]  # always 64 bits
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

ROUNDING = 1e-10  # of the sizes of some values, added up


def share_of(part: ArrayLike, whole: ArrayLike) -> Floats:
    """`part / whole`, and zero where there is no whole."""
    top, bottom = np.asarray(part, float), np.asarray(whole, float)
    if bottom.ndim and bottom.all():  # a mask makes division several times slower
        return top / bottom
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom != 0)


def is_moved(changes: Floats, values: Floats) -> Flags:
    """Which of the changes in these values are more than rounding."""
    return np.abs(changes) > ROUNDING * np.abs(values).sum()


def remaining(amounts: Floats, axis: int = -1) -> Floats:
    """Each amount plus all that come after it along the axis."""
    return np.flip(np.cumsum(np.flip(amounts, axis), axis=axis), axis)
