"""What the paths cannot show of options far from the money, taken from the model instead."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from solvnest.arrays import Floats
from solvnest.esg.quotes import Legs

RARE = 0.25  # an option that pays on fewer paths than this is far from the money
FARTHEST = 10.0  # standard deviations, beyond which a strike is as good as never reached


@dataclass(frozen=True)
class RarePayoffs:
    """The size of each option's payoff over the paths. Both are 0 for one that often pays."""

    deviation: Floats
    when_paid: Floats  # the mean payoff of a path that ends in the money

    @classmethod
    def of(cls, legs: Legs, prices: Floats) -> "RarePayoffs":
        """The payoffs of options with these prices, if rates are normal and legs move together."""
        spread = np.maximum(legs.normal_volatility(prices)[legs.quote], 1e-12) * legs.expiry**0.5
        distance = np.clip((legs.forward - legs.strike) / spread, -FARTHEST, FARTHEST)
        chance, scale = ndtr(distance), legs.annuity * spread
        mean = distance * chance + np.exp(-0.5 * distance**2) / np.sqrt(2.0 * np.pi)
        deviation = legs.total(scale * np.sqrt(distance * mean + chance))
        is_rare = legs.total(1.0 * (chance >= RARE)) == 0
        return cls(is_rare * deviation, is_rare * deviation**2 / (2.0 * legs.total(scale * mean)))

    def limit(self, paths: int, chance: float) -> Floats:
        """The error of a mean over that many paths that is passed with this chance.

        It is Cornish and Fisher's quantile. The second term is what a few lucky paths can add.
        """
        score = -ndtri(chance)
        return score * self.deviation / paths**0.5 + 0.5 * (score**2 - 1.0) * self.when_paid / paths


def lmm_allowance(legs: Legs, prices: Floats, shift: float, approximation: float) -> Floats:
    """How far each quote's price on the LMM's paths may be from its closed form, as a share.

    `prices` are the legs'. The closed form's volatility is good to `approximation`. It also has
    the whole skew of a lognormal rate, of which T yearly steps give only (T - 1) / T.
    """
    alone = replace(legs, quote=np.arange(len(prices)))
    moneyness = np.maximum((legs.strike + shift) / (legs.forward + shift), 0.05)
    stepped = alone.normal_volatility(prices) * (1.0 + (moneyness**-0.5 - 1.0) / legs.expiry)
    ends = [alone.normal_price(stepped * (1.0 + side * approximation)) for side in (-1, 1)]
    gaps = legs.total(np.abs(np.array(ends) - prices).max(axis=0))
    return np.maximum(gaps / np.maximum(legs.total(prices), 1e-100), approximation)
