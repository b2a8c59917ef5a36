"""The risk-free curve, from EIOPA's workbook, a table, or two rates."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital.curves import Curves, smoothed_curves, with_volatility_adjustment
from solvnest.capital.regulation import CHANGE_OF_RULES
from solvnest.errors import InputError
from solvnest.esg import smith_wilson
from solvnest.esg.curve import YEARS, Curve
from solvnest.esg.smith_wilson import Instruments
from solvnest.esg.smoothing import Smoothing
from solvnest.pipeline.market.inputs.curve_2027 import (
    build_smoothing,
    liquid_points,
    speed_of,
    what_to_supply,
)
from solvnest.pipeline.market.inputs.term_structures import MATURITY, RATE, read_term_structure
from solvnest.pipeline.market.settings import CurveSettings
from solvnest.pipeline.settings import Config
from solvnest.storage.eiopa import PublishedCurve, read_term_structures
from solvnest.storage.reading import Reading
from solvnest.storage.text import key

SWAP_HEADERS = ("par_rate", "swap_rate", "par", "swap", "taux_swap")
TABLE = {"maturity": MATURITY, "rate": RATE + SWAP_HEADERS}
LARGEST_GAP = 0.0003  # between a workbook and the swaps that it was made from
RATES = (-0.1, 0.45)
TABLE_SETTINGS = (
    "quote", "ufr", "last_liquid_point", "convergence_point", "alpha", "credit_risk_adjustment",
    "coupon_frequency",
)  # fmt: skip


def read_curves(config: Config, reading: Reading) -> Curves:
    """The risk-free curves, from whichever source `[curve]` names."""
    settings = config.curve
    if settings.synthetic:
        if settings.file or settings.ufr is None:
            raise InputError("curve.synthetic needs curve.ufr, and takes the place of curve.file.")
        rates = np.array([settings.synthetic.one_year, settings.synthetic.thirty_year])
        return _fitted(settings, Instruments.zero_coupon(np.array([1.0, 30.0]), rates))
    if settings.file is None:
        raise InputError("curve.file is not set. Name EIOPA's workbook or a table of rates there.")
    if published := read_term_structures(settings.file, settings.area):
        curves = _published(config, reading, *published)
        if config.rules.new_extrapolation:
            return _under_2027(config, reading, curves, published[0])
        return curves
    return _from_table(config, reading, settings.file)


def curves_of_scenarios(config: Config, reading: Reading, prices: Floats) -> Curves:
    """The opening curve of an imported set, where no other is given."""
    if len(prices) < config.esg.horizon:
        raise InputError(
            f"The imported opening curve ends at {len(prices)} years, before esg.horizon. Set "
            "curve.file."
        )
    reading.findings.note("No curve is given, so the imported scenarios' opening curve is used.")
    curve = Curve.through(np.arange(1.0, len(prices) + 1), Curve.from_discount(prices).spot)
    return Curves(curve, curve, {"method": "imported"}, len(prices))


def _published(
    config: Config, reading: Reading, basic: PublishedCurve, adjusted: PublishedCurve
) -> Curves:
    settings = config.curve
    if unused := [name for name in TABLE_SETTINGS if name in settings.model_fields_set]:
        reading.findings.note(
            f"{settings.file} holds finished curves, so curve.{', curve.'.join(unused)} went "
            "unused."
        )
    if basic.date != config.valuation_date:
        reading.findings.note(
            f"{settings.file} is dated {basic.date or 'nowhere'}, but the valuation date is "
            f"{config.valuation_date}. Check that it is the curve you mean."
        )
    curve, adjustment = Curve(basic.spot), settings.volatility_adjustment
    details: dict[str, object] = {
        "method": "published",
        "area": basic.area,
        "date": basic.date and basic.date.isoformat(),
        "ufr": basic.ufr,
        "alpha": basic.alpha,
        "last_liquid_point": basic.last_liquid_point,
        "convergence_point": basic.last_liquid_point + basic.convergence_period,
        "credit_risk_adjustment": basic.credit_risk_adjustment,
    }
    if adjustment is not True and config.rules.new_extrapolation:
        return Curves(curve, curve, details | {"volatility_adjustment": float(adjustment)})
    if adjustment is not True:
        return with_volatility_adjustment(curve, float(adjustment), details)
    if adjusted.volatility_adjustment is None:
        reading.findings.note(f"EIOPA publishes no volatility adjustment for {basic.area}.")
    details["volatility_adjustment"] = adjusted.volatility_adjustment or 0.0
    return Curves(curve, Curve(adjusted.spot), details)


def _under_2027(
    config: Config, reading: Reading, curves: Curves, published: PublishedCurve
) -> Curves:
    """A workbook from before the change is extrapolated afresh. A later one stands, but for
    what the insurer's own volatility adjustment or phase-in changes."""
    path, stands = config.curve.liquid_rates, (published.date or CHANGE_OF_RULES) >= CHANGE_OF_RULES
    if path is None:
        if stands:
            speed, (points, weights) = config.curve.convergence_speed, liquid_points(config)
            own_terms = config.curve.phase_in or config.curve.volatility_adjustment not in (0, True)
            if own_terms and points[0] != published.last_liquid_point:
                raise InputError(
                    f"{config.curve.file}: this curve is extrapolated from "
                    f"{published.last_liquid_point:g} years, not {points[0]}. To apply your own "
                    "volatility adjustment or phase-in, give its curve.forward_weights."
                )
            fitted = Smoothing.behind(curves.basic, published.ufr, speed, points, weights)
            return _with_own_terms(config, curves, fitted)
        raise InputError(
            f"{config.curve.file} is extrapolated under the 2026 rules. {what_to_supply(config)}"
        )
    maturities, rates = read_term_structure(reading.table(path, TABLE), "rate", *RATES)
    rates = rates - published.credit_risk_adjustment
    adjustment = curves.details["volatility_adjustment"]
    smoothing = build_smoothing(config, path, maturities, rates, True, published.ufr, adjustment)
    liquid = int(smoothing.points[0])
    if (gap := np.abs(smoothing.market.spot - published.spot)[:liquid].max()) > LARGEST_GAP:
        reading.findings.note(
            f"{path} gives rates up to {gap * 1e4:.0f} bp from the workbook's. Check its date."
        )
    if not stands:
        return smoothed_curves(smoothing)
    return replace(_with_own_terms(config, curves, smoothing), smoothing=smoothing)


def _with_own_terms(config: Config, published: Curves, smoothing: Smoothing) -> Curves:
    """Published curves, under the insurer's own speed of convergence and volatility adjustment."""
    settings, adjustment = config.curve, published.details["volatility_adjustment"]
    own = replace(smoothing, speed=speed_of(config), volatility_adjustment=adjustment)
    theirs = adjustment * (settings.volatility_adjustment is True)
    eiopas = replace(smoothing, speed=settings.convergence_speed, volatility_adjustment=theirs)
    return published.extrapolated_again(eiopas, own)


def _from_table(config: Config, reading: Reading, path: Path) -> Curves:
    settings = config.curve
    table = reading.table(path, TABLE)
    maturities, rates = read_term_structure(table, "rate", *RATES)
    rates = rates - settings.credit_risk_adjustment
    says_swap = key(table.piece.headers[table.places["rate"]]) in map(key, SWAP_HEADERS)
    swaps = settings.quote == "par_swap" or (settings.quote is None and says_swap)
    if settings.ufr is not None and config.rules.new_extrapolation:
        terms = settings.ufr, _given_adjustment(settings)
        return smoothed_curves(build_smoothing(config, path, maturities, rates, swaps, *terms))
    if settings.ufr is not None:
        liquid = maturities <= (settings.last_liquid_point or np.inf)
        if not liquid.any() or maturities[liquid][-1] > 100:
            raise InputError(
                f"{path}: set curve.last_liquid_point to one of its maturities, up to 100."
            )
        quotes = maturities[liquid], rates[liquid]
        if swaps:
            return _fitted(settings, Instruments.par_swaps(*quotes, settings.coupon_frequency))
        return _fitted(settings, Instruments.zero_coupon(*quotes))
    if swaps or settings.volatility_adjustment or settings.last_liquid_point or settings.alpha:
        raise InputError(
            f"{path}: swap rates, a volatility adjustment and the other Smith-Wilson settings need "
            "the ultimate forward rate. Set curve.ufr."
        )
    needed = min(config.esg.horizon + max(10, config.fund.purchase_maturity), YEARS)
    if maturities[-1] < needed:
        raise InputError(
            f"{path}: the curve ends at {maturities[-1]:g} years, but the projection needs "
            f"{needed}. Add rates, or set curve.ufr to extend it by Smith-Wilson."
        )
    if not np.isin(np.arange(1, YEARS + 1), maturities).all():
        reading.findings.note(
            f"{path} does not give every year to {YEARS}. Forward rates are held constant between "
            "its maturities and after the last."
        )
    curve = Curve.through(maturities, rates)
    return Curves(curve, curve, {"method": "table", "volatility_adjustment": 0.0})


def _given_adjustment(settings: CurveSettings) -> float:
    if settings.volatility_adjustment is True:
        raise InputError(
            "curve.volatility_adjustment = true needs EIOPA's workbook. With a table, give the "
            "adjustment as a decimal, such as 0.0014."
        )
    return float(settings.volatility_adjustment)


def _fitted(settings: CurveSettings, instruments: Instruments) -> Curves:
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
        "credit_risk_adjustment": settings.credit_risk_adjustment,
    }
    basic = smith_wilson.extrapolate(instruments, settings.ufr, alpha)
    return with_volatility_adjustment(basic, _given_adjustment(settings), details)
