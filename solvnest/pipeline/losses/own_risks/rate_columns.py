"""Columns of rates with their maturities in the header, in a file of points or in a history."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Flags, Floats
from solvnest.errors import InputError
from solvnest.esg.conventions import from_zero_rates
from solvnest.esg.curve import YEARS, to_whole_years
from solvnest.pipeline.market.inputs import layouts
from solvnest.pipeline.market.inputs.publishers import Publisher, publisher_of
from solvnest.pipeline.market.inputs.rates import FACTOR_WORDS, FORWARD_WORDS, RATES, SWAP_WORDS
from solvnest.pipeline.market.inputs.series import IN_PERCENT
from solvnest.storage.columns import has_word
from solvnest.storage.tables import Table, is_repeat
from solvnest.storage.tenors import families, has_unit
from solvnest.storage.text import listed, shown, words
from solvnest.storage.units import UNITS

CURVE = "curve"  # the name under which `columns` gives all these columns one scale
CHANGE_WORDS = (
    "change*",
    "delta",
    "d",
    "shift*",
    "shock*",
    "variation*",
    "choc*",
    "move*",
    "diff*",
)
LEVEL_WORDS = ("rate*", "spot", "zero*", "zc", "yield*", "taux", "curve", "r", "y", "rfr", "ir")
NOT_RATES = ("vol*", "spread*", "infl*", "real", "laps*", "mort*", "factor*", "pc", "equit*")
LARGEST_CHANGE = 0.3
UNIT_IN_HEADER = re.compile(r"[ _]*[(\[]?(in )?(%|(?<![a-z])(bps?|pct))[)\]]?$", re.I)


@dataclass(frozen=True)
class RateColumns:
    """One series of a table: its columns by rising maturity."""

    table: Table
    name: str  # what their headers share, with * for the maturity
    places: tuple[int, ...]
    maturities: Floats
    publisher: Publisher | None

    @classmethod
    def find(cls, table: Table, any_name: bool) -> "RateColumns | None":
        """The table's rates by maturity, if it has any. They are then no longer `unused`.

        Unless `any_name` will do, their headers must be bare maturities, or speak of rates.
        """
        table.places.pop(CURVE, None)
        meant = {place for name in table.options.ignore for place in table.piece.places_of(name)}
        headers = {
            place: UNIT_IN_HEADER.sub("", table.piece.header_of(place).strip())
            for place in table.unused
            if place not in meant
        }
        found = {
            name: members
            for name, members in _series(headers).items()
            if any_name or table.options.series or _is_of_rates(name)
        }
        if not found:
            return None
        name = layouts.choose_series(table, list(found), _is_of_zero_rates)
        labels = [headers[place] for place in found[name]]
        publisher = publisher_of(name, "\n".join([*labels, table.piece.preamble]))
        years = np.array(list(found[name].values()))
        years = to_whole_years(years / (publisher.labels_in_a_year if publisher else 1))
        table.places |= {f"maturity {place}": place for place in found[name]}
        kept = _usable(table, labels, years)
        places = np.array(list(found[name]))[kept].tolist()
        columns = cls(table, name, tuple(places), years[kept], publisher)
        columns._check_quote()
        return columns

    @property
    def say_changes(self) -> bool:
        """Whether the headers say that these are changes in rates."""
        return has_word(self.name, CHANGE_WORDS)

    @property
    def described(self) -> str:
        """The columns, for a message."""
        first, last = (shown(self.table.header(self.places[end])) for end in (0, -1))
        return f"the figures under {first}" + f" to {last}" * (first != last)

    @property
    def has_stated_unit(self) -> bool:
        """Whether the user gave their scale."""
        return self.table.given(CURVE).scale is not None

    def in_unit(self, scale: float) -> str:
        """The TOML that gives them this scale."""
        return self.table.advised(CURVE, scale=scale)

    def read(self, are_changes: bool) -> Floats:
        """The decimals by `[row, maturity]`. Levels come annually compounded."""
        table = self.table
        block = np.column_stack([table.numbers(place) for place in self.places])
        table.findings.stop_on_problems()
        block = block * self._scale(block)
        lowest, highest = (-LARGEST_CHANGE, LARGEST_CHANGE) if are_changes else RATES
        if (outside := (block < lowest) | (block > highest)).any():
            self._reject(block, outside, lowest, highest)
        if are_changes:
            layouts.note_idle_options(table, "compounding")
            return block
        is_continuous = self.publisher is not None and self.publisher.quote == "zero"
        compounding = table.options.compounding or ("continuous" if is_continuous else "annual")
        return from_zero_rates(self.maturities, block, compounding)

    def _scale(self, block: Floats) -> Floats | float:
        """The stated one; else that of the header's unit, for cells with no % of their own."""
        table = self.table
        if given := table.given(CURVE).scale:
            return given
        is_published = self.publisher is not None and self.publisher.in_percent
        is_percent = is_published or bool(IN_PERCENT.search(table.piece.preamble))
        headers = [table.header(place) for place in self.places]
        in_points = np.array([has_word(each, ("bp", "bps")) for each in headers])
        said = np.array([is_percent or bool(IN_PERCENT.search(each)) for each in headers])
        # Under a %, a spreadsheet's 0.025 may show as 2.5%.
        said &= np.abs(block[:, said]).max(initial=0.0) > RATES[1]
        units = np.where(in_points, 10_000, np.where(said, 100, 1))
        for unit in np.unique(units[units > 1]).tolist():
            some = [header for header, own in zip(headers, units, strict=True) if own == unit]
            which = (
                self.described if len(some) == len(headers) else f"the figures under {listed(some)}"
            )
            table.findings.note(f"{table.path}: {which} are {UNITS[unit]}.")
        labelled = (table.labels(place) for place in self.places)
        marked = [np.array(["%" in text for text in texts])[codes] for codes, texts in labelled]
        return np.where(np.column_stack(marked), 1.0, 1.0 / units)

    def _reject(self, block: Floats, outside: Flags, lowest: float, highest: float) -> None:
        table, (row, column) = self.table, np.argwhere(outside)[0]
        place = f"{table.path}, line {table.piece.lines[row]}"
        cause = f"{block[row, column]:g} is out of range. Give a decimal from {lowest:g} to "
        cause += f"{highest:g}."
        fitting = [
            unit
            for unit in (100, 10_000)
            if lowest <= block.min() / unit <= block.max() / unit <= highest
        ]
        if fitting and np.mean(np.abs(block) > 0.1) > 0.25:
            cause = (
                f"{block[row, column]:g} would be {block[row, column]:.0%}, so {self.described} "
                f"look to be {UNITS[fitting[0]]}. Name the file as {self.in_unit(1 / fitting[0])}."
            )
        elif outside.sum() > 1:
            cause += f" In all, {outside.sum():,} rates have this fault."
        raise InputError(f"{place}, column {shown(table.header(self.places[column]))}: {cause}")

    def _check_quote(self) -> None:
        quote, table = self.publisher.quote if self.publisher else "", self.table
        if "forward" in quote or has_word(self.name, (*FORWARD_WORDS, *FACTOR_WORDS)):
            raise InputError(
                f"{table.path}: {self.described} look to be forward rates or prices. Give "
                "zero-coupon rates, under headers such as rate_1 and rate_10."
            )
        if quote == "par_swap" or has_word(self.name, SWAP_WORDS):
            table.findings.warn(
                f"{table.path}: {self.described} look to be par rates, and are taken as "
                "zero-coupon rates, which move more at long maturities when the curve is steep. "
                "Give those if you have them."
            )


def _series(headers: Mapping[int, str]) -> dict[str, dict[int, float]]:
    """The headers' families, and any single column like `rate_10`, which moves the whole curve."""
    found = families({n: header for n, header in headers.items() if not layouts.day_in(header)})
    taken = {place for members in found.values() for place in members}
    for place, header in headers.items():
        if place not in taken:
            for name, members in families({0: header, 1: header}).items():
                if _is_of_rates(name):
                    found.setdefault(name, {place: members[0]})
    return found


def _is_of_rates(name: str) -> bool:
    known = (*CHANGE_WORDS, *LEVEL_WORDS, *SWAP_WORDS, *FORWARD_WORDS, *FACTOR_WORDS[:-2])
    is_named = has_word(name, known) and not has_word(name, NOT_RATES)
    return not words(name) or is_named or publisher_of(name) is not None


def _is_of_zero_rates(name: str) -> bool:
    publisher = publisher_of(name)
    return publisher.quote == "zero" if publisher else has_word(name, ("zero*", "spot", "zc"))


def _usable(table: Table, labels: list[str], years: Floats) -> list[int]:
    """The columns that move a curve on whole years, by rising maturity."""
    if is_repeat(years).any():
        twice = years[is_repeat(years)][0]
        same = [label for label, each in zip(labels, years, strict=True) if each == twice]
        raise InputError(f"{table.path}: the columns {listed(same)} have one maturity. Keep one.")
    if years.max() > YEARS or years.max() < 1:
        unit = "" if any(map(has_unit, labels)) else " If they are months, head them like 6M."
        raise InputError(
            f"{table.path}: its longest maturity is {years.max():g} years. Give some from 1 to "
            f"{YEARS}, and none longer.{unit}"
        )
    is_bare = not any(map(has_unit, labels))
    if is_bare and {12, 24} <= set(years) and not (years[years > 12] % 3).any():
        raise InputError(
            f"{table.path}: its maturities, {listed(labels)}, could be months or years. Head them "
            "like 12M, or like 12Y."
        )
    first = years[years <= 1].max(initial=0.0)
    if short := [
        label for label, each in zip(labels, years, strict=True) if each < first or not each
    ]:
        table.findings.note(
            f"{table.path}: the projection reads no rate under a year, so these columns are left "
            f"out: {listed(short)}."
        )
    return [int(n) for n in np.argsort(years) if years[n] >= first and years[n] > 0]
