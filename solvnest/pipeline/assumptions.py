"""The assumptions that a run uses, from the settings' own declarations.

A new setting is listed with no change here, unless something other than its stage turns it off.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_origin

from pydantic import BaseModel

from solvnest.pipeline.idle_settings import filled_in, idle
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.in_words import Declared
from solvnest.pipeline.user_code import UserRule
from solvnest.report.document.parts import Assumption, Figure
from solvnest.report.document.terms import lower
from solvnest.report.layout import Results
from solvnest.storage.store import Record

# The risk factors that have no regulatory shock.
OF_OUR_OWN_SIZE = ("slope", "government_spread", "rate_volatility", "equity_volatility")


def in_use(config: Config, manifest: Record, results: Results) -> list[Assumption]:
    """Each setting that has an effect on the stages of this run, in the order of `Config`."""
    walk = Walk(idle(config, manifest["stages"], results), filled_in(config), manifest)
    found = list(walk.table(config, Place()))
    factors = results.get("shocks", {}).get("factors", {})
    for name in (each for each in OF_OUR_OWN_SIZE if each in factors):
        setting, factor = f"shocks.sizes.{name}", factors[name]
        if name not in config.shocks.sizes and setting not in walk.idle and factor["high"]:
            group, meaning = (
                str(Config.model_fields["shocks"].title),
                factor["meaning"].capitalize(),
            )
            size, words = Figure(round(factor["high"], 6), "rate"), f"99.5% shock: {lower(name)}"
            found.append(Assumption(group, words, size, "", f"{meaning}.", setting, False, True))
    return found


@dataclass(frozen=True)
class Place:
    """Where a setting or a table is: its dotted name, its group, and its words within that."""

    name: str = ""
    group: str = "General"
    words: tuple[str, ...] = ()
    is_illustrative: bool = False

    def into(self, name: object, words: str) -> "Place":
        """The place of something in this table."""
        dotted = f"{self.name}.{name}".removeprefix(".")
        return replace(self, name=dotted, words=(*self.words, *filter(None, [words])))

    @property
    def label(self) -> str:
        """Its words, as "Type 1 equity, jumps: intensity"."""
        first, *rest = self.words
        *middle, last = rest or [""]
        return ", ".join([first, *middle]) + f": {last}" * bool(last)


@dataclass(frozen=True)
class Walk:
    """A walk through the settings, past those that are `idle`."""

    idle: set[str]
    filled: Mapping[str, object]  # what a setting that is left empty comes to
    manifest: Record

    def table(self, table: BaseModel, place: Place, given: bool = True) -> Iterator[Assumption]:
        """The assumptions under a table of settings."""
        for name, field in type(table).model_fields.items():
            declared, value = Declared(field.alias or name, field), getattr(table, name)
            words = declared.words
            here = place.into(
                declared.name, words[:1].lower() + words[1:] if place.words else words
            )
            here = replace(here, is_illustrative=place.is_illustrative or declared.is_illustrative)
            if here.name in self.idle:
                continue
            if not place.name and isinstance(value, BaseModel | dict):
                here = replace(here, group=declared.words, words=())
            is_given = given and name in table.model_fields_set and value is not None
            value = self.filled.get(here.name) if value is None else value
            yield from self._setting(declared, value, here, is_given)

    def _setting(
        self, declared: Declared, value: object, place: Place, is_given: bool
    ) -> Iterator[Assumption]:
        if isinstance(value, BaseModel):
            yield from self.table(value, place, is_given)
        elif inner := _tables_in(value):
            for name, each in inner.items():
                here = place.into(name, str(name))
                if not place.words and get_origin(declared.field.annotation) is dict:
                    here = replace(here, group=f"{place.group} {name}", words=())
                yield from self._setting(declared, each, here, is_given)
        elif value not in (None, (), {}) or declared.fallback:
            is_empty = value in (None, (), {})
            if isinstance(value, Path | UserRule):
                value = self.manifest["settings"][place.name]["file"]
            currency = self.manifest["report"]["currency"]
            shown = declared.shown(declared.fallback if is_empty else value, currency)
            is_nil = not is_given and value in (0, "none")
            yield Assumption(
                place.group, place.label, *shown, declared.meaning, place.name, is_given,
                place.is_illustrative and not is_given and not is_nil, is_nil,
            )  # fmt: skip


def _tables_in(value: object) -> Mapping[object, object]:
    """The tables or files in a setting that holds several, by name or by number."""
    parts = dict(enumerate(value, start=1)) if isinstance(value, tuple) else value
    if isinstance(parts, dict) and any(isinstance(x, BaseModel | Path) for x in parts.values()):
        return parts
    return {}
