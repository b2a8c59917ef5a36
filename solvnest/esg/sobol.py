"""Sobol points: those of `scipy.stats.qmc.Sobol`, bit for bit, from SciPy's direction numbers.

Importing `scipy.stats` would take a third of a second in every process, for points that take a
millisecond. tests/esg/test_sobol.py compares the two.
"""

from functools import cache
from pathlib import Path

import numpy as np
import scipy

from solvnest.arrays import Floats, Integers

BITS = 30
TABLE = Path(scipy.__file__).parent / "stats" / "_sobol_direction_numbers.npz"  # Joe and Kuo's
_PLACES = np.arange(BITS)[::-1]  # of the binary digits, the most significant first


def sobol_points(size: int, dimensions: int, rng: np.random.Generator | None = None) -> Floats:
    """The first points of the sequence, by `[point, dimension]`. They are multiples of 2^-30.

    With `rng` they are scrambled, by a random triangular matrix and a digital shift.
    """
    doublings = (size - 1).bit_length()
    if not TABLE.is_file():  # SciPy does not promise where it keeps it
        from scipy.stats.qmc import Sobol

        return Sobol(dimensions, scramble=rng is not None, rng=rng).random_base2(doublings)[:size]
    directions = _directions(dimensions, doublings)
    points = np.zeros((1, dimensions), np.uint32)
    if rng is not None:
        own = rng.spawn(1)[0]
        points[0] = own.integers(2, size=(dimensions, BITS), dtype=np.uint32) @ (1 << _PLACES[::-1])
        lower = np.tril(own.integers(2, size=(dimensions, BITS, BITS), dtype=np.uint32), -1)
        digits = directions[..., None] >> _PLACES & 1
        directions = (digits + np.einsum("dpk,jdk->jdp", lower, digits)) % 2 @ (1 << _PLACES)
    for direction in directions.astype(np.uint32):  # in Gray's order, each half mirrors the last
        points = np.concatenate([points, points[::-1] ^ direction])
    return points[:size] * 2.0**-BITS


def _directions(dimensions: int, count: int) -> Integers:
    """The first direction numbers, by `[number, dimension]`, from each polynomial's recurrence."""
    polynomials, initial = (each[:dimensions] for each in _table())
    if len(polynomials) < dimensions:
        raise ValueError(f"Sobol points have at most {len(polynomials):,} dimensions")
    degrees = np.log2(polynomials).astype(np.int64)
    odd = np.ones((count, dimensions), np.int64)
    for number in range(count):
        new = odd[np.maximum(number - degrees, 0), np.arange(dimensions)]
        for back in range(1, number + 1):
            is_term = (back <= degrees) * (polynomials >> np.maximum(degrees - back, 0) & 1)
            new ^= is_term * odd[number - back] << back
        given = initial[:, min(number, initial.shape[1] - 1)]
        odd[number] = np.where(number < degrees, given, new)
    return odd << _PLACES[:count, None]


@cache
def _table() -> tuple[Integers, Integers]:
    """Each dimension's primitive polynomial, as binary digits, and its initial numbers."""
    with np.load(TABLE) as table:
        return table["poly"], table["vinit"]
