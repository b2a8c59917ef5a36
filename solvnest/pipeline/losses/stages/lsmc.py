"""`lsmc`: a polynomial through rough values at many outer points."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from solvnest.arrays import Floats
from solvnest.capital.losses import tail, weighted
from solvnest.capital.losses.copula import POINTS
from solvnest.capital.losses.design import Design
from solvnest.capital.losses.inner import Valued
from solvnest.capital.losses.points import OuterPoints
from solvnest.capital.losses.uses import Losses
from solvnest.capital.losses.validation import relative_errors
from solvnest.errors import InputError
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.losses import nested_check, report
from solvnest.pipeline.losses import nested_simulation as nesting
from solvnest.pipeline.losses.inputs import factor_notes, fitted_names, fitted_points
from solvnest.pipeline.losses.proxy_validation import (
    FILES_NOTE,
    TARGETS,
    ProxyValidation,
    proxy_needs,
    proxy_simulation,
    proxy_size,
)
from solvnest.pipeline.losses.settings import CORE_FACTORS, DEFAULT_FACTORS, LsmcSettings
from solvnest.pipeline.settings.fields import build
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.proxy.bases import FAMILIES
from solvnest.proxy.fitting import Recipe, fit
from solvnest.proxy.model import Polynomial
from solvnest.proxy.selection import METHODS, require_room
from solvnest.report.layout import Results

MOST_COMPARED_TERMS = 1000
MOST_IN_THE_TAIL = FEW_POINTS = 4096
Fitted = tuple[Polynomial, dict[str, Any]]


def settings(inputs: Inputs) -> Results:
    """The settings that the stage's key hashes."""
    config = inputs.config
    return nesting.simulation_settings(inputs) | {"lsmc": config.lsmc, "losses": config.losses}


def check(inputs: Inputs) -> None:
    """Refuse a polynomial with too many terms for its points."""
    nesting.check_simulation(inputs)
    _recipe(inputs)


def notes(inputs: Inputs) -> Iterator[str]:
    """What the risk factors assume, and whether the method has to turn adaptive."""
    yield from factor_notes(inputs)
    if _recipe(inputs).method != (asked := inputs.config.lsmc.method):
        yield (
            f'With all the default factors, lsmc.method = "{asked}" has too many terms for its '
            "points, so the adaptive method is used. Lower lsmc.degree, or raise lsmc.outer."
        )


def _recipe(inputs: Inputs) -> Recipe:
    """The recipe asked for. One that has room for the core factors alone turns adaptive."""
    given, factors = inputs.config.lsmc, len(fitted_names(inputs))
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
    """Fit and validate the least-squares Monte Carlo proxies, and read the loss distribution."""
    simulation, given = proxy_simulation(job), job.config.lsmc
    base, recipe = simulation.base(job.config.losses.validation_inner), _recipe(job.inputs)

    def regress(values: Floats, targets: list[tuple[Valued, str]]) -> list[Fitted]:
        """Few points are a task for each target. Many are cut into blocks."""
        tasks, names = job.tasks, simulation.risks.names
        work = [(values, getattr(each, target), names, target, recipe) for each, target in targets]
        if len(values) <= FEW_POINTS and len(work) > 1:
            return list(map(tasks.result, tasks.spread(fit, work)))
        return [fit(*each, partial(tasks.total, "regression")) for each in work]

    risks, seed, later = simulation.risks, job.config.seed, _later(given)
    design = Design(risks, fitted_points(job.inputs), seed)
    if given.design == "box":
        values = risks.values(risks.scores(given.outer, "box", seed, "fitting"))
    else:
        values = design.spread(given.outer - later, "fitting")
    valued = simulation.value_to_fit(values, given.inner, "fitting")
    if later:
        more = design.near_quantile(regress(values, [(valued, TARGETS[0])])[0][0], later)
        in_the_tail = simulation.value_to_fit(more, given.inner, "fitting the tail")
        valued = Valued.joined([valued, in_the_tail])
        values = np.vstack([values, more])
    wanted = [(valued, target) for target in TARGETS]
    found = regress(values, wanted + [(valued.parts[n], TARGETS[0]) for n in simulation.fenced])
    fits = dict(zip(TARGETS, found, strict=False))
    proxies = {target: fits[target][0] for target in fits}
    of_parts = {n: x[0] for n, x in zip(simulation.fenced, found[len(TARGETS) :], strict=True)}
    validation = ProxyValidation(simulation, proxies, base, of_parts)
    model, details = fits["net_asset_value"]
    results = {"outer": given.outer, "inner": given.inner}
    tables = {"points": simulation.table(values, valued, base)}
    if given.inner == 2:  # one pair says nothing of its own error
        tables["points"]["standard_error"] = float("nan")
    if given.compare:
        tables["comparison"] = compare(validation, values, valued.net_asset_value, recipe)
    fitted = details | {"basis": given.basis, "weighted": given.weighted, "terms": len(model.terms)}
    return validation.output(results | {"fit": fitted}, tables)


def compare(
    validation: ProxyValidation, points: Floats, values: Floats, usual: Recipe
) -> pd.DataFrame:
    """Every recipe on the same points. One that cannot be used is listed as not `fitted`."""
    job, checks = validation.job, validation.checks
    bases = [(name, False) for name in FAMILIES]
    bases += [(name, True) for name, family in FAMILIES.items() if family.has_weight]
    recipes = [
        replace(usual, basis=basis, weighted=weighted, method=method, degree=degree)
        for (basis, weighted), method, degree in itertools.product(
            bases, METHODS, range(min(2, usual.degree), usual.degree + 1)
        )
    ]
    places = checks[list(validation.risks.names)].to_numpy()
    given = validation.losses, points, values, places, job.config.seed, validation.given
    shared = job.tasks.share(given)
    rows, work = [], [(recipe, shared) for recipe in recipes]
    for recipe, found in zip(recipes, job.tasks.each("comparison", _try, work), strict=True):
        row = vars(recipe) | {"fitted": found is not None}
        if found is not None:
            terms, scr, predicted = found
            row |= {"terms": terms, "scr": scr}
            row |= relative_errors(predicted - checks["net_asset_value"], validation.base)
        rows.append(row)
    return pd.DataFrame(rows)


def _try(
    recipe: Recipe, shared: tuple[Losses, Floats, Floats, Floats, int, OuterPoints | None]
) -> tuple[int, float, Floats] | None:
    losses, points, values, places, seed, given = shared
    allowed = min(len(points), 2 * MOST_COMPARED_TERMS)
    try:
        require_room(points.shape[1], allowed, recipe.method, recipe.degree)
    except InputError:
        return None
    model = fit(points, values, losses.risks.names, "net_asset_value", recipe)[0]
    scores = losses.risks.block(0, POINTS, "sobol", seed, "distribution")
    with np.errstate(invalid="ignore"):  # weighted Chebyshev has no value far outside its range
        if given is None:
            scr = tail.value_at_risk(replace(losses, proxy=model)(scores))
        else:
            scr = weighted.quantile(losses.base - model(given.values), given.weights)
        predicted = model(places)
    return (len(model.terms), scr, predicted) if np.isfinite([scr, *predicted]).all() else None


def size(sizes: Sizes) -> Size:
    """The proxy, and a task for each recipe that is compared."""
    given = sizes.config.lsmc
    comparison = Size(tasks=1, work=0.3) * (40 * max(given.degree - 1, 1) * given.compare)
    return proxy_size(sizes, given.outer, given.inner) + comparison


STAGE = Stage(
    "lsmc",
    needs=proxy_needs,
    settings=settings,
    reads=lambda config: ("portfolio", "curves"),
    run=run,
    check=check,
    notes=notes,
    size=size,
    summary=nested_check.summary,
    sections=(partial(nested_check.section, report.lsmc, "lsmc"),),
    files_note=FILES_NOTE,
    side_settings=("lsmc", "losses"),
)
