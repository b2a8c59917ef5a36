"""Another generator's scenario tables, long or wide. Years and tenors go by their labels."""

import glob
import re
from pathlib import Path

import numpy as np
import pandas as pd

from solvnest.arrays import Flags, Floats
from solvnest.errors import InputError
from solvnest.esg.scenarios import INDEX_NAMES, Scenarios
from solvnest.pipeline.market.inputs.indices import read_expected_inflation
from solvnest.pipeline.settings import Config
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table
from solvnest.storage.tenors import years_in
from solvnest.wording import counted

SCHEMA = {
    "path": ("scenario", "simulation", "sim", "simid", "trial", "trajectoire"),
    "year": ("projyr", "time", "annee", "step", "t"),
    "tenor": ("maturity", "maturite", "term"),
    "value": (),
}
FEWEST_PATHS = 4


def yearly_files(pattern: Path) -> dict[int, Path]:
    """The files that a name with `{year}` and `*` in it stands for."""
    name = re.escape(pattern.name).replace(r"\{year\}", r"(\d+)").replace(r"\*", ".*")
    wild = glob.escape(pattern.name).replace("{year}", "*").replace("[*]", "*").replace("**", "*")
    listed = sorted(pattern.parent.glob(wild))
    found = [(int(match[1]), path) for path in listed if (match := re.fullmatch(name, path.name))]
    if not found or len(dict(found)) < len(found):
        raise InputError(
            f"{pattern}: this must match exactly one file for each year. Check the name."
        )
    return dict(found)


def read_imported(config: Config, reading: Reading) -> Scenarios:
    """Another generator's scenarios to `esg.horizon`, with indices as total returns from 1."""
    settings, horizon = config.esg.imported, config.esg.horizon
    assert settings is not None
    deflators = _read_long(reading, settings.deflator, "year")
    paths = pd.Index(deflators["path"].unique())[: settings.paths]
    if len(paths) < FEWEST_PATHS:
        held = counted(len(paths), "path")
        raise InputError(f"{settings.deflator}: it has {held}. Give at least {FEWEST_PATHS}.")

    def levels(path: Path, quote: str, rows: pd.DataFrame | None = None) -> Floats:
        rows = _read_long(reading, path, "year") if rows is None else rows
        return _levels(path, _arrange(path, rows, paths, horizon)[:, 0], quote)

    total_return, income = [], []
    for name in INDEX_NAMES:
        if getattr(settings, name) is None:
            reading.findings.note("The imported set has one equity index, which serves both types.")
            name = "equity"
        index = levels(getattr(settings, name), settings.index_quote)
        yields = np.full(index.shape, getattr(config.esg.indices, name).income_yield)
        if path := getattr(settings, f"{name}_income"):
            yields = _arrange(path, _read_long(reading, path, "year"), paths, horizon)[:, 0]
            yields[0] = yields[1]
            _require(path, np.abs(yields) <= 0.5, "a yield as a decimal", yields)
        if not settings.total_return:
            index[1:] *= np.cumprod(1.0 + yields[1:], axis=0)
        total_return.append(index)
        income.append(yields)
    if settings.price_index:
        prices = levels(settings.price_index, settings.price_index_quote)
    else:
        expected = 1.0 / read_expected_inflation(config, reading).discount(horizon)
        prices = np.repeat(expected[:, None], len(paths), axis=1)
    return Scenarios(
        levels(settings.deflator, "level", deflators),
        _zero_coupon(reading, settings.zero_coupon, settings.zero_coupon_quote, paths, horizon),
        np.stack(total_return, axis=1),
        np.stack(income, axis=1),
        prices,
    )


def _read_long(reading: Reading, path: Path, across: str, year: int | None = None) -> pd.DataFrame:
    """`path, year, tenor, value`, whether the file has a column for `across` or one per label."""
    table = reading.table(path, SCHEMA)
    if across == "tenor" and year is None:
        table.require("year", remedy=", or put {year} in the name of one file per year")
    rows: dict[str, object] = {
        "year": table.years("year") if "year" in table else year,
        "tenor": 0.0,
    }
    if across in table:
        table.require("path")
        parts = [rows | {across: table.years(across), "value": table.numbers(_value_column(table))}]
    else:
        labels = {place: years_in(header) for place, header in table.numeric(table.unused).items()}
        if not labels or np.isnan(list(labels.values())).any():
            raise InputError(
                f'{path}: give a column "{across}", or label every column of values with its '
                f"{across}."
            )
        parts = [
            rows | {across: label, "value": table.numbers(place)} for place, label in labels.items()
        ]
    reading.findings.stop_on_problems()
    names = table.ids("path") if "path" in table else np.arange(1, len(table) + 1).astype(str)
    return pd.concat([pd.DataFrame(part | {"path": names}) for part in parts], ignore_index=True)


def _value_column(table: Table) -> str | int:
    if "value" not in table and len(table.unused) == 1:
        return next(iter(table.unused))
    table.require("value")
    return "value"


def _arrange(path: Path, rows: pd.DataFrame, paths: pd.Index, horizon: int) -> Floats:
    """By `[year, tenor, path]`, with tenors in rising order. Only year 0 may be missing."""
    if rows["year"].max() < horizon:
        raise InputError(
            f"{path}: it ends at year {rows['year'].max():g}. Set esg.horizon to that, or less."
        )
    rows = rows[rows["year"].isin(range(horizon + 1))]
    rows = rows[rows["path"].isin(paths)]
    if rows.empty:
        raise InputError(
            f"{path}: none of its paths has a deflator. Name them alike in every table."
        )
    column = paths.get_indexer(rows["path"])
    if (twice := rows.duplicated(["path", "year", "tenor"])).any():
        first = rows[twice].iloc[0]
        raise InputError(
            f"{path}: path {first['path']!r}, year {first['year']:g} is given twice. Keep one."
        )
    tenor, tenors = pd.factorize(rows["tenor"], sort=True)
    values = np.full((horizon + 1, len(tenors), len(paths)), np.nan)
    values[rows["year"].to_numpy(int), tenor, column] = rows["value"]
    if len(gaps := np.argwhere(np.isnan(values[1:]))):
        raise InputError(
            f"{path}: path {paths[gaps[0, 2]]!r} lacks a value in year {gaps[0, 0] + 1}. Add it, "
            "or set esg.imported.paths to use those before it."
        )
    return values


def _levels(path: Path, values: Floats, quote: str) -> Floats:
    """An index that starts at 1."""
    if quote != "level":
        possible = (values[1:] > -1) | (quote == "log_return")
        _require(path, possible, "a return as a decimal", values[1:], 1)
        growth = 1.0 + values[1:] if quote == "return" else np.exp(values[1:])
        return np.vstack([np.ones(values.shape[1]), np.cumprod(growth, axis=0)])
    if np.isnan(values[0]).all() and not 0.5 < np.median(values[1]) < 2:
        raise InputError(
            f"{path}: it has no year 0, and its levels do not start near 1. Add year 0, or set "
            "its quote to return."
        )
    values[0] = np.nan_to_num(values[0], nan=1.0)
    _require(path, values > 0, "a positive level", values)
    return values / values[0]


def _zero_coupon(reading: Reading, path: Path, quote: str, paths: pd.Index, horizon: int) -> Floats:
    if "{year}" in path.name:
        files = [(file, year) for year, file in yearly_files(path).items() if year <= horizon]
        rows = pd.concat([_read_long(reading, file, "tenor", year) for file, year in files])
    else:
        rows = _read_long(reading, path, "tenor")
    rows = rows[(rows["tenor"] >= 1) & (rows["tenor"] <= 150)]
    values, tenors = _arrange(path, rows, paths, horizon), np.unique(rows["tenor"])
    if np.isnan(values[0]).any() or tenors[0] != 1 or tenors[-1] < 10:
        raise InputError(
            f"{path}: give year 0 on every path, and tenors from 1 year to at least 10."
        )
    opening = values[:1, :1]
    plausible = (opening > 0.6) & (opening < 1.1) if quote == "price" else np.abs(opening) < 0.4
    _require(path, plausible, f"a one-year {quote} as a decimal", opening)
    _require(path, values > {"price": 0.0, "rate": -1.0}.get(quote, -np.inf), f"a {quote}", values)
    if quote == "price":
        logs = np.log(values)
    else:
        logs = -tenors[:, None] * (np.log1p(values) if quote == "rate" else values)
    if (np.ptp(logs[0], axis=1) / tenors).max() > 1e-5:
        raise InputError(
            f"{path}: the curve of year 0 differs from path to path. Check the years' labels."
        )
    logs[0] = np.median(logs[0], axis=1, keepdims=True)  # what is left is rounding
    years = np.arange(1, int(tenors[-1]) + 1)
    if not np.isin(years, tenors).all():
        reading.findings.note(
            f"{path}: forward rates are held constant across the tenors that it skips."
        )
    weights = np.array([np.interp(years, tenors, row) for row in np.eye(len(tenors))]).T
    return np.exp(weights @ logs)


def _require(path: Path, good: Flags, kind: str, values: Floats, first_year: int = 0) -> None:
    if not good.all():
        place = tuple(np.argwhere(~good)[0])
        raise InputError(
            f"{path}, year {place[0] + first_year}, path number {place[-1] + 1}: "
            f"{values[place]:g} is not {kind}. Correct it, or say what the file holds under "
            "[esg.imported]."
        )
