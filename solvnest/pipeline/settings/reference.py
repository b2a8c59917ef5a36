"""Writes docs/configuration.md from the settings themselves: `make docs`."""

import json
from collections.abc import Iterator
from inspect import get_annotations
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.loading import sections_in

INTRODUCTION = """# Configuration

`make docs` writes this page from the code, and a test keeps it current.

The file is TOML. Paths are relative to it, and may hold `{date}`, `{date:%Y%m%d}` or `{quarter}`.
Rates are annually compounded decimals, or strings such
as `"2.5%"`. A rate of interest or inflation over 15% must be such a string. An unknown key is
an error, and so is a setting that its product cannot use. A note names any other setting
that is given and has no effect, such as one of a model or a method that is not in use.
`--set section.key=value` overrides any of them. [inputs.md](inputs.md) describes the files.
"""


def page() -> str:
    """The text of docs/configuration.md."""
    tables: dict[str, list[str]] = {}
    shown: dict[tuple[type, str], str] = {}  # where each class's row first stands
    for path, model in _sections(Config, "", set()):
        rows, alike = tables.setdefault(path, []), dict[str, list[str]]()
        for name, field in model.model_fields.items():
            owner = next(kind for kind in model.__mro__ if name in get_annotations(kind))
            name = field.alias or name
            if not field.description:
                continue
            meaning = " ".join([*_choices(field.annotation), field.description])
            row = f"| `{name}` | {_default(field)} | {meaning} |"
            if (first := shown.setdefault((owner, row), path)) == path:
                rows.append(row)
            else:
                alike.setdefault(first, []).append(f"`{name}`")
        rows += [f"| {', '.join(names)} | | As in `[{first}]`. |" for first, names in alike.items()]
    return "\n".join([INTRODUCTION, *(_table(path, rows) for path, rows in tables.items())])


def _sections(
    model: type[BaseModel], path: str, seen: set[type[BaseModel]]
) -> Iterator[tuple[str, type[BaseModel]]]:
    """Each kind of section once, under the first path that leads to it."""
    seen.add(model)
    yield path, model
    for name, field in model.model_fields.items():
        suffix = ".NAME" if get_origin(field.annotation) is dict else ""
        place = f"{path}.{field.alias or name}{suffix}".lstrip(".")
        for kind in sections_in(field.annotation):
            if kind not in seen:
                yield from _sections(kind, place, seen)


def _table(path: str, rows: list[str]) -> str:
    heading = f"## `[{path}]`" if path else "## Top level"
    return "\n".join([heading, "", "| Setting | Default | Meaning |", "|---|---|---|", *rows, ""])


def _choices(annotation: object) -> Iterator[str]:
    """The values that a setting may take. The keys of a table are left to its description."""
    if get_origin(annotation) is Literal:
        yield ", ".join(f"`{json.dumps(choice)}`" for choice in get_args(annotation)) + "."
    else:
        for argument in get_args(annotation)[get_origin(annotation) is dict :]:
            yield from _choices(argument)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    is_empty = field.default_factory or field.default is None
    return "" if is_empty else f"`{json.dumps(field.default)}`"


if __name__ == "__main__":
    print(page(), end="")
