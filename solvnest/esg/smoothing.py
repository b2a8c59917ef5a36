"""The extrapolation that applies from 2027: market rates to a first smoothing point, then a
forward rate that moves from the last liquid one to the UFR."""

from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Floats, Integers
from solvnest.esg.curve import YEARS, Curve, as_published


@dataclass(frozen=True)
class Smoothing:
    """What the 2027 extrapolation needs: the market's curve, the UFR and the liquid points."""

    market: Curve  # through every liquid rate, those past the first smoothing point included
    ufr: float
    speed: float
    previous_point: int  # the liquid maturity before the first smoothing point
    points: Integers  # the first smoothing point, then the later liquid maturities
    weights: Floats
    volatility_adjustment: float = 0.0
    known_forward: float | None = None  # the last liquid one, where `market` does not give it

    @classmethod
    def behind(
        cls, published: Curve, ufr: float, speed: float, points: Integers, weights: Floats
    ) -> "Smoothing":
        """The extrapolation that gives a published basic curve back, with no market rates.

        It does so to the curve's rounding. Its last liquid forward rate is fitted to the curve's
        extrapolated part. It can take another speed or volatility adjustment, but not the shocks,
        which need the market's own rates.
        """
        first, logs = int(points[0]), -np.log(published.discount(YEARS))
        beyond, ultimate = np.arange(1, YEARS - first + 1), np.log1p(ufr)
        # Rounding is even in the spot rates, so the fit is too.
        shape = -np.expm1(-speed * beyond) / speed / (first + beyond)
        excess = (logs[first + 1 :] - logs[first] - beyond * ultimate) / (first + beyond)
        forward = ultimate + float(shape @ excess / (shape @ shape))
        return cls(published, ufr, speed, first - 1, points, weights, known_forward=forward)

    def last_liquid_forward(self, adjustment: float = 0.0) -> float:
        """The last liquid forward rate (LLFR), continuously compounded.

        The volatility adjustment is in the first smoothing point's part alone.
        """
        logs = -np.log(self.market.discount(int(self.points[-1])))
        starts = np.where(self.points == self.points[0], self.previous_point, self.points[0])
        forwards = (logs[self.points] - logs[starts]) / (self.points - starts)
        basic = self.weights @ forwards if self.known_forward is None else self.known_forward
        return float(basic + self.weights[0] * np.log1p(adjustment))

    def curve(self, adjusted: bool) -> Curve:
        """The risk-free curve, with the volatility adjustment if `adjusted`, rounded as published.

        Over the h years past the first smoothing point, the mean forward rate is ln(1 + UFR) +
        (LLFR - ln(1 + UFR)) (1 - exp(-speed h)) / (speed h).
        """
        adjustment, first = self.volatility_adjustment * adjusted, int(self.points[0])
        added = np.arange(1, first + 1) * np.log1p(adjustment)
        logs = -np.log(self.market.discount(first)[1:]) + added
        beyond, ultimate = np.arange(1, YEARS - first + 1), np.log1p(self.ufr)
        gap = self.last_liquid_forward(adjustment) - ultimate
        later = logs[-1] + beyond * ultimate - gap * np.expm1(-self.speed * beyond) / self.speed
        return Curve(as_published(Curve.from_discount(np.exp(-np.r_[logs, later])).spot))


def bootstrap(maturities: Floats, par_rates: Floats, frequency: int = 1) -> Curve:
    """The curve, with constant forwards between maturities, that prices each swap at par."""
    from scipy.optimize import brentq

    spots = np.zeros(len(maturities))
    for count, (end, rate) in enumerate(zip(maturities, par_rates, strict=True), start=1):
        dates = np.arange(end, 1e-9, -1.0 / frequency)[::-1]
        flows = rate * np.diff(dates, prepend=0.0) + (dates == end)
        swap = (maturities[:count], spots[: count - 1], dates, flows)
        spots[count - 1] = brentq(_excess, -0.5, 3.0, swap, 1e-16)
    return Curve.through(maturities, spots)


def _excess(
    spot: float, maturities: Floats, earlier: Floats, dates: Floats, flows: Floats
) -> float:
    logs = np.r_[0.0, maturities * np.log1p(np.r_[earlier, spot])]
    return float(flows @ np.exp(-np.interp(dates, np.r_[0.0, maturities], logs)) - 1.0)
