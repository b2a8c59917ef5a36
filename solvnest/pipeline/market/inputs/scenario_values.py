"""A block of an imported set's outputs as levels, yields and prices at yearly steps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from solvnest.arrays import Flags, Floats
from solvnest.errors import InputError
from solvnest.esg.conventions import log_growth
from solvnest.pipeline.market.inputs import layouts
from solvnest.pipeline.market.inputs.scenario_tables import Output


@dataclass(frozen=True)
class Frame:
    """The paths of one block, and the years, that every output must have."""

    paths: list[str]
    horizon: int
    first: int = 0  # the number of its first path in the set

    def own_rows(self, output: Output, times: Floats) -> pd.DataFrame:
        """The output's rows at these times, on these paths."""
        rows = output.rows
        return rows[rows["year"].isin(times) & (rows["path"] < self.first + len(self.paths))]

    def by_step(self, output: Output, times: Floats, tenors: Floats | None = None) -> Floats:
        """By `[time, tenor, path]`, for the rising `tenors` of a curve. Only time 0 may be
        missing."""
        if output.last < self.horizon:
            raise InputError(
                f"{output.path}: it ends at year {output.last:g}. Set "
                f"{output.section.removesuffix('imported')}horizon to that, or less."
            )
        rows, tenors = self.own_rows(output, times), np.zeros(1) if tenors is None else tenors
        values = np.full((len(times), len(tenors), len(self.paths)), np.nan)
        step, tenor = np.searchsorted(times, rows["year"]), np.searchsorted(tenors, rows["tenor"])
        values[step, tenor, rows["path"].to_numpy() - self.first] = rows["value"]
        if np.count_nonzero(~np.isnan(values)) < len(rows):
            raise self._given_twice(output, rows[rows.duplicated(["path", "year", "tenor"])])
        if (gaps := np.isnan(values[1:])).any():
            time, _, place = np.unravel_index(gaps.argmax(), gaps.shape)
            raise InputError(
                f"{output.path}: path {self.paths[place]!r} lacks a value in year "
                f"{times[time + 1]:g}. Add it, or set {output.section}.paths to use those before "
                "it."
            )
        return values

    def _given_twice(self, output: Output, twice: pd.DataFrame) -> InputError:
        name = self.paths[twice["path"].iloc[0] - self.first]
        table = output.reread(name) if output.reread else output.table
        keys = [table.labels(key)[0] for key in ("path", "year", "tenor") if key in table]
        advice = layouts.choice_of_rows(table, *keys) if keys else ""
        return InputError(
            f"{output.path}: path {name!r}, year {twice['year'].iloc[0]:g} is given twice. "
            + (advice or "Keep one.")
        )

    @property
    def years(self) -> Floats:
        """The year ends, from 0."""
        return np.arange(self.horizon + 1.0)

    def at_year_ends(self, output: Output) -> Floats:
        """By `[year, path]`, from year 0."""
        return self.by_step(output, self.years)[:, 0]

    def within_years(self, output: Output) -> list[Floats]:
        """For each year from 1, the values of its steps, by `[step, path]`."""
        given = output.times
        times = np.union1d(given[(given > 0) & (given < self.horizon)], self.years)
        values, starts = self.by_step(output, times)[1:, 0], np.flatnonzero(times % 1 == 0)[1:-1]
        for year, steps in enumerate(np.split(np.diff(times), starts), start=1):
            if steps.max() > 1.5 * steps.min():
                raise InputError(
                    f"{output.path}: the steps of year {year} are uneven, so one may be missing. "
                    "Give every step, or give levels."
                )
        return np.split(values, starts)

    def levels(self, output: Output, quote: str) -> Floats:
        """An index that starts at 1, by `[year, path]`. A year's steps' returns are compounded."""
        path, findings = output.path, output.table.findings
        if quote != "level":
            years = self.within_years(output)
            years = [steps[-1:] for steps in years] if quote == "year_on_year" else years
            lowest = np.array([steps.min(axis=0) for steps in years])
            is_return = (lowest > -1) | (quote == "log_return")
            _require(output, is_return, "a return as a decimal", lowest, self.first, 1)
            if (most := max(map(len, years))) > 1:
                findings.note(f"{path}: {most} steps' returns are compounded to a year.")
            factors = (np.exp(steps) if quote == "log_return" else 1.0 + steps for steps in years)
            growth = np.array([steps.prod(axis=0) for steps in factors])
            return np.vstack([np.ones(len(self.paths)), np.cumprod(growth, axis=0)])
        values = self.at_year_ends(output)
        if not self.first and np.isnan(values[0]).all():  # the first block speaks for all
            if not 0.5 < np.median(values[1]) < 2:
                raise InputError(
                    f"{path}: it has no year 0, and its levels do not start near 1. Add year 0, or "
                    "set its quote to return."
                )
            if (values[1] == 1).all() and (values != 1)[1:].any():
                findings.warn(
                    f"{path}: it has no year 0, and is 1 on every path in year 1. If that is the "
                    "valuation date, number the years from 0."
                )
        values[0] = np.nan_to_num(values[0], nan=1.0)
        _require(output, values > 0, "a positive level", values, self.first)
        return values / values[0]

    def yields(self, output: Output, quote: str) -> Floats:
        """Yearly income yields, by `[year, path]`."""
        years = self.within_years(output)
        yields = np.array([each.sum(0) if quote == "per_step" else each.mean(0) for each in years])
        yields = np.vstack([yields[:1], yields])
        _require(output, np.abs(yields) <= 0.5, "a yield as a decimal", yields, self.first)
        return yields


class CurveReader:
    """Zero-coupon prices block after block, each held to the first's tenors and opening curve."""

    tenors: Floats
    opening: Floats  # the logarithms of prices by `[tenor, 3]`: the median, lowest and highest

    def __init__(self, quote: str) -> None:
        self.quote = quote

    def prices(self, curves: Output, frame: Frame) -> Floats:
        """Prices by `[year, tenor, path]`, for every whole tenor from 1."""
        path, tenors = curves.path, np.unique(frame.own_rows(curves, frame.years)["tenor"].unique())
        if not frame.first:
            self.tenors = tenors
        if len(others := np.setdiff1d(tenors, self.tenors)):
            raise InputError(
                f"{path}: the first paths lack the tenor {others[0]:g}, which later ones have. "
                "Give the same tenors on every path."
            )
        values, tenors = frame.by_step(curves, frame.years, self.tenors), self.tenors
        if np.isnan(values[0]).any():
            raise InputError(f"{path}: give year 0 on every path, with every tenor.")
        logs = _log_prices(curves, values, tenors, self.quote, frame.first)
        middle = self.opening[:, 0] if frame.first else np.median(logs[0], axis=1)
        seen = np.hstack([self.opening, logs[0]]) if frame.first else logs[0]
        self.opening = np.c_[middle, seen.min(axis=1), seen.max(axis=1)]
        if (np.ptp(self.opening, axis=1) / tenors).max() > 1e-5:
            raise InputError(
                f"{path}: the curve of year 0 differs from path to path. Check the years' labels."
            )
        logs[0] = middle[:, None]  # what is left is rounding
        years = np.arange(1, int(tenors[-1]) + 1)
        if not np.isin(years, tenors).all():
            curves.table.findings.note(
                f"{path}: forward rates are held constant across the tenors that it skips."
            )
        weights = np.array([np.interp(years, tenors, row) for row in np.eye(len(tenors))]).T
        return np.exp(weights @ logs)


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
            remedy = f'Set {curves.section}.zero_coupon_quote = "rate", or "continuous_rate".'
        else:
            percent = curves.table.advised("value", scale=0.01)
            remedy = f"If it is per 100, name the file as {percent}; else set "
            remedy += f"{curves.section}.zero_coupon_quote to what it holds."
        raise InputError(
            f"{path}, year 0: {values[0]:g} is not a one-year {quote} as a decimal. {remedy}"
        )
    logs = _log_prices(curves, values[None, :, None], tenors, quote)[0, :, 0]
    return np.interp(np.arange(1, int(tenors[-1]) + 1), tenors, logs)


def _log_prices(
    curves: Output, values: Floats, tenors: Floats, quote: str, first_path: int = 0
) -> Floats:
    lowest, compounding = {"price": 0.0, "rate": -1.0}, curves.table.options.compounding
    _require(curves, values > lowest.get(quote, -np.inf), f"a {quote}", values, first_path)
    if quote == "price":
        layouts.note_idle_options(curves.table, "compounding")
        return np.log(values)
    compounding = compounding or ("annual" if quote == "rate" else "continuous")
    return -log_growth(values, tenors[:, None], compounding)


def _require(
    output: Output, good: Flags, kind: str, values: Floats, first_path: int, first_year: int = 0
) -> None:
    if not good.all():
        place = np.unravel_index(good.argmin(), good.shape)
        raise InputError(
            f"{output.path}, year {place[0] + first_year}, path number "
            f"{place[-1] + first_path + 1}: {values[place]:g} is not {kind}. Correct it, or say "
            f"what the file holds under [{output.section}]."
        )
