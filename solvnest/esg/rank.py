"""The rank of a fit: which parameters move its quotes in a way that no other can."""

from collections.abc import Callable, Mapping

import numpy as np

from solvnest.arrays import Floats

# A parameter is determined if a change of its own size moves the quotes by this much, in basis
# points and all together, in a way that no other can. Quotes are rounded to as much.
VISIBLE_BP = 0.1
STEP = 1e-3  # of a parameter's size


def sensitivities(quotes: Callable[[Floats], Floats], centre: Floats, sizes: Floats) -> Floats:
    """Each quote's move for a change of each parameter's size, by `[quote, parameter]`."""
    moves = [quotes(centre + step) - quotes(centre - step) for step in np.diag(STEP * sizes)]
    return np.array(moves).T / (2 * STEP)


def independent(known: Floats, columns: Mapping[str, Floats]) -> list[str]:
    """The names of the `[quote, 1]` columns that add to the rank of `known`, taken in turn."""
    found = []
    for name, column in columns.items():
        if unexplained(column, known)[0] >= VISIBLE_BP:
            found.append(name)
            known = np.hstack([known, column])
    return found


def unexplained(columns: Floats, known: Floats) -> Floats:
    """The length of each column's part that no combination of the `known` ones gives."""
    axes = np.linalg.qr(known)[0]
    return np.linalg.norm(columns - axes @ (axes.T @ columns), axis=0)
