"""Equity and property: Black-Scholes over the stochastic cash rate, with or without Merton jumps.

Each year the deflated total-return index is multiplied by exp(s e - s^2 / 2), and by the year's
jumps over their mean. Both factors have mean 1, so it is a martingale at any step.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, logsumexp, ndtr, xlogy

from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.esg.quotes import black, invert

EVIDENT = 7.8  # twice the gain in log likelihood: chi-square's 95% point, for three parameters


@dataclass(frozen=True)
class Jumps:
    """A Poisson number of jumps a year, each adding a normal amount to the log of the index."""

    intensity: float
    mean: float
    deviation: float

    @property
    def compensator(self) -> float:
        """The drift that keeps the index a martingale: intensity (exp(mean + deviation²/2) - 1)."""
        return self.intensity * np.expm1(self.mean + 0.5 * self.deviation**2)

    def factors(self, count_draws: Floats, size_draws: Floats) -> Floats:
        """Each year's jumps over their mean, from two standard normals."""
        count = np.searchsorted(np.cumsum(_poisson(self.intensity)), ndtr(count_draws))
        size = count * self.mean + np.sqrt(count) * self.deviation * size_draws
        return np.exp(size - self.compensator)


@dataclass(frozen=True)
class IndexModel:
    """An equity or property index: Black-Scholes, or Merton if it has `jumps`."""

    volatilities: tuple[float, ...]  # of the diffusion, by year; the last goes on
    income_yield: float = 0.0
    jumps: Jumps | None = None

    def by_year(self, years: int) -> Floats:
        """The diffusion's volatility in each of the first `years` years."""
        return np.array(self.volatilities)[np.minimum(np.arange(years), len(self.volatilities) - 1)]

    def call(self, maturity: int, moneyness: float, loadings: Floats, correlation: float) -> float:
        """A call on the total-return index, over its spot, struck at `moneyness` times forward.

        `loadings` are the rate model's bond loadings, and `correlation` is with its first factor.
        """
        own, bond = self.by_year(maturity), loadings[:maturity, maturity]
        variance = (own**2 + 2.0 * correlation * own * bond[:, 0]).sum() + (bond**2).sum()
        return float(merton_call(np.sqrt([variance]), maturity, moneyness, self.jumps)[0])


def merton_call(
    deviation: Floats, maturity: float, moneyness: float, jumps: Jumps | None
) -> Floats:
    """A call on a forward of 1, for each total standard deviation of the Gaussian part."""
    if jumps is None:
        return black(np.ones(len(deviation)), moneyness, deviation)
    chances = _poisson(jumps.intensity * maturity)
    count = np.arange(len(chances))[:, None]
    forward = np.exp(count * (jumps.mean + 0.5 * jumps.deviation**2) - maturity * jumps.compensator)
    return chances @ black(forward, moneyness, np.sqrt(deviation**2 + count * jumps.deviation**2))


def match_implied(
    maturities: Floats, implied: Floats, loadings: Floats, correlation: float, jumps: Jumps | None
) -> tuple[float, ...]:
    """Yearly volatilities at which at-the-money-forward calls have these implied volatilities.

    Total variance is linear between quotes. What rates and jumps contribute is taken out first.
    """
    found: list[float] = []
    for year, variance in enumerate(implied_variance(maturities, implied), start=1):
        if jumps is not None:
            variance = _variance_beside(jumps, variance, year)
        own, bond = np.array(found), loadings[:year, year]
        # The bond maturing at the year's end has no volatility in that year.
        explained = (own**2 + 2.0 * correlation * own * bond[:-1, 0]).sum() + (bond**2).sum()
        if variance <= explained:
            raise InputError(
                f"the implied volatility at {year} years is lower than what earlier years, "
                "interest rates and jumps already give. Check it, or leave out the quotes from "
                "there on"
            )
        found.append(float(np.sqrt(variance - explained)))
    return tuple(found)


def _variance_beside(jumps: Jumps, variance: float, maturity: int) -> float:
    """The Gaussian variance that, with the jumps, gives a call the price of this variance."""
    price = merton_call(np.sqrt([variance]), maturity, 1.0, None)
    return invert(lambda total: merton_call(total, maturity, 1.0, jumps), price, 10.0)[0] ** 2


def implied_variance(maturities: Floats, implied: Floats) -> Floats:
    """Total implied variance at each whole year up to the last quote, or the year after it."""
    years = np.arange(1.0, np.ceil(maturities[-1] - 1e-9) + 1)
    within = np.interp(years, np.r_[0.0, maturities], np.r_[0.0, implied**2 * maturities])
    return np.where(years > maturities[-1], implied[-1] ** 2 * years, within)


def unused_maturities(maturities: Floats) -> Floats:
    """The quoted maturities on which the implied variance at no whole year depends."""
    plain, raised = np.ones(len(maturities)), 1.0 + np.eye(len(maturities))
    before = implied_variance(maturities, plain)
    return maturities[[np.allclose(implied_variance(maturities, each), before) for each in raised]]


def estimate_jumps(log_returns: Floats, step: float) -> tuple[Jumps, float]:
    """The jumps and the diffusion's volatility, by maximum likelihood on returns over `step`.

    At most three jumps a year are allowed: beyond that they blur into the diffusion.
    """
    spread = log_returns.std()
    _, diffusion, intensity, mean, deviation = _likeliest_jumps(log_returns, step)[0].tolist()
    jumps = Jumps(intensity, float(mean * spread), float(deviation * spread))
    return jumps, float(diffusion * spread / np.sqrt(step))


def jumps_are_evident(log_returns: Floats, step: float) -> bool:
    """Whether jumps fit the returns clearly better than a normal law does: a likelihood ratio."""
    gain = 0.5 + np.log(log_returns.std()) - _likeliest_jumps(log_returns, step)[1]
    return bool(2.0 * len(log_returns) * gain > EVIDENT)


def _likeliest_jumps(log_returns: Floats, step: float) -> tuple[Floats, float]:
    """The parameters, with sizes in standard deviations, and minus the mean log likelihood."""
    from scipy.optimize import minimize

    spread, count = log_returns.std(), np.arange(12)[:, None]

    def misfit(values: Floats) -> float:
        drift, diffusion, intensity, mean, deviation = values * [spread, spread, 1, spread, spread]
        variance = diffusion**2 + count * deviation**2
        chance = xlogy(count, intensity * step) - intensity * step - gammaln(count + 1)
        density = -0.5 * ((log_returns - drift - count * mean) ** 2 / variance + np.log(variance))
        return -float(logsumexp(chance + density, axis=0).mean())

    bounds = [(-3, 3), (0.05, 2), (0.01, 3), (-30, 30), (0.1, 30)]
    starts = [(0.0, 0.8, intensity, -1.0, 1.5) for intensity in (0.2, 1.0, 2.5)]
    fits = [minimize(misfit, start, bounds=bounds, tol=1e-12) for start in starts]
    best = min(fits, key=lambda fit: fit.fun)
    return best.x, float(best.fun)


def _poisson(mean: float) -> Floats:
    """The chances of 0, 1, 2, ... events, as far as they matter."""
    count = np.arange(int(mean + 12.0 * np.sqrt(mean) + 20.0))
    return np.exp(xlogy(count, mean) - mean - gammaln(count + 1))
