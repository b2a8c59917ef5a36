"""Tables of rates or volatilities by maturity."""

import numpy as np

from solvnest.arrays import Floats
from solvnest.storage.tables import Table, is_repeat

MATURITY = ("tenor", "term", "maturite", "year", "years", "annee", "echeance", "key")
RATE = ("spot", "spot_rate", "zero_rate", "yield", "taux", "taux_zc", "value")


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
    return maturities[order], values[order]
