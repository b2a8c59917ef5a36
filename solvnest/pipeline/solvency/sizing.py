"""How large a run of the standard formula will be."""

from solvnest.alm.two_level import has_paths_for_two_levels
from solvnest.capital.standard_formula.registry import life_shocks, market_shocks
from solvnest.capital.standard_formula.submodules.base import Market
from solvnest.pipeline.sizing import Size, Sizes, blocks_of
from solvnest.pipeline.solvency.fund_tasks import ENOUGH_TASKS
from solvnest.pipeline.valuation.best_estimate import valuation_size


def scr_size(sizes: Sizes) -> Size:
    """The size of the standard formula, with its sensitivities and the tests of its scenarios."""
    curve, scr, paths = sizes.inputs.curves.valuation, sizes.config.scr, sizes.paths
    market = Market(curve, curve, curve, curve, 0.0, scr.currency)
    shocks = 0
    if sizes.timed:
        portfolio = sizes.inputs.portfolio
        shocks = len(market_shocks(portfolio, market)) + len(life_shocks(portfolio))
    funds = len(sizes.config.funds) or 1
    tasks = max(2 * blocks_of(paths) * funds, ENOUGH_TASKS) + 2 * shocks * funds
    shocked = sizes.shocked if has_paths_for_two_levels(paths) else sizes
    formula = valuation_size(sizes) + shocked.valued(paths) * shocks + Size(tasks=tasks)
    others = len(scr.sensitivities) + bool(sizes.config.curve.volatility_adjustment)
    return formula * (1 + others) + sizes.read(paths) * 2
