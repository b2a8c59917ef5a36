"""`trace`: one path, year by year. It reads a store's work where it can, and writes none."""

import tempfile
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from rich.console import Console

from solvnest.alm.company import funds_of
from solvnest.alm.fund import Portfolio, build_fund
from solvnest.alm.reinsurance.recoverables import Reinsurance
from solvnest.alm.yearly import trace_path
from solvnest.cluster.connection import Connection
from solvnest.cluster.tasks import Inline, Tasks
from solvnest.cluster.worker import one_thread
from solvnest.errors import InputError
from solvnest.esg.curve import Curve
from solvnest.esg.sampling import BLOCK, Sampling
from solvnest.esg.scenarios import Scenarios
from solvnest.log import say
from solvnest.pipeline.commands.policy_tracing import find_policies, policy_table
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.scenario_sets import ScenarioSet, stored_set
from solvnest.pipeline.runner import Plan, Request, run_stage
from solvnest.pipeline.stage import Job
from solvnest.pipeline.valuation.best_estimate import announce_compilation, check_fit_for_valuation
from solvnest.storage.folder import Folder
from solvnest.wording import listed


def trace(
    request: Request,
    inputs: Inputs,
    path: int,
    connection: Connection,
    console: Console,
    fund: str | None = None,
    policies: Sequence[str] = (),
) -> pd.DataFrame:
    """One path's cash flows, income statement and balance sheet, by year.

    Path 0 is the certainty-equivalent one. The others are those that `project` averages. A
    company's table has a `fund` column, and the years of each fund in turn, or of this `fund`.
    Given the ids of `policies`, it has their own flows, reserves and decrements instead.
    """
    config, imported = inputs.config, inputs.config.esg.imported
    inputs.require("portfolio")
    names = [each.name for each in inputs.portfolio.funds]
    if fund is not None and fund not in names:
        remedy = f"Give one of {listed(names)}" if names else "There are no [funds]: leave it out"
        raise InputError(f"--fund {fund}: there is no such fund. {remedy}.")
    traced = find_policies(inputs, policies, fund) if policies else None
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
        check_fit_for_valuation(job, scenarios)
        announce_compilation(job)
        company, chosen = inputs.portfolio.with_models(scenarios.models), scenarios.central
        if path:
            block, place = divmod(path - 1, BLOCK)
            chosen = scenarios.blocks()[block].load()[0].select([place])
    if traced:
        return tasks.ask(policy_table, company, inputs.curves.valuation, chosen, traced)
    return tasks.ask(_trace, company, inputs.curves.valuation, chosen, fund)


def trace_notes(inputs: Inputs) -> Iterator[str]:
    """What a trace leaves to the company."""
    if len(inputs.portfolio.funds) > 1:
        yield "Each fund's tax is on its own result. The company's nets one's loss with another's."
    if inputs.portfolio.treaties:
        yield (
            "The accounts are gross of reinsurance. With --csv, reinsurance_flow is what the "
            "treaties pay the shareholder, less what they cost."
        )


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


def _trace(company: Portfolio, curve: Curve, path: Scenarios, only: str | None) -> pd.DataFrame:
    reinsurance, tables = Reinsurance.of(company, curve, path.horizon), []
    ceded = reinsurance.stressed().flows.sum(axis=0) if reinsurance else None
    for number, fund in enumerate(funds_of(company)):
        if only in (None, fund.name):
            tables.append(
                table := trace_path(build_fund(fund.portfolio, curve, path.horizon), path)
            )
            if ceded is not None:
                table["reinsurance_flow"] = np.r_[np.nan, ceded[number]]
            if company.funds:
                table.insert(0, "fund", fund.name)
    return pd.concat(tables, ignore_index=True)
