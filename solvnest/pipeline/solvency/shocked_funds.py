"""What a worker does for one shock: stress the fund, and project it on a block of paths."""

from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.fund import Fund, FundPlan, Portfolio
from solvnest.alm.policy_values.judging import PolicyValues
from solvnest.alm.products.rows import fewest_rows
from solvnest.alm.projection import project
from solvnest.alm.two_level import Copy, has_paths_for_two_levels, sample_on_two_levels
from solvnest.alm.valuation import Sample
from solvnest.arrays import Integers
from solvnest.capital.standard_formula.fund_runs import FundRun
from solvnest.capital.standard_formula.life_shocks import (
    Reach,
    reach_of,
    restrict_to_adverse_policies,
)
from solvnest.capital.standard_formula.submodules.base import Shock
from solvnest.esg.curve import Curve
from solvnest.pipeline.market.scenario_sets import Block
from solvnest.pipeline.valuation.best_estimate import load_block


@dataclass(frozen=True)
class Shocked:
    """A fund under one shock, which stays on the workers."""

    shock: Shock
    fund: Fund | None  # None if the shock raises no provision
    assets: float
    reach: Reach | None = None
    coarse: Fund | None = None  # under the same shock


def shock_fund(
    plan: FundPlan,
    curve: Curve,
    shock: Shock,
    coarse: Copy | None,
    portfolio: Portfolio | None,
    policies: PolicyValues | None,
    _compiled: bool | None,
) -> Shocked:
    """The fund under a shock. A selective one needs the `portfolio` and its `policies`' values."""
    stress, reach, rows = shock.stress, None, None
    if portfolio and policies:
        reach = reach_of(portfolio.policies, policies, shock.name)
        if not reach.segments:
            return Shocked(shock, None, 0.0, reach)
        rows = restrict_to_adverse_policies(portfolio.policies, policies, shock.name)
        stress = replace(stress, outside_reached=policies.outside.reached(shock.name))
    if portfolio and rows is not None:
        coarse = coarse and Copy.of(replace(portfolio, policies=rows), plan, [coarse.width])
        if coarse and portfolio.pooling:  # pooling takes several copies of them
            rows = fewest_rows(rows, portfolio.products)
        plan = plan.with_policies(rows, portfolio.pooling)
    fund, copy = plan.stressed(stress), coarse.plan.stressed(stress) if coarse else None
    return Shocked(shock, fund, fund.assets(shock.curve or curve), reach, copy)


Described = tuple[FundRun | None, Integers, Reach | None]  # the second has each group's product


def describe(shocked: Shocked) -> Described:
    """What the formula keeps of a shocked fund, before any path."""
    if (fund := shocked.fund) is None:
        return None, np.zeros(0, int), shocked.reach
    run = replace(FundRun.unprojected(fund, shocked.assets), has_copy=shocked.coarse is not None)
    return run, fund.liabilities.groups.product, shocked.reach


@dataclass(frozen=True)
class Levels:
    """A shock's totals, from the fund alone or on two levels. A large fund's base has both."""

    exact: Sample | None
    estimated: Sample | None

    def __add__(self, other: "Levels") -> "Levels":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Levels(*(mine and mine + theirs for mine, theirs in pairs))


def sample_block(
    block: Block, curve: Curve, controlled: bool, *funds: Shocked
) -> list[Levels | None]:
    """Each shocked fund's totals on this block of paths."""
    scenarios, innovations = paths = load_block(block, controlled)
    place = block.sampling, block.number

    def sample(fund: Fund, shocked: Shocked) -> Levels:
        shock, exact, estimated = shocked.shock, None, None
        rebasing = scenarios.rebasing_factors(curve, shock.curve) if shock.curve else None
        if shocked.coarse and has_paths_for_two_levels(block.sampling.paths):
            both = fund, shocked.coarse
            estimated = sample_on_two_levels(both, shocked.assets, paths, rebasing, *place)
        if shock.is_base or not estimated:
            outcome = project(fund, scenarios, None, block.first_path, rebasing=rebasing)
            exact = Sample.of(outcome, shocked.assets, innovations, *place)
        return Levels(exact, estimated)

    return [sample(shocked.fund, shocked) if shocked.fund else None for shocked in funds]
