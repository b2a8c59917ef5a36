"""Writing a set of scenarios to the store a block at a time, with its moments and fans."""

from typing import Any

import numpy as np
import pandas as pd

from solvnest.arrays import Floats
from solvnest.errors import SolvnestError
from solvnest.esg.generator import Generator
from solvnest.esg.sampling import Sampling
from solvnest.esg.scenarios import INDEX_NAMES, Scenarios
from solvnest.pipeline.market.scenario_sets import GROUP, lay_out
from solvnest.pipeline.stage import Job, Output
from solvnest.storage.folder import Folder, Receipt

PERCENTILES = (1, 5, 25, 50, 75, 95, 99)
MOMENTS = ("one_year_rate", "ten_year_rate", *INDEX_NAMES, "inflation")


def simulate(job: Job, generator: Generator, sampling: Sampling) -> Output:
    files = lay_out(
        job.folder, sampling.paths, generator.horizon, generator.tenors, generator.drivers
    )
    blocks = [(job.folder, generator, sampling, block) for block in range(sampling.blocks)]
    results = {
        "paths": sampling.paths,
        "horizon": generator.horizon,
        "tenors": generator.tenors,
        "sampling": sampling.method,
        "drivers": list(generator.drivers),
    }
    return gather(job, simulate_block, blocks, results, files, {})


def simulate_block(
    folder: Folder, generator: Generator, sampling: Sampling, block: int
) -> tuple[Receipt, Floats, Floats]:
    draws = generator.draw(sampling, block)
    return write_block(folder, generator.simulate(draws), block, {"draws": draws})


def write_block(
    folder: Folder, scenarios: Scenarios, block: int, more: dict[str, Floats]
) -> tuple[Receipt, Floats, Floats]:
    """The receipt, the totals of the `_moments` over the block's paths, and its `_fans`."""
    for name, values in scenarios.series().items():
        if not np.isfinite(values.sum()) or (name == "deflator" and values.min() <= 0):
            raise SolvnestError(
                f"In block {block + 1}, the {name} overflows on some path, and none is ever "
                "clamped. Lower the volatility, or raise esg.calibration.shift."
            )
    measured = np.array(list(_moments(scenarios).values()))
    totals = np.array([measured.sum(axis=-1), (measured**2).sum(axis=-1)])
    return folder.write_block(GROUP, block, scenarios.series() | more), totals, _fans(scenarios)


def _moments(scenarios: Scenarios) -> dict[str, Floats]:
    """What the `moments` table follows, by `[year, path]`: continuously compounded rates."""

    def returns(levels: Floats) -> Floats:
        return np.diff(np.log(levels), axis=0, prepend=0.0)

    return dict(
        zip(
            MOMENTS,
            [
                -np.log(scenarios.zero_coupon[:, 0]),
                -np.log(scenarios.zero_coupon[:, 9]) / 10,
                *returns(scenarios.total_return).transpose(1, 0, 2),
                returns(scenarios.price_index),
            ],
            strict=True,
        )
    )


def _fans(scenarios: Scenarios) -> Floats:
    """Percentiles by `[series, year, percentile]`, times the paths, to average over blocks."""
    prices = scenarios.zero_coupon
    rates = [1.0 / prices[:, 0] - 1.0, prices[:, 9] ** -0.1 - 1.0]
    series = np.array([*rates, *scenarios.total_return.transpose(1, 0, 2), scenarios.price_index])
    ranks = np.round(np.array(PERCENTILES) / 100 * (scenarios.paths - 1)).astype(int)
    return scenarios.paths * np.sort(series, axis=-1)[..., ranks]


def gather(
    job: Job,
    write: Any,
    blocks: list[Any],
    results: dict[str, Any],
    files: Receipt,
    tables: dict[str, Any],
) -> Output:
    totals: Any = 0.0
    fans: Any = 0.0
    for receipt, sums, percentiles in job.tasks.each("scenarios", write, blocks):
        files |= receipt
        totals, fans = totals + sums, fans + percentiles / results["paths"]
    mean, square = totals / results["paths"]
    deviation = np.sqrt(np.maximum(square - mean**2, 0.0))
    moments = pd.DataFrame({"year": np.arange(results["horizon"] + 1)})
    for number, name in enumerate(MOMENTS):
        moments[f"{name}_mean"], moments[f"{name}_deviation"] = mean[number], deviation[number]
    rows = pd.MultiIndex.from_product(
        [(*MOMENTS[:-1], "price_index"), moments["year"]], names=["series", "year"]
    )
    spread = pd.DataFrame(np.vstack(fans), rows, [f"p{each}" for each in PERCENTILES])
    return Output(results, tables | {"moments": moments, "fans": spread.reset_index()}, files)
