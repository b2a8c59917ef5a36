"""`scenarios`: risk-neutral paths in zarr, simulated or imported."""

from solvnest.esg.imported_sets import central_path, opening_curve
from solvnest.esg.sampling import Sampling
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market import report, terminal
from solvnest.pipeline.market.guards import ROUNDING_BP, imported_curve_gap
from solvnest.pipeline.market.scenario_sets import lay_out
from solvnest.pipeline.market.simulation import simulate, store_blocks, write_block
from solvnest.pipeline.stage import Job, KeySettings, Output, Stage


def settings(inputs: Inputs) -> KeySettings:
    """What the paths depend on beyond the curve and the models, for the stage's key."""
    config, esg = inputs.config, inputs.config.esg
    if esg.imported:
        fallbacks = (esg.indices, esg.price_index.rate, config.market.inflation_swaps)
        return {"imported": esg.imported, "horizon": esg.horizon, "fallbacks": fallbacks}
    sizes = {"paths": esg.paths, "horizon": esg.horizon, "tenors": inputs.tenors}
    return sizes | {"seed": config.seed, "sampling": esg.sampling}


def run(job: Job) -> Output:
    """Store the risk-neutral scenarios, drawn or imported."""
    esg = job.config.esg
    if esg.imported:
        return store_imported(job, esg.imported.rebase)
    return simulate(job, job.generator(), Sampling(esg.paths, job.config.seed, esg.sampling))


def store_imported(job: Job, rebase: bool) -> Output:
    """Store an imported set: on the valuation curve if asked, or if it is within rounding of it."""
    scenarios, curve = job.inputs.imported, job.inputs.curves.valuation
    gap = imported_curve_gap(job.inputs)
    on_curve = rebase or gap <= ROUNDING_BP
    if on_curve:
        scenarios = scenarios.rebased(opening_curve(scenarios, curve, rebase), curve)
    sampling = Sampling(scenarios.paths, method="plain")
    files = lay_out(job.folder, scenarios.paths, scenarios.horizon, scenarios.tenors, ())
    blocks: list[tuple[object, ...]] = [
        (job.folder, scenarios.select(sampling.span(n)), n, {}) for n in range(sampling.blocks)
    ]
    central = central_path(scenarios)
    results = {
        "paths": scenarios.paths,
        "horizon": scenarios.horizon,
        "tenors": scenarios.tenors,
        "sampling": sampling.method,
        "imported": True,
        "curve_gap_bp": gap,
        "on_valuation_curve": on_curve,
    }
    return store_blocks(job, write_block, blocks, Output(results, {"central": central}, files))


STAGE = Stage(
    "scenarios",
    needs=lambda config: ("curve",) if config.esg.imported else ("calibrate",),
    settings=settings,
    reads=lambda config: ("imported",) if config.esg.imported else ("tenors",),
    run=run,
    size=lambda sizes: sizes.simulated(sizes.paths, sizes.esg.horizon),
    summary=terminal.scenarios,
    sections=(report.fans,),
)
