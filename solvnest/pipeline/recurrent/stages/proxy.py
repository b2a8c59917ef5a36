"""`proxy`: a recurrent network that learns a model's cash flows, checked against that model."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from solvnest.alm.ageing.year import check_ageable
from solvnest.capital.orsa import Row
from solvnest.errors import InputError
from solvnest.esg.sampling import BLOCK
from solvnest.pipeline.extras import learn_versions
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.losses.nested_simulation import OUTER_POINT
from solvnest.pipeline.market.guards import check_shocks
from solvnest.pipeline.recurrent import report, terminal, training_data
from solvnest.pipeline.recurrent.training import train
from solvnest.pipeline.recurrent.validation import NetworkValidation, unseen_cases
from solvnest.pipeline.settings import Config
from solvnest.pipeline.sizing import Size, Sizes, blocks_of
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.pipeline.valuation.best_estimate import portfolio_settings
from solvnest.proxy.recurrent.accuracy import TRUTH, relative_error, relative_rmse, worst_error
from solvnest.proxy.recurrent.rows import KINDS, SERIES
from solvnest.report.layout import Results

MODEL = "model.json"
NETWORK_YEAR = 2.2e-6  # seconds to train a layer of 64 units on one year of one path
CHECKED_CASES = 83  # about so many are run against the engine
# The later dates, if there is no table of ORSA scenarios.
STILL: dict[str, list[Row]] = {"forward rates": [{}] * 4}


def settings(inputs: Inputs) -> Results:
    """The settings and library versions that the stage's key hashes."""
    config = inputs.config
    own = {"proxy": config.proxy, "seed": config.seed, "input": config.input}
    own |= {"libraries": learn_versions()}
    if config.proxy.imported:
        return own
    return own | portfolio_settings(inputs) | {
        "esg": config.esg, "rules": config.rules.name, "orsa": config.orsa.scenarios,
        "symmetric_adjustment": config.symmetric_adjustment, "currency": config.scr.currency,
    }  # fmt: skip


def reads(config: Config) -> tuple[str, ...]:
    """The inputs to check first: another model's files, or else the fund and its market."""
    return (
        ("training_data",) if config.proxy.imported else ("portfolio", "curves", "orsa_scenarios")
    )


def check(inputs: Inputs) -> None:
    """Refuse too few units for the shocks, and a fund or scenarios that the engine cannot use."""
    config = inputs.config
    shocks = len(inputs.training_data.shocks if inputs.training_data else training_data.NAMES)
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
    fund = training_data.chosen_fund(inputs)
    check_ageable(fund.portfolio.management, fund.table)
    check_shocks(inputs)


def input_notes(inputs: Inputs) -> Iterator[str]:
    """Which fund of a company the engine teaches, and what that leaves out."""
    if not inputs.config.proxy.imported:
        yield from training_data.chosen_fund(inputs).notes(inputs, "The recurrent proxy")


def run(job: Job) -> Output:
    """Train the networks, keep the best on validation, and test it against the reference model."""
    imported, given = job.inputs.training_data, job.config.proxy
    if imported:
        data = training_data.store(job, imported)
    else:
        data = training_data.generate(job, reference := training_data.submit_reference(job))
    points, statistics = train(job, data)
    names = [point.best.design.name for point in points]
    models = job.tasks.share([point.best for point in points])
    cases = unseen_cases(job, models, data.sets["test"])
    if not cases[TRUTH].all():
        raise InputError("proxy: a test case's best estimate is 0, so no error is relative to it.")
    if imported:
        cases["case"] = [imported.cases[number] for number in cases["case"]]
    networks: dict[str, dict[str, Any]] = {
        name: {
            "best_estimate_rmse": relative_rmse(cases[name], cases[TRUTH]),
            "bscr_error": None,
            "validation_loss": min(point.validation),
            "rounds": len(point.validation),
            "weights": sum(each.size for each in point.weights.values()),
        }
        for name, point in zip(names, points, strict=True)
    }
    curves = [
        (name, number, *losses)
        for name, point in zip(names, points, strict=True)
        for number, losses in enumerate(zip(point.training, point.validation, strict=True), 1)
    ]
    learning = pd.DataFrame(curves, columns=["network", "round", "training", "validation"])
    tables, notes = {"cases": cases, "learning": learning}, []
    chosen = min(names, key=lambda name: networks[name]["validation_loss"])
    results: dict[str, Any] = {
        "chosen": chosen,
        "source": "imported" if imported else "engine",
        "paths": statistics.flows.count,
        "test_cases": len(cases),
        "rmse_of_the_mean": relative_rmse(statistics.flows.mean[:, 0].sum(), cases[TRUTH]),
    }
    if not imported:
        validation = NetworkValidation(job, reference, models, names)
        results |= training_data.chosen_fund(job.inputs).results()
        results["engine"] = _compare(validation, networks, tables)
        notes += [
            f"The proxy's {module} charge comes from {own}, and the engine's from {shock}. The "
            "choice is made on net charges, so a small error in those moves the gross one a lot."
            for module, shock in results["engine"]["binding"].items()
            if (own := networks[chosen]["binding"][module]) != shock
        ]
        if validation.outside:
            notes.append(
                "The proxy is checked past its training set in "
                f"{', '.join(sorted(validation.outside))}. Raise proxy.paths."
            )
    results |= {name: networks[chosen][name] for name in ("best_estimate_rmse", "bscr_error")}
    failure = (
        f"The proxy's best estimate is out by {results['best_estimate_rmse']:.2%} on unseen cases, "
        f"more than proxy.tolerance of {given.tolerance:.2%}. Give it more paths or epochs."
    )
    stored = points[names.index(chosen)].best.to_dict()
    if imported and imported.coverage:
        stored["coverage"] = imported.coverage.describe()
    files = data.files | job.folder.write_json(MODEL, stored)
    failures = (failure,) * (results["best_estimate_rmse"] > given.tolerance)
    return Output(results | {"networks": networks}, tables, files, tuple(notes), failures)


def _compare(
    validation: NetworkValidation, networks: Results, tables: dict[str, pd.DataFrame]
) -> Results:
    """Add each network's uses to its results, and give the engine's own."""
    job = validation.job
    found = validation.modules(job.config.rules)
    tables["sweeps"] = sweeps = validation.sweeps()
    tables["dates"] = dates = validation.dates(job.inputs.orsa_scenarios or STILL)
    truth, later = found[TRUTH]["modules"]["basic"], dates[dates["year"] > 0]
    for name, own in networks.items():
        basic = found[name]["modules"]["basic"]
        own |= found[name] | {
            "bscr_error": relative_error(basic["gross"], truth["gross"]),
            "net_bscr_error": relative_error(basic["net"], truth["net"]),
            "worst_sweep_error": worst_error(sweeps, name),
            "worst_later_error": worst_error(later, name),
        }
    return found[TRUTH]


def size(sizes: Sizes) -> Size:
    """Making and storing the three sets of rows, and each network's passes over them."""
    given, imported, years = sizes.config.proxy, sizes.inputs.training_data, sizes.esg.horizon
    checked = 0 if imported else CHECKED_CASES * given.test_paths
    if imported:
        seen, *others = map(len, imported.sets.values())
        years = len(imported.sets["test"].flows)
    else:
        seen, unseen = (BLOCK * each for each in training_data.block_counts(given.paths).values())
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
    notes=input_notes,
    size=size,
    summary=terminal.proxy,
    sections=(report.proxy,),
    files_note=f"The network is {{}}/{MODEL}",
    side_settings=("proxy",),
)
