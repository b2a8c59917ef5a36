"""What the bonds and loans of a file have still to pay, for pricing them and checking units."""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.bond_prices import PERPETUAL_TAIL
from solvnest.alm.assets.floating_bond import floating_nominal, projected_flat
from solvnest.alm.assets.legs import known_amounts
from solvnest.alm.assets.lines import INDEXED, Assets
from solvnest.alm.assets.schedules import Schedule
from solvnest.arrays import Flags, Floats, Integers
from solvnest.esg.curve import Curve


@dataclass(frozen=True)
class Payments:
    """Each line's payments, a linker's at today's prices. Only the lines in `pays` have any."""

    terms: Assets
    pays: Flags  # [line]
    dates: Schedule
    line: Integers  # by payment, as are the next three
    known: Floats
    floating: Floats  # the nominal that also earns a rate still to be fixed
    flat: Floats  # what that earns if the rate stays where it is

    @classmethod
    def of(cls, terms: Assets, pays: Flags) -> "Payments":
        """Of these lines, on their own schedules."""
        bonds = terms.only(pays)
        dates = Schedule.of(bonds, PERPETUAL_TAIL)
        floating = floating_nominal(bonds, dates), projected_flat(bonds, dates)
        line = np.flatnonzero(pays)[dates.bond]
        return cls(terms, pays, dates, line, known_amounts(bonds, dates), *floating)

    @property
    def nominal(self) -> Floats:
        """By line, as the file has it."""
        return self.terms.nominal

    @property
    def indexed_nominal(self) -> Floats:
        """By line, what a price per 100 applies to."""
        terms = self.terms
        return terms.nominal * np.where(terms.coupon_type == INDEXED, terms.index_ratio, 1.0)

    @property
    def first_dates(self) -> Floats:
        """By line, the years to the next payment."""
        return self._by_line(self.dates.times * self.dates.is_first)

    @property
    def accrued(self) -> Floats:
        """By line, the part of the next coupon that is already earned."""
        earned = np.maximum(1.0 / self.terms.frequency - self.first_dates, 0.0)
        return np.where(self.pays, self.indexed_nominal * self.terms.coupon_rate * earned, 0.0)

    def at_yields(self, rates: Floats | float) -> Floats:
        """Each line's value at its yearly compounded yield, with floating rates as they are now."""
        growth = 1.0 + np.broadcast_to(rates, self.pays.shape)[self.line]
        return self._by_line((self.known + self.flat) * growth**-self.dates.times)

    def at_spreads(self, spreads: Floats, curve: Curve) -> Floats:
        """Each line's value at its spread over the spot rates, with floating rates at forwards."""
        times = self.dates.times
        discount = curve.discount_at(times)
        forwards = curve.discount_at(np.maximum(times - self.dates.periods, 0.0)) / discount - 1.0
        growth = discount ** (-1 / times) + spreads[self.line]
        return self._by_line((self.known + self.floating * forwards) * growth**-times)

    def yields(self, values: Floats) -> Floats:
        """The yearly compounded yields that give these values, from -50% to 100%."""
        low, high = np.full(len(values), -0.5), np.ones(len(values))
        for _ in range(36):
            middle = (low + high) / 2
            is_low = self.at_yields(middle) > values
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        return low

    def _by_line(self, amounts: Floats) -> Floats:
        return np.bincount(self.line, amounts, len(self.pays)).astype(float)
