"""`curve`: the basic and valuation curves."""

from typing import Any

import numpy as np
import pandas as pd

from solvnest.esg.curve import YEARS
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market import report, terminal
from solvnest.pipeline.stage import Job, Output, Stage


def settings(inputs: Inputs) -> dict[str, Any]:
    config = inputs.config
    return {
        "valuation_date": config.valuation_date,
        "input": config.input,
        "curve": config.curve,
        "rules": config.rules.name,
        "imported": config.esg.imported if inputs.curve_is_imported else None,
    }


def run(job: Job) -> Output:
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
