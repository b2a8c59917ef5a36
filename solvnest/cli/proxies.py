"""`fit` and `predict`."""

from pathlib import Path
from typing import Any

import click

from solvnest.cli.options import FILE

decimal_option = click.option(
    "--decimal",
    type=click.Choice([".", ","]),
    help="The decimal mark, if the files leave it in doubt.",
)


@click.command()
@click.option(
    "--inputs", type=FILE, required=True, help="An id, then one column for each risk factor."
)
@click.option("--outputs", type=FILE, required=True, help="An id, then the value at each point.")
@click.option("--out", type=FILE, required=True, help="The model to write, as JSON.")
@click.option("--target", help="Which column of the outputs, if there are several.")
@click.option(
    "--id/--no-id",
    "has_id",
    default=None,
    help="Whether whole numbers in the inputs' first column are an id, or a factor.",
)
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
    has_id: bool | None,
    ridges: bool | None,
    decimal: str | None,
    **choices: Any,
) -> None:
    """Fit a polynomial proxy to another model's results, by least squares."""
    from solvnest.pipeline.commands.proxy_files import fit_files
    from solvnest.proxy.fitting import Recipe
    from solvnest.report import terminal

    given = {name: choice for name, choice in choices.items() if choice}
    blended = not given if ridges is None else ridges
    recipe, options = Recipe(**given), [*given, *["ridges"] * bool(ridges)]
    fitted = fit_files(inputs, outputs, out, target, recipe, blended, decimal, has_id, options)
    terminal.show_fit(fitted.model.factors, len(fitted.model.terms), fitted.details)
    terminal.show_remarks(fitted.notes, [])
    click.echo(f"The model is in {out}")


@click.command()
@click.argument("model", type=FILE)
@click.argument("inputs", type=FILE)
@click.option("--cases", type=FILE, help="For a recurrent proxy: INPUTS then has their scenarios.")
@click.option(
    "--year", type=click.IntRange(0), default=0, help="With --cases: value them at this year's end."
)
@decimal_option
def predict(model: Path, inputs: Path, cases: Path | None, year: int, decimal: str | None) -> None:
    """Print each row's id and the model's prediction, as CSV."""
    from solvnest.pipeline.commands.proxy_files import predict_file
    from solvnest.report import terminal
    from solvnest.storage.exporting import to_csv

    if cases:
        from solvnest.pipeline.commands.network_files import predict_cases

        table, notes = predict_cases(model, inputs, cases, year, decimal)
    elif year:
        raise click.UsageError("--year needs --cases.")
    else:
        table, notes = predict_file(model, inputs, decimal)
    click.echo(to_csv(table), nl=False)
    terminal.show_remarks(notes, [])
