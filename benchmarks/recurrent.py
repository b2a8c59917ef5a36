"""The recurrent proxy on `savings`: its defaults, then the paper's scale, then its speed."""

from collections.abc import Iterator
from pathlib import Path

import solvnest
from benchmarks.measuring import Row, best_time, calibrated, run_command
from solvnest.alm.fund import build_fund
from solvnest.alm.projection import project
from solvnest.cluster.worker import one_thread
from solvnest.esg.sampling import Sampling
from solvnest.examples import write_example
from solvnest.pipeline.recurrent.stages.proxy import MODEL
from solvnest.pipeline.recurrent.training import predict
from solvnest.pipeline.recurrent.training_data import StoredBlock
from solvnest.proxy.recurrent.model import Model
from solvnest.storage.store import RunStore

PAPERS = ("--set", "proxy.paths=400000", "--set", "proxy.epochs=3")


def measure(folder: Path) -> Iterator[Row]:
    config, store = write_example(folder), folder / "run"
    options = (config, "--out", store, "--workers", 2, "--set", "close.report=false")
    run_command("project", *options)  # compile the engine
    for label, settings in (("400,000 paths, 3 epochs", PAPERS), ("Defaults", ())):
        seconds, _ = run_command("proxy", *options, *settings)
        run = solvnest.open_run(store)
        found = run["proxy"]
        if not settings:
            errors = (found[key] for key in ("best_estimate_rmse", "bscr_error"))
            result = "{:.0f} s; {:.3%}; {:+.2%}".format(seconds, *errors)
            yield "Defaults: time; best estimate's RMSE; basic SCR", result, "5 minutes"
            continue
        networks, dates = found["networks"], run.table("proxy", "dates").query("year == 4")

        def both(values: list[float], form: str) -> str:
            return "; ".join(format(each, form) for each in values)

        def errors_in(module: str, basis: str, found: dict = found) -> list[float]:
            truth = found["engine"]["modules"][module][basis]
            return [own["modules"][module][basis] - truth for own in found["networks"].values()]

        rmse = both([own["best_estimate_rmse"] for own in networks.values()], ".3%")
        yield f"{label} ({seconds:.0f} s), {'; '.join(networks)}: RMSE", rmse, "0.15%"
        later = [(dates[name] / dates["teacher"] - 1).abs().max() for name in networks]
        yield "Worst error after four years of a scenario", both(later, ".2%"), "0.5%"
        for name, key in (("gross", "bscr_error"), ("net", "net_bscr_error")):
            yield f"Basic SCR, {name}", both([own[key] for own in networks.values()], "+.2%"), "2%"
        for module, truth in found["engine"]["modules"].items():
            parts = (
                f"{basis} {truth[basis] / 1e6:,.0f}: "
                + both([each / 1e6 for each in errors_in(module, basis)], "+.0f")
                for basis in ("gross", "net")
            )
            yield f"`{module}`: the engine's, then errors, in millions", ". ".join(parts), ""
        yield _speed(config, RunStore(store), run)


def _speed(config: Path, store: RunStore, run: solvnest.Results) -> Row:
    stored = store.folder("proxy", run.manifest["stages"]["proxy"])
    model, rows = Model.from_dict(stored.read_json(MODEL)), StoredBlock(stored, "test", 0).read()
    inputs, generator = calibrated(config)
    fund = build_fund(inputs.portfolio, generator.curve, generator.horizon)
    paths = generator.simulate(generator.draw(Sampling(len(rows)), 0))
    with one_thread():
        network = best_time(lambda: predict(model, rows), 5) / len(rows)
        engine = best_time(lambda: project(fund, paths), 5) / len(rows)
    result = f"{network * 1e6:.0f} µs against {engine * 1e6:.0f} µs: {network / engine:.0f} times"
    return "A path on one core: the network against the engine", result, ""
