"""Valuing outer points on inner paths: antithetic ones, or those of an imported set."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add, sub
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvnest.alm.controls import Regression, WeightedControls, control_totals
from solvnest.alm.engine.records import LANES
from solvnest.alm.engine.state import Flows
from solvnest.alm.fund import Fund
from solvnest.alm.fund_state import in_blocks
from solvnest.alm.projection import Books, Outcome, project
from solvnest.alm.yearly import BENEFITS
from solvnest.arrays import Floats, Integers, share_of
from solvnest.capital.losses.company import CompanyModel, CompanyPoint
from solvnest.capital.losses.imported_paths import AgainstBase, ImportedModel, refusal
from solvnest.capital.losses.outer import Outer
from solvnest.errors import InputError
from solvnest.esg.generator import Generator
from solvnest.esg.sampling import BLOCK, Sampling
from solvnest.esg.scenarios import Scenarios

Draws = NDArray[Any]
Level = Literal["both", "coarse", "gap"]
EXACT_ONE_IN = 64  # of a point's inner paths, or a block of lanes if that is more
SET_UP_TOGETHER, FEW_POOLS = 8, 1000  # a company with more is held at one point at a time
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
    level: Level = "both"  # of a company that has a coarse copy

    def sampling(self, number: int) -> Sampling:
        """The antithetic inner paths of the set with this number."""
        return Sampling(self.inner, self.seed, "antithetic", f"{self.purpose} {number}")


@dataclass(frozen=True)
class Valued:
    """The company's value at each outer point, deflated to the valuation date."""

    assets: Floats  # with recoverables
    best_estimate: Floats
    standard_error: Floats
    flows: Floats | None = None  # plain means, by `[kind, year, point]`
    parts: tuple["Valued", ...] = ()  # the same of each of the company's parts

    @classmethod
    def of(cls, assets: Floats, pairs: Floats) -> "Valued":
        """The total of some funds, from their assets by `[fund, point]`, and the best estimates of
        their antithetic pairs by `[fund, point, pair]`."""
        means, count = pairs.sum(axis=0), pairs.shape[-1]
        errors = np.sqrt(means.var(axis=1) / (count - 1)) if count > 1 else np.zeros(len(means))
        return cls(assets.sum(axis=0), means.mean(axis=1), errors)

    @property
    def net_asset_value(self) -> Floats:
        """Assets less the best estimate."""
        return self.assets - self.best_estimate

    def __add__(self, other: "Valued") -> "Valued":
        """The sum of two estimates whose errors are independent."""
        return Valued(
            self.assets + other.assets,
            self.best_estimate + other.best_estimate,
            np.hypot(self.standard_error, other.standard_error),
            None if self.flows is None or other.flows is None else self.flows + other.flows,
            tuple(map(add, self.parts, other.parts)),
        )

    @classmethod
    def joined(cls, blocks: Sequence["Valued"]) -> "Valued":
        """The blocks' points, one after another, without their flows."""
        columns = [(each.assets, each.best_estimate, each.standard_error) for each in blocks]
        parts = tuple(map(cls.joined, zip(*(each.parts for each in blocks), strict=True)))
        return replace(cls(*np.hstack(columns)), parts=parts)


@dataclass(frozen=True)
class Base:
    """The company today, without shocks."""

    assets: float
    best_estimate: float
    standard_error: float
    parts: tuple["Base", ...] = ()

    @classmethod
    def of(cls, runs: Valued) -> "Base":
        """The mean of independent valuations of today's company."""
        error = float(np.linalg.norm(runs.standard_error)) / len(runs.assets)
        parts = tuple(map(cls.of, runs.parts))
        return cls(float(runs.assets[0]), float(runs.best_estimate.mean()), error, parts)

    @property
    def net_asset_value(self) -> float:
        """Assets less the best estimate. Losses are measured from this."""
        return self.assets - self.best_estimate

    def results(self) -> dict[str, float]:
        """The figures, as results.json has them."""
        return {
            name: getattr(self, name)
            for name in ("assets", "best_estimate", "standard_error", "net_asset_value")
        }


def value_points(
    model: CompanyModel, points: Points, weights: Sequence[Floats] | None, keep_flows: bool = False
) -> Valued:
    """The assets and the best estimate at each outer point, with its standard error.

    All funds take the same paths, and their values are added path by path. `weights` are the
    control variates', for each fund that is projected. `keep_flows` keeps mean cash flows too.
    A large company's value is its coarse copy's, plus the gap between the two on a few other paths.
    """

    def valued(found: _Sampled) -> Valued:
        parts = tuple(Valued.of(found.assets[funds], found.pairs[funds]) for funds in model.parts)
        flows = found.flows if keep_flows else None
        return replace(Valued.of(found.assets, found.pairs), flows=flows, parts=parts)

    def sampled(company: CompanyModel, these: Points) -> _Sampled:
        return _sample(company, these, weights, keep_flows)

    def gap(coarse: CompanyModel, these: Points) -> Valued:
        return valued(_Sampled(*map(sub, sampled(model, these), sampled(coarse, these))))

    if model.coarse is None or (points.level == "both" and points.inner <= LANES):
        return valued(sampled(model, points))
    if points.level == "gap":
        return gap(model.coarse, points)
    rough = valued(sampled(model.coarse, points))
    if points.level == "coarse":
        return rough
    few = max(points.inner // (EXACT_ONE_IN * LANES), 1) * LANES
    return rough + gap(model.coarse, replace(points, inner=few, purpose=f"{points.purpose} gap"))


class _Sampled(NamedTuple):
    assets: Floats  # [fund, point]
    pairs: Floats  # [fund, point, pair]: the mean best estimate of each
    flows: Floats


def _sample(
    model: CompanyModel, points: Points, weights: Sequence[Floats] | None, keep_flows: bool
) -> _Sampled:
    count = len(points.values)
    assets = np.zeros((len(model.funds), count))
    pairs = np.zeros((*assets.shape, points.inner // 2))
    flows = np.zeros((len(KEPT_FLOWS), model.horizon + 1, count))
    lapses = defaultdict[int, MassLapse](lambda: MassLapse.blank(model, points.inner))
    for place, span, point, paths in _visits(model, points, weights):
        for fund, controls in zip(model.projected, paths.controls, strict=True):
            books = Books.of_flows(point.funds[fund].fund) if keep_flows else None
            outcome = paths.project(point.funds[fund], books)
            values = outcome.best_estimate
            if controls is not None:
                values = values - controls.by_path(outcome.exposures, paths.only)
            if books is not None:
                flows[..., place] += _KEPT @ books.totals().flows.sum(axis=-1) / points.inner
            pairs[fund, place, span] = _in_pairs(values)
            if point.calm:
                calm = point.calm[fund]
                lapses[place].add(fund, span, calm.fund, outcome, paths.project(calm, None))
        if span.stop == pairs.shape[-1]:
            lapse = lapses.pop(place, None)
            assets[:, place] = model.assets(point, lapse.losses if lapse else None)
            if lapse:
                pairs[:, place] -= lapse.noise(
                    assets[:, place] - model.assets(point, 0 * lapse.losses)
                )
    return _Sampled(assets, pairs, flows)


def _in_pairs(values: Floats) -> Floats:
    return 0.5 * (values[::2] + values[1::2])


@dataclass(frozen=True)
class MassLapse:
    """What one point's mass lapse adds to the best estimate, which is what a cover pays on."""

    losses: Floats  # [fund, product]
    by_pair: Floats  # [fund, pair], but for what is the same on all paths

    @classmethod
    def blank(cls, model: CompanyModel, paths: int) -> "MassLapse":
        """No loss yet, on that many paths."""
        funds, products = len(model.funds), len(model.funds[0].plan.products)
        return cls(np.zeros((funds, products)), np.zeros((funds, paths // 2)))

    def add(self, number: int, span: slice, fund: Fund, shocked: Outcome, calm: Outcome) -> None:
        """Take in one fund's outcomes with and without the mass lapse, on this span of pairs."""
        rise = (shocked.group_values[0] - calm.group_values[0]) / (2 * self.by_pair.shape[1])
        np.add.at(self.losses[number], fund.liabilities.groups.product, rise)
        self.by_pair[number, span] = _in_pairs(shocked.best_estimate - calm.best_estimate)

    def noise(self, claims: Floats) -> Floats:
        """Each pair's departure from the funds' `claims`, so that standard errors include it."""
        share = np.clip(share_of(claims, self.losses.sum(axis=1)), 0.0, 1.0)[:, None]
        return share * (self.by_pair - self.by_pair.mean(axis=1, keepdims=True))


def regress_controls(model: CompanyModel, points: Points) -> list[Regression]:
    """For each fund that is projected, the best estimate of antithetic pairs on their controls,
    each about its point's mean. A coarse copy serves for a large company."""
    model = model.coarse or model

    def regress(outer: Outer, paths: InnerPaths) -> Regression:
        outcome = paths.project(outer, None)
        controls = control_totals(outcome.exposures, paths.innovations[..., paths.only], 2)
        values = outcome.best_estimate.reshape(-1, 2).sum(axis=1)
        return Regression.of(controls - controls.mean(axis=0), values[None] - values.mean())

    by_visit = [
        [regress(point.funds[fund], paths) for fund in model.projected]
        for _, _, point, paths in _visits(model, points, None)
    ]
    return [reduce(add, each) for each in zip(*by_visit, strict=True)]


@dataclass(frozen=True)
class InnerPaths:
    """Paths on the unshocked curve, of which a point takes `only` some."""

    model: CompanyModel
    scenarios: Scenarios
    innovations: Floats
    controls: tuple[WeightedControls | AgainstBase | None, ...]  # of each fund that is projected
    only: range

    @classmethod
    def of(
        cls,
        model: CompanyModel,
        generator: Generator,
        draws: Floats,
        weights: Sequence[Floats] | None,
    ) -> "InnerPaths":
        """The paths of these draws, with their control variates if there are `weights`."""
        innovations = generator.innovations(draws)
        controls = tuple(
            None if weights is None else WeightedControls.of(weights[number], innovations)
            for number in range(len(model.projected))
        )
        scenarios = model.simulate(draws, generator)
        return cls(model, scenarios, innovations, controls, range(scenarios.paths))

    @classmethod
    def picked(cls, model: ImportedModel, picks: Integers) -> "InnerPaths":
        """These paths of an imported set, whose control variates depend on the point."""
        return cls(model, model.inner_paths(picks), np.zeros(0), (), range(len(picks)))

    def project(self, outer: Outer, books: Books | None) -> Outcome:
        """Project a fund from an outer point, on these paths rebased to its curve."""
        rebasing = self.scenarios.rebasing_factors(self.model.generator.curve, outer.curve)
        return project(
            outer.fund, self.scenarios, books, start=outer.state, rebasing=rebasing, only=self.only
        )


def _visits(
    model: CompanyModel, points: Points, weights: Sequence[Floats] | None
) -> Iterator[tuple[int, slice, CompanyPoint, InnerPaths]]:
    """Each point with each block of its paths, after the point's place and the block's pairs.

    A block is simulated once for the points that share it, and small sets are simulated together.
    """
    sets, room = np.unique(points.sets), -(-min(points.inner, BLOCK) // LANES) * LANES
    for first in range(0, len(sets), BLOCK // room):
        batch = sets[first : first + BLOCK // room]
        places = np.flatnonzero(np.isin(points.sets, batch)).tolist()
        outers = _set_up(model, points, places)
        kept = list(outers) if points.inner > BLOCK else None
        for block in range(-(-points.inner // BLOCK)):
            draws = [_draw(model, points.sampling(number), block) for number in batch]
            count, shared = draws[0].shape[-1], None
            padded = [_padded(each) for each in draws]
            for place, outer in zip(places, kept or outers, strict=True):
                slot = int(np.searchsorted(batch, points.sets[place]))
                if outer.generator is not None:
                    paths, slot = _paths(model, outer.generator, padded[slot], weights), 0
                else:
                    paths = shared = shared or _paths(
                        model, model.generator, np.concatenate(padded, axis=-1), weights
                    )
                only = range(slot * room, slot * room + count)
                span = slice(block * BLOCK // 2, (block * BLOCK + count) // 2)
                controls = paths.controls
                if isinstance(model, ImportedModel):
                    point = dict(zip(points.names, points.values[place], strict=True))
                    controls = model.controls(point, draws[slot])
                yield place, span, outer, replace(paths, controls=controls, only=only)


def _draw(model: CompanyModel, sampling: Sampling, block: int) -> Draws:
    """A block's normal draws, or the numbers of its paths in an imported set."""
    if isinstance(model, ImportedModel):
        return model.picks(sampling, block)
    return model.generator.draw(sampling, block)


def _padded(draws: Draws) -> Draws:
    """The draws, filled up to whole blocks of lanes."""
    if draws.ndim == 1:
        return np.pad(draws, (0, -len(draws) % LANES), "edge")
    return in_blocks(draws).reshape(*draws.shape[:2], -1)


def _paths(
    model: CompanyModel, generator: Generator, draws: Draws, weights: Sequence[Floats] | None
) -> InnerPaths:
    if not isinstance(model, ImportedModel):
        return InnerPaths.of(model, generator, draws, weights)
    if generator is not model.generator:
        raise InputError(refusal("rate_volatility or equity_volatility"))
    return InnerPaths.picked(model, draws)


def _set_up(model: CompanyModel, points: Points, places: list[int]) -> Iterator[CompanyPoint]:
    """A few in a row, since a projection between two would push their code out of the cache."""
    together = SET_UP_TOGETHER if model.pools <= FEW_POOLS else 1
    for first in range(0, len(places), together):
        rows = points.values[places[first : first + together]].tolist()
        yield from [model.at(dict(zip(points.names, row, strict=True))) for row in rows]
