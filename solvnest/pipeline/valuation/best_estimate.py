"""Valuing a fund on a scenario set, as a graph of tasks. Several stages do this."""

from dataclasses import dataclass
from functools import partial, reduce
from operator import add

import numpy as np

from solvnest.alm.consolidation import added_up
from solvnest.alm.controls import Regression, control_totals
from solvnest.alm.engine.year import run_steps
from solvnest.alm.fund import Fund, FundPlan, Portfolio, plan_fund
from solvnest.alm.product_flows import ByProduct
from solvnest.alm.projection import Books, Outcome, YearlyTotals, project
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.alm.two_level import Copy, copy_if_large
from solvnest.alm.valuation import LARGEST_RESIDUAL, Sample, quantities, value_fund
from solvnest.arrays import Floats
from solvnest.cluster.futures import Future
from solvnest.cluster.tasks import Tasks
from solvnest.compiled import is_compiled
from solvnest.esg.curve import Curve
from solvnest.esg.sampling import Tally
from solvnest.esg.scenarios import Scenarios
from solvnest.log import say
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.guards import check_imported_fitness
from solvnest.pipeline.market.scenario_sets import Block, ScenarioSet
from solvnest.pipeline.sizing import Size, Sizes, blocks_of
from solvnest.pipeline.stage import Job, KeySettings, StageResults

SMALLEST_PILOT, LARGEST_PILOT = 1024, 4096


def portfolio_settings(inputs: Inputs) -> KeySettings:
    """The settings that describe the fund, for a stage's key."""
    names = ("valuation_date", "input", "columns", "portfolio", "products", "fund")
    return {name: getattr(inputs.config, name) for name in (*names, "funds", "reinsurance")}


@dataclass(frozen=True)
class Prepared:
    """A fund that stays on the workers, with its certainty-equivalent projection."""

    fund: Fund
    assets: float
    certainty_equivalent: Outcome
    coarse: Fund | None = None  # a large fund's copy, on which control variates are fitted


def prepare(
    portfolio: Portfolio, curve: Curve, central: Scenarios, stress: Stress = NO_STRESS
) -> Prepared:
    """The fund, pooled and stressed, with its projection on the certainty-equivalent path."""
    plan = plan_fund(portfolio, curve, central.horizon)
    return prepare_plan(plan, central, copy_if_large(portfolio, plan), stress)


def prepare_plan(
    plan: FundPlan, central: Scenarios, copy: Copy | None = None, stress: Stress = NO_STRESS
) -> Prepared:
    """As `prepare`, from a fund that is already pooled.

    Every projection waits for this task, so that one worker alone compiles the engine.
    """
    fund = plan.stressed(stress)
    assets = fund.assets(Curve.from_discount(central.opening_prices))
    coarse = copy.plan.stressed(stress) if copy else None
    return Prepared(fund, assets, project(fund, central), coarse)


def announce_compilation(job: Job) -> None:
    """Tell the user of the wait, if the engine has yet to be compiled."""
    if not is_compiled(run_steps):
        text = "Compiling the engine. This takes about half a minute, once."
        say(job.tasks.console, "compiling", text)


def check_fit_for_valuation(job: Job, scenarios: ScenarioSet) -> None:
    """Refuse an imported set on which this fund cannot be valued."""
    if scenarios.generator is None:
        check_imported_fitness(job.inputs)


def pilot_paths(paths: int) -> int:
    """The number of paths on which control variates are fitted: half the run's, within limits."""
    return int(np.clip(paths // 2, SMALLEST_PILOT, LARGEST_PILOT))


def submit_controls(
    tasks: Tasks, prepared: Future[Prepared], scenarios: ScenarioSet, wanted: bool
) -> Future[Floats] | None:
    """A future of the control variates' weights; None if they are off, or the set is not ours."""
    if scenarios.generator is None or not wanted:
        return None
    pilot = scenarios.pilot(pilot_paths(scenarios.sampling.paths))
    parts = tasks.spread(regress_block, [(prepared, block) for block in pilot.blocks()])
    return tasks.submit(solve_weights, *parts)


def solve_weights(*parts: Regression) -> Floats:
    """The control variates' weights, by least squares over the pilot's blocks."""
    return reduce(add, parts).weights()


def regress_block(prepared: Prepared, block: Block) -> Regression:
    """One pilot block's part of the regression of present values on the control variates."""
    scenarios, innovations = load_block(block, controlled=True)
    assert innovations is not None
    outcome = project(prepared.coarse or prepared.fund, scenarios)
    controls = control_totals(outcome.exposures, innovations, 1)
    return Regression.of(controls, quantities(outcome))


@dataclass(frozen=True)
class Projected:
    """The totals of some paths: their present values, and their yearly flows and accounts."""

    sample: Sample
    years: YearlyTotals
    products: Tally  # of each product's best estimate
    product_flows: Floats  # [field of Flows, year, product], and last what belongs to none

    def __add__(self, other: "Projected") -> "Projected":
        return Projected(*map(add, vars(self).values(), vars(other).values()))


def load_block(block: Block, controlled: bool) -> tuple[Scenarios, Floats | None]:
    """The paths, and what their control variates are made from."""
    scenarios, draws = block.load()
    if not controlled or block.generator is None or draws is None:
        return scenarios, None
    return scenarios, block.generator.innovations(draws)


def project_block(prepared: Prepared, block: Block, controlled: bool) -> Projected:
    """Project the fund on one block of paths, with control variates if `controlled`."""
    return project_paths(prepared, block, *load_block(block, controlled))[0]


def project_paths(
    prepared: Prepared,
    block: Block,
    scenarios: Scenarios,
    innovations: Floats | None,
    by_path: bool = False,
) -> tuple[Projected, Outcome, Books]:
    """The totals of a block that is loaded, its outcome path by path, and its books."""
    apart, sampling = ByProduct.of(prepared.fund), block.sampling
    fund = apart.fund
    books = Books.by_path(fund, scenarios.paths) if by_path else Books.blank(fund, 1)
    run = partial(project, first_path=block.first_path, batch=sampling.replicate_size)
    outcome = run(fund, scenarios, books)
    if prepared.coarse is None:  # it is cheap to add up as `scr` does, to the last digit
        outcome = run(prepared.fund, scenarios)
    sample = Sample.of(outcome, prepared.assets, innovations, sampling, block.number)
    assert outcome.batch_values is not None
    totals = np.zeros((len(fund.products), outcome.batch_values.shape[1]))
    np.add.at(totals, fund.liabilities.groups.product, outcome.batch_values)
    products = Tally.of_totals(totals.T, sampling, block.number)
    years, product_flows = apart.split(books.totals())
    return Projected(sample, years, products, product_flows), outcome, books


def valuation_size(sizes: Sizes) -> Size:
    """The size of a valuation on the stored scenarios, with its control variates' pilot run."""
    pilot = pilot_paths(sizes.paths) * (sizes.esg.control_variates and not sizes.esg.imported)
    fitting = Size(pilot, blocks_of(pilot), 0, sizes.drawn(pilot) + sizes.projected(pilot))
    return fitting + sizes.read(sizes.paths) + sizes.valued(sizes.paths)


@dataclass(frozen=True)
class Opening:
    """What a fund's results take from the fund itself. Funds add up."""

    assets: float
    book_equity: float
    reserves: float
    pools: int
    central: dict[str, Floats]  # the engine's `Values` on the certainty-equivalent path

    @classmethod
    def of(cls, prepared: Prepared) -> "Opening":
        """That of one fund."""
        fund, central = prepared.fund, prepared.certainty_equivalent.values
        return cls(prepared.assets, fund.book_equity, fund.reserves, fund.liabilities.size, central)

    def __add__(self, other: "Opening") -> "Opening":
        return Opening(
            self.assets + other.assets, self.book_equity + other.book_equity,
            self.reserves + other.reserves, self.pools + other.pools,
            added_up([self.central, other.central]).values,
        )  # fmt: skip

    def results(self, sample: Sample, weights: Floats | None) -> StageResults:
        """The results on this sample of paths."""
        found = value_fund(sample, weights, added_up([self.central]), self.assets, self.book_equity)
        return found | {"statutory_reserves": self.reserves, "pools": self.pools}


def results_of(prepared: Prepared, sample: Sample, weights: Floats | None) -> StageResults:
    """One fund's best estimate, FDB, TVOG, VIF and leakage, with their standard errors."""
    return Opening.of(prepared).results(sample, weights)


def valuation_settings(inputs: Inputs) -> KeySettings:
    """What a best estimate depends on beyond its scenarios, for a stage's key."""
    return portfolio_settings(inputs) | {"control_variates": inputs.config.esg.control_variates}


def residual_failures(residual: float, where: str) -> tuple[str, ...]:
    """The failure to report if the accounts do not add up. `residual` is a share of assets."""
    return (f"accounting_residual fails {where}: {residual:.1e}.",) * (residual > LARGEST_RESIDUAL)
