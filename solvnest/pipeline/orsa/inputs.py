"""The ORSA's table of scenarios, and its new business."""

from collections.abc import Sequence
from unicodedata import normalize

import numpy as np

from solvnest.alm.products.base import Product
from solvnest.alm.products.policies import Policies
from solvnest.capital.orsa import Row
from solvnest.pipeline.orsa.settings import MOST_YEARS
from solvnest.pipeline.settings import Config
from solvnest.pipeline.valuation.inputs.policies import read_policies
from solvnest.storage import cells
from solvnest.storage.reading import Reading
from solvnest.storage.text import shown

RETURN, RATE, SPREAD, CHANGE = (-0.95, 1.0), (-0.05, 0.2), (-0.1, 0.1), (-1.0, 3.0)
# Each column of decimals, with its limits.
DECIMALS = {
    "equity": RETURN, "equity_2": RETURN, "property": RETURN, "one_year_rate": RATE,
    "thirty_year_rate": RATE, "inflation": RATE, "government_spread": SPREAD,
    "corporate_spread": SPREAD, "lapse": CHANGE, "mortality": CHANGE, "expense": CHANGE,
    "mass_lapse": (0.0, 0.99), "new_business": (0.0, 20.0), "dividend_share": (0.0, 1.0),
    "symmetric_adjustment": (-0.4, 0.4), "credit_intensity": (0.0, 20.0),
}  # fmt: skip
SCHEMA = dict.fromkeys((*DECIMALS, "capital"), ()) | {
    "scenario": ("name", "nom"),
    "year": ("annee",),
    "equity": ("actions", "actions_1"),
    "equity_2": ("actions_2",),
    "property": ("immobilier",),
    "one_year_rate": ("taux_1_an",),
    "thirty_year_rate": ("taux_30_ans",),
}
MOST_SCENARIOS = 100


def read_scenarios(config: Config, reading: Reading) -> dict[str, list[Row]]:
    """Each scenario's years, in order. It is empty if there is no table."""
    if (path := config.orsa.scenarios) is None:
        return {}
    table = reading.table(path, SCHEMA)
    table.note_unused()
    table.require("scenario", "year")
    spelt: dict[str, str] = {}  # as it is first, whatever its case on later rows
    typed = table.texts("scenario")
    names = np.array([spelt.setdefault(normalize("NFKC", x).casefold(), x) for x in typed], object)
    years = table.numbers("year", 1, 2200)
    unnamed = cells.is_blank(table.raw("scenario"))
    table.reject("scenario", unnamed, "it is empty. Name it on every row.")
    years = np.where(years > 1900, years - config.valuation_date.year, years)
    columns = {name: table.rates(name, *limits, needed=False) for name, limits in DECIMALS.items()}
    columns["capital"] = table.numbers("capital", needed=False)
    if config.orsa.new_business is None:
        remedy = "there is no new business to multiply. Set orsa.new_business, or empty the cell."
        table.reject("new_business", columns["new_business"] > 0, remedy)
    table.findings.stop_on_problems()
    if len(set(names)) > MOST_SCENARIOS:
        table.findings.problem(
            f"{path}: it has over {MOST_SCENARIOS} scenarios. For many, set orsa.paths."
        )
    found: dict[str, list[Row]] = {}
    for name in list(dict.fromkeys(names))[:MOST_SCENARIOS]:
        rows = np.flatnonzero(names == name)
        rows = rows[np.argsort(years[rows])]
        if len(rows) > MOST_YEARS or (years[rows] != np.arange(1, len(rows) + 1)).any():
            table.findings.problem(
                f"{path}, line {table.piece.lines[rows[0]]}: the years of {shown(name)} must run "
                f"1, 2, 3 and so on, or from {config.valuation_date.year + 1}, once each and for "
                f"{MOST_YEARS} at most. Correct them."
            )
        found[name] = [
            {key: float(given[row]) for key, given in columns.items() if not np.isnan(given[row])}
            for row in rows
        ]
    return found


def read_new_business(
    config: Config, reading: Reading, products: Sequence[Product]
) -> Policies | None:
    """The policies written at the start of each year, read as the policy file is. None if none."""
    if config.orsa.new_business is None:
        return None
    chosen = {"policies": config.orsa.new_business, "future_policies": "include"}
    portfolio = config.portfolio.model_copy(update=chosen)
    rows = read_policies(config.model_copy(update={"portfolio": portfolio}), reading, products).rows
    notes = reading.findings.notes
    notes[:] = [note.replace("Policies:", "New business:", 1) for note in notes]
    return rows
