"""`lsmc`: a polynomial through rough values at many outer points."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from solvnest.arrays import Floats
from solvnest.capital.losses import tail
from solvnest.capital.losses.copula import POINTS
from solvnest.capital.losses.inner import Valued
from solvnest.capital.losses.uses import Losses
from solvnest.errors import InputError
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.losses import report, terminal
from solvnest.pipeline.losses.inputs import fitted_risks, government_notes
from solvnest.pipeline.losses.nested_simulation import NestedSimulation, check_nest, nest_settings
from solvnest.pipeline.losses.proxy_validation import (
    FILES_NOTE,
    TARGETS,
    ProxyValidation,
    proxy_size,
)
from solvnest.pipeline.losses.settings import CORE_FACTORS, DEFAULT_FACTORS, LsmcSettings
from solvnest.pipeline.settings.fields import build
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.proxy.bases import FAMILIES
from solvnest.proxy.fitting import Recipe, fit
from solvnest.proxy.selection import METHODS, require_room

MOST_COMPARED_TERMS = 1000
MOST_IN_THE_TAIL = 4096


def settings(inputs: Inputs) -> dict[str, Any]:
    return nest_settings(inputs) | {"lsmc": inputs.config.lsmc, "losses": inputs.config.losses}


def check(inputs: Inputs) -> None:
    check_nest(inputs)
    _recipe(inputs)


def notes(inputs: Inputs) -> Iterator[str]:
    """What the inputs alone show."""
    yield from government_notes(inputs)
    if _recipe(inputs).method != (asked := inputs.config.lsmc.method):
        yield (
            f'With all the default factors, lsmc.method = "{asked}" has too many terms for its '
            "points, so the adaptive method is used. Lower lsmc.degree, or raise lsmc.outer."
        )


def _recipe(inputs: Inputs) -> Recipe:
    """The recipe asked for. One that has room for the core factors alone turns adaptive."""
    given, factors = inputs.config.lsmc, len(fitted_risks(inputs).factors)
    recipe: Recipe = build(Recipe, given)

    def refusal(factors: int) -> InputError | None:
        try:
            require_room(factors, given.outer - _later(given), given.method, given.degree)
        except InputError as error:
            return InputError(f"lsmc: {error}")
        return None

    if not (error := refusal(factors)):
        return recipe
    if inputs.config.shocks.factors != DEFAULT_FACTORS or refusal(len(CORE_FACTORS)):
        raise error
    return replace(recipe, method="adaptive")


def _later(given: LsmcSettings) -> int:
    """How many points wait for a first fit to show where the quantile is."""
    return min(given.outer // 4, MOST_IN_THE_TAIL) * (given.design == "ellipsoid")


def run(job: Job) -> Output:
    nest, given = NestedSimulation(job, fitted_risks(job.inputs)), job.config.lsmc
    base, recipe = nest.base(job.config.losses.validation_inner), _recipe(job.inputs)

    def regress(values: Floats, valued: Valued, target: str) -> Any:
        on_workers = partial(job.tasks.total, "regression")
        return fit(values, getattr(valued, target), nest.risks.names, target, recipe, on_workers)

    later = _later(given)
    if given.design == "box":
        values = nest.risks.values(nest.scores(given.outer, "box", "fitting"))
    else:
        values = nest.design(given.outer - later, "fitting")
    valued = nest.value(values, given.inner, "fitting")
    if later:
        more = nest.near_quantile(regress(values, valued, TARGETS[0])[0], later)
        valued = Valued.joined([valued, nest.value(more, given.inner, "fitting the tail")])
        values = np.vstack([values, more])
    fits = {target: regress(values, valued, target) for target in TARGETS}
    assessment = ProxyValidation(nest, {target: model for target, (model, _) in fits.items()}, base)
    model, details = fits["net_asset_value"]
    results = {"outer": given.outer, "inner": given.inner}
    tables = {"points": nest.table(values, valued, base)}
    if given.inner == 2:  # one pair says nothing of its own error
        tables["points"]["standard_error"] = float("nan")
    if given.compare:
        tables["comparison"] = compare(assessment, values, valued.net_asset_value, recipe)
    fitted = details | {"basis": given.basis, "weighted": given.weighted, "terms": len(model.terms)}
    return assessment.output(results | {"fit": fitted}, tables)


def compare(
    assessment: ProxyValidation, points: Floats, values: Floats, usual: Recipe
) -> pd.DataFrame:
    """Every recipe on the same points. One that cannot be used is listed as not `fitted`."""
    job, checks = assessment.nest.job, assessment.validation
    bases = [(name, False) for name in FAMILIES]
    bases += [(name, True) for name, family in FAMILIES.items() if family.has_weight]
    recipes = [
        replace(usual, basis=basis, weighted=weighted, method=method, degree=degree)
        for (basis, weighted), method, degree in itertools.product(
            bases, METHODS, range(min(2, usual.degree), usual.degree + 1)
        )
    ]
    places = checks[list(assessment.risks.names)].to_numpy()
    shared = job.tasks.share((assessment.losses, points, values, places, job.config.seed))
    rows, work = [], [(recipe, shared) for recipe in recipes]
    for recipe, found in zip(recipes, job.tasks.each("comparison", _try, work), strict=True):
        row = vars(recipe) | {"fitted": found is not None}
        if found is not None:
            terms, scr, predicted = found
            row |= {"terms": terms, "scr": scr}
            row |= assessment.relative(predicted - checks["net_asset_value"])
        rows.append(row)
    return pd.DataFrame(rows)


def _try(recipe: Recipe, shared: Any) -> tuple[int, float, Floats] | None:
    losses, points, values, places, seed = shared
    allowed = min(len(points), 2 * MOST_COMPARED_TERMS)
    try:
        require_room(points.shape[1], allowed, recipe.method, recipe.degree)
    except InputError:
        return None
    model = fit(points, values, losses.risks.names, "net_asset_value", recipe)[0]
    scores = losses.risks.block(0, POINTS, "sobol", seed, "distribution")
    with np.errstate(invalid="ignore"):  # weighted Chebyshev has no value far outside its range
        scr = tail.value_at_risk(Losses(losses.risks, model, losses.base)(scores))
        predicted = model(places)
    return (len(model.terms), scr, predicted) if np.isfinite([scr, *predicted]).all() else None


def size(sizes: Sizes) -> Size:
    """The proxy, and a task for each recipe that is compared."""
    given = sizes.config.lsmc
    comparison = Size(tasks=1, work=0.3) * (40 * max(given.degree - 1, 1) * given.compare)
    return proxy_size(sizes, given.outer, given.inner) + comparison


STAGE = Stage(
    "lsmc",
    needs=lambda config: ("calibrate", "scr", "shocks"),
    settings=settings,
    reads=lambda config: ("portfolio", "curves"),
    run=run,
    check=check,
    notes=notes,
    size=size,
    summary=terminal.proxy,
    sections=(report.lsmc,),
    files_note=FILES_NOTE,
    side_settings=("lsmc", "losses"),
)
