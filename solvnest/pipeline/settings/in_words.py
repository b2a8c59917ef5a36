"""A setting in words and units, from its own declaration."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from solvnest.pipeline.settings.fields import MONEY, PERCENT, Shown
from solvnest.report.document.formats import as_text
from solvnest.report.document.parts import Figure
from solvnest.report.document.terms import lower, term

BY_DEFAULT = "By default "
# A sentence on how to write the setting, or one that only makes sense beside another's.
NOT_FOR_READERS = re.compile(r"`|\]\(|Likewise|likewise|^By default|^Or |^Never|^Give|as below")


@dataclass(frozen=True)
class Declared:
    """What the declaration of a setting says of it."""

    name: str
    field: FieldInfo

    @property
    def words(self) -> str:
        """Its title, or else its name."""
        return term(self.name) if self.field.title is None else self.field.title

    @property
    def meaning(self) -> str:
        """The sentences of its description that say what it is."""
        return " ".join(each for each in self._sentences if not NOT_FOR_READERS.search(each))

    @property
    def fallback(self) -> str:
        """What its description says that it is by default, if anything."""
        for each in self._sentences:
            if each.startswith(BY_DEFAULT):
                text = each.removeprefix(BY_DEFAULT).removesuffix(".")
                text = re.sub(r"^(?=`[^`]*`$)", "the same as ", text)
                return re.sub(
                    "`(.*?)`", lambda name: lower(name[1].strip("[]").split(".")[-1]), text
                )
        return ""

    @property
    def is_illustrative(self) -> bool:
        """Whether its default, or every default under it, is only an example."""
        return any(each.illustrative for each in self._shown)

    def shown(self, value: object, currency: str) -> tuple[Figure | str, str]:
        """A value of it, as a figure or as text, and its unit."""
        unit = next((each.unit for each in self._shown if each.unit is not None), "")
        cell = _cell(value, unit == PERCENT, set(_choices(self.field.annotation)))
        if isinstance(value, str | bool) or unit == PERCENT:
            return cell, ""
        if unit == "calendar year":  # which takes no comma
            return str(value), ""
        return cell, currency if unit == MONEY else unit

    @property
    def _sentences(self) -> list[str]:
        return re.split(r"(?<=\.) (?=[A-Z`0-9])", self.field.description or "")

    @property
    def _shown(self) -> list[Shown]:
        """The setting's own, and then those of its type."""
        own = [each for each in self.field.metadata if isinstance(each, Shown)]
        own.sort(key=lambda each: each.unit in (MONEY, PERCENT))
        return [*own, *_shown_in(self.field.annotation)]


def _shown_in(annotation: object) -> Iterator[Shown]:
    if isinstance(annotation, Shown):
        yield annotation
    for argument in get_args(annotation):
        yield from _shown_in(argument)


def _choices(annotation: object) -> Iterator[object]:
    for argument in get_args(annotation):
        yield from [argument] if get_origin(annotation) is Literal else _choices(argument)


def _cell(value: object, in_percent: bool, choices: set[object]) -> Figure | str:
    def text(each: object) -> str:
        cell = _cell(each, in_percent, choices)
        return as_text(cell) if isinstance(cell, Figure) else cell

    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float) and abs(value) < 1e15:
        return Figure(value, "rate" if in_percent else "exact")
    if isinstance(value, Mapping):
        return "; ".join(
            f"{text(name).replace('_', ' ')}: {text(each)}" for name, each in value.items()
        )
    if isinstance(value, tuple | list):
        mark = "; " if any(isinstance(each, tuple | list) for each in value) else ", "
        return mark.join(map(text, value))
    return lower(value) if isinstance(value, str) and value in choices else str(value)
