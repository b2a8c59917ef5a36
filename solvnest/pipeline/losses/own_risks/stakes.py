"""The amounts at stake in a user's own risks, for the notes of the stages that value them."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital.losses.copula import Risks
from solvnest.capital.losses.factors import (
    CURVE_FACTORS,
    FACTORS,
    MULTIPLES,
    QUANTILE,
    Factor,
    choose_factors,
)
from solvnest.capital.losses.formula import LARGE, SHOCKS, is_material
from solvnest.capital.losses.moves import BEYOND
from solvnest.esg.curve import YEARS
from solvnest.esg.generator import Generator
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.losses.own_risks.notes import explained
from solvnest.pipeline.losses.own_risks.sources import OwnRisks
from solvnest.report.layout import Results
from solvnest.wording import WARNING

# The net asset value under each of some shocks at once, on the same paths; and what for.
Valuer = Callable[[Sequence[Mapping[str, float]], str], Floats]
WORST_FITTED = 8  # points, at which the cost of reducing curves is valued
TENOR = 10  # the rate by which curves are compared
SAME_SIZE = 0.01  # as a share of the regulatory shock


def on_extension(own: OwnRisks, value: Valuer, scr: Results) -> Iterator[str]:
    """How changes go on past the last maturity, and what the other way would change.

    It is a warning if that is large beside the results of `scr`.
    """
    if (found := own.components) is None or (last := found.maturities[-1]) >= YEARS:
        return
    size = QUANTILE * float(np.sqrt(found.variances[-1]))
    if own.has_whole_curves and own.file:
        size = max(abs(own.file.points.factors[-1].fall), abs(own.file.points.factors[-1].rise))
    shocks = [{name: move} for name in BEYOND for move in (size, -size)]
    level, fading = value(shocks, "beyond the last maturity").reshape(2, -1)
    ways = {"level": "stays level", "fading": "fades, as forward rates stay put"}
    used = ways.pop(own.config.shocks.beyond)
    gap = float(np.abs(level - fading).max())
    note = (
        f"Beyond {last:g} years, the last maturity given, the change in spot rates {used}. If all "
        f"rates make that one's 99.5% move of {1e4 * size:.0f} bp, shocks.beyond = "
        f'"{next(iter(ways))}" changes the loss by {gap:,.0f}.'
    )
    yield f"{WARNING}{note} Give longer maturities." if is_material(scr, gap, LARGE) else note


def on_reduction(own: OwnRisks, names: Sequence[str], value: Valuer) -> Iterator[str]:
    """What a proxy loses by taking the file's curves as principal components."""
    if not (own.file and own.has_whole_curves and own.components and CURVE_FACTORS[0] in names):
        return
    found, changes = own.components, own.file.changes
    coordinates = found.coordinates(changes)
    missed = np.linalg.norm(changes - coordinates @ found.loadings, axis=1)
    note = f"The proxy takes the curves of shocks.file as curve factors. {explained(found)}"
    if missed.max() > 1e-9:
        worst = np.argsort(-missed, kind="stable")[:WORST_FITTED]
        rates = own.file.points.names[-len(found.maturities) :]
        whole = [dict(zip(rates, row, strict=True)) for row in changes[worst].tolist()]
        reduced = [dict(zip(CURVE_FACTORS, row, strict=False)) for row in coordinates[worst]]
        exact, near = value([*whole, *reduced], "reduced curves").reshape(2, -1)
        note += (
            f" On the {len(worst)} curves that they fit worst, the net asset value is off by up to "
            f"{np.abs(near - exact).max():,.0f}, which the validation and the interval leave out. "
            "Raise shocks.components, or run `nested`, which takes each curve whole."
        )
    yield note


def other_sizes(inputs: Inputs, risks: Risks, generator: Generator) -> list[str]:
    """Each way in which the 0.5% and 99.5% shocks are not those of the standard formula."""
    own, found = OwnRisks.of(inputs), []
    if (ends := _rate_quantiles(inputs, risks, generator)) is not None:
        years, low, high = ends
        up, down = (
            curve.spot[years - 1] - inputs.curves.valuation.spot[years - 1]
            for curve in inputs.shocked_curves
        )
        found.append(
            f"the {years}-year rate moves by {1e4 * low:+.0f} and {1e4 * high:+.0f} bp, against "
            f"{1e4 * down:+.0f} and {1e4 * up:+.0f}"
        )
    for factor in (factor for factor in risks.factors if factor.name in SHOCKS):
        (usual,) = choose_factors([factor.name], {}, {}, inputs.config.symmetric_adjustment)
        ours, theirs = _adverse(factor, factor.adverse), _adverse(usual, factor.adverse)
        if abs(ours - theirs) > SAME_SIZE * max(FACTORS[factor.name].rise, abs(theirs)):
            form = "+.2f" if factor.name in MULTIPLES else "+.1%"
            found.append(f"{factor.name} moves by {ours:{form}}, against {theirs:{form}}")
    if "credit_companies" in risks.names and own.config.esg.has_credit:
        found.append("credit has the model's spreads, migration and defaults")
    return found


def _adverse(factor: Factor, way: str) -> float:
    ends = factor.values(np.array([-QUANTILE, QUANTILE]))
    return float(ends.max() if way == "up" else ends.min())


def _rate_quantiles(
    inputs: Inputs, risks: Risks, generator: Generator
) -> tuple[int, float, float] | None:
    """A maturity near `TENOR`, and its rate's move at the 0.5% and 99.5% quantiles."""
    own = OwnRisks.of(inputs)
    if own.file and own.has_whole_curves:
        maturities = own.file.maturities
        place = int(np.abs(maturities - TENOR).argmin())
        factor = own.file.points.factors[place - len(maturities)]
        return max(round(maturities[place]), 1), -factor.fall, factor.rise
    names = [name for name in risks.names if name in CURVE_FACTORS]
    if not names or (moves := own.moves(generator)) is None:
        return None
    curve = generator.curve
    centre = moves.spot(curve, {}, False)[TENOR - 1]
    steps = [moves.spot(curve, {name: 1.0}, False)[TENOR - 1] - centre for name in names]
    size = QUANTILE * float(np.linalg.norm(steps))
    if own.file:
        points = own.file.points
        moved = points.values[:, [points.names.index(name) for name in names]] @ steps
        ends = np.quantile(moved, [0.005, 0.995], weights=points.weights, method="inverted_cdf")
        return TENOR, float(ends[0]), float(ends[1])
    return TENOR, -size, size
