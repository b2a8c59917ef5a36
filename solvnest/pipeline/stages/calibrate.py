"""`calibrate`: the models of rates, indices and inflation."""

import numpy as np
import pandas as pd

from solvnest.esg.calibration import RateModel, model_prices
from solvnest.esg.curve import Curve
from solvnest.esg.market_model import MarketModel
from solvnest.esg.quotes import RateQuotes
from solvnest.pipeline.graphs.calibrating import (
    MODEL_READS,
    check_calibration,
    fit_rates,
    fit_the_rest,
    model_settings,
    quotes_to_fit,
)
from solvnest.pipeline.stage import Job, Output, Stage

POOR_FIT = 0.10  # root mean square error over the mean volatility


def run(job: Job) -> Output:
    esg, quotes = job.config.esg, quotes_to_fit(job.inputs)
    rates = fit_rates(job.inputs, job.tasks, esg.rates)
    models = fit_the_rest(job.inputs, rates, esg.equity)
    if quotes is None:
        models["rates"] |= {"quotes": 0, "rmse_bp": None, "max_error_bp": None}
        return Output(models)
    table = fit_table(rates, job.inputs.curves.valuation, quotes)
    fitted = table[table["weight"] > 0]
    error = float(np.sqrt(np.average(fitted["error_bp"] ** 2, weights=fitted["weight"])))
    models["rates"] |= {
        "instruments": quotes.kind,
        "quotes": len(fitted),
        "rmse_bp": error,
        "max_error_bp": float(fitted["error_bp"].abs().max()),
    }
    if isinstance(rates, MarketModel):
        gap = fitted["model_shifted_volatility"] - fitted["market_shifted_volatility"]
        models["rates"]["max_error_shifted_points"] = float(100 * gap.abs().max())
    typical = 1e4 * fitted["market_volatility"].mean()
    poor = (
        f"The fit of {rates.name} is poor: an error of {error:.1f} bp on volatilities of about "
        f"{typical:.0f} bp. Try esg.calibration.piecewise, another model, or weights."
    )
    return Output(
        models, {"fit": table}, notes=(poor,) if error > max(POOR_FIT * typical, 0.1) else ()
    )


def fit_table(rates: RateModel, curve: Curve, quotes: RateQuotes) -> pd.DataFrame:
    prices = {"market": quotes.prices, "model": model_prices(rates, curve, quotes)}
    table = pd.DataFrame({"quote": quotes.labels, "weight": quotes.weights})
    for side, price in prices.items():
        table[f"{side}_price"] = price
        table[f"{side}_volatility"] = quotes.legs.normal_volatility(price)
        if isinstance(rates, MarketModel):
            table[f"{side}_shifted_volatility"] = quotes.legs.black_volatility(price, rates.shift)
    return table.assign(error_bp=1e4 * (table["model_volatility"] - table["market_volatility"]))


STAGE = Stage(
    "calibrate",
    needs=lambda config: ("curve",),
    settings=model_settings,
    reads=lambda config: MODEL_READS,
    run=run,
    check=lambda inputs: check_calibration(inputs, inputs.config.esg.rates),
)
