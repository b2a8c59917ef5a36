"""Capital by fund and by product, by Euler's rule: each bears what it adds at the margin.

Amounts are by `[fund, product]`. A last fund stands for all that the company has outside its
funds, and a last product for what belongs to none.
"""

from dataclasses import replace

import numpy as np

from solvnest.arrays import Floats, share_of
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.aggregation import GROSS, NET, signed_loss
from solvnest.capital.standard_formula.projections import Projections
from solvnest.capital.standard_formula.results import Formula
from solvnest.capital.standard_formula.ring_fences import Notional


def attribute(formula: Formula) -> Floats:
    """The SCR by `[fund, product]`. Each notional SCR stays with the funds that it is of."""
    members = formula.own.members
    places = {each.name: number for number, each in enumerate(members)}
    found = np.zeros((len(members) + 1, len(members[0].new_premiums) + 1))
    parts = formula.parts.values() or [formula]
    for part, notional in zip(parts, formula.capital().parts.values(), strict=True):
        rows = [*(places[each.name] for each in part.own.members), len(members)]
        found[rows] += _Part(part.own, notional, formula.rules).capital()
    return found


def _shares(*measures: Floats) -> Floats:
    """By product, the shares of the first measure that is not zero; or else all for no product."""
    sizes = next((each for each in measures if each.sum() > 0), None)
    return np.r_[0.0 * measures[0], 1.0] if sizes is None else np.r_[sizes / sizes.sum(), 0.0]


class _Part:
    """Funds whose risks are diversified together."""

    def __init__(self, whole: Projections, notional: Notional, rules: law.RuleSet) -> None:
        self.whole, self.notional, self.rules = whole, notional, rules
        self.funds = [whole.only([number]) for number in range(len(whole.members))]
        self.base = whole.runs["base"].funds
        # A fund's assets are not earmarked, so products share them by their provisions.
        self.provisions = [np.maximum(run.by_product - run.units, 0.0) for run in self.base]
        self.sharing = np.array([_shares(each) for each in self.provisions])
        self.with_profit = np.array(
            [_shares(each * whole.participating, each) for each in self.provisions]
        )
        self.outside = self._placed(0.0 * self.sharing, 1.0)

    def capital(self) -> Floats:
        """The notional SCR. Deferred tax absorbs the same share of everyone's."""
        need, basic = self.notional.requirement, self._basic()
        gross, net = need.modules.charges["basic"]
        if 0.0 < gross - net <= -need.by_provisions:
            absorbed = basic[GROSS] - basic[NET]
        else:  # nothing is absorbed, or all the discretionary benefits are
            held = np.array([each.values(None)[0]["base"].discretionary for each in self.funds])
            absorbed = self._spread(-need.by_provisions, held[:, None] * self.with_profit)
        before_tax = basic[GROSS] - absorbed + self._operational(basic[GROSS])
        return before_tax * share_of(self.notional.scr, need.before_tax)

    @staticmethod
    def _placed(of_funds: Floats, outside: float = 0.0) -> Floats:
        return np.vstack([of_funds, np.r_[np.zeros(of_funds.shape[1] - 1), outside]])

    def _spread(self, amount: float, sizes: Floats, outside: float = 0.0) -> Floats:
        placed = self._placed(sizes, outside)
        return amount * (placed / placed.sum() if placed.sum() else self.outside)

    def _basic(self) -> Floats:
        """Contributions to the basic SCR, by `[gross or net, fund, product]`."""
        modules, position = self.notional.requirement.modules, self.notional.position
        found = np.multiply.outer(modules.contributions["default"], self._default())
        for name, amount in position.inputs.given_modules.items():
            found += np.multiply.outer(modules.marginal(name) * amount, self.outside)
        for name, value in position.values.items():
            costs = signed_loss(position.values["base"], value) > 0
            if costs.any():
                found += (modules.marginal(name) * costs)[:, None, None] * self._loss(name)
        return found

    def _loss(self, shock: str) -> Floats:
        """The loss under a shock, by `[gross or net, fund, product]`. A gain is negative."""
        found, run = np.zeros((2, *self.sharing.shape)), self.whole.runs[shock]
        for number, (fund, base) in enumerate(zip(self.funds, self.base, strict=True)):
            gross, net = signed_loss(fund.runs["base"].value(), fund.runs[shock].value())
            own = np.r_[run.funds[number].owed_by_product - base.owed_by_product, 0.0]
            own += (net - own.sum()) * self.sharing[number]
            found[:, number] = own + (gross - net) * self.with_profit[number], own
        return np.array([self._placed(each, run.shock.outside_loss) for each in found])

    def _default(self) -> Floats:
        """Shares of the default charge, by the charge that each exposure would have alone."""
        sizes = np.zeros(self.sharing.shape)
        for number, (fund, base) in enumerate(zip(self.funds, self.base, strict=True)):
            held = replace(fund, exposures=replace(fund.exposures, treaties=()))
            sizes[number] = held.default(self.rules).total * self.sharing[number]
            if base.ceded:
                runs = [run.ceded for run in fund.runs.values()]
                moves = [each.by_product - base.ceded.by_product for each in runs if each]
                at_stake = np.abs(base.ceded.by_product) + np.max(moves, axis=0)
                ceded = replace(fund.exposures, assets=fund.exposures.assets.only(np.zeros(0, int)))
                charge = ceded.charge(self.rules, treaties=fund.treaty_exposures(self.rules))
                sizes[number] += charge.total * _shares(at_stake)
        return self._spread(1.0, sizes, law.RECEIVABLES_SHOCK * self.whole.exposures.receivables)

    def _operational(self, basic: Floats) -> Floats:
        """Each bears it as it adds to the measure that binds."""
        volumes, charge = self.whole.inputs.volumes, self.notional.requirement.operational
        members, on_units = self.whole.members, float(volumes.on_units)
        units = [
            each.volumes.unit_linked_expenses * _shares(run.units)
            for each, run in zip(members, self.base, strict=True)
        ]
        found, rest = self._spread(on_units, np.array(units)), charge - on_units
        if np.isclose(rest, law.OPERATIONAL_CAP * basic.sum(), rtol=1e-9, atol=0.0):
            return found + law.OPERATIONAL_CAP * basic
        if np.isclose(rest, volumes.on_premiums, rtol=1e-9, atol=0.0):
            sizes = [
                each.volumes.earned_premiums * _shares(each.new_premiums, provisions)
                for each, provisions in zip(members, self.provisions, strict=True)
            ]
        else:
            lines = [each.values(None)[1] for each in self.funds]
            sizes = [
                (own["with_profit"] + own["other_life"]) * shares
                for own, shares in zip(lines, self.sharing, strict=True)
            ]
        return found + self._spread(rest, np.array(sizes))
