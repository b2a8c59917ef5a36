"""An open Solvency II engine for life insurers.

The names in `__all__` are the public API, with the commands, the configuration and the result
keys. Every other module is internal and may change. docs/results.md has examples.
"""

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

from solvnest.errors import InputError, RunLockedError, SolvnestError, StoreDamagedError

if TYPE_CHECKING:
    from distributed import Client

    from solvnest.alm.rules import InvestmentView, LapseView, ProfitSharingView
    from solvnest.pipeline.results import Results

__all__ = [
    "InputError",
    "InvestmentView",
    "LapseView",
    "ProfitSharingView",
    "Results",
    "RunLockedError",
    "SolvnestError",
    "StoreDamagedError",
    "environment",
    "open_run",
    "run",
]


def run(
    config: str | PathLike[str] | Mapping[str, Any],
    stage: str = "close",
    *,
    client: "Client | None" = None,
    workers: int | None = None,
    out: str | PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    force: bool = False,
    progress: bool = False,
) -> "Results":
    """Run a stage, or the whole close, after whatever it needs that is missing or stale.

    `config` is a TOML file, or a dictionary of the same shape whose paths start from the working
    folder. `overrides` is as `--set`: `{"esg.paths": 1024}`.
    Without a `client` or a `[cluster]`, a local one is started and stopped: threads of this process
    by default, or that many `workers` as processes, for which a script needs an
    `if __name__ == "__main__"` guard.
    A failed validation test raises nothing: see `Results.passed`. A `UserWarning` names any
    finished stages that this run takes out of the store's current results.
    """
    import warnings

    from solvnest.cluster.connection import Connection
    from solvnest.pipeline.runner import Request, plan_stage
    from solvnest.pipeline.settings.loading import given_settings
    from solvnest.report.terminal import messages

    request = Request(*given_settings(config, overrides), None if out is None else str(out), force)
    inputs = request.inputs()
    cluster = inputs.config.cluster.choice()
    with Connection(client, workers, cluster, spawn=workers is not None) as connection:
        plan = plan_stage(request, inputs, stage, connection)
        results = plan.carry_out(connection, messages(quiet=not progress))
    for text in plan.warnings:
        warnings.warn(text, stacklevel=2)
    return results


def open_run(location: str | PathLike[str]) -> "Results":
    """The results in a run store."""
    from solvnest.pipeline.results import Results
    from solvnest.storage.store import RunStore

    return Results(RunStore(str(location)))


def environment(
    config: str | PathLike[str] | Mapping[str, Any], paths: int | None = 64, **options: Any
) -> Any:
    """The game that `agent` plays, as a Gymnasium vector environment of 1 to 1,024 `paths`; with
    None, as a plain `Env`. It needs the `learn` extra.

    The `drivers` stage is run first if it is stale, with the `options` of `run`.
    """
    from solvnest.pipeline.allocation.episodes import open_environment
    from solvnest.pipeline.extras import learn_versions
    from solvnest.pipeline.runner import Request
    from solvnest.pipeline.settings.loading import given_settings
    from solvnest.storage.store import RunStore

    learn_versions(["gymnasium"])
    store = RunStore(run(config, "drivers", **options).location)
    inputs = Request(*given_settings(config, options.get("overrides"))).inputs()
    return open_environment(inputs, store, paths)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def __getattr__(name: str) -> Any:
    """The classes are imported on first use, so that the command line starts at once."""
    from importlib import import_module

    if name not in __all__:
        raise AttributeError(
            f"module 'solvnest' has no attribute {name!r}. It has {', '.join(__all__)}"
        )
    module = "solvnest.pipeline.results" if name == "Results" else "solvnest.alm.rules"
    return getattr(import_module(module), name)
