"""What every command prints: progress, notes, failures and totals."""

import sys
from collections.abc import Mapping, Sequence

import pandas as pd
from rich.console import Console

from solvnest.report.layout import Results, is_terminal, plain, show_table
from solvnest.wording import parted


def messages(quiet: bool = False) -> Console:
    """Where progress goes: standard error."""
    return Console(
        force_terminal=is_terminal(sys.stderr),
        stderr=True,
        quiet=quiet,
        markup=False,
        highlight=False,
        soft_wrap=True,
    )


def show_remarks(notes: Sequence[str], failures: Sequence[str], quiet: bool = False) -> None:
    """Print the notes, the warnings and the failed tests on standard error, the gravest last.

    `quiet` leaves out the notes that are not warnings.
    """
    mild, warnings = parted(notes)
    for label, style, texts in (
        ("Note", "yellow", [] if quiet else mild),
        ("Warning", "bold magenta", warnings),
        ("FAILED", "bold red", failures),
    ):
        for text in texts:
            messages().print(plain(f"{label}: {text}"), style=style)


def show_totals(totals: Mapping[str, pd.DataFrame]) -> None:
    """Print each table under its title, with a row of totals."""
    for title, table in totals.items():
        lines = [*table.itertuples(), ("total", *table.sum())]
        rows = [(name, *(f"{x:,.2f}".removesuffix(".00") for x in rest)) for name, *rest in lines]
        show_table(title, list(table), rows)


def show_fit(factors: Sequence[str], terms: int, details: Results) -> None:
    """Print the summary of a proxy that `fit` made."""
    rows = [
        ("factors", ", ".join(factors)),
        ("points", f"{details['points']:,}"),
        ("terms", f"{terms:,} of {details['terms_considered']:,} considered"),
        ("residual standard deviation", f"{details['residual_deviation']:.4g}"),
    ]
    if "ridge_share" in details:
        rows.append(("share of the value given to ridges", f"{details['ridge_share']:.0%}"))
    show_table("Proxy", [details["method"]], rows)
