"""`diff`: two runs side by side, and which of their inputs differ."""

from collections.abc import Iterator

from solvnest.pipeline.origin import changed_settings, software
from solvnest.pipeline.results import Results
from solvnest.storage.store import Record

FIGURES = {
    "calibrate": (
        "rates.parameters.mean_reversion",
        "rates.parameters.volatility",
        "rates.rmse_bp",
    ),
    "project": (
        "assets",
        "best_estimate",
        "recoverables",
        "future_discretionary_benefits",
        "tvog",
        "net_asset_value",
        "value_in_force",
        "leakage",
    ),
    "scr": (
        "modules.market.net",
        "modules.default.net",
        "modules.life.net",
        "bscr",
        "net_bscr",
        "operational",
        "scr",
        "mcr",
        "risk_margin",
        "own_funds",
        "ratio",
    ),
    **dict.fromkeys(("nested", "lsmc", "curve_fit"), ("scr", "ring_fencing.undiversified_scr")),
}
OF_FUNDS = {"project": "best_estimate", "scr": "scr"}
SPOT_YEARS = (1, 10, 30)


def compare(first: Results, second: Results) -> Record:
    """The two runs' main figures with their changes, and the inputs that differ."""
    figures = {}
    a, b = dict(_figures(first)), dict(_figures(second))
    for name in {**a, **b}:
        change = b[name] - a[name] if name in a and name in b else None
        figures[name] = {"a": a.get(name), "b": b.get(name), "change": change}
    runs, inputs = {}, changed_inputs(first.manifest, second.manifest)
    for side, run in (("a", first), ("b", second)):
        when = run.manifest["valuation_date"]
        runs[side] = {"store": run.location, "valuation_date": when, "passed": run.passed}
    return {"runs": runs, "figures": figures, "inputs": inputs}


def changed_inputs(first: Record, second: Record) -> Record:
    """Each setting that differs, with both values. A file differs if its bytes do."""
    recorded = "settings" in first and "settings" in second
    a, b = (
        _software(each) | (each["settings"] if recorded else _by_stage(each))
        for each in (first, second)
    )
    return {name: {"a": a.get(name), "b": b.get(name)} for name in changed_settings(a, b)}


def _figures(run: Results) -> Iterator[tuple[str, float]]:
    for year in SPOT_YEARS if "curve" in run else ():
        yield f"curve.spot_{year}y", run["curve"]["valuation"][year - 1]
    for stage, names in FIGURES.items():
        for name in names if stage in run else ():
            value = run[stage]
            for step in name.split("."):
                value = (value or {}).get(step)
            if isinstance(value, int | float):
                yield f"{stage}.{name}", value
        if stage in OF_FUNDS and stage in run:
            for fund, own in run[stage].get("funds", {}).items():
                if (value := own.get(OF_FUNDS[stage])) is not None:
                    yield f"{stage}.funds.{fund}.{OF_FUNDS[stage]}", value


def _software(manifest: Record) -> Record:
    return {f"software.{name}": each for name, each in software(manifest).items()}


def _by_stage(manifest: Record) -> Record:
    """A store of format 1 has only each stage's own settings, with hashes in place of files."""

    def flat(name: str, value: object) -> Iterator[tuple[str, object]]:
        if isinstance(value, dict):
            for part, each in value.items():
                yield from flat(f"{name}.{part}", each)
        else:
            yield name, value

    stages = manifest["stages"]
    return dict(pair for name in stages for pair in flat(name, stages[name]["settings"]))
