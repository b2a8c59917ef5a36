"""`nested`: the loss distribution by valuing the fund in full in every outer scenario."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital.losses import tail
from solvnest.capital.losses.inner import KEPT_FLOWS, Points, Valued, value_points
from solvnest.capital.losses.outer import OuterModel
from solvnest.errors import InputError
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.losses import terminal
from solvnest.pipeline.losses.comparison import Comparison
from solvnest.pipeline.losses.inputs import government_notes
from solvnest.pipeline.losses.nested_simulation import (
    NestedSimulation,
    base_size,
    block_size,
    check_nest,
    nest_settings,
    outer_size,
    table_size,
)
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.storage.folder import Folder, Receipt

# Simulating paths costs as much as projecting them, so this many outer points share a set. They
# are unrelated scenarios, so it is rare for two of them to be in the tail.
SHARING = 16
SHOWN = 11  # scenarios around the quantile
FEWEST_OUTER = 736  # for the largest loss to be a 97.5% bound on the quantile
TAIL_SHARE = 0.08  # of outer points, about, which the accelerated mode values in full
MOST_PATHS = 2 * 10**10


def settings(inputs: Inputs) -> dict[str, Any]:
    return nest_settings(inputs) | {"nested": inputs.config.nested}


def check(inputs: Inputs) -> None:
    given = inputs.config.nested
    check_nest(inputs)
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
    nest, given = NestedSimulation(job), job.config.nested
    values = nest.risks.values(nest.scores(given.outer, job.config.shocks.sampling, "outer"))
    screened = given.accelerated and given.rough_inner < given.inner
    inner = np.full(given.outer, given.rough_inner if screened else given.inner)
    valued, files = value_and_store(nest, values, int(inner[0]), "nested", SHARING, "cash_flows")
    base = nest.base(base_inner(given.inner))
    table = nest.table(values, valued, base).assign(inner=inner)
    if screened:
        chosen = tail.worth_refining(table["loss"].to_numpy(), valued.standard_error)
        valued, more = value_and_store(
            nest, values[chosen], given.inner, "tail", 1, "tail_cash_flows", chosen
        )
        refined = nest.table(values[chosen], valued, base).drop(columns="point")
        table.loc[chosen, [*refined, "inner"]] = refined.assign(inner=given.inner).set_index(chosen)
        files |= more
    losses, errors = table["loss"].to_numpy(), table["standard_error"].to_numpy()
    results = tail.measure_tail(losses, errors, base.standard_error)
    around = table.iloc[tail.around(losses, results["scr"], SHOWN)]
    percentiles = np.percentile(losses, tail.PERCENTILES, method="median_unbiased")
    comparison = Comparison(nest)
    results |= {
        "timing": job.config.shocks.timing,
        "outer": given.outer,
        "inner": given.inner,
        "valued_in_full": int((table["inner"] == given.inner).sum()),
        "paths": nest.paths,
        "base": base.results(),
        "percentiles": dict(zip(map(str, tail.PERCENTILES), percentiles, strict=True)),
        "around_quantile": around[["point", *nest.risks.names, "loss"]].to_dict("records"),
        "standard_formula": comparison.results(),
    }
    tables = {"points": table, "around_quantile": around}
    return Output(results, tables, files, tuple(comparison.notes()))


def base_inner(inner: int) -> int:
    """Every loss shares the error of today's value, so it gets many more paths than a point."""
    return min(max(4 * inner, 256), 8192)


def value_and_store(
    nest: NestedSimulation,
    values: Floats,
    inner: int,
    purpose: str,
    sharing: int,
    store: str,
    places: Any = None,
) -> tuple[Valued, Receipt]:
    """Each task writes its own points' mean cash flows, and returns a few numbers for each."""
    job, group = nest.job, f"{store}.zarr"
    labels = {
        "year": range(1, job.config.esg.horizon + 2),
        "flow": tuple(KEPT_FLOWS),
        "point": range(1, len(values) + 1) if places is None else places + 1,
    }
    axes: Any = {"mean": ("flow", "year", "point")}
    files = job.folder.create_arrays(group, axes, labels, block_size(inner, sharing))
    work = [
        (job.folder, group, number, *arguments)
        for number, arguments in enumerate(nest.work(values, inner, purpose, sharing))
    ]
    parts = []
    for valued, receipt in job.tasks.each(purpose, value_block, work):
        parts.append(valued)
        files |= receipt
    return Valued.joined(parts), files


def value_block(
    folder: Folder,
    group: str,
    block: int,
    model: OuterModel,
    points: Points,
    weights: Floats | None,
) -> tuple[Valued, Receipt]:
    valued = value_points(model, points, weights, keep_flows=True)
    assert valued.flows is not None
    return replace(valued, flows=None), folder.write_block(group, block, {"mean": valued.flows})


def notes(inputs: Inputs) -> Iterator[str]:
    """What the risk factors assume, and whether there are too few outer scenarios."""
    yield from government_notes(inputs)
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
    outer = outer_size(sizes, given.outer, first, SHARING) + outer_size(sizes, again, given.inner)
    base = base_size(sizes, base_inner(given.inner))
    return base + outer + flows + table_size(sizes, given.outer)


STAGE = Stage(
    "nested",
    needs=lambda config: ("calibrate", "scr", "shocks"),
    settings=settings,
    reads=lambda config: ("portfolio", "curves"),
    run=run,
    check=check,
    notes=notes,
    size=size,
    summary=terminal.nested,
    side_settings=("nested",),
)
