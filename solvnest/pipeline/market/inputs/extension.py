"""A table's curve by Smith-Wilson: which of its rates are fitted, and with what parameters."""

from contextlib import suppress

import numpy as np

from solvnest.arrays import Flags, Floats
from solvnest.capital.curves import Curves, with_volatility_adjustment
from solvnest.errors import InputError
from solvnest.esg import smith_wilson
from solvnest.esg.curve import leeway, to_whole_years
from solvnest.esg.smith_wilson import Instruments
from solvnest.pipeline.market.inputs.rates import Rates
from solvnest.pipeline.market.settings import CurveSettings
from solvnest.storage.reading import Reading
from solvnest.wording import counted

LARGEST_MOVE = 5e-4  # of a long rate, by the quotes within a year, before they count as noise
MOST_QUOTES = 2000  # the fit's memory grows with their square


def extended(settings: CurveSettings, reading: Reading, quoted: Rates) -> Curves:
    """The curves through a table's liquid rates.

    Smith-Wilson carries on from the last forward rate. Over a month, that is mostly the rounding
    of two quotes, so the fit on every maturity is held against that on whole years.
    """
    maturities, path = quoted.maturities, settings.file
    liquid = _liquid(settings, reading, maturities)

    def through(rows: Flags) -> Curves:
        quotes = maturities[rows], quoted.values[rows]
        if rows.sum() > MOST_QUOTES:
            raise InputError(f'{path}: it has too many rates. Set curve.fit_on = "whole-years".')
        if quoted.are_par:
            instruments = Instruments.par_swaps(*quotes, quoted.coupon_frequency)
        else:
            instruments = Instruments.zero_coupon(*quotes)
        return fitted(settings, instruments, settings.credit_risk_adjustment)

    yearly, times = liquid & (to_whole_years(maturities) % 1 == 0), maturities[liquid]
    if settings.fit_on == "whole-years":
        if not yearly.any():
            raise InputError(f"{path}: no maturity is of whole years. Remove curve.fit_on.")
        return through(yearly)
    if settings.fit_on == "all" or len(times) < 3 or times[-1] - times[-2] > 0.9 or times[-1] < 2:
        return through(liquid)
    which = "of whole years"
    if not np.isin(np.arange(1, int(times[-1]) + 1), to_whole_years(times)).all():
        yearly, which = liquid & _a_year_apart(maturities, times[-1]), "a year apart"
    thinned, effect = through(yearly), "no curve fits them all"
    with suppress(InputError):
        whole = through(liquid)
        moves = np.abs(whole.basic.spot - thinned.basic.spot)[int(times[-1]) :]
        if moves.max() <= LARGEST_MOVE:
            return whole
        year = int(times[-1]) + moves.argmax() + 1
        effect = f"the others would move the {year}-year rate by {moves.max() * 1e4:.0f} bp"
    reading.findings.note(
        f"{path}: only its {counted(int(yearly.sum()), 'rate')} {which} are fitted, to "
        f"{maturities[yearly][-1]:g} years, as {effect}. Over so short a step, the last forward "
        'rate is mostly rounding. Set curve.fit_on = "all" to fit every rate.'
    )
    return thinned


def _a_year_apart(maturities: Floats, last: float) -> Flags:
    """Going back from the last, each maturity that is about a year or more before the next."""
    kept = maturities == last
    for place in reversed(range(len(maturities))):
        if maturities[place] <= last - 0.9:
            kept[place], last = True, maturities[place]
    return kept


def _liquid(settings: CurveSettings, reading: Reading, maturities: Floats) -> Flags:
    """The maturities up to the last liquid point, or up to the one that is within days of it."""
    point = last = settings.last_liquid_point or np.inf
    nearest = maturities[np.abs(maturities - point).argmin()]
    if settings.last_liquid_point and abs(nearest - point) <= leeway(point):
        last = nearest
    liquid = maturities <= last
    if not liquid.any() or maturities[liquid][-1] > 100 + leeway(100):
        raise InputError(
            f"{settings.file}: set curve.last_liquid_point to one of its maturities, up to 100."
        )
    used = maturities[liquid][-1]
    if settings.last_liquid_point and used != last:
        reading.findings.warn(
            f"{settings.file} has no rate at curve.last_liquid_point, {point:g} years, so the last "
            f"liquid point is {used:g}. Add that rate, or set the point to {used:g}."
        )
    elif not settings.last_liquid_point and used < 2:
        reading.findings.warn(
            f"{settings.file}: its longest maturity is {used:.3g} years, and all later rates are "
            "extrapolated. Check the unit of its maturities."
        )
    return liquid


def given_adjustment(settings: CurveSettings) -> float:
    """The volatility adjustment, where no workbook can give it."""
    if settings.volatility_adjustment is True:
        raise InputError(
            "curve.volatility_adjustment = true needs EIOPA's workbook. With a table, give the "
            "adjustment as a decimal, such as 0.0014."
        )
    return float(settings.volatility_adjustment)


def fitted(settings: CurveSettings, instruments: Instruments, credit_risk: float) -> Curves:
    """The Smith-Wilson curves of instruments whose rates are already net of `credit_risk`."""
    assert settings.ufr is not None
    last = float(instruments.dates[-1])
    point = settings.convergence_point or smith_wilson.convergence_point(last)
    if point <= last:
        raise InputError(f"Set curve.convergence_point after the last liquid point, {last:g}.")
    alpha = settings.alpha or smith_wilson.find_alpha(instruments, settings.ufr, point)
    details = {
        "method": "smith-wilson",
        "ufr": settings.ufr,
        "alpha": alpha,
        "last_liquid_point": last,
        "convergence_point": point,
        "credit_risk_adjustment": credit_risk,
    }
    basic = smith_wilson.extrapolate(instruments, settings.ufr, alpha)
    return with_volatility_adjustment(basic, given_adjustment(settings), details, settings.alpha)
