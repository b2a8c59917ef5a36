"""`close`, a command for each stage, `check` and `trace`."""

import logging
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from solvnest.cli.options import FILE, Place, configured, running, stored
from solvnest.cli.unattended import ending_cleanly, warn
from solvnest.errors import InputError
from solvnest.log import fit_to_show, record
from solvnest.pipeline.registry import ENTRIES, WITHOUT_TASKS
from solvnest.wording import counted, parted

if TYPE_CHECKING:
    from solvnest.pipeline.results import Results

VALIDATION_FAILED = 3
# Each command's help.
STAGE_COMMANDS = {
    "close": "Run every stage in close.stages, then the report: the main job.",
    **{entry.name: entry.help for entry in sorted(ENTRIES, key=lambda entry: entry.help_rank)},
    "report": "Write the HTML report and the workbook, after the close's stages.",
}


def stage_command(name: str) -> click.Command:
    """The command that runs a stage, or `close` or `report`."""

    @click.command(name, help=STAGE_COMMANDS[name])
    @running
    @click.option("--force", is_flag=True, help="Compute again even what is up to date.")
    @click.option("--dry-run", is_flag=True, help="Only say what would run, and how large it is.")
    @click.option("--json", "as_json", is_flag=True, help="Print results.json and nothing else.")
    @click.option("--quiet", is_flag=True, help="Print only warnings, failures and errors.")
    @click.option("--verbose", "-v", is_flag=True, help="Print the tables of every stage.")
    @click.option("--log", type=FILE, help="Append what happens to this file.")
    @click.option(
        "--log-format",
        type=click.Choice(["text", "json"]),
        help="[default: json for a .jsonl file, else text]",
    )
    def command(log: Path | None, log_format: str | None, **options: Any) -> None:
        as_lines = log_format == "json" if log_format else bool(log and log.suffix == ".jsonl")
        with ending_cleanly(log, as_lines):
            code = run_stage(name, **options)
            record("finished", f"{name}: finished with exit code {code}", exit_code=code)
        sys.exit(code)

    return command


def run_stage(
    name: str,
    config: Path,
    overrides: tuple[str, ...],
    out: str | None,
    force: bool,
    dry_run: bool,
    as_json: bool,
    quiet: bool,
    verbose: bool = False,
    **where: Any,
) -> int:
    """Run a stage after its needs, and print what it found. Gives the exit code."""
    from solvnest.cluster.starting import start_importing

    if quiet and verbose:
        raise InputError("Give only one of --quiet and --verbose.")
    place = Place(**where)
    record("began", f"{name}: began on {config}", command=name)
    if not (place.is_elsewhere or dry_run or name in WITHOUT_TASKS):
        start_importing(["solvnest.pipeline.preload"])
    from solvnest.pipeline.commands import inspection
    from solvnest.pipeline.runner import Request, plan_stage
    from solvnest.pipeline.settings.loading import parse_overrides
    from solvnest.report import terminal
    from solvnest.report.terminal import stores
    from solvnest.storage.folder import to_json

    request = Request(config, parse_overrides(overrides), out, force)
    inputs = request.inputs()
    with ExitStack() as last:
        with place.connection(inputs.config.cluster.choice()) as connection:
            plan = plan_stage(request, inputs, name, None if dry_run else connection)
            last.callback(warn, plan.warnings)  # after the summary, however the run ends
            if dry_run:
                sized = inspection.dry_run(plan, connection.expected_workers)
                click.echo(to_json(sized), nl=False) if as_json else stores.show_plan(sized)
                if plan.stale and plan.store.frozen() is not None:
                    plan.warnings.append("The store is frozen, so this run would be refused.")
                return 0
            results = plan.carry_out(connection, terminal.messages(quiet))
        if not quiet:  # first, so that the figures and the warnings stay on the screen
            terminal.show_remarks(parted(results.notes)[0], [])
        if as_json:
            click.echo(to_json(dict(results)), nl=False)
        elif not quiet:
            _summarise(results, name, plan.names, verbose)
        terminal.show_remarks(results.notes, results.failures, quiet=True)
    for text in results.notes:
        record("note", text, logging.WARNING)
    for text in results.failures:
        record("validation", text, logging.ERROR)
    record("results", f"Results are in {results.location}", store=results.location)
    return VALIDATION_FAILED if results.failures else 0


def _summarise(results: "Results", command: str, stages: list[str], verbose: bool) -> None:
    """Print what a command found, then where its files are, and last the solvency ratio.

    A stage prints its own tables, and a close its main figures. `verbose` adds all the `stages`'.
    """
    from solvnest.pipeline.keys import in_reading_order
    from solvnest.pipeline.registry import STAGES
    from solvnest.report.terminal import headline

    asked = {name.replace("-", "_"): results[name] for name in stages}
    is_brief = command not in STAGES and "project" in asked
    detailed = [command] * (command in STAGES)
    if verbose or not (detailed or is_brief):
        samples = {entry.name for entry in ENTRIES if entry.is_sample and len(stages) > 1}
        detailed = [name for name in stages if name == command or name not in samples]
    print()
    for name in detailed:
        STAGES[name].summary(results[name])
    if is_brief:
        headline.show_main_figures(asked, results.manifest["valuation_date"])
    if is_brief and not verbose:
        click.echo("--verbose prints the tables of every stage")
    for stage in in_reading_order(detailed if command in STAGES else stages):
        if stage.files_note:
            print(stage.files_note.format(results.path(stage.name), run=results.location))
    if results.report:
        click.echo(f"The report is {results.report}, with a workbook beside it")
    if results.explorer:
        click.echo(f"The explorer is {results.explorer}")
    click.echo(f"Results are in {results.location}")
    if ratio := headline.ratio_line(asked):
        click.secho(f"\n{ratio}", bold=True)


@click.command()
@configured
@stored
def check(config: Path, overrides: tuple[str, ...], out: str | None) -> None:
    """Check all inputs as the close would, and store nothing."""
    from solvnest.pipeline.commands import inspection
    from solvnest.pipeline.freshness import date_warnings
    from solvnest.pipeline.runner import Request
    from solvnest.pipeline.settings.loading import parse_overrides
    from solvnest.report import terminal

    request = Request(config, parse_overrides(overrides), out)
    settings = request.inputs().config
    checked = inspection.check(settings, request.store(settings))
    for problem in checked.problems:
        click.echo(fit_to_show(problem), err=True)
    terminal.show_totals(checked.totals)
    terminal.show_remarks(checked.notes, [])
    warn(date_warnings(settings))
    if count := len(checked.problems):
        raise InputError(f"The inputs have {count:,} problem{'s' * (count > 1)}, listed first.")
    warnings = len(parted(checked.notes)[1])
    caution = f" But see the {counted(warnings, 'warning')} above." if warnings else ""
    click.echo(f"The inputs are fit to run.{caution}")


@click.command()
@running
@click.option(
    "--path",
    default=0,
    help="The path's number, from 1. [default: 0, the certainty-equivalent path]",
)
@click.option(
    "--years", default=5, type=click.IntRange(1), show_default=True, help="How many to print."
)
@click.option("--fund", help="Only this one of a company's funds. [default: each in turn]")
@click.option(
    "--policy",
    "policies",
    multiple=True,
    metavar="ID",
    help="Follow this policy alone: its cash flows, reserve and decrements. It may be repeated.",
)
@click.option("--csv", "as_csv", is_flag=True, help="Print every line of every year as CSV.")
def trace(
    config: Path,
    overrides: tuple[str, ...],
    out: str | None,
    path: int,
    years: int,
    fund: str | None,
    policies: tuple[str, ...],
    as_csv: bool,
    **where: Any,
) -> None:
    """Follow one path, year by year: a fund's accounts, or a policy's flows."""
    from solvnest.pipeline.commands import policy_tracing, tracing
    from solvnest.pipeline.freshness import date_warnings
    from solvnest.pipeline.runner import Request
    from solvnest.pipeline.settings.loading import parse_overrides
    from solvnest.pipeline.valuation import statements
    from solvnest.report import terminal
    from solvnest.storage.exporting import to_csv

    request = Request(config, parse_overrides(overrides), out)
    inputs = request.inputs()
    with Place(**where).connection(inputs.config.cluster.choice()) as connection:
        table = tracing.trace(
            request, inputs, path, connection, terminal.messages(), fund, policies
        )
    if as_csv:
        click.echo(to_csv(table), nl=False)
    elif policies:
        policy_tracing.show_policies(table, years)
    elif "fund" in table:
        for name, rows in table.groupby("fund", sort=False):
            click.echo(fit_to_show(f"Fund: {name}"))
            statements.show_trace(rows[: years + 1])
    else:
        statements.show_trace(table[: years + 1])
    terminal.show_remarks(inputs.notes_on(["curves", "portfolio"]), [], quiet=True)
    notes = policy_tracing.policy_notes(inputs, table) if policies else tracing.trace_notes(inputs)
    for note in notes:
        click.echo(fit_to_show(f"Note: {note}"), err=True)
    warn(date_warnings(inputs.config))
