"""The standard factors of `[shocks]` with their copula, which a user's own risks build on."""

import numpy as np

from solvnest.capital.losses.copula import Risks
from solvnest.capital.losses.factors import (
    LOWEST_EIGENVALUE,
    choose_factors,
    nearest_correlation,
    regulatory_correlation,
)
from solvnest.errors import InputError
from solvnest.esg.correlation import symmetric, without_rounding
from solvnest.pipeline.losses.settings import ShockSettings
from solvnest.pipeline.settings import Config


def read_risks(config: Config) -> Risks:
    """The factors that the configuration names, with their joint distribution."""
    given = config.shocks
    adverse, sizes = dict[str, str](given.adverse.items()), dict[str, float](given.sizes.items())
    factors = choose_factors(given.factors, adverse, sizes, config.symmetric_adjustment)
    if given.correlation is None:
        matrix = regulatory_correlation(factors, config.rules)
    else:
        matrix = symmetric(np.array(given.correlation))
    if is_repaired(given):
        matrix = nearest_correlation(matrix)
    try:
        matrix = without_rounding(matrix, given.factors)
    except ValueError as error:
        raise InputError(f"shocks.correlation: {error}, or set shocks.repair = true.") from None
    return Risks(factors, matrix, given.degrees_of_freedom if given.copula == "student" else None)


def is_repaired(given: ShockSettings) -> bool:
    """Whether the user's matrix is to be replaced by the nearest positive definite one."""
    if not (given.repair and given.correlation):
        return False
    return bool(np.linalg.eigvalsh(symmetric(np.array(given.correlation)))[0] < LOWEST_EIGENVALUE)
