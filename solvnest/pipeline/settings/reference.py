"""Writes docs/configuration.md from the settings themselves: `make docs`."""

import json
from collections.abc import Iterator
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
    return "\n".join([INTRODUCTION, *_section(Config, "", set())])


def _section(model: type[BaseModel], path: str, seen: set[type[BaseModel]]) -> Iterator[str]:
    inherited = {
        name
        for kind in seen
        if issubclass(model, kind)
        for name, field in kind.model_fields.items()
        if field.description == model.model_fields[name].description
    }
    seen.add(model)
    rows, inner = [], []
    for name, field in model.model_fields.items():
        name, kinds = field.alias or name, list(sections_in(field.annotation))
        if field.description and name not in inherited:
            meaning = " ".join([*_choices(field.annotation), field.description])
            rows.append(f"| `{name}` | {_default(field)} | {meaning} |")
        suffix = ".NAME" if get_origin(field.annotation) is dict else ""
        inner += [(kind, f"{path}.{name}{suffix}".lstrip(".")) for kind in kinds]
    heading = f"## `[{path}]`" if path else "## Top level"
    yield "\n".join([heading, "", "| Setting | Default | Meaning |", "|---|---|---|", *rows, ""])
    for kind, place in inner:
        if kind not in seen:
            yield from _section(kind, place, seen)


def _choices(annotation: object) -> Iterator[str]:
    if get_origin(annotation) is Literal:
        yield ", ".join(f"`{json.dumps(choice)}`" for choice in get_args(annotation)) + "."
    else:
        for argument in get_args(annotation):
            yield from _choices(argument)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    is_empty = field.default_factory or field.default is None
    return "" if is_empty else f"`{json.dumps(field.default)}`"


if __name__ == "__main__":
    print(page(), end="")
