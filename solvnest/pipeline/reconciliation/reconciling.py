"""The reconciliation of a run with another model's file, as plain data."""

from collections.abc import Hashable, Iterator, Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from solvnest.errors import InputError
from solvnest.pipeline.reconciliation import gaps
from solvnest.pipeline.reconciliation.conventions import likely_conventions
from solvnest.pipeline.reconciliation.gaps import Row
from solvnest.pipeline.reconciliation.theirs import Conventions, Theirs, read_theirs
from solvnest.pipeline.results import Results
from solvnest.storage.reading import Reading
from solvnest.storage.text import listed
from solvnest.wording import WARNING, counted

TABLE = "cash_flows_by_product"


def reconcile(
    run: Results, path: Path, tolerance: float, given: Conventions
) -> tuple[Row, pd.DataFrame]:
    """What was found, and every pair of figures. It has `passed` if none of theirs parts."""
    if "project" not in run or TABLE not in run.tables("project"):
        raise InputError(
            f"{run.location} has no cash flows by product. Run `solvnest project` on its "
            "configuration first, with another --out if this run must stay as it is."
        )
    table, reading = run.table("project", TABLE), Reading()
    valued_at = date.fromisoformat(run.manifest["valuation_date"])
    theirs = read_theirs(path, reading, table, valued_at, given)
    ours = gaps.our_figures(table, theirs)
    holes = gaps.holes(ours, theirs)
    theirs = gaps.with_zeros(theirs, holes.index)
    cells = gaps.compare(ours, theirs, tolerance)
    apart, by_year = cells[cells["parts"]], theirs.by_year
    only_ours, only_theirs = _one_sided(ours, theirs)
    missing = [_lack(name, x, by_year) for name, x in holes.groupby("product", sort=False)]
    notes = [
        *reading.findings.notes,
        *_applied(given),
        *_notes(cells, table, run["project"], by_year),
        *map(_missing_rows, missing),
        *map(_only_ours, only_ours),
        *map(_only_theirs, only_theirs),
    ]
    conventions = likely_conventions(cells, ours, by_year, given)
    if not by_year:
        cells["year"] = None
    found = {
        "passed": apart.empty,
        "tolerance": tolerance,
        "compared": len(cells),
        "beyond": len(apart),
        "first_year": int(apart["year"].min()) if len(apart) and by_year else None,
        "by_item": gaps.totals(cells, ["item"], by_year),
        "by_product": gaps.totals(cells, ["product", "item"], by_year),
        "by_year": gaps.totals(cells, ["year", "item"], by_year) if by_year else [],
        "gaps": gaps.as_rows(cells[cells["parts"]]),
        "conventions": conventions,
        "missing_rows": missing,
        "only_ours": only_ours,
        "only_theirs": only_theirs,
        "notes": notes,
    }
    return found, cells.drop(columns="is_rounding").rename(columns={"parts": "beyond"})


def _one_sided(ours: pd.Series, theirs: Theirs) -> tuple[list[Row], list[Row]]:
    """What only we have of their items, and what only they have, by product.

    Years in which nothing is paid do not count. A product that only they have always does.
    """
    given = theirs.figures["theirs"]
    own = ours[ours.index.isin(given.index.unique("item"), "item")]

    def lacking(side: pd.Series, other: pd.Series) -> Iterator[Row]:
        products = set(other.index.unique("product"))
        for name, figures in side.groupby("product", sort=False):
            alone = figures[~figures.index.isin(other.index)]
            paid = alone[alone.abs() > gaps.DUST * figures.abs().max()]
            if len(paid) or (side is given and name not in products):
                yield _lack(name, paid, theirs.by_year, whole=name not in products)

    return list(lacking(own, given)), list(lacking(given, own))


def _lack(product: Hashable, paid: pd.Series, by_year: bool, whole: bool = False) -> Row:
    """The years and the amounts by item of a product's figures that the other side lacks."""
    return {
        "product": product,
        "whole": whole,
        "years": sorted(set(paid.index.get_level_values("year"))) * by_year,
        "amounts": paid.groupby("item", sort=False).sum().to_dict(),
    }


def _place(lack: Row) -> str:
    amounts = ", ".join(f"{item} {x:,.2f}" for item, x in lack["amounts"].items()) or "all zero"
    if lack["whole"]:
        return f"the product {lack['product']} ({amounts})"
    when = f" in {_spans(lack['years'])}" if lack["years"] else ""
    return f"figures for {lack['product']}{when} ({amounts})"


def _missing_rows(lack: Row) -> str:
    return (
        f"{WARNING}Only we have {_place(lack)}, though their file covers that product and period. "
        "Theirs are taken as zero. To leave a year out, give it a row with blank amounts."
    )


def _only_ours(lack: Row) -> str:
    return f"{WARNING}Only we have {_place(lack)}. That is not compared."


def _only_theirs(lack: Row) -> str:
    remedy = " If it is one of ours, add --product THEIRS=OURS." * lack["whole"]
    return f"{WARNING}Only they have {_place(lack)}. That is set against zero.{remedy}"


def _spans(years: Sequence[int]) -> str:
    """Rising years in words: `years 1, 4 to 9`."""
    runs = np.split(np.array(years), np.flatnonzero(np.diff(years) > 1) + 1)
    texts = (f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"year{'s' * (len(years) > 1)} {', '.join(texts)}"


def _applied(given: Conventions) -> Iterator[str]:
    if given.shift:
        yield f"As asked, {given.shift} is added to their years."
    if given.scale != 1.0:
        yield f"As asked, their amounts are multiplied by {given.scale:,.12g}."
    if given.flipped:
        yield f"As asked, the sign of their {listed(given.flipped)} is changed."


def _notes(cells: pd.DataFrame, table: pd.DataFrame, valued: Row, by_year: bool) -> Iterator[str]:
    if len(rounded := cells[cells["is_rounding"]]):
        yield (
            f"{counted(len(rounded), 'gap is', 'gaps are')} over the tolerance, but within the "
            f"rounding of their figures: at most {rounded['gap'].abs().max():,.6g}. That passes."
        )
    last, apart = table["year"].max(), cells[cells["parts"]]
    if by_year and (apart["year"] >= last).any():
        yield (
            f"Our projection ends after year {last - 1}, and our year {last} pays out all that is "
            "left. To compare later years, raise esg.horizon."
        )
    if len(apart) and valued["best_estimate_deviation"] > 1e-9 * abs(valued["best_estimate"]):
        yield (
            f"Our figures are plain means over {valued['paths']:,} paths. Unless theirs are on the "
            "same scenarios, sampling error and the options' time value are part of any gap."
        )
