"""Fitting the model of an equity or property index to the volatility that is given for it."""

import numpy as np

from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.esg.calibration import RateModel
from solvnest.esg.curve import Curve
from solvnest.esg.indices import Jumps, match_implied


def volatilities_from_quotes(
    quotes: tuple[Floats, Floats],
    rates: RateModel,
    curve: Curve,
    correlation: float,
    jumps: Jumps | None,
) -> tuple[float, ...]:
    """The diffusion's volatility by year that gives these maturities their implied volatilities.

    The calls are at the money forward. `correlation` is the index's with the rates' first factor.
    """
    maturities, implied = quotes
    loadings = rates.bond_loadings(curve, int(np.ceil(maturities[-1])))
    return match_implied(maturities, implied, loadings, correlation, jumps)


def volatilities_from_total(total: float, jumps: Jumps | None) -> tuple[float, ...]:
    """The diffusion's one volatility, of an index whose volatility with its jumps is `total`.

    Its square is total^2 - intensity * (mean^2 + deviation^2), with Merton's jumps.
    """
    of_jumps = jumps.intensity * (jumps.mean**2 + jumps.deviation**2) if jumps else 0.0
    if of_jumps > total**2:
        raise InputError(
            f"its jumps alone have a volatility of {of_jumps**0.5:.3f}. Raise its volatility above "
            "that, or make the jumps smaller"
        )
    return (float(np.sqrt(total**2 - of_jumps)),)
