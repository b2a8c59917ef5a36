"""The risk-free curves that EIOPA publishes, under the insurer's own terms and rules."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvnest.capital.curves import Curves, smoothed_curves, with_volatility_adjustment
from solvnest.capital.regulation import CHANGE_OF_RULES
from solvnest.errors import InputError
from solvnest.esg import smith_wilson
from solvnest.esg.curve import YEARS, Curve, as_published
from solvnest.esg.smoothing import Smoothing
from solvnest.pipeline.market.inputs import unused
from solvnest.pipeline.market.inputs.curve_2027 import (
    build_smoothing,
    liquid_points,
    speed_of,
    what_to_supply,
)
from solvnest.pipeline.market.inputs.rates import CURVE, names_its_quote, read_rates
from solvnest.pipeline.market.inputs.series import find_series
from solvnest.pipeline.settings import Config
from solvnest.storage.eiopa import PublishedCurve
from solvnest.storage.eiopa_areas import area_named
from solvnest.storage.reading import Reading
from solvnest.storage.source import options_of
from solvnest.wording import WARNING

LARGEST_GAP = 0.0003  # between a workbook and the swaps that it was made from


def published_curves(
    config: Config, reading: Reading, basic: PublishedCurve, adjusted: PublishedCurve | None
) -> Curves:
    """The curves of EIOPA's workbook. `adjusted` is needed only if the settings ask for it."""
    settings, used = config.curve, ["file", "area", "volatility_adjustment"]
    if config.rules.new_extrapolation:
        used += ["liquid_rates", "forward_weights", "convergence_speed", "phase_in"]
        used += ["coupon_frequency"] * bool(settings.liquid_rates)
    unused.of_curve(config, reading, f"{settings.file} holds finished curves", used)
    if settings.file and options_of(settings.file).compounding not in (None, "annual"):
        reading.findings.note("EIOPA's rates are annual, so the file's `compounding` went unused.")
    curves = _as_published(config, reading, basic, adjusted)
    return _under_2027(config, reading, curves, basic) if config.rules.new_extrapolation else curves


def currency_notes(config: Config, curves: Curves) -> Iterator[str]:
    """A warning if the fund's currency may not be that of EIOPA's curve."""
    if (name := curves.details.get("area")) is None:
        return
    area, ours = area_named(name), config.scr.currency.upper()
    theirs = area.currency_on(config.valuation_date) if area else None
    if theirs != ours and (theirs or "currency" not in config.scr.model_fields_set):
        yield (
            f"{WARNING}The curve is that of {name}{f', in {theirs}' * bool(theirs)}, but the "
            f"fund's currency is {ours}. Assets in any other bear currency risk. Check curve.area "
            "and scr.currency."
        )


def _whole(config: Config, reading: Reading, published: PublishedCurve) -> Curve:
    """The curve to 150 years. One that is cut short is extended with its own parameters."""
    if (last := len(published.spot)) == YEARS:
        return Curve(published.spot)
    if not 0.01 <= published.alpha <= 2:
        raise InputError(
            f"{config.curve.file}: its rates end at {last} years, and an alpha of "
            f"{published.alpha:g} cannot extend them. Use the workbook as downloaded."
        )
    years = np.arange(1.0, last + 1)
    given = smith_wilson.Instruments.zero_coupon(years, published.spot)
    rest = smith_wilson.extrapolate(given, published.ufr, published.alpha).spot[last:]
    reading.findings.note(
        f"{config.curve.file}: its rates end at {last} years, and are extended by Smith-Wilson "
        "with its own UFR and alpha. As they are rounded, the later rates can be 2 bp from EIOPA's."
    )
    return Curve(np.r_[published.spot, as_published(rest)])


def _as_published(
    config: Config, reading: Reading, basic: PublishedCurve, adjusted: PublishedCurve | None
) -> Curves:
    settings = config.curve
    if basic.date != config.valuation_date:
        dated = f"is dated {basic.date}, but" if basic.date else "has no date, and"
        reading.findings.note(
            f"{settings.file} {dated} the valuation date is {config.valuation_date}. Check that it "
            "is the curve you mean."
        )
    curve, adjustment = _whole(config, reading, basic), settings.volatility_adjustment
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
    if adjusted is None:
        raise InputError(
            f"{settings.file}: it lacks the sheet RFR_spot_with_VA, which "
            "curve.volatility_adjustment = true needs. Use the workbook as downloaded, or give the "
            "adjustment as a decimal, such as 0.0014."
        )
    if adjusted.volatility_adjustment is None:
        reading.findings.note(f"EIOPA publishes no volatility adjustment for {basic.area}.")
    details["volatility_adjustment"] = adjusted.volatility_adjustment or 0.0
    return Curves(curve, _whole(config, reading, adjusted), details)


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
    series = find_series(reading, path, CURVE, config.valuation_date)
    swaps = read_rates(series, None if names_its_quote(series) else "par_swap")
    swaps = swaps.less(published.credit_risk_adjustment).paying(config)
    adjustment = curves.details["volatility_adjustment"]
    smoothing = build_smoothing(config, reading, path, swaps, published.ufr, adjustment)
    liquid = int(smoothing.points[0])
    if (gap := np.abs(smoothing.market.spot - curves.basic.spot)[:liquid].max()) > LARGEST_GAP:
        reading.findings.note(
            f"{path} gives rates up to {gap * 1e4:.0f} bp from the workbook's. Check its date."
        )
    if not stands:
        _note_the_euros_terms(config, reading, published)
        return smoothed_curves(smoothing)
    return replace(_with_own_terms(config, curves, smoothing), smoothing=smoothing)


def _with_own_terms(config: Config, published: Curves, smoothing: Smoothing) -> Curves:
    """Published curves, under the insurer's own speed of convergence and volatility adjustment."""
    settings, adjustment = config.curve, published.details["volatility_adjustment"]
    own = replace(smoothing, speed=speed_of(config), volatility_adjustment=adjustment)
    theirs = adjustment * (settings.volatility_adjustment is True)
    eiopas = replace(smoothing, speed=settings.convergence_speed, volatility_adjustment=theirs)
    return published.extrapolated_again(eiopas, own)


def _note_the_euros_terms(config: Config, reading: Reading, published: PublishedCurve) -> None:
    area, settings = area_named(published.area), config.curve
    is_euro = area is not None and area.currency_on(config.valuation_date) == "EUR"
    if not is_euro and "forward_weights" not in settings.model_fields_set:
        reading.findings.warn(
            f"The curve of {published.area} is extrapolated as the euro's is, from "
            f"{min(settings.forward_weights)} years. Give its own curve.forward_weights and "
            "curve.convergence_speed."
        )
