"""`scenarios`: risk-neutral paths in zarr, simulated or imported."""

from typing import Any

import numpy as np
import pandas as pd

from solvnest.esg.curve import Curve
from solvnest.esg.sampling import Sampling
from solvnest.esg.scenarios import INDEX_NAMES, Scenarios
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market import report, terminal
from solvnest.pipeline.market.guards import ROUNDING_BP, imported_curve_gap
from solvnest.pipeline.market.scenario_sets import lay_out
from solvnest.pipeline.market.simulation import gather, simulate, write_block
from solvnest.pipeline.settings import Config
from solvnest.pipeline.stage import Job, Output, Stage


def needs(config: Config) -> tuple[str, ...]:
    return ("curve",) if config.esg.imported else ("calibrate",)


def reads(config: Config) -> tuple[str, ...]:
    return ("imported",) if config.esg.imported else ("tenors",)


def settings(inputs: Inputs) -> dict[str, Any]:
    config, esg = inputs.config, inputs.config.esg
    if esg.imported:
        fallbacks = (esg.indices, esg.price_index.rate, config.market.inflation_swaps)
        return {"imported": esg.imported, "horizon": esg.horizon, "fallbacks": fallbacks}
    sizes = {"paths": esg.paths, "horizon": esg.horizon, "tenors": inputs.tenors}
    return sizes | {"seed": config.seed, "sampling": esg.sampling}


def run(job: Job) -> Output:
    if job.config.esg.imported:
        return store_imported(job)
    generator = job.generator()
    return simulate(
        job, generator, Sampling(job.config.esg.paths, job.config.seed, job.config.esg.sampling)
    )


def store_imported(job: Job) -> Output:
    scenarios = job.inputs.imported
    curve = job.inputs.curves.valuation
    settings = job.config.esg.imported
    assert settings is not None
    gap = imported_curve_gap(job.inputs)
    on_curve = settings.rebase or gap <= ROUNDING_BP
    if on_curve:
        scenarios = scenarios.rebased(_continued(scenarios, curve, settings.rebase), curve)
    sampling = Sampling(scenarios.paths, method="plain")
    files = lay_out(job.folder, scenarios.paths, scenarios.horizon, scenarios.tenors, ())
    blocks: list[Any] = [
        (job.folder, scenarios.select(sampling.span(n)), n, {}) for n in range(sampling.blocks)
    ]
    central = pd.DataFrame(scenarios.income_yield.mean(axis=-1), columns=list(INDEX_NAMES))
    central["price_index"] = np.average(scenarios.price_index, axis=-1, weights=scenarios.deflator)
    results = {
        "paths": scenarios.paths,
        "horizon": scenarios.horizon,
        "tenors": scenarios.tenors,
        "sampling": sampling.method,
        "imported": True,
        "curve_gap_bp": gap,
        "on_valuation_curve": on_curve,
    }
    return gather(job, write_block, blocks, results, files, {"central": central})


def _continued(scenarios: Scenarios, curve: Curve, rebase: bool) -> Curve:
    """The set's opening curve, carried past its last tenor.

    A set that is already on the valuation curve goes on along it. For one that is not, the only
    witness of its long end is its own mean deflated bond prices.
    """
    opening, reach = scenarios.opening_prices, scenarios.horizon + scenarios.tenors
    if rebase:
        later = (scenarios.deflator * scenarios.zero_coupon[:, -1]).mean(axis=-1)[1:]
    else:
        prices = curve.discount(reach)[scenarios.tenors :]
        later = opening[-1] * prices[1:] / prices[0]
    return Curve.from_discount(np.r_[opening, later])


STAGE = Stage(
    "scenarios",
    needs=needs,
    settings=settings,
    reads=reads,
    run=run,
    size=lambda sizes: sizes.simulated(sizes.paths, sizes.esg.horizon),
    summary=terminal.scenarios,
    sections=(report.fans,),
)
