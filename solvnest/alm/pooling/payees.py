"""Who is paid an annuity, year by year, as amounts that pass from one state to another.

The two lives are independent, so every form of annuity is linear in these amounts:

- `OWN` is the annuitant's, for life.
- `COUPLE` is the spouse's reversion while both live. It pays nothing yet.
- `CERTAIN` is what heirs are paid for the rest of the years certain.
- `WIDOWED` is the reversion after a death in payment. It starts when the years certain end.
- `WAITING` is the reversion after a death in deferment. It starts when the deferral ends.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from solvnest.alm.pooling.basis import Basis, in_force
from solvnest.alm.products.base import Product
from solvnest.alm.products.mortality import Mortality
from solvnest.alm.products.policies import Policies
from solvnest.arrays import Floats

OWN, COUPLE, CERTAIN, WIDOWED, WAITING = "annuity", "couple", "certain", "widowed", "waiting"
MOMENTS = np.array([0.0, 0.5, 1.0])  # at which the engine pays, within the year


def timing(product: Product) -> Floats:
    """The shares of a year's payments at each of `MOMENTS`.

    They keep the instalments' total, their mean date and the variance of their dates.
    """
    return _timing(product.payments_per_year, product.in_advance)


@cache
def _timing(count: int, in_advance: bool) -> Floats:
    due = (np.arange(count) + (not in_advance)) / count
    shares = [(2 * due - 1) * (due - 1), 4 * due * (1 - due), due * (2 * due - 1)]
    return np.mean(shares, axis=1)


def spouses(rows: Policies, basis: Basis) -> Policies:
    """The rows with the second life in place of the first. It is not select."""
    ultimate = basis.read(rows, lambda product: product.select_period)
    return replace(rows, sex=rows.spouse_sex, age=rows.spouse_age, seniority=ultimate)


@dataclass(frozen=True)
class Payees:
    """The states that some rows can reach, sources first. Tables are by `[row, year]`."""

    rows: Policies
    paid: dict[str, Floats]  # [moment, row, year]: for one unit at the year's start
    moves: dict[tuple[str, str], Floats]  # the share of the first that is in the second a year on

    @classmethod
    def of(cls, rows: Policies, shares: Floats, deaths: Floats, second: Floats | None) -> "Payees":
        """From the `timing` by `[row, moment]`, and the death rates of the lives that there are."""
        year = np.arange(deaths.shape[1])
        start, end = rows.deferral[:, None], rows.term[:, None]
        sure = start + rows.years_certain[:, None]
        spans, moves = {OWN: (start, end)}, {(OWN, OWN): 1.0 - deaths}
        if rows.years_certain.any():
            spans[CERTAIN] = start, np.minimum(sure, end)
            moves[OWN, CERTAIN] = deaths * (year >= start)
            moves[CERTAIN, CERTAIN] = np.ones(deaths.shape)
        if second is not None:
            spans[COUPLE] = end, end
            moves[COUPLE, COUPLE] = (1.0 - deaths) * (1.0 - second)
            for state, first, when in (
                (WIDOWED, sure, year >= start),
                (WAITING, start, year < start),
            ):
                if when.any():
                    spans[state] = first, end
                    moves[COUPLE, state] = when * deaths * (1.0 - second)
                    moves[state, state] = 1.0 - second
        due = {state: (first <= year) & (year < last) for state, (first, last) in spans.items()}
        # Deaths fall evenly over the year, so mid-year lies halfway between its two ends.
        early, late = ((shares * each).T[..., None] for each in (1.0 - MOMENTS, MOMENTS))
        paid = {}
        for state in spans:
            at_end = sum(share * due[to] for (of, to), share in moves.items() if of == state)
            paid[state] = early * due[state] + late * at_end
        goes_on = {pair: share * (year + 1 < spans[pair[1]][1]) for pair, share in moves.items()}
        return cls(rows, paid, goes_on)

    @classmethod
    def on_table(
        cls, rows: Policies, basis: Basis, table: Callable[[Product], Mortality], years: int
    ) -> "Payees":
        """On each product's table as it stands."""
        second = None
        if rows.reversion_rate.any():
            second = basis.table_rates(spouses(rows, basis), table, years)
        return cls.of(rows, basis.read(rows, timing), basis.table_rates(rows, table, years), second)

    def opening(self, by_count: bool = False) -> dict[str, Floats]:
        """Each state today, for one unit of annuity or for one policy."""
        rate, running = self.rows.reversion_rate, 1.0 * (self.rows.term > 0)
        given = {OWN: running, COUPLE: running * (rate > 0 if by_count else rate)}
        return {state: given.get(state, 0.0 * running) for state in self.paid}

    def held(self, by_count: bool = False) -> dict[str, Floats]:
        """What the `opening` has become by the start of each year."""
        found: dict[str, Floats] = {}
        for state, today in self.opening(by_count).items():
            staying = self.moves[state, state]
            arriving = [
                found[of] * self.moves[of, state] for of in found if (of, state) in self.moves
            ]
            found[state] = held = today[:, None] * in_force(staying)
            for each in arriving:  # a state has one source at most
                for year in range(1, held.shape[1]):
                    held[:, year] = held[:, year - 1] * staying[:, year - 1] + each[:, year - 1]
        return found

    def values(self, discount: Floats, growth: Floats) -> dict[str, Floats]:
        """What one unit of each state is worth at the start of each year, at these yearly factors
        by row."""
        found: dict[str, Floats] = {}
        within, onward = discount ** MOMENTS[:, None], (discount * growth)[:, None]
        for state in reversed(self.paid):
            value = np.einsum("mr,mry->yr", within, self.paid[state], order="C")
            for other in (each for each in found if (state, each) in self.moves):
                value[:-1] += (onward * self.moves[state, other][:, :-1] * found[other][:, 1:]).T
            staying = (onward * self.moves[state, state]).T
            for year in reversed(range(len(value) - 1)):
                value[year] += staying[year] * value[year + 1]
            found[state] = value.T
        return found


def reserve_factors(rows: Policies, basis: Basis) -> dict[str, Floats]:
    """The reserve for one unit of each state, loading included, by `[row, year]`."""
    used = [basis.products[number] for number in np.unique(rows.product)]
    certain = int((rows.deferral + rows.years_certain).max(initial=0))
    span = max([basis.years, certain] + [product.reserving_table.span for product in used])
    payees = Payees.on_table(rows, basis, lambda product: product.reserving_table, span)
    growth = 1.0 + basis.read(rows, lambda product: product.revaluation_rate)
    loaded = 1.0 + basis.read(rows, lambda product: product.annuity_loading)[:, None]
    values = payees.values(1.0 / (1.0 + rows.guaranteed_rate), growth)
    return {state: loaded * value[:, : basis.years] for state, value in values.items()}


def total(amounts: dict[str, Floats], each: dict[str, Floats]) -> Floats:
    """The amounts times something for one unit of each, added up over the states."""
    first, *others = (amounts[state] * each[state] for state in amounts)
    return sum(others, first)
