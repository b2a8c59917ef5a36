"""`validate`: martingale, repricing and statistical tests of the stored scenarios."""

from dataclasses import replace
from itertools import chain

from solvnest.esg.credit import Credit
from solvnest.esg.generator import Generator
from solvnest.esg.inflation import real_curve_of_swaps
from solvnest.esg.validation.checks import Expectations, Repricing, checks
from solvnest.esg.validation.credit_checks import credit_checks
from solvnest.esg.validation.expected_prices import expected_of_models, market_calls
from solvnest.esg.validation.verdict import Measured, judge, measure, summarise, total
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market import report, terminal
from solvnest.pipeline.market.calibration import MODEL_READS, model_settings
from solvnest.pipeline.market.models import correlation_matrix
from solvnest.pipeline.market.scenario_sets import Block, stored_set
from solvnest.pipeline.market.verdicts import failure, power_notes
from solvnest.pipeline.sizing import Size
from solvnest.pipeline.stage import Job, Output, Stage


def run(job: Job) -> Output:
    """Each test's verdict on the stored scenarios, and its error and limit at every point."""
    scenarios = stored_set(job)
    wanted = expectations(job.inputs, scenarios.generator)
    credit = scenarios.models.credit if scenarios.models else None
    work, limits = [(block, wanted, credit) for block in scenarios.blocks()], job.config.validation
    points = judge(total(job.tasks.each("validate", measure_block, work)), limits.level)
    tests = summarise(points)
    failures = tuple(failure(test, limits) for test in tests if not test["passed"])
    results = {"passed": not failures, "level": limits.level, "tests": tests}
    notes = tuple(power_notes(tests, points))
    return Output(results, {"tests": points}, notes=notes, failures=failures)


def measure_block(
    block: Block, wanted: Expectations, credit: Credit | None = None
) -> list[Measured]:
    """One block's part of the totals on which the tests are judged."""
    scenarios, draws = block.load()
    risky = credit_checks(scenarios, credit, wanted) if credit else ()
    return measure(chain(checks(scenarios, draws, wanted), risky), block.sampling, block.number)


def expectations(inputs: Inputs, generator: Generator | None) -> Expectations:
    """What the tests expect: of our own set its models' prices, of an imported one the market's."""
    limits, esg, curves = inputs.config.validation, inputs.config.esg, inputs.curves
    shared = Expectations(
        curves.valuation,
        curves.known_years,
        tolerance=limits.tolerance,
        rate_range=(limits.lowest_rate, limits.highest_rate),
        extreme_share=limits.extreme_share,
    )
    market, quotes = inputs.market_data, inputs.rate_quotes.values()
    real = real_curve_of_swaps(curves.valuation, market.expected_inflation)
    if generator:
        return expected_of_models(shared, generator, quotes, market.implied, real)
    return replace(
        shared,
        calls=list(market_calls(market.implied, esg.horizon, limits.price_tolerance)),
        real_prices=real.discount(esg.horizon) if inputs.config.market.inflation_swaps else None,
        options=[Repricing(each, each.prices, limits.price_tolerance) for each in quotes],
        correlation=correlation_matrix(esg) if esg.correlation else None,
    )


STAGE = Stage(
    "validate",
    needs=lambda config: ("scenarios",),
    settings=lambda inputs: model_settings(inputs) | {"validate": inputs.config.validation},
    reads=lambda config: MODEL_READS,
    run=run,
    size=lambda sizes: sizes.read(sizes.paths) + Size(work=sizes.drawn(sizes.paths)),
    summary=terminal.validate,
    sections=(report.tests,),
    side_settings=("validate",),
)
