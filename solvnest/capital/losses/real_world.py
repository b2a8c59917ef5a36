"""One year of the real-world generator as risk factors, joined to those that it lacks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaln, ndtr, ndtri, xlogy

from solvnest.arrays import Floats
from solvnest.capital.losses.copula import Risks
from solvnest.capital.losses.factors import CURVE_FACTORS, LOWEST_EIGENVALUE, Factor
from solvnest.capital.losses.points import Tabulated
from solvnest.esg.generator import CREDIT_DRIVERS, Generator
from solvnest.esg.indices import IndexModel, Jumps
from solvnest.esg.scenarios import INDEX_NAMES

# The generator's driver behind each factor.
DRIVERS = {
    **{name: f"rates_{number}" for number, name in enumerate(CURVE_FACTORS, start=1)},
    **{name: name for name in (*INDEX_NAMES, "real_rate", *CREDIT_DRIVERS)},
    CURVE_FACTORS[0]: "rates",
    "prices": "inflation",
}
STILLEST = 1e-7  # a volatility of nothing would leave a proxy no range to be fitted on
FARTHEST_SCORE, KNOTS = 8.0, 8001


@dataclass(frozen=True)
class Lognormal(Factor):
    """An index over its forward value, less 1: (1 + premium) exp(s z - s² / 2) - 1."""

    premium: float = 0.0
    volatility: float = 0.0

    def values(self, scores: Floats) -> Floats:
        """The factor's shock at each of these standard normal scores."""
        draws = scores if self.adverse == "up" else -scores
        return (1.0 + self.premium) * np.exp(self.volatility * (draws - 0.5 * self.volatility)) - 1


@dataclass(frozen=True)
class Jumping:
    """An index that jumps: its place among the factors, its diffusion, and its distribution."""

    place: int
    diffusion: Lognormal
    jumps: Jumps
    whole: Tabulated

    @classmethod
    def of(cls, place: int, diffusion: Lognormal, jumps: Jumps) -> "Jumping":
        """The index, whose log is a Poisson mixture of normals."""
        count = np.arange(int(jumps.intensity + 12 * np.sqrt(jumps.intensity)) + 20)[:, None]
        chances = np.exp(xlogy(count, jumps.intensity) - jumps.intensity - gammaln(count + 1))
        means = count * jumps.mean - jumps.compensator - 0.5 * diffusion.volatility**2
        spreads = np.sqrt(diffusion.volatility**2 + count * jumps.deviation**2)
        reach = np.sqrt(2.0 * np.log(np.maximum(1e16 * chances, 1.0))) * spreads
        likely = reach > 0
        logs = np.linspace((means - reach)[likely].min(), (means + reach)[likely].max(), KNOTS)
        below, above = (chances[:, 0] @ ndtr(way * (logs - means) / spreads) for way in (1, -1))
        moves = np.where(below < above, ndtri(np.minimum(below, 0.5)), -ndtri(np.minimum(above, 1)))
        moves = np.clip(moves, -FARTHEST_SCORE, FARTHEST_SCORE) + 1e-12 * np.arange(KNOTS)
        knots = (1.0 + diffusion.premium) * np.exp(logs) - 1.0
        return cls(place, diffusion, jumps, Tabulated.like(diffusion, moves, knots))


@dataclass(frozen=True)
class JumpRisks(Risks):
    """Risks in which indices jump together. `correlation` is that of the diffusions."""

    jumping: tuple[Jumping, ...] = ()

    @property
    def dimensions(self) -> int:
        """One for each factor, then the number of jumps and their size."""
        return len(self.factors) + 2

    def from_normals(self, normals: Floats) -> Floats:
        """The scores, by `[point, factor]`, of independent normals by `[point, dimension]`."""
        scores = super().from_normals(normals[:, :-2])
        for each in self.jumping:
            growth = 1.0 + each.diffusion.values(scores[:, each.place])
            growth *= each.jumps.factors(normals[:, -2], normals[:, -1])
            scores[:, each.place] = each.whole.scores(growth - 1.0)
        return scores

    def block(self, number: int, size: int, method: str, seed: int, purpose: str) -> Floats:
        """One block of scores, from a random stream of its own."""
        if method not in ("sobol", "random"):
            return super().block(number, size, method, seed, purpose)
        independent = Risks(self.factors[:1] * self.dimensions, np.eye(self.dimensions))
        return self.from_normals(independent.block(number, size, method, seed, purpose))


def generated_risks(
    generator: Generator, own: Sequence[Factor], others: Risks, stated: Mapping[str, Floats]
) -> Risks:
    """The generator's `own` factors, then the `others`. The arguments are as `joined`'s."""
    assert generator.premia is not None
    places = [generator.drivers.index(DRIVERS[factor.name]) for factor in own]
    signs = np.array([1.0 if factor.adverse == "up" else -1.0 for factor in own])
    within = generator.driver_correlation[np.ix_(places, places)] * np.outer(signs, signs)
    matrix = joined([factor.name for factor in own], within, others.correlation, stated)
    factors, jumping = list(own), []
    for name, index, premium in zip(
        INDEX_NAMES, generator.indices, generator.premia.indices, strict=True
    ):
        for place in (place for place, factor in enumerate(own) if factor.name == name):
            factors[place] = diffusion = _lognormal(own[place], index, premium)
            if index.jumps:
                jumping.append(Jumping.of(place, diffusion, index.jumps))
                factors[place] = jumping[-1].whole
    every = (*factors, *others.factors)
    return JumpRisks(every, matrix, None, tuple(jumping)) if jumping else Risks(every, matrix)


def _lognormal(factor: Factor, index: IndexModel, premium: float) -> Lognormal:
    volatility = max(index.volatilities[0], STILLEST)
    return replace(Lognormal(**vars(factor)), premium=premium, volatility=volatility)


def joined(
    names: Sequence[str], within: Floats, others: Floats, stated: Mapping[str, Floats]
) -> Floats:
    """The correlations of the named factors and some others, each group keeping its own.

    `stated` gives the others' correlations with some of the named ones. The rest go with the
    others only through those. If no matrix has them, all are scaled down until one does.
    """
    leaders = [names.index(name) for name in stated]
    between = np.zeros((len(names), len(others)))
    if leaders and len(others):
        through = within[:, leaders] @ np.linalg.pinv(within[np.ix_(leaders, leaders)], 1e-9)
        between = through @ np.array(list(stated.values()))

    def matrix(share: float) -> Floats:
        return np.block([[within, share * between], [share * between.T, others]])

    floor = min(np.linalg.eigvalsh(matrix(0.0))[0] - 1e-12, LOWEST_EIGENVALUE)
    shares = (each / 100 for each in range(100, -1, -1))
    return next(found for found in map(matrix, shares) if np.linalg.eigvalsh(found)[0] >= floor)
