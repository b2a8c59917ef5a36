"""`validate`: martingale, repricing and statistical tests of the stored scenarios."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from solvnest.esg.calibration import model_prices
from solvnest.esg.generator import Generator
from solvnest.esg.indices import implied_variance, merton_call
from solvnest.esg.inflation import RealRateInflation, real_curve_of_swaps
from solvnest.esg.market_model import MarketModel
from solvnest.esg.scenarios import INDEX_NAMES
from solvnest.esg.validation.checks import Call, Expectations, Repricing, checks
from solvnest.esg.validation.verdict import Measured, judge, measure, summarise, total
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market import report, terminal
from solvnest.pipeline.market.calibration import MODEL_READS, model_settings
from solvnest.pipeline.market.models import correlation_matrix
from solvnest.pipeline.market.scenario_sets import Block, stored_set
from solvnest.pipeline.sizing import Size
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.wording import counted

CALL_MATURITIES = (1, 2, 3, 5, 10)
APPROXIMATION = 0.03  # the LMM's closed forms freeze the forward rates


def settings(inputs: Inputs) -> dict[str, Any]:
    return model_settings(inputs) | {"validate": inputs.config.validation}


def run(job: Job) -> Output:
    scenarios = stored_set(job)
    wanted = expectations(job.inputs, scenarios.generator)
    blocks = job.tasks.each(
        "validate", measure_block, [(block, wanted) for block in scenarios.blocks()]
    )
    measured = total(blocks)
    level = job.config.validation.level
    points = judge(measured, level)
    tests = summarise(points)
    failures = tuple(
        f"{test['name']} fails at {test['failures']} of {counted(test['points'], 'point')}. The "
        f"worst is {test['worst_point']}: an error of {test['error']:.3g} against a limit of "
        f"{test['limit']:.3g}."
        for test in tests
        if not test["passed"]
    )
    results = {"passed": not failures, "level": level, "tests": tests}
    return Output(results, {"tests": points}, failures=failures)


def measure_block(block: Block, wanted: Expectations) -> list[Measured]:
    return measure(checks(*block.load(), wanted), block.sampling, block.number)


def expectations(inputs: Inputs, generator: Generator | None) -> Expectations:
    """Our own set must give its model's prices. An imported one is held to the market's."""
    limits, esg, curves = inputs.config.validation, inputs.config.esg, inputs.curves
    shared = Expectations(
        curves.valuation,
        curves.known_years,
        calls=list(_calls(inputs, generator)),
        tolerance=limits.tolerance,
        rate_range=(limits.lowest_rate, limits.highest_rate),
        extreme_share=limits.extreme_share,
    )
    quotes = inputs.rate_quotes.values()
    real = real_curve_of_swaps(curves.valuation, inputs.market_data.expected_inflation)
    if generator is None:
        return replace(
            shared,
            real_prices=real.discount(esg.horizon)
            if inputs.config.market.inflation_swaps
            else None,
            options=[Repricing(each, each.prices, limits.price_tolerance) for each in quotes],
            correlation=correlation_matrix(esg) if esg.correlation else None,
        )
    allowance = APPROXIMATION * isinstance(generator.rates, MarketModel)
    inflation = generator.inflation
    if isinstance(inflation, RealRateInflation):
        real = inflation.real_curve
    priced = isinstance(inflation, RealRateInflation) or inflation.elasticity == 0
    return replace(
        shared,
        real_prices=real.discount(esg.horizon) if priced else None,
        options=[
            Repricing(each, model_prices(generator.rates, generator.curve, each), allowance)
            for each in quotes
        ],
        drivers=generator.drivers,
        correlation=generator.driver_correlation,
    )


def _calls(inputs: Inputs, generator: Generator | None) -> Iterator[Call]:
    horizon = inputs.config.esg.horizon
    loadings = generator.rates.bond_loadings(generator.curve, horizon) if generator else None
    for number, name in enumerate(INDEX_NAMES):
        market = {}
        if name in inputs.market_data.implied:
            deviations = np.sqrt(implied_variance(*inputs.market_data.implied[name]))
            market = dict(enumerate(merton_call(deviations, 1.0, 1.0, None).tolist(), start=1))
        for maturity in sorted({*market, *(CALL_MATURITIES if generator else ())}):
            if maturity > horizon:
                break
            quoted = market.get(maturity, np.nan)
            if generator is None or loadings is None:
                yield Call(
                    number, maturity, quoted, quoted, inputs.config.validation.price_tolerance
                )
            else:
                price = generator.indices[number].call(
                    maturity, 1.0, loadings, generator.correlation[0, number + 1]
                )
                yield Call(
                    number,
                    maturity,
                    price,
                    quoted,
                    APPROXIMATION * isinstance(generator.rates, MarketModel),
                )


STAGE = Stage(
    "validate",
    needs=lambda config: ("scenarios",),
    settings=settings,
    reads=lambda config: MODEL_READS,
    run=run,
    size=lambda sizes: sizes.read(sizes.paths) + Size(work=sizes.drawn(sizes.paths)),
    summary=terminal.validate,
    sections=(report.tests,),
    side_settings=("validate",),
)
