"""`check` and `--dry-run`: looking at the inputs, and at the work ahead."""

from dataclasses import dataclass

import pandas as pd

from solvnest.cluster.tasks import Inline
from solvnest.cluster.worker import one_thread
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.keys import Keys, in_order
from solvnest.pipeline.market.stages import calibrate
from solvnest.pipeline.registry import STAGES
from solvnest.pipeline.runner import Plan, require_room
from solvnest.pipeline.settings import Config
from solvnest.pipeline.sizing import Sizes
from solvnest.pipeline.unused_settings import unused_notes
from solvnest.pipeline.valuation.totals import asset_totals, fund_totals, policy_totals
from solvnest.storage import journal
from solvnest.storage.access import require_place
from solvnest.storage.findings import Findings
from solvnest.storage.store import Record, RunStore

CHECK_LISTS = 1000  # cells of one column with one fault


@dataclass(frozen=True)
class Checked:
    """What `check` found in the inputs."""

    totals: dict[str, pd.DataFrame]  # to reconcile with the ledger, by title
    notes: list[str]
    problems: list[str]


def check(config: Config, store: RunStore | None = None) -> Checked:
    """What `close` would refuse or note before it simulates, and the portfolio's totals.

    The portfolio is read even if no stage values it. Given the `store`, its disk must have room.
    """
    inputs, findings = Inputs(config, CHECK_LISTS), Findings()
    stages = in_order(config, config.close.stages)
    names = [read for stage in stages for read in STAGES[stage].reads(config)]
    valued = "portfolio" in names or config.portfolio.policies is not None
    names = list(dict.fromkeys([*names, *["portfolio"] * valued]))
    with findings.collecting():
        inputs.require(*names)
    with one_thread():
        remarks = _rehearse(inputs, stages, store, findings)
    totals: dict[str, pd.DataFrame] = {}
    for total in (policy_totals, asset_totals, fund_totals) if valued else ():
        with findings.collecting():  # a file with problems has no totals to trust
            totals |= total(inputs)
    notes = list(dict.fromkeys([*unused_notes(config, stages), *inputs.notes_on(names), *remarks]))
    return Checked(totals, notes, findings.problems)


def _rehearse(
    inputs: Inputs, stages: list[str], store: RunStore | None, findings: Findings
) -> list[str]:
    """The stages' notes. Their guards are applied one by one, so that none hides another."""
    keys, sizes, notes = Keys(inputs), Sizes(inputs, timed=False), list[str]()
    for name in stages:
        with findings.collecting():
            STAGES[name].check(inputs)
            notes += STAGES[name].notes(inputs)
        with findings.collecting():
            STAGES[name].whole_size(sizes)
    if findings.problems:
        return notes
    with findings.collecting():
        keys.check(stages)
        if store is not None and store.is_local:
            stale = [name for name in stages if not store.sealed(name, keys.of(name))]
            folders = {name: store.folder(name, {"key": keys.of(name)}) for name in stale}
            require_room(inputs, folders)
    if "calibrate" in stages:
        with findings.collecting():  # whether the quotes agree with each other only shows in a fit
            notes += calibrate.fit(inputs, Inline()).notes
    return notes


def dry_run(plan: Plan, workers: int) -> Record:
    """Each stage's state and size. One that resumes is sized whole."""
    if plan.stale and plan.store.frozen() is None:
        require_place(plan.store.root.url)
    sizes, stages = Sizes(plan.inputs), Record()
    total: dict[str, float] = dict.fromkeys(("paths", "tasks", "bytes", "seconds"), 0)
    for name in plan.names:
        stages[name] = {"state": "up to date"}
        if name in plan.stale:
            size = STAGES[name].whole_size(sizes)
            figures = size.paths, size.tasks, size.disk, size.seconds(workers)
            amounts = dict(zip(total, figures, strict=True))
            begun = not plan.request.force and plan.folder(name).sizes(journal.FOLDER)
            stages[name] = {"state": "resumes" if begun else "to run"} | amounts
            total = {key: total[key] + amounts[key] for key in total}
    return {"store": plan.store.root.url, "workers": workers, "stages": stages, "total": total}
