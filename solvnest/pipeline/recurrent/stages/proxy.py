"""`proxy`: a recurrent network that learns a model's cash flows, checked against that model."""

from typing import Any

import numpy as np
import pandas as pd

from solvnest.alm.ageing.year import check_ageable
from solvnest.capital.orsa import Row
from solvnest.errors import InputError
from solvnest.esg.sampling import BLOCK
from solvnest.pipeline.extras import learn_versions
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.losses.nested_simulation import OUTER_POINT
from solvnest.pipeline.recurrent import report, terminal
from solvnest.pipeline.recurrent import training_data as teaching
from solvnest.pipeline.recurrent.training import train
from solvnest.pipeline.recurrent.validation import NetworkValidation, error, unseen_cases
from solvnest.pipeline.settings import Config
from solvnest.pipeline.sizing import Size, Sizes, blocks_of
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.pipeline.valuation.best_estimate import portfolio_settings
from solvnest.proxy.recurrent.rows import KINDS, SERIES
from solvnest.proxy.recurrent.training_data import TRUTH

MODEL = "model.json"
NETWORK_YEAR = 2.2e-6  # seconds to train a layer of 64 units on one year of one path
CHECKED_CASES = 83  # about so many are run against the engine
# The later dates, if there is no table of ORSA scenarios.
STILL: dict[str, list[Row]] = {"forward rates": [{}] * 4}


def settings(inputs: Inputs) -> dict[str, Any]:
    config = inputs.config
    own = {"proxy": config.proxy, "seed": config.seed, "input": config.input}
    own |= {"libraries": learn_versions()}
    if config.proxy.imported:
        return own
    return own | portfolio_settings(inputs) | {
        "esg": config.esg, "rules": config.rules.name, "orsa": config.orsa.scenarios,
        "symmetric_adjustment": config.symmetric_adjustment,
    }  # fmt: skip


def reads(config: Config) -> tuple[str, ...]:
    return ("lessons",) if config.proxy.imported else ("portfolio", "curves", "orsa_scenarios")


def check(inputs: Inputs) -> None:
    config = inputs.config
    shocks = len(inputs.lessons.shocks if inputs.lessons else teaching.NAMES)
    if "paper" in config.proxy.networks and config.proxy.units < shocks:
        raise InputError(
            f"proxy.units: the paper's network keeps the {shocks} shocks in its hidden state. Give "
            "at least that many."
        )
    if config.proxy.imported:
        return
    if config.esg.imported:
        raise InputError(
            "proxy: the engine's training set needs a calibrated generator, not an imported set. "
            "Remove [esg.imported], or give cash flows too under [proxy.imported]."
        )
    check_ageable(inputs.management)
    inputs.require("shocked_curves")


def run(job: Job) -> Output:
    lessons, given = job.inputs.lessons, job.config.proxy
    teacher = None if lessons else teaching.submit_teacher(job)
    library = teaching.store(job, lessons) if lessons else teaching.generate(job, teacher)
    points, survey = train(job, library)
    names = [point.best.design.name for point in points]
    models = job.tasks.share([point.best for point in points])
    cases = unseen_cases(job, models, library.sets["test"])
    if not cases[TRUTH].all():
        raise InputError("proxy: a test case's best estimate is 0, so no error is relative to it.")
    if lessons:
        cases["case"] = [lessons.cases[number] for number in cases["case"]]

    def rmse(estimates: Any) -> float:
        return float(np.sqrt(np.mean((estimates / cases[TRUTH] - 1.0) ** 2)))

    networks: dict[str, dict[str, Any]] = {
        name: {
            "best_estimate_rmse": rmse(cases[name]),
            "bscr_error": None,
            "validation_loss": min(point.validation),
            "rounds": len(point.validation),
            "weights": sum(each.size for each in point.weights.values()),
        }
        for name, point in zip(names, points, strict=True)
    }
    curves = [
        {"network": name, "round": number, "training": seen, "validation": unseen}
        for name, point in zip(names, points, strict=True)
        for number, (seen, unseen) in enumerate(
            zip(point.training, point.validation, strict=True), 1
        )
    ]
    tables, notes = {"cases": cases, "learning": pd.DataFrame(curves)}, []
    chosen = min(names, key=lambda name: networks[name]["validation_loss"])
    results: dict[str, Any] = {
        "chosen": chosen,
        "source": "imported" if lessons else "engine",
        "paths": survey.flows.count,
        "test_cases": len(cases),
        "rmse_of_the_mean": rmse(survey.flows.mean[:, 0].sum()),
    }
    if not lessons:
        examiner = NetworkValidation(job, teacher, models, names)
        results["engine"] = _compare(job, examiner, networks, tables)
        notes += [
            f"The proxy's {module} charge comes from {own}, and the engine's from {shock}. The "
            "choice is made on net charges, so a small error in those moves the gross one a lot."
            for module, shock in results["engine"]["binding"].items()
            if (own := networks[chosen]["binding"][module]) != shock
        ]
        if examiner.outside:
            notes.append(
                "The proxy is checked past its training set in "
                f"{', '.join(sorted(examiner.outside))}. Raise proxy.paths."
            )
    results |= {name: networks[chosen][name] for name in ("best_estimate_rmse", "bscr_error")}
    failure = (
        f"The proxy's best estimate is out by {results['best_estimate_rmse']:.2%} on unseen cases, "
        f"more than proxy.tolerance of {given.tolerance:.2%}. Give it more paths or epochs."
    )
    files = library.files | job.folder.write_json(MODEL, points[names.index(chosen)].best.to_dict())
    failures = (failure,) * (results["best_estimate_rmse"] > given.tolerance)
    return Output(results | {"networks": networks}, tables, files, tuple(notes), failures)


def _compare(
    job: Job,
    examiner: NetworkValidation,
    networks: dict[str, dict[str, Any]],
    tables: dict[str, Any],
) -> dict[str, Any]:
    """Add each network's uses to its results, and give the engine's own."""
    found = examiner.modules(job.config.rules)
    tables["sweeps"] = sweeps = examiner.sweeps()
    tables["dates"] = dates = examiner.dates(job.inputs.orsa_scenarios or STILL)
    truth, later = found[TRUTH]["modules"]["basic"], dates[dates["year"] > 0]
    for name, own in networks.items():
        basic = found[name]["modules"]["basic"]
        own |= found[name] | {
            "bscr_error": error(basic["gross"], truth["gross"]),
            "net_bscr_error": error(basic["net"], truth["net"]),
            "worst_sweep_error": _worst(sweeps, name),
            "worst_later_error": _worst(later, name),
        }
    return found[TRUTH]


def _worst(table: pd.DataFrame, name: str) -> float | None:
    known = table[table[TRUTH] != 0]
    return float((known[name] / known[TRUTH] - 1.0).abs().max()) if len(known) else None


def size(sizes: Sizes) -> Size:
    """Making and storing the three sets of rows, and each network's passes over them."""
    given, imported, years = sizes.config.proxy, sizes.inputs.lessons, sizes.esg.horizon
    checked = 0 if imported else CHECKED_CASES * given.test_paths
    if imported:
        seen, *others = map(len, imported.sets.values())
        years = len(imported.sets["test"].flows)
    else:
        seen, unseen = (BLOCK * each for each in teaching.block_counts(given.paths).values())
        others = [unseen, given.test_markets * given.test_shocks * given.test_paths]
    rows, candidates = seen + sum(others), len(given.networks) * len(given.cells)
    year = NETWORK_YEAR * given.layers * max(given.units / 64, 0.5) ** 2
    passes = seen * (given.epochs + 0.5) + (rows - seen + checked) / 3
    work = candidates * passes * years * year
    if not imported:
        work += OUTER_POINT * rows / 64 + sizes.drawn(rows) + sizes.projected(rows)
    disk = 4 * rows * (years + 1) * (len(SERIES) + len(KINDS))
    return Size(rows + checked, 2 * blocks_of(rows + checked), disk, work)


STAGE = Stage(
    "proxy",
    needs=lambda config: () if config.proxy.imported else ("calibrate",),
    settings=settings,
    reads=reads,
    run=run,
    check=check,
    size=size,
    summary=terminal.proxy,
    sections=(report.proxy,),
    files_note=f"The network is {{}}/{MODEL}",
    side_settings=("proxy",),
)
