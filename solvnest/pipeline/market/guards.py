"""Limits on the inputs that several stages share, and that are known before any of them runs."""

from collections.abc import Iterable, Iterator

import numpy as np

from solvnest.capital.curves import Curves
from solvnest.capital.regulation import RuleSet
from solvnest.errors import InputError
from solvnest.esg.curve import Curve
from solvnest.esg.hull_white import HullWhite
from solvnest.esg.imported_sets import InBlocks
from solvnest.esg.market_model import MarketModel
from solvnest.esg.scenarios import INDEX_NAMES
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.calibration import check_calibration, fit_index, require_shift
from solvnest.pipeline.market.credit import check_credit

ROUNDING_BP = 1.0  # an imported opening curve this near to the valuation curve is the same curve


def curve_gap(scenarios: InBlocks, curve: Curve) -> float:
    """The widest gap between a set's opening curve and this one, in bp."""
    own = Curve.from_discount(scenarios.opening_prices).spot
    return float(1e4 * np.abs(own - curve.spot[: scenarios.tenors]).max())


def imported_curve_gap(inputs: Inputs) -> float:
    """The widest gap between the imported opening curve and the valuation curve, in bp."""
    return curve_gap(inputs.imported, inputs.curves.valuation)


def check_imported_fitness(inputs: Inputs) -> None:
    """Refuse an imported set on which this fund cannot be valued."""
    if (given := inputs.config.esg.imported) is None:
        return
    problems = []
    if not given.rebase and (gap := imported_curve_gap(inputs)) > ROUNDING_BP:
        problems.append(
            f"The imported scenarios start up to {gap:.1f} bp away from the valuation curve, so "
            "they would misprice the assets. Give their own curve, or set esg.imported.rebase = "
            "true."
        )
    if inputs.imported.tenors < (needed := inputs.tenors_needed):
        problems.append(
            f"The imported curves end at {inputs.imported.tenors} years, but the fund needs "
            f"{needed}. Export longer tenors."
        )
    if problems:
        raise InputError("\n".join(problems))


def check_models(inputs: Inputs, rates: str, equity: str) -> None:
    """Refuse models of rates and equity that cannot be fitted, as far as is known without a fit."""
    check_calibration(inputs, rates)
    check_credit(inputs)
    for name, model in zip(INDEX_NAMES, (equity, equity, inputs.config.esg.property), strict=True):
        if name not in inputs.market_data.implied:  # so the model of rates plays no part
            fit_index(inputs, name, model, HullWhite(0.0, (0.0,)))


def check_moved_curves(inputs: Inputs, curves: Iterable[tuple[str, Curve]]) -> None:
    """Refuse curves that the scenarios are moved onto, if they would be refused as given ones.

    Each comes after the words that say which it is. They are only made if the model has a limit.
    """
    esg = inputs.config.esg
    if esg.rates == MarketModel.name and not esg.imported and (named := dict(curves)):
        require_shift(esg.calibration.shift, named)


def with_shocks(curves: Curves, rules: RuleSet, where: str = "") -> Iterator[tuple[str, Curve]]:
    """The valuation curve and its two shocks, each after the words that say which it is."""
    yield where, curves.valuation
    for way, curve in zip(("rise", "fall"), curves.shocked(rules), strict=True):
        yield f"after the {way} in rates of the {rules.name} rules {where}".strip(), curve


def check_shocks(inputs: Inputs) -> None:
    """Refuse a curve that cannot be shocked, or that the model of rates cannot take once it is."""
    inputs.require("shocked_curves")
    check_moved_curves(inputs, with_shocks(inputs.curves, inputs.config.rules))
