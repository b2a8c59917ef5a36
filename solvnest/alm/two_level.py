"""Two-level estimation: a coarse copy of a large fund on every path, and the fund itself on some.

The mean of the copy, plus the mean gap between the two on those paths, is unbiased for the fund's
own mean. The gap is taken within each replicate, so the usual standard errors include its noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.company import funds_of
from solvnest.alm.compression.coarse import coarse_rows
from solvnest.alm.engine.records import LANES, numbers
from solvnest.alm.engine.state import Exposure
from solvnest.alm.engine.terms import POOLS
from solvnest.alm.fund import Fund, FundPlan, Portfolio
from solvnest.alm.fund_state import by_path, in_blocks
from solvnest.alm.products.policies import Policies, of_product
from solvnest.alm.products.registry import kind_of
from solvnest.alm.products.rows import label_alike
from solvnest.alm.projection import Outcome, project
from solvnest.alm.user_rules import has_rules
from solvnest.alm.valuation import Sample
from solvnest.arrays import Floats, is_moved, share_of
from solvnest.esg.sampling import BLOCK, Sampling, Tally
from solvnest.esg.scenarios import Scenarios

LARGE, FEW_POOLS = 1000, 200  # with cohorts
POOLS_A_ROW = 4  # at most: its euros, units and premiums, and a cohort
SMALLER = 3  # times, that a copy must be
WIDTHS = (5, 10, 20)
ONE_IN = 16  # paths, on which the fund itself is projected
FEWEST_PATHS = ONE_IN * LANES


def is_large(fund: Portfolio, size: int) -> bool:
    """Whether a fund with that many pools, rows or bonds is one for two-level estimation.

    One with a user's rule never is, since a rule is shown only the real groups.
    """
    return fund.two_level and size >= LARGE and not has_rules(fund)


def may_be_large(company: Portfolio) -> bool:
    """Whether any fund has rows or lines enough to be large, which only pooling can tell."""
    return any(
        is_large(fund, max(POOLS_A_ROW * len(fund.policies), len(fund.assets.kind)))
        for fund in (each.portfolio for each in funds_of(company))
    )


def pools_under_shock(fund: Portfolio, pools: int) -> int:
    """Roughly how many of a fund's `pools` a shock projects for each path, to foresee its time."""
    return FEW_POOLS + pools // ONE_IN if is_large(fund, pools) else pools


def has_paths_for_two_levels(paths: int) -> bool:
    """Whether the fund's own share of a shock's paths would fill the engine's lanes."""
    return paths >= FEWEST_PATHS


def is_slow_to_stress(portfolio: Portfolio) -> bool:
    """Whether the fund has so many bonds, or rows that join no pool, that each stress is dear."""
    if not may_be_large(portfolio):
        return False
    rows, products = portfolio.policies, portfolio.products
    others = rows[of_product(products, rows, lambda each: kind_of(each).primitive != POOLS)]
    distinct, bonds = len(label_alike(others, products)[1]), int(portfolio.assets.is_bond.sum())
    return is_large(portfolio, max(distinct, bonds))


def copy_if_large(portfolio: Portfolio, plan: FundPlan) -> "Copy | None":
    """The fund's coarse copy, if it is large even when pooled, and the copy is far smaller."""
    if not is_large(portfolio, plan.pooling.size):
        return None
    pooled = plan if portfolio.pooling else plan.with_policies(portfolio.policies, True)
    copy = Copy.of(portfolio, plan) if is_large(portfolio, pooled.pooling.size) else None
    return copy if copy and SMALLER * copy.plan.pooling.size <= pooled.pooling.size else None


@dataclass(frozen=True)
class Copy:
    """A fund's coarse copy."""

    rows: Policies
    plan: FundPlan
    width: int  # of its bands, in years

    @classmethod
    def of(cls, portfolio: Portfolio, plan: FundPlan, widths: Sequence[int] = WIDTHS) -> "Copy":
        """The copy with the first of these `widths` that leaves few pools, or with the last."""
        rows = coarse_rows(portfolio, widths[0])[0]
        copy = cls(rows, plan.with_policies(rows, True), widths[0])
        is_done = copy.plan.pooling.size <= FEW_POOLS or len(widths) == 1
        return copy if is_done else cls.of(portfolio, plan, widths[1:])


def sample_on_two_levels(
    funds: tuple[Fund, Fund],
    assets: float,
    paths: tuple[Scenarios, Floats | None],
    rebasing: Floats | None,
    sampling: Sampling,
    block: int,
) -> Sample:
    """The totals of a block, from the fund and its coarse copy. `paths` has its innovations too.

    The groups' values are from the fund's own paths alone. After them comes what the copy says
    that those paths miss of the best estimate.
    """
    (fund, coarse), (scenarios, innovations) = funds, paths
    run, first = min(sampling.replicate_size, BLOCK), sampling.span(block).start
    runs, places = np.divmod(np.arange(scenarios.paths), run)
    # The first points of a Sobol set are themselves well spread, and a pair is kept whole.
    picked = np.flatnonzero(places < max(run // ONE_IN, 2))
    weights = (np.bincount(runs) / np.bincount(runs[picked]))[runs[picked]]
    rough = project(coarse, scenarios, None, first, rebasing=rebasing)
    exact = project(fund, scenarios.select(picked), None, first, rebasing=rebasing)

    def joined(every: Floats, some: Floats) -> Floats:
        every[..., picked] += weights * (some - every[..., picked])
        return every

    missed = rough.best_estimate.mean() - rough.best_estimate[picked].mean()
    groups = np.column_stack([exact.group_values / len(picked), [missed, 0.0]]) * scenarios.paths
    held = joined(
        by_path(numbers(rough.exposures), scenarios.paths),
        by_path(numbers(exact.exposures), len(picked)),
    )
    exposures = Exposure.zeros(*rough.exposures.shape)
    numbers(exposures)[:] = np.moveaxis(in_blocks(held), -2, 0)
    values = {name: joined(each, exact.values[name]) for name, each in rough.values.items()}
    sample = Sample.of(Outcome(values, groups, exposures), assets, innovations, sampling, block)
    return replace(sample, residual=float(np.abs(exact.residual(assets)).max()))


def anchored(shocked: Sample, unshocked: Sample, exact: Sample) -> Sample:
    """The `exact` unshocked totals, plus what a shock changes of them on two levels.

    What the fund's own paths miss of that change is shared among the groups that the shock moves.
    """

    def moved(base: Tally, after: Tally, before: Tally) -> Tally:
        return Tally(base.counts, base.totals + (after.totals - before.totals))

    controls, change = exact.controls, shocked.group_values - unshocked.group_values
    if controls and shocked.controls and unshocked.controls:
        controls = moved(controls, shocked.controls, unshocked.controls)
    sizes = np.abs(exact.group_values[0])
    sizes *= is_moved(change[0, :-1], sizes)
    change = change[:, :-1] + change[:, -1:] * share_of(sizes, sizes.sum())
    return replace(
        exact,
        plain=moved(exact.plain, shocked.plain, unshocked.plain),
        controls=controls,
        group_values=exact.group_values + change,
        residual=shocked.residual,
    )
