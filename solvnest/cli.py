"""The commands. Each imports what it needs when it runs, so that `--help` answers at once."""

import atexit
import gc
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from solvnest.errors import SolvnestError

VALIDATION_FAILED = 3
STAGE_COMMANDS = {
    "close": "Run every stage in close.stages: the main job.",
    "curve": "Read or build the risk-free curve.",
    "calibrate": "Fit the rate, index and inflation models.",
    "scenarios": "Simulate or import the risk-neutral scenarios.",
    "validate": "Test the scenarios.",
    "project": "Value the fund: best estimate, TVOG and leakage.",
    "scr": "The standard formula: SCR, MCR, own funds, ratio and templates.",
    "shocks": "Sample the correlated risk factors.",
    "nested": "The one-year loss distribution, by full nested simulation.",
    "lsmc": "The same by least squares Monte Carlo, with the fund's risk profile.",
    "curve-fit": "The same by interpolating between precise values.",
    "bridge": "The 2026 and 2027 rules side by side, and the change step by step.",
    "compress": "Group policies into model points, and measure the error.",
    "real-world": "Simulate scenarios with risk premia.",
    "compare": "Value the fund under four generators, side by side.",
}


class Commands(click.Group):
    """Turns the failures that users can act on into a message and an exit code."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except SolvnestError as error:
            text = "".join(
                letter if letter.isprintable() or letter == "\n" else "?" for letter in str(error)
            )
            click.echo(text, err=True)
            sys.exit(error.exit_code)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="solvnest")
def main() -> None:
    """An open Solvency II engine for life insurers. Start with `solvnest init DIR`."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Dask supplies the parallelism
    gc.set_threshold(50_000)  # imports make many objects and no garbage
    atexit.register(gc.freeze)  # nor is there any point in looking for some on the way out


def options(*decorators: Callable[..., Any]) -> Callable[..., Any]:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


configured = options(
    click.argument("config", type=click.Path(path_type=Path)),
    click.option(
        "--set", "overrides", multiple=True, metavar="KEY=VALUE", help="Override a setting."
    ),
)
running = options(
    configured,
    click.option(
        "--out", metavar="PATH_OR_URL", help="The run store. [default: runs/<valuation date>]"
    ),
    click.option(
        "--workers", type=click.IntRange(1, 1024), help="Local processes. [default: the cores]"
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Use this Dask scheduler instead."),
)


@main.command()
@click.argument("directory", type=click.Path(path_type=Path))
@click.option(
    "--example",
    type=click.Choice(["savings", "pension", "mixed"]),
    default="savings",
    show_default=True,
)
@click.option(
    "--policies",
    type=click.IntRange(1, 50_000_000),
    help="In place of an example, generate a fund of 50 products with this many policies.",
)
def init(directory: Path, example: str, policies: int | None) -> None:
    """Write a commented close.toml and its input files."""
    from solvnest.examples import write_example

    config = write_example(directory, example, policies)
    click.echo(f"Wrote {config} and its inputs. Next: solvnest close {config}")


@main.command()
@configured
def check(config: Path, overrides: tuple[str, ...]) -> None:
    """Read and check all inputs, and compute nothing."""
    from solvnest.pipeline import inspection
    from solvnest.pipeline.runner import Request
    from solvnest.pipeline.settings.loading import parse_overrides
    from solvnest.report import terminal

    checked = inspection.check(Request(config, parse_overrides(overrides)).inputs())
    terminal.show_totals(checked.totals)
    terminal.show_remarks(checked.notes, [])
    click.echo("The inputs are fit to run.")


def add_stage_command(name: str, summary: str) -> None:
    @main.command(name, help=summary)
    @running
    @click.option("--force", is_flag=True, help="Compute again even what is up to date.")
    @click.option("--json", "as_json", is_flag=True, help="Print results.json and nothing else.")
    def command(
        config: Path,
        overrides: tuple[str, ...],
        out: str | None,
        workers: int | None,
        scheduler: str | None,
        force: bool,
        as_json: bool,
    ) -> None:
        from solvnest.cluster.connection import Connection, start_importing

        if scheduler is None and name not in ("curve", "shocks"):
            start_importing(["solvnest.pipeline.preload"])
        from solvnest.pipeline.runner import Request, in_order, run_stages
        from solvnest.pipeline.settings.loading import parse_overrides
        from solvnest.report import terminal
        from solvnest.storage.folder import to_json

        request = Request(config, parse_overrides(overrides), out, force)
        inputs = request.inputs()
        with Connection(workers=workers, scheduler=scheduler) as connection:
            results = run_stages(request, inputs, name, connection, terminal.messages())
        if as_json:
            click.echo(to_json(dict(results)), nl=False)
        else:
            shown = (
                in_order(inputs.config, inputs.config.close.stages) if name == "close" else [name]
            )
            terminal.show_results({stage: results[stage] for stage in shown}, results.path)
            click.echo(f"Results are in {results.location}")
        terminal.show_remarks(results.notes, results.failures)
        if results.failures:
            sys.exit(VALIDATION_FAILED)


for stage_name, stage_summary in STAGE_COMMANDS.items():
    add_stage_command(stage_name, stage_summary)


@main.command()
@running
@click.option(
    "--path",
    default=0,
    help="The path's number, from 1. [default: 0, the certainty-equivalent path]",
)
@click.option(
    "--years", default=5, type=click.IntRange(1), show_default=True, help="How many to print."
)
@click.option("--csv", "as_csv", is_flag=True, help="Print every line of every year as CSV.")
def trace(
    config: Path,
    overrides: tuple[str, ...],
    out: str | None,
    workers: int | None,
    scheduler: str | None,
    path: int,
    years: int,
    as_csv: bool,
) -> None:
    """Follow one path: its income statement and balance sheet, year by year."""
    from solvnest.cluster.connection import Connection
    from solvnest.pipeline import inspection
    from solvnest.pipeline.runner import Request
    from solvnest.pipeline.settings.loading import parse_overrides
    from solvnest.report import statements, terminal
    from solvnest.storage.exporting import to_csv

    request = Request(config, parse_overrides(overrides), out)
    with Connection(workers=workers, scheduler=scheduler) as connection:
        table = inspection.trace(request, path, connection, terminal.messages())
    if as_csv:
        click.echo(to_csv(table), nl=False)
    else:
        statements.show_trace(table[: years + 1])


@main.command()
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


FILE = click.Path(path_type=Path)
decimal_option = click.option(
    "--decimal",
    type=click.Choice([".", ","]),
    help="The decimal mark, if the files leave it in doubt.",
)


@main.command()
@click.option(
    "--inputs", type=FILE, required=True, help="An id, then one column for each risk factor."
)
@click.option("--outputs", type=FILE, required=True, help="An id, then the value at each point.")
@click.option("--out", type=FILE, required=True, help="The model to write, as JSON.")
@click.option("--target", help="Which column of the outputs, if there are several.")
@click.option(
    "--basis",
    type=click.Choice(["legendre", "ordinary", "chebyshev", "hermite", "laguerre"]),
    help="[default: legendre]",
)
@click.option(
    "--weighted", is_flag=True, help="Multiply each polynomial by the root of its weight function."
)
@click.option(
    "--method",
    type=click.Choice(["adaptive", "full", "forward", "backward", "stepwise"]),
    help="[default: adaptive]",
)
@click.option("--criterion", type=click.Choice(["aic", "bic", "cp"]), help="[default: bic]")
@click.option(
    "--degree", type=click.IntRange(1, 20), help="The highest total degree of a term. [default: 4]"
)
@click.option(
    "--ridges/--no-ridges",
    default=None,
    help="Blend in ridges if they help. [default: unless a polynomial is specified]",
)
@decimal_option
def fit(
    inputs: Path,
    outputs: Path,
    out: Path,
    target: str | None,
    ridges: bool | None,
    decimal: str | None,
    **choices: Any,
) -> None:
    """Fit a polynomial proxy to another model's results, by least squares."""
    from solvnest.pipeline.proxy_files import fit_files
    from solvnest.proxy.fitting import Recipe
    from solvnest.report import terminal

    given = {name: choice for name, choice in choices.items() if choice}
    blended = not given if ridges is None else ridges
    fitted = fit_files(inputs, outputs, out, target, Recipe(**given), blended, decimal)
    terminal.show_fit(fitted.model.factors, len(fitted.model.terms), fitted.details)
    terminal.show_remarks(fitted.notes, [])
    click.echo(f"The model is in {out}")


@main.command()
@click.argument("model", type=FILE)
@click.argument("inputs", type=FILE)
@decimal_option
def predict(model: Path, inputs: Path, decimal: str | None) -> None:
    """Print each row's id and the model's prediction, as CSV."""
    from solvnest.pipeline.proxy_files import predict_file
    from solvnest.report import terminal
    from solvnest.storage.exporting import to_csv

    table, notes = predict_file(model, inputs, decimal)
    click.echo(to_csv(table), nl=False)
    terminal.show_remarks(notes, [])
