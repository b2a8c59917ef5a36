"""Valuing outer points on antithetic inner paths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from solvnest.alm.controls import Regression, WeightedControls, control_totals
from solvnest.alm.engine.records import LANES
from solvnest.alm.engine.state import Flows
from solvnest.alm.fund_state import in_blocks
from solvnest.alm.projection import Books, Outcome, project
from solvnest.alm.yearly import BENEFITS
from solvnest.arrays import Floats, Integers
from solvnest.capital.losses.outer import Outer, OuterModel
from solvnest.esg.generator import Generator
from solvnest.esg.sampling import BLOCK, Sampling
from solvnest.esg.scenarios import Scenarios

SET_UP_TOGETHER, FEW_POOLS = 8, 1000  # a fund with more is held at one point at a time
KEPT_FLOWS = {
    "premiums": ("premiums",),
    "benefits": BENEFITS,
    "expenses": ("expenses", "commissions"),
    "deflated_premiums": ("deflated_premiums",),
    "deflated_benefits": ("deflated_benefits",),
    "deflated_expenses": ("deflated_expenses",),
}
_KEPT = np.array([np.isin(Flows.dtype.names or (), parts) for parts in KEPT_FLOWS.values()], float)


@dataclass(frozen=True)
class Points:
    """Outer points, and the inner paths that each is valued on."""

    names: tuple[str, ...]
    values: Floats  # [point, factor]
    sets: Integers  # [point]; points with the same number have the same inner paths
    inner: int
    seed: int
    purpose: str

    def sampling(self, number: int) -> Sampling:
        """The antithetic inner paths of the set with this number."""
        return Sampling(self.inner, self.seed, "antithetic", f"{self.purpose} {number}")


@dataclass(frozen=True)
class Valued:
    """The fund's value at each outer point, deflated to the valuation date."""

    assets: Floats
    best_estimate: Floats
    standard_error: Floats
    flows: Floats | None = None  # plain means, by `[kind, year, point]`

    @property
    def net_asset_value(self) -> Floats:
        """Assets less the best estimate."""
        return self.assets - self.best_estimate

    @classmethod
    def joined(cls, parts: Sequence["Valued"]) -> "Valued":
        """The parts' points, one after another, without their flows."""
        columns = [(part.assets, part.best_estimate, part.standard_error) for part in parts]
        return cls(*np.hstack(columns))


@dataclass(frozen=True)
class Base:
    """The fund today, without shocks."""

    assets: float
    best_estimate: float
    standard_error: float

    @classmethod
    def of(cls, parts: Valued) -> "Base":
        """The mean of independent valuations of today's fund."""
        error = float(np.linalg.norm(parts.standard_error)) / len(parts.assets)
        return cls(float(parts.assets[0]), float(parts.best_estimate.mean()), error)

    @property
    def net_asset_value(self) -> float:
        """Assets less the best estimate. Losses are measured from this."""
        return self.assets - self.best_estimate

    def results(self) -> dict[str, float]:
        """The figures, as results.json has them."""
        return vars(self) | {"net_asset_value": self.net_asset_value}


def value_points(
    model: OuterModel, points: Points, weights: Floats | None, keep_flows: bool = False
) -> Valued:
    """The assets and the best estimate at each outer point, with its standard error.

    `weights` are the control variates'. `keep_flows` keeps each point's mean cash flows too.
    """
    count = len(points.values)
    assets, pairs = np.zeros(count), [list[Floats]() for _ in range(count)]
    flows = np.zeros((len(KEPT_FLOWS), len(model.plan.allocation) + 1, count))
    for place, outer, paths in _visits(model, points, weights):
        books = Books.of_flows(outer.fund) if keep_flows else None
        outcome = paths.project(outer, books)
        values = outcome.best_estimate
        if paths.controls is not None:
            values = values - paths.controls.by_path(outcome.exposures, paths.only)
        if books is not None:
            flows[..., place] += _KEPT @ books.totals().flows.sum(axis=-1) / points.inner
        assets[place] = outer.assets
        pairs[place].append(0.5 * (values[::2] + values[1::2]))
    means = np.array([np.concatenate(each) for each in pairs])
    errors = np.sqrt(means.var(axis=1) / (means.shape[1] - 1)) if points.inner > 2 else 0 * assets
    return Valued(assets, means.mean(axis=1), errors, flows if keep_flows else None)


def regress_controls(model: OuterModel, points: Points) -> Regression:
    """The best estimate of antithetic pairs on their controls, each about its point's mean."""
    parts = []
    for _, outer, paths in _visits(model, points, None):
        outcome = paths.project(outer, None)
        controls = control_totals(outcome.exposures, paths.innovations[..., paths.only], 2)
        values = outcome.best_estimate.reshape(-1, 2).sum(axis=1)
        parts.append(Regression.of(controls - controls.mean(axis=0), values[None] - values.mean()))
    return reduce(add, parts)


@dataclass(frozen=True)
class InnerPaths:
    """Paths on the unshocked curve, of which a point takes `only` some."""

    model: OuterModel
    scenarios: Scenarios
    innovations: Floats
    controls: WeightedControls | None
    only: range

    @classmethod
    def of(
        cls, model: OuterModel, generator: Generator, draws: Floats, weights: Floats | None
    ) -> "InnerPaths":
        """The paths of these draws, with their control variates if there are `weights`."""
        innovations = generator.innovations(draws)
        controls = None if weights is None else WeightedControls.of(weights, innovations)
        scenarios = model.simulate(draws, generator)
        return cls(model, scenarios, innovations, controls, range(scenarios.paths))

    def project(self, outer: Outer, books: Books | None) -> Outcome:
        """Project the fund from an outer point, on these paths rebased to its curve."""
        rebasing = self.scenarios.rebasing_factors(self.model.generator.curve, outer.curve)
        return project(
            outer.fund, self.scenarios, books, start=outer.state, rebasing=rebasing, only=self.only
        )


def _visits(
    model: OuterModel, points: Points, weights: Floats | None
) -> Iterator[tuple[int, Outer, InnerPaths]]:
    """Each point with each block of its paths.

    A block is simulated once for the points that share it, and small sets are simulated together.
    """
    sets, room = np.unique(points.sets), -(-min(points.inner, BLOCK) // LANES) * LANES
    for first in range(0, len(sets), BLOCK // room):
        batch = sets[first : first + BLOCK // room]
        places = np.flatnonzero(np.isin(points.sets, batch)).tolist()
        outers = _set_up(model, points, places)
        kept = list(outers) if points.inner > BLOCK else None
        for block in range(-(-points.inner // BLOCK)):
            draws = [model.generator.draw(points.sampling(number), block) for number in batch]
            count, padded = draws[0].shape[-1], [in_blocks(each) for each in draws]
            padded, shared = [each.reshape(*each.shape[:2], -1) for each in padded], None
            for place, outer in zip(places, kept or outers, strict=True):
                slot = int(np.searchsorted(batch, points.sets[place]))
                if outer.generator is not None:
                    paths, slot = InnerPaths.of(model, outer.generator, padded[slot], weights), 0
                else:
                    paths = shared = shared or InnerPaths.of(
                        model, model.generator, np.concatenate(padded, axis=-1), weights
                    )
                yield place, outer, replace(paths, only=range(slot * room, slot * room + count))


def _set_up(model: OuterModel, points: Points, places: list[int]) -> Iterator[Outer]:
    """A few in a row, since a projection between two would push their code out of the cache."""
    together = SET_UP_TOGETHER if model.plan.pooling.size <= FEW_POOLS else 1
    for first in range(0, len(places), together):
        rows = points.values[places[first : first + together]].tolist()
        yield from [model.at(dict(zip(points.names, row, strict=True))) for row in rows]
