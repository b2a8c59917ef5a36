"""Tables of rates or volatilities by maturity."""

from collections.abc import Iterator

import numpy as np

from solvnest.arrays import Floats
from solvnest.storage.tables import Table, is_repeat

MATURITY = ("tenor", "term", "maturite", "year", "years", "annee", "echeance", "key")
RATE = ("spot", "spot_rate", "zero_rate", "yield", "taux", "taux_zc", "value")
# How far a quote may stray from its neighbours: a constant, and so much for each unit of log
# maturity between them. Both grow in proportion for quotes above the usual level.
STRAY, STRAY_BY_GAP, USUAL_LEVEL = 0.002, 0.0075, 0.04


def read_term_structure(
    table: Table, column: str, lowest: float, highest: float
) -> tuple[Floats, Floats]:
    """Rising maturities, and the column's decimals at each."""
    table.require("maturity", column)
    table.note_unused()
    maturities = table.years("maturity")
    today = (maturities == 0) & (maturities > 0).any()
    if today.any():
        table.findings.note(f"{table.path}: the row of maturity 0 is left out.")
        table.piece, maturities = table.piece.take(np.flatnonzero(~today)), maturities[~today]
    values = table.rates(column, lowest, highest)
    table.reject(
        "maturity", (maturities <= 0) | (maturities > 200), "give years above 0, up to 200."
    )
    table.reject(
        "maturity",
        is_repeat(maturities),
        "this maturity is given twice. Keep one, or choose the file's `rows`.",
    )
    table.findings.stop_on_problems()
    order = np.argsort(maturities)
    maturities, values, lines = maturities[order], values[order], table.piece.lines[order]
    for place, near in outliers(maturities, values):
        table.findings.note(
            f"{table.path}, line {lines[place]}: {values[place]:.3%} at maturity "
            f"{maturities[place]:g} is far from its neighbours, {near[0]:.3%} and {near[1]:.3%}. "
            "It is used as it stands: check it."
        )
    return maturities, values


def outliers(maturities: Floats, values: Floats) -> Iterator[tuple[int, Floats]]:
    """The place of each quote that breaks the curve's shape, with the two quotes nearest to it.

    An inner quote should lie between its neighbours. An end one should lie between its neighbour
    and the line through the next two. Each outlier is set aside before the next is looked for,
    inner ones first, so that it does not make its neighbours look wrong.
    """
    kept = np.arange(len(values))
    while (size := len(kept)) >= 3:
        time, quote = np.log(maturities[kept]), values[kept]
        first, second = np.r_[1, 0 : size - 2, size - 2], np.r_[2, 2:size, size - 3]
        along = (time - time[first]) / (time[second] - time[first])
        one, other = quote[first], quote[second]
        bound = np.where(along < 0, one + along * (other - one), other)
        distance = np.abs(quote - np.clip(quote, np.minimum(one, bound), np.maximum(one, bound)))
        gap = np.minimum(np.abs(time - time[first]), np.abs(time - time[second]))
        level = np.maximum(np.abs(one + other) / (2 * USUAL_LEVEL), 1.0)
        excess = distance / ((STRAY + STRAY_BY_GAP * gap) * level)
        if excess.max() <= 1:
            return
        worst = 1 + excess[1:-1].argmax() if excess[1:-1].max() > 1 else excess.argmax()
        yield int(kept[worst]), np.array([one[worst], other[worst]])
        kept = np.delete(kept, worst)
