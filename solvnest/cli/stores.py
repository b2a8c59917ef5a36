"""The commands that work on a run store."""

from pathlib import Path
from typing import Any

import click

from solvnest.cli.options import FILE, Place, overriding, placed
from solvnest.cli.unattended import warn
from solvnest.errors import StoreDamagedError
from solvnest.log import fit_to_show
from solvnest.wording import counted

MOST_LISTED = 50


@click.command()
@click.argument("run")
@click.option("--json", "as_json", is_flag=True, help="Print it as JSON.")
def status(run: str, as_json: bool) -> None:
    """Show a run's stages, and how far one that is under way has got."""
    from solvnest.pipeline.commands import upkeep
    from solvnest.report.terminal.stores import show_status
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
    from solvnest.pipeline.commands import upkeep
    from solvnest.pipeline.results import finished_manifest
    from solvnest.storage.store import RunStore

    store = RunStore(run)
    manifest = finished_manifest(store)
    faults = list(upkeep.faults(store, manifest))
    for fault in faults[:MOST_LISTED]:
        click.echo(fit_to_show(f"{fault.file} {fault.cause}."), err=True)
    if faults and repair:
        from solvnest.pipeline.commands.repair import recorded_request, repair_run
        from solvnest.pipeline.settings.loading import parse_overrides
        from solvnest.report.terminal import messages

        store.require_changeable()
        request = recorded_request(run, manifest, config, parse_overrides(overrides))
        damaged = {fault.stage for fault in faults if fault.stage}
        connect = Place(**where).connection
        warn(repair_run(request, manifest["stages"], damaged, connect, messages()))
        faults = list(upkeep.faults(store, manifest := finished_manifest(store)))
    if faults:
        raise StoreDamagedError(
            f"{store.root.url} has {counted(len(faults), 'damaged file')}. "
            "`solvnest verify --repair` computes what is needed again."
        )
    files = sum(len(record["files"]) for record in manifest["stages"].values())
    held = f"{counted(files, 'file')} in {counted(len(manifest['stages']), 'stage')}"
    click.echo(fit_to_show(f"{store.root.url} is whole: {held}."))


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
    from solvnest.pipeline.commands.differences import compare
    from solvnest.report.terminal.differences import show_differences
    from solvnest.storage.folder import to_json

    runs = open_run(run_a), open_run(run_b)
    found = compare(*runs)
    if attribute:
        from solvnest.cluster.choice import Cluster
        from solvnest.pipeline.commands.attribution import attribute_change
        from solvnest.report.terminal import messages

        connection = Place(**where).connection(Cluster())
        found["attribution"] = attribute_change(
            runs, found["inputs"], scratch, connection, messages()
        )
    click.echo(to_json(found), nl=False) if as_json else show_differences(found)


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
    from solvnest.pipeline.commands.export import export_run

    if real_world and not layout:
        raise click.UsageError("--real-world needs --scenarios long or --scenarios wide.")
    for file in export_run(run, target, layout, real_world):
        click.echo(file)
