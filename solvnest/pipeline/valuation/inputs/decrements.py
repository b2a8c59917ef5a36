"""Each product's death and lapse rates, from its settings. A file is read once."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from solvnest.alm.products.mortality import NO_DEATHS, Mortality, MortalityTable
from solvnest.alm.products.mortality_trends import improved
from solvnest.arrays import Floats
from solvnest.pipeline.valuation.inputs.lapses import read_lapses
from solvnest.pipeline.valuation.inputs.mortality.adjustments import read_factors, read_improvements
from solvnest.pipeline.valuation.inputs.mortality.tables import read_mortality, read_table
from solvnest.pipeline.valuation.inputs.mortality.years import first_projected_year
from solvnest.pipeline.valuation.inputs.sexes import SEX_REMEDY, SEXES
from solvnest.pipeline.valuation.settings.mortality import AdjustedTable, BySex, base_table, of_sex
from solvnest.storage.findings import Findings
from solvnest.storage.reading import Reading
from solvnest.storage.source import options_of

__all__ = ["SEXES", "SEX_REMEDY", "Decrements", "read_lapses", "read_mortality"]


@dataclass(frozen=True)
class Decrements:
    """The reader of every product's tables."""

    reading: Reading
    valuation_date: date
    _read: dict[str, Any] = field(default_factory=dict)

    def lapses(self, source: float | Path) -> Floats:
        """Lapse rates by seniority, or by `[age, seniority]`."""
        rates = self._once(read_lapses, source) if isinstance(source, Path) else np.array([source])
        return np.zeros(1) if rates is None else rates

    def mortality(
        self, given: float | Path | BySex | AdjustedTable | None, product: str, setting: str
    ) -> Mortality | None:
        """The death rates of one of a product's settings, after any adjustment."""
        if given is None:
            return None
        tables = [self._base(given, sex) for sex in (0, 1)]
        if isinstance(given, AdjustedTable):
            for sex, table in enumerate(tables):
                table = self._with_factor(table, given, sex, product)
                tables[sex] = self._improved(table, given, sex, f"products.{product}.{setting}")
        return Mortality(*tables)

    def _base(self, given: float | Path | BySex | AdjustedTable, sex: int) -> MortalityTable:
        if not isinstance(source := base_table(given, sex), Path):
            return MortalityTable.flat(source)
        read = self._once(
            read_table, source, sex, self.valuation_date, isinstance(given, AdjustedTable)
        )
        return NO_DEATHS.men if read is None else read.rates

    def _with_factor(
        self, table: MortalityTable, given: AdjustedTable, sex: int, product: str
    ) -> MortalityTable:
        if given.factor is None:
            return table
        if not isinstance(source := of_sex(given.factor, sex), Path):
            return table.scaled(source)
        if (factors := self._once(read_factors, source, sex, product)) is None:
            return table
        return table.scaled(factors[np.minimum(np.arange(table.last_age + 1), len(factors) - 1)])

    def _improved(
        self, table: MortalityTable, given: AdjustedTable, sex: int, place: str
    ) -> MortalityTable:
        yearly = given.trend if given.improvement is None else given.improvement
        if yearly is None or given.base_year is None:
            return table
        first = first_projected_year(self.valuation_date)
        if table.death_rates.shape[1] > 1:
            self.reading.findings.problem(
                f"{place}: its table already changes with the year, so improvements would count "
                "twice. Remove them, or name a table for one year."
            )
            return table
        if given.base_year > first:
            self.reading.findings.problem(
                f"{place}.base_year: it is after the first projected year, {first}. Correct it."
            )
            return table
        if not isinstance(source := of_sex(yearly, sex), Path):
            rates = np.array([[source]])
        elif (rates := self._once(read_improvements, source, sex, given.base_year)) is None:
            return table
        reduction = np.exp(-rates) if given.improvement is None else 1.0 - rates
        return improved(table, reduction, first - given.base_year)

    def _once(self, read: Callable[..., Any], source: Path, *more: Any) -> Any:
        """`None` for a bad table, which stops neither the next one nor the check of policies."""
        name, findings = repr((read, source, options_of(source), more)), self.reading.findings
        if name not in self._read:
            self._read[name] = None
            own = Findings(notes=findings.notes, listed=findings.listed)
            with findings.collecting():
                self._read[name] = read(replace(self.reading, findings=own), source, *more)
        return self._read[name]
