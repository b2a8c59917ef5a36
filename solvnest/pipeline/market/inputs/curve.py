"""The risk-free curve, from EIOPA's workbook, a table, or two rates."""

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital.curves import Curves, smoothed_curves
from solvnest.errors import InputError
from solvnest.esg.curve import YEARS, Curve
from solvnest.esg.smith_wilson import Instruments
from solvnest.pipeline.market.inputs import unused
from solvnest.pipeline.market.inputs.curve_2027 import build_smoothing
from solvnest.pipeline.market.inputs.extension import extended, fitted, given_adjustment
from solvnest.pipeline.market.inputs.published import published_curves
from solvnest.pipeline.market.inputs.rates import CURVE, Rates, read_rates
from solvnest.pipeline.market.inputs.series import find_series
from solvnest.pipeline.settings import Config
from solvnest.storage.eiopa import read_term_structures
from solvnest.storage.reading import Reading

OF_ANY_TABLE = ("file", "quote", "credit_risk_adjustment")
OF_SMITH_WILSON = ("ufr", "volatility_adjustment", "convergence_point", "alpha")
OF_2027 = ("ufr", "volatility_adjustment", "forward_weights", "convergence_speed", "phase_in")


def read_curves(config: Config, reading: Reading) -> Curves:
    """The risk-free curves, from whichever source `[curve]` names."""
    settings = config.curve
    if settings.synthetic:
        if settings.file or settings.ufr is None:
            raise InputError("curve.synthetic needs curve.ufr, and takes the place of curve.file.")
        used = ("synthetic", *OF_SMITH_WILSON)
        unused.of_curve(config, reading, "The curve goes through two given rates", used)
        rates = np.array([settings.synthetic.one_year, settings.synthetic.thirty_year])
        return fitted(settings, Instruments.zero_coupon(np.array([1.0, 30.0]), rates), 0.0)
    if settings.file is None:
        raise InputError("curve.file is not set. Name EIOPA's workbook or a table of rates there.")
    if published := read_term_structures(settings.file, settings.area):
        return published_curves(config, reading, *published)
    series = find_series(reading, settings.file, CURVE, config.valuation_date)
    return _from_table(config, reading, read_rates(series, settings.quote))


def curves_of_scenarios(config: Config, reading: Reading, prices: Floats) -> Curves:
    """The opening curve of an imported set, where no other is given."""
    if len(prices) < config.esg.horizon:
        raise InputError(
            f"The imported opening curve ends at {len(prices)} years, before esg.horizon. Set "
            "curve.file."
        )
    reading.findings.note("No curve is given, so the imported scenarios' opening curve is used.")
    unused.of_curve(config, reading, "The curve is that of the imported scenarios", ())
    curve = Curve.through(np.arange(1.0, len(prices) + 1), Curve.from_discount(prices).spot)
    return Curves(curve, curve, {"method": "imported"}, len(prices))


def _from_table(config: Config, reading: Reading, quoted: Rates) -> Curves:
    settings, path = config.curve, config.curve.file
    assert path is not None
    quoted = quoted.less(settings.credit_risk_adjustment).paying(config)
    used = (*OF_ANY_TABLE, *["coupon_frequency"] * quoted.are_par)
    if settings.ufr is not None and config.rules.new_extrapolation:
        terms = settings.ufr, given_adjustment(settings)
        smoothing = build_smoothing(config, reading, path, quoted, *terms)
        method = (
            f"The 2027 rules extrapolate from {smoothing.points[0]} years at a speed of "
            f"{smoothing.speed:g}, as curve.forward_weights and curve.convergence_speed say"
        )
        unused.of_curve(config, reading, method, (*used, *OF_2027))
        return smoothed_curves(smoothing)
    if settings.ufr is not None:
        method = f"Under the 2026 rules, {path} is extended by Smith-Wilson from its "
        method += "par rates" if quoted.are_par else "zero rates"
        used = (*used, *OF_SMITH_WILSON, "last_liquid_point", "fit_on")
        unused.of_curve(config, reading, method, used)
        return extended(settings, reading, quoted)
    maturities, rates, swaps = quoted.maturities, quoted.values, quoted.are_par
    if swaps or settings.volatility_adjustment or settings.last_liquid_point or settings.alpha:
        raise InputError(
            f"{path}: swap rates, a volatility adjustment and the other Smith-Wilson settings need "
            "the ultimate forward rate. Set curve.ufr."
        )
    bought = (each.purchase_maturity for each in config.funds.values() or [config.fund])
    needed = min(config.esg.horizon + max(10, *bought), YEARS)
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
    unused.of_curve(config, reading, f"Without curve.ufr, {path} is taken as it stands", used)
    curve = Curve.through(maturities, rates)
    return Curves(curve, curve, {"method": "table", "volatility_adjustment": 0.0})
