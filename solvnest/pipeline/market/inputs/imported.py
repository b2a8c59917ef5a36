"""Another generator's scenario set, at yearly steps, from its tables: a block at a time."""

import glob
import re
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.esg.curve import YEARS
from solvnest.esg.sampling import BLOCK
from solvnest.esg.scenarios import INDEX_NAMES, Scenarios
from solvnest.pipeline.market.inputs import unused
from solvnest.pipeline.market.inputs.imported_set import ImportedSet
from solvnest.pipeline.market.inputs.indices import read_expected_inflation
from solvnest.pipeline.market.inputs.scenario_spool import PathNames, SpooledOutput, spool_output
from solvnest.pipeline.market.inputs.scenario_steps import (
    YEARS_COMPARED,
    check_deflator,
    check_steps,
)
from solvnest.pipeline.market.inputs.scenario_tables import SECTION, Clock, Output
from solvnest.pipeline.market.inputs.scenario_values import CurveReader, Frame, opening_logs
from solvnest.pipeline.settings import Config
from solvnest.storage.reading import Reading
from solvnest.storage.source import options_of, with_options
from solvnest.storage.spool import Spool
from solvnest.wording import counted

if TYPE_CHECKING:  # a subject's settings can only be imported after `Config`
    from solvnest.pipeline.market.settings.imported import SetSettings

FEWEST_PATHS = 4
OUTPUTS = (*INDEX_NAMES, *(f"{name}_income" for name in INDEX_NAMES), "price_index")
HIGH_INFLATION = 0.06
BLOCKS_JUDGED = 4  # on whose returns the length of a step is judged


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


def read_imported(config: Config, reading: Reading) -> ImportedSet:
    """Another generator's scenarios to `esg.horizon`, with indices as total returns from 1."""
    settings, horizon = config.esg.imported, config.esg.horizon
    assert settings is not None
    files = SetFiles.of(config, reading, settings, SECTION)
    outputs = {"deflator": files.output(settings.deflator, "deflator")} | files.indices()
    frames, curves = files.frames(outputs["deflator"], horizon), files.curves(horizon)
    is_cash = settings.deflator_quote == "cash_account"

    def deflators(output: Output) -> Output:
        rows = output.rows
        return replace(output, rows=rows.assign(value=1.0 / rows["value"])) if is_cash else output

    early = outputs["deflator"].block(
        *files.blocks, choice=lambda rows: rows["year"].isin(range(YEARS_COMPARED + 1))
    )
    opening = files.opening_logs(curves)
    deflator, tables = deflators(early), [each.heading for each in (*outputs.values(), curves)]
    in_doubt = deflator.is_numbered and not settings.steps_per_year
    check_deflator(replace(deflator, is_numbered=in_doubt), tables, opening)
    files.check_steps(outputs | {"zero_coupon": curves}, deflator, opening)
    reading.findings.stop_on_problems()

    def blocks() -> Iterator[Scenarios]:
        for number, block in enumerate(files.scenarios(frames, outputs, curves)):
            own = deflators(outputs["deflator"].block(number))
            yield replace(block, deflator=frames[number].levels(own, "level"))

    return ImportedSet.of(blocks())


@dataclass(frozen=True)
class SetFiles:
    """The tables of one set, risk-neutral or real-world. The first that is read names its paths."""

    config: Config
    reading: Reading
    settings: "SetSettings"
    clock: Clock
    names: PathNames
    spool: Spool

    @classmethod
    def of(
        cls, config: Config, reading: Reading, settings: "SetSettings", section: str
    ) -> "SetFiles":
        """The set that these settings describe, which are those of `section`."""
        clock = Clock(config.valuation_date, settings.steps_per_year, section=section)
        return cls(config, reading, settings, clock, PathNames(), Spool())

    @property
    def blocks(self) -> range:
        """The blocks of all the paths that are named, used or not."""
        return range(-(-len(self.names.numbers) // BLOCK))

    def output(self, path: Path, name: str, step: int | None = None) -> SpooledOutput:
        """One output, from a file of all steps or of this one."""
        clock = replace(self.clock, step=step)
        return spool_output(self.reading, path, name, clock, self.names, self.spool)

    def indices(self) -> dict[str, SpooledOutput]:
        """Those of the indices, their yields and the price index that are given."""
        given = self.settings
        return {
            name: self.output(path, name)
            for name in OUTPUTS
            if (path := getattr(given, name)) and (given.equity_2 or "equity_2" not in name)
        }

    def curves(self, horizon: int) -> SpooledOutput:
        """The zero-coupon curves of whole years, from one file or from one for each step."""
        path, clock = self.settings.zero_coupon, self.clock
        if "{year}" in path.name:
            files, own = yearly_files(path), options_of(path).steps_per_year
            first = clock.day.year if min(files) == clock.day.year else 0
            years = {n: (n - first) / (own or clock.steps_per_year or 1) for n in files}
            wanted = [n for n in files if years[n] in range(horizon + 1)] or [min(files)]
            parts = [self.output(files[n], "zero_coupon", n - first) for n in wanted]
            table, times = copy(parts[0].heading.table), np.unique(list(years.values()))
            table.path = path
            heading = replace(
                parts[0].heading, table=table, times=times, is_numbered=not (own or first)
            )
            curves = SpooledOutput(heading, [file for part in parts for file in part.files])
        else:
            curves = self.output(path, "zero_coupon")
        return replace(
            curves, choice=lambda rows: rows["tenor"].between(1, YEARS) & (rows["year"] <= horizon)
        )

    def opening_logs(self, curves: SpooledOutput) -> Floats:
        """The logarithms of today's prices for years 1, 2, ..."""
        today = curves.block(0, choice=lambda rows: rows["year"] == 0)
        return opening_logs(today, self.settings.zero_coupon_quote)

    def frames(self, first: SpooledOutput, horizon: int) -> list[Frame]:
        """The blocks of the paths that are used: the first so many that the `first` table has."""
        wanted = self.settings.paths
        paths = list(self.names.numbers)[:wanted]
        held = counted(len(paths), "path")
        if len(paths) < FEWEST_PATHS:
            raise InputError(f"{first.heading.path}: it has {held}. Give at least {FEWEST_PATHS}.")
        if wanted and len(paths) < wanted:
            self.reading.findings.note(
                f"{self.clock.section}.paths is {wanted:,}, but the set has only {held}."
            )
        return [Frame(paths[n : n + BLOCK], horizon, n) for n in range(0, len(paths), BLOCK)]

    def growth(self, index: SpooledOutput) -> Floats:
        """An index's log returns over each step, on its first paths."""
        rows, quote = index.block(*range(BLOCKS_JUDGED)).rows, self.settings.index_quote
        rows = rows.sort_values(["path", "year"])
        with np.errstate(all="ignore"):
            if quote == "level":
                growth = np.log(rows["value"]).groupby(rows["path"]).diff().to_numpy()
            else:
                returns = rows["value"][rows["year"] > 0].to_numpy()
                growth = np.log1p(returns) if quote == "return" else returns
        return np.asarray(growth[np.abs(growth) < 10])

    def check_steps(
        self, outputs: dict[str, SpooledOutput], yearly: Output, opening: Floats
    ) -> None:
        """Ask about any table whose numbered steps may be shorter than those of `yearly`."""
        if self.settings.steps_per_year:
            if not any(each.heading.is_numbered for each in outputs.values()):
                self.reading.findings.note(
                    "Each imported table gives the unit of its steps, so "
                    f"{self.clock.section}.steps_per_year went unused."
                )
            return
        for name, output in outputs.items():
            is_longer = name in INDEX_NAMES and output.heading.last > yearly.last
            growth = self.growth(output) if is_longer and output.heading.is_numbered else None
            check_steps(output.heading, yearly, growth, -opening[-1] / len(opening))

    def scenarios(
        self, frames: list[Frame], outputs: dict[str, SpooledOutput], curves: SpooledOutput
    ) -> Iterator[Scenarios]:
        """Each block, whose deflator is that of the one-year bond, rolled over."""
        given, findings = self.settings, self.reading.findings
        if "equity_2" not in outputs:
            findings.note("The imported set has one equity index, which serves both types.")
        unused.of_imported(self.reading, given, self.clock.section)
        reader = CurveReader(given.zero_coupon_quote)
        if "price_index" not in outputs:
            inflation = read_expected_inflation(self.config, self.reading)
            expected = 1.0 / inflation.discount(frames[0].horizon)[:, None]
        yields, last_prices = np.zeros(len(INDEX_NAMES)), []
        for number, frame in enumerate(frames):
            own = {
                name: self._index(name, outputs, frame, number)
                for name in INDEX_NAMES
                if name in outputs
            }
            pairs = [own.get(name, own["equity"]) for name in INDEX_NAMES]
            total_return, income = (np.stack(each, axis=1) for each in zip(*pairs, strict=True))
            zero_coupon = reader.prices(curves.block(number), frame)
            if output := outputs.get("price_index"):
                prices = frame.levels(output.block(number), given.price_index_quote)
            else:
                prices = np.repeat(expected, len(frame.paths), axis=1)
            deflator = np.vstack([np.ones(len(frame.paths)), zero_coupon[:-1, 0].cumprod(axis=0)])
            yields += income.mean(axis=0).sum(axis=-1)
            last_prices.append(prices[-1].copy())
            yield Scenarios(deflator, zero_coupon, total_return, income, prices)
        ends, horizon = np.concatenate(last_prices), frames[0].horizon
        for name, total in zip(INDEX_NAMES, yields.tolist(), strict=True):
            if output := outputs.get(f"{name}_income"):
                self._note_yields(output.heading, horizon, total / len(ends))
        if output := outputs.get("price_index"):
            self._note_inflation(output.heading, float(np.median(ends)) ** (1 / horizon) - 1)

    def _index(
        self, name: str, outputs: dict[str, SpooledOutput], frame: Frame, block: int
    ) -> tuple[Floats, Floats]:
        """An index's total return and its yields, each by `[year, path]`."""
        given = self.settings
        index = frame.levels(outputs[name].block(block), given.index_quote)
        yields = np.full(index.shape, getattr(self.config.esg.indices, name).income_yield)
        if output := outputs.get(f"{name}_income"):
            yields = frame.yields(output.block(block), given.income_quote)
        if not given.total_return:
            index[1:] *= np.cumprod(1.0 + yields[1:], axis=0)
        return index, yields

    def _note_yields(self, output: Output, horizon: int, mean: float) -> None:
        times, quote = output.times, self.settings.income_quote
        if not (times[(times > 0) & (times < horizon)] % 1).any():
            return
        how = "added up over" if quote == "per_step" else "taken as yearly rates, and averaged over"
        findings = self.reading.findings
        say = findings.warn if quote == "yearly" and 0 < mean < 0.01 else findings.note
        say(
            f"{output.path}: its yields are {how} each year's steps, to a mean of {mean:.2%}. "
            f"{output.section}.income_quote chooses."
        )

    def _note_inflation(self, output: Output, inflation: float) -> None:
        is_compounded = "return" in self.settings.price_index_quote and (output.times % 1).any()
        if is_compounded and inflation > HIGH_INFLATION:
            self.reading.findings.warn(
                f"{output.path}: its steps compound to inflation of {inflation:.0%} a year. If "
                f"each is already a yearly rate, set {output.section}.price_index_quote = "
                '"year_on_year".'
            )
