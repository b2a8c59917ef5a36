"""`scenarios`: risk-neutral paths in zarr, simulated or imported."""

from solvnest.esg.imported_sets import central_path, opening_curve
from solvnest.esg.sampling import Sampling
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market import report, terminal
from solvnest.pipeline.market.credit import credit_reads, credit_settings
from solvnest.pipeline.market.guards import ROUNDING_BP, imported_curve_gap
from solvnest.pipeline.market.simulation import simulate, store_imported
from solvnest.pipeline.market.stand_in import describe_stand_in, imported_premia, stand_in_notes
from solvnest.pipeline.settings import Config
from solvnest.pipeline.stage import Job, KeySettings, Output, Stage, StageResults


def settings(inputs: Inputs) -> KeySettings:
    """What the paths depend on beyond the curve and the models, for the stage's key."""
    config, esg = inputs.config, inputs.config.esg
    if esg.imported:
        fallbacks = (esg.indices, esg.price_index.rate, config.market.inflation_swaps)
        return {
            "imported": esg.imported,
            "horizon": esg.horizon,
            "fallbacks": fallbacks,
        } | credit_settings(inputs)
    sizes = {"paths": esg.paths, "horizon": esg.horizon, "tenors": inputs.tenors}
    return sizes | {"seed": config.seed, "sampling": esg.sampling}


def reads(config: Config) -> tuple[str, ...]:
    """The inputs to check first."""
    if not config.esg.imported:
        return ("tenors",)
    return ("imported", *credit_reads(config), *["imported_credit"] * config.esg.has_credit)


def check(inputs: Inputs) -> None:
    """Refuse imported spreads from which no premium can be implied."""
    if inputs.config.esg.imported and inputs.config.esg.has_credit:
        imported_premia(inputs)


def run(job: Job) -> Output:
    """Store the risk-neutral scenarios, drawn or imported."""
    esg = job.config.esg
    if esg.imported:
        return _imported(job, esg.imported.rebase)
    return simulate(job, job.generator(), Sampling(esg.paths, job.config.seed, esg.sampling))


def _imported(job: Job, rebase: bool) -> Output:
    """Store an imported set: on the valuation curve if asked, or if it is within rounding of it."""
    scenarios, curve = job.inputs.imported, job.inputs.curves.valuation
    gap = imported_curve_gap(job.inputs)
    on_curve = rebase or gap <= ROUNDING_BP
    if on_curve:
        scenarios = scenarios.rebased(opening_curve(scenarios, curve, rebase), curve)
    models, notes, premia = describe_stand_in(scenarios), list[str](), None
    if job.config.esg.has_credit:
        premia, models["credit"], notes = imported_premia(job.inputs)
    results: StageResults = {
        "curve_gap_bp": gap,
        "on_valuation_curve": on_curve,
        "stand_in": models,
    }
    begun = Output(results, {"central": central_path(scenarios)}, notes=tuple(notes))
    return store_imported(job, scenarios, begun, premia)


STAGE = Stage(
    "scenarios",
    needs=lambda config: ("curve",) if config.esg.imported else ("calibrate",),
    settings=settings,
    reads=reads,
    run=run,
    check=check,
    notes=stand_in_notes,
    size=lambda sizes: sizes.simulated(sizes.paths, sizes.esg.horizon),
    summary=terminal.scenarios,
    sections=(report.fans,),
)
