"""Spreads, migration and default by rating: Jarrow-Lando-Turnbull with a CIR premium, by years.

A rating's generator is G = M diag(-d) M⁻¹, net of recovery of market value. In the *modes* that
diagonalise it, a year multiplies every amount by exp(-d π), and 1 due in n years is worth
exp(-A(n) - B(n) π) times the risk-free price. Deflated prices are then exact martingales, provided
that the premium π is independent of interest rates.
"""

from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Floats, Integers

SECTORS = ("governments", "companies")


@dataclass(frozen=True)
class Premium:
    """The multiple of historical intensities at which credit is priced.

    A year takes π to a + (√(kept π) + √c ε)², which has the mean of a CIR process and is affine.
    """

    start: float
    mean: float
    mean_reversion: float
    volatility: float

    @property
    def steps(self) -> tuple[float, float, float]:
        """The floor a, the share that is kept, and the noise c."""
        kept = np.exp(-self.mean_reversion)
        noise = self.volatility**2 * (1.0 - kept) / (4.0 * self.mean_reversion)
        return self.mean * (1.0 - kept) - noise, kept, noise

    def simulate(self, draws: Floats) -> Floats:
        """The premium by `[time, path]`, from standard normals by `[year, path]`."""
        floor, kept, noise = self.steps
        levels = np.full((len(draws) + 1, draws.shape[1]), self.start)
        for year, draw in enumerate(draws):
            levels[year + 1] = floor + (np.sqrt(kept * levels[year]) + np.sqrt(noise) * draw) ** 2
        return levels

    def expected(self, years: int) -> Floats:
        """The mean premium at times 0 to `years`."""
        return self.mean + (self.start - self.mean) * self.steps[1] ** np.arange(years + 1)

    def historical(self, levels: Floats) -> Floats:
        """The real-world intensity that goes with premia by `[time, path]`: each over its mean.

        So losses are on average those of history, and are high when spreads are.
        """
        mean = self.expected(len(levels) - 1)[:, None]
        return np.divide(levels, mean, out=np.ones(levels.shape), where=mean > 0)

    def exponents(self, decay: Floats, tenors: int) -> tuple[Floats, Floats]:
        """A and B by `[mode, tenor from 0]`."""
        floor, kept, noise = self.steps
        level, slope = np.zeros((2, len(decay), tenors + 1))
        for tenor in range(tenors):
            total = decay + slope[:, tenor]
            slope[:, tenor + 1] = kept * total / (1.0 + 2.0 * noise * total)
            level[:, tenor + 1] = (
                level[:, tenor] + floor * total + 0.5 * np.log1p(2 * noise * total)
            )
        return level, slope


@dataclass(frozen=True)
class Credit:
    """The model of both sectors: governments (0) and companies (1). Ratings run from 0 to 7."""

    premia: tuple[Premium, Premium]
    sector: Integers  # [mode]
    decay: Floats  # [mode]: d
    weights: Floats  # [sector, rating, mode]: what 1 of a rating is in each mode. They add up to 1
    # [sector, rating, time to 150]: the sure factor h on a flow due then, by which today's spreads
    # are met exactly. A flow bought at t takes h(T) / h(t).
    fit: Floats
    equity_correlation: float = 0.0  # of each premium's draws with those of type 1 equity

    def exponents(self, tenors: int) -> tuple[Floats, Floats]:
        """A and B by `[mode, tenor from 0]`."""
        both = np.array([each.exponents(self.decay, tenors) for each in self.premia])
        level, slope = both[self.sector, :, np.arange(len(self.decay))].transpose(1, 0, 2)
        return level, slope

    def mode_prices(self, premium: Floats, tenors: int) -> Floats:
        """Risky over risk-free prices by `[mode, tenor from 0]`, at each sector's premium."""
        level, slope = self.exponents(tenors)
        return np.exp(-level - slope * premium[self.sector, None])

    def discounts(self, tenors: int) -> Floats:
        """Today's risky over risk-free prices, by `[sector, rating, tenor from 0]`."""
        return self.weights @ self.mode_prices(self.start, tenors) * self.fit[..., : tenors + 1]

    @property
    def start(self) -> Floats:
        """Each sector's premium today."""
        return np.array([each.start for each in self.premia])
