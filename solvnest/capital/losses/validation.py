"""Validating a proxy out of sample: the points, the limits of error, and the SCR's interval."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from solvnest.arrays import Floats
from solvnest.capital.losses.distribution import Distribution
from solvnest.capital.losses.factors import QUANTILE
from solvnest.capital.losses.given_distribution import GivenDistribution
from solvnest.capital.losses.inner import Base
from solvnest.capital.losses.tail import SIDE

JOINT_POINTS, JOINT_DISTANCE = 8, 3.0  # the distance is Mahalanobis's, in scores
QUANTILE_POINTS = 16
NOISE_ERRORS = 3.0
AnyDistribution = Distribution | GivenDistribution


def validation_scores(distribution: AnyDistribution, seed: int) -> dict[str, Floats]:
    """The scores of the validation points, by their kind. The proxy has seen none of them."""
    risks = distribution.losses.risks
    axes = QUANTILE * np.eye(len(risks.factors))
    joint = risks.scores(JOINT_POINTS, "ellipsoid", seed, "joint")
    return {
        "no shock": 0.0 * axes[:1],
        "single factor": np.vstack([axes, -axes]),
        "joint": risks.at_distance(joint, JOINT_DISTANCE),
        "near the quantile": distribution.near(QUANTILE_POINTS),
    }


def error_limits(noise: Floats, tolerance: float, base: Base, scr: float) -> Floats:
    """The error allowed at each point: tolerance * max(|net asset value|, SCR) + 3 * noise."""
    allowed = tolerance * max(abs(base.net_asset_value), scr)
    return allowed + NOISE_ERRORS * noise + 1e-9 * base.assets


def relative_errors(errors: pd.Series, base: Base) -> dict[str, float]:
    """The mean and the largest absolute error, as shares of today's net asset value."""
    shares = np.abs(errors) / (abs(base.net_asset_value) or 1.0)
    return {"mean_error": float(shares.mean()), "max_error": float(shares.max())}


def scr_interval(distribution: AnyDistribution, errors: pd.Series, base: Base) -> dict[str, float]:
    """The 95% confidence interval of a proxy's SCR, from its `errors` near the quantile.

    To first order, the SCR is wrong by the proxy's mean error there. Precise values measure that,
    whether it comes from noise or from the proxy's shape.
    """
    scr = distribution.scr
    if isinstance(distribution, GivenDistribution):
        return distribution.interval(errors.to_numpy(), base.standard_error)
    spread = np.linalg.norm([errors.sem(), distribution.standard_error, base.standard_error])
    centre, reach = scr + errors.mean(), stdtrit(len(errors) - 1, 1 - SIDE) * spread
    return {"scr_low": float(min(centre - reach, scr)), "scr_high": float(max(centre + reach, scr))}
