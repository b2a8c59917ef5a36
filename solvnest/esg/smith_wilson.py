"""The Smith-Wilson method, as EIOPA applies it.

With w = ln(1 + UFR), the price of time t is exp(-w t) (1 + sum_j H(t, u_j) z_j), where u are the
instruments' payment dates and the weights z reprice them exactly.
"""

from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.esg.curve import YEARS, Curve

LOWEST_ALPHA = 0.05
TOLERANCE = 1e-4  # between the forward rate at the convergence point and the UFR


@dataclass(frozen=True)
class Instruments:
    """The liquid instruments that the curve must reprice, per unit of notional."""

    dates: Floats
    flows: Floats  # [date, instrument]
    prices: Floats

    @classmethod
    def zero_coupon(cls, maturities: Floats, rates: Floats) -> "Instruments":
        """Zero-coupon bonds with these annually compounded rates."""
        return cls(maturities, np.eye(len(rates)), (1.0 + rates) ** -maturities)

    @classmethod
    def par_swaps(cls, maturities: Floats, rates: Floats, frequency: int = 1) -> "Instruments":
        """Swaps at these par rates, as bonds worth 1 with `frequency` coupons a year.

        Coupons are counted back from maturity, so the first period may be short.
        """
        schedules = [np.arange(end, 1e-9, -1.0 / frequency)[::-1].round(9) for end in maturities]
        dates = np.unique(np.concatenate(schedules))
        flows = np.zeros((len(dates), len(rates)))
        for swap, schedule in enumerate(schedules):
            rows = np.searchsorted(dates, schedule)
            flows[rows, swap] = rates[swap] * np.diff(schedule, prepend=0.0)
            flows[rows[-1], swap] += 1.0
        return cls(dates, flows, np.ones(len(rates)))


def convergence_point(last_liquid_point: float) -> float:
    """The year by which forward rates must reach the UFR: 40 past the LLP, and at least 60."""
    return max(last_liquid_point + 40.0, 60.0)


def extrapolate(instruments: Instruments, ufr: float, alpha: float) -> Curve:
    """The Smith-Wilson curve that reprices the instruments and tends to the UFR at speed alpha."""
    prices = _prices(instruments, ufr, alpha)
    if not (prices > 0).all():
        raise InputError(
            f"With an alpha of {alpha:g}, Smith-Wilson gives a negative price on these rates. "
            "Remove curve.alpha, so that it is searched for, or look for a mistyped rate."
        )
    return Curve.from_discount(prices)


def find_alpha(instruments: Instruments, ufr: float, point: float) -> float:
    """The lowest speed, to six decimals, that brings the forward rate at `point` to the UFR.

    Where rates are far above the UFR, the forward rate can also converge on negative prices. Such
    speeds are passed over.
    """

    def converges(millionths: int) -> bool:
        alpha = millionths / 1e6
        near = forward_gap(instruments, ufr, alpha, point) <= TOLERANCE
        return near and bool((_prices(instruments, ufr, alpha) > 0).all())

    start = round(LOWEST_ALPHA * 1e6)
    high = next((trial for trial in range(start, 2_000_001, 10_000) if converges(trial)), None)
    if high is None:
        raise InputError(
            f"No alpha up to 2 brings the forward rate at {point:g} years within 1 bp of the UFR, "
            "with positive prices. Look for a mistyped rate, move curve.convergence_point further "
            "out, or set curve.alpha."
        )
    low = max(high - 10_000, start - 1)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if converges(middle) else (middle, high)
    return high / 1e6


def forward_gap(instruments: Instruments, ufr: float, alpha: float, point: float) -> float:
    """How far the instantaneous forward rate at `point` is from the UFR."""
    weights, dates = _weights(instruments, ufr, alpha), instruments.dates
    fading = np.exp(-alpha * point) * (np.sinh(alpha * dates) @ weights)
    return float(abs(alpha * fading / (1.0 + alpha * (dates @ weights) - fading)))


def _prices(instruments: Instruments, ufr: float, alpha: float) -> Floats:
    years, weights = np.arange(1.0, YEARS + 1), _weights(instruments, ufr, alpha)
    return (1.0 + ufr) ** -years * (1.0 + _heart(years, instruments.dates, alpha) @ weights)


def _heart(times: Floats, dates: Floats, alpha: float) -> Floats:
    near, far = np.minimum.outer(times, dates), np.maximum.outer(times, dates)
    return alpha * near - 0.5 * (np.exp(alpha * (near - far)) - np.exp(-alpha * (near + far)))


def _weights(instruments: Instruments, ufr: float, alpha: float) -> Floats:
    dates = instruments.dates
    flows = (1.0 + ufr) ** -dates[:, None] * instruments.flows
    system = flows.T @ _heart(dates, dates, alpha) @ flows
    return flows @ np.linalg.solve(system, instruments.prices - flows.sum(axis=0))
