"""From a TOML file and `--set` options to a checked configuration."""

import difflib
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from datetime import date, datetime
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd
from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from solvnest.errors import InputError
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.dates import LAST_QUARTER_END, last_quarter_end
from solvnest.pipeline.settings.syntax import explain_syntax
from solvnest.storage import dates
from solvnest.storage.text import key, read_text, shown

Place = tuple[int | str, ...]  # of a setting: tables' names, and places in lists

# A value can be of several kinds, and pydantic then explains why it is none of them. These are
# the explanations of a kind that the user did not mean.
OTHER_KIND = re.compile(r"_type$|_parsing$")
NOT_A_FILE = "the name of a file"
# It stands for the file when Python gives every setting. Paths then start from the working folder.
NO_FILE = Path("<dictionary>")
WINDOWS_PATH = re.compile(r'"[^"\n]*\\[^"\n]*\.(csv|txt|tsv|xlsx?|parquet|rpt|pro|py:\w+)"', re.I)


def load_config(path: Path, overrides: Mapping[str, object], mirror: Path | None = None) -> Config:
    """The checked configuration, or one error that lists all its mistakes.

    `overrides` is by dotted name. Under `mirror` are an old run's files, as they were.
    """
    document = {} if path.name == NO_FILE.name else _parse(path)
    for name, value in overrides.items():
        _override(document, name, deepcopy(value))
    if day := _typed_date(path, document):
        document["valuation_date"] = day
    if isinstance(close := document.get("close"), dict) and isinstance(close.get("stages"), list):
        close["stages"] = [_stage_name(name) for name in close["stages"]]
    context: dict[str, object] = {"folder": path.parent, "mirror": mirror}
    with suppress(ValidationError):  # it is explained with all else that is wrong
        context["date"] = TypeAdapter(date).validate_python(document.get("valuation_date"))
    try:
        return Config.model_validate(document, context=context)
    except ValidationError as error:
        lines = (f"{path}, {problem}" for problem in _explain(error.errors(), document))
        raise InputError("\n".join(lines)) from None


def given_settings(
    config: str | os.PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None
) -> tuple[Path, dict[str, Any]]:
    """The file and the overrides that Python's arguments come to.

    A dictionary is overrides on no file, so a run records it and can be repeated from its store.
    """
    if isinstance(config, str | os.PathLike):
        return Path(config), dict(overrides or {})
    if not isinstance(config, Mapping):
        raise TypeError(f"`config` is a file's path or a dictionary, not {type(config).__name__}")
    document: dict[str, Any] = {}
    for name, value in [*config.items(), *(overrides or {}).items()]:
        _override(document, str(name), _as_in_toml(value, str(name)))
    return NO_FILE, {name: value for name, value in document.items() if value is not None}


def _as_in_toml(value: Any, name: str) -> Any:
    """A copy in TOML's kinds of value. A key set to None is left out, and takes its default."""
    if isinstance(value, pd.DataFrame):
        raise InputError(
            f"{NO_FILE}, {name}: a run keeps copies of its input files, so a DataFrame will not "
            "do. Save it with to_parquet or to_csv, and give the file's name."
        )
    if isinstance(value, Mapping):
        given = {str(part): each for part, each in value.items() if each is not None}
        return {part: _as_in_toml(each, f"{name}.{part}") for part, each in given.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_as_in_toml(each, name) for each in value]
    if isinstance(value, datetime):
        return value.date()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def parse_overrides(options: Iterable[str]) -> dict[str, object]:
    """The `--set` options by name. Each is `section.key=value`, with a value in TOML or as text."""
    overrides = {}
    for option in options:
        name, equals, text = option.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--set {shown(option)}: write it as section.key=value.")
        try:
            overrides[name.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[name.strip()] = text
    return overrides


def sections_in(annotation: object) -> Iterator[type[BaseModel]]:
    """The kinds of table that a setting may be, or hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def _typed_date(path: Path, document: Mapping[str, object]) -> date | None:
    """The valuation date, if it is written in words or as a table's cell may be."""
    text, options = str(document.get("valuation_date")).strip(), document.get("input")
    if key(text) == key(LAST_QUARTER_END):
        return last_quarter_end(date.today())
    day_first = dates.day_comes_first([text])
    if day_first is None and isinstance(options, dict):
        with suppress(ValidationError):
            day_first = TypeAdapter(bool).validate_python(options.get("day_first"))
    if day_first is None:
        raise InputError(
            f"{path}, valuation_date: {shown(text)} could have the day or the month first. Write "
            "it as year-month-day, or set input.day_first to true or false."
        )
    return dates.day(text, day_first)


def _stage_name(name: object) -> object:
    return re.sub(r"[ _]", "-", name.strip().lower()) if isinstance(name, str) else name


def _parse(path: Path) -> dict[str, Any]:
    # A Windows path in double quotes is not meant as TOML's escapes, where "\t" is a tab.
    def as_path(found: re.Match[str]) -> str:
        return re.sub(
            r"\\+", lambda run: "//" if run.start() == 1 and len(run[0]) > 1 else "/", found[0]
        )

    text = WINDOWS_PATH.sub(as_path, read_text(path))
    # French typing puts a no-break space round "=".
    text = re.sub(r"(?m)^([^=\"'\n]*?)[ \u00a0\u202f]*=[ \u00a0\u202f]*", r"\1 = ", text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}, {explain_syntax(text, error)}") from None


def _override(document: dict[str, Any], name: str, value: object) -> None:
    *tables, last = name.split(".")
    for table in tables:
        document = document.setdefault(table, {})
        if not isinstance(document, dict):
            raise InputError(f"--set {name}: {table} is not a table. Set it as a whole.")
    document[last] = value


def _explain(errors: list[ErrorDetails], document: object) -> Iterator[str]:
    by_place: dict[Place, list[ErrorDetails]] = {}
    for error in errors:
        by_place.setdefault(_place(error, document), []).append(error)
    for place, found in by_place.items():
        meant = [
            e for e in found if not OTHER_KIND.search(e["type"]) and NOT_A_FILE not in e["msg"]
        ]
        if any(other[: len(place)] == place != other for other in by_place):
            continue  # it is a table or a list, and the mistake is inside it
        error = next((e for e in meant if e["type"] == "value_error"), (meant or found)[0])
        name = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)
        cause = _cause(error, place)
        yield f"{name.lstrip('.')}: {cause}{'' if cause[-1] in '.?' else '.'}"


def _place(error: ErrorDetails, document: Any) -> Place:
    """The error's location, without the steps that only name a kind of value."""
    place = []
    for part in error["loc"]:
        listed = isinstance(document, list) and isinstance(part, int) and part < len(document)
        if listed or (isinstance(document, dict) and part in document):
            place.append(part)
            document = document[part]
        elif part == error["loc"][-1] and error["type"] in ("missing", "extra_forbidden"):
            place.append(part)
    return tuple(place)


def _cause(error: ErrorDetails, place: Place) -> str:
    if error["type"] == "missing":
        return "it is missing. Add it"
    if error["type"] == "extra_forbidden":
        known = _keys_beside(place)
        near = difflib.get_close_matches(str(place[-1]).lower(), known, 1)
        remedy = (
            f'Did you mean "{near[0]}"?' if near else f"The settings there are {', '.join(known)}"
        )
        return f"there is no such setting. {remedy}"
    if error["type"] == "value_error":
        return error["msg"].removeprefix("Value error, ")
    if place == ("valuation_date",):
        return f'{shown(error["input"])} will not do. Write 2025-12-31, or "{LAST_QUARTER_END}"'
    wanted = error["msg"].replace("Input should", "It should").split(" or instance of")[0]
    return f"{shown(error['input'])} will not do. {wanted}"


def _keys_beside(place: Place) -> list[str]:
    """Of every kind of table that may stand there."""
    models: list[type[BaseModel]] = [Config]
    for part in (*place[:-1], None):
        fields = [(each.alias or n, each) for one in models for n, each in one.model_fields.items()]
        inner = [kind for n, each in fields if n == part for kind in sections_in(each.annotation)]
        models = inner or models
    return list(dict.fromkeys(name for name, _ in fields))
