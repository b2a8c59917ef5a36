"""Capital by fund and by product, as a table and as results."""

import pandas as pd

from solvnest.alm.fund import Portfolio
from solvnest.capital.standard_formula.attribution import attribute
from solvnest.capital.standard_formula.results import Formula
from solvnest.pipeline.stage import StageResults

OUTSIDE_FUNDS, NO_PRODUCT = "(outside the funds)", "(no product)"


def capital_table(formula: Formula, company: Portfolio) -> pd.DataFrame:
    """The SCR as `fund, product, capital`. The only fund of a portfolio has an empty name."""
    funds = [each.name or OUTSIDE_FUNDS * bool(company.funds) for each in formula.own.members]
    products = [*(each.name for each in company.products), NO_PRODUCT]
    index = pd.MultiIndex.from_product([[*funds, OUTSIDE_FUNDS], products])
    cells = pd.Series(attribute(formula).ravel(), index).groupby(level=[0, 1], sort=False).sum()
    # A fund that needs no capital still has a row.
    idle = ~cells.groupby(level=0).transform("any") & (
        cells.index.get_level_values(0) != OUTSIDE_FUNDS
    )
    shown = (cells != 0.0) | (idle & (cells.index.get_level_values(1) == NO_PRODUCT))
    return cells[shown].rename_axis(["fund", "product"]).reset_index(name="capital")


def capital_results(table: pd.DataFrame) -> StageResults:
    """`capital_by_product`, and `capital_by_fund` if the funds have names. Each adds to the SCR."""
    return {
        f"capital_by_{name}": table.groupby(name, sort=False)["capital"].sum().to_dict()
        for name in ("fund", "product")
        if (table[name] != "").all()
    }
