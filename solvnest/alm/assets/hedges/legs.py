"""Legs: the single options and exchanges that derivatives are made of, and the market that prices
them. Each line has legs at its exact dates, and legs on the projection's yearly grid."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from solvnest.alm.assets.lines import Assets
from solvnest.arrays import Flags, Floats, Integers
from solvnest.esg.curve import Curve
from solvnest.esg.quotes import black
from solvnest.esg.variances import Variances

ROUNDING = 1e-9  # of a date, in periods
Pricer = Callable[[Floats | float], Floats]


@dataclass(frozen=True)
class Market:
    """A curve, index levels over today's, and the models' variances, if there are options."""

    curve: Curve
    last: int  # the latest time that is priced
    variances: Variances | None
    index_levels: tuple[float, ...] = (1.0, 1.0, 1.0)
    stepped: bool = False  # whether yearly legs are valued as the LMM's steps pay them

    @cached_property
    def discount(self) -> Floats:
        """Zero-coupon prices for times 0 to `last`."""
        return self.curve.discount(self.last)

    def discount_at(self, times: Floats) -> Floats:
        """Zero-coupon prices at any times. Forward rates are flat within a year."""
        return np.exp(np.interp(times, np.arange(self.last + 1.0), np.log(self.discount)))

    @property
    def laws(self) -> Variances:
        """The `variances`, which a market that prices options has."""
        assert self.variances is not None
        return self.variances

    @cached_property
    def own(self) -> "Market":
        """The market on the models' own curve."""
        return replace(self, curve=self.laws.curve)


@dataclass(frozen=True)
class Legs:
    """Legs of one form, as columns. Each form says how lines lower to it, and what it is worth."""

    line: Integers
    amount: Floats  # the nominal, less than 0 if sold
    sign: Floats  # 1 if it gains from a rise of the rate or index, or else -1
    strike: Floats
    start: Floats  # the fixing, or the expiry
    length: Floats  # of the period or the swap that starts then
    frequency: Integers  # of that swap's fixed payments
    index: Integers  # that an equity option is on

    in_arrears: ClassVar[bool] = False  # whether it pays at the end of its period, or at its start

    @classmethod
    def dated(cls, whole: Self) -> Self:
        """The legs at their exact dates, from `whole`: one leg a line, starting at its maturity."""
        return whole

    @classmethod
    def yearly(cls, whole: Self) -> Self:
        """The legs on the yearly grid. An expiry is shared between the year ends on each side of
        it, so as to keep its mean. Today's share is left out: what it pays is known."""
        early = np.floor(whole.start)
        late = whole.start - early
        both = whole.only(np.tile(np.arange(len(early)), 2))
        share, start = np.r_[1.0 - late, late], np.r_[early, early + 1.0]
        return replace(both, amount=both.amount * share, start=start).only(share * start > 0)

    def pricer(self, market: Market) -> Pricer:
        """Each leg's value per unit of amount, as a function of what multiplies its volatility."""
        raise NotImplementedError

    def only(self, chosen: Flags | Integers) -> Self:
        """These legs alone."""
        return type(self)(**{name: column[chosen] for name, column in vars(self).items()})

    def seen_from(self, time: int) -> Self:
        """The yearly legs that pay after this time, with their dates counted from it."""
        left = self.only(self.start + self.in_arrears > time)
        return replace(left, start=left.start - time)

    def option(self, forward: Floats, strike: Floats, deviation: Floats) -> Floats:
        """Black's undiscounted call, or put where the sign is -1."""
        return black(forward, strike, deviation) - (self.sign < 0) * (forward - strike)


@dataclass(frozen=True)
class HedgeKind:
    """A kind of derivative: the form of its legs, and which way it gains."""

    form: type[Legs]
    sign: Callable[[Assets], Floats | Integers | float]
    is_option: bool = True


def numbered(counts: Integers) -> tuple[Integers, Integers]:
    """For groups of these sizes laid end to end, each item's group and its place in it from 0."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def periods_in(years: Floats, frequency: Integers) -> Integers:
    """How many payments fall in these spans. A part of a period has one."""
    return np.maximum(np.ceil(years * frequency - ROUNDING), 1).astype(int)
