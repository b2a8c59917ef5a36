"""The kinds of value that settings take."""

import os
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
)

from solvnest.pipeline.settings.dates import dated
from solvnest.storage.tables import explain_rate
from solvnest.storage.text import key

MONEY, PERCENT = "money", "%"


class Section(BaseModel):
    """A table of settings. It is frozen, and refuses unknown keys, infinities and NaN."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _choices_in_any_case(cls, value: object, info: ValidationInfo) -> object:
        return _as_listed(value, cls.model_fields[str(info.field_name)].annotation)


def _as_listed(value: object, annotation: object) -> object:
    """The value, with each choice in it spelt as its `Literal` is: `Hull White` as `hull-white`."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        spelt = key(value) if isinstance(value, str) else ""
        return next((each for each in arguments if spelt and key(each) == spelt), value)
    if origin is dict and isinstance(value, dict):
        names, values = arguments
        found = {_as_listed(name, names): _as_listed(each, values) for name, each in value.items()}
        if len(found) < len(value):
            raise ValueError("one name is given twice, in two spellings. Keep one")
        return found
    if origin is tuple and isinstance(value, list | tuple):
        return [_as_listed(each, arguments[0]) for each in value]
    for argument in () if origin in (dict, tuple) else arguments:  # of a union, or of `Annotated`
        value = _as_listed(value, argument)
    return value


@dataclass(frozen=True)
class Shown:
    """How the report shows a setting, where its name and its type do not say."""

    unit: str | None = None  # `MONEY`, words such as "years", or "" for a plain number
    illustrative: bool = False  # its default is our own example, and neither law nor market data


def setting(
    default: object,
    description: str,
    unit: str | None = None,
    illustrative: bool = False,
    **limits: Any,
) -> Any:
    """A setting with its line in docs/configuration.md. A default of `...` makes it required.

    The report calls it by its `title`, or else by its name, and shows a `Decimal` in percent.
    """
    field = Field(default, description=description, **limits)
    field.metadata.append(Shown(unit, illustrative))
    return field


def section(
    kind: Callable[[], object],
    description: str = "",
    title: str | None = None,
    illustrative: bool = False,
) -> Any:
    """A table inside another. If it is left out, it is `kind()`."""
    field: Any = Field(default_factory=kind, description=description, title=title)
    field.metadata.append(Shown(None, illustrative))
    return field


def beside_the_configuration(path: object, info: ValidationInfo) -> Path:
    """A file's path from the configuration's folder, with `{date}` and `{quarter}` filled in."""
    if not isinstance(path, str | Path) or not str(path).strip() or "\0" in str(path):
        raise ValueError("it should be the name of a file, in quotes")
    context, text = info.context or {}, str(path).replace("\\", "/")
    named = Path(dated(text, context["date"]) if context.get("date") else text)
    named = named.expanduser() if text[:2] == "~/" else named
    if context.get("mirror") and named.is_absolute():
        return mirrored(named, context["mirror"])
    return Path(context.get("folder", "")) / named


def mirrored(path: Path, mirror: Path) -> Path:
    """Where an absolute path is, in a folder that holds an old run's files as they were."""
    parts = Path(os.path.normpath(path)).parts
    return mirror.joinpath(*(part for part in parts[1:] if part != ".."))


def _from_percent(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it should be a number")
    if isinstance(value, str) and value.strip().endswith("%"):
        return value.strip()[:-1].strip().replace(",", ".") + "e-2"
    return value


def within(lowest: float, highest: float, highest_stated: float | None = None) -> WrapValidator:
    """A check on a decimal's limits, which are tight enough to catch one typed in percent.

    One that is written with its % leaves no doubt, and may go up to `highest_stated`.
    """
    ceiling = highest_stated or highest

    def check(given: object, as_number: ValidatorFunctionWrapHandler) -> float:
        value: float = as_number(given)
        is_stated = isinstance(given, str) and "%" in given
        if lowest <= value <= (ceiling if is_stated else highest):
            return value
        if is_stated:
            limits = f"from {100 * lowest:g}% to {100 * ceiling:g}%"
            raise ValueError(f"{100 * value:g}% is out of range. Give a rate {limits}.")
        cause = explain_rate(value, lowest, highest).replace(f"{value:g}%.", f'"{value:g}%".')
        if highest < value <= ceiling:
            cause += f' If you do mean {100 * value:g}%, write "{100 * value:g}%".'
        raise ValueError(cause)

    return WrapValidator(check)


INTEREST, CHARGE = (-0.05, 0.15), (0.0, 0.09)
IMPROVEMENT, FACTOR = (-0.2, 0.2), (0.0, 10.0)  # of death rates

File = Annotated[Path, BeforeValidator(beside_the_configuration)]
Decimal = Annotated[float, BeforeValidator(_from_percent), Shown(PERCENT)]
Interest = Annotated[Decimal, within(*INTEREST, highest_stated=1.0)]
Charge = Annotated[Decimal, within(*CHARGE)]
Share = Annotated[Decimal, within(0.0, 1.0)]
Loading = Annotated[Decimal, within(0.0, 0.6)]
Change = Annotated[Decimal, within(-1.0, 1.0)]
Amount = Annotated[float, Field(ge=0.0), Shown(MONEY)]


def build(kind: Any, settings: Section, **others: Any) -> Any:
    """A dataclass of the model from the settings of the same names, and from `others`."""
    names = [field.name for field in fields(kind) if field.name not in others]
    return kind(**{name: getattr(settings, name) for name in names}, **others)


def is_under(name: str, *tables: str) -> bool:
    """Whether the setting of this dotted name is one of these tables, or is inside one."""
    return any(f"{name}.".startswith(f"{table}.") for table in tables)
