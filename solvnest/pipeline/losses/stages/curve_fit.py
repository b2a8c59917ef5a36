"""`curve-fit`: a surface through precise values at few outer points."""

from functools import partial

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital.losses.design import Design
from solvnest.capital.losses.inner import Valued
from solvnest.errors import InputError
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.losses import nested_check, report
from solvnest.pipeline.losses import nested_simulation as nesting
from solvnest.pipeline.losses.inputs import factor_notes, fitted_names, fitted_points
from solvnest.pipeline.losses.proxy_validation import (
    FILES_NOTE,
    TARGETS,
    ProxyValidation,
    fenced_parts,
    proxy_needs,
    proxy_simulation,
    proxy_size,
)
from solvnest.pipeline.losses.settings import CORE_FACTORS, DEFAULT_FACTORS
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.proxy.fitting import Recipe, fit
from solvnest.proxy.interpolation import Proxy, interpolate
from solvnest.report.layout import Results

NODES_PER_FACTOR = 6


def settings(inputs: Inputs) -> Results:
    """The settings that the stage's key hashes."""
    config = inputs.config
    return nesting.simulation_settings(inputs) | {
        "curve_fit": config.curve_fit,
        "losses": config.losses,
    }


def check(inputs: Inputs) -> None:
    """Refuse too few nodes for the factors."""
    nesting.check_simulation(inputs)
    given, names = inputs.config.shocks, fitted_names(inputs)
    is_default = given.factors == DEFAULT_FACTORS and set(names) <= set(DEFAULT_FACTORS)
    # Nodes that are enough for the core factors are never refused. Validation judges the fit.
    fewest = NODES_PER_FACTOR * (min(len(CORE_FACTORS), len(names)) if is_default else len(names))
    if inputs.config.curve_fit.outer < fewest:
        raise InputError(f"curve_fit.outer: these factors need {fewest} nodes. Raise it.")


def run(job: Job) -> Output:
    """Fit and validate the curve-fitting proxies, and read the loss distribution from them.

    Nodes share their inner paths, so that the surface is smooth. A first surface shows where the
    quantile is, and the last third of the nodes go there.
    """
    simulation, given = proxy_simulation(job), job.config.curve_fit
    risks, later = simulation.risks, given.outer // 3 * (len(simulation.risks.factors) > 1)

    def value(nodes: Floats) -> Valued:
        return simulation.value(nodes, given.inner, "nodes", given.outer)

    def join(nodes: Floats, valued: Valued, target: str) -> Proxy:
        nodes, first = np.unique(nodes, axis=0, return_index=True)  # mass lapse is often none
        values = getattr(valued, target)[first]
        if given.method == "polynomial":
            return fit(nodes, values, risks.names, target, Recipe(degree=5))[0]
        return interpolate(nodes, values, risks.names, target, given.method)

    design = Design(risks, fitted_points(job.inputs), job.config.seed)
    nodes = design.spread(given.outer - later, "nodes")
    valued, base = value(nodes), simulation.base(job.config.losses.validation_inner)
    if later:
        more = design.near_quantile(join(nodes, valued, TARGETS[0]), later)
        nodes, valued = np.vstack([nodes, more]), Valued.joined([valued, value(more)])
    proxies = {target: join(nodes, valued, target) for target in TARGETS}
    of_parts = {n: join(nodes, valued.parts[n], TARGETS[0]) for n in simulation.fenced}
    results = {"outer": given.outer, "inner": given.inner, "fit": {"method": given.method}}
    tables = {"points": simulation.table(nodes, valued, base)}
    return ProxyValidation(simulation, proxies, base, of_parts).output(results, tables)


def size(sizes: Sizes) -> Size:
    """The proxy, on nodes that share their paths, and the interpolation."""
    given = sizes.config.curve_fit
    return proxy_size(sizes, given.outer, given.inner, given.outer) + Size(
        work=0.01 * given.outer
    ) * (len(TARGETS) + fenced_parts(sizes))


STAGE = Stage(
    "curve-fit",
    needs=proxy_needs,
    settings=settings,
    reads=lambda config: ("portfolio", "curves"),
    run=run,
    check=check,
    notes=factor_notes,
    size=size,
    summary=nested_check.summary,
    sections=(partial(nested_check.section, report.curve_fit, "curve_fit"),),
    files_note=FILES_NOTE,
    side_settings=("curve_fit", "losses"),
)
