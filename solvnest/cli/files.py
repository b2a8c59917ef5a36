"""`inspect`."""

from datetime import date, datetime
from pathlib import Path

import click

from solvnest.cli.options import FILE
from solvnest.cli.proxies import decimal_option


@click.command()
@click.argument("file", type=FILE)
@click.option("--sheet", help="Which of a workbook's sheets, or of a zip's files.")
@click.option(
    "--date",
    "day",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="YYYY-MM-DD",
    help="The valuation date, from which dates count. [default: the last quarter end]",
)
@decimal_option
def inspect(file: Path, sheet: str | None, day: datetime | None, decimal: str | None) -> None:
    """Say what a file seems to be, how it would be read, and the TOML for it."""
    from solvnest.pipeline.inspection.verdict import inspect_file
    from solvnest.pipeline.settings.dates import last_quarter_end
    from solvnest.report.terminal.files import show_inspection
    from solvnest.storage.source import Options

    valuation_date = day.date() if day else last_quarter_end(date.today())
    verdict = inspect_file(file, valuation_date, Options(sheet=sheet, decimal=decimal))
    best = verdict.best
    show_inspection(
        f"{file} seems to be {best.kind}."
        + "".join(f" It could also be {kind}." for kind in verdict.others),
        [(each.header, each.read_as, "; ".join(each.values)) for each in best.columns],
        best.findings.notes,
        best.questions,
        best.findings.problems,
        best.toml,
    )
