"""When bonds and loans pay, and how their principal is repaid."""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.lines import ANNUITY, LINEAR, PERPETUAL, Assets
from solvnest.arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Schedule:
    """Every payment date of some bonds, bond after bond. Arrays are by payment."""

    bond: Integers
    times: Floats
    periods: Floats  # in years. The first has begun already
    outstanding: Floats  # the nominal during the period
    principal: Floats  # repaid at its end
    is_first: Flags

    @classmethod
    def of(cls, bonds: Assets, longer: int = 0) -> "Schedule":
        """Dates are counted back from maturity. A perpetual is redeemed `longer` years after it."""
        end = bonds.maturity + longer * (bonds.repayment == PERPETUAL)
        counts = np.maximum(np.ceil(end * bonds.frequency - 1e-9), 1).astype(np.int64)
        bond = np.repeat(np.arange(len(counts)), counts)
        left = np.cumsum(counts)[bond] - np.arange(len(bond))  # payments, this one included
        periods, count = 1.0 / bonds.frequency[bond], counts[bond]
        owed, then = np.ones(len(bond)), 1.0 * (left > 1)
        if (amortises := np.isin(bonds.repayment, (LINEAR, ANNUITY))[bond]).any():
            rate = ((bonds.coupon_rate * (bonds.repayment == ANNUITY))[bond] * periods)[amortises]
            owed[amortises] = _annuity(rate, left[amortises]) / _annuity(rate, count[amortises])
            then[:-1] *= owed[1:]
        nominal, times = bonds.nominal[bond], end[bond] - (left - 1) * periods
        return cls(bond, times, periods, nominal * owed, nominal * (owed - then), left == count)

    def total(self, amounts: Floats) -> Floats:
        """Amounts by payment, added up by bond."""
        return np.bincount(self.bond, amounts, np.count_nonzero(self.is_first)).astype(float)

    def on_year_ends(self, amounts: Floats, last: int, first_year_rate: float = 0.0) -> Floats:
        """Amounts by payment, as `[bond, time to last]`.

        One between two year ends is shared between them so as to keep its mean date. One in the
        first year is paid at its end, with the interest that it earns until then.
        """
        times = np.maximum(self.times, 1.0)
        amounts = amounts * (1.0 + first_year_rate) ** (times - self.times)
        later = np.minimum(np.ceil(times), max(last, 1))
        places = self.bond * (last + 1) + later.astype(np.int64)
        size, early = np.count_nonzero(self.is_first) * (last + 1), amounts * (later - times)
        shared = np.bincount(places, amounts - early, size) + np.bincount(places - 1, early, size)
        return shared.astype(float).reshape(-1, last + 1)


def _annuity(rate: Floats, payments: Integers) -> Floats:
    """The value of that many payments of 1, in arrears."""
    some = np.where(rate == 0.0, 1.0, rate)
    return np.where(rate == 0.0, payments, -np.expm1(-payments * np.log1p(some)) / some)
