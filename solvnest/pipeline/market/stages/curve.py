"""`curve`: the basic and valuation curves."""

from operator import attrgetter

import numpy as np
import pandas as pd

from solvnest.esg.curve import YEARS
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market import report, terminal
from solvnest.pipeline.stage import Job, KeySettings, Output, Stage

OF_OWN_ADJUSTMENT = (
    "seed", "columns", "portfolio", "products", "fund", "funds", "reinsurance", "market", "esg",
    "scr.currency",
)  # fmt: skip


def settings(inputs: Inputs) -> KeySettings:
    """What the curves depend on, for the stage's key."""
    config = inputs.config
    valued = OF_OWN_ADJUSTMENT if config.has_own_adjustment else ()
    return {name: attrgetter(name)(config) for name in valued} | {
        "valuation_date": config.valuation_date,
        "input": config.input,
        "curve": config.curve,
        "coupons given": "coupon_frequency" in config.curve.model_fields_set,
        "rules": config.rules.name,
        "imported": config.esg.imported if inputs.curve_is_imported else None,
    }


def run(job: Job) -> Output:
    """The spot rates of both curves, and the valuation curve's discount factors and forwards."""
    curves = job.inputs.curves
    prices = curves.valuation.discount(YEARS)
    rates = {"basic": curves.basic.spot, "valuation": curves.valuation.spot}
    derived = {"discount": prices[1:], "forward": prices[:-1] / prices[1:] - 1.0}
    table = pd.DataFrame({"maturity": np.arange(1, YEARS + 1)} | rates | derived)
    return Output(curves.details | rates, {"curve": table})


STAGE = Stage(
    "curve",
    needs=lambda config: (),
    settings=settings,
    reads=lambda config: ("curves",),
    run=run,
    summary=terminal.curve,
    sections=(report.curve,),
)
