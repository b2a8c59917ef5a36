"""Each policy's own best estimate, and what a shock to deaths or lapses does to it, in any year.

The engine values pools, so it cannot say on which policy a shock costs. Here each policy is valued
alone, backwards from the horizon, at the mean rates that the engine gives its group. One pass
gives the cost of a shock at every later date too.

What `with_profit` finds that exits cost the whole fund, beyond the leavers' own values, is spread
over their reserves as a yearly *feedback* rate. The values under each shock include it.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from solvnest.alm.engine.terms import LINES, OTHER_LIFE
from solvnest.alm.fund import FundPlan, Portfolio
from solvnest.alm.policy_values import recursion
from solvnest.alm.policy_values.experience import Experience, observe
from solvnest.alm.policy_values.outside import OutsideValues
from solvnest.alm.policy_values.recursion import Policyholders, Step, unit_values
from solvnest.alm.policy_values.with_profit import WithProfitSavers, interpolated
from solvnest.alm.policy_values.years import PolicyYears
from solvnest.alm.products.policies import Members, Policies
from solvnest.alm.products.registry import PRODUCT_KINDS, kind_of
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Flags, Floats, Integers, remaining, share_of
from solvnest.esg.curve import Curve
from solvnest.esg.scenarios import Scenarios

SURRENDER, PAID_UP = range(2)  # the ways of a mass lapse; any other stress has the first alone
ROWS_AT_ONCE = 1024


@dataclass(frozen=True)
class PolicyValues:
    """By policy, in the order of `members`."""

    members: Members
    best_estimate: Floats
    death_benefit: Floats
    ways: dict[str, Integers]  # how each stress costs today; or `SPARED` or `UNMOVED`
    charges: dict[str, Floats]  # [line, year]: its cost at that date, where it then costs
    mass_lapse_scale: Floats  # [row]
    paid_up_share: Floats  # [row]: of its sum assured, that stays if premiums stop today
    outside: OutsideValues = field(default_factory=OutsideValues)  # `charges` include theirs


def value_policies(
    portfolio: Portfolio,
    plan: FundPlan,
    scenarios: Scenarios,
    central: Scenarios,
    curve: Curve,
    stresses: Mapping[str, Stress],
) -> PolicyValues:
    """Value every policy of the portfolio on a sample of paths, and judge each stress on it."""
    fund, rows = plan.stressed(NO_STRESS), portfolio.policies
    members, savers = (
        portfolio.members or Members.whole(rows),
        WithProfitSavers.of(fund, scenarios, curve),
    )
    batches = partial(_batches, rows, members, plan, observe(fund, scenarios, curve))
    on_lapses = {name: stress for name, stress in stresses.items() if stress.moves_lapses}
    on_rates = {name: stress for name, stress in on_lapses.items() if not stress.mass_lapse}
    best_estimate, death_benefit = np.zeros((2, len(members.row)))
    own = np.zeros((1 + len(on_rates), 2, len(savers.classes), fund.horizon + 1))
    kept = np.ones(len(rows))
    for batch in batches():
        if (sums := batch.years.paid_up_sums()) is not None:
            kept[batch.years.numbers] = sums[:, 0]
        best_estimate[batch.policies], death_benefit[batch.policies] = batch.today()
        if (within := savers.classes[:, batch.years.group]).any():
            own += within @ batch.own_losses(on_rates.values())

    feedback = dict.fromkeys(("", *stresses), np.zeros((savers.classes.shape[1], fund.horizon + 1)))
    engines: dict[str, Floats] = {}
    if len(savers.classes):
        today, later = savers.later_losses(
            list(on_lapses.values()), central, plan.pooling.savings.may_leave
        )
        engines, losses = (dict(zip(on_lapses, each, strict=True)) for each in (later, today))
        (exits, reserves), *shocked = own
        gaps = savers.exit_losses() - exits[:, savers.dates]
        rates = share_of(
            -np.diff(interpolated(gaps, savers.dates, remaining(reserves)), append=0.0), reserves
        )
        feedback = dict.fromkeys(feedback, savers.classes.T @ rates)
        for name, (change, held) in zip(on_rates, shocked, strict=True):
            # What is still unexplained is the stress on dynamic lapses, which mean rates miss.
            gap = losses[name] - change[:, 0] + np.vecdot(rates, held - reserves)
            feedback[name] = savers.classes.T @ (rates - share_of(gap, held.sum(axis=1))[:, None])

    ways = np.empty((len(stresses), len(members.row)), np.int8)
    totals = np.zeros((len(stresses), 2, LINES, fund.horizon + 1))
    for batch in batches():
        in_a_class = savers.classes.sum(axis=0)[batch.years.group] > 0
        found, ways[:, batch.policies] = batch.judge(stresses, feedback, in_a_class)
        totals += found.reshape(totals.shape)
    charges = {
        name: (others + engines.get(name, of_classes)) / curve.discount(fund.horizon)
        for name, (others, of_classes) in zip(stresses, totals, strict=True)
    }
    outside = OutsideValues()
    if plan.pooling.outside:
        outside = OutsideValues.of(plan.pooling.outside, stresses, fund.horizon + 1)
        for name, costs in outside.charges.items():
            charges[name][OTHER_LIFE] += costs.sum(axis=0)
    by_stress: dict[str, Integers] = dict(zip(stresses, ways, strict=True))
    scale = plan.pooling.basis.read(rows, lambda product: product.mass_lapse_scale)
    return PolicyValues(
        members, best_estimate, death_benefit, by_stress, charges, scale, kept, outside
    )


def _batches(
    rows: Policies, members: Members, plan: FundPlan, met: Experience
) -> Iterator["_Batch"]:
    edges = np.searchsorted(members.row, np.arange(len(rows) + 1))
    for years in dict.fromkeys(kind.years for kind in PRODUCT_KINDS.values()):
        theirs = [kind_of(product).years is years for product in plan.products]
        mine = np.flatnonzero(np.array(theirs)[rows.product])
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
        self.before, self.after = unit_values(self.at_term, self.rest)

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

    def _exit(self, way: Mapping[str, Floats | float], values: Floats) -> Floats:
        """What discontinuing in this way adds to the unit values."""
        return self._table(way) - np.isin(self.amounts, list(way)) * values

    def own_losses(self, stresses: Iterable[Stress]) -> Floats:
        """The rise in the rows' own values if all surrender, and then under each stress; each
        with the reserves held. By `[case, rise or reserves, row, year]`, discounted to today."""
        opening: Floats = np.zeros((self.years.shape[0], len(self.amounts)))
        opening[:] = np.column_stack([np.bincount(self.row, each) for each in self.opening.T])
        held = recursion.in_force(self.at_term, self.rest, opening)
        cases = [(self._exit(self.years.exits()[SURRENDER], self.after), held)]
        for rest in map(self._rest, stresses):
            change = unit_values(self.at_term, rest)[1] - self.after
            cases.append((change, recursion.in_force(self.at_term, rest, opening)))
        reserves = self._table(self.years.reserves())
        return np.array([[_dot(change, held), _dot(reserves, kept)] for change, kept in cases])

    def judge(
        self, stresses: Mapping[str, Stress], feedback: Mapping[str, Floats], apart: Flags
    ) -> tuple[Floats, Integers]:
        """As `recursion.adverse_totals`, with a second set of lines for the rows that are `apart`.

        `feedback` is by `[group, year]`, for each stress and, under "", for none.
        """
        years, reserves = self.years, np.moveaxis(self._table(self.years.reserves()), 2, 0)

        def values(rest: Step, name: str, later: Floats | None = None) -> tuple[Floats, Floats]:
            cost = rest.cost - reserves * feedback[name][years.group]
            return unit_values(self.at_term, rest._replace(cost=cost), later)

        (before, after), changes, firsts = values(self.rest, ""), [], [0]
        for name, stress in stresses.items():
            if stress.mass_lapse:
                ways = [self._exit(way, after) for way in years.exits()]
                ways[SURRENDER] *= years.term("surrenderable")[..., None]
                if (sums := years.paid_up_sums()) is not None:
                    cover, paid_up = map(self.amounts.index, ("cover", "paid_up"))
                    ways[PAID_UP][..., cover] += sums * after[..., paid_up]
                leaving = stress.leaving(years.term("mass_lapse_scale"))[..., None]
                changes += [leaving * way for way in ways]
            else:
                later = before if stress.extra_deaths else None
                changes.append(values(self._rest(stress), name, later)[1] - after)
            firsts.append(len(changes))
        lines = years.lines(self.amounts) + LINES * apart[:, None]
        return recursion.adverse_totals(
            self.at_term, self.rest, Policyholders(self.row, self.opening, lines),
            np.stack(changes, axis=2), np.array(firsts), 2 * LINES,
        )  # fmt: skip


def _dot(values: Floats, amounts: Floats) -> Floats:
    """By `[row, year]`, summed over the amounts."""
    return np.einsum("rya,rya->ry", values, amounts)
