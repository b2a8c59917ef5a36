"""The distribution of the solvency ratio over real-world paths, for the ORSA."""

import numpy as np
from scipy.special import betaincinv

from solvnest.arrays import Floats

PERCENTILES = (5, 25, 50, 75, 95)


def anchored_on_today(later: Floats, rough: Floats, exact: Floats) -> Floats:
    """Figures by `[path, year, figure]`, from year 0, less the error of their inner paths today.

    `later` starts at year 1. `rough` is today's figures on the same inner paths, and `exact` on all
    the scenarios. Each later figure becomes later + exact - rough.
    """
    today = np.broadcast_to(exact, (len(later), 1, len(exact)))
    return np.concatenate([today, later + (exact - rough)], axis=1)


def ratio_fan(ratios: Floats, threshold: float) -> list[dict[str, float]]:
    """By year: the solvency ratio's percentiles, and the chance of a breach at any year end so far.

    The chance has Clopper and Pearson's 95% interval, but for year 0, which is known.
    `ratios` is by `[path, year]`, from year 0.
    """
    paths, years = len(ratios), []
    breaches = np.maximum.accumulate(ratios < threshold, axis=1).sum(axis=0)
    for year, count in enumerate(breaches.tolist()):
        low = betaincinv(count, paths - count + 1, 0.025) if count else 0.0
        high = betaincinv(count + 1, paths - count, 0.975) if count < paths else 1.0
        low, high = (low, high) if year else (count / paths,) * 2
        fan = {f"p{each}": np.percentile(ratios[:, year], each) for each in PERCENTILES}
        breach = {"breach": count / paths, "breach_low": low, "breach_high": high}
        years.append({"year": year, **fan, **breach})
    return years
