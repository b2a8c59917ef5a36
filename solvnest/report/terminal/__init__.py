"""Each stage's short summary, from its part of results.json."""

import sys
from collections.abc import Callable, Mapping, Sequence

import pandas as pd
from rich.console import Console

from solvnest.pipeline.allocation import terminal as allocation
from solvnest.pipeline.losses import terminal as losses
from solvnest.pipeline.market import terminal as market
from solvnest.pipeline.recurrent import terminal as recurrent
from solvnest.pipeline.solvency import terminal as solvency
from solvnest.pipeline.valuation import terminal as valuation
from solvnest.report.layout import Results, is_terminal, plain, show_table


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


def show_remarks(notes: Sequence[str], failures: Sequence[str]) -> None:
    for label, style, texts in (("Note", "yellow", notes), ("FAILED", "bold red", failures)):
        for text in texts:
            messages().print(plain(f"{label}: {text}"), style=style)


def show_totals(totals: Mapping[str, pd.DataFrame]) -> None:
    for title, table in totals.items():
        rows = [*table.itertuples(), ("total", *table.sum())]
        show_table(
            title,
            list(table),
            [(row[0], *(f"{x:,.2f}".removesuffix(".00") for x in row[1:])) for row in rows],
        )


def show_fit(factors: Sequence[str], terms: int, details: Results) -> None:
    rows = [
        ("factors", ", ".join(factors)),
        ("points", f"{details['points']:,}"),
        ("terms", f"{terms:,} of {details['terms_considered']:,} considered"),
        ("residual standard deviation", f"{details['residual_deviation']:.4g}"),
    ]
    if "ridge_share" in details:
        rows.append(("share of the value given to ridges", f"{details['ridge_share']:.0%}"))
    show_table("Proxy", [details["method"]], rows)


def show_results(stages: Mapping[str, Results], folder: Callable[[str], str]) -> None:
    print()
    for stage, results in stages.items():
        # Among others, a sample needs no table of its own.
        if stage not in ("scenarios", "shocks") or len(stages) == 1:
            SUMMARIES[stage](results)
    if "scr" in stages:
        print(f"The templates are in {folder('scr')}")
    for stage in ("lsmc", "curve-fit"):
        if stage in stages:
            print(f"The proxies and their tables are in {folder(stage)}")
    if "proxy" in stages:
        print(f"The network is {folder('proxy')}/model.json")
    if "compress" in stages:
        print(f"The model points are in {folder('compress')}/policies.csv")


SUMMARIES = {
    "curve": market.curve,
    "calibrate": market.calibrate,
    "scenarios": market.scenarios,
    "real-world": market.scenarios,
    "validate": market.validate,
    "project": valuation.project,
    "scr": solvency.scr,
    "shocks": losses.shocks,
    "nested": losses.nested,
    "lsmc": losses.proxy,
    "curve-fit": losses.proxy,
    "proxy": recurrent.proxy,
    "orsa": solvency.orsa,
    "frontier": allocation.frontier,
    "drivers": allocation.drivers,
    "agent": allocation.agent,
    "bridge": solvency.bridge,
    "compress": valuation.compress,
    "compare": valuation.compare,
}
