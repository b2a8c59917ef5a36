"""The curves under the company's own volatility adjustment, which needs a valuation of its own.

Every stage starts from the curve, so this one comes before them all: the models are fitted on the
basic curve, and one block of paths is valued with and without the notional adjustment.
"""

from collections.abc import Callable
from dataclasses import asdict, replace

from solvnest.capital.curves import Curves
from solvnest.capital.volatility_adjustment import (
    APPLICATION_RATIO,
    OwnAdjustment,
    best_estimates,
    fixed_income_fall,
)
from solvnest.cluster.tasks import Inline
from solvnest.errors import InputError
from solvnest.esg.sampling import BLOCK, Sampling, Tally
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.calibration import MODEL_READS, fit_rates, fit_the_rest
from solvnest.pipeline.market.credit import credit_reads
from solvnest.pipeline.market.guards import check_models
from solvnest.pipeline.market.inputs.curve import read_curves
from solvnest.pipeline.market.models import build_generator
from solvnest.pipeline.settings import Config
from solvnest.storage.reading import Reading


def read_own_curves(config: Config, reading: Reading) -> Curves:
    """The curves at 85% x CSSR x `curve.risk_corrected_spread`, with the workings in `details`."""
    if config.esg.imported:
        raise InputError(
            "curve.risk_corrected_spread: imported scenarios were made on a curve that already has "
            "its volatility adjustment. Give that one in curve.volatility_adjustment instead."
        )
    if config.curve.volatility_adjustment:
        reading.findings.note(
            "Under the 2027 rules the volatility adjustment follows from "
            "curve.risk_corrected_spread, so curve.volatility_adjustment went unused."
        )
    own = measured(config)
    curves = read_curves(at_adjustment(config, own.adjustment), reading)
    workings = asdict(own) | {"notional_adjustment": own.notional, "sensitivity_ratio": own.ratio}
    return replace(curves, details=curves.details | {"own_adjustment": workings})


def at_adjustment(config: Config, adjustment: float) -> Config:
    """The configuration with this volatility adjustment given as a number."""
    given = {"volatility_adjustment": adjustment or False, "risk_corrected_spread": None}
    return config.model_copy(update={"curve": config.curve.model_copy(update=given)})


def measured(config: Config, inputs_of: Callable[[Config], Inputs] = Inputs) -> OwnAdjustment:
    """The adjustment and its workings, for the company that `inputs_of` reads."""
    spread, esg = config.curve.risk_corrected_spread, config.esg
    inputs = inputs_of(at_adjustment(config, 0.0))
    assert spread is not None
    inputs.require("curves", "portfolio", *MODEL_READS, *credit_reads(config))
    check_models(inputs, esg.rates, esg.equity)
    move, basic = APPLICATION_RATIO * spread, inputs.curves.basic
    moved = inputs_of(at_adjustment(config, move)).curves.valuation
    models = fit_the_rest(inputs, fit_rates(inputs, Inline(), esg.rates), esg.equity)
    generator = build_generator(inputs, models)
    sampling = Sampling(BLOCK, config.seed, esg.sampling, "volatility adjustment")
    scenarios = generator.simulate(generator.draw(sampling, 0))
    company = inputs.portfolio.with_models(generator)
    before = best_estimates(company, basic, scenarios)
    after = best_estimates(company, moved, scenarios.rebased(basic, moved))
    fall = Tally.of((before - after)[None], sampling, 0)
    return OwnAdjustment(
        spread, *fixed_income_fall(company.assets, move), float(before.mean()),
        float(fall.mean[0]), float(fall.standard_error[0]),
    )  # fmt: skip
