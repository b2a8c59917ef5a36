"""`check` and `--dry-run`: looking at the inputs, and at the work ahead."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from solvnest.alm.assets.lines import CLASSES
from solvnest.alm.company import funds_of
from solvnest.alm.products.rows import provisions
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
from solvnest.storage import journal
from solvnest.storage.findings import Findings
from solvnest.storage.store import Record, RunStore
from solvnest.wording import counted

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
    for total in (_policy_totals, _asset_totals, _fund_totals) if valued else ():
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


def _policy_totals(inputs: Inputs) -> dict[str, pd.DataFrame]:
    rows, products = inputs.policies.rows, inputs.products
    amounts = {
        "policies": rows.count,
        "reserve": provisions(rows, products) - rows.unit_linked_reserve,
        "unit-linked": rows.unit_linked_reserve,
        "annuities": rows.annuity,
        "sum assured": rows.sum_assured,
        "premiums": rows.premium,
    }
    totals = {
        name: np.bincount(rows.product, values, len(products))
        for name, values in amounts.items()
        if values.any()
    }
    table = pd.DataFrame(totals, index=[product.name for product in products])
    return {f"Policies ({counted(inputs.policies.lines, 'row')})": table}


def _asset_totals(inputs: Inputs) -> dict[str, pd.DataFrame]:
    assets = inputs.assets
    lines = {
        "lines": np.ones(len(assets.market_value)),
        "market value": assets.market_value,
        "book value": assets.book_value,
    }
    names = [*CLASSES, "derivatives"]
    held = pd.DataFrame(lines).groupby(assets.asset_class).sum()
    totals = {"Assets": held.rename(index=dict(enumerate(names)))}
    if assets.in_fund.any():
        by_fund = pd.DataFrame(lines)[assets.in_fund].groupby(assets.parent[assets.in_fund])
        totals["Of which in funds that are looked through"] = by_fund.sum()
    return totals


def _fund_totals(inputs: Inputs) -> dict[str, pd.DataFrame]:
    if not inputs.config.funds:
        return {}
    totals = {}
    for fund in funds_of(inputs.portfolio):
        held, rows = fund.portfolio, fund.portfolio.policies
        totals[fund.name + " (ring-fenced)" * fund.ring_fenced] = {
            "policies": rows.count.sum(),
            "reserve": (provisions(rows, held.products) - rows.unit_linked_reserve).sum(),
            "unit-linked": rows.unit_linked_reserve.sum(),
            "market value": held.assets.market_value.sum(),
            "book value": held.assets.book_value.sum(),
        }
    return {"Funds": pd.DataFrame(totals).T}


def dry_run(plan: Plan, workers: int) -> Record:
    """Each stage's state and size. One that resumes is sized whole."""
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
