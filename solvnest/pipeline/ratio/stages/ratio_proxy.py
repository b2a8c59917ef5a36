"""`ratio-proxy`: own funds, the SCR and the ratio as markets move, and the ratio's crossings."""

from math import comb

import numpy as np
import pandas as pd

from solvnest.arrays import Floats
from solvnest.capital.ratio_crossings import RatioProxy
from solvnest.capital.standard_formula.statements import Statement
from solvnest.errors import InputError
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.guards import check_moved_curves, with_shocks
from solvnest.pipeline.market.scenario_sets import stored_set
from solvnest.pipeline.ratio import notes, report, terminal, validation
from solvnest.pipeline.ratio.fitting import NODES_A_SIDE, fit_models, nodes_of, spread
from solvnest.pipeline.ratio.moved_markets import Moves, Today, fewer_paths, in_one_task
from solvnest.pipeline.settings import Config
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.solvency.fund_tasks import ENOUGH_TASKS
from solvnest.pipeline.solvency.standard_formula import Setting, StandardFormulaRun
from solvnest.pipeline.stage import Job, Output, Stage, StageResults
from solvnest.storage.folder import Receipt


def moves_of(config: Config) -> Moves:
    """The factors, their ranges, and how the symmetric adjustment follows equity."""
    given = config.ratio_proxy
    ranges = np.array([getattr(given.ranges, name) for name in given.factors]).T
    adjustment, limit = config.scr.symmetric_adjustment, config.rules.symmetric_limit
    return Moves(given.factors, ranges, adjustment, limit, given.symmetric_adjustment_responds)


def check(inputs: Inputs) -> None:
    """Refuse too few joint moves, and a range of rates that the model of rates cannot take."""
    given, rules = inputs.config.ratio_proxy, inputs.config.rules
    if given.points < (fewest := 4 * comb(len(given.factors), 2)):
        raise InputError(
            f"ratio_proxy.points: {len(given.factors)} factors need at least {fewest} joint moves. "
            "Raise it, or name fewer in ratio_proxy.factors."
        )
    for shift in given.ranges.rates if "rates" in given.factors else ():
        curves = inputs.curves.shifted(shift)
        check_moved_curves(inputs, with_shocks(curves, rules, "in ratio_proxy.ranges.rates"))


def run(job: Job) -> Output:
    """Fit the proxies of own funds and the SCR, find the crossings, and check both by full runs."""
    config, inputs, tasks = job.config, job.inputs, job.tasks
    given, moves, stored = config.ratio_proxy, moves_of(config), stored_set(job)
    if job.results_of("scr")["ratio"] is None:
        raise InputError(
            "ratio-proxy: the SCR is zero, so there is no ratio. Leave this stage out."
        )
    setting = Setting.of(job)
    base = StandardFormulaRun(tasks, setting, stored, inputs.portfolio_by_policy, inputs.curves)
    statement = Statement.of(base.formula(config.rules))
    today = Today(base.portfolio, inputs.curves, setting, config.rules, moves)

    nodes, shared = nodes_of(moves, given.points, config.seed), tasks.share(today)
    few = tasks.share(fewer_paths(stored, given.paths))
    work = [(shared, node, few, *base.weights) for node in nodes]
    found = list(tasks.each("moved markets", in_one_task, work))
    own_funds, scr = tasks.ask(fit_models, moves, statement, nodes, found, config.seed)
    proxy = RatioProxy(moves.factors, moves.ranges, own_funds, scr)

    def checked(move: Floats, kind: str) -> StageResults:
        full = today.after(move, tasks, stored)
        return {"kind": kind} | validation.judged(proxy, move, full, given.tolerance)

    rows = [checked(move, "unseen") for move in spread(moves, given.checks, config.seed, "checks")]
    crossings = proxy.crossings(thresholds := sorted(set(given.thresholds)))
    for each in crossings:
        if each["move"]:
            rows.append(checked(np.array([*each["move"].values()]), "crossing"))
        each["full_run_ratio"] = rows[-1]["ratio"] if each["move"] else None
    checks = pd.DataFrame(rows).astype({"ratio": float, "proxy_ratio": float})

    files: Receipt = {}
    for model in (own_funds, scr):
        files |= job.folder.write_json(f"{model.target}.json", model.describe())
    results = {
        "today": proxy.figures(nodes[0]),
        "ranges": dict(zip(moves.factors, moves.ranges.T.tolist(), strict=True)),
        "symmetric_adjustment_responds": moves.responds,
        "points": len(nodes),
        "thresholds": thresholds,
        "crossings": crossings,
        "validation": validation.verdict(checks, given.tolerance),
    }
    solved = pd.DataFrame([each.solved() for each in found])[[*validation.FIGURES]].astype(float)
    points = pd.DataFrame(nodes, columns=[*moves.factors]).join(solved)
    tables = {"validation": checks, "profiles": proxy.profiles(), "points": points}
    said = (*notes.held_still(job), *notes.jumps(found), *notes.not_reached(crossings))
    return Output(results, tables, files, said, tuple(validation.failures(checks)))


def size(sizes: Sizes) -> Size:
    """A small formula at each node, and a full one at each check and at some crossings."""
    given, factors = sizes.config.ratio_proxy, len(sizes.config.ratio_proxy.factors)
    node = sizes.small_formula(min(given.paths, sizes.paths)) + Size(tasks=1)
    full = (sizes.small_formula(sizes.paths) + Size(tasks=ENOUGH_TASKS)) * (
        1 + given.checks + factors
    )
    return node * (1 + 2 * NODES_A_SIDE * factors + given.points) + full + Size(work=2.0 * factors)


STAGE = Stage(
    "ratio-proxy",
    needs=lambda config: ("scr",),
    settings=lambda inputs: {"ratio_proxy": inputs.config.ratio_proxy, "seed": inputs.config.seed},
    reads=lambda config: ("portfolio", "curves"),
    run=run,
    check=check,
    size=size,
    summary=terminal.ratio_proxy,
    sections=(report.ratio_proxy,),
    files_note="The proxies of own funds and the SCR are in {}",
    side_settings=("ratio_proxy",),
)
