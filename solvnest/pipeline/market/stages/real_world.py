"""`real-world`: scenarios of the calibrated models with risk premia. Nothing is valued on them."""

from dataclasses import replace

from solvnest.esg.sampling import Sampling
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market import report, terminal
from solvnest.pipeline.market.credit_views import credit_returns
from solvnest.pipeline.market.models import with_premia
from solvnest.pipeline.market.simulation import simulate
from solvnest.pipeline.stage import Job, KeySettings, Output, Stage


def settings(inputs: Inputs) -> KeySettings:
    """What the paths depend on beyond the calibrated models, for the stage's key."""
    esg = inputs.config.esg
    draws = {"seed": inputs.config.seed, "sampling": esg.sampling}
    return {"real_world": esg.real_world, "tenors": inputs.tenors, **draws}


def run(job: Job) -> Output:
    """Draw and store the real-world scenarios."""
    esg, chosen = job.config.esg, job.config.esg.real_world
    generator = replace(with_premia(job.config, job.generator()), horizon=chosen.horizon)
    sampling = Sampling(chosen.paths, job.config.seed, esg.sampling, "real-world")
    output = simulate(job, generator, sampling)
    if generator.credit:  # the first block has paths enough for these means
        paths = generator.simulate(generator.draw(sampling, 0))
        output.results["credit"] = credit_returns(generator.credit, paths)
    return output


STAGE = Stage(
    "real-world",
    needs=lambda config: ("calibrate",),
    settings=settings,
    reads=lambda config: ("tenors",),
    run=run,
    size=lambda sizes: sizes.simulated(sizes.esg.real_world.paths, sizes.esg.real_world.horizon),
    summary=terminal.scenarios,
    sections=(lambda run: report.fans(run, "real_world"),),
    is_annex=True,
    side_settings=("esg.real_world",),
)
