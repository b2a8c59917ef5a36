"""A user's file, with what the configuration says about how to read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any


@dataclass(frozen=True)
class Column:
    """Where one of our columns comes from: a constant `value`, or the user's `header`."""

    value: str | float | None = None
    header: str | None = None
    values: Mapping[str, str | float] = field(default_factory=dict)  # their codes, and ours
    scale: float | None = None
    times: str | None = None  # another header, to multiply by


@dataclass(frozen=True)
class Options:
    """How to read one file: its columns, the rows to keep, its sheet and its conventions."""

    columns: Mapping[str, Column] = field(default_factory=dict)
    rows: Mapping[str, Any] = field(default_factory=dict)  # by header, the values of those to keep
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    per_policy: bool | None = None
    ignore: tuple[str, ...] = ()  # headers of columns that are known not to matter
    years: str | None = None  # in a mortality table: "birth" or "calendar"
    select_by: str | None = None  # in a select table: "entry_age" or "attained_age"
    past_last_age: str | None = None  # in a mortality table: "death" or "extrapolate"
    series: str | None = None  # of several by maturity, with a * for the maturity
    compounding: str | None = None  # of a table of rates
    steps_per_year: int | None = None  # of a table of scenarios

    def with_column(self, name: str, column: Column) -> "Options":
        """The same options, with this said of one more column."""
        return replace(self, columns={**self.columns, name: column})


if TYPE_CHECKING:
    NativePath = Path
else:
    NativePath = type(Path())  # before Python 3.12, `Path` itself cannot be subclassed


class Source(NativePath):
    """A path that carries its `Options`. Only the reader looks at them."""

    options = Options()
    written: str | None = None  # its name in the configuration


def with_options(path: Path, options: Options, written: str | None = None) -> Path:
    """The same path, carrying these options for the reader."""
    source = Source(path)
    source.options, source.written = options, written or getattr(path, "written", None)
    return source


def options_of(path: Path) -> Options:
    """The options that a path carries; the defaults for a plain one."""
    return path.options if isinstance(path, Source) else Options()
