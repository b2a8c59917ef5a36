"""Whether a bond's values and its nominal are in one unit; and if not, the setting that mends it.

A value is set against the bond's own payments, so that a long zero-coupon bond is not odd.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvnest.alm.assets.lines import RATINGS
from solvnest.arrays import Flags, Floats, Integers
from solvnest.pipeline.valuation.inputs.asset_lists.payments import Payments
from solvnest.pipeline.valuation.inputs.bond_values import Values
from solvnest.pipeline.valuation.inputs.parts import advised, only, place_of, worth
from solvnest.storage import cells
from solvnest.storage.tables import Table
from solvnest.storage.text import shown
from solvnest.wording import counted

PRICES = {"market_value": "price", "book_value": "book_price"}
USUAL_YIELD, HIGH_YIELD = 0.04, 0.15
# A value is odd under these shares of the payments' worth at the high yield,
LOW_IF_SOUND, LOW_OTHERWISE = 0.5, 0.1
# and odd, then impossible, over these multiples of their sum.
HIGH, IMPOSSIBLE = 2.0, 10.0
TIE = 0.1  # remedies whose mean distances from the usual value, in logarithms, are this close
UNITS = {100: "hundreds", 1000: "thousands", 10**6: "millions"}

Amounts = Mapping[str, Floats]  # by bond: `nominal`, `market_value` and mostly `book_value`


def _values_in(amounts: Amounts) -> list[str]:
    return [name for name in amounts if name != "nominal"]


@dataclass(frozen=True)
class Remedy:
    """A guess at the cause, the changes to `columns` that mend it, and the amounts that follow."""

    cause: str
    changes: Mapping[str, Mapping[str, Any]]
    amounts: Amounts


@dataclass(frozen=True)
class Bounds:
    """What each bond may be worth, for one unit of nominal."""

    least: Floats  # at the high yield
    usual: Floats
    most: Floats  # the sum of its payments
    rating: Integers

    @property
    def distressed(self) -> Flags:
        """Which bonds are rated CCC or worse, and so may be worth next to nothing."""
        return self.rating == RATINGS.index("CCC")

    def low(self, ratios: Floats) -> Flags:
        """Which values, over their nominals, are too low for the bond's rating."""
        share = np.where(self.rating <= RATINGS.index("BBB"), LOW_IF_SOUND, LOW_OTHERWISE)
        return ratios < share * self.least

    def like_prices(self, values: Floats, nominal: Floats) -> Flags:
        """Which values are too low as amounts, and ordinary as prices per 100."""
        return self.low(values / nominal) & (values > 100 * self.least) & (values < 150 * self.most)

    def refused(self, amounts: Amounts) -> dict[str, Flags]:
        """For each value, the bonds on which it cannot be in the nominal's unit."""
        nominal = amounts["nominal"]
        ratios = {name: amounts[name] / nominal for name in _values_in(amounts)}
        found = {
            name: (ratios[name] > IMPOSSIBLE * self.most)
            | (self.like_prices(amounts[name], nominal) & ~self.distressed)
            for name in _values_in(amounts)
        }
        # One bond may be written down to nothing, but not all of them to just a thousandth.
        for unit in (1000, 10**6):
            small = [
                name
                for name, ratio in ratios.items()
                if ((unit * ratio > self.least) & (unit * ratio < HIGH * self.most)).all()
                and self.low(ratio).all()
            ]
            if len(small) * len(nominal) > 1 and not self.distressed.all():
                found |= {name: np.ones(len(nominal), bool) for name in small}
        return found

    def distance(self, amounts: Amounts) -> float:
        """How far values are from the usual, in logarithms; infinite if they are not credible."""
        gaps = np.log(
            [amounts[name] / amounts["nominal"] / self.usual for name in _values_in(amounts)]
        )
        near = (np.abs(np.median(gaps, axis=1)) < np.log(3.0)).all()
        is_refused = any(rows.any() for rows in self.refused(amounts).values())
        return float(np.abs(gaps).mean()) if near and not is_refused else np.inf


def check_units(
    table: Table, payments: Payments, rating: Integers, values: Mapping[str, Values]
) -> None:
    """Refuse values that cannot be in their nominal's unit, and warn of those that are odd."""
    known = np.all([each.amounts > 0 for each in values.values()], axis=0)
    if not (rows := payments.pays & known).any():
        return
    nominal, table = payments.nominal[rows], only(table, rows)
    worths = (payments.at_yields(rate)[rows] / nominal for rate in (HIGH_YIELD, USUAL_YIELD, 0.0))
    least, usual, most = worths
    bounds = Bounds(least, usual, most, rating[rows])
    amounts = {"nominal": nominal} | {name: each.amounts[rows] for name, each in values.items()}
    refused = bounds.refused(amounts)
    is_confirmed = any(table.given(name).scale == 1 for name in amounts)
    if not is_confirmed and any(each.any() for each in refused.values()):
        derived = {name: each.derived[rows] for name, each in values.items()}
        _refuse(table, bounds, amounts, refused, derived)
        return
    market = amounts["market_value"]
    low = bounds.low(market / nominal) & (~bounds.distressed | bounds.like_prices(market, nominal))
    odd = low | (market > HIGH * most * nominal) | np.any(list(refused.values()), axis=0)
    if odd.any():
        found = (
            f"{place_of(table, odd)}: the values of {worth(odd, market)} are far from a nominal "
            f"of {nominal[odd].sum():,.0f}, and are used as they stand."
        )
        if is_confirmed:
            table.findings.note(found)
        else:
            table.findings.warn(
                f"{found} Check that all are amounts for the whole line, in the fund's currency "
                f"and in one unit. {_if_right(table)}"
            )


def _refuse(
    table: Table,
    bounds: Bounds,
    amounts: Amounts,
    refused: Mapping[str, Flags],
    derived: Mapping[str, Flags],
) -> None:
    """Record one problem, with the remedies that make every bond of the file credible."""
    name = next(name for name in _values_in(amounts) if refused[name].any())
    first, rows = int(refused[name].argmax()), np.any(list(refused.values()), axis=0)
    value, nominal = amounts[name][first], amounts["nominal"][first]
    remedies = [
        (bounds.distance(each.amounts), each) for each in _remedies(table, amounts, derived)
    ]
    best = min(distance for distance, _ in remedies)
    ways = [
        f"If {each.cause}, name the file as {advised(table, each.changes)}."
        for distance, each in remedies
        if distance < best + TIE
    ][:2] or [
        "Give the nominal and the values as amounts for the whole line, in the fund's currency; "
        "a price per 100 goes in a column `price`."
    ]
    others = ""
    if (count := int(rows.sum())) > 1:
        lines = place_of(table, rows).removeprefix(f"{table.path}, ")
        others = f" In all, {counted(count, 'bond')} have this fault: {lines}."
    table.findings.problem(
        f"{table.path}, line {table.piece.lines[first]}: a {name.replace('_', ' ')} of "
        f"{value:,.10g} cannot be in the same unit as its nominal of {nominal:,.10g}.{others} "
        f"{' '.join(ways)} {_if_right(table)}"
    )


def _if_right(table: Table) -> str:
    free = [name for name in ("nominal", *PRICES) if name in table.places]
    name = next((name for name in free if not table.given(name).scale), "nominal")
    return f"If the amounts are right as they are, give {name} a scale of 1 under `columns`."


def _remedies(table: Table, amounts: Amounts, derived: Mapping[str, Flags]) -> Iterator[Remedy]:
    """Each way in which files commonly differ from ours, the likeliest first."""

    def with_nominal(factor: Floats | float) -> Amounts:
        values = {
            name: amounts[name] * np.where(derived[name], factor, 1.0)
            for name in _values_in(amounts)
        }
        return values | {"nominal": amounts["nominal"] * factor}

    def scaled(names: tuple[str, ...], factor: float) -> dict[str, dict[str, float]]:
        return {name: {"scale": (table.given(name).scale or 1.0) * factor} for name in names}

    own = [name for name in _values_in(amounts) if name in table.places and not derived[name].any()]
    choices = list(dict.fromkeys([*((name,) for name in own), tuple(own)])) if own else []
    said = {
        names: " and ".join(name.replace("_", " ") + "s" for name in names) for names in choices
    }
    for names in choices:
        if not any(table.given(name).scale or table.given(name).times for name in names):
            yield Remedy(
                f"the bonds' {said[names]} are prices per 100",
                {PRICES[name]: {"header": table.header(name)} for name in names},
                {**amounts, **{name: amounts[name] * amounts["nominal"] / 100 for name in names}},
            )
    for place in table.unused if table.given("nominal").times is None else ():
        held = cells.numbers(table.raw(place), table.options.decimal or table.piece.decimal_mark)[0]
        if (held > 0).all():
            header = table.header(place)
            cause = f"the nominal is for one bond, and {shown(header)} counts them"
            yield Remedy(cause, {"nominal": {"times": header}}, with_nominal(held))
    for unit, word in UNITS.items():
        yield Remedy(f"nominals are in {word}", scaled(("nominal",), unit), with_nominal(unit))
    for factor, word in ((1e3, "thousands"), (1e6, "millions"), (0.01, "cents")):
        for names in choices:
            moved = {**amounts, **{name: amounts[name] * factor for name in names}}
            yield Remedy(f"the {said[names]} are in {word}", scaled(names, factor), moved)
    for unit in (1000, 10**6):
        cause = f"all amounts but the nominals are meant to be in {UNITS[unit]}"
        yield Remedy(cause, scaled(("nominal",), 1 / unit), with_nominal(1 / unit))
