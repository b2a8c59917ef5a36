"""Each policy's own best estimate, and what a shock to deaths or lapses does to it, in any year.

The engine values pools, so it cannot say on which policy a shock costs. Here each policy is valued
alone, backwards from the horizon, at the mean rates that the engine gives its group. One pass
gives the cost of a shock at every later date too.

A with-profit saver who leaves gives up bonuses, and some of those go to the savers who stay. So
the engine is asked what exits cost the whole fund. The gap to the leavers' own values is spread
over their reserves as a yearly *feedback* rate, which the shocks' values include.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from solvnest.alm.engine.terms import ANNUITIES, LINES, SAVINGS, TERM_COVER
from solvnest.alm.fund import Fund, FundPlan, Portfolio
from solvnest.alm.policies import Members, Policies
from solvnest.alm.policy_values import recursion
from solvnest.alm.policy_values.experience import Experience, exit_losses, observe
from solvnest.alm.policy_values.recursion import Policyholders, Step, unit_values
from solvnest.alm.policy_values.years import AnnuityYears, CoverYears, PolicyYears, SavingsYears
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Flags, Floats, Integers, share_of
from solvnest.esg.curve import Curve
from solvnest.esg.scenarios import Scenarios

YEARS_OF = {SAVINGS: SavingsYears, ANNUITIES: AnnuityYears, TERM_COVER: CoverYears}
SURRENDER, PAID_UP = range(2)  # the ways of a mass lapse; any other stress has the first alone
ROWS_AT_ONCE = 1024
FEEDBACK_DATES = (0, 2, 5, 9, 14, 20, 30, 45)
FEEDBACK_CLASSES = 4  # of with-profit savers, by guaranteed rate


@dataclass(frozen=True)
class PolicyValues:
    """By policy, in the order of `members`."""

    members: Members
    best_estimate: Floats
    death_benefit: Floats
    ways: dict[str, Integers]  # how each stress costs today; or `SPARED` or `UNMOVED`
    charges: dict[str, Floats]  # [line, year]: its cost at that date, where it then costs


def value_policies(
    portfolio: Portfolio,
    plan: FundPlan,
    fund: Fund,
    scenarios: Scenarios,
    curve: Curve,
    stresses: Mapping[str, Stress],
) -> PolicyValues:
    """Value every policy of `fund`, the unstressed `plan`, and judge each stress on it."""
    rows, met = portfolio.policies, observe(fund, scenarios, curve)
    members, classes = portfolio.members or Members.whole(rows), _feedback_classes(fund)
    best_estimate, death_benefit = np.zeros((2, len(members.row)))
    own_loss, reserves = np.zeros((2, len(classes), fund.horizon + 1))
    for batch in _batches(rows, members, plan, met):
        best_estimate[batch.policies], death_benefit[batch.policies] = batch.today()
        if (within := classes[:, batch.years.group]).any():
            losses, held = batch.exit_profile()
            own_loss += within @ losses
            reserves += within @ held
    feedback = classes.T @ _feedback(fund, scenarios, classes, own_loss, reserves)

    ways = np.empty((len(stresses), len(members.row)), np.int8)
    charges = np.zeros((len(stresses), LINES, fund.horizon + 1))
    for batch in _batches(rows, members, plan, met):
        totals, ways[:, batch.policies] = batch.judge(list(stresses.values()), feedback)
        charges += totals
    charges /= curve.discount(fund.horizon)
    return PolicyValues(
        members,
        best_estimate,
        death_benefit,
        dict(zip(stresses, ways, strict=True)),
        dict(zip(stresses, charges, strict=True)),
    )


def _feedback_classes(fund: Fund) -> Flags:
    """Which groups each class of with-profit savers holds, by `[class, group]`."""
    terms = fund.liabilities.groups.terms
    shares = (terms["kind"] == SAVINGS) & terms["earns_bonus"] & ~terms["only_units"]
    rates = np.unique(terms["guaranteed_rate"][shares])
    bands = np.array_split(rates, min(len(rates), FEEDBACK_CLASSES)) if len(rates) else []
    found = [shares & np.isin(terms["guaranteed_rate"], band) for band in bands]
    return np.array(found, bool).reshape(len(found), len(terms))


def _feedback(
    fund: Fund, scenarios: Scenarios, classes: Flags, own_loss: Floats, reserves: Floats
) -> Floats:
    """What a unit of reserve is worth to the rest of the fund for a year, by `[class, year]`."""
    left = np.cumsum(reserves[:, ::-1], axis=1)[:, ::-1]
    dates = [date for date in FEEDBACK_DATES if date < fund.horizon and left[:, date].any()]
    if not dates:
        return np.zeros(reserves.shape)
    gaps = exit_losses(fund, scenarios, list(classes), dates) - own_loss[:, dates]
    mean_rates = share_of(gaps, left[:, dates])
    between = np.array([np.interp(np.arange(left.shape[1]), dates, each) for each in mean_rates])
    return share_of(-np.diff(between * left, append=0.0), reserves)


def _batches(
    rows: Policies, members: Members, plan: FundPlan, met: Experience
) -> Iterator["_Batch"]:
    kinds = plan.pooling.groups.terms["kind"][plan.pooling.placement.group]
    edges = np.searchsorted(members.row, np.arange(len(rows) + 1))
    for kind, years in YEARS_OF.items():
        mine = np.flatnonzero(kinds == kind)
        for start in range(0, len(mine), ROWS_AT_ONCE):
            numbers = mine[start : start + ROWS_AT_ONCE]
            sizes = edges[numbers + 1] - edges[numbers]
            row = np.repeat(np.arange(len(numbers)), sizes)
            policies = np.arange(len(row)) + (edges[numbers] + sizes - sizes.cumsum())[row]
            described = years(plan, met, rows[numbers], numbers)
            held = described.opening(partial(members.amounts, rows, which=policies), row)
            yield _Batch(described, policies, row, held)


class _Batch:
    """Some rows of one kind, with the policies that they add up."""

    def __init__(
        self, years: PolicyYears, policies: Integers, row: Integers, held: dict[str, Floats]
    ) -> None:
        self.years, self.policies, self.row, self.held = years, policies, row, held
        self.amounts, self.opening = list(held), np.column_stack(list(held.values()))
        self.at_term = years.at_term().step(self.amounts, years.shape)
        self.rest = self._rest(NO_STRESS)
        self.before = unit_values(self.at_term, self.rest)[0]

    def _rest(self, stress: Stress) -> Step:
        return self.years.rest(stress).step(self.amounts, self.years.shape)

    def _table(self, named: Mapping[str, Floats | float]) -> Floats:
        """By `[row, year, amount]`, with zero for an amount that is not named."""
        table = np.zeros((*self.years.shape, len(self.amounts)))
        for name in named.keys() & self.held.keys():
            table[..., self.amounts.index(name)] = named[name]
        return table

    def today(self) -> tuple[Floats, Floats]:
        """Each policy's best estimate and death benefit."""
        values = np.vecdot(self.before[self.row, 0], self.opening)
        return values, self.years.death_benefits(self.held, self.row)

    def exit_profile(self) -> tuple[Floats, Floats]:
        """By `[row, year]`, discounted to today: the holding less its own value, and reserves."""
        opening = np.column_stack([np.bincount(self.row, each) for each in self.opening.T])
        before, after = recursion.in_force(self.at_term, self.rest, opening)
        saved = np.isin(self.amounts, list(self.years.exits()[SURRENDER]))
        gaps = self._table({"euros": 1.0, "units": 1.0}) - saved * self.before
        return np.vecdot(before, gaps), np.vecdot(after, self._table(self.years.reserves()))

    def judge(self, stresses: list[Stress], feedback: Floats) -> tuple[Floats, Integers]:
        """As `recursion.adverse_totals`. `feedback` is by `[group, year]`."""
        years = self.years
        worth = np.moveaxis(self._table(years.reserves()), 2, 0) * feedback[years.group]

        def values(rest: Step, later: Floats | None = None) -> tuple[Floats, Floats]:
            return unit_values(self.at_term, rest._replace(cost=rest.cost - worth), later)

        (before, after), changes, firsts = values(self.rest), [], [0]
        for stress in stresses:
            if stress.mass_lapse:
                ways = [
                    stress.mass_lapse
                    * (self._table(way) - np.isin(self.amounts, list(way)) * after)
                    for way in years.exits()
                ]
                ways[SURRENDER] *= years.term("surrenderable")[..., None]
                changes += ways
            else:
                later = before if stress.extra_deaths else None
                changes.append(values(self._rest(stress), later)[1] - after)
            firsts.append(len(changes))
        held = Policyholders(self.row, self.opening, years.lines(self.amounts))
        return recursion.adverse_totals(
            self.at_term, self.rest, held, np.stack(changes, axis=2), np.array(firsts), LINES
        )
