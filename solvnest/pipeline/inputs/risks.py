"""From `[shocks]` to the risk factors and their correlation."""

import numpy as np

from solvnest.capital.losses.copula import Risks
from solvnest.capital.losses.factors import (
    LOWEST_EIGENVALUE,
    choose_factors,
    nearest_correlation,
    regulatory_correlation,
)
from solvnest.errors import InputError
from solvnest.pipeline.settings import Config


def read_risks(config: Config) -> Risks:
    given = config.shocks
    factors = choose_factors(
        given.factors,
        dict(given.adverse.items()),
        dict(given.sizes.items()),
        config.symmetric_adjustment,
    )
    if given.correlation is None:
        matrix = regulatory_correlation(factors, config.rules)
    else:
        matrix = np.array(given.correlation)
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < LOWEST_EIGENVALUE:
        if not given.repair:
            names = [given.factors[place] for place in np.flatnonzero(np.abs(vectors[:, 0]) > 0.2)]
            raise InputError(
                "shocks.correlation: the matrix is not positive definite (its lowest eigenvalue "
                f"is {values[0]:.3g}). Bring the correlations between {', '.join(names)} nearer "
                "to zero, or set shocks.repair = true."
            )
        matrix = nearest_correlation(matrix)
    return Risks(factors, matrix, given.degrees_of_freedom if given.copula == "student" else None)
