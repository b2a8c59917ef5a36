"""Amounts recoverable from reinsurers (Art. 41), less their expected default (Art. 42 and 61).

Ceded flows are the same on every path, so they are valued on the curve. They fall on the dates on
which the engine pays the gross flows, and end with the same wind-up at the horizon.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.engine.terms import LINES, OTHER_LIFE, WITH_PROFIT
from solvnest.alm.fund import Portfolio
from solvnest.alm.products.outside import OutsideProduct, resized
from solvnest.alm.reinsurance.cessions import Cessions, Selection, fund_names
from solvnest.alm.reinsurance.fixed_legs import with_fixed_legs
from solvnest.alm.reinsurance.guaranteed import CLAIMS, MOMENTS, PREMIUMS, RESERVE, START
from solvnest.alm.reinsurance.treaties import MASS_LAPSE, Treaty
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Floats, remaining, share_of
from solvnest.esg.curve import Curve

LOSS_AT_DEFAULT = 0.5  # Art. 42(5) and 61
DATES = np.array([0.0, 0.5, 1.0])  # of a leg's payments, within the year


@dataclass(frozen=True)
class Recoverables:
    """What the reinsurers pay, less what they are paid. The last year is the wind-up."""

    flows: Floats  # [treaty, fund, year], in the money of their year
    discounted: Floats  # [treaty, fund, line, year]: those flows' values today
    expected_default: Floats  # [treaty, fund, line], never negative
    by_product: Floats  # [treaty, fund, product]: the value before expected default
    reserves: Floats  # [treaty, fund, year]: the statutory reserves ceded, at the year's start

    @property
    def before_default(self) -> Floats:
        """The value by `[treaty, fund, line]`, if every reinsurer pays in full."""
        value: Floats = self.discounted.sum(axis=-1)
        return value

    @property
    def after_default(self) -> Floats:
        """The value by `[treaty, fund, line]`, as the balance sheet has it."""
        return self.before_default - self.expected_default

    @property
    def total(self) -> float:
        """The company's recoverables, after expected default."""
        return float(self.after_default.sum())

    @property
    def results(self) -> Floats:
        """The statutory result by `[treaty, fund, year]`: flows plus the rise in ceded reserves."""
        return self.flows + np.diff(self.reserves, append=0.0)

    def outstanding(self, curve: Curve) -> Floats:
        """What is still to be recovered at each year's start, in the money of that date and before
        expected default, by `[treaty, fund, line, year]`. `curve` is that of the valuation."""
        return remaining(self.discounted) / curve.discount(self.flows.shape[-1] - 1)


@dataclass(frozen=True)
class Reinsurance:
    """A company's treaties on its policies, set up once for any number of stresses."""

    treaties: tuple[Treaty, ...]
    funds: int  # how many: one, if the company names none
    cessions: Cessions
    fixed: Floats  # [cover, moment, year]
    curve: Curve

    @classmethod
    def of(
        cls, company: Portfolio, curve: Curve, horizon: int, selections: Sequence[Selection] = ()
    ) -> "Reinsurance | None":
        """That of a company or a `part_of` one, with its `members`; None if it has no treaties.

        `selections`, one for each fund, keep a life shock to the policies on which it costs.
        """
        if not company.treaties:
            return None
        company, names = with_fixed_legs(company), fund_names(company)
        legs = [treaty.fixed_leg or {} for treaty in company.treaties]
        if not company.funds and any(name for each in legs for name, _ in each):
            raise ValueError("treaties are valued on a company or a `part_of` it, not on one fund")
        cessions = Cessions.of(company, curve, horizon, selections)
        owed = [legs[t].get((names[f], p), np.zeros((MOMENTS, 0))) for t, f, p in cessions.covers]
        fixed = np.zeros((len(owed), MOMENTS, max([1, *(leg.shape[1] for leg in owed)])))
        for row, leg in zip(fixed, owed, strict=True):
            row[:, : leg.shape[1]] = leg
        treaties = tuple(replace(treaty, fixed_leg={}) for treaty in company.treaties)
        return cls(treaties, len(names), cessions, fixed, curve)

    def needs_lapse_losses(self, stress: Stress) -> bool:
        """Whether the stress's mass lapse reaches a cover, so that `stressed` needs its losses."""
        return bool(self._lapse_shares(stress).any())

    def stressed(
        self,
        stress: Stress = NO_STRESS,
        curve: Curve | None = None,
        lapse_losses: Floats | None = None,
    ) -> Recoverables:
        """The recoverables under a stress, on `curve`, or else the stress's, or else the base one.

        `lapse_losses` is by `[fund, product]`: the rise in the gross best estimate that the
        stress's mass lapse causes.
        """
        curve, horizon = curve or stress.curve or self.curve, self.cessions.basis.horizon
        legs = self.cessions.legs(stress)
        paid, prices = self._paid(legs, curve)
        treaty, fund, product = np.array(self.cessions.covers, int).reshape(-1, 3).T
        if self.needs_lapse_losses(stress):
            if lapse_losses is None:
                raise ValueError("mass-lapse cover is reached, and needs the `lapse_losses`")
            # The cover is of what the other treaties leave.
            calm = self._paid(self.cessions.legs(replace(stress, mass_lapse=0.0)), curve)[0]
            left = np.array(lapse_losses, float)
            np.subtract.at(left, (fund, product), ((paid - calm) * prices).sum(axis=(1, 2)))
            claims, totals = (
                self._lapse_shares(stress) * left[fund, product],
                np.zeros((len(self.treaties), self.funds)),
            )
            np.add.at(totals, (treaty, fund), claims)
            paid[:, START, 0] += claims * (totals[treaty, fund] > 0)

        products = self.cessions.basis.products
        line = np.where([products[n].participating for n in product], WITH_PROFIT, OTHER_LIFE)
        lines = np.zeros((len(self.treaties), self.funds, LINES, len(DATES), horizon + 1))
        np.add.at(lines, (treaty, fund, line), paid)
        by_product = np.zeros((len(self.treaties), self.funds, len(products)))
        by_product[treaty, fund, product] = (paid * prices).sum(axis=(1, 2))
        values = lines * prices
        lost = [
            _expected_default(*each, prices) for each in zip(self.treaties, values, strict=True)
        ]
        reserves = np.zeros((len(self.treaties), self.funds, horizon + 1))
        np.add.at(reserves, (treaty, fund), legs[:, CLAIMS, RESERVE, : horizon + 1])
        reserves[[not each.is_proportional for each in self.treaties]] = 0.0
        flows, discounted = lines.sum(axis=(2, 3)), values.sum(axis=3)
        return Recoverables(flows, discounted, np.array(lost), by_product, reserves)

    def _paid(self, legs: Floats, curve: Curve) -> tuple[Floats, Floats]:
        """The net flows by `[cover, date, year]`, and the discount factors by `[date, year]`."""
        cessions, horizon = self.cessions, self.cessions.basis.horizon
        years = max(legs.shape[-1], self.fixed.shape[-1])
        treaties = [self.treaties[cover.treaty] for cover in cessions.covers]
        passed = np.array([(1.0 - t.commission_rate) * t.is_proportional for t in treaties])
        net = resized(legs[:, CLAIMS] - passed[:, None, None] * legs[:, PREMIUMS], years)
        net -= resized(self.fixed, years)
        ends = curve.discount(years)
        prices = np.array([ends[:-1], np.sqrt(ends[:-1] * ends[1:]), ends[1:]])
        # The wind-up pays policies their reserves. What has no reserve goes at its forward value.
        later = (net[:, :RESERVE, horizon:] * prices[:, horizon:]).sum(axis=(1, 2)) / ends[horizon]
        products = [cessions.basis.products[cover.product] for cover in cessions.covers]
        is_given = [
            isinstance(product, OutsideProduct) or treaty.kind == MASS_LAPSE
            for product, treaty in zip(products, treaties, strict=True)
        ]
        paid = resized(net[:, :RESERVE, :horizon], horizon + 1)
        paid[:, START, horizon] = np.where(is_given, later, net[:, RESERVE, horizon])
        return paid, prices[:, : horizon + 1]

    def _lapse_shares(self, stress: Stress) -> Floats:
        """By cover, its share of the loss from the stress's mass lapse of its product."""
        shares = np.zeros(len(self.cessions.covers))
        for at, cover in enumerate(self.cessions.covers if stress.mass_lapse > 0.0 else ()):
            if (treaty := self.treaties[cover.treaty]).kind == MASS_LAPSE and treaty.term:
                product = self.cessions.basis.products[cover.product]
                rate = stress.leaving(np.array(product.mass_lapse_scale))
                shares[at] = treaty.share * share_of(treaty.in_layer(rate), rate)
        return shares


def _expected_default(treaty: Treaty, values: Floats, prices: Floats) -> Floats:
    """The expected loss by `[fund, line]`, from discounted flows by `[fund, line, date, year]`.

    Art. 61: max(0, 50% x PD / (1 - PD) x modified duration x recoverables). Art. 42: the sum over
    years of the chance of default in that year, times 50% of what is then still to be recovered.
    """
    chance, years = treaty.default_probability, np.arange(prices.shape[1])
    if treaty.expected_default == "yearly":
        exposed = np.maximum(remaining(values.sum(axis=2)), 0.0)
        lost: Floats = exposed @ (chance * (1.0 - chance) ** years)
        return LOSS_AT_DEFAULT * lost
    times = years + DATES[:, None]
    # Each flow's time over one plus its own spot rate: the fall in value as all spot rates rise.
    modified = times * prices ** (1.0 / np.maximum(times, DATES[1]))
    lost = np.maximum((values * modified).sum(axis=(2, 3)), 0.0)
    return LOSS_AT_DEFAULT * chance / (1.0 - chance) * lost
