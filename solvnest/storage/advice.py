"""The way on from a file in doubt: the TOML that names it, with the option that settles it."""

import json
import re
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from solvnest.storage.source import options_of

BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


def named_with(path: Path, **changes: Any) -> str:
    """The whole value to put in place of this file's name, with the options that it already has.

    `named_with(path, columns={"qx": {"scale": 0.001}})` is
    `{ file = "table.csv", columns = { qx = { scale = 0.001 } } }`.
    """
    options = _given(asdict(options_of(path)))
    columns = options.setdefault("columns", {})
    for name, column in changes.pop("columns", {}).items():
        change = {"header": column} if isinstance(column, str) else column
        columns[name] = change if "value" in change else columns.get(name, {}) | change
    options["columns"] = {
        name: column["header"] if list(column) == ["header"] else column
        for name, column in _given(columns).items()
    }
    options["rows"] = options.get("rows", {}) | changes.pop("rows", {})
    if member := getattr(path, "member", ""):  # of a zip, in which `sheet` names it first
        inner = changes.get("sheet", options.get("sheet"))
        changes["sheet"] = f"{member}/{inner}" if inner else member
    name = getattr(path, "written", None) or path.name
    return as_toml(_given({"file": name} | options | changes))


def as_toml(value: object) -> str:
    """A value as TOML writes it on one line."""
    if isinstance(value, Mapping):
        pairs = (f"{as_key(str(name))} = {as_toml(each)}" for name, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    text = json.dumps(value, ensure_ascii=False)
    return "".join(each if each.isprintable() else _escaped(each) for each in text)


def as_key(name: str) -> str:
    """A name as a key in TOML."""
    return name if BARE_KEY.fullmatch(name) else as_toml(name)


def _escaped(letter: str) -> str:
    return f"\\u{ord(letter):04x}" if ord(letter) <= 0xFFFF else f"\\U{ord(letter):08x}"


def _given(options: Mapping[str, Any]) -> dict[str, Any]:
    """Without the options that are not set."""
    kept = {n: _given(each) if isinstance(each, Mapping) else each for n, each in options.items()}
    return {name: each for name, each in kept.items() if each not in (None, {}, ())}
