"""`reconcile`."""

import math
import sys
from collections.abc import Iterable
from pathlib import Path

import click

from solvnest.cli.options import FILE
from solvnest.cli.proxies import decimal_option
from solvnest.cli.stages import VALIDATION_FAILED
from solvnest.errors import InputError


@click.command()
@click.argument("run")
@click.argument("theirs", type=FILE)
@click.option(
    "--tolerance",
    default="0.005",
    show_default=True,
    metavar="SHARE",
    help="The largest gap in any one figure, as a share of ours: 0.005 or 0.5%.",
)
@click.option(
    "--column", "columns", multiple=True, metavar="OURS=THEIRS", help="Their header for a column."
)
@click.option(
    "--product", "products", multiple=True, metavar="THEIRS=OURS", help="Our name for a product."
)
@click.option(
    "--shift",
    default=0,
    type=click.IntRange(-9999, 9999),
    metavar="YEARS",
    help="Add this to their years.",
)
@click.option("--scale", default=1.0, help="Multiply their amounts by this: 1000 for thousands.")
@click.option("--flip", "flipped", multiple=True, metavar="ITEM", help="Change this item's sign.")
@click.option("--sheet", help="Which of a workbook's sheets.")
@decimal_option
@click.option("--verbose", "-v", is_flag=True, help="Print every gap, and the totals by year.")
@click.option("--json", "as_json", is_flag=True, help="Print it as JSON.")
@click.option("--csv", "as_csv", is_flag=True, help="Print every pair of figures as CSV.")
def reconcile(
    run: str,
    theirs: Path,
    tolerance: str,
    columns: tuple[str, ...],
    products: tuple[str, ...],
    shift: int,
    scale: float,
    flipped: tuple[str, ...],
    sheet: str | None,
    decimal: str | None,
    verbose: bool,
    as_json: bool,
    as_csv: bool,
) -> None:
    """Set a run's cash flows against another model's.

    THEIRS is a table with product, year, and any of the columns of the run's table
    cash_flows_by_product, such as benefits, premiums, expenses and deflated_benefits. The exit
    code is 3 if any gap is beyond the tolerance.
    """
    from solvnest import open_run
    from solvnest.pipeline.reconciliation import reconciling
    from solvnest.pipeline.reconciliation.terminal import show_gaps, show_verdict
    from solvnest.pipeline.reconciliation.theirs import Conventions
    from solvnest.report.terminal import show_remarks
    from solvnest.storage.exporting import to_csv
    from solvnest.storage.folder import to_json
    from solvnest.storage.source import Column, Options, with_options

    if as_json and as_csv:
        raise InputError("Give only one of --json and --csv.")
    if not 0.0 < scale < math.inf:
        raise InputError(f"--scale {scale:g}: give a number above zero. --flip changes a sign.")
    headers = _pairs("--column", columns, "OURS=THEIRS")
    options = Options({x: Column(header=headers[x]) for x in headers}, sheet=sheet, decimal=decimal)
    given = Conventions(_pairs("--product", products, "THEIRS=OURS"), shift, scale, flipped)
    found, figures = reconciling.reconcile(
        open_run(run), with_options(theirs, options), _share(tolerance), given
    )
    if as_json or as_csv:
        click.echo(to_json(found) if as_json else to_csv(figures), nl=False)
    else:
        show_gaps(found, verbose)
    show_remarks(found["notes"], [])
    if not (as_json or as_csv):
        show_verdict(found)
    sys.exit(0 if found["passed"] else VALIDATION_FAILED)


def _pairs(option: str, texts: Iterable[str], form: str) -> dict[str, str]:
    """What follows the = of each text, by what comes before it."""
    pairs = {}
    for text in texts:
        first, _, second = (each.strip() for each in text.partition("="))
        if not (first and second) or first in pairs:
            raise InputError(f"{option} {text}: write it as {form}, once for each.")
        pairs[first] = second
    return pairs


def _share(text: str) -> float:
    """A tolerance, as a decimal or with its %."""
    try:
        share = float(text.replace(",", ".").removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        share = math.nan
    if not 0.0 <= share < math.inf or (share >= 1.0 and "%" not in text):
        raise InputError(f"--tolerance {text}: give a share under 1, such as 0.005, or write 0.5%.")
    return share
