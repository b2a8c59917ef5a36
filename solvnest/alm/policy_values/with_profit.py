"""What with-profit savers' lapses cost the whole fund, which only the engine can say.

A saver who leaves gives up bonuses, and some of those go to the savers who stay. Dynamic lapses
also come just when they cost most. Neither shows in a policy's own value at mean rates. So the
engine is run with the stress on one class of savers at a time, a class being a band of guarantees.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from solvnest.alm.engine.records import copied
from solvnest.alm.engine.terms import LINES, POOLS, UNIT_LINKED, WITH_PROFIT
from solvnest.alm.engine_paths import market_paths
from solvnest.alm.fund import Fund
from solvnest.alm.fund_state import FundState, open_fund
from solvnest.alm.projection import Runner, engine_paths, project
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Flags, Floats, remaining, share_of
from solvnest.esg.curve import Curve
from solvnest.esg.scenarios import Scenarios

MOST_CLASSES = 4
DATES = (0, 3, 8, 15, 25, 40)  # at which the engine is asked; the years between are interpolated
LEAVING = 0.2  # to find what an exit costs: between a year's lapses and a mass lapse


def interpolated(amounts: Floats, dates: list[int], sizes: Floats) -> Floats:
    """Amounts by `[class, date]` for every year, in linear proportion to `[class, year]` sizes."""
    years, rates = np.arange(sizes.shape[1]), share_of(amounts, sizes[:, dates])
    known = (sizes[:, dates] > 0) | (np.arange(len(dates)) == 0)
    between = [
        np.interp(years, np.array(dates)[ok], rate[ok])
        for rate, ok in zip(rates, known, strict=True)
    ]
    return np.array(between) * sizes


def _sharing(fund: Fund) -> Flags:
    terms = fund.liabilities.groups.terms
    sharing: Flags = (terms["primitive"] == POOLS) & terms["earns_bonus"] & ~terms["only_units"]
    return sharing


@dataclass(frozen=True)
class WithProfitSavers:
    """A fund's with-profit savers, in classes, with a sample of paths to value their lapses on."""

    fund: Fund
    scenarios: Scenarios
    curve: Curve
    edges: Floats  # the guarantees that part the classes
    classes: Flags  # [class, group]

    @classmethod
    def of(cls, fund: Fund, scenarios: Scenarios, curve: Curve) -> "WithProfitSavers":
        """The classes of this fund, which has none if no saver earns a bonus."""
        rates = np.unique(fund.liabilities.groups.terms["guaranteed_rate"][_sharing(fund)])
        bands = np.array_split(rates, min(len(rates), MOST_CLASSES)) if len(rates) else []
        edges = [0.5 * (lower[-1] + upper[0]) for lower, upper in pairwise(bands)]
        classes = np.zeros((len(bands), 0), bool)
        return cls(fund, scenarios, curve, np.array(edges), classes).on(fund)

    def on(self, fund: Fund) -> "WithProfitSavers":
        """The same bands of guarantees, in this fund."""
        band = np.searchsorted(self.edges, fund.liabilities.groups.terms["guaranteed_rate"])
        classes = _sharing(fund) & (band == np.arange(len(self.classes))[:, None])
        return replace(self, fund=fund, classes=classes)

    @property
    def dates(self) -> list[int]:
        """Those of the `DATES` that come before the horizon."""
        return [date for date in DATES if date < self.fund.horizon]

    @property
    def _pools(self) -> Flags:
        return self.classes[:, self.fund.liabilities.pools.group]

    def exit_losses(self) -> Floats:
        """The fall in today's net asset value if all of a class leave at a later date, whatever
        the markets are then, by `[class, date]`. It is found on a part of them, and scaled up."""
        base, leaving = self._value(), Stress(mass_lapse=LEAVING)
        values = [
            [self._value(leaving, pools, date) for date in self.dates] for pools in self._pools
        ]
        return (base - np.array(values)) / LEAVING

    def later_losses(
        self, stresses: list[Stress], central: Scenarios, may_leave: Floats
    ) -> tuple[Floats, Floats]:
        """Each stress's cost, were it to strike once the fund has followed the central path.

        Given are today's by `[stress, class]`; and by `[stress, line, year]`, discounted to today,
        the total over the classes on which it then costs. `may_leave` is by pool.
        """
        fund, pools = self.fund, self._pools
        runner, state = Runner(fund, None), open_fund(fund, 1)
        paths, losses = engine_paths(fund, central, 0, fund.horizon), []
        held = np.zeros((LINES, len(pools), fund.horizon + 1))
        reached = [pools * may_leave if stress.mass_lapse else pools for stress in stresses]
        for year in range(fund.horizon):
            if year in self.dates:
                state.past = market_paths(fund, central, year, None, None).so_far()
                base = self._value(start=state)
                losses.append(
                    [
                        [
                            base - self._value(stress, each, year, state) if each.any() else 0.0
                            for each in chosen
                        ]
                        for stress, chosen in zip(stresses, reached, strict=True)
                    ]
                )
            runner.advance(state, paths, year + 1)
            for line, name in ((WITH_PROFIT, "reserve"), (UNIT_LINKED, "unit_linked")):
                held[line, :, year] = pools @ state.records.pools[name][0, :, 0]
        left, found = (
            remaining(held * self.curve.discount(fund.horizon + 1)[1:]),
            np.moveaxis(np.array(losses), 0, -1),
        )
        sizes = left.sum(axis=0)
        costs = np.maximum([interpolated(each, self.dates, sizes) for each in found], 0.0)
        return found[..., 0], np.einsum("scy,lcy->sly", costs, share_of(left, sizes))

    def _value(
        self,
        stress: Stress = NO_STRESS,
        pools: Flags | Floats | None = None,
        date: int = 0,
        start: FundState | None = None,
    ) -> float:
        """Net asset value, with a stress on the lapses of some pools. From a later `start`, the
        paths set out afresh on the forward curve.

        It is read from what the shareholder and the state receive, which is far less noisy than
        the best estimate.
        """
        fund, scenarios, rebasing = self.fund, self.scenarios, None
        if pools is not None:
            terms, features = copied(fund.tables.fund), copied(fund.tables.pools)
            terms["mass_lapse_year"] = date
            for name in ("lapse_scale", "largest_lapse_fall"):
                features[name][pools > 0] = getattr(stress, name)
            features["mass_lapse"] = stress.leaving(1.0 * pools)
            fund = replace(fund, tables=fund.tables._replace(fund=terms, pools=features))
        if start is not None and start.year:
            rebasing = scenarios.rebasing_factors(self.curve, self.curve.forward(start.year))
            scenarios = replace(scenarios, first_year=start.year)
        values = project(fund, scenarios, start=start, rebasing=rebasing).values
        return float(np.mean(values["shareholder"] + values["tax"]))
