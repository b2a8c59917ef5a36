"""Which parameters of a rate model its quotes determine, and the rule that settles the others.

The test is the rank of the quotes' sensitivities to the parameters. It is made at the usual
values, before any fit, so that no starting point can change it. Tested by recovering known models
from too few of QuantLib's prices.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from solvnest.arrays import Flags, Floats, remaining
from solvnest.esg.calibration import BY_PERIOD, Calibration, model_volatility
from solvnest.esg.curve import Curve
from solvnest.esg.quotes import RateQuotes
from solvnest.esg.rank import VISIBLE_BP, independent, sensitivities, unexplained

# The parameters that hold in all periods, in the order in which they get the quotes' information.
SHAPE = ("mean_reversion", "d", "a", "b", "c", "beta")
# The LMM's level is in both its scales and abcd. The fit settles that by a pull on the scales,
# which changes no price, and counts here as one more quote of this size.
LEVEL_BP = 100.0
LOST_IN_ROUNDING = 1e-12  # a time value under this share of the price


@dataclass(frozen=True)
class Undetermined:
    """What the quotes leave open in a calibration."""

    knots: tuple[int, ...] = ()  # at which no change of volatility shows, so there is none
    by_period: tuple[str, ...] = ()  # that trade against the periods, so are fitted without them
    usual: Mapping[str, float] = field(default_factory=dict)  # that no fit shows, with their values

    def describe(self) -> dict[str, list[int] | list[str]]:
        """The knots and the parameters, as the results show them."""
        return {"knots": list(self.knots), "parameters": [*self.by_period, *self.usual]}

    def without_periods(self, calibration: Calibration) -> Calibration:
        """The calibration with one volatility for all time, which settles those `by_period`."""
        return replace(calibration, knots=(), fixed={**calibration.fixed, **self.usual})

    def settled(self, calibration: Calibration, values: Mapping[str, float]) -> Calibration:
        """The calibration that the quotes determine, given the `values` of those `by_period`."""
        knots = tuple(knot for knot in calibration.knots if knot not in self.knots)
        return replace(
            calibration, knots=knots, fixed={**calibration.fixed, **self.usual, **values}
        )


def undetermined(calibration: Calibration, curve: Curve, quotes: RateQuotes) -> Undetermined:
    """The knots and parameters of this calibration that these quotes do not determine."""
    if not calibration.free:
        return Undetermined()
    names, columns = np.array(calibration.free), _sensitivities(calibration, curve, quotes)
    periods = columns[:, np.isin(names, BY_PERIOD)]
    # A step at a knot moves every later period. The first step, at time 0, is the level.
    steps = remaining(periods)
    shown = _clearest_steps(steps)
    shape = {name: columns[:, names == name] for name in SHAPE if name in names}
    alone = independent(steps[:, :1], shape)
    beside_periods = independent(steps[:, shown], {name: shape[name] for name in alone})
    first_guess = dict(zip(calibration.free, calibration.first_guess(0).tolist(), strict=True))
    knots = calibration.knots if periods.size else ()
    return Undetermined(
        tuple(knot for step, knot in enumerate(knots, start=1) if step not in shown),
        tuple(name for name in alone if name not in beside_periods),
        {name: first_guess[name] for name in shape if name not in alone},
    )


def without_time_value(quotes: RateQuotes) -> Flags:
    """Which quotes are so deep in the money that their price is the same at a nearby volatility."""
    intrinsic = quotes.legs.normal_price(np.zeros(len(quotes.prices)))
    return quotes.prices - intrinsic < LOST_IN_ROUNDING * quotes.prices


def _sensitivities(calibration: Calibration, curve: Curve, quotes: RateQuotes) -> Floats:
    """The moves in bp of the quotes that have a weight, then of the LMM's level, by parameter."""

    def volatility(values: Floats) -> Floats:
        return 1e4 * model_volatility(calibration.build(values), curve, quotes)[quotes.weights > 0]

    moves = sensitivities(volatility, calibration.first_guess(0), calibration.usual)
    is_scale = np.array(calibration.free) == "scale"
    return np.vstack([moves, LEVEL_BP * is_scale / max(is_scale.sum(), 1)])


def _clearest_steps(steps: Floats) -> list[int]:
    """The places of the level, and of the steps that the quotes show, the clearest first."""
    shown = [0] * bool(steps.size)
    while 0 < len(shown) < steps.shape[1]:
        sizes = np.round(unexplained(steps[:-1], steps[:-1, shown]), 6)  # the first wins a tie
        if sizes.max() < VISIBLE_BP:
            break
        shown.append(int(sizes.argmax()))
    return shown
