"""Fitting a rate model to quotes, by weighted least squares on normal volatilities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from solvnest.arrays import Floats
from solvnest.esg.curve import Curve
from solvnest.esg.hull_white import HullWhite
from solvnest.esg.market_model import MarketModel
from solvnest.esg.quotes import RateQuotes

RateModel = HullWhite | MarketModel

# Each parameter's first guess, lower bound and upper bound.
PARAMETERS = {
    HullWhite.name: {"mean_reversion": (0.03, 0.0, 1.0), "volatility": (0.008, 0.0, 0.1)},
    MarketModel.name: {
        "a": (0.03, -0.5, 1.0),
        "b": (0.02, -0.2, 0.5),
        "c": (0.3, 0.01, 3.0),
        "d": (0.08, 0.0, 1.0),
        "beta": (0.05, 0.0001, 1.0),
        "scale": (1.0, 0.2, 5.0),
    },
}
LOWEST_MEAN_REVERSION = -0.05  # for a user who asks for a negative one
BY_PERIOD = ("volatility", "scale")
NOT_FITTED = ("shift", "factors", "knots", "reach", "fading")  # of the market model
# The scales and abcd can trade against each other. This pull towards 1, in basis points per unit
# of scale, settles the tie and is too weak to spoil the fit.
SCALE_PULL = 1.0
TIE_BP = 0.001  # fits whose root mean square errors are this close are equally good
STOPPING = {"ftol": 1e-10, "xtol": 1e-12, "max_nfev": 200}


@dataclass(frozen=True)
class Calibration:
    """A model family, with the user's bounds and fixed values."""

    model: str
    knots: tuple[int, ...] = ()
    fixed: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    shift: float = 0.05
    factors: int = 3
    reach: int = 150
    fading: float = 0.0

    @property
    def free(self) -> list[str]:
        """The name of each number to fit; one that varies by period appears once per period."""
        names = (name for name in PARAMETERS[self.model] if name not in self.fixed)
        return [name for name in names for _ in range(self._count(name))]

    @property
    def usual(self) -> Floats:
        """The usual value of each `free` parameter, which is also the scale of its changes."""
        return np.array([PARAMETERS[self.model][name][0] for name in self.free])

    def build(self, values: Floats) -> RateModel:
        """The rate model whose `free` parameters have these values, in that order."""
        named: dict[str, Any] = dict(self.fixed)
        named |= {name: values[np.array(self.free) == name] for name in self.free}
        for name, value in named.items():
            spread = np.broadcast_to(value, self._count(name)).tolist()
            named[name] = tuple(spread) if name in BY_PERIOD else spread[0]
        if self.model == HullWhite.name:
            return HullWhite(named["mean_reversion"], named["volatility"], self.knots)
        named["scales"] = named.pop("scale")
        given = {name: getattr(self, name) for name in NOT_FITTED}
        return MarketModel(**named, **given)

    def fit(self, curve: Curve, quotes: RateQuotes, start: int = 0) -> tuple[float, RateModel]:
        """The weighted squared error and the model found from one start, numbered from 0."""
        from scipy.optimize import least_squares

        market = quotes.normal_volatility
        root_weights = np.sqrt(quotes.weights / quotes.weights.mean())
        is_scale = np.array(self.free) == "scale"

        def errors(values: Floats) -> Floats:
            misfit = model_volatility(self.build(values), curve, quotes) - market
            return np.r_[1e4 * root_weights * misfit, SCALE_PULL * (values[is_scale] - 1.0)]

        guess, limits = self.first_guess(start), self._limits()
        found = least_squares(errors, guess, bounds=limits, x_scale=self.usual, **STOPPING)
        return float(found.cost), self.build(found.x)

    def first_guess(self, start: int) -> Floats:
        """The `free` parameters at a start, within their bounds. Start 0 is the usual values."""
        guess = self.usual
        if start:
            moved = np.exp(np.random.default_rng(start).uniform(-1.5, 1.5, len(guess)))
            guess = np.where(np.array(self.free) == "scale", guess, guess * moved)
        lower, upper = self._limits()
        return np.clip(guess, lower + 0.001 * (upper - lower), upper - 0.001 * (upper - lower))

    def another_value(self, name: str, value: float) -> float:
        """A value of a parameter that is clearly not this one, and is within its bounds."""
        usual, *limits = PARAMETERS[self.model][name]
        lowest, highest = self.bounds.get(name, limits)
        higher = value + max(abs(value), usual)
        return higher if higher <= highest else max(0.5 * value, lowest)

    def _limits(self) -> Floats:
        bounds = [self.bounds.get(name, PARAMETERS[self.model][name][1:]) for name in self.free]
        return np.array(bounds, float).T

    def _count(self, name: str) -> int:
        return len(self.knots) + 1 if name in BY_PERIOD else 1


def earliest_best_fit(fits: Sequence[tuple[float, RateModel]], quotes: int) -> RateModel:
    """The model of the earliest start whose error on that many quotes is as low as any."""
    errors = np.sqrt([2.0 * cost / quotes for cost, _ in fits])
    return fits[int(np.argmax(errors <= errors.min() + TIE_BP))][1]


def on_knots(model: RateModel, knots: tuple[int, ...]) -> RateModel:
    """The same model, written with one volatility or scale for each period of these finer knots."""
    period = np.searchsorted(model.knots, (0, *knots), side="right")
    if isinstance(model, HullWhite):
        return HullWhite(model.mean_reversion, tuple(model.volatilities[n] for n in period), knots)
    return replace(model, scales=tuple(model.scales[n] for n in period), knots=knots)


def model_prices(model: RateModel, curve: Curve, quotes: RateQuotes) -> Floats:
    """The model's price of each swaption or cap, per unit of notional."""
    return quotes.legs.total(model.price(curve, quotes.legs))


def model_volatility(model: RateModel, curve: Curve, quotes: RateQuotes) -> Floats:
    """The normal (Bachelier) volatility that the model's price of each quote implies."""
    return quotes.legs.normal_volatility(model_prices(model, curve, quotes))
