"""Another model's scenarios, cases and cash flows, as rows for the recurrent proxy."""

from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from solvnest.arrays import Floats, Integers
from solvnest.errors import InputError
from solvnest.esg.sampling import stream
from solvnest.pipeline.losses.coverage import moves_with, pairs_named
from solvnest.pipeline.market.inputs.scenario_tables import SCHEMA as LABELS
from solvnest.pipeline.settings import Config
from solvnest.proxy.coverage import Coverage
from solvnest.proxy.recurrent.rows import DEFLATOR, KINDS, RATE_NAMES, RATES, SERIES, Rows
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table
from solvnest.storage.text import shown
from solvnest.wording import WARNING

PLACE = {"path": LABELS["path"], "year": LABELS["year"]}
SETS = ("training", "validation", "test")
HELD_OUT = 0.15  # of markets, and of shocks, for each of the last two sets


@dataclass(frozen=True)
class Exported:
    """Another model's cases as rows, with the names that its files give them."""

    rows: Rows
    shocks: tuple[str, ...]
    cases: pd.Index  # their names, by number
    paths: pd.Index  # each row's name


@dataclass(frozen=True)
class TrainingData:
    """Another model's rows, split into the training, validation and test sets."""

    shocks: tuple[str, ...]
    cases: list[str]
    sets: dict[str, Rows]
    coverage: Coverage | None = None  # of the training set's shocks, if they have gaps


def read_training_data(config: Config, reading: Reading) -> TrainingData | None:
    """The three sets from `[proxy.imported]`; None if the engine is to be learnt from."""
    if (given := config.proxy.imported) is None:
        return None
    found = read_cases(reading, given.scenarios, given.cases)
    rows = found.rows
    rows.flows[:] = _flows(reading, given.flows, found) * rows.economy[1:, DEFLATOR, None]
    sets = _share_out(rows, config.seed)
    if empty := [name for number, name in enumerate(SETS) if number not in sets]:
        raise InputError(
            f"{given.cases}: no case is left for the {empty[0]} set, since the three sets share no "
            "opening curve and no shock. Give at least three of each, and many more to learn from."
        )
    if unused := len(np.unique(rows.case[sets < 0])):
        are, their = ("is", "its") if unused == 1 else ("are", "their")
        reading.findings.note(
            f"{given.cases}: {unused:,} of {len(found.cases):,} cases {are} not used, as {their} "
            f"curve is in one set and {their} shocks are in another. Give each curve shocks of "
            "its own."
        )
    parts = {name: rows[sets == number] for number, name in enumerate(SETS)}
    coverage = _gaps(reading, given.cases, found.shocks, parts["training"])
    return TrainingData(found.shocks, list(found.cases), parts, coverage)


def _gaps(reading: Reading, cases: Path, names: tuple[str, ...], rows: Rows) -> Coverage | None:
    """The shocks that move as one or never jointly in these rows, which are noted. None if none."""
    shocks = np.unique(rows.shocks, axis=1).T.astype(float)
    if (varies := np.ptp(shocks, axis=0) > 0).sum() < 2:
        return None
    coverage = Coverage.of(shocks[:, varies], [*compress(names, varies)])
    gaps = [f"{moves_with(follower)}, and is left out" for follower in coverage.followers]
    gaps += [f"no case moves {pairs_named(coverage.apart)}"] if coverage.apart else []
    for gap in gaps:
        reading.findings.note(
            f"{WARNING}{cases}: in the training set, {gap}. The network cannot learn what happens "
            "otherwise, and `predict` reports such cases. Add some."
        )
    return coverage if gaps else None


def read_cases(reading: Reading, scenarios: Path, cases: Path) -> Exported:
    """Every path of each case's market. Their flows are not known yet."""
    paths, economy = _economy(reading, scenarios)
    table = reading.table(cases, {"case": ("id", "cas"), "market": ("marche",)})
    table.require("case", "market")
    names, markets, columns = table.ids("case"), table.ids("market"), table.numeric(table.unused)
    sizes = [table.numbers(place, -1e9, 1e9) for place in columns]
    shocks = np.array(sizes).reshape(-1, len(table))
    table.reject("case", pd.Index(names).duplicated(), "it is given twice. Keep one.")
    unknown = ~pd.Index(markets).isin(paths.get_level_values(0))
    table.reject("market", unknown, f"it is not in {scenarios}. Name it alike in both.")
    reading.findings.stop_on_problems()
    pairs = pd.merge(
        pd.DataFrame({"market": markets, "case": range(len(names))}),
        pd.DataFrame({"market": paths.get_level_values(0), "path": range(len(paths))}),
    )
    case, path = pairs["case"].to_numpy(), pairs["path"].to_numpy()
    flows = np.full((len(economy) - 1, len(KINDS), len(case)), np.nan)
    rows = Rows(economy[..., path], shocks[:, case], flows, case.astype(float))
    return Exported(rows, tuple(columns.values()), names, paths.get_level_values(1)[path])


def _economy(reading: Reading, path: Path) -> tuple[pd.MultiIndex, Floats]:
    table = reading.table(path, {"market": ("marche",), **PLACE, **dict.fromkeys(SERIES, ())})
    table.note_unused()
    table.require("market", "path", "year", "equity", "property", *RATE_NAMES, "deflator")
    years = table.numbers("year", 0, 150)
    later, values = years > 0, {}
    for name in (each for each in SERIES if each in table):
        if name in RATE_NAMES:
            values[name] = table.rates(name, -0.5, 1.0)
        elif name == "deflator":
            values[name] = np.where(later, table.numbers(name, 1e-12, 1e4, needed=later), 1.0)
        else:
            values[name] = np.where(later, table.numbers(name, -1.0, 10.0, needed=later), 0.0)
    values = {"equity_2": values["equity"], "inflation": np.zeros(len(table))} | values
    column, paths = pd.MultiIndex.from_arrays([table.ids("market"), table.ids("path")]).factorize()
    horizon = max(int(np.nanmax(years, initial=1)), 1)
    stacked = np.array([values[name] for name in SERIES])
    return paths, _arrange(table, years, range(horizon + 1), column, paths, stacked)


def _flows(reading: Reading, path: Path, known: Exported) -> Floats:
    table = reading.table(path, {"case": ("cas",), **PLACE, **dict.fromkeys(KINDS, ())})
    table.note_unused()
    table.require("case", "path", "year", "cash_flow")
    horizon = len(known.rows.flows)
    years = table.numbers("year", 1, horizon)
    values = [
        table.numbers(name, -1e15, 1e15) if name in table else np.zeros(len(table))
        for name in KINDS
    ]
    rows = pd.MultiIndex.from_arrays([known.cases[known.rows.case.astype(int)], known.paths])
    column = rows.get_indexer(pd.MultiIndex.from_arrays([table.ids("case"), table.ids("path")]))
    table.reject("path", column < 0, "this case and path are not in the other tables. Add them.")
    return _arrange(table, years, range(1, horizon + 1), column, rows, np.array(values))


def _arrange(
    table: Table, years: Floats, span: range, column: Integers, names: pd.MultiIndex, values: Floats
) -> Floats:
    """From `[series, line]` to `[year, series, column]`, with every year there once."""
    table.reject("year", years % 1 > 0, "it is not a whole year. Keep year ends only.")
    twice = pd.MultiIndex.from_arrays([column, years]).duplicated() & (column >= 0)
    table.reject("year", twice, "this path has that year twice. Keep one.")
    table.findings.stop_on_problems()
    arranged = np.full((len(span), len(values), len(names)), np.nan)
    arranged[years.astype(int) - span.start, :, column] = values.T
    if len(gaps := np.argwhere(np.isnan(arranged[:, 0]))):
        owner, path = map(shown, names[gaps[0, 1]])
        raise InputError(
            f"{table.path}: path {path} of {owner} has no year {span[gaps[0, 0]]}. Give every path "
            f"the years {span[0]} to {span[-1]}."
        )
    return arranged


def _share_out(rows: Rows, seed: int) -> Integers:
    """Each row's set, or -1. Shocks that are run in several sets' markets stay in one of them."""

    def drawn(values: Floats, purpose: str) -> tuple[Integers, Integers]:
        labels = np.unique(values, axis=1, return_inverse=True)[1].ravel()
        count = labels.max() + 1
        held, rank = max(round(HELD_OUT * count), 1), stream(seed, purpose, 0).permutation(count)
        return labels, np.where(rank < 2 * held, 1 + rank // held, 0)

    markets, of_market = drawn(rows.economy[0, RATES].round(6), "markets")
    sets = of_market[markets]
    if not np.ptp(rows.shocks, axis=1).any():
        return sets
    shocks, of_shock = drawn(rows.shocks, "shocks")
    used = np.zeros((len(of_shock), len(SETS)), bool)
    used[shocks, sets] = True
    of_shock = np.where(used[np.arange(len(used)), of_shock], of_shock, used.argmax(axis=1))
    return np.where(of_shock[shocks] == sets, sets, -1)
