"""The risk-free curve, from EIOPA's workbook, a table, or two rates."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital.regulation import CHANGE_OF_RULES, RuleSet
from solvnest.capital.standard_formula.submodules.interest import shocked_curves
from solvnest.errors import InputError
from solvnest.esg import smith_wilson
from solvnest.esg.curve import YEARS, Curve, as_published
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


@dataclass(frozen=True)
class Curves:
    basic: Curve
    valuation: Curve  # with any volatility adjustment
    details: dict[str, Any] = field(default_factory=dict)
    known_years: int = 999  # beyond this the last forward rate stands in for missing rates
    smoothing: Smoothing | None = None  # what the 2027 shocks are made from

    def shocked(self, rules: RuleSet) -> tuple[Curve, Curve]:
        """The valuation curve after the regulatory rise, and after the fall."""
        return shocked_curves(self.basic, self.valuation, self.smoothing, rules)

    @property
    def is_adjusted(self) -> bool:
        return bool(self.details.get("volatility_adjustment"))

    def without_adjustment(self) -> "Curves":
        """With the basic curve for valuation."""
        smoothing = self.smoothing and replace(self.smoothing, volatility_adjustment=0.0)
        details = self.details | {"volatility_adjustment": 0.0}
        return replace(self, valuation=self.basic, details=details, smoothing=smoothing)

    def shifted(self, shift: float) -> "Curves":
        """A parallel shift of the whole curve, and so of the UFR."""
        smoothing = self.smoothing and replace(
            self.smoothing,
            market=Curve(self.smoothing.market.spot + shift),
            ufr=self.smoothing.ufr + shift,
        )
        basic, valuation = (Curve(curve.spot + shift) for curve in (self.basic, self.valuation))
        return replace(self, basic=basic, valuation=valuation, smoothing=smoothing)

    def at(self, valuation: Curve) -> "Curves":
        """At a later date with this valuation curve. The volatility adjustment's effect is kept."""
        move = valuation.spot - self.valuation.spot
        smoothing = self.smoothing and replace(
            self.smoothing, market=Curve(self.smoothing.market.spot + move)
        )
        return replace(
            self, basic=Curve(self.basic.spot + move), valuation=valuation, smoothing=smoothing
        )


def read_curves(config: Config, reading: Reading) -> Curves:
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
        return (
            _under_2027(config, reading, curves, published[0])
            if config.rules.new_extrapolation
            else curves
        )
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
    point = basic.last_liquid_point + basic.convergence_period
    details: dict[str, Any] = {
        "method": "published",
        "area": basic.area,
        "date": basic.date and basic.date.isoformat(),
        "ufr": basic.ufr,
        "alpha": basic.alpha,
        "last_liquid_point": basic.last_liquid_point,
        "convergence_point": point,
        "credit_risk_adjustment": basic.credit_risk_adjustment,
    }
    if adjustment is not True and config.rules.new_extrapolation:
        return Curves(curve, curve, details | {"volatility_adjustment": float(adjustment)})
    if adjustment is not True:
        return _adjusted(curve, float(adjustment), details)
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
        return _smoothed(smoothing)
    return replace(_with_own_terms(config, curves, smoothing), smoothing=smoothing)


def _with_own_terms(config: Config, published: Curves, smoothing: Smoothing) -> Curves:
    """Published curves, moved by what the insurer's own terms do to the extrapolation."""
    settings, adjustment = config.curve, published.details["volatility_adjustment"]
    own = replace(smoothing, speed=speed_of(config), volatility_adjustment=adjustment)
    eiopas = replace(
        smoothing,
        speed=settings.convergence_speed,
        volatility_adjustment=adjustment * (settings.volatility_adjustment is True),
    )
    basic, valuation = (
        Curve(as_published(curve.spot + move)) if move.any() else curve
        for curve, adjusted in ((published.basic, False), (published.valuation, True))
        for move in [own.curve(adjusted).spot - eiopas.curve(adjusted).spot]
    )
    return Curves(basic, valuation, published.details | {"convergence_speed": own.speed})


def _smoothed(smoothing: Smoothing) -> Curves:
    details = {
        "method": "first-smoothing-point",
        "ufr": smoothing.ufr,
        "convergence_speed": smoothing.speed,
        "first_smoothing_point": int(smoothing.points[0]),
        "last_liquid_forward_rate": smoothing.last_liquid_forward(),
        "volatility_adjustment": smoothing.volatility_adjustment,
    }
    return Curves(smoothing.curve(False), smoothing.curve(True), details, smoothing=smoothing)


def _from_table(config: Config, reading: Reading, path: Path) -> Curves:
    settings = config.curve
    table = reading.table(path, TABLE)
    maturities, rates = read_term_structure(table, "rate", *RATES)
    rates = rates - settings.credit_risk_adjustment
    says_swap = key(table.piece.headers[table.places["rate"]]) in map(key, SWAP_HEADERS)
    swaps = settings.quote == "par_swap" or (settings.quote is None and says_swap)
    if settings.ufr is not None and config.rules.new_extrapolation:
        adjustment = _given_adjustment(settings)
        return _smoothed(
            build_smoothing(config, path, maturities, rates, swaps, settings.ufr, adjustment)
        )
    if settings.ufr is not None:
        liquid = maturities <= (settings.last_liquid_point or np.inf)
        if not liquid.any() or maturities[liquid][-1] > 100:
            raise InputError(
                f"{path}: set curve.last_liquid_point to one of its maturities, up to 100."
            )
        if swaps:
            made = Instruments.par_swaps(
                maturities[liquid], rates[liquid], settings.coupon_frequency
            )
            return _fitted(settings, made)
        return _fitted(settings, Instruments.zero_coupon(maturities[liquid], rates[liquid]))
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
    return _adjusted(basic, _given_adjustment(settings), details)


def _adjusted(basic: Curve, adjustment: float, details: dict[str, Any]) -> Curves:
    """The adjustment goes on the liquid spot rates, which are then extended afresh (Art. 46)."""
    details = details | {"volatility_adjustment": adjustment}
    if not adjustment:
        return Curves(basic, basic, details)
    years = np.arange(1.0, max(int(details["last_liquid_point"]), 1) + 1)
    liquid = Instruments.zero_coupon(years, basic.spot[: len(years)] + adjustment)
    alpha = smith_wilson.find_alpha(liquid, details["ufr"], details["convergence_point"])
    return Curves(basic, smith_wilson.extrapolate(liquid, details["ufr"], alpha), details)
