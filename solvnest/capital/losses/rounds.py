"""Nested simulation on weighted outer points, in rounds that go on to a given precision."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from solvnest.arrays import Floats, Integers
from solvnest.capital.losses import weighted
from solvnest.capital.losses.aim import Aim, draw_replicate
from solvnest.capital.losses.copula import Risks
from solvnest.capital.losses.inner import Base, Valued
from solvnest.capital.losses.weighted import Sample
from solvnest.esg.sampling import stream

REPLICATES, FEWEST_REPLICATES = 32, 4  # in the first round
SMALLEST, LARGEST = 16, 256  # points in a replicate
SHARING = 8  # points of one replicate whose rough values are on the same paths
BASE_INNER, FEWEST_BASE_RUNS = 1024, 2  # paths in each valuation of today's company
MARGIN, LEAST_GROWTH, MOST_GROWTH = 1.1, 1.25, 8.0  # of the points, from one round to the next
WORTH_A_ROUND = 0.05  # of the points so far
LATER_PASSES = ("second aim", "third aim", "fourth aim")  # of the pilot
DEEPER = 4  # times the paths, in each further round on given points
GIVEN_FOR_BASE = 2048  # given points, beyond which more do not add to today's paths
Figures = dict[str, float]


class Valuer(Protocol):
    """What values the company, and runs tasks."""

    @property
    def paths(self) -> int:
        """The inner paths spent so far."""

    def pilot(self, values: Floats, inner: int, purpose: str) -> Valued:
        """The company at points that only serve to aim."""

    def points(
        self, values: Floats, numbers: Integers, sets: Integers, inner: int, purpose: str
    ) -> Valued:
        """The company at the points of these `numbers`. Those of one set share their paths."""

    def today(self, runs: int, inner: int, purpose: str) -> Valued:
        """That many independent valuations of today's company."""

    def each(
        self, label: str, function: Callable[..., Any], arguments: Sequence[Sequence[Any]]
    ) -> Iterator[Any]:
        """The function's result for each set of arguments."""


@dataclass(frozen=True)
class Plan:
    """The sizes of a run, and when it stops."""

    outer: int  # in the first round
    inner: int
    rough_inner: int
    seed: int
    precision: float | None = None
    budget: float = np.inf  # inner paths
    most_outer: float = np.inf
    most_inner: float = np.inf

    @property
    def rough(self) -> int:
        """The paths that every point is first valued on."""
        return min(self.rough_inner, self.inner)

    @property
    def replicates(self) -> int:
        """How many replicates the first round's points are in."""
        size = min(max(self.outer // REPLICATES, SMALLEST), LARGEST)
        return max(-(-self.outer // size), FEWEST_REPLICATES)

    def pilot(self, factors: int) -> int:
        """The points in each of the pilot's passes."""
        return min(16 * factors + 32, max(self.outer // 4, 2 * factors + 16), 512)

    @property
    def base_paths(self) -> int:
        """The paths of today's value, for each point. All losses share its error."""
        return max(self.inner // 16, 16)

    def base_runs(self, points: int) -> int:
        """The valuations of today's company that go with that many points."""
        return max(-(-points * self.base_paths // BASE_INNER), FEWEST_BASE_RUNS)


class Rounds:
    """The points valued so far. Lists of figures are the company's, then each of its parts'."""

    def __init__(self, valuer: Valuer, plan: Plan) -> None:
        self.valuer, self.plan, self.count = valuer, plan, 0
        self.values: Floats = np.zeros((0, 0))
        self.weights: Floats = np.zeros(0)
        self.inner, self.replicates = np.zeros(0, int), np.zeros(0, int)
        self.figures: list[Figures] = []
        self.is_at_limit = False  # of points or of paths for each, which ended the rounds
        self._valued: list[Valued] = []
        self._today: list[Valued] = []

    @property
    def valued(self) -> Valued:
        """The company at each point, on the most paths that the point has had."""
        return self._valued[0]

    @property
    def base(self) -> Base:
        """The company today."""
        return Base.of(Valued.joined(self._today))

    @property
    def samples(self) -> list[Sample]:
        """The weighted losses."""
        base = self.base
        return [
            Sample(today.net_asset_value - then.net_asset_value, self.weights, errors, self.inner)
            for today, then in zip((base, *base.parts), _targets(self.valued), strict=True)
            for errors in [then.standard_error]
        ]

    def sample(self, risks: Risks, aim: Aim, method: str) -> None:
        """Draw and value points by importance, until the precision is met or the budget spent.

        A run that stops when its interval looks narrow would favour a spread that is too low by
        chance. So the spread is never taken below the first round's, as in Stein's procedure.
        """
        plan = self.plan
        sizes = [len(each) for each in np.array_split(range(plan.outer), plan.replicates)]
        ratios, done, first = np.zeros(0), 0, None
        while sizes:
            work = [
                (risks, aim, done + number, size, method, plan.seed, "importance")
                for number, size in enumerate(sizes)
            ]
            values, more = zip(*self.valuer.each("drawing", draw_replicate, work), strict=True)
            ratios = np.concatenate([ratios, *more])
            numbers = np.repeat(done + np.arange(len(sizes)), sizes)
            places = np.concatenate([np.arange(size) for size in sizes])
            self.replicates, done = np.append(self.replicates, numbers), done + len(sizes)
            sets = numbers * LARGEST + places // SHARING
            self._add(np.vstack(values), sets, ratios / done, plan.base_runs(len(sets)))
            samples = self.samples
            spreads = np.array([weighted.spread(each, self.replicates) for each in samples])
            first = spreads if first is None else first
            reaches = np.maximum(spreads, first) / np.sqrt(done)
            self.figures = list(map(weighted.measure_replicates, samples, reaches, self._errors))
            sizes = [sizes[0]] * self._more(done, sizes[0])

    def take(self, values: Floats, weights: Floats) -> None:
        """Value given points. A precision is sought by more paths for those at the quantile.

        Neighbours may be alike, so they share paths only for values that merely screen them.
        """
        plan, inner = self.plan, self.plan.inner
        sets = np.arange(len(values)) // (SHARING if plan.rough < inner else 1)
        self._add(values, sets, weights, plan.base_runs(min(len(values), GIVEN_FOR_BASE)))
        while True:
            samples, rng = self.samples, stream(plan.seed, "redrawn noise", self.count)
            self.figures = [
                weighted.measure_given(each, error, rng)
                for each, error in zip(samples, self._errors, strict=True)
            ]
            own, inner = self.figures[0], DEEPER * inner
            if not plan.precision or own["valuation_error"] <= plan.precision * abs(own["scr"]):
                return
            chosen = np.flatnonzero(samples[0].undecided(inner, beyond=False))
            runs = (DEEPER - 1) * sum(len(each.assets) for each in self._today)
            cost = len(chosen) * inner + runs * BASE_INNER
            self.is_at_limit = inner > plan.most_inner
            if self.is_at_limit or self.valuer.paths + cost > plan.budget:
                return
            self.count += 1
            self._refine(chosen, inner)
            self._today.append(self.valuer.today(runs, BASE_INNER, self._named("base")))

    @property
    def _errors(self) -> list[float]:
        base = self.base
        return [each.standard_error for each in (base, *base.parts)]

    def aim(self, risks: Risks, method: str) -> Aim:
        """The pilot's aim. A first pass spreads over all directions, and each later one goes where
        those before it see losses. There are two, or more while the aim is rough."""
        plan, count = self.plan, self.plan.pilot(len(risks.names))
        values = risks.design(count, plan.seed, "aim")
        valued = self.valuer.pilot(values, plan.rough, "aim")
        for purpose in (*LATER_PASSES, None):
            losses = -np.array([each.net_asset_value for each in _targets(valued)])
            noise = np.array([each.standard_error for each in _targets(valued)])
            aim: Aim
            [aim] = self.valuer.each("aiming", Aim.of, [(values, losses, noise, plan.seed)])
            if purpose is None or (len(values) > count and not aim.is_rough):
                break
            work = [(risks, aim, 0, count, method, plan.seed, purpose)]
            [(more, _)] = self.valuer.each("drawing", draw_replicate, work)
            values = np.vstack([values, more])
            valued = Valued.joined([valued, self.valuer.pilot(more, plan.rough, purpose)])
        return aim

    def _add(self, values: Floats, sets: Integers, weights: Floats, runs: int) -> None:
        """A round: these points roughly, today's company, then all that may be in a tail in full.

        `weights` are of all the points so far. `runs` are the valuations of today's company.
        """
        plan, self.count = self.plan, self.count + 1
        numbers = len(self.inner) + np.arange(len(values))
        valued = self.valuer.points(values, numbers, sets, plan.rough, self._named("nested"))
        self._valued = [Valued.joined([*self._valued, valued])]
        self.values = np.vstack([self.values.reshape(-1, values.shape[1]), values])
        self.weights, self.inner = weights, np.append(self.inner, [plan.rough] * len(values))
        self._today.append(self.valuer.today(runs, BASE_INNER, self._named("base")))
        undecided = [each.undecided(plan.inner) for each in self.samples]
        self._refine(np.flatnonzero(np.any(undecided, axis=0)), plan.inner)

    def _refine(self, chosen: Integers, inner: int) -> None:
        """The paths are fresh, since a point is chosen partly for the noise of its rough value."""
        if len(chosen):
            found = self.valuer.points(
                self.values[chosen], chosen, chosen, inner, self._named("tail")
            )
            self._valued = [_replaced(self.valued, chosen, found)]
            self.inner[chosen] = inner

    def _named(self, purpose: str) -> str:
        return purpose if self.count == 1 else f"{purpose} round {self.count}"

    def _more(self, done: int, size: int) -> int:
        """The next round's replicates, of `size` points: what the precision needs, or as many as
        the budget would allow if all their points were valued in full."""
        plan, reached = self.plan, precision_of(self.figures[0])
        if plan.precision is None or reached <= plan.precision:
            return 0
        growth = np.clip(MARGIN * (reached / plan.precision) ** 2, LEAST_GROWTH, MOST_GROWTH)
        each = plan.rough + plan.inner * (plan.rough < plan.inner) + plan.base_paths
        paid = (plan.budget - self.valuer.paths - FEWEST_BASE_RUNS * BASE_INNER) / each
        allowed = plan.most_outer - len(self.inner)
        self.is_at_limit = allowed < paid
        more = int(min(np.ceil(done * (growth - 1.0)), paid / size, allowed / size))
        return more if more >= WORTH_A_ROUND * done else 0


def precision_of(figures: Figures) -> float:
    """Half the 95% interval, over the size of the SCR."""
    half = 0.5 * (figures["scr_high"] - figures["scr_low"])
    return half / abs(figures["scr"]) if figures["scr"] else np.inf if half else 0.0


def _targets(valued: Valued) -> tuple[Valued, ...]:
    return valued, *valued.parts


def _replaced(old: Valued, places: Integers, new: Valued) -> Valued:
    columns = np.array([old.assets, old.best_estimate, old.standard_error])
    columns[:, places] = new.assets, new.best_estimate, new.standard_error
    parts = (_replaced(one, places, other) for one, other in zip(old.parts, new.parts, strict=True))
    return replace(Valued(*columns), parts=tuple(parts))
