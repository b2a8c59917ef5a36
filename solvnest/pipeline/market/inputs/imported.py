"""Another generator's scenario set, at yearly steps, from its tables."""

import glob
import re
from copy import copy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from solvnest.arrays import Flags, Floats
from solvnest.errors import InputError
from solvnest.esg.conventions import log_growth
from solvnest.esg.scenarios import INDEX_NAMES, Scenarios
from solvnest.pipeline.market.inputs import layouts, unused
from solvnest.pipeline.market.inputs.indices import read_expected_inflation
from solvnest.pipeline.market.inputs.scenario_steps import check_deflator, check_steps
from solvnest.pipeline.market.inputs.scenario_tables import (
    SCHEMA,
    Clock,
    Frame,
    Output,
    read_output,
)
from solvnest.pipeline.settings import Config
from solvnest.storage.reading import Reading
from solvnest.storage.source import options_of, with_options
from solvnest.wording import counted

FEWEST_PATHS = 4
OUTPUTS = (
    "deflator", *INDEX_NAMES, *(f"{name}_income" for name in INDEX_NAMES), "price_index",
)  # fmt: skip
HIGH_INFLATION = 0.06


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
    folder = str(getattr(pattern, "written", None) or "").rpartition("/")
    written = folder[0] + folder[1] + pattern.name
    return {year: with_options(path, options_of(pattern), written) for year, path in found}


def read_imported(config: Config, reading: Reading) -> Scenarios:
    """Another generator's scenarios to `esg.horizon`, with indices as total returns from 1."""
    settings, horizon = config.esg.imported, config.esg.horizon
    assert settings is not None
    clock = Clock(config.valuation_date, settings.steps_per_year)
    outputs = {
        name: read_output(reading.table(path, SCHEMA), name, clock)
        for name in OUTPUTS
        if (path := getattr(settings, name)) and (settings.equity_2 or "equity_2" not in name)
    }
    if settings.deflator_quote == "cash_account":
        outputs["deflator"].rows["value"] = 1.0 / outputs["deflator"].rows["value"]
    frame = Frame(paths_of(reading, outputs["deflator"], settings.paths), horizon)
    curves = _read_curves(reading, settings.zero_coupon, clock, horizon)
    opening = opening_logs(curves, settings.zero_coupon_quote)
    _check_steps(config, outputs, curves, opening)
    reading.findings.stop_on_problems()
    total_return, income = [], []
    for name in INDEX_NAMES:
        if name not in outputs:
            reading.findings.note("The imported set has one equity index, which serves both types.")
            name = "equity"
        index = _levels(outputs[name], frame, settings.index_quote)
        yields = np.full(index.shape, getattr(config.esg.indices, name).income_yield)
        if output := outputs.get(f"{name}_income"):
            yields = _yields(output, frame, settings.income_quote)
        if not settings.total_return:
            index[1:] *= np.cumprod(1.0 + yields[1:], axis=0)
        total_return.append(index)
        income.append(yields)
    unused.of_imported(config, reading)
    return Scenarios(
        _levels(outputs["deflator"], frame, "level"),
        _zero_coupon(curves, settings.zero_coupon_quote, frame),
        np.stack(total_return, axis=1),
        np.stack(income, axis=1),
        _price_index(config, reading, outputs.get("price_index"), frame),
    )


def paths_of(reading: Reading, deflator: Output, wanted: int | None) -> pd.Index:
    """The names of the paths that are used: the first so many that have a deflator."""
    paths = pd.Index(deflator.rows["path"].unique())[:wanted]
    held = counted(len(paths), "path")
    if len(paths) < FEWEST_PATHS:
        raise InputError(f"{deflator.path}: it has {held}. Give at least {FEWEST_PATHS}.")
    if wanted and len(paths) < wanted:
        reading.findings.note(f"esg.imported.paths is {wanted:,}, but the set has only {held}.")
    return paths


def _check_steps(
    config: Config, outputs: dict[str, Output], curves: Output, opening: Floats
) -> None:
    settings, deflator = config.esg.imported, outputs["deflator"]
    assert settings is not None
    tables = [*outputs.values(), curves]
    if settings.steps_per_year:
        if not any(each.is_numbered for each in tables):
            deflator.table.findings.note(
                "Each imported table gives the unit of its steps, so esg.imported.steps_per_year "
                "went unused."
            )
        check_deflator(replace(deflator, is_numbered=False), tables, opening)
        return
    check_deflator(deflator, tables, opening)
    rate = -opening[-1] / len(opening)
    for name, output in (outputs | {"zero_coupon": curves}).items():
        growth = None
        if name in INDEX_NAMES and output.last > deflator.last:
            rows = output.rows.sort_values(["path", "year"])
            with np.errstate(all="ignore"):
                if settings.index_quote == "level":
                    growth = np.log(rows["value"]).groupby(rows["path"]).diff().to_numpy()
                else:
                    returns = rows["value"][rows["year"] > 0].to_numpy()
                    growth = np.log1p(returns) if settings.index_quote == "return" else returns
            growth = growth[np.abs(growth) < 10]
        check_steps(output, deflator, growth, rate)


def _levels(output: Output, frame: Frame, quote: str) -> Floats:
    """An index that starts at 1, by `[year, path]`. Returns are compounded over a year's steps."""
    path = output.path
    if quote != "level":
        years = frame.within_years(output)
        years = [steps[-1:] for steps in years] if quote == "year_on_year" else years
        lowest = np.array([steps.min(axis=0) for steps in years])
        _require(path, (lowest > -1) | (quote == "log_return"), "a return as a decimal", lowest, 1)
        if (most := max(map(len, years))) > 1:
            output.table.findings.note(f"{path}: {most} steps' returns are compounded to a year.")
        factors = (np.exp(steps) if quote == "log_return" else 1.0 + steps for steps in years)
        growth = np.array([steps.prod(axis=0) for steps in factors])
        return np.vstack([np.ones(len(frame.paths)), np.cumprod(growth, axis=0)])
    values = frame.at_year_ends(output)[:, 0]
    if np.isnan(values[0]).all() and not 0.5 < np.median(values[1]) < 2:
        raise InputError(
            f"{path}: it has no year 0, and its levels do not start near 1. Add year 0, or set "
            "its quote to return."
        )
    if np.isnan(values[0]).all() and (values[1] == 1).all() and (values != 1)[1:].any():
        output.table.findings.warn(
            f"{path}: it has no year 0, and is 1 on every path in year 1. If that is the valuation "
            "date, number the years from 0."
        )
    values[0] = np.nan_to_num(values[0], nan=1.0)
    _require(path, values > 0, "a positive level", values)
    return values / values[0]


def _yields(output: Output, frame: Frame, quote: str) -> Floats:
    """Yearly income yields, by `[year, path]`."""
    years = frame.within_years(output)
    yields = np.array([each.sum(0) if quote == "per_step" else each.mean(0) for each in years])
    yields = np.vstack([yields[:1], yields])
    _require(output.path, np.abs(yields) <= 0.5, "a yield as a decimal", yields)
    if max(map(len, years)) > 1:
        how = "added up over" if quote == "per_step" else "taken as yearly rates, and averaged over"
        is_doubtful = quote == "yearly" and 0 < yields.mean() < 0.01
        say = output.table.findings.warn if is_doubtful else output.table.findings.note
        say(
            f"{output.path}: its yields are {how} each year's steps, to a mean of "
            f"{yields.mean():.2%}. esg.imported.income_quote chooses."
        )
    return yields


def _price_index(config: Config, reading: Reading, output: Output | None, frame: Frame) -> Floats:
    if output is None:
        expected = 1.0 / read_expected_inflation(config, reading).discount(frame.horizon)
        return np.repeat(expected[:, None], len(frame.paths), axis=1)
    assert config.esg.imported is not None
    quote = config.esg.imported.price_index_quote
    prices = _levels(output, frame, quote)
    inflation = np.median(prices[-1]) ** (1 / frame.horizon) - 1
    if "return" in quote and (output.rows["year"] % 1).any() and inflation > HIGH_INFLATION:
        reading.findings.warn(
            f"{output.path}: its steps compound to inflation of {inflation:.0%} a year. If each is "
            'already a yearly rate, set esg.imported.price_index_quote = "year_on_year".'
        )
    return prices


def _read_curves(reading: Reading, path: Path, clock: Clock, horizon: int) -> Output:
    """The zero-coupon curves of whole years, from one file or from one for each step."""
    if "{year}" in path.name:
        files, own = yearly_files(path), options_of(path).steps_per_year
        first = clock.day.year if min(files) == clock.day.year else 0
        years = {n: (n - first) / (own or clock.steps_per_year or 1) for n in files}
        wanted = [n for n in files if years[n] in range(horizon + 1)] or [min(files)]
        tables = ((reading.table(files[n], SCHEMA), replace(clock, step=n - first)) for n in wanted)
        parts = [read_output(table, "zero_coupon", at_step) for table, at_step in tables]
        table, rows = copy(parts[0].table), pd.concat([part.rows for part in parts])
        table.path = path
        curves = Output(table, rows, max(years.values()), not (own or first), parts[0].columns)
    else:
        curves = read_output(reading.table(path, SCHEMA), "zero_coupon", clock)
    tenors = curves.rows["tenor"]
    return replace(curves, rows=curves.rows[(tenors >= 1) & (tenors <= 150)])


def opening_logs(curves: Output, quote: str) -> Floats:
    """The logarithms of today's prices for years 1, 2, ..., from the curve of year 0."""
    rows, path = curves.rows, curves.path
    today = rows[rows["year"] == 0].groupby("tenor")["value"].median()
    tenors, values = today.index.to_numpy(), today.to_numpy()
    if not len(tenors) or tenors[0] != 1 or tenors[-1] < 10:
        remedy = ""
        if len(tenors) and tenors[0] == 12:
            months = curves.table.advised("tenor", scale=1 / 12)
            remedy = f" If its tenors are months, name the file as {months}."
        raise InputError(
            f"{path}: give year 0 on every path, and tenors from 1 year to at least 10.{remedy}"
        )
    if not (0.6 < values[0] < 1.1 if quote == "price" else abs(values[0]) < 0.4):
        if quote == "price" and abs(values[0]) < 0.4:
            remedy = 'Set esg.imported.zero_coupon_quote = "rate", or "continuous_rate".'
        else:
            percent = curves.table.advised("value", scale=0.01)
            remedy = f"If it is per 100, name the file as {percent}; else set "
            remedy += "esg.imported.zero_coupon_quote to what it holds."
        raise InputError(
            f"{path}, year 0: {values[0]:g} is not a one-year {quote} as a decimal. {remedy}"
        )
    logs = _log_prices(curves, values[None, :, None], tenors, quote)[0, :, 0]
    return np.interp(np.arange(1, int(tenors[-1]) + 1), tenors, logs)


def _log_prices(curves: Output, values: Floats, tenors: Floats, quote: str) -> Floats:
    path, compounding = curves.path, curves.table.options.compounding
    _require(path, values > {"price": 0.0, "rate": -1.0}.get(quote, -np.inf), f"a {quote}", values)
    if quote == "price":
        layouts.note_idle_options(curves.table, "compounding")
        return np.log(values)
    compounding = compounding or ("annual" if quote == "rate" else "continuous")
    return -log_growth(values, tenors[:, None], compounding)


def _zero_coupon(curves: Output, quote: str, frame: Frame) -> Floats:
    """Prices by `[year, tenor, path]`, for every whole tenor from 1."""
    path, rows, values = curves.path, curves.rows, frame.at_year_ends(curves)
    kept = (rows["year"] <= frame.horizon) & rows["path"].isin(frame.paths)
    tenors = np.unique(rows["tenor"][kept])
    if np.isnan(values[0]).any():
        raise InputError(f"{path}: give year 0 on every path, with every tenor.")
    logs = _log_prices(curves, values, tenors, quote)
    if (np.ptp(logs[0], axis=1) / tenors).max() > 1e-5:
        raise InputError(
            f"{path}: the curve of year 0 differs from path to path. Check the years' labels."
        )
    logs[0] = np.median(logs[0], axis=1, keepdims=True)  # what is left is rounding
    years = np.arange(1, int(tenors[-1]) + 1)
    if not np.isin(years, tenors).all():
        curves.table.findings.note(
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
