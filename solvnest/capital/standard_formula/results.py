"""From the fund's projections under each shock to the standard formula's results."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from solvnest.alm.engine.terms import UNIT_LINKED
from solvnest.alm.fund import Fund
from solvnest.alm.fund_state import opening_balance_sheet
from solvnest.alm.policy_values.judging import PolicyValues
from solvnest.alm.projection import Books, project
from solvnest.alm.valuation import Sample, by_line, by_name
from solvnest.alm.yearly import cash_flow_table
from solvnest.arrays import Flags, Floats
from solvnest.capital.regulation import RuleSet
from solvnest.capital.standard_formula.aggregation import Value, signed_loss
from solvnest.capital.standard_formula.life_shocks import Part, Reach, capital_at_risk
from solvnest.capital.standard_formula.mitigation import mitigating_effects
from solvnest.capital.standard_formula.operational import Volumes
from solvnest.capital.standard_formula.risk_margin import Reference, RiskMargin, risk_margin
from solvnest.capital.standard_formula.run_off import RunOff, run_off
from solvnest.capital.standard_formula.solvency import ScrInputs, losses_of, solvency_position
from solvnest.capital.standard_formula.submodules.base import Shock
from solvnest.capital.standard_formula.submodules.default import Default, Exposures
from solvnest.esg.curve import Curve
from solvnest.esg.sampling import Tally
from solvnest.esg.scenarios import Scenarios

MOVED = 1e-10  # of the best estimate's size: a smaller change in a group's value is rounding


@dataclass(frozen=True)
class ShockedRun:
    """The fund under one shock."""

    shock: Shock
    assets: float
    tally: Tally  # of the valuation's quantities, after control variates
    residual: float
    parts: Floats  # the plain best estimate of each group, and last of what belongs to none
    reach: Reach | None  # of a selective shock

    @classmethod
    def of(
        cls,
        shock: Shock,
        assets: float,
        sample: Sample,
        weights: Floats | None,
        reach: Reach | None,
    ) -> "ShockedRun":
        """From its projected paths, and the weights of the control variates."""
        groups = sample.group_values[0] / sample.paths
        parts = np.r_[groups, by_name(sample.plain.mean)["best_estimate"] - groups.sum()]
        tally = sample.controlled(weights)
        return cls(shock, assets - shock.outside_loss, tally, sample.residual, parts, reach)

    def value(self, left_out: int | None = None) -> tuple[Value, dict[str, float]]:
        """Its value, and its best estimate by line. The jackknife leaves a replicate out."""
        tally, mean = self.tally, self.tally.mean
        if left_out is not None:
            totals = tally.totals.sum(axis=0) - tally.totals[left_out]
            mean = totals / (tally.counts.sum() - tally.counts[left_out])
        named = by_name(mean)
        return Value(self.assets, named["best_estimate"], named["discretionary"]), by_line(named)


@dataclass(frozen=True)
class Unshocked:
    """What the formula needs of the unshocked fund, beyond its value."""

    books: dict[str, float]  # the statutory balance sheet
    central_flows: pd.DataFrame  # by year and line
    run_off: RunOff
    capital_at_risk: float
    policies_value: float  # the sum of their own best estimates
    bear_fund_costs: Flags  # [group]: what belongs to no group is for these

    def volumes(
        self, premiums: float | None, prior: float | None, expenses: float | None
    ) -> Volumes:
        """For operational risk. Those that are not given are the first projected year's."""
        if premiums is None:
            premiums = float(np.delete(self.run_off.premiums[:, 0], UNIT_LINKED).sum())
        if expenses is None:
            expenses = float(self.run_off.running_costs[UNIT_LINKED, 0])
        return Volumes(premiums, premiums if prior is None else prior, expenses)


def unshocked(fund: Fund, policies: PolicyValues, central: Scenarios, curve: Curve) -> Unshocked:
    """Project the fund on the certainty-equivalent path, and gather what the formula needs."""
    books, terms = Books.blank(fund, 1), fund.liabilities.groups.terms
    project(fund, central, books)
    flows = cash_flow_table(books.totals(), 1)
    return Unshocked(
        opening_balance_sheet(fund),
        flows,
        run_off(flows, policies.charges, curve),
        capital_at_risk(policies),
        float(policies.best_estimate.sum() + policies.outside.best_estimate.sum()),
        ~terms["only_units"] & (terms["participating"] | ~terms["participating"].any()),
    )


@dataclass(frozen=True)
class Projections:
    """A fund on one curve: its runs by shock, with "base" among them, and all else that counts."""

    runs: Mapping[str, ShockedRun]
    unshocked: Unshocked
    inputs: ScrInputs
    curve: Curve
    exposures: Exposures

    def values(self, left_out: int | None) -> tuple[dict[str, Value], dict[str, float]]:
        """The values by shock, and the best estimate by line."""
        values = {name: run.value(left_out)[0] for name, run in self.runs.items()}
        return values, self.runs["base"].value(left_out)[1]

    def margin(self, rules: RuleSet, left_out: int | None) -> RiskMargin:
        """The risk margin, if these are the life shocks on the basic curve."""
        (values, lines), inputs = self.values(left_out), self.inputs
        reference = Reference(
            losses_of(values, inputs.given_modules), values["base"].discretionary, lines,
            inputs.volumes, self.unshocked.run_off, self.curve, inputs.risk_margin == "drivers",
        )  # fmt: skip
        return risk_margin(reference, rules)

    @property
    def hedged(self) -> dict[str, Shock]:
        """The shocks that move a derivative."""
        shocks = {name: run.shock for name, run in self.runs.items()}
        return {name: x for name, x in shocks.items() if x.hedge_gains.any() or x.uncounted_gain}

    def default(self, rules: RuleSet) -> Default:
        """The charge for counterparty default, with the effect of hedges on the market charge."""
        gains = {
            name: self.exposures.by_contract(shock.hedge_gains)
            for name, shock in self.hedged.items()
        }
        if not gains:
            return self.exposures.charge(rules)
        values = self.values(None)[0]
        losses = {name: signed_loss(values["base"], value) for name, value in values.items()}
        return self.exposures.charge(rules, mitigating_effects(losses, gains, rules))

    def exposed(self, shock: str) -> float:
        """The best estimate of the contracts that a shock moves, for S.26.

        They take their share of what belongs to no contract.
        """
        base, shocked = self.runs["base"], self.runs[shock]
        if shocked.reach:
            part, whole = shocked.reach.best_estimate, self.unshocked.policies_value
        else:
            moved = np.abs(shocked.parts - base.parts) > MOVED * np.abs(base.parts).sum()
            moved = moved[:-1] | (moved[-1] & self.unshocked.bear_fund_costs)
            part, whole = Part.of(base.parts[:-1], moved), base.parts[:-1].sum()
        return float(part.value + part.share * (base.value()[0].best_estimate - whole))


def formula_results(
    own: Projections, basic: Projections, rules: RuleSet, with_errors: bool
) -> dict[str, Any]:
    """The results of `scr`, with their sampling error by the jackknife over replicates.

    `basic` is the same fund with no volatility adjustment, for the risk margin.
    """
    default = own.default(rules)
    company = replace(own.inputs, default_charge=default.total)

    def solved(left_out: int | None) -> dict[str, Any]:
        margin = basic.margin(rules, left_out)
        return solvency_position(*own.values(left_out), margin, company, rules)

    results, runs = solved(None), own.runs
    partial = [solved(left) for left in range(runs["base"].tally.replicates * with_errors)]
    for name in ("scr", "ratio") if partial else ():
        found = [each[name] for each in partial]
        results[f"{name}_se"] = (
            None if None in found else float(np.std(found) * np.sqrt(len(found) - 1))
        )
    for name, shock in results["shocks"].items():
        reach = runs[name].reach
        shock["segments"], shock["policies"] = (
            reach and reach.segments,
            reach and reach.policies,
        )
        shock["exposed_assets"] = float(runs[name].shock.exposed)
        shock["exposed_liabilities"] = own.exposed(name)
    residual = max(run.residual for run in runs.values()) / (results["assets"] or 1.0)
    projected = sum(not run.reach or run.reach.segments > 0 for run in runs.values())
    return results | {
        "accounting_residual": residual,
        "projections": projected,
        "earned_premiums": own.inputs.volumes.earned_premiums,
        "counterparty_default": default.results(),
        "hedge_gains": {
            name: {"counted": float(shock.hedge_gains.sum()), "left_out": shock.uncounted_gain}
            for name, shock in own.hedged.items()
        },
    }
