"""`trace`: one path, year by year."""

import pandas as pd
from rich.console import Console

from solvnest.alm.yearly import trace_path
from solvnest.cluster.connection import Connection
from solvnest.cluster.tasks import Tasks
from solvnest.errors import InputError
from solvnest.esg.sampling import BLOCK
from solvnest.esg.scenarios import Scenarios
from solvnest.pipeline.graphs.valuing import Prepared, submit_fund
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.runner import Request, run_stages
from solvnest.pipeline.scenario_sets import Block, stored_set
from solvnest.pipeline.stage import Job


def trace(
    request: Request, inputs: Inputs, path: int, connection: Connection, console: Console
) -> pd.DataFrame:
    """Path 0 is the certainty-equivalent one. The others are those that `project` averages."""
    inputs.require("portfolio")
    run_stages(request, inputs, "scenarios", connection, console)
    job = Job.reading(request.store(inputs.config), inputs, Tasks(connection, console))
    scenarios = stored_set(job)
    if not 0 <= path <= scenarios.sampling.paths:
        raise InputError(
            f"--path {path}: give 1 to {scenarios.sampling.paths}, or 0 for the "
            "certainty-equivalent path."
        )
    source = scenarios.blocks()[(path - 1) // BLOCK] if path else scenarios.central
    return job.tasks.ask(_trace, submit_fund(job, scenarios), source, (path - 1) % BLOCK)


def _trace(prepared: Prepared, source: Block | Scenarios, place: int) -> pd.DataFrame:
    return trace_path(
        prepared.fund, source.load()[0].select([place]) if isinstance(source, Block) else source
    )
