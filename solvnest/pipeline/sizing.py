"""How large each stage will be, before it runs: for `--dry-run`, and to refuse what cannot fit."""

import math
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from solvnest.alm.pooling.basis import Basis
from solvnest.alm.pooling.plan import plan_pooling
from solvnest.alm.stress import NO_STRESS
from solvnest.capital.losses.inner import KEPT_FLOWS
from solvnest.capital.standard_formula.registry import list_shocks
from solvnest.capital.standard_formula.submodules.base import Market
from solvnest.errors import InputError
from solvnest.esg.sampling import BLOCK
from solvnest.pipeline.allocation.episodes import BLOCKS_A_ROUND, EPISODES_A_BLOCK
from solvnest.pipeline.allocation.stages import drivers, frontier
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.losses import distribution
from solvnest.pipeline.losses import nested_simulation as nesting
from solvnest.pipeline.losses import proxy_validation as assessing
from solvnest.pipeline.losses.inputs import fitted_risks
from solvnest.pipeline.losses.stages import nested
from solvnest.pipeline.recurrent import training_data as teaching
from solvnest.pipeline.solvency.standard_formula import ENOUGH_TASKS
from solvnest.pipeline.valuation.best_estimate import pilot_paths
from solvnest.pipeline.valuation.stages import compress
from solvnest.proxy.recurrent.rows import KINDS, SERIES
from solvnest.storage.folder import Folder

# Seconds of one core, on the machine of docs/performance.md.
PATH_YEAR, POOL_YEAR = 0.2e-6, 1.2e-9  # projecting
DRAWN_YEAR = {"hull-white": 0.2e-6, "displaced-lmm": 0.8e-6}  # simulating
STORED_BYTE = 1.5e-9  # writing or reading
CALIBRATION_START = {"hull-white": 0.1, "displaced-lmm": 1.5}
OUTER_POINT, POLICY_ROW, TASK = 3e-3, 1e-6, 0.01
OUTER_POOL = 6e-6  # what each pool adds to an outer point
STAGE_SECONDS, STAGE_BYTES = 0.3, 200_000
ORSA_VALUATION, ORSA_PROJECTIONS = 0.25, 26  # in the stochastic mode
AGEING, EPISODE, LESSON = 0.03, 3e-4, 0.3  # a year; a game; the updates after a block of games
CHECKPOINT = 300_000  # bytes
NETWORK_YEAR, PROXY_CHECKS = 2.2e-6, 83  # training a layer of 64; cases run against the engine
TAIL_SHARE = 0.08  # of outer points, which the accelerated mode values in full
MOST_UNPOOLED_ROWS = 500_000


@dataclass(frozen=True)
class Size:
    paths: int = 0
    tasks: int = 0
    disk: int = 0  # bytes
    work: float = 0.0  # seconds of one core

    def __add__(self, other: "Size") -> "Size":
        return Size(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def __mul__(self, times: int) -> "Size":
        return Size(*(times * each for each in vars(self).values()))

    def seconds(self, workers: int) -> float:
        return STAGE_SECONDS + (self.work + TASK * self.tasks) / max(min(workers, self.tasks), 1)


class Sizes:
    """Without `timed` the answer is quick, but only `disk` is right."""

    def __init__(self, inputs: Inputs, timed: bool = True) -> None:
        self.inputs = inputs
        self.config = inputs.config
        self.esg = inputs.config.esg
        self.timed = timed

    def of(self, stage: str) -> Size:
        size: Callable[[], Size] = getattr(self, f"_{stage.replace('-', '_')}")
        return size() + Size(disk=STAGE_BYTES)

    def _curve(self) -> Size:
        return Size()

    def _calibrate(self, model: str | None = None) -> Size:
        return (
            Size(tasks=1, work=CALIBRATION_START[model or self.esg.rates])
            * self.esg.calibration.starts
        )

    def _scenarios(self) -> Size:
        return self.simulated(self.paths, self.esg.horizon)

    def _real_world(self) -> Size:
        return self.simulated(self.esg.real_world.paths, self.esg.real_world.horizon)

    def _validate(self) -> Size:
        return self.read(self.paths) + Size(work=self.drawn(self.paths))

    def _project(self) -> Size:
        controlled = self.esg.control_variates and not self.esg.imported
        pilot = pilot_paths(self.paths) * controlled
        fitting = Size(pilot, blocks_of(pilot), 0, self.drawn(pilot) + self.projected(pilot))
        return fitting + self.read(self.paths) + self.valued(self.paths)

    def _scr(self) -> Size:
        curve, scr = self.inputs.curves.valuation, self.config.scr
        shocks = (
            len(
                list_shocks(
                    self.inputs.portfolio, Market(curve, curve, curve, curve, 0.0, scr.currency)
                )
            )
            if self.timed
            else 0
        )
        tasks = max(2 * blocks_of(self.paths), ENOUGH_TASKS) + 2 * shocks
        position = self._project() + self.valued(self.paths) * shocks + Size(tasks=tasks)
        others = len(scr.sensitivities) + bool(self.config.curve.volatility_adjustment)
        return position * (1 + others) + Size(
            tasks=2 * blocks_of(self.paths), work=2 * self.read(self.paths).work
        )

    def _proxy(self) -> Size:
        given, lessons, years = self.config.proxy, self.inputs.lessons, self.esg.horizon
        checked = 0 if lessons else PROXY_CHECKS * given.test_paths
        if lessons:
            seen, *others = map(len, lessons.sets.values())
            years = len(lessons.sets["test"].flows)
        else:
            seen, unseen = (BLOCK * each for each in teaching.block_counts(given.paths).values())
            others = [unseen, given.test_markets * given.test_shocks * given.test_paths]
        rows, candidates = seen + sum(others), len(given.networks) * len(given.cells)
        year = NETWORK_YEAR * given.layers * max(given.units / 64, 0.5) ** 2
        passes = seen * (given.epochs + 0.5) + (rows - seen + checked) / 3
        work = candidates * passes * years * year
        if not lessons:
            work += OUTER_POINT * rows / 64 + self.drawn(rows) + self.projected(rows)
        disk = 4 * rows * (years + 1) * (len(SERIES) + len(KINDS))
        return Size(rows + checked, 2 * blocks_of(rows + checked), disk, work)

    def _orsa(self) -> Size:
        given = self.config.orsa
        years = sum(map(len, self.inputs.orsa_scenarios.values())) or given.years
        each = self.small_formula(given.inner)
        return (
            self._scr() * years + each * (given.paths * given.years) + Size(tasks=given.paths // 2)
        )

    def _frontier(self) -> Size:
        paths = self.config.frontier.paths
        each = self.small_formula(paths) + Size(paths, 1, 0, self.projected(paths))
        return each * (1 + len(frontier.grid(self.inputs)))

    def _drivers(self) -> Size:
        return self._surveyed(self.config.drivers.paths)

    def _agent(self) -> Size:
        given, blocks = self.config.agent, -(-self.config.agent.episodes // EPISODES_A_BLOCK)
        rounds = -(-blocks // BLOCKS_A_ROUND)
        axes = given.layers, given.discounts, given.steps, given.learning_rates
        played = rounds * given.validation + (rounds + 1) * given.episodes // 2
        training = Size(0, rounds, rounds * CHECKPOINT, blocks * LESSON) + self.played(played)
        reported = self.played(given.test) * given.seeds + self.played(given.test + given.audit) * 7
        return (
            training * (math.prod(map(len, axes)) + given.seeds - 1)
            + self.played(given.validation) * len(frontier.grid(self.inputs))
            + reported
            + self._surveyed(given.checks)
        )

    def played(self, paths: int) -> Size:
        return Size(paths, blocks_of(paths), 0, self.projected(paths) + EPISODE * paths)

    def _surveyed(self, paths: int) -> Size:
        given = self.config.drivers
        years = min(given.years or drivers.USUAL_YEARS, self.esg.horizon)
        ageing = Size(tasks=1, work=AGEING * years)
        return (ageing + self.small_formula(given.inner) * -(-years // given.every)) * paths

    def small_formula(self, inner: int) -> Size:
        paths = ORSA_PROJECTIONS * inner
        return Size(paths, 0, 50, ORSA_VALUATION + self.drawn(paths) + self.projected(paths))

    def _bridge(self) -> Size:
        return self._scr() * 2

    def _compare(self) -> Size:
        fits = self._calibrate("hull-white") + self._calibrate("displaced-lmm")
        return fits + (self._project() + Size(work=2 * self.drawn(self.paths))) * 4

    def _compress(self) -> Size:
        paths, rows = min(self.config.compress.paths, self.paths), self.inputs.policies.lines
        cases = (self.read(paths) + self.valued(paths) * 2) * len(compress.CASES)
        return cases + Size(
            tasks=len(self.inputs.products), disk=30 * rows, work=50 * POLICY_ROW * rows
        )

    def _shocks(self) -> Size:
        return self.points(self.config.shocks.points)

    def _nested(self) -> Size:
        given = self.config.nested
        first = given.rough_inner if given.accelerated else given.inner
        tail = round(TAIL_SHARE * given.outer) * given.accelerated
        flows = Size(disk=8 * len(KEPT_FLOWS) * (self.esg.horizon + 1) * (given.outer + tail))
        outer = self._outer(given.outer, first, nested.SHARING) + self._outer(tail, given.inner)
        return self._nest(nested.base_inner(given.inner)) + outer + flows + self.points(given.outer)

    def _lsmc(self) -> Size:
        given = self.config.lsmc
        comparison = Size(tasks=1, work=0.3) * (40 * max(given.degree - 1, 1) * given.compare)
        return self._fitted(given.outer, given.inner, 1) + comparison

    def _curve_fit(self) -> Size:
        given = self.config.curve_fit
        return self._fitted(given.outer, given.inner, given.outer) + Size(work=0.02 * given.outer)

    def _fitted(self, outer: int, inner: int, sharing: int) -> Size:
        losses, factors = self.config.losses, len(fitted_risks(self.inputs).factors)
        checks = 1 + 2 * factors + assessing.JOINT_POINTS + assessing.QUANTILE_POINTS
        precise = self._nest(losses.validation_inner) + self._outer(checks, losses.validation_inner)
        reading = Size(tasks=distribution.REPLICATES, work=1.5e-6 * losses.points)
        return self._outer(outer, inner, sharing) + self.points(outer) + precise + reading

    def _nest(self, base_inner: int) -> Size:
        pilot = self._outer(nesting.PILOT_POINTS, nesting.PILOT_INNER) * self.esg.control_variates
        return pilot * (1 + (self.config.shocks.timing == "one-year")) + self._outer(
            nesting.BASE_PARTS, base_inner
        )

    def _outer(self, points: int, inner: int, sharing: int = 1) -> Size:
        paths, block = points * inner, nesting.block_size(inner, sharing)
        each = OUTER_POINT + OUTER_POOL * self.pools
        work = each * points + self.drawn(paths) / min(sharing, block)
        return Size(paths, -(-points // block), 0, work + self.projected(points * max(inner, 64)))

    def points(self, count: int) -> Size:
        return Size(disk=8 * count * (len(self.config.shocks.factors) + 7))

    def simulated(self, paths: int, years: int) -> Size:
        disk = self._bytes(blocks_of(paths) * BLOCK, years)
        return Size(paths, blocks_of(paths), disk, self.drawn(paths) + STORED_BYTE * disk)

    def read(self, paths: int) -> Size:
        return Size(0, blocks_of(paths), 0, STORED_BYTE * self._bytes(paths, self.esg.horizon))

    def valued(self, paths: int) -> Size:
        return Size(paths, work=self.projected(paths) + POLICY_ROW * self.inputs.policies.lines)

    def _bytes(self, paths: int, years: int) -> int:
        esg = self.esg
        if esg.imported:
            return 8 * paths * (years + 1) * (self.inputs.imported.tenors + 8)
        drivers = (
            4
            + 2 * (esg.inflation != "deterministic")
            + 2 * ("merton" in (esg.equity, esg.property))
        )
        drivers += (esg.calibration.factors - 1) * (esg.rates == "displaced-lmm")
        return 8 * paths * ((years + 1) * (self.inputs.tenors + 8) + years * drivers)

    def drawn(self, paths: int) -> float:
        return paths * self.esg.horizon * DRAWN_YEAR[self.esg.rates]

    def projected(self, paths: int) -> float:
        return paths * self.esg.horizon * (PATH_YEAR + POOL_YEAR * self.pools)

    @property
    def paths(self) -> int:
        return self.inputs.imported.paths if self.esg.imported else self.esg.paths

    @cached_property
    def pools(self) -> int:
        portfolio = self.inputs.portfolio
        if not portfolio.pooling and len(portfolio.policies) > MOST_UNPOOLED_ROWS:
            raise InputError(
                f"portfolio.pooling: {len(portfolio.policies):,} rows are too many to project one "
                f"by one; the limit is {MOST_UNPOOLED_ROWS:,}. Turn pooling on, which changes no "
                "result."
            )
        if not self.timed:
            return 0
        basis = Basis(portfolio.products, self.esg.horizon, portfolio.pooling, NO_STRESS)
        return plan_pooling(portfolio.policies, basis).stressed(NO_STRESS).size


def require_room(inputs: Inputs, folders: Mapping[str, Folder]) -> None:
    """Refuse now what would fill a local disk later. `folders` are those of the stages to run."""
    sizes = Sizes(inputs, timed=False)
    needed = {
        name: max(sizes.of(name).disk - sum(folder.sizes().values()), 0)
        for name, folder in folders.items()
    }
    urls = [folder.url for folder in folders.values() if "://" not in folder.url]
    if not urls:
        return
    existing = next(place for place in Path(urls[0]).parents if place.exists())
    if sum(needed.values()) > (free := shutil.disk_usage(existing).free):
        raise InputError(
            f"{Path(urls[0]).parents[1]}: this run needs about {sum(needed.values()) / 1e6:,.0f} "
            f"MB, most of it for {max(needed, key=needed.__getitem__)}, and the disk has "
            f"{free / 1e6:,.0f} MB free. Make room, ask for fewer paths, or choose another store "
            "with --out."
        )


def blocks_of(paths: int) -> int:
    return -(-paths // BLOCK)
