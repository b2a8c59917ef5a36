"""Fitting the generator's models to the market, and describing them as plain data."""

from collections.abc import Mapping
from dataclasses import asdict, replace

import numpy as np

from solvnest.cluster.tasks import Tasks
from solvnest.errors import InputError
from solvnest.esg.calibration import PARAMETERS, Calibration, RateModel, earliest_best_fit, on_knots
from solvnest.esg.curve import Curve
from solvnest.esg.determination import Undetermined, undetermined, without_time_value
from solvnest.esg.generator import CORRELATED
from solvnest.esg.index_fitting import volatilities_from_quotes, volatilities_from_total
from solvnest.esg.indices import IndexModel, Jumps, estimate_jumps
from solvnest.esg.inflation import USUAL_REAL_MEAN_REVERSION, fit_vasicek
from solvnest.esg.market_model import MarketModel
from solvnest.esg.quotes import RateQuotes
from solvnest.esg.scenarios import INDEX_NAMES
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.credit import credit_settings, fit_credit
from solvnest.pipeline.market.models import Described, correlation_matrix
from solvnest.pipeline.sizing import Size, Sizes

MODELS = ("rates", "equity", "property", "inflation")
MODEL_SETTINGS = (
    *MODELS,
    "calibration",
    "indices",
    "price_index",
    "correlation",
    "credit",
    "credit_model",
)
MODEL_READS = ("rate_quotes", "market_data")
START_SECONDS = {"hull-white": 0.1, "displaced-lmm": 1.5}  # of one core, for one starting point
USUAL_VOLATILITY = {"equity": 0.17, "equity_2": 0.22, "property": 0.10}
USUAL_REACH = 30  # years over which a market model that is given, not fitted, keeps its volatility


def quotes_to_fit(inputs: Inputs) -> RateQuotes | None:
    """The swaptions or the caps to which rates are calibrated. None if there are neither."""
    quotes, chosen = inputs.rate_quotes, inputs.config.esg.calibration.instruments
    if chosen and chosen not in quotes:
        raise InputError(f"esg.calibration.instruments asks for {chosen}. Set market.{chosen}.")
    found = quotes[chosen] if chosen else next(iter(quotes.values()), None)
    if found is None:
        return None
    weights = found.weights * ~without_time_value(found)
    return replace(found, weights=weights) if weights.any() else found


def check_calibration(inputs: Inputs, model: str) -> Calibration:
    """The calibration of this model of rates. It is an error if it cannot be fitted."""
    settings, quotes = inputs.config.esg.calibration, quotes_to_fit(inputs)
    fixed = {name: value for name, value in settings.fixed.items() if name in PARAMETERS[model]}
    piecewise = settings.piecewise
    if piecewise is None:
        piecewise = model == MarketModel.name or settings.knots is not None
    knots = settings.knots if piecewise else ()
    if knots is None:
        knots = _expiries(quotes) if quotes else ()
    if quotes is None and model == MarketModel.name:
        fixed = {"scale": 1.0} | fixed
    if settings.factors == 1 and model == MarketModel.name:  # beta then has no effect
        fixed = {"beta": PARAMETERS[model]["beta"][0]} | fixed
    ends = [(each.legs.expiry + each.legs.tenor).max() for each in inputs.rate_quotes.values()]
    calibration = Calibration(
        model, knots, fixed, settings.bounds, settings.shift, settings.factors,
        int(max(ends, default=USUAL_REACH)), settings.fading,
    )  # fmt: skip
    if model == MarketModel.name:
        require_shift(settings.shift, {"": inputs.curves.valuation})
    if calibration.free and quotes is None:
        raise InputError(
            "There is nothing to calibrate rates to. Set market.swaptions or market.caps, or give "
            f"{', '.join(calibration.free)} in esg.calibration.fixed."
        )
    return calibration


def require_shift(shift: float, curves: Mapping[str, Curve]) -> None:
    """Refuse curves with a forward rate that the LMM cannot have. Each name says which it is."""
    prices = {name: curve.discount(len(curve.spot)) for name, curve in curves.items()}
    lowest = {name: (each[:-1] / each[1:] - 1).min() for name, each in prices.items()}
    worst = min(lowest, key=lowest.__getitem__)
    if lowest[worst] <= -shift:
        raise InputError(
            f"A forward rate is {lowest[worst]:.2%}{worst and ' '}{worst}, and the LMM has none "
            f"under {-shift:.2%}. Raise esg.calibration.shift above its size, to "
            f"{np.ceil(1.0 - 100 * lowest[worst]) / 100:g} or more."
        )


def left_open(inputs: Inputs, model: str) -> Undetermined:
    """What the quotes do not determine in this model of rates."""
    calibration, quotes = check_calibration(inputs, model), quotes_to_fit(inputs)
    return undetermined(calibration, inputs.curves.valuation, quotes) if quotes else Undetermined()


def fit_rates(inputs: Inputs, tasks: Tasks, model: str) -> RateModel:
    """The model of interest rates, calibrated to the swaptions or caps.

    What they leave open is settled first. Each start is then a task, and the lowest error wins. A
    fit that had to be settled is often exact from every start, and the earliest then wins.
    """
    curve, quotes = inputs.curves.valuation, quotes_to_fit(inputs)
    asked, unknown = check_calibration(inputs, model), left_open(inputs, model)

    def best(calibration: Calibration, step: str) -> RateModel:
        if not (calibration.free and quotes):
            return calibration.build(np.empty(0))
        starts = [(curve, quotes, start) for start in range(inputs.config.esg.calibration.starts)]
        fits = list(tasks.each(step, calibration.fit, starts))
        if unknown == Undetermined():
            return min(fits, key=lambda fit: fit[0])[1]
        return earliest_best_fit(fits, len(quotes.prices))

    held: dict[str, float] = {}
    if unknown.by_period:
        constant = best(unknown.without_periods(asked), f"calibrate {model} without periods")
        held = {name: getattr(constant, name) for name in unknown.by_period}
    return on_knots(best(unknown.settled(asked, held), f"calibrate {model}"), asked.knots)


def calibration_size(sizes: Sizes, model: str) -> Size:
    """The size of `fit_rates` for this model."""
    return Size(tasks=1, work=START_SECONDS[model]) * sizes.esg.calibration.starts


def _expiries(quotes: RateQuotes) -> tuple[int, ...]:
    """One period up to each quoted expiry. The last has no end."""
    last = np.zeros(len(quotes.prices), int)
    np.maximum.at(last, quotes.legs.quote, quotes.legs.expiry)
    return tuple(np.unique(last[quotes.weights > 0])[:-1].tolist())


def fit_index(inputs: Inputs, name: str, model: str, rates: RateModel) -> Described:
    """An equity or property index's model: its volatilities, income yield and any jumps."""
    esg, market = inputs.config.esg, inputs.market_data
    settings, jumps = getattr(esg.indices, name), None
    if model == "merton":
        jumps = Jumps(**dict(settings.jumps))
        if history := market.histories.get(name):
            jumps = estimate_jumps(history.log_returns, history.step)[0]
    quotes, curve = market.implied.get(name), inputs.curves.valuation
    try:
        if quotes:
            correlation = correlation_matrix(esg)[0, CORRELATED.index(name)]
            volatilities = volatilities_from_quotes(quotes, rates, curve, correlation, jumps)
        else:
            total = USUAL_VOLATILITY[name] if settings.volatility is None else settings.volatility
            volatilities = volatilities_from_total(total, jumps)
    except InputError as error:
        place = settings.implied_volatilities or f"esg.indices.{name}"
        raise InputError(f"{place}: {error}.") from None
    return {"model": model} | asdict(IndexModel(volatilities, settings.income_yield, jumps))


def fit_inflation(inputs: Inputs) -> Described:
    """The model of inflation. Only Fisher's is fitted, to real bonds; the others are given."""
    model, settings = inputs.config.esg.inflation, inputs.config.esg.price_index
    if model == "deterministic":
        return {"model": model, "parameters": {"elasticity": settings.elasticity}}
    if model == "jarrow-yildirim":
        parameters = {
            "real_mean_reversion": settings.real_mean_reversion or USUAL_REAL_MEAN_REVERSION,
            "real_volatility": settings.real_volatility,
            "volatility": settings.volatility,
        }
        return {"model": model, "parameters": parameters}
    bonds = inputs.market_data.real_bonds
    assert bonds is not None
    fitted = fit_vasicek(bonds, settings.real_volatility, settings.real_mean_reversion)
    error = float(1e4 * np.sqrt(np.mean(bonds.yield_errors(fitted) ** 2)))
    return {"model": model, "parameters": asdict(fitted), "rmse_bp": error}


def fit_the_rest(inputs: Inputs, rates: RateModel, equity: str) -> Described:
    """All the models, as the `calibrate` stage reports them and `build_generator` reads them."""
    models = dict(zip(INDEX_NAMES, (equity, equity, inputs.config.esg.property), strict=True))
    described: Described = {
        "rates": {"model": rates.name, "parameters": rates.parameters()},
        "indices": {name: fit_index(inputs, name, model, rates) for name, model in models.items()},
        "inflation": fit_inflation(inputs),
    }
    if inputs.config.esg.has_credit:
        described["credit"] = fit_credit(inputs)
    return described


def model_settings(inputs: Inputs) -> dict[str, object]:
    """What the calibrated models depend on beyond the curve, for a stage's key."""
    esg = {name: getattr(inputs.config.esg, name) for name in MODEL_SETTINGS}
    return {"market": inputs.config.market, "esg": esg} | credit_settings(inputs)
