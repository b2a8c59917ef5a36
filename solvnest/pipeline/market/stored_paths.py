"""A stored imported set in a generator's place: it gives samples of its own paths."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from solvnest.arrays import Integers
from solvnest.esg.credit import Credit
from solvnest.esg.curve import YEARS, Curve
from solvnest.esg.sampling import BLOCK, Sampling, stream
from solvnest.esg.scenarios import Scenarios, forward_prices
from solvnest.pipeline.market.scenario_sets import Block, ScenarioSet
from solvnest.pipeline.sizing import Sizes

MORE_PATHS = 16  # of an imported set for each of ours, as it has no control variates


@dataclass(frozen=True)
class StoredPaths:
    """A sample is a run of consecutive paths, which starts where its purpose says."""

    blocks: tuple[Block, ...]
    curve: Curve
    horizon: int
    starts: Mapping[str, int] = field(default_factory=dict)  # by purpose
    pool: int = 0  # any other purpose draws at random from the first so many paths
    credit: Credit | None = None  # for a real-world set, which has no credit series of its own

    @property
    def count(self) -> int:
        """How many paths the set has."""
        return self.blocks[0].sampling.paths

    def until(self, horizon: int) -> "StoredPaths":
        """The same paths, over only so many years."""
        return replace(self, horizon=horizon)

    def paths(self, sampling: Sampling, block: int) -> Scenarios:
        """One block of a sample. A run that reaches the end of the set goes on from its start."""
        span = sampling.span(block)
        if sampling.purpose in self.starts:
            first = self.starts[sampling.purpose]
            return self.numbered((first + np.arange(span.start, span.stop)) % self.count)
        # They come from one stored block, so that only one is read. Each path is as likely.
        random, wanted = stream(sampling.seed, sampling.purpose, block), span.stop - span.start
        first = int(random.integers(self.pool)) // BLOCK * BLOCK
        held = min(self.pool - first, BLOCK)
        return self.numbered(first + random.choice(held, wanted, replace=wanted > held))

    def numbered(self, numbers: Integers) -> Scenarios:
        """The paths with these numbers, from 0."""
        runs = np.split(numbers, np.flatnonzero(np.diff(numbers // BLOCK)) + 1)
        stored = ((self.blocks[run[0] // BLOCK].load()[0], run % BLOCK) for run in runs)
        paths = Scenarios.joined([block.until(self.horizon).select(own) for block, own in stored])
        if self.credit is None:
            return paths
        means = np.stack([law.expected(self.horizon) for law in self.credit.premia], axis=1)
        premium = np.repeat(means[..., None], paths.paths, axis=-1)
        return replace(paths, credit_premium=premium, credit_intensity=np.ones(premium.shape))

    def with_long_end(self, paths: Scenarios) -> Scenarios:
        """These paths with prices at every maturity. Past the set's last, forward rates stay at
        what they are today for the same dates."""
        today = self.curve.discount(paths.horizon + YEARS)
        forward = forward_prices(today, paths.horizon, YEARS)[:, paths.tenors - 1 :, None]
        later = paths.zero_coupon[:, -1:] * forward[:, 1:] / forward[:, :1]
        return replace(paths, zero_coupon=np.concatenate([paths.zero_coupon, later], axis=1))


def inner_sample(
    stored: ScenarioSet, curve: Curve, sampling: Sampling, run: int = 0
) -> ScenarioSet:
    """Risk-neutral paths for a small valuation: new ones of our generator, or the run with this
    number of an imported set's, which is `MORE_PATHS` times as long, up to the whole set."""
    if stored.generator is not None:
        return ScenarioSet.simulated(stored.generator, sampling)
    if (count := MORE_PATHS * sampling.paths) >= stored.sampling.paths:
        return stored
    starts = {sampling.purpose: run * count}
    source = StoredPaths(tuple(stored.blocks()), curve, stored.central.horizon, starts)
    sampling = replace(sampling, paths=count, method="plain")
    return replace(stored, sampling=sampling, folder=None, source=source)


def inner_paths(sizes: Sizes, asked: int) -> int:
    """How many paths an `inner_sample` has, for a stage's size."""
    return min(MORE_PATHS * asked, sizes.paths) if sizes.esg.imported else asked
