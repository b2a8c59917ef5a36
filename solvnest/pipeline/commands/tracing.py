"""`trace`: one path, year by year. It reads a store's work where it can, and writes none."""

import tempfile

import pandas as pd
from rich.console import Console

from solvnest.alm.yearly import trace_path
from solvnest.cluster.connection import Connection
from solvnest.cluster.tasks import Inline, Tasks
from solvnest.cluster.worker import one_thread
from solvnest.errors import InputError
from solvnest.esg.sampling import BLOCK, Sampling
from solvnest.esg.scenarios import Scenarios
from solvnest.log import say
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.scenario_sets import ScenarioSet, stored_set
from solvnest.pipeline.runner import Plan, Request, run_stage
from solvnest.pipeline.stage import Job
from solvnest.pipeline.valuation.best_estimate import Prepared, submit_fund
from solvnest.storage.folder import Folder


def trace(
    request: Request, inputs: Inputs, path: int, connection: Connection, console: Console
) -> pd.DataFrame:
    """One path's cash flows, income statement and balance sheet, by year.

    Path 0 is the certainty-equivalent one. The others are those that `project` averages.
    """
    config, imported = inputs.config, inputs.config.esg.imported
    inputs.require("portfolio")
    paths = inputs.imported.paths if imported else config.esg.paths
    if not 0 <= path <= paths:
        raise InputError(
            f"--path {path}: give 1 to {paths}, or 0 for the certainty-equivalent path."
        )
    plan = Plan(request, inputs, ["scenarios" if imported else "calibrate"], connection)
    tasks = Tasks(connection, console)
    with tempfile.TemporaryDirectory() as scratch, one_thread():
        job = Job(inputs, tasks, Folder(scratch), _folders(plan, tasks, scratch))
        if imported:
            scenarios = stored_set(job)
        else:  # a block is seeded by its number, so it is the one that the store would hold
            sampling = Sampling(paths, config.seed, config.esg.sampling)
            scenarios = ScenarioSet.simulated(job.generator(), sampling)
        prepared, chosen = submit_fund(job, scenarios), scenarios.central
        if path:
            block, place = divmod(path - 1, BLOCK)
            chosen = scenarios.blocks()[block].load()[0].select([place])
    return tasks.ask(_trace, prepared, chosen)


def _folders(plan: Plan, tasks: Tasks, scratch: str) -> dict[str, Folder]:
    """Each stage's folder: the store's if it is up to date, or else one made under `scratch`."""
    folders: dict[str, Folder] = {}
    for name in plan.names:
        if record := plan.kept(name):
            folders[name] = plan.store.folder(name, record)
            continue
        folder = Folder(f"{scratch}/{name}")
        here = name == "scenarios"  # its tasks write, and no other machine sees the scratch
        job = Job(plan.inputs, Inline() if here else tasks, folder, dict(folders))
        folders[name] = Folder(folder.url, run_stage(name, job).files)
        say(tasks.console, "done", f"{name}: computed for this trace, and not stored", stage=name)
    return folders


def _trace(prepared: Prepared, path: Scenarios) -> pd.DataFrame:
    return trace_path(prepared.fund, path)
