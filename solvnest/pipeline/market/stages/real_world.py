"""`real-world`: scenarios of the calibrated models with risk premia, or an imported set."""

from dataclasses import replace

from solvnest.errors import InputError
from solvnest.esg.imported_sets import opening_curve, risk_premia
from solvnest.esg.sampling import Sampling
from solvnest.esg.scenarios import INDEX_NAMES
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market import report, terminal
from solvnest.pipeline.market.credit_views import credit_returns
from solvnest.pipeline.market.guards import ROUNDING_BP, curve_gap
from solvnest.pipeline.market.models import with_premia
from solvnest.pipeline.market.simulation import simulate, store_imported
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.stage import Job, KeySettings, Output, Stage


def settings(inputs: Inputs) -> KeySettings:
    """What the paths depend on beyond the calibrated models, for the stage's key."""
    config, esg = inputs.config, inputs.config.esg
    if esg.real_world.imported:
        fallbacks = (esg.indices, esg.price_index.rate, config.market.inflation_swaps)
        years = (esg.horizon, inputs.imported_real_world.horizon)
        dates = (config.valuation_date, config.input)
        return {
            "real_world": esg.real_world,
            "years": years,
            "fallbacks": fallbacks,
            "dates": dates,
        }
    draws = {"seed": inputs.config.seed, "sampling": esg.sampling}
    return {"real_world": esg.real_world, "tenors": inputs.tenors, **draws}


def check(inputs: Inputs) -> None:
    """Refuse an imported set that does not start on today's curve, unless it is to be moved."""
    given = inputs.config.esg.real_world.imported
    if given is None or given.rebase:
        return
    if (gap := curve_gap(inputs.imported_real_world, inputs.curves.valuation)) > ROUNDING_BP:
        raise InputError(
            f"{given.zero_coupon}: the real-world scenarios start up to {gap:.1f} bp away from the "
            "valuation curve, so their first year would hold a false move in rates. Give a set on "
            "that curve, or set esg.real_world.imported.rebase = true."
        )


def _imported(job: Job) -> Output:
    """Store the imported set, on the valuation curve."""
    scenarios, curve = job.inputs.imported_real_world, job.inputs.curves.valuation
    gap = curve_gap(scenarios, curve)
    premia = dict(zip(INDEX_NAMES, risk_premia(scenarios)[0].tolist(), strict=True))
    moved = (
        f"The real-world set starts up to {gap:.1f} bp away from the valuation curve, and is moved "
        "onto it. Its later rates and returns move with the forward rates, and keep their premia."
    )
    results = {"curve_gap_bp": gap, "risk_premia": premia}
    begun = Output(results, notes=(moved,) * (gap > ROUNDING_BP))
    on_curve = scenarios.rebased(opening_curve(scenarios, curve, rebase=False), curve)
    return store_imported(job, on_curve, begun)


def size(sizes: Sizes) -> Size:
    """The size of storing the set."""
    own = sizes.esg.real_world
    given = sizes.inputs.imported_real_world if own.imported else own
    return sizes.simulated(given.paths, given.horizon)


def run(job: Job) -> Output:
    """Store the real-world scenarios, drawn or imported."""
    esg, chosen = job.config.esg, job.config.esg.real_world
    if chosen.imported:
        return _imported(job)
    generator = replace(with_premia(job.config, job.generator()), horizon=chosen.horizon)
    sampling = Sampling(chosen.paths, job.config.seed, esg.sampling, "real-world")
    output = simulate(job, generator, sampling)
    if generator.credit:  # the first block has paths enough for these means
        paths = generator.simulate(generator.draw(sampling, 0))
        output.results["credit"] = credit_returns(generator.credit, paths)
    return output


STAGE = Stage(
    "real-world",
    needs=lambda config: ("curve",) if config.esg.real_world.imported else ("calibrate",),
    settings=settings,
    reads=lambda config: ("imported_real_world" if config.esg.real_world.imported else "tenors",),
    run=run,
    check=check,
    size=size,
    summary=terminal.scenarios,
    sections=(lambda run: report.fans(run, "real_world"),),
    is_annex=True,
    side_settings=("esg.real_world",),
)
