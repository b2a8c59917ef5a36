"""Settings that name a table, and say how to read it."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import StrictBool, WrapValidator, field_validator, model_validator

from solvnest.pipeline.settings.fields import File, Section, section, setting
from solvnest.storage.source import Column, Options, with_options

PERCENTAGE = re.compile(r"[-+\d., ]+% *")


class ColumnSetting(Section):
    """Where one column comes from: a constant, or a column of the user's, recoded or scaled."""

    value: str | float | None = setting(None, "A constant, for a column that the file lacks.")
    header: str | None = setting(None, "Your name for the column, if it is not one that we know.")
    values: dict[str, str | float] = section(dict, 'Your codes, then ours: `{ 0 = "M", 1 = "F" }`.')
    scale: float | None = setting(
        None, "Multiplies it: 0.01 for percentages, 1000 for thousands.", gt=0
    )
    times: str | None = setting(
        None, "Your name for another column, such as units held, to multiply it by."
    )

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if (self.value is None) == (not self.model_fields_set - {"value"}):
            raise ValueError("give either a value, or any of header, values, scale and times")
        return self


Columns = dict[str, str | ColumnSetting]
Cell = StrictBool | str | float
Compounding = Literal["annual", "semiannual", "quarterly", "monthly", "continuous", "simple"]


def columns_of(given: Columns) -> dict[str, Column]:
    """These settings of columns, as the reader of tables takes them."""
    return {
        name: Column(header=each) if isinstance(each, str) else Column(**dict(each))
        for name, each in given.items()
    }


class SourceSettings(Section):
    """A table's file, with how to read it."""

    file: File = setting(..., "Any table's name may be replaced by a table of these settings.")
    columns: Columns = section(dict, "As `[columns]`, for this file alone.")
    rows: dict[str, Cell | tuple[Cell, ...]] = section(
        dict, 'Keep only the rows with these values: `{ scenario = "CENTRAL", fund = [1, 2] }`.'
    )
    sheet: str | None = setting(None, "By default the one whose headers fit best.")
    encoding: str | None = setting(
        None, 'Such as `"cp850"`. By default UTF-8, UTF-16 or Windows-1252.'
    )
    decimal: Literal[".", ","] | None = setting(None, "As `input.decimal`, for this file alone.")
    day_first: bool | None = setting(None, "Likewise.")
    per_policy: bool | None = setting(
        None,
        "Whether policies' amounts are for one policy, not the row. By default only Prophet's are.",
    )
    ignore: tuple[str, ...] = setting(
        (), "Headers of ignored columns that you know not to matter. They get no warning."
    )
    years: Literal["birth", "calendar"] | None = setting(
        None, "What the years of a mortality table are, where the table does not show it."
    )
    select_by: Literal["entry_age", "attained_age"] | None = setting(
        None, "What the ages of a select table are, likewise."
    )
    past_last_age: Literal["death", "extrapolate"] | None = setting(
        None, "What follows the last age of a mortality table that stops before the end of life."
    )
    series: str | None = setting(
        None, 'One of several series by maturity, with `*` for the maturity: `"SVENY*"`.'
    )
    compounding: Compounding | None = setting(
        None, "Of a table of zero or forward rates. By default annual, unless the file shows it."
    )
    steps_per_year: int | None = setting(
        None, "Of a table of scenarios whose steps are numbered: 12 for months.", ge=1, le=366
    )

    @model_validator(mode="before")
    @classmethod
    def _names_a_file(cls, given: object) -> object:
        if isinstance(given, dict) and "file" not in given:
            raise ValueError('it should be the name of a file, or have one under "file"')
        return given

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str) -> str:
        try:
            "a".encode(name)
        except LookupError:
            raise ValueError(
                'there is no such encoding. Write one like "cp1252" or "utf-8"'
            ) from None
        return name


def _as_path(given: object, validate: Callable[[object], Path | SourceSettings]) -> Path:
    if isinstance(given, str) and PERCENTAGE.fullmatch(given):  # where a rate may stand, it is one
        raise ValueError("it should be the name of a file")
    checked, name = validate(given), given.get("file") if isinstance(given, dict) else given
    written = name.replace("\\", "/") if isinstance(name, str) else None
    if isinstance(checked, Path):
        return with_options(checked, Options(), written)
    options: Any = dict(checked) | {"columns": columns_of(checked.columns)}
    return with_options(options.pop("file"), Options(**options), written)


if TYPE_CHECKING:
    TableFile = Path
else:
    TableFile = Annotated[File | SourceSettings, WrapValidator(_as_path)]
