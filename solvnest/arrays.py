"""Array types, and the few array operations that every part of the product needs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]  # always 64 bits
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def share_of(part: ArrayLike, whole: ArrayLike) -> Floats:
    """`part / whole`, and zero where there is no whole."""
    top, bottom = np.asarray(part, float), np.asarray(whole, float)
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom != 0)


def remaining(amounts: Floats, axis: int = -1) -> Floats:
    """Each amount plus all that come after it along the axis."""
    return np.flip(np.cumsum(np.flip(amounts, axis), axis=axis), axis)
