"""The regulatory risk-free curves: basic, and with the volatility adjustment (VA)."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from solvnest.alm.fund import Portfolio
from solvnest.arrays import Floats
from solvnest.capital.regulation import RuleSet
from solvnest.capital.standard_formula.sensitivities import Sensitivity, apply_sensitivity
from solvnest.capital.standard_formula.submodules.interest import shocked_curves
from solvnest.esg import smith_wilson
from solvnest.esg.curve import Curve, as_published, to_whole_years
from solvnest.esg.smoothing import Smoothing


@dataclass(frozen=True)
class Curves:
    """The basic risk-free curve, and the one on which the best estimate is valued."""

    basic: Curve
    valuation: Curve  # with any volatility adjustment
    details: dict[str, Any] = field(default_factory=dict)  # how they were made
    known_years: int = 999  # beyond this the last forward rate stands in for missing rates
    smoothing: Smoothing | None = None  # what the 2027 shocks are made from

    def shocked(self, rules: RuleSet) -> tuple[Curve, Curve]:
        """The valuation curve after the regulatory rise, and after the fall."""
        return shocked_curves(self.basic, self.valuation, self.smoothing, rules)

    @property
    def is_adjusted(self) -> bool:
        """Whether the valuation curve has a volatility adjustment (VA)."""
        return bool(self.details.get("volatility_adjustment"))

    def without_adjustment(self) -> "Curves":
        """The same curves with no volatility adjustment: the basic one values too."""
        smoothing = self.smoothing and replace(self.smoothing, volatility_adjustment=0.0)
        details = self.details | {"volatility_adjustment": 0.0}
        return replace(self, valuation=self.basic, details=details, smoothing=smoothing)

    def shifted(self, shift: float | Floats) -> "Curves":
        """The curves after a shift of the spot rates, parallel or by maturity.

        The UFR moves as the last rate does.
        """
        smoothing = self.smoothing and replace(
            self.smoothing,
            market=Curve(self.smoothing.market.spot + shift),
            ufr=self.smoothing.ufr + float(np.ravel(shift)[-1]),
        )
        basic, valuation = (Curve(curve.spot + shift) for curve in (self.basic, self.valuation))
        return replace(self, basic=basic, valuation=valuation, smoothing=smoothing)

    def at(self, valuation: Curve) -> "Curves":
        """The curves of a later date with this valuation curve. The VA's effect is kept."""
        move = valuation.spot - self.valuation.spot
        smoothing = self.smoothing and replace(
            self.smoothing, market=Curve(self.smoothing.market.spot + move)
        )
        basic = Curve(self.basic.spot + move)
        return replace(self, basic=basic, valuation=valuation, smoothing=smoothing)

    def extrapolated_again(self, before: Smoothing, after: Smoothing) -> "Curves":
        """Published curves, moved by the difference between two extrapolations, and rounded."""
        basic, valuation = (
            Curve(as_published(curve.spot + move)) if move.any() else curve
            for curve, adjusted in ((self.basic, False), (self.valuation, True))
            for move in [after.curve(adjusted).spot - before.curve(adjusted).spot]
        )
        return Curves(basic, valuation, self.details | {"convergence_speed": after.speed})


def under_sensitivity(
    portfolio: Portfolio, curves: Curves, change: Sensitivity
) -> tuple[Portfolio, Curves]:
    """The fund and its curves after a sensitivity. Bonds are repriced on the shifted curve."""
    shifted = curves.shifted(change.rates)
    return apply_sensitivity(portfolio, change, curves.valuation, shifted.valuation), shifted


def smoothed_curves(smoothing: Smoothing) -> Curves:
    """The curves of the 2027 rules, extrapolated from the first smoothing point."""
    details = {
        "method": "first-smoothing-point",
        "ufr": smoothing.ufr,
        "convergence_speed": smoothing.speed,
        "first_smoothing_point": int(smoothing.points[0]),
        "last_liquid_forward_rate": smoothing.last_liquid_forward(),
        "volatility_adjustment": smoothing.volatility_adjustment,
    }
    return Curves(smoothing.curve(False), smoothing.curve(True), details, smoothing=smoothing)


def with_volatility_adjustment(
    basic: Curve, adjustment: float, details: dict[str, Any], alpha: float | None = None
) -> Curves:
    """The basic curve, and the curve with the volatility adjustment, by Smith-Wilson (Art. 46).

    The adjustment goes on the liquid spot rates, which are then extended afresh. `details` has the
    UFR, the last liquid point and the convergence point. Without `alpha`, the adjusted curve's own
    is searched for, as EIOPA does.
    """
    details = details | {"volatility_adjustment": adjustment}
    if not adjustment:
        return Curves(basic, basic, details)
    last = float(to_whole_years(np.array([details["last_liquid_point"]]))[0])
    years = np.arange(1.0, max(int(last), 1) + 1)
    liquid = smith_wilson.Instruments.zero_coupon(years, basic.spot[: len(years)] + adjustment)
    alpha = alpha or smith_wilson.find_alpha(liquid, details["ufr"], details["convergence_point"])
    details["alpha_with_adjustment"] = alpha
    return Curves(basic, smith_wilson.extrapolate(liquid, details["ufr"], alpha), details)
