"""The part of each policy that each treaty takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvnest.alm.fund import Portfolio
from solvnest.alm.pooling.basis import Basis
from solvnest.alm.products.outside import OutsideProduct, outside_products, resized
from solvnest.alm.products.policies import Members, Policies, concatenate
from solvnest.alm.reinsurance.guaranteed import MOMENTS, Guaranteed, outside_legs
from solvnest.alm.reinsurance.treaties import MASS_LAPSE, SURPLUS, Treaty
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Flags, Floats, Integers, share_of
from solvnest.esg.curve import Curve

ROWS_AT_ONCE = 2048


class Cover(NamedTuple):
    """One treaty on one product of one fund, by their numbers."""

    treaty: int
    fund: int
    product: int


@dataclass(frozen=True)
class Selection:
    """How a life shock treats each policy of one fund, in the order of that fund's members."""

    spared: Flags
    stopped: Floats | float = 0.0  # the share of a spared policy whose premiums stop
    paid_up_share: Floats | float = 1.0  # of that part's sum assured, which stays

    @classmethod
    def joined(cls, selections: Sequence["Selection"], fund: Integers) -> "Selection":
        """The company's, from one for each fund. `fund` is each policy's."""
        columns = np.zeros((3, len(fund)))
        for number, each in enumerate(selections):
            columns[:, fund == number] = np.broadcast_arrays(*vars(each).values())
        return cls(columns[0] > 0, *columns[1:])

    def total(self, rows: Policies, members: Members, share: Floats) -> Policies:
        """That share of each policy, in rows that are marked as spared or not."""
        assured = members.shares.get("sum_assured", 0.0) * np.broadcast_to(
            self.paid_up_share, share.shape
        )
        reduced = replace(members, shares=members.shares | {"sum_assured": assured})
        stopped = reduced.total(rows, share * self.stopped)
        kept = members.total(rows, share * (1.0 * self.spared - self.stopped))
        others = concatenate([kept, replace(stopped, premium=0.0 * stopped.premium)])
        others = replace(others, spared=np.ones(len(others), bool))
        return concatenate([members.total(rows, share * ~self.spared), others])


def fund_names(company: Portfolio) -> list[str]:
    """The funds' names. That of a portfolio with no `funds` is empty."""
    return [fund.name for fund in company.funds] or [""]


def covers_of(company: Portfolio) -> list[Cover]:
    """Each treaty's products, in each fund that has policies or outside flows of them."""
    rows, count = company.policies, len(company.products)
    held = {divmod(each, count) for each in np.unique(rows.fund * count + rows.product).tolist()}
    held |= {(each.fund, number) for number, each in outside_products(company.products).items()}
    names, covers = fund_names(company), []
    for number, treaty in enumerate(company.treaties):
        owed = {(names.index(name), n) for name, n in treaty.fixed_leg or () if name in names}
        covers += [Cover(number, *at) for at in sorted(held | owed) if at[1] in treaty.products]
    return covers


def ceded_shares(company: Portfolio, members: Members) -> list[Floats]:
    """For each treaty, its share of each policy. Surpluses come first, and others share the rest.

    A surplus's layer is of the sum assured, or of the yearly annuity.
    """
    rows = company.policies
    product = rows.product[members.row]
    amount = members.amounts(rows, "sum_assured") + members.amounts(rows, "annuity")
    size = share_of(amount, members.amounts(rows, "count"))

    def taken(treaty: Treaty) -> Floats:
        part = share_of(treaty.in_layer(size), size) if treaty.kind == SURPLUS else 1.0
        return (
            treaty.share * part * (np.isin(product, treaty.products) & (treaty.kind != MASS_LAPSE))
        )

    shares = [(treaty.kind == SURPLUS, taken(treaty)) for treaty in company.treaties]
    left = 1.0 - sum(share for is_first, share in shares if is_first)
    return [share if is_first else share * left for is_first, share in shares]


@dataclass(frozen=True)
class Cessions:
    """The ceded parts of the policies and of the outside flows, for any number of stresses."""

    covers: list[Cover]
    basis: Basis
    rows: Policies  # in the order of their covers
    cover_of: Integers  # [row]
    outside: dict[int, tuple[float, OutsideProduct]]  # by cover, with the ceded share

    @classmethod
    def of(
        cls, company: Portfolio, curve: Curve, horizon: int, selections: Sequence[Selection] = ()
    ) -> "Cessions":
        """Those of a company. `selections` has one for each fund, or none."""
        rows, covers = company.policies, covers_of(company)
        members, funds = company.members or Members.whole(rows), len(fund_names(company))
        selected = Selection.joined(selections, rows.fund[members.row]) if selections else None
        pieces, places = [rows[:0]], [np.zeros(0, int)]
        for number, share in enumerate(ceded_shares(company, members)):
            place = np.zeros((funds, len(company.products)), int)
            for at, cover in enumerate(covers):
                place[cover.fund, cover.product] += at * (cover.treaty == number)
            part = selected.total(rows, members, share) if selected else members.total(rows, share)
            pieces.append(part)
            places.append(place[part.fund, part.product])
        cover_of = np.concatenate(places)
        order = np.argsort(cover_of, kind="stable")
        years = (company.funds[0] if company.funds else company).brought_forward.years
        given = outside_products(company.products)
        outside = {
            at: (treaty.share, given[cover.product].aged(years, curve))
            for at, cover in enumerate(covers)
            if cover.product in given
            and (treaty := company.treaties[cover.treaty]).kind != MASS_LAPSE
        }
        basis = Basis(company.products, horizon, pooling=True)
        return cls(covers, basis, concatenate(pieces)[order], cover_of[order], outside)

    def legs(self, stress: Stress) -> Floats:
        """What is ceded under a stress, by `[cover, claims or premiums, moment, year]`.

        Outside flows are given whole, even past the horizon.
        """
        years = max([self.basis.years, *(x.flows.shape[1] for _, x in self.outside.values())])
        moved = self._of_policies(stress) if stress.moves_policies else self._unstressed
        legs = resized(moved, years)
        for at, (share, product) in self.outside.items():
            reached = stress.outside_reached
            is_spared = reached is not None and self.covers[at].product not in reached
            flows = (replace(product, shocks=()) if is_spared else product).under(stress)
            legs[at, ..., : flows.shape[1]] = share * outside_legs(flows)
        return legs

    @cached_property
    def _unstressed(self) -> Floats:
        return self._of_policies(NO_STRESS)

    def _of_policies(self, stress: Stress) -> Floats:
        legs = np.zeros((len(self.covers), 2, MOMENTS, self.basis.years))
        for chosen, rows in self._kept if len(self.rows) <= ROWS_AT_ONCE else self._parts():
            present, firsts = np.unique(self.cover_of[chosen], return_index=True)
            legs[present] += np.add.reduceat(rows.legs(stress), firsts)
        return legs

    @cached_property
    def _kept(self) -> list[tuple[slice, Guaranteed]]:
        return list(self._parts())

    def _parts(self) -> Iterator[tuple[slice, Guaranteed]]:
        for start in range(0, len(self.rows), ROWS_AT_ONCE):
            chosen = slice(start, start + ROWS_AT_ONCE)
            yield chosen, Guaranteed(self.rows[chosen], self.basis)
