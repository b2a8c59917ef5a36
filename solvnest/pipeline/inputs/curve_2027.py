"""The curve under the rules of 2027, which needs liquid rates past the first smoothing point."""

from pathlib import Path

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital.regulation import CHANGE_OF_RULES, PHASE_IN
from solvnest.errors import InputError
from solvnest.esg.curve import Curve
from solvnest.esg.smoothing import Smoothing, bootstrap
from solvnest.pipeline.settings import Config


def what_to_supply(config: Config) -> str:
    years = ", ".join(map(str, sorted(config.curve.forward_weights)))
    return (
        f"The 2027 rules extrapolate the curve from market rates at {years} years. Beside EIOPA's "
        "workbook, name a table of par swap rates to those maturities in curve.liquid_rates; or "
        "give such a table as curve.file, with curve.ufr. curve.forward_weights sets the "
        "maturities."
    )


def build_smoothing(
    config: Config,
    path: Path,
    maturities: Floats,
    rates: Floats,
    swaps: bool,
    ufr: float,
    adjustment: float,
) -> Smoothing:
    settings = config.curve
    points, weights = map(np.array, zip(*sorted(settings.forward_weights.items()), strict=True))
    earlier = maturities[(maturities < points[0]) & (maturities % 1 == 0)]
    if missing := [f"{point:g}" for point in points if point not in maturities]:
        raise InputError(
            f"{path}: it has no rate at {', '.join(missing)} years. {what_to_supply(config)}"
        )
    speed = settings.convergence_speed
    if settings.phase_in:
        if speed not in PHASE_IN:
            raise InputError("curve.phase_in needs a curve.convergence_speed of 0.11 or 0.4.")
        speed = float(
            PHASE_IN[speed][np.clip(config.valuation_date.year - CHANGE_OF_RULES.year, 0, 5)]
        )
    try:
        market = (
            bootstrap(maturities, rates, settings.coupon_frequency)
            if swaps
            else Curve.through(maturities, rates)
        )
    except ValueError:
        raise InputError(
            f"{path}: no curve prices these swaps at par. Look for a mistyped rate."
        ) from None
    return Smoothing(market, ufr, speed, int(earlier.max(initial=0)), points, weights, adjustment)
