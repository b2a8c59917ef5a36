"""From the models that `calibrate` describes to a generator."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from solvnest.alm.assets.lines import RATINGS
from solvnest.arrays import Floats
from solvnest.esg.calibration import RateModel
from solvnest.esg.correlation import NEGLIGIBLE, without_rounding
from solvnest.esg.credit import SECTORS, Credit, Premium
from solvnest.esg.credit_fitting import sure_factor
from solvnest.esg.generator import CORRELATED, Generator, RiskPremia
from solvnest.esg.hull_white import HullWhite
from solvnest.esg.indices import IndexModel, Jumps
from solvnest.esg.inflation import (
    CurveInflation,
    Inflation,
    RealRateInflation,
    Vasicek,
    real_curve_of_swaps,
)
from solvnest.esg.market_model import MarketModel
from solvnest.esg.migration import Modes
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.settings import EsgSettings
from solvnest.pipeline.settings import Config

Described = dict[str, Any]


def correlation_matrix(esg: EsgSettings) -> Floats:
    """The correlations between the generator's drivers, in the order of `CORRELATED`."""
    matrix = np.eye(len(CORRELATED))
    if esg.correlation is not None:
        size = len(esg.correlation)
        matrix[:size, :size] = without_rounding(np.array(esg.correlation), CORRELATED)
    else:
        matrix[1:4, 1:4] = 0.75 + 0.25 * np.eye(3)
        matrix[0, 4] = matrix[4, 0] = 0.5
    return matrix


def rounding_notes(place: str, given: Floats, used: Floats) -> Iterator[str]:
    """How far a correlation matrix was moved to undo its rounding, unless that is negligible."""
    if (largest := np.abs(used - given).max()) > NEGLIGIBLE:
        yield (
            f"{place} is a correlation matrix only up to rounding. A valid one is used, in which "
            f"no entry moves by more than {largest:.2g}."
        )


def build_generator(inputs: Inputs, models: Described) -> Generator:
    """The risk-neutral scenario generator of these calibrated models, on the valuation curve."""
    esg = inputs.config.esg
    return Generator(
        inputs.curves.valuation,
        rate_model(models["rates"]["model"], models["rates"]["parameters"]),
        index_models(models["indices"]),
        _inflation_model(inputs, models["inflation"]["model"], models["inflation"]["parameters"]),
        correlation_matrix(esg),
        esg.horizon,
        inputs.tenors,
        credit=credit_model(models.get("credit")),
    )


def index_models(described: Described) -> tuple[IndexModel, ...]:
    """The models of equity and property, from their description."""
    indices = []
    for index in described.values():
        jumps = Jumps(**index["jumps"]) if index["jumps"] else None
        indices.append(IndexModel(tuple(index["volatilities"]), index["income_yield"], jumps))
    return tuple(indices)


def credit_model(described: Described | None) -> Credit | None:
    """The credit model, from its description if there is one."""
    if described is None:
        return None
    modes = Modes.of(np.array(described["transitions"]), described["recovery"])
    credit = modes.priced_at(*(Premium(**described[name]["parameters"]) for name in SECTORS))
    for sector, name in enumerate(SECTORS):
        for sure in described[name]["sure"]:
            factor = sure_factor(sure["maturities"], sure["spreads"])
            credit.fit[sector, RATINGS.index(sure["rating"])] = factor
    return replace(credit, equity_correlation=described["equity_correlation"])


def rate_model(name: str, parameters: Described) -> RateModel:
    """The model of interest rates of this name, with these parameters."""
    knots = tuple(parameters.get("knots", ()))
    if name == MarketModel.name:
        return replace(MarketModel(**parameters), scales=tuple(parameters["scales"]), knots=knots)
    volatilities = tuple(np.atleast_1d(parameters["volatility"]).tolist())
    return HullWhite(parameters["mean_reversion"], volatilities, knots)


def _inflation_model(inputs: Inputs, name: str, parameters: Described) -> Inflation:
    expected = inputs.market_data.expected_inflation
    if name == "deterministic":
        return CurveInflation(expected, parameters["elasticity"])
    if name == "fisher":
        return Vasicek(**parameters).inflation()
    real_rates = HullWhite(parameters["real_mean_reversion"], (parameters["real_volatility"],))
    real_curve = real_curve_of_swaps(inputs.curves.valuation, expected)
    return RealRateInflation(real_curve, real_rates, parameters["volatility"])


def with_premia(config: Config, neutral: Generator) -> Generator:
    """The real-world generator: the risk-neutral one, with the term and index risk premia."""
    indices = tuple(index.risk_premium for _, index in config.esg.indices)
    return replace(neutral, premia=RiskPremia(config.esg.real_world.term_premium, indices))
