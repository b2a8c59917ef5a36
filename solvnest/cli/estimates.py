"""`estimate`: the ratio between closes."""

from datetime import datetime
from pathlib import Path
from typing import Any

import click

from solvnest.cli.options import FILE, Place, placed


@click.command()
@click.argument("run")
@click.option("--curve", type=FILE, help="Today's curve: EIOPA's workbook, or a table of rates.")
@click.option(
    "--move",
    "moves",
    multiple=True,
    metavar="KEY=VALUE",
    help="A move since the close, such as equity=-0.08. The keys are rates, corporate_spreads, "
    "government_spreads, equity, property, mortality, lapses and expenses.",
)
@click.option(
    "--date",
    "day",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="YYYY-MM-DD",
    help="The day of that curve, for a file that has dates. [default: the close's]",
)
@click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Today's value of a setting under curve, or of scr.symmetric_adjustment.",
)
@click.option("--json", "as_json", is_flag=True, help="Print it as JSON.")
@placed
def estimate(
    run: str,
    curve: Path | None,
    moves: tuple[str, ...],
    day: datetime | None,
    overrides: tuple[str, ...],
    as_json: bool,
    **where: Any,
) -> None:
    """Estimate today's ratio from a close, with the movement by cause."""
    from solvnest.cluster.choice import Cluster
    from solvnest.pipeline.commands.estimate import estimate_run
    from solvnest.pipeline.sensitivities import terminal
    from solvnest.pipeline.sensitivities.today import Today, parse_moves
    from solvnest.pipeline.settings.loading import parse_overrides
    from solvnest.report.terminal import messages, show_remarks
    from solvnest.storage.folder import to_json
    from solvnest.storage.store import RunStore

    today = Today(
        parse_moves(moves), curve, day.date() if day else None, parse_overrides(overrides)
    )
    with Place(**where).connection(Cluster()) as connection:
        found = estimate_run(RunStore(run), today, connection, messages())
    click.echo(to_json(found), nl=False) if as_json else terminal.estimate(found)
    show_remarks(found["notes"], ())
