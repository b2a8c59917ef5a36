"""`history`, `restore`, `prune` and `freeze`."""

import shlex

import click

from solvnest.cli.unattended import warn
from solvnest.log import fit_to_show
from solvnest.wording import counted


@click.command()
@click.argument("run")
@click.option("--json", "as_json", is_flag=True, help="Print it as JSON.")
def history(run: str, as_json: bool) -> None:
    """List a run's earlier states, and its current one."""
    from solvnest.pipeline.commands import states
    from solvnest.report.terminal.stores import show_history
    from solvnest.storage.folder import to_json
    from solvnest.storage.store import RunStore

    found = states.history(RunStore(run))
    click.echo(to_json(found), nl=False) if as_json else show_history(found)


@click.command()
@click.argument("run")
@click.argument("state")
def restore(run: str, state: str) -> None:
    """Make an earlier state current again, with no computing. STATE is its number in `history`."""
    from solvnest.pipeline.commands import states
    from solvnest.storage.store import RunStore

    restored, replaced, warnings = states.restore(RunStore(run), state)
    stages = ", ".join(restored.manifest["stages"])
    click.echo(fit_to_show(f"State {restored.number} is current, with {stages}."))
    if replaced:
        undo = f"solvnest restore {shlex.quote(run)} {replaced.number}"
        click.echo(fit_to_show(f"The results that it replaced are kept: `{undo}` undoes this."))
    warn(warnings)


@click.command()
@click.argument("run")
@click.option("--keep", type=click.IntRange(0), default=0, help="Spare this many of the latest.")
def prune(run: str, keep: int) -> None:
    """Remove a run's earlier states for good, the last finished close among them."""
    from solvnest.pipeline.commands import states
    from solvnest.storage.store import RunStore

    dropped = states.prune(RunStore(run), keep)
    numbers = f" ({', '.join(str(state.number) for state in dropped)})" * bool(dropped)
    removed = counted(len(dropped), "earlier state")
    click.echo(f"Removed {removed}{numbers}. The current results are as they were.")


@click.command()
@click.argument("run")
def freeze(run: str) -> None:
    """Mark a run as signed off. Whatever would change it is then refused."""
    from solvnest.pipeline.commands import states
    from solvnest.storage.store import RunStore

    states.freeze(store := RunStore(run))
    stages = ", ".join((store.manifest() or {})["stages"])
    click.echo(fit_to_show(f"{store.root.url} is frozen, with {stages}."))
