"""The curve under the rules of 2027, which needs liquid rates past the first smoothing point."""

from pathlib import Path

import numpy as np

from solvnest.arrays import Floats, Integers
from solvnest.capital.regulation import CHANGE_OF_RULES, PHASE_IN
from solvnest.errors import InputError
from solvnest.esg.curve import Curve, to_whole_years
from solvnest.esg.smoothing import Smoothing, bootstrap
from solvnest.pipeline.market.inputs.rates import Rates
from solvnest.pipeline.settings import Config
from solvnest.storage.reading import Reading
from solvnest.wording import counted


def what_to_supply(config: Config) -> str:
    """The remedy for a curve that lacks the market rates that the 2027 rules need."""
    years = ", ".join(map(str, sorted(config.curve.forward_weights)))
    return (
        f"The 2027 rules extrapolate the curve from market rates at {years} years. Beside EIOPA's "
        "workbook, name a table of par swap rates to those maturities in curve.liquid_rates; or "
        "give such a table as curve.file, with curve.ufr. curve.forward_weights sets the "
        "maturities."
    )


def liquid_points(config: Config) -> tuple[Integers, Floats]:
    """The first smoothing point and the later liquid maturities, with their weights."""
    points, weights = zip(*sorted(config.curve.forward_weights.items()), strict=True)
    return np.array(points), np.array(weights)


def speed_of(config: Config) -> float:
    """The speed of convergence to the UFR, after any phase-in (Art. 46a)."""
    speed = config.curve.convergence_speed
    if not config.curve.phase_in:
        return speed
    if speed not in PHASE_IN:
        raise InputError("curve.phase_in needs a curve.convergence_speed of 0.11 or 0.4.")
    return float(PHASE_IN[speed][np.clip(config.valuation_date.year - CHANGE_OF_RULES.year, 0, 5)])


def build_smoothing(
    config: Config, reading: Reading, path: Path, quoted: Rates, ufr: float, adjustment: float
) -> Smoothing:
    """The 2027 extrapolation of a table of zero rates, or of par swap rates."""
    points, weights = liquid_points(config)
    maturities, rates = quoted.maturities, quoted.values
    if not np.isin(points, maturities).all():
        maturities = to_whole_years(maturities)
        if moved := int((maturities != quoted.maturities).sum()):
            near = counted(moved, "maturity is", "maturities are")
            reading.findings.note(f"{path}: {near} within days of whole years, and taken as such.")
    earlier = maturities[(maturities < points[0]) & (maturities % 1 == 0)]
    if missing := [f"{point:g}" for point in points if point not in maturities]:
        raise InputError(
            f"{path}: it has no rate at {', '.join(missing)} years. {what_to_supply(config)}"
        )
    try:
        if quoted.are_par:
            market = bootstrap(maturities, rates, quoted.coupon_frequency)
        else:
            market = Curve.through(maturities, rates)
    except ValueError:
        raise InputError(
            f"{path}: no curve prices these swaps at par. Look for a mistyped rate."
        ) from None
    previous = int(earlier.max(initial=0))
    return Smoothing(market, ufr, speed_of(config), previous, points, weights, adjustment)
