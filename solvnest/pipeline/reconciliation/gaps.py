"""The two models' figures side by side, and the gaps by item, product and year.

A gap is theirs less ours, and a relative gap is that over the size of ours.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from solvnest.pipeline.reconciliation.theirs import (
    ALL_PRODUCTS,
    ALL_YEARS,
    BEST_ESTIMATE,
    PLACE,
    Theirs,
)

DUST = 1e-12  # of the largest of a product's figures for an item: less is zero
Row = dict[str, Any]


def our_figures(table: pd.DataFrame, theirs: Theirs) -> pd.Series:
    """Every item of the run's table by `PLACE`, added up as far as the other model's are."""
    flows = table.drop(columns="wind_up")
    owed = flows["deflated_benefits"] + flows["deflated_expenses"] - flows["deflated_premiums"]
    flows[BEST_ESTIMATE] = owed
    if not theirs.by_product:
        flows["product"] = ALL_PRODUCTS
    if not theirs.by_year:
        flows["year"] = ALL_YEARS
    figures = flows.melt(["product", "year"], var_name="item", value_name="ours")
    return figures.groupby(PLACE, sort=False)["ours"].sum()


def holes(ours: pd.Series, theirs: Theirs) -> pd.Series:
    """What we pay in the years for which their file covers a product, and yet has no row of it.

    A file covers each product that it has figures for, from the first of all its years to the last.
    So a product that stops before the others has run off in their model.
    """
    years = [year for _, year in theirs.rows]
    own = ours[ours.index.droplevel("year").isin(theirs.figures.index.droplevel("year"))]
    is_covered = own.index.isin(range(min(years), max(years) + 1), "year")
    has_row = own.index.droplevel("item").isin(theirs.rows)
    is_paid = own.abs() > DUST * own.abs().groupby(["item", "product"]).transform("max")
    return own[is_covered & ~has_row & is_paid]


def with_zeros(theirs: Theirs, places: pd.Index) -> Theirs:
    """Their figures, and a zero at each of these places, rounded as any one of theirs is."""
    zeros = pd.DataFrame({"theirs": 0.0, "rounding": theirs.figures["rounding"].min()}, places)
    return replace(theirs, figures=pd.concat([theirs.figures, zeros]))


def compare(ours: pd.Series, theirs: Theirs, tolerance: float) -> pd.DataFrame:
    """A row for each of their figures. Where the run has none, ours is zero.

    A figure `parts` if its gap is over the tolerance, and more than their rounding explains.
    """
    cells = theirs.figures.join(ours).fillna(0.0).reset_index()
    cells = cells.sort_values("year", kind="stable", ignore_index=True)
    cells["gap"] = cells["theirs"] - cells["ours"]
    size, gap = cells["ours"].abs(), cells["gap"].abs()
    dust = DUST * size.groupby([cells["item"], cells["product"]]).transform("max")
    cells["relative_gap"] = cells["gap"] / size.where(size > dust)
    is_over = gap > tolerance * size + dust
    cells["parts"] = is_over & (gap > cells.pop("rounding") + dust)
    cells["is_rounding"] = is_over & ~cells["parts"]
    return cells


def totals(cells: pd.DataFrame, by: list[str], by_year: bool) -> list[Row]:
    """The sums of each group, with how many of its figures part, the first year and the worst."""
    rows = []
    for labels, group in cells.groupby(by, sort=False):
        ours, theirs, apart = group["ours"].sum(), group["theirs"].sum(), group[group["parts"]]
        worst = apart.loc[apart["gap"].abs().idxmax()] if len(apart) else None
        rows.append(
            dict(zip(by, labels, strict=True))
            | {"ours": ours, "theirs": theirs, "gap": theirs - ours}
            | {"relative_gap": (theirs - ours) / abs(ours) if ours else None}
            | {"beyond": len(apart)}
            | {"first_year": apart["year"].min() if len(apart) and by_year else None}
            | {"largest_gap": None if worst is None else worst["gap"]}
        )
    return rows


def as_rows(cells: pd.DataFrame) -> list[Row]:
    """These figures as plain data."""
    shown = cells.drop(columns=["parts", "is_rounding"])
    return list(shown.astype(object).replace({np.nan: None}).to_dict("records"))
