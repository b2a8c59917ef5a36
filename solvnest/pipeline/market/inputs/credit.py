"""What the credit model is fitted to: spreads by rating, and the matrix of rating transitions."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from solvnest.alm.assets.bond_prices import DatedBonds
from solvnest.alm.assets.lines import CORPORATE, INDEXED, Assets
from solvnest.arrays import Floats, Integers
from solvnest.capital.curves import Curves
from solvnest.errors import InputError
from solvnest.esg.credit_fitting import Spreads
from solvnest.esg.curve import YEARS, Curve
from solvnest.esg.migration import RATED, USUAL_TRANSITIONS, Modes
from solvnest.pipeline.market.inputs import layouts
from solvnest.pipeline.market.inputs.series import MATURITY
from solvnest.pipeline.market.inputs.term_structures import read_decimals
from solvnest.pipeline.settings import Config
from solvnest.storage.columns import has_word
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table
from solvnest.storage.text import key, shown
from solvnest.wording import listed

SPREADS = {
    "rating": ("notation", "cqs", "credit_quality_step"),
    "maturity": MATURITY,
    "spread": ("credit_spread", "z_spread", "oas", "spread_bp", "spread_bps"),
    "sector": ("secteur",),
}
TRANSITIONS = {"rating": ("from", "from/to", "notation")}
SPREAD_RANGE = (-0.05, 0.5)
HIGH_IF_SOUND = 0.1  # a spread of BBB or better
DEFAULT, WITHDRAWN = len(RATED), len(RATED) + 1
STATES = {
    key(name): state
    for state, names in enumerate(
        (
            *(("AAA", "0"), ("AA", "1"), ("A", "2"), ("BBB", "Baa", "3"), ("BB", "Ba", "4")),
            *(("B", "5"), ("CCC", "CCC/C", "Caa", "Caa-C", "6"), ("D", "default", "defaut", "7")),
            ("NR", "WR", "withdrawn"),
        )
    )
    for name in names
}


@dataclass(frozen=True)
class Spellings:
    """The ways in which ratings and sectors may be written, which are those of the asset file."""

    ratings: Mapping[str, int]
    sectors: Mapping[str, int]


@dataclass(frozen=True)
class SpreadTable:
    """`market.credit_spreads`: annual zero-coupon spreads over the basic curve, by row."""

    sector: Integers
    rating: Integers
    maturity: Floats
    spread: Floats

    def of_sector(self, sector: int, curves: Curves) -> Spreads:
        """One sector's rows, as continuous spreads over the valuation curve."""
        own = self.sector == sector
        times = self.maturity[own]
        basic, valuation = (
            each.discount_at(times) ** (-1.0 / times) for each in (curves.basic, curves.valuation)
        )
        spreads = np.log((basic + self.spread[own]) / valuation)
        return Spreads(self.rating[own], times, spreads, np.ones(len(times)))


@dataclass(frozen=True)
class CreditFiles:
    """The market's data on credit."""

    transitions: Floats  # [rating, rating or default]
    spreads: SpreadTable | None


def read_credit_files(config: Config, reading: Reading, spellings: Spellings) -> CreditFiles:
    """The transition matrix, and the table of spreads if there is one."""
    settings, transitions, spreads = config.esg.credit_model, USUAL_TRANSITIONS, None
    with reading.findings.collecting():
        if path := config.market.credit_spreads:
            spreads = read_spreads(reading.table(path, SPREADS), config.valuation_date, spellings)
    if settings.transitions:
        transitions = read_transitions(reading.table(settings.transitions, TRANSITIONS))
    check_modes(settings.transitions or "esg.credit_model", transitions, settings.recovery)
    return CreditFiles(transitions, spreads)


def check_modes(place: Path | str, transitions: Floats, recovery: float) -> None:
    """Refuse a transition matrix that the model cannot diagonalise."""
    try:
        Modes.of(transitions, recovery)
    except ValueError as error:
        raise InputError(
            f"{place}: the model cannot take this transition matrix, as {error}. Use an average "
            "over more years, or leave the setting out for the default matrix."
        ) from None


def read_spreads(table: Table, day: date, spellings: Spellings) -> SpreadTable:
    """Spreads by rating and maturity. With no `sector`, they are companies'."""
    table.require("rating", "maturity", "spread")
    layouts.note_idle_options(table, "compounding", "series", "steps_per_year")
    layouts.keep_one_day(table, day, "rating", "maturity", *["sector"] * ("sector" in table))
    rating = table.choices(
        "rating", spellings.ratings, "Write AAA to CCC, NR, or a step from 0 to 6."
    )
    sector = np.full(len(table), CORPORATE)
    if "sector" in table or table.given("sector").value is not None:
        names = {
            **spellings.sectors,
            "governments": 0,
            "companies": CORPORATE,
            "company": CORPORATE,
        }
        sector = table.choices("sector", names, "Write government or corporate.")
    maturity = layouts.years_of(table, "maturity", day)
    outside = (maturity <= 0) | (maturity > YEARS)
    table.reject("maturity", outside, f"give years above 0, up to {YEARS}.")
    spread = _decimals(table)
    table.findings.stop_on_problems()
    keys = maturity, rating.astype(float), sector.astype(float)
    layouts.reject_repeats(table, "maturity", "rating's maturity", *keys)
    if not table.given("spread").scale and not any("%" in n for n in table.labels("spread")[1]):
        percent, decimals = (table.advised("spread", scale=scale) for scale in (0.01, 1))
        table.reject(
            "spread",
            (spread > HIGH_IF_SOUND) & (rating <= RATED.index("BBB")),
            f"over {HIGH_IF_SOUND:.0%} is too wide for this rating. If the spreads are in percent, "
            f"name the file as {percent}; if they are decimals, as {decimals}.",
        )
    table.note_unused()
    table.findings.stop_on_problems()
    return SpreadTable(sector, rating, maturity, spread)


def _decimals(table: Table) -> Floats:
    """The spreads, which are in basis points if their header says so."""
    if table.given("spread").scale or not has_word(table.header("spread"), ("bp", "bps")):
        return read_decimals(table, "spread", *SPREAD_RANGE)
    table.findings.note(f"{table.path}: by their header, the spreads are read as basis points.")
    lowest, highest = SPREAD_RANGE
    return table.numbers("spread", 1e4 * lowest, 1e4 * highest) / 1e4


def read_transitions(table: Table) -> Floats:
    """A yearly transition matrix by `[rating, rating or default]`, in decimals or in percent.

    A row for default and a column for withdrawn ratings are left out. Rows with no labels run
    from AAA down.
    """
    headers = {place: table.piece.header_of(place) for place in layouts.filled_places(table)}
    states = {n: STATES[key(text)] for n, text in headers.items() if key(text) in STATES}
    if sorted(each for each in states.values() if each != WITHDRAWN) != [*range(DEFAULT + 1)]:
        raise InputError(
            f"{table.path}: its columns are {listed([*map(shown, headers.values())])}. Give one "
            f"for each of {', '.join(RATED)} and default, with no notches."
        )
    if labels := [place for place in headers if place not in states]:
        table.places.setdefault("rating", labels[0])
        rows = table.choices("rating", STATES, "Write AAA to CCC, or D.")
        table.findings.stop_on_problems()
    else:
        rows = np.minimum(np.arange(len(table)), DEFAULT)
    if sorted(rows[rows < DEFAULT]) != [*range(DEFAULT)] or len(rows) > WITHDRAWN + 1:
        raise InputError(f"{table.path}: give one row for each of {', '.join(RATED)}.")
    table.keep(rows < DEFAULT)
    rows, places = rows[rows < DEFAULT], sorted(states, key=states.__getitem__)[: DEFAULT + 1]
    values = np.column_stack([table.numbers(place, 0.0) for place in places])
    table.findings.stop_on_problems()
    totals = values.sum(axis=1) / (100.0 if np.median(values.sum(axis=1)) > 10 else 1.0)
    table.reject(
        places[0],
        (totals < 0.7) | (totals > 1.02),
        lambda row: f"the row adds up to {totals[row]:.1%}. Give 100%, less any withdrawn ratings.",
    )
    table.reject(
        places[0],
        values[np.arange(DEFAULT), rows] < 0.1 * values.sum(axis=1),
        "under 10% of this row keep their rating. Give one year's transitions, from row to column.",
    )
    table.findings.stop_on_problems()
    return values[np.argsort(rows)]


def own_spreads(assets: Assets, sector: int, curve: Curve) -> Spreads:
    """The spreads of a sector's bonds and loans, in groups by rating and year of duration.

    Each weighs by its value times its duration. Linkers are left out: their spreads depend on the
    model of inflation.
    """
    chosen = (assets.asset_class == sector) & (assets.coupon_type != INDEXED)
    bonds = assets.only(chosen & (assets.market_value > 0))
    if not len(bonds.rating):
        return no_spreads()
    priced = (dated := DatedBonds.of(bonds)).at_own_spreads(curve)
    weights = dated.dates.total(priced.weights * dated.present_values(curve) * dated.dates.times)
    durations = weights / priced.prices
    cells, cell = np.unique([bonds.rating, np.ceil(durations)], axis=1, return_inverse=True)
    total = np.bincount(cell, weights).astype(float)
    means = [np.bincount(cell, weights * each) / total for each in (durations, priced.spreads)]
    return Spreads(cells[0].astype(int), means[0], means[1], total, are_curves=False)


def no_spreads() -> Spreads:
    """The spreads of a sector of which nothing is known."""
    return Spreads(np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0))
