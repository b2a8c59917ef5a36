"""The value at risk and the expected shortfall of a sample of losses, with their intervals."""

import numpy as np
from scipy.special import betainc, ndtri, stdtrit

from solvnest.arrays import Floats, Integers
from solvnest.capital.losses.factors import LEVEL
from solvnest.esg.quotes import invert

TAIL = 1.0 - LEVEL
SIDE = 0.025  # of a 95% interval
NEAR_TAIL = 0.02  # the share of losses from which the tail's shape is measured
FEWEST = 8  # losses in the near tail
SCREEN_ERRORS = 3.5
PERCENTILES = (0.5, 1, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98, 99, 99.5, 99.9)


def value_at_risk(losses: Floats) -> float:
    """The 99.5% value at risk of a sample of losses, by the median-unbiased quantile."""
    return float(np.quantile(losses, LEVEL, method="median_unbiased"))


def around(losses: Floats, level: float, count: int) -> Integers:
    """The `count` points whose ranks are nearest to that of `level`, from the largest loss."""
    order = np.argsort(-losses, kind="stable")
    first = int(np.clip((losses > level).sum() - count // 2, 0, max(len(losses) - count, 0)))
    return order[first : first + count]


def worth_refining(losses: Floats, errors: Floats) -> Integers:
    """The points whose rough losses may hide one in the near tail."""
    edge = np.sort(losses)[-2 * _near_count(len(losses))]
    return np.flatnonzero(losses + SCREEN_ERRORS * errors >= edge)


def measure_tail(losses: Floats, errors: Floats, base_error: float) -> dict[str, float]:
    """The 99.5% value at risk and expected shortfall, with their 95% intervals and bias.

    The scenarios are independent. Their losses have standard `errors` of their own, and all share
    `base_error`. Noise widens a distribution, so the measures are biased upwards. They are given as
    they are, and their intervals are moved down by the bias.
    """
    scr, ranked = value_at_risk(losses), -np.sort(-losses)
    bias = noise_bias(losses, errors, scr)
    low, high = (_bound(ranked, side) - scr for side in (1.0 - SIDE, SIDE))
    shared = ndtri(SIDE) * base_error
    excess = np.maximum(losses - scr, 0.0) / TAIL
    shortfall = scr + float(excess.mean())
    spread = np.hypot(excess.std(ddof=1) / np.sqrt(len(losses)), base_error)
    reach = stdtrit(max(TAIL * len(losses) - 1.0, 1.0), 1.0 - SIDE) * spread
    return {
        "scr": scr,
        "scr_low": min(scr - bias - float(np.hypot(low, shared)), scr),
        "scr_high": max(scr - bias + float(np.hypot(high, shared)), scr),
        "bias": bias,
        "expected_shortfall": shortfall,
        "expected_shortfall_low": min(shortfall - bias - float(reach), shortfall),
        "expected_shortfall_high": max(shortfall - bias + float(reach), shortfall),
    }


def noise_bias(losses: Floats, errors: Floats, level: float) -> float:
    """Gordy and Juneja's first-order bias, -(f s^2)' / 2f, for density f and noise s.

    The product f s^2 is taken to fall exponentially through the near tail.
    """
    count = _near_count(len(losses))
    order = np.argsort(-losses, kind="stable")
    variances, excess = errors[order[:count]] ** 2, losses[order[:count]] - losses[order[count]]
    if not (weighted := float(variances @ excess)):
        return 0.0
    here = np.mean(errors[around(losses, level, max(count // 4, FEWEST))] ** 2)
    return float(0.5 * here * variances.sum() / weighted)


def _near_count(points: int) -> int:
    return max(round(NEAR_TAIL * points), FEWEST)


def _bound(ranked: Floats, chance: float) -> float:
    """The loss that is under the true quantile with this chance.

    The k-th largest of n is passed with a chance that is Beta(k, n + 1 - k), whatever the
    distribution. With too few points even the largest will not do, and the tail goes on
    exponentially.
    """
    points = len(ranked)

    def under(ranks: Floats) -> Floats:
        return 1.0 - betainc(ranks, points + 1.0 - ranks, TAIL)

    rank = float(invert(under, np.array([chance]), points)[0])
    if rank >= 1.0:
        return float(np.interp(rank, np.arange(1, points + 1), ranked))
    count = _near_count(points)
    scale = np.mean(ranked[:count] - ranked[count])
    return float(ranked[0] + scale * np.log((1.0 - chance ** (1.0 / points)) / TAIL))
