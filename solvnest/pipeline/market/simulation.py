"""Writing a set of scenarios to the store a block at a time, with its moments and fans."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from solvnest.arrays import Floats
from solvnest.errors import SolvnestError
from solvnest.esg.generator import Generator
from solvnest.esg.imported_sets import InBlocks
from solvnest.esg.moments import fans_table, moments_table, power_sums, weighted_percentiles
from solvnest.esg.sampling import Sampling
from solvnest.esg.scenarios import Scenarios
from solvnest.pipeline.market.scenario_sets import GROUP, lay_out
from solvnest.pipeline.stage import Job, Output
from solvnest.storage.folder import Folder, Receipt

Written = tuple[Receipt, Floats, Floats]  # a block's files, power sums and weighted percentiles


def simulate(job: Job, generator: Generator, sampling: Sampling) -> Output:
    """Draw and store a set of scenarios. Gives its description, moments and fans."""
    optional = generator.optional_series
    files = lay_out(
        job.folder, sampling.paths, generator.horizon, generator.tenors, generator.drivers, optional
    )
    blocks = [(job.folder, generator, sampling, block) for block in range(sampling.blocks)]
    results = {
        "paths": sampling.paths,
        "horizon": generator.horizon,
        "tenors": generator.tenors,
        "sampling": sampling.method,
        "drivers": list(generator.drivers),
    }
    if optional:
        results["optional_series"] = list(optional)
    written = job.tasks.each("scenarios", simulate_block, blocks)
    return _with_blocks(Output(results, files=files), written)


def store_imported(
    job: Job, scenarios: InBlocks, begun: Output, premia: Floats | None = None
) -> Output:
    """Store an imported set from this process, a block at a time. Gives `begun`, with the set's
    description, moments and fans. `premia` are its credit's, by `[time, sector, path]`."""
    sampling = Sampling(scenarios.paths, method="plain")
    optional = () if premia is None else ("credit_premium", "credit_intensity")
    sizes = {"paths": scenarios.paths, "horizon": scenarios.horizon, "tenors": scenarios.tenors}
    files = lay_out(job.folder, scenarios.paths, scenarios.horizon, scenarios.tenors, (), optional)
    results = sizes | {"sampling": sampling.method, "imported": True} | begun.results
    if optional:
        results["optional_series"] = list(optional)

    def written() -> Iterator[Written]:
        for number, block in enumerate(scenarios.blocks()):
            own = None if premia is None else premia[..., sampling.span(number)]
            whole = replace(block, credit_premium=own, credit_intensity=own)
            yield write_block(job.folder, whole, number, {})

    return _with_blocks(replace(begun, results=results, files=files), written())


def simulate_block(folder: Folder, generator: Generator, sampling: Sampling, block: int) -> Written:
    """Draw one block of paths, and store it with its draws."""
    draws = generator.draw(sampling, block)
    return write_block(folder, generator.simulate(draws), block, {"draws": draws})


def write_block(
    folder: Folder, scenarios: Scenarios, block: int, more: dict[str, Floats]
) -> Written:
    """Store a block of paths. Gives the receipt, and the block's part of the moments and fans."""
    for name, values in scenarios.series().items():
        if not np.isfinite(values.sum()) or (name == "deflator" and values.min() <= 0):
            raise SolvnestError(
                f"In block {block + 1}, the {name} overflows on some path, and none is ever "
                "clamped. Lower the volatility, or raise esg.calibration.shift."
            )
    receipt = folder.write_block(GROUP, block, scenarios.series() | more)
    return receipt, power_sums(scenarios), weighted_percentiles(scenarios)


def _with_blocks(begun: Output, written: Iterable[Written]) -> Output:
    """`begun`, with the blocks' files and the moments and fans."""
    paths, files = begun.results["paths"], dict(begun.files)
    totals = fans = np.zeros(1)
    for receipt, sums, percentiles in written:
        files |= receipt
        totals, fans = totals + sums, fans + percentiles / paths
    tables = {"moments": moments_table(totals, paths), "fans": fans_table(fans)}
    return Output(begun.results, {**begun.tables, **tables}, files, begun.notes)
