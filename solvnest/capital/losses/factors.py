"""Risk factors: how far each moves, which way is adverse, and how they are correlated.

A factor's *score* is standard normal, and is positive in its adverse direction, because the
regulation's correlations are between losses. Its *value* is the shock itself.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from solvnest.arrays import Floats
from solvnest.capital import regulation as law

LEVEL = 0.995
QUANTILE = float(ndtri(LEVEL))
SMOOTHEST = 0.3  # see `two_sided`
BETWEEN_MODULES = float(law.BASIC_CORRELATION[law.BASIC.index("market"), law.BASIC.index("life")])
LOWEST_EIGENVALUE = 1e-6


@dataclass(frozen=True)
class Factor:
    """A risk factor: its adverse direction, and its shocks at the 0.5% and 99.5% quantiles."""

    name: str
    meaning: str
    adverse: str  # "up" or "down"
    fall: float  # at the 0.5% quantile, as a positive number
    rise: float  # at the 99.5% quantile
    bounded: bool = True  # a relative change, which cannot reach -100%

    @property
    def opposite(self) -> str:
        """The direction that is not the adverse one."""
        return "down" if self.adverse == "up" else "up"

    def values(self, scores: Floats) -> Floats:
        """The factor's shock at each of these standard normal scores."""
        moves = (scores if self.adverse == "up" else -scores) / QUANTILE
        if not self.fall:  # a share that leaves: none on a negative draw, and never all
            return -_short_of_all(-self.rise * np.maximum(moves, 0.0), self.rise)
        values = two_sided(moves, np.array(self.fall), np.array(self.rise))
        return _short_of_all(values, self.fall) if self.bounded else values


def two_sided(move: Floats, fall: Floats, rise: Floats) -> Floats:
    """A rising curve through `-fall`, 0 and `rise` at moves of -1, 0 and 1.

    It is a hyperbola, as smooth as it can be without turning back. Two straight lines would put a
    kink at the base case, which no polynomial follows.
    """
    slope, skew = 0.5 * (rise + fall), 0.5 * (rise - fall)
    bend = max(float(np.max(np.abs(skew) / np.maximum(slope, 1e-300))), SMOOTHEST)
    width = (1.0 - bend**2) / (2.0 * bend)
    return slope * move + skew * (np.hypot(move, width) - width) / bend


def _short_of_all(values: Floats, fall: float) -> Floats:
    """Past halfway from the 99.5% fall to -100%, bend smoothly so as never to get there."""
    room = 0.5 * (1.0 - fall)
    past = np.minimum(values + 1.0 - room, 0.0)
    return np.where(past < 0.0, room * np.exp(past / room) - 1.0, values)


def _even(name: str, meaning: str, adverse: str, size: float, bounded: bool = True) -> Factor:
    return Factor(name, meaning, adverse, size, size, bounded)


# The slope, the government spread and the volatilities have no regulatory shock: their sizes are
# illustrative.
FACTORS = {
    factor.name: factor
    for factor in (
        _even("rates", "1 is the regulatory rise, and -1 the fall", "down", 1.0, False),
        _even("slope", "added to the 1-year rate, and nothing at 10 years", "up", 0.005, False),
        _even("equity", "relative change in type 1 equity", "down", law.EQUITY_SHOCKS[0]),
        _even("property", "relative change in value", "down", law.PROPERTY_SHOCK),
        _even("spread", "1 is each bond's regulatory loss", "up", 1.0, False),
        _even("government_spread", "added to that of exempt government bonds", "up", 0.01, False),
        _even("rate_volatility", "relative change", "up", 0.25),
        _even("equity_volatility", "relative change", "up", 0.25),
        Factor("mass_lapse", "share that leaves at once", "up", 0.0, law.MASS_LAPSE),
        Factor("lapse", "relative change in rates", "up", 1.0 - law.LAPSE_DOWN, law.LAPSE_UP - 1.0),
        Factor("mortality", "relative change in rates", "up", 1.0 - law.LONGEVITY_SCALE,
               law.MORTALITY_SCALE - 1.0),
        _even("expense", "relative change", "up", law.EXPENSE_SCALE - 1.0),
        _even("inflation", "added to that of expenses", "up", law.EXPENSE_INFLATION, False),
    )
}  # fmt: skip
CURVE_FACTORS = tuple(f"curve_factor_{number}" for number in range(1, 11))
RATE_CHANGE = "rate_change_"  # and a maturity in years: the change in today's spot rate there
# Factors that only a user's own risks have. All but the first are in standard deviations.
FURTHER = {
    factor.name: factor
    for factor in (
        _even("equity_2", "relative change in type 2 equity", "down", law.EQUITY_SHOCKS[1]),
        *(
            _even(name, f"standard deviations of {meaning}", adverse, QUANTILE, False)
            for name, meaning, adverse in (
                *((name, "a move of the curve", "down") for name in CURVE_FACTORS),
                ("real_rate", "real rates", "down"),
                ("prices", "consumer prices", "up"),
                ("credit_governments", "governments' spreads and defaults", "up"),
                ("credit_companies", "companies' spreads and defaults", "up"),
            )
        ),
    )
}
MULTIPLES = ("rates", "spread", *list(FURTHER)[1:])  # the factors that are not percentages
SHOWN_MATURITIES = 3
# Factors that the regulation's matrices lack: the one that each goes with, and how closely.
FOLLOWERS = {
    "government_spread": ("spread", 0.5),
    "rate_volatility": ("rates", 0.25),
    "equity_volatility": ("equity", 0.5),
    "mass_lapse": ("lapse", 0.5),
    "inflation": ("expense", 0.75),
}


def factor_named(name: str) -> Factor:
    """The factor of this name, at its usual size."""
    if name.startswith(RATE_CHANGE):
        meaning = f"added to today's {name.removeprefix(RATE_CHANGE)}-year rate"
        return _even(name, meaning, "down", 0.01, False)
    return FACTORS.get(name) or FURTHER[name]


def moves_curve(name: str) -> bool:
    """Whether the factor is one of a user's own that move the curve."""
    return name in CURVE_FACTORS or name.startswith(RATE_CHANGE)


def shown(names: Sequence[str]) -> list[str]:
    """The factors that a narrow table has room for: of whole curves, only a few maturities."""
    rates = [name for name in names if name.startswith(RATE_CHANGE)]
    kept = np.geomspace(1, max(len(rates), 1), SHOWN_MATURITIES).round().astype(int) - 1
    few = len(rates) <= SHOWN_MATURITIES
    return [name for name in names if few or name not in rates or rates.index(name) in kept]


def smallest_rate_fall(maturities: int) -> Floats:
    """The least that rates fall at their 0.5% quantile, by maturity from 1 year.

    A fall in proportion to the rate vanishes at zero, though rates went on falling from there. This
    is the part of the 2027 fall that does not depend on the rate (Art. 167), held level from its
    last yearly figure.
    """
    return np.interp(np.arange(1, maturities + 1), law.SHIFT_YEARS[:-1], law.SHIFT_DOWN[:-1])


def choose_factors(
    names: Sequence[str],
    adverse: Mapping[str, str],
    sizes: Mapping[str, float],
    symmetric_adjustment: float,
) -> tuple[Factor, ...]:
    """The named factors, with the user's adverse directions and 99.5% sizes.

    A size that is given holds in both directions. Equity's default has the symmetric adjustment.
    """
    sizes = {"equity": law.EQUITY_SHOCKS[0] + symmetric_adjustment, **sizes}
    factors = []
    for name in names:
        factor = replace(FACTORS[name], adverse=adverse.get(name, FACTORS[name].adverse))
        if name in sizes:
            factor = replace(factor, fall=sizes[name] * bool(factor.fall), rise=sizes[name])
        factors.append(factor)
    return tuple(factors)


def module_of(factor: Factor) -> str | None:
    """The standard formula's sub-module for the same risk."""
    if factor.name == "mortality" and factor.adverse == "down":
        return "longevity"
    name = {"rates": "interest"}.get(factor.name, factor.name)
    return name if name in law.MARKET + law.LIFE else None


def regulatory_correlation(factors: Sequence[Factor], rules: law.RuleSet) -> Floats:
    """The factors' correlation matrix, from those of the standard formula.

    Art. 164 and 136 within the two modules, and Annex IV for every pair between them.
    """
    known = FACTORS | {factor.name: factor for factor in factors}
    modules, market = law.MARKET + law.LIFE, len(law.MARKET)
    between = np.full((len(modules), len(modules)), BETWEEN_MODULES)
    between[:market, :market] = law.market_correlation(rules, known["rates"].adverse == "down")
    between[market:, market:] = law.LIFE_CORRELATION
    loadings = np.zeros((len(factors), len(modules)))
    for row, factor in zip(loadings, factors, strict=True):
        leader, closeness = FOLLOWERS.get(factor.name, (factor.name, 1.0))
        if module := module_of(known[leader]):
            row[modules.index(module)] = closeness
    matrix = loadings @ between @ loadings.T
    np.fill_diagonal(matrix, 1.0)
    return matrix


def nearest_correlation(matrix: Floats) -> Floats:
    """The nearest positive definite correlation matrix, by Higham's alternating projections."""
    nearest, correction = matrix.copy(), np.zeros(matrix.shape)
    for _ in range(2000):
        values, vectors = np.linalg.eigh(shifted := nearest - correction)
        definite = (vectors * np.maximum(values, 2.0 * LOWEST_EIGENVALUE)) @ vectors.T
        correction, nearest = definite - shifted, definite.copy()
        np.fill_diagonal(nearest, 1.0)
        if np.abs(np.diag(definite) - 1.0).max() < 1e-12:
            break
    scale = np.sqrt(np.diag(definite))
    nearest = 0.5 * (definite + definite.T) / np.outer(scale, scale)
    np.fill_diagonal(nearest, 1.0)
    return nearest
