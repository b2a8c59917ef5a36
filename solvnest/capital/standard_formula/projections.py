"""Some of a company's funds, or all of them, with their values added up under each shock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add

import numpy as np

from solvnest.alm.valuation import by_line, by_name
from solvnest.arrays import Flags
from solvnest.capital.regulation import RuleSet
from solvnest.capital.standard_formula.aggregation import Value, signed_loss
from solvnest.capital.standard_formula.company_shocks import on_lines
from solvnest.capital.standard_formula.fund_runs import FundRun, Unshocked, added, added_flows
from solvnest.capital.standard_formula.mitigation import mitigating_effects
from solvnest.capital.standard_formula.operational import Volumes
from solvnest.capital.standard_formula.requirement import ScrInputs, losses_of
from solvnest.capital.standard_formula.ring_fences import REMAINING
from solvnest.capital.standard_formula.risk_margin import Reference, RiskMargin, risk_margin
from solvnest.capital.standard_formula.run_off import RunOff, run_off
from solvnest.capital.standard_formula.submodules.base import Shock
from solvnest.capital.standard_formula.submodules.default import Default, Exposures
from solvnest.esg.curve import Curve


@dataclass(frozen=True)
class Member:
    """A fund, as one of a company's."""

    name: str
    ring_fenced: bool
    lines: Flags  # which of the asset lines it holds
    unshocked: Unshocked
    volumes: Volumes


@dataclass(frozen=True)
class ShockedRun:
    """The funds under one shock."""

    shock: Shock
    funds: tuple[FundRun, ...]

    def means(self, left_out: int | None = None) -> dict[str, float]:
        """The valuation's quantities. The jackknife leaves a replicate out."""
        return by_name(reduce(add, (each.mean(left_out) for each in self.funds)))

    def value(self, left_out: int | None = None) -> Value:
        """The funds' values, added up."""
        means, assets = self.means(left_out), sum(each.assets for each in self.funds)
        return Value(
            assets - self.shock.unseen_loss, means["best_estimate"], means["discretionary"]
        )


@dataclass(frozen=True)
class Projections:
    """Funds on one curve: their runs by shock, with "base" among them, and all else that counts."""

    runs: Mapping[str, ShockedRun]
    members: Sequence[Member]
    given: ScrInputs  # but for what the funds bring
    curve: Curve
    exposures: Exposures
    company: "Projections | None" = None  # if these are only some of its funds

    def only(self, numbers: Sequence[int], with_outside: bool = False) -> "Projections":
        """These funds as a company, with or without what lies outside all the funds."""
        members, assets = [self.members[number] for number in numbers], self.exposures.assets
        lines = np.any([each.lines for each in members], axis=0)
        runs = {
            name: ShockedRun(
                on_lines(run.shock, assets, lines, with_outside),
                tuple(run.funds[number] for number in numbers),
            )
            for name, run in self.runs.items()
        }
        receivables = self.exposures.receivables * with_outside
        return Projections(
            runs,
            [replace(each, lines=each.lines[lines]) for each in members],
            self.given if with_outside else self.given.of_funds_alone(),
            self.curve,
            replace(self.exposures, assets=assets.only(lines), receivables=receivables),
            self.company or self,
        )

    @cached_property
    def parts(self) -> dict[str, "Projections"]:
        """Each ring-fenced fund and the remaining part; or nothing, if no fund is ring-fenced."""
        fenced = {x.name: self.only([n]) for n, x in enumerate(self.members) if x.ring_fenced}
        others = [number for number, each in enumerate(self.members) if not each.ring_fenced]
        return fenced and fenced | {REMAINING: self.only(others, with_outside=True)}

    @cached_property
    def inputs(self) -> ScrInputs:
        """What the formula needs beyond the values, but for the default charge."""
        funds = [each.unshocked for each in self.members]
        return replace(
            self.given,
            volumes=reduce(add, (each.volumes for each in self.members)),
            capital_at_risk=sum(each.capital_at_risk for each in funds),
            statutory_own_funds=sum(each.statutory_own_funds for each in funds),
        )

    @cached_property
    def run_off(self) -> RunOff:
        """How the business runs off. Where there is none, given charges follow the company's."""
        funds = [each.unshocked for each in self.members]
        flows = added_flows(each.central_flows for each in funds)
        found = run_off(flows, added(each.charges for each in funds), self.curve)
        if self.company and not found.driver("").any():
            return replace(found, drivers=self.company.run_off.drivers)
        return found

    def values(self, left_out: int | None) -> tuple[dict[str, Value], dict[str, float]]:
        """The values by shock, and the best estimate by line."""
        values = {name: run.value(left_out) for name, run in self.runs.items()}
        return values, by_line(self.runs["base"].means(left_out))

    def margin(self, rules: RuleSet, left_out: int | None) -> RiskMargin:
        """The risk margin, if these are the life shocks on the basic curve."""
        (values, lines), inputs = self.values(left_out), self.inputs
        reference = Reference(
            losses_of(values, inputs.given_modules), values["base"].discretionary, lines,
            inputs.volumes, self.run_off, self.curve, inputs.risk_margin == "drivers",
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
            if len(shock.hedge_gains)
        }
        if not gains:
            return self.exposures.charge(rules)
        values = self.values(None)[0]
        losses = {name: signed_loss(values["base"], value) for name, value in values.items()}
        return self.exposures.charge(rules, mitigating_effects(losses, gains, rules))

    def exposed(self, shock: str) -> float:
        """The best estimate of the contracts that a shock moves, for S.26."""
        runs = zip(self.members, self.runs["base"].funds, self.runs[shock].funds, strict=True)
        return sum(each.unshocked.exposed(base, shocked) for each, base, shocked in runs)
