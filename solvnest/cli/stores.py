"""The commands that work on a run store."""

from pathlib import Path
from typing import Any

import click

from solvnest.cli.options import FILE, Place, overriding, placed
from solvnest.errors import InputError, StoreDamagedError
from solvnest.log import fit_to_show

MOST_LISTED = 50


@click.command()
@click.argument("run")
@click.option("--json", "as_json", is_flag=True, help="Print it as JSON.")
def status(run: str, as_json: bool) -> None:
    """Show a run's stages, and how far one that is under way has got."""
    from solvnest.pipeline import upkeep
    from solvnest.report.stores import show_status
    from solvnest.storage.folder import to_json
    from solvnest.storage.store import RunStore

    found = upkeep.status(RunStore(run))
    click.echo(to_json(found), nl=False) if as_json else show_status(found)


@click.command()
@click.argument("run")
@click.option("--repair", is_flag=True, help="Compute the damaged stages again.")
@click.option("--config", type=FILE, help="For --repair. [default: the one that made the run]")
@overriding
@placed
def verify(
    run: str, repair: bool, config: Path | None, overrides: tuple[str, ...], **where: Any
) -> None:
    """Check every file of a run against its checksum."""
    from solvnest.pipeline import upkeep
    from solvnest.storage.store import RunStore

    store = RunStore(run)
    manifest = upkeep.finished_manifest(store)
    faults = list(upkeep.faults(store, manifest))
    for fault in faults[:MOST_LISTED]:
        click.echo(fit_to_show(f"{fault.file} {fault.cause}."), err=True)
    if faults and repair:
        _repair(
            run,
            manifest,
            {fault.stage for fault in faults if fault.stage},
            config,
            overrides,
            Place(**where),
        )
        faults = list(upkeep.faults(store, manifest := upkeep.finished_manifest(store)))
    if faults:
        raise StoreDamagedError(
            f"{store.root.url} has {len(faults):,} damaged file{'s' * (len(faults) > 1)}. "
            "`solvnest verify --repair` computes what is needed again."
        )
    files = sum(len(record["files"]) for record in manifest["stages"].values())
    click.echo(
        fit_to_show(
            f"{store.root.url} is whole: {files:,} files in {len(manifest['stages'])} stages."
        )
    )


def _repair(
    run: str,
    manifest: dict[str, Any],
    damaged: set[str],
    config: Path | None,
    overrides: tuple[str, ...],
    place: Place,
) -> None:
    from solvnest.pipeline import upkeep
    from solvnest.pipeline.keys import Keys
    from solvnest.pipeline.runner import Plan, Request
    from solvnest.pipeline.settings.loading import parse_overrides
    from solvnest.report import terminal

    path, recorded = upkeep.recorded_request(manifest, config)
    request = Request(path, recorded | parse_overrides(overrides), run)
    inputs, stages = request.inputs(), manifest["stages"]
    keys = Keys(inputs)
    keys.check(list(stages))
    if changed := [name for name, record in stages.items() if keys.of(name) != record["key"]]:
        raise InputError(
            f"{path}: the inputs, settings or software of {changed[0]} have changed since this "
            "run, so a repair would give other figures. Restore them, or run `solvnest close` "
            "for new results."
        )
    with place.connection(inputs.config.cluster.choice()) as connection:
        Plan(request, inputs, list(stages), connection, damaged).carry_out(
            connection, terminal.messages()
        )


@click.command()
@click.argument("run_a")
@click.argument("run_b")
@click.option(
    "--attribute", is_flag=True, help="Split the movement by rerunning one change at a time."
)
@click.option(
    "--scratch",
    metavar="PATH_OR_URL",
    help="Where the reruns work, which workers must reach. [default: a temporary folder]",
)
@click.option("--json", "as_json", is_flag=True, help="Print it as JSON.")
@placed
def diff(
    run_a: str, run_b: str, attribute: bool, scratch: str | None, as_json: bool, **where: Any
) -> None:
    """Put two runs side by side, with the inputs that changed."""
    from solvnest import open_run
    from solvnest.pipeline.differences import compare
    from solvnest.report.differences import show_differences
    from solvnest.storage.folder import to_json

    runs = open_run(run_a), open_run(run_b)
    found = compare(*runs)
    if attribute:
        found["attribution"] = _attribute(runs, found["inputs"], scratch, Place(**where))
    click.echo(to_json(found), nl=False) if as_json else show_differences(found)


def _attribute(
    runs: Any, changed: dict[str, Any], scratch: str | None, place: Place
) -> dict[str, Any]:
    import tempfile
    import uuid

    from solvnest.cluster.choice import Cluster
    from solvnest.pipeline.attribution import Attribution
    from solvnest.pipeline.origin import restore
    from solvnest.report import terminal
    from solvnest.storage.store import RunStore

    with tempfile.TemporaryDirectory() as folder:
        first, second = (
            restore(RunStore(run.location), run.manifest, Path(folder, side))
            for side, run in zip("ab", runs, strict=True)
        )
        work = RunStore(f"{(scratch or folder).rstrip('/')}/solvnest-{uuid.uuid4().hex}").root
        try:
            with place.connection(Cluster()) as connection:
                return Attribution(
                    runs, (first, second), work.url, connection, terminal.messages()
                ).table(changed)
        finally:
            work.remove()


@click.command()
@click.argument("run")
@click.option(
    "--to", "target", type=click.Path(path_type=Path), required=True, help="The folder to write in."
)
@click.option(
    "--scenarios",
    "layout",
    type=click.Choice(["long", "wide"]),
    help="Write the scenarios, not the tables.",
)
@click.option("--real-world", is_flag=True, help="With --scenarios: those of the real-world stage.")
def export(run: str, target: Path, layout: str | None, real_world: bool) -> None:
    """Write a run's tables, or its scenarios, as CSV."""
    from solvnest.pipeline.export import export_run

    if real_world and not layout:
        raise click.UsageError("--real-world needs --scenarios long or --scenarios wide.")
    for file in export_run(run, target, layout, real_world):
        click.echo(file)
