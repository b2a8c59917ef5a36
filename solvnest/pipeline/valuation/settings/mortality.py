"""Settings that give a product's death rates."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Discriminator, Tag, model_validator

from solvnest.pipeline.settings.fields import (
    FACTOR,
    IMPROVEMENT,
    Decimal,
    Section,
    Share,
    setting,
    within,
)
from solvnest.pipeline.settings.files import TableFile

Improvement = Annotated[Decimal, within(*IMPROVEMENT)]
Factor = Annotated[Decimal, within(*FACTOR)]
ADJUSTMENTS = {"improvement", "trend", "base_year", "factor"}


class BySex(Section):
    """A mortality table for each sex."""

    M: Share | TableFile = setting(..., "Men's table.", title="Men")
    F: Share | TableFile = setting(..., "Women's table.", title="Women")

    @model_validator(mode="before")
    @classmethod
    def _is_not_one_file(cls, given: Any) -> Any:
        if isinstance(given, dict) and "file" in given:  # the mistake is then looked for there
            raise ValueError("it should be the name of a file")
        return given


class ImprovementBySex(BySex):
    """Yearly improvements for each sex."""

    M: Improvement | TableFile = setting(..., "Men's improvements.", title="Men")
    F: Improvement | TableFile = setting(..., "Women's improvements.", title="Women")


class FactorBySex(BySex):
    """An experience factor for each sex."""

    M: Factor | TableFile = setting(..., "Men's factor.", title="Men")
    F: Factor | TableFile = setting(..., "Women's factor.", title="Women")


class AdjustedTable(Section):
    """A base table, with improvements or an experience factor."""

    table: Share | TableFile | BySex = setting(
        ..., "The base table. Its `file`, or `M` and `F`, may stand beside these settings instead."
    )
    base_year: int | None = setting(
        None,
        "The calendar year of its rates, from which they improve.",
        ge=1900,
        le=2200,
        unit="calendar year",
    )
    improvement: Improvement | TableFile | ImprovementBySex | None = setting(
        None, "The yearly fall in death rates: one rate, or a table by age, or by age and year."
    )
    trend: Improvement | TableFile | ImprovementBySex | None = setting(
        None, "In its place, a continuous rate F: death rates are multiplied by exp(-F) a year."
    )
    factor: Factor | TableFile | FactorBySex | None = setting(
        None, "Experience over the table: one factor, or a table by `age`, `sex` or `product`."
    )

    @model_validator(mode="before")
    @classmethod
    def _gathers_the_table(cls, given: Any) -> Any:
        if isinstance(given, dict) and "table" not in given and given.keys() - ADJUSTMENTS:
            table = {name: each for name, each in given.items() if name not in ADJUSTMENTS}
            return {"table": table} | {name: given[name] for name in given.keys() & ADJUSTMENTS}
        return given

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.improvement is not None and self.trend is not None:
            raise ValueError("give improvement or trend, not both")
        improves = self.improvement is not None or self.trend is not None
        if improves and self.base_year is None:
            raise ValueError("add base_year, the calendar year from which the table improves")
        if not improves and self.base_year is not None:
            raise ValueError("base_year has no effect. Add improvement, or remove it")
        return self


def _form(given: object) -> str:
    is_adjusted = isinstance(given, dict) and not given.keys().isdisjoint({"table", *ADJUSTMENTS})
    return "(adjusted)" if is_adjusted or isinstance(given, AdjustedTable) else "(plain)"


Tables = Annotated[
    Annotated[Share | TableFile | BySex, Tag("(plain)")]
    | Annotated[AdjustedTable, Tag("(adjusted)")],
    Discriminator(_form),
]


def of_sex(given: float | Path | BySex, sex: int) -> float | Path:
    """The number or the file that serves for men (0) or for women (1)."""
    return (given.M, given.F)[sex] if isinstance(given, BySex) else given


def base_table(given: float | Path | BySex | AdjustedTable, sex: int) -> float | Path:
    """One sex's rate or table, before any adjustment."""
    return of_sex(given.table if isinstance(given, AdjustedTable) else given, sex)
