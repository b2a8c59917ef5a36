"""What `estimate` is told of today's markets: moves, a curve, and settings that have changed."""

import difflib
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from solvnest.capital.standard_formula.sensitivities import Sensitivity
from solvnest.errors import InputError
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.fields import is_under, mirrored
from solvnest.pipeline.settings.loading import load_config
from solvnest.pipeline.solvency.settings import SensitivitySettings
from solvnest.storage.source import Options, options_of, with_options
from solvnest.storage.store import Record
from solvnest.storage.text import shown

KEYS = [each.name for each in fields(Sensitivity)]
ADJUSTMENT, CURVE_FILES = "scr.symmetric_adjustment", ("file", "liquid_rates")


@dataclass(frozen=True)
class Today:
    """Today's markets, against those of a close."""

    moves: Mapping[str, float] = field(default_factory=dict)  # by the keys of `Sensitivity`
    curve: Path | None = None
    day: date | None = None  # of the curve
    overrides: Mapping[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in self.overrides:
            if not is_under(name, "curve", ADJUSTMENT):
                raise InputError(
                    f"--set {shown(name)}: an estimate takes only the settings under curve, and "
                    f"{ADJUSTMENT}. To change another, run a close with --out."
                )
        if self.curve and self._sets("file"):
            raise InputError("Name the curve either in --curve or in --set curve.file, not both.")
        if self.day and not self.has_curve_file:
            raise InputError("--date is the day of a new curve. Give --curve too, or leave it out.")

    @property
    def has_curve_file(self) -> bool:
        """Whether the curve comes from another file than the close's."""
        return bool(self.curve) or self._sets("file")

    @property
    def has_curve(self) -> bool:
        """Whether anything of the curve is new, a parallel move aside."""
        return bool(self.curve) or any(is_under(name, "curve") for name in self.overrides)

    def _sets(self, name: str) -> bool:
        return any(is_under(each, f"curve.{name}") for each in self.overrides)

    def configuration(self, close: Config, manifest: Record, mirror: Path) -> Config:
        """The close's configuration, with today's curve and settings in place of its own."""
        typed = self._typed(manifest, mirror) if self.overrides else close
        files: dict[str, Any] = {
            name: getattr((typed if self._sets(name) else close).curve, name)
            for name in CURVE_FILES
        }
        if self.curve:
            old = close.curve.file
            alike = old and old.suffix.lower() == self.curve.suffix.lower()
            files["file"] = with_options(
                self.curve, options_of(old) if old and alike else Options()
            )
        if self.has_curve_file:
            files["synthetic"] = None
            if not self._sets("liquid_rates"):  # they are those of the close's workbook
                files["liquid_rates"] = None
        scr = close.scr.model_copy(update={"symmetric_adjustment": typed.scr.symmetric_adjustment})
        return close.model_copy(update={"curve": typed.curve.model_copy(update=files), "scr": scr})

    def _typed(self, manifest: Record, mirror: Path) -> Config:
        """The overrides, checked in their place. Their files are found from the working folder."""
        path = mirrored(Path(manifest["configuration"]), mirror)
        overrides = manifest["overrides"] | {"valuation_date": manifest["valuation_date"]}
        for name, value in self.overrides.items():
            overrides.pop(name, None)  # so that it comes after any table that holds it
            overrides[name] = _absolute(name, value)
        try:
            return load_config(path, overrides)
        except InputError as error:
            raise InputError(str(error).replace(f"{path}, ", "--set ")) from None


def _absolute(name: str, value: object) -> object:
    if isinstance(value, dict):
        return {part: _absolute(f"{name}.{part}", each) for part, each in value.items()}
    if isinstance(value, str) and re.fullmatch(r"curve\.(file|liquid_rates)(\.file)?", name):
        return os.path.abspath(Path(value).expanduser())  # noqa: PTH100
    return value


def parse_moves(options: Iterable[str]) -> dict[str, float]:
    """The `--move` options by key, each checked as it would be in `scr.sensitivities`."""
    moves: dict[str, float] = {}
    for option in options:
        name, equals, text = (part.strip() for part in option.partition("="))
        place = f"--move {shown(option)}"
        if not equals or not text:
            raise InputError(f"{place}: write it as key=value, such as equity=-0.08.")
        if name not in KEYS:
            near = difflib.get_close_matches(name.lower(), KEYS, 2) or KEYS
            raise InputError(f"{place}: there is no such move. Write {' or '.join(near)}.")
        if name in moves:
            raise InputError(f"{place}: {name} is moved twice. Give its whole move once.")
        try:
            moves[name] = getattr(SensitivitySettings.model_validate({name: text}), name)
        except ValidationError as error:
            problem = error.errors()[0]
            cause = "give a decimal or a percentage, such as -0.08 or -8%."
            if problem["type"] == "value_error":
                cause = problem["msg"].removeprefix("Value error, ")
            raise InputError(f"{place}: {cause}") from None
        if moves[name] == -1 and name in ("equity", "property"):
            raise InputError(f"{place}: that leaves nothing. For a fall of 1%, write -0.01.")
    return moves
