"""Strips of periods, on which swaps, caps and floors pay. They are counted back from maturity."""

from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from solvnest.alm.assets.hedges.legs import ROUNDING, Legs, Market, numbered, periods_in
from solvnest.arrays import Floats


class Strip(Legs):
    """Periods whose simple rate is fixed at their start and paid at their end.

    The current period is not a leg, since its rate is already fixed.
    """

    in_arrears: ClassVar[bool] = True

    @classmethod
    def dated(cls, whole: Self) -> Self:
        """A leg for each period that is still to be fixed."""
        owner, back = numbered(periods_in(whole.start, whole.frequency) - 1)
        legs = whole.only(owner)
        length = 1.0 / legs.frequency
        return replace(legs, start=legs.start - (back + 1) * length, length=length)

    @classmethod
    def yearly(cls, whole: Self) -> Self:
        """A leg on each year's one-year rate, for the part of that year which those periods cover,
        struck at the yearly equivalent of the strike."""
        owner, year = numbered(np.ceil(whole.start).astype(int))
        legs, fixing = whole.only(owner), whole.next_payment()[owner]
        share = np.minimum(legs.start, year + 1.0) - np.maximum(fixing, year)
        strike = (1.0 + legs.strike / legs.frequency) ** legs.frequency - 1.0
        legs = replace(legs, amount=legs.amount * share, strike=strike, start=year.astype(float))
        return replace(legs, length=np.ones(len(year))).only(share > ROUNDING)

    def next_payment(self) -> Floats:
        """Of whole lines: the end of the current period."""
        return self.start - (periods_in(self.start, self.frequency) - 1) / self.frequency

    def forwards(self, market: Market) -> tuple[Floats, Floats]:
        """Each period's forward rate, and the value of a rate of 1 paid on it."""
        paid = market.discount_at(self.start + self.length)
        return (market.discount_at(self.start) / paid - 1.0) / self.length, self.length * paid
