"""`real-world`: scenarios of the calibrated models with risk premia. Nothing is valued on them."""

from dataclasses import replace
from typing import Any

from solvnest.esg.sampling import Sampling
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market import report, terminal
from solvnest.pipeline.market.models import with_premia
from solvnest.pipeline.market.simulation import simulate
from solvnest.pipeline.stage import Job, Output, Stage


def settings(inputs: Inputs) -> dict[str, Any]:
    config, esg = inputs.config, inputs.config.esg
    return {
        "real_world": esg.real_world,
        "tenors": inputs.tenors,
        "seed": config.seed,
        "sampling": esg.sampling,
    }


def run(job: Job) -> Output:
    esg, chosen = job.config.esg, job.config.esg.real_world
    neutral = job.generator()
    generator = replace(with_premia(job.config, neutral), horizon=chosen.horizon)
    return simulate(
        job, generator, Sampling(chosen.paths, job.config.seed, esg.sampling, "real-world")
    )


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
