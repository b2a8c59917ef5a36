"""`nested`: the loss distribution by valuing the company in full in every outer scenario."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from solvnest.arrays import Floats, Integers
from solvnest.capital.losses import tail
from solvnest.capital.losses.company import CompanyModel
from solvnest.capital.losses.inner import KEPT_FLOWS, Base, Points, Valued, value_points
from solvnest.capital.losses.parts import by_part
from solvnest.errors import InputError
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.losses import imported_set, terminal
from solvnest.pipeline.losses import nested_simulation as nesting
from solvnest.pipeline.losses.comparison import Comparison
from solvnest.pipeline.losses.inputs import factor_notes
from solvnest.pipeline.losses.ring_fences import fence_notes, fund_points
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.report.layout import Results
from solvnest.storage.folder import Folder, Receipt

# Simulating paths costs as much as projecting them, so this many outer points share a set. They
# are unrelated scenarios, so it is rare for two of them to be in the tail.
SHARING = 16
# Each pass over the outer points: where its cash flows are stored, and how many points share paths.
PASSES = {"nested": ("cash_flows.zarr", SHARING), "tail": ("tail_cash_flows.zarr", 1)}
SHOWN = 11  # scenarios around the quantile
FEWEST_OUTER = 736  # for the largest loss to be a 97.5% bound on the quantile
TAIL_SHARE = 0.08  # of outer points, about, which the accelerated mode values in full
MOST_PATHS = 2 * 10**10


def settings(inputs: Inputs) -> Results:
    """The settings that the stage's key hashes."""
    return nesting.simulation_settings(inputs) | {"nested": inputs.config.nested}


def check(inputs: Inputs) -> None:
    """Refuse outer scenarios that are not a distribution, and too many paths."""
    given = inputs.config.nested
    nesting.check_simulation(inputs)
    if inputs.config.shocks.sampling == "box":
        raise InputError(
            "shocks.sampling: a box is not the distribution of the risks, so `nested` can take "
            'no quantile of it. Write "sobol" or "random".'
        )
    if given.outer * given.inner > MOST_PATHS:
        raise InputError(
            f"nested.outer times nested.inner is {given.outer * given.inner:,} paths, and the "
            f"limit is {MOST_PATHS:,}. Lower one of them."
        )


def run(job: Job) -> Output:
    """Value every outer scenario, and measure the 99.5% value at risk and expected shortfall."""
    simulation, given = nesting.NestedSimulation(job), job.config.nested
    scores = simulation.risks.scores(
        given.outer, job.config.shocks.sampling, job.config.seed, "outer"
    )
    values = simulation.risks.values(scores)
    screened = given.accelerated and given.rough_inner < given.inner
    inner = given.rough_inner if screened else given.inner
    valued, files = value_and_store(simulation, values, np.arange(given.outer), inner, "nested")
    base = simulation.base(base_inner(given.inner))
    tables = [each.assign(inner=inner) for each in _tables(simulation, values, valued, base)]
    if screened:
        chosen = tail.worth_refining(*_losses(tables[0]))
        for losses, errors in (_losses(tables[1 + part]) for part in simulation.fenced):
            if errors.any():
                chosen = np.union1d(chosen, tail.worth_refining(losses, errors))
        valued, more = value_and_store(simulation, values, chosen, given.inner, "tail")
        for rough, own in zip(
            tables, _tables(simulation, values[chosen], valued, base), strict=True
        ):
            refined = own.drop(columns="point").assign(inner=given.inner).set_index(chosen)
            rough.loc[chosen, list(refined)] = refined
        files |= more
    table, *of_parts = tables
    losses, errors = _losses(table)
    results: dict[str, Any] = tail.measure_tail(losses, errors, base.standard_error)
    around = table.iloc[tail.around(losses, results["scr"], SHOWN)]
    percentiles = np.percentile(losses, tail.PERCENTILES, method="median_unbiased")
    comparison = Comparison(simulation)
    results |= {
        "timing": job.config.shocks.timing,
        "outer": given.outer,
        "inner": given.inner,
        "valued_in_full": int((table["inner"] == given.inner).sum()),
        "paths": simulation.paths,
        "base": base.results(),
        "percentiles": dict(zip(map(str, tail.PERCENTILES), percentiles, strict=True)),
        "around_quantile": around[["point", *simulation.risks.names, "loss"]].to_dict("records"),
        "standard_formula": comparison.results(),
    }
    figures = [
        {"net_asset_value": own.net_asset_value}
        | tail.measure_tail(*_losses(each), own.standard_error)
        for each, own in zip(of_parts, base.parts, strict=True)
    ]
    results |= by_part(simulation.parts, figures, results["scr"])
    stored = {"points": table, "around_quantile": around} | fund_points(simulation.parts, of_parts)
    output = Output(results, stored, files, (*fence_notes(results), *comparison.notes()))
    return simulation.with_set_error(output, around)


def _tables(
    simulation: nesting.NestedSimulation, values: Floats, valued: Valued, base: Base
) -> list[pd.DataFrame]:
    """The table of these points for the company, then for each of its parts."""
    pairs = zip((valued, *valued.parts), (base, *base.parts), strict=True)
    return [simulation.table(values, *each) for each in pairs]


def _losses(table: pd.DataFrame) -> tuple[Floats, Floats]:
    return table["loss"].to_numpy(), table["standard_error"].to_numpy()


def base_inner(inner: int) -> int:
    """The inner paths of today's value: many more than a point's, as all losses share its error."""
    return min(max(4 * inner, 256), 8192)


def value_and_store(
    simulation: nesting.NestedSimulation, values: Floats, chosen: Integers, inner: int, purpose: str
) -> tuple[Valued, Receipt]:
    """Value the `chosen` points. Each task writes their mean cash flows to the store itself."""
    job, (group, sharing) = simulation.job, PASSES[purpose]
    years = range(1, job.config.esg.horizon + 2)
    labels = {"year": years, "flow": tuple(KEPT_FLOWS), "point": (chosen + 1).tolist()}
    axes = {"mean": ("flow", "year", "point")}
    files = job.folder.create_arrays(group, axes, labels, nesting.block_size(inner, sharing))
    blocks = simulation.work(values[chosen], inner, purpose, sharing)
    work = [(job.folder, group, number, *each) for number, each in enumerate(blocks)]
    parts = []
    for valued, receipt in job.tasks.each(purpose, value_block, work):
        parts.append(valued)
        files |= receipt
    return Valued.joined(parts), files


def value_block(
    folder: Folder,
    group: str,
    block: int,
    model: CompanyModel,
    points: Points,
    weights: list[Floats] | None,
) -> tuple[Valued, Receipt]:
    """Value one block of points, and write their mean cash flows."""
    valued = value_points(model, points, weights, keep_flows=True)
    assert valued.flows is not None
    return replace(valued, flows=None), folder.write_block(group, block, {"mean": valued.flows})


def notes(inputs: Inputs) -> Iterator[str]:
    """What the risk factors assume, and whether there are too few outer scenarios."""
    yield from factor_notes(inputs)
    if (outer := inputs.config.nested.outer) < FEWEST_OUTER:
        yield (
            f"With {outer} outer scenarios, even the largest loss may be under the 99.5% "
            "quantile, and the interval rests on an exponential tail. Raise nested.outer to "
            f"{FEWEST_OUTER} or more."
        )


def size(sizes: Sizes) -> Size:
    """Today's value, every outer point, those valued again in full, and their cash flows."""
    given = sizes.config.nested
    first = given.rough_inner if given.accelerated else given.inner
    again = round(TAIL_SHARE * given.outer) * given.accelerated
    flows = Size(disk=8 * len(KEPT_FLOWS) * (sizes.esg.horizon + 1) * (given.outer + again))
    outer = nesting.outer_size(sizes, given.outer, first, SHARING)
    outer += nesting.outer_size(sizes, again, given.inner)
    base = nesting.base_size(sizes, base_inner(given.inner))
    return base + outer + flows + nesting.table_size(sizes, given.outer)


STAGE = Stage(
    "nested",
    needs=lambda config: (*imported_set.needs(config), "scr", "shocks"),
    settings=settings,
    reads=lambda config: ("portfolio", "curves"),
    run=run,
    check=check,
    notes=notes,
    size=size,
    summary=terminal.nested,
    side_settings=("nested",),
)
