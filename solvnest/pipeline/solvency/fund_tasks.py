"""One fund's part of the standard formula's graph: its plan, its policies' values, its shocks."""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from solvnest.alm.company import CompanyFund
from solvnest.alm.fund import FundPlan, Portfolio, plan_fund
from solvnest.alm.policy_values.judging import PolicyValues, value_policies
from solvnest.alm.stress import NO_STRESS
from solvnest.alm.two_level import Copy, anchored, copy_if_large, may_be_large
from solvnest.arrays import Floats
from solvnest.capital.standard_formula.fund_runs import FundRun, Unshocked
from solvnest.capital.standard_formula.registry import life_shocks
from solvnest.capital.standard_formula.submodules.base import BASE, Shock
from solvnest.cluster.futures import Future
from solvnest.cluster.tasks import Inline, Tasks
from solvnest.esg.curve import Curve
from solvnest.esg.scenarios import Scenarios
from solvnest.pipeline.market.scenario_sets import Block, ScenarioSet
from solvnest.pipeline.solvency.shocked_funds import (
    Described,
    Levels,
    Shocked,
    describe,
    sample_block,
    shock_fund,
)
from solvnest.pipeline.valuation.best_estimate import (
    Prepared,
    prepare_plan,
    submit_controls,
)

ENOUGH_TASKS = 16
POLICY_PATHS = 256  # that give the mean rates at which single policies are valued
Weights = Future[Floats] | Floats | None  # of one fund's control variates


class FundTasks:
    """A fund on the workers, with the shocks that have been projected on it so far."""

    def __init__(
        self,
        tasks: Tasks,
        fund: CompanyFund,
        scenarios: ScenarioSet,
        curve: Curve,
        weights: Weights,
        controlled: bool,
        projected: bool,
    ) -> None:
        """Control variates are fitted here if it is `controlled`, unless `weights` are given.

        A fund that is not `projected` owes nothing, and only its assets are priced.
        """
        self.tasks, self.fund, self.curve, self.projected = tasks, fund, curve, projected
        self.weights = weights if projected else None
        self.policies: Future[PolicyValues] | None = None
        self._portfolio, central = tasks.share(fund.portfolio), scenarios.central
        self._plan = tasks.submit(plan_fund, self._portfolio, curve, central.horizon)
        self._coarse: Future[Copy | None] | None = None
        self._compiled: Future[bool] | None = None
        self._unshocked: Levels | None = None
        if projected:
            if may_be_large(fund.portfolio):
                self._coarse = tasks.submit(copy_if_large, self._portfolio, self._plan)
            base = tasks.submit(prepare_plan, self._plan, central, self._coarse)
            first, self._compiled = scenarios.blocks()[0], tasks.submit(_is_compiled, base)
            self.policies = tasks.submit(
                _value_policies, self._portfolio, self._plan, first, central, curve, self._coarse,
                base,
            )  # fmt: skip
            if weights is None:
                self.weights = submit_controls(tasks, base, scenarios, controlled)
        self._opening = tasks.submit(
            _unshocked, self._portfolio, self._plan, self.policies, central
        )
        self._runs: dict[tuple[str, Hashable], FundRun] = {}

    @cached_property
    def opening(self) -> Unshocked:
        """What the formula needs of the unshocked fund."""
        opening: Unshocked = self.tasks.result(self._opening)
        return opening

    @cached_property
    def _weights(self) -> Floats | None:
        if self.weights is None or isinstance(self.weights, np.ndarray):
            return self.weights
        found: Floats = self.tasks.result(self.weights)
        return found

    def has_run(self, shock: Shock) -> bool:
        """Whether this shock has been projected, under these rules or others that leave it."""
        return (shock.name, shock.depends_on) in self._runs

    def run(self, shock: Shock) -> FundRun:
        """The fund under a shock that has been projected."""
        return self._runs[shock.name, shock.depends_on]

    def shocked(self, shock: Shock) -> Future[Shocked]:
        """A future of the fund under a shock on its own lines."""
        whom = (self._portfolio, self.policies) if shock.selective else (None, None)
        return self.tasks.submit(
            shock_fund, self._plan, self.curve, shock, self._coarse, *whom, self._compiled
        )

    def keep(self, shock: Shock, found: Levels | None, described: Described) -> None:
        """Record a shock. Nothing is `found` if it raises no provision, or there are none."""
        run, products, reach = described
        if run and found:
            if shock.is_base:
                self._unshocked = found
            sample, base = found.exact, self._unshocked
            if sample is None:
                assert found.estimated and base and base.estimated and base.exact
                sample = anchored(found.estimated, base.estimated, base.exact)
            run = run.projected(sample, self._weights, products)
        self._runs[shock.name, shock.depends_on] = replace(run or self.run(BASE), reach=reach)


def project_shocks(
    tasks: Tasks, blocks: Sequence[Block], wanted: Sequence[tuple[FundTasks, list[Shock]]]
) -> None:
    """Project each fund under those of its shocks that are new, in tasks of its own."""
    new = [(fund, [x for x in (BASE, *shocks) if not fund.has_run(x)]) for fund, shocks in wanted]
    shocked = [[fund.shocked(shock) for shock in shocks] for fund, shocks in new]
    described = [[tasks.submit(describe, each) for each in futures] for futures in shocked]
    # Reading a block costs more than projecting a small fund on it, so shocks share a task.
    count = sum(len(shocks) for fund, shocks in new if fund.projected)
    size = max(count * len(blocks) // (1 if isinstance(tasks, Inline) else ENOUGH_TASKS), 1)
    places, work = [], []
    for number, (fund, shocks) in enumerate(new):
        for first, block in itertools.product(range(0, len(shocks) * fund.projected, size), blocks):
            some = shocked[number][first : first + size]
            places.append((number, first))
            work.append((block, fund.curve, fund.weights is not None, *some))
    totals: list[list[Levels | None]] = [[None] * len(shocks) for _, shocks in new]
    found: Iterator[list[Levels | None]] = (
        tasks.each("shocks", sample_block, work) if work else iter(())
    )
    for (number, first), samples in zip(places, found, strict=True):
        for place, sample in enumerate(samples, start=first):
            so_far = totals[number][place]
            totals[number][place] = so_far + sample if so_far and sample else sample
    for (fund, shocks), samples, descriptions in zip(new, totals, described, strict=True):
        for shock, sample, description in zip(shocks, samples, descriptions, strict=True):
            fund.keep(shock, sample, tasks.result(description))


def _value_policies(
    portfolio: Portfolio,
    plan: FundPlan,
    block: Block,
    central: Scenarios,
    curve: Curve,
    coarse: Copy | None,
    _compiled: Prepared,
) -> PolicyValues:
    paths = block.load()[0].select(slice(POLICY_PATHS))
    series: Any = {name: np.ascontiguousarray(each) for name, each in paths.series().items()}
    stresses = {shock.name: shock.stress for shock in life_shocks(portfolio) if shock.selective}
    return value_policies(portfolio, plan, Scenarios(**series), central, curve, stresses, coarse)


def _unshocked(
    portfolio: Portfolio, plan: FundPlan, policies: PolicyValues | None, central: Scenarios
) -> Unshocked:
    return Unshocked.of(portfolio, plan.stressed(NO_STRESS), policies, central)


def _is_compiled(_: Prepared) -> bool:
    """For shocks to wait on, so that one worker alone compiles the engine."""
    return True
