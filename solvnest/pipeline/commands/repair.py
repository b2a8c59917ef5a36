"""`verify --repair`: computing a run's damaged stages again, to the same bytes."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path

from rich.console import Console

from solvnest.cluster.choice import Cluster
from solvnest.cluster.connection import Connection
from solvnest.errors import InputError
from solvnest.pipeline.keys import Keys
from solvnest.pipeline.runner import Plan, Request
from solvnest.storage.store import Record


def recorded_request(
    run: str, manifest: Record, config: Path | None, overrides: Mapping[str, object]
) -> Request:
    """The configuration and the overrides that made a run, with its date held where it was."""
    if config is None and "configuration" not in manifest:
        raise InputError("This run does not record its configuration. Name it with --config.")
    recorded = manifest.get("overrides", {}) | {"valuation_date": manifest["valuation_date"]}
    return Request(config or Path(manifest["configuration"]), {**recorded, **overrides}, run)


def repair_run(
    request: Request,
    stages: Record,
    damaged: Collection[str],
    connect: Callable[[Cluster], Connection],
    console: Console,
) -> list[str]:
    """Compute the damaged stages again. Gives the warnings."""
    keys = Keys(inputs := request.inputs())
    keys.check(list(stages))
    if changed := [name for name, record in stages.items() if keys.of(name) != record["key"]]:
        raise InputError(
            f"{request.path}: the inputs, settings or software of {changed[0]} have changed since "
            "this run, so a repair would give other figures. Restore them, or run `solvnest "
            "close` for new results."
        )
    with connect(inputs.config.cluster.choice()) as connection:
        plan = Plan(request, inputs, list(stages), connection, damaged)
        plan.carry_out(connection, console)
    return plan.warnings
