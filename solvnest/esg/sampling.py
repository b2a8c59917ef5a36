"""Random draws, and means whose standard errors come from independent replicates.

A draw depends on the seed, the purpose and the path's place alone: never on the worker, the order
of the tasks or a retry.
"""

import zlib
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Literal

import numpy as np
from scipy.special import ndtri

from solvnest.arrays import Floats, Integers, remaining
from solvnest.esg.sobol import sobol_points

BLOCK = 1024  # paths; a constant of the store's format
REPLICATES = 32  # at least, given 64 paths
LARGEST_REPLICATE = 4096
# The principal components favour the early years, in which a fund in run-off is largest.
WEIGHT_DECAY_YEARS = 15.0

Method = Literal["sobol", "antithetic", "plain"]


@dataclass(frozen=True)
class Sampling:
    """How `paths` paths are cut into blocks for the workers and replicates for the errors."""

    paths: int
    seed: int = 1
    method: Method = "sobol"
    purpose: str = "valuation"

    @property
    def blocks(self) -> int:
        """How many blocks the paths fill. The last may be short."""
        return -(-self.paths // BLOCK)

    @property
    def replicate_size(self) -> int:
        """The paths in a replicate: a power of two, so that Sobol sets and pairs are whole."""
        return 1 << (min(max(self.paths // REPLICATES, 2), LARGEST_REPLICATE).bit_length() - 1)

    def span(self, block: int) -> slice:
        """The numbers of this block's paths, within the whole set."""
        return slice(block * BLOCK, min((block + 1) * BLOCK, self.paths))

    def draws(
        self, block: int, years: int, importance: tuple[float, ...], events: int = 0
    ) -> Floats:
        """Independent standard normals by `[year, driver, path]`, one driver per importance.

        The last `events` drivers matter year by year, not through their sum over the years.
        """
        span, shape = self.span(block), (years, len(importance))
        count = span.stop - span.start
        if self.method == "sobol":
            return self._sobol(span, years, importance, events)
        if self.method == "plain":
            normals = self._generator(block).standard_normal((count, *shape))
        else:
            half = self._generator(block).standard_normal((-(-count // 2), *shape))
            normals = np.stack([half, -half], axis=1).reshape(-1, *shape)[:count]
        return np.ascontiguousarray(normals.transpose(1, 2, 0))

    def further_draws(self, block: int, years: int, drivers: int, name: str) -> Floats:
        """Normals for more drivers, which are independent of `draws` and leave them as they are.

        Sobol points are put in a random order within each replicate (Latin supercube sampling).
        Otherwise they would move with the first drivers, whose dimensions they share.
        """
        own = replace(self, purpose=f"{self.purpose} {name}")
        normals = own.draws(block, years, (1.0,) * drivers)
        if self.method != "sobol":
            return normals
        places = np.arange(normals.shape[-1])
        order = np.lexsort(
            (own._generator(block, 2).random(len(places)), places // self.replicate_size)
        )
        return normals[..., order]

    def _generator(self, index: int, use: int = 0) -> np.random.Generator:
        return stream(self.seed, self.purpose, index, use)

    def _sobol(self, span: slice, years: int, importance: tuple[float, ...], events: int) -> Floats:
        size, dimensions, pieces = self.replicate_size, years * len(importance), []
        for start in range(span.start, span.stop, size):
            # A last, partial replicate is still unbiased.
            points = _sobol_net(dimensions, size)[:, start % size :][:, : span.stop - start]
            shuffle = _nested_shuffle(self._generator(start // size), dimensions, size)
            pieces.append(np.take_along_axis(shuffle, points, axis=1))
        cells = np.concatenate(pieces, axis=1)
        within = self._generator(span.start, 1).uniform(1e-10, 1.0 - 1e-10, cells.shape)
        normals = ndtri((cells + within) / size)
        rotation, strength = _principal_components(years)
        # The first, best Sobol dimensions go to the components that move the fund most.
        rank = np.argsort(np.argsort(-np.outer(importance, strength).ravel(), kind="stable"))
        components = normals[rank].reshape(len(importance), years, -1)
        summed = len(importance) - events
        components[:summed] = rotation @ components[:summed]
        return np.ascontiguousarray(components.transpose(1, 0, 2))


def stream(seed: int, purpose: str, index: int, use: int = 0) -> np.random.Generator:
    """Random numbers that are independent of those of any other purpose, index or use."""
    key = (zlib.crc32(purpose.encode()), use, index)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


@lru_cache(maxsize=4)
def _sobol_net(dimensions: int, size: int) -> Integers:
    """The first `size` Sobol points, as the numbers of their cells, by `[dimension, point]`."""
    return (sobol_points(size, dimensions).T * size).astype(np.int16, order="C")


def _nested_shuffle(rng: np.random.Generator, dimensions: int, size: int) -> Integers:
    """Owen's scrambling: swap or keep the two halves, then the halves of each half, and so on.

    SciPy's own scrambling takes longer than projecting the replicate's paths does.
    """
    cells = np.zeros((dimensions, 1), np.int16)
    while cells.shape[1] < size:
        first = 2 * cells + rng.integers(0, 2, cells.shape, np.int16)
        cells = np.stack([first, first ^ 1], axis=-1).reshape(dimensions, -1)
    return cells  # type: ignore[return-value]


@cache
def _principal_components(years: int) -> tuple[Floats, Floats]:
    """An orthogonal matrix that turns components into yearly steps, and their strengths."""
    weights = np.exp(-np.arange(years) / WEIGHT_DECAY_YEARS)
    later = remaining(weights)
    variances, vectors = np.linalg.eigh(np.minimum.outer(later, later))
    largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(years)]
    return (vectors * np.sign(largest))[:, ::-1].copy(), np.sqrt(variances[::-1])


@dataclass(frozen=True)
class Tally:
    """Totals of some statistics over each replicate. Its size does not grow with the paths."""

    counts: Integers  # [replicate]
    totals: Floats  # [replicate, statistic]

    @classmethod
    def of(cls, samples: Floats, sampling: Sampling, block: int) -> "Tally":
        """The tally of one block's samples, given by `[statistic, path]`."""
        starts = np.arange(0, samples.shape[1], sampling.replicate_size)
        return cls.of_totals(np.add.reduceat(samples, starts, axis=1).T, sampling, block)

    @classmethod
    def of_totals(cls, totals: Floats, sampling: Sampling, block: int) -> "Tally":
        """The tally of one block, from its totals over each replicate that it touches."""
        span, size = sampling.span(block), sampling.replicate_size
        replicates = -(-sampling.paths // size)
        counts = np.bincount(np.arange(span.start, span.stop) // size, minlength=replicates)
        padded = np.zeros((replicates, totals.shape[1]))
        padded[counts > 0] = totals
        return cls(counts, padded)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.counts + other.counts, self.totals + other.totals)

    def first(self, replicates: int) -> "Tally":
        """The tally of the first so many replicates alone, for a test of convergence."""
        return Tally(self.counts[:replicates], self.totals[:replicates])

    def combined(self, weights: Floats) -> "Tally":
        """Linear combinations of the statistics, given as `[statistic, combination]`."""
        return Tally(self.counts, self.totals @ weights)

    @property
    def replicates(self) -> int:
        """How many independent replicates there are."""
        return len(self.counts)

    @property
    def mean(self) -> Floats:
        """The Monte Carlo estimate of each statistic: its mean over all paths."""
        return self.totals.sum(axis=0) / self.counts.sum()

    @property
    def standard_error(self) -> Floats:
        """The Monte Carlo standard error of each mean, from the spread between replicates."""
        deviations = self.totals - self.counts[:, None] * self.mean
        correction = self.replicates / (self.replicates - 1)
        return np.sqrt(correction * (deviations**2).sum(axis=0)) / self.counts.sum()
