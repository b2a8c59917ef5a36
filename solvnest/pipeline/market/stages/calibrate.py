"""`calibrate`: the models of rates, indices, inflation and credit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from solvnest.cluster.tasks import Tasks
from solvnest.esg.calibration import RateModel, model_prices
from solvnest.esg.curve import Curve
from solvnest.esg.generator import CORRELATED
from solvnest.esg.hull_white import HullWhite
from solvnest.esg.market_model import MarketModel
from solvnest.esg.quotes import RateQuotes
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market import terminal
from solvnest.pipeline.market.calibration import (
    MODEL_READS,
    calibration_size,
    fit_rates,
    fit_the_rest,
    left_open,
    model_settings,
    quotes_to_fit,
)
from solvnest.pipeline.market.credit import credit_reads, spread_table
from solvnest.pipeline.market.fit_notes import other_notes, rate_notes
from solvnest.pipeline.market.guards import check_models
from solvnest.pipeline.market.inputs.indices import LOWEST_VOLATILITY, too_calm
from solvnest.pipeline.market.inputs.options import LOWEST_NORMAL_VOLATILITY
from solvnest.pipeline.market.models import correlation_matrix, rounding_notes
from solvnest.pipeline.stage import Output, Stage

POOR_FIT = 0.10  # root mean square error over the mean volatility


def notes(inputs: Inputs) -> Iterator[str]:
    """The notes on the correlations, and on volatilities too small to be meant, zero aside."""
    esg = inputs.config.esg
    if size := len(esg.correlation or ()):
        used = correlation_matrix(esg)[:size, :size]
        yield from rounding_notes("esg.correlation", np.array(esg.correlation), used)
    if size == len(CORRELATED) and esg.inflation == "deterministic":
        yield "Inflation is deterministic, so the last two rows of esg.correlation went unused."
    for name, index in esg.indices:
        if 0 < (index.volatility or 0) < LOWEST_VOLATILITY:
            yield f"esg.indices.{name}: {too_calm(index.volatility)}"
    fixed = esg.calibration.fixed.get("volatility", 0.0)
    if esg.rates == HullWhite.name and 0 < fixed < LOWEST_NORMAL_VOLATILITY:
        yield (
            f"esg.calibration.fixed: a volatility of {1e4 * fixed:.2g} bp is implausibly small, "
            "and understates the cost of guarantees. Check its unit: 75 bp is 0.0075."
        )


def fit(inputs: Inputs, tasks: Tasks) -> Output:
    """The fitted models, and how well they fit. It stores nothing, so `check` can call it too."""
    esg, quotes = inputs.config.esg, quotes_to_fit(inputs)
    rates = fit_rates(inputs, tasks, esg.rates)
    models = fit_the_rest(inputs, rates, esg.equity)
    said = (*rate_notes(inputs, rates), *other_notes(inputs, models))
    tables = {}
    if esg.has_credit and len(spreads := spread_table(inputs, models["credit"])):
        tables["spreads"] = spreads
    if quotes is None:
        models["rates"] |= {"quotes": 0, "rmse_bp": None, "max_error_bp": None}
        return Output(models, tables, notes=said)
    table = fit_table(rates, inputs.curves.valuation, quotes)
    fitted = table[table["weight"] > 0]
    error = float(np.sqrt(np.average(fitted["error_bp"] ** 2, weights=fitted["weight"])))
    models["rates"] |= {
        "instruments": quotes.kind,
        "quotes": len(fitted),
        "rmse_bp": error,
        "max_error_bp": float(fitted["error_bp"].abs().max()),
        "undetermined": left_open(inputs, esg.rates).describe(),
    }
    if isinstance(rates, MarketModel):
        gap = fitted["model_shifted_volatility"] - fitted["market_shifted_volatility"]
        models["rates"]["max_error_shifted_points"] = float(100 * gap.abs().max())
    typical = 1e4 * fitted["market_volatility"].mean()
    is_poor = error > max(POOR_FIT * typical, 0.1)
    poor = (
        f"The fit of {rates.name} is poor: an error of {error:.1f} bp on volatilities of about "
        f"{typical:.0f} bp. Try esg.calibration.piecewise, another model, or weights."
    )
    return Output(models, {"fit": table} | tables, notes=(*said, poor) if is_poor else said)


def fit_table(rates: RateModel, curve: Curve, quotes: RateQuotes) -> pd.DataFrame:
    """Each quote's price and volatility, by the market and by the model, and the error in bp."""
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
    reads=lambda config: (*MODEL_READS, *credit_reads(config)),
    run=lambda job: fit(job.inputs, job.tasks),
    check=lambda inputs: check_models(inputs, inputs.config.esg.rates, inputs.config.esg.equity),
    notes=notes,
    size=lambda sizes: calibration_size(sizes, sizes.esg.rates),
    summary=terminal.calibrate,
)
