"""Swaptions and caps, and the formulas in which the market quotes them.

Fixed legs are annual, and one curve both discounts and gives forward rates. A cap is a strip of
options on one-year swaps, so both kinds are made of the same *legs*.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from solvnest.arrays import Floats, Integers
from solvnest.esg.curve import Curve


@dataclass(frozen=True)
class Legs:
    """Options to pay `strike` on a swap, per unit of notional."""

    expiry: Integers
    tenor: Integers
    strike: Floats
    forward: Floats
    annuity: Floats
    quote: Integers  # to which the leg belongs

    @classmethod
    def on(
        cls, curve: Curve, expiry: Integers, tenor: Integers, strike: Floats, quote: Integers
    ) -> "Legs":
        """The legs, with their forward swap rates and annuities on this curve.

        A strike of NaN is at the money, for the quote's legs taken together.
        """
        prices = curve.discount(int((expiry + tenor).max()))
        cumulated = np.cumsum(prices)
        annuity = cumulated[expiry + tenor] - cumulated[expiry]
        floating = prices[expiry] - prices[expiry + tenor]
        at_the_money = (np.bincount(quote, floating) / np.bincount(quote, annuity))[quote]
        strike = np.where(np.isnan(strike), at_the_money, strike)
        return cls(expiry, tenor, strike, floating / annuity, annuity, quote)

    def total(self, prices: Floats) -> Floats:
        """Each quote's price, from the prices of its legs."""
        return np.bincount(self.quote, prices).astype(float)

    def normal_price(self, volatility: Floats) -> Floats:
        """Each quote's price by Bachelier's formula, from its flat volatility."""
        deviation = volatility[self.quote] * np.sqrt(self.expiry)
        return self.total(self.annuity * bachelier(self.forward, self.strike, deviation))

    def black_price(self, volatility: Floats, shift: float) -> Floats:
        """Each quote's price by the shifted Black formula, from its flat volatility."""
        deviation = volatility[self.quote] * np.sqrt(self.expiry)
        calls = black(self.forward + shift, self.strike + shift, deviation)
        return self.total(self.annuity * calls)

    def normal_volatility(self, prices: Floats) -> Floats:
        """The implied normal (Bachelier) volatility of each quote's price."""
        if len(self.quote) == len(prices) and np.abs(self.forward - self.strike).max() < 1e-14:
            return prices * np.sqrt(2.0 * np.pi / self.expiry) / self.annuity
        return invert(self.normal_price, prices, 0.5)

    def black_volatility(self, prices: Floats, shift: float) -> Floats:
        """The implied shifted Black volatility of each quote's price."""
        return invert(lambda volatility: self.black_price(volatility, shift), prices, 10.0)


@dataclass(frozen=True)
class RateQuotes:
    """The market's swaptions or caps, with their prices and their weights in the calibration."""

    kind: str  # "swaptions" or "caps"
    labels: tuple[str, ...]
    legs: Legs
    prices: Floats
    weights: Floats

    @property
    def normal_volatility(self) -> Floats:
        """The implied normal volatility of each market price."""
        return self.legs.normal_volatility(self.prices)


def swaption_legs(curve: Curve, expiry: Integers, tenor: Integers, strike: Floats) -> Legs:
    """Payer swaptions, of one leg each. A strike of NaN is at the money."""
    return Legs.on(curve, expiry, tenor, strike, np.arange(len(expiry)))


def cap_legs(curve: Curve, maturity: Integers, strike: Floats) -> Legs:
    """Caps as yearly caplets. The first year's rate is already fixed, so it has none."""
    quote = np.repeat(np.arange(len(maturity)), maturity - 1)
    expiry = np.concatenate([np.arange(1, end) for end in maturity])
    return Legs.on(curve, expiry, np.ones_like(expiry), strike[quote], quote)


def bachelier(forward: Floats, strike: Floats, deviation: Floats) -> Floats:
    """A call on a normal variable, undiscounted."""
    deviation = np.maximum(deviation, 1e-100)
    distance = np.clip((forward - strike) / deviation, -40.0, 40.0)
    density = np.exp(-0.5 * distance**2) / np.sqrt(2.0 * np.pi)
    return (forward - strike) * ndtr(distance) + deviation * density


def black(forward: Floats, strike: Floats | float, deviation: Floats) -> Floats:
    """A call on a lognormal variable, undiscounted. A strike under zero is always exercised."""
    deviation = np.maximum(deviation, 1e-100)
    distance = np.log(forward / np.maximum(strike, 1e-100)) / deviation + 0.5 * deviation
    return forward * ndtr(distance) - strike * ndtr(distance - deviation)


def invert(price: Callable[[Floats], Floats], targets: Floats, highest: float) -> Floats:
    """Solve a rising function for each target, between 0 and `highest`, by bisection."""
    low, width = np.zeros(len(targets)), highest
    for _ in range(52):
        width /= 2.0
        low += width * (price(low + width) <= targets)
    return low
