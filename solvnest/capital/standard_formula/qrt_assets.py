"""The rows of S.02.01 that the asset lines go in."""

import numpy as np

from solvnest.alm.assets.lines import EQUITY_1, EQUITY_2, Assets
from solvnest.alm.assets.tranches import Tranches
from solvnest.arrays import Floats, Integers
from solvnest.capital.standard_formula.submodules.spread import mortgages, securitisations

CLASS_ROWS = np.array([140, 150, 110, 120, 80, 410, 190])  # by `CLASSES`, then derivatives
DERIVATIVES, TOTALS = 190, (70, 230, 410)
ALWAYS_SHOWN = (80, 110, 120, 140, 150, 410)
LABELS = {
    70: "Investments",
    80: "Property",
    90: "Holdings in related undertakings",
    100: "Equities",
    110: "Equities, listed",
    120: "Equities, unlisted",
    130: "Bonds",
    140: "Government bonds",
    150: "Corporate bonds",
    170: "Collateralised securities",
    180: "Collective investment undertakings",
    190: "Derivatives",
    230: "Loans and mortgages",
    250: "Loans and mortgages to individuals",
    260: "Other loans and mortgages",
    410: "Cash",
}
SUMS = {
    100: (110, 120),
    130: (140, 150, 170),
    70: (80, 90, 100, 130, 180, 190),
    230: (250, 260),
}


def _row_of_each(assets: Assets) -> Integers:
    """A fund is shown whole, whether or not it is looked through."""
    rows = CLASS_ROWS[assets.asset_class]
    is_equity = np.isin(assets.asset_class, (EQUITY_1, EQUITY_2))
    rows[is_equity & (assets.category == "strategic")] = 90
    rows[assets.kind == "loan"] = 260
    rows[mortgages(assets)] = 250
    rows[securitisations(assets)] = 170
    rows[assets.in_fund | (assets.kind == "fund")] = 180
    return rows


def asset_rows(
    assets: Assets, *impairment_thresholds: float | None
) -> tuple[list[tuple[int, str, Floats]], Floats]:
    """The rows with their labels, and the derivatives that are liabilities.

    Each amount is `[market value, book value]`, the latter after any impairment provision, for
    which each fund has its threshold. The rows in `TOTALS` add up to all the assets.
    """
    rows, values = _row_of_each(assets), np.column_stack([assets.market_value, assets.book_value])
    owed = np.maximum(-values, 0.0) * (rows == DERIVATIVES)[:, None]
    found = {row: (values + owed)[rows == row].sum(axis=0) for row in {*ALWAYS_SHOWN, *rows}}
    for fund, threshold in enumerate(impairment_thresholds):
        if threshold is None:
            continue
        for row, amounts in found.items():
            lines = assets.only((rows == row) & (assets.fund == fund))
            amounts[1] -= Tranches.of(lines, threshold, lines.market_value).provision.sum()
    for total, parts in SUMS.items():
        if shown := [found[row] for row in parts if row in found]:
            found[total] = np.sum(shown, axis=0)
    return [(row, label, found[row]) for row, label in LABELS.items() if row in found], owed.sum(0)
