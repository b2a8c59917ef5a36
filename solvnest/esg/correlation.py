"""Correlation matrices as users give them: off by rounding, or with some correlations of 1."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from solvnest.arrays import Floats

MISPRINT = 0.0005  # by which an entry may pass 1, or differ from its mirror or a diagonal of 1
TWO_DECIMALS = 0.005  # by which rounding may have moved the entries of a valid matrix
NEGLIGIBLE = 1e-10


def check_entries(matrix: Floats, names: Sequence[str]) -> None:
    """Raise `ValueError` unless, within rounding, it is symmetric with a diagonal of 1."""
    if max(np.abs(np.diag(matrix) - 1.0).max(), np.abs(matrix).max() - 1.0) > MISPRINT:
        raise ValueError("needs decimals from -1 to 1, with 1 on the diagonal")
    if len(uneven := np.argwhere(np.abs(matrix - matrix.T) > MISPRINT)):
        first, second = (names[place] for place in uneven[0])
        raise ValueError(f"is not symmetric. Give {first} and {second} the same value both ways")


def symmetric(matrix: Floats) -> Floats:
    """The mean of the matrix and its mirror, within -1 and 1, and with a diagonal of 1."""
    return np.where(np.eye(len(matrix)), 1.0, np.clip(0.5 * (matrix + matrix.T), -1.0, 1.0))


def without_rounding(matrix: Floats, names: Sequence[str]) -> Floats:
    """The valid matrix of which this one is a rounding, or `ValueError`. A valid one is kept.

    Negative eigenvalues are set to zero, and the result is scaled back to a diagonal of 1.
    """
    values, vectors = np.linalg.eigh(matrix := symmetric(matrix))
    if values[0] > -1e-14:
        return matrix
    valid = (vectors * np.maximum(values, 0.0)) @ vectors.T
    valid = symmetric(valid / np.sqrt(np.outer(np.diag(valid), np.diag(valid))))
    if np.abs(valid - matrix).max() > TWO_DECIMALS:
        involved = compress(names, np.abs(vectors[:, 0]) > 0.2)
        raise ValueError(
            f"the matrix is not positive definite (its lowest eigenvalue is {values[0]:.3g}). "
            f"Bring the correlations between {', '.join(involved)} nearer to zero"
        )
    return valid


def root(matrix: Floats) -> Floats:
    """Cholesky's lower triangle. A driver that the earlier ones determine has no draw of its own.

    LAPACK's routine for singular matrices would reorder the drivers, and with them their draws.
    """
    if np.linalg.eigvalsh(matrix)[0] >= NEGLIGIBLE:
        return np.linalg.cholesky(matrix).astype(float)
    lower = np.zeros(matrix.shape)
    for place in range(len(matrix)):
        left = matrix[place:, place] - lower[place:] @ lower[place]
        if left[0] > NEGLIGIBLE:
            lower[place:, place] = left / np.sqrt(left[0])
    return lower
