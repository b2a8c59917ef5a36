"""`nested`: the loss distribution by valuing the company in full in every outer scenario."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from solvnest.arrays import Floats
from solvnest.capital.losses import tail
from solvnest.capital.losses.inner import KEPT_FLOWS
from solvnest.capital.losses.parts import by_part
from solvnest.errors import InputError
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.losses import imported_set, nested_weighted, terminal
from solvnest.pipeline.losses import nested_simulation as nesting
from solvnest.pipeline.losses.comparison import Comparison
from solvnest.pipeline.losses.inputs import factor_notes, read_points
from solvnest.pipeline.losses.nested_passes import SHARING, Passes
from solvnest.pipeline.losses.ring_fences import fence_notes, fund_points
from solvnest.pipeline.losses.settings.sizes import MOST_PATHS
from solvnest.pipeline.settings import Config
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.report.layout import Results

SHOWN = 11  # scenarios around the quantile
FEWEST_OUTER = 736  # for the largest loss to be a 97.5% bound on the quantile
TAIL_SHARE = 0.08  # of outer points, about, which the accelerated mode values in full


def settings(inputs: Inputs) -> Results:
    """The settings that the stage's key hashes."""
    return nesting.simulation_settings(inputs) | {"nested": inputs.config.nested}


def needs(config: Config) -> tuple[str, ...]:
    """The inner paths' source, the standard formula if it is compared, and the factors."""
    return *imported_set.needs(config), *["scr"] * config.nested.standard_formula, "shocks"


def check(inputs: Inputs) -> None:
    """Refuse outer scenarios that are not a distribution, and too many paths."""
    given = inputs.config.nested
    nesting.check_simulation(inputs)
    if inputs.config.shocks.file is not None:  # its points are valued, whatever else is set
        return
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
    passes = Passes(simulation, _is_weighted(job.inputs))
    measure = nested_weighted.measure if passes.is_weighted else _measure_plainly
    results, figures, (table, *of_parts), said = measure(passes)
    around = table.iloc[tail.around(_losses(table)[0], results["scr"], SHOWN)]
    comparison = Comparison(simulation) if given.standard_formula else None
    results |= {
        "timing": job.config.shocks.timing,
        "outer": len(table),
        "inner": given.inner,
        "valued_in_full": int((table["inner"] >= given.inner).sum()),
        "paths": simulation.paths,
        "around_quantile": around[["point", *simulation.risks.names, "loss"]].to_dict("records"),
    }
    if comparison:
        results["standard_formula"] = comparison.results()
    results |= by_part(simulation.parts, figures, results["scr"])
    stored = {"points": table, "around_quantile": around} | fund_points(simulation.parts, of_parts)
    said += [*fence_notes(results), *(comparison.notes() if comparison else ())]
    return simulation.with_set_error(Output(results, stored, passes.files, tuple(said)), around)


def _is_weighted(inputs: Inputs) -> bool:
    return inputs.config.nested.by_importance or inputs.config.shocks.file is not None


def _measure_plainly(passes: Passes) -> nested_weighted.Measured:
    """On equally likely points, which are the first of those that `shocks` stores."""
    simulation, config = passes.simulation, passes.simulation.job.config
    given, risks = config.nested, simulation.risks
    values = risks.values(risks.scores(given.outer, config.shocks.sampling, config.seed, "outer"))
    screened = given.accelerated and given.rough_inner < given.inner
    inner, numbers = given.rough_inner if screened else given.inner, np.arange(given.outer)
    valued = passes.points(values, numbers, numbers // SHARING, inner, "nested")
    base = simulation.base(base_inner(given.inner))
    tables = [each.assign(inner=inner) for each in passes.tables(values, valued, base)]
    if screened:
        chosen = tail.worth_refining(*_losses(tables[0]))
        for losses, errors in (_losses(tables[1 + part]) for part in simulation.fenced):
            if errors.any():
                chosen = np.union1d(chosen, tail.worth_refining(losses, errors))
        valued = passes.points(values[chosen], chosen, np.arange(len(chosen)), given.inner, "tail")
        for rough, own in zip(tables, passes.tables(values[chosen], valued, base), strict=True):
            refined = own.drop(columns="point").assign(inner=given.inner).set_index(chosen)
            rough.loc[chosen, list(refined)] = refined
    losses, errors = _losses(tables[0])
    percentiles = np.percentile(losses, tail.PERCENTILES, method="median_unbiased")
    results: dict[str, Any] = tail.measure_tail(losses, errors, base.standard_error)
    results["base"] = base.results()
    results["percentiles"] = dict(zip(map(str, tail.PERCENTILES), percentiles, strict=True))
    figures = [
        {"net_asset_value": own.net_asset_value}
        | tail.measure_tail(*_losses(each), own.standard_error)
        for each, own in zip(tables[1:], base.parts, strict=True)
    ]
    return results, figures, tables, []


def _losses(table: pd.DataFrame) -> tuple[Floats, Floats]:
    return table["loss"].to_numpy(), table["standard_error"].to_numpy()


def base_inner(inner: int) -> int:
    """The inner paths of today's value: many more than a point's, as all losses share its error."""
    return min(max(4 * inner, 256), 8192)


def notes(inputs: Inputs) -> Iterator[str]:
    """What the risk factors assume, and whether there are too few outer scenarios."""
    yield from factor_notes(inputs)
    if not inputs.config.nested.standard_formula:
        yield (
            "nested.standard_formula is false, so this run does not measure what the loss leaves "
            "out: the charges that have no factor, gains that offset a life shock, and the effect "
            "of the curves and the fall in rates that it assumes."
        )
    if (outer := inputs.config.nested.outer) < FEWEST_OUTER and not _is_weighted(inputs):
        yield (
            f"With {outer} outer scenarios, even the largest loss may be under the 99.5% "
            "quantile, and the interval rests on an exponential tail. Raise nested.outer to "
            f"{FEWEST_OUTER} or more."
        )


def size(sizes: Sizes) -> Size:
    """Today's value, every outer point, those valued again in full, and their cash flows."""
    if _is_weighted(sizes.inputs):
        points = read_points(sizes.inputs)
        return nested_weighted.size(sizes, len(points.weights) if points else None)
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
    needs=needs,
    settings=settings,
    reads=lambda config: ("portfolio", "curves"),
    run=run,
    check=check,
    notes=notes,
    size=size,
    summary=terminal.nested,
    side_settings=("nested",),
)
