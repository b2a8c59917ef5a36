"""Some of a company's funds, or all of them, with their values added up under each shock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add

import numpy as np

from solvnest.alm.valuation import by_line, by_name
from solvnest.alm.yearly import LINE_NAMES
from solvnest.arrays import Flags, Floats
from solvnest.capital.regulation import RuleSet
from solvnest.capital.standard_formula.aggregation import Value, signed_loss
from solvnest.capital.standard_formula.ceded import Ceded, treaty_effects
from solvnest.capital.standard_formula.company_shocks import on_lines
from solvnest.capital.standard_formula.fund_runs import FundRun, Unshocked, added, added_flows
from solvnest.capital.standard_formula.later_cover import Cover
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
    new_premiums: Floats  # [product]: what its earned premiums are taken to come from
    leakage: float | None = None  # that joins its best estimate, if that is asked for
    surplus_funds: float | None = None  # that leave it, likewise


@dataclass(frozen=True)
class ShockedRun:
    """The funds under one shock."""

    shock: Shock
    funds: tuple[FundRun, ...]

    def means(self, left_out: int | None = None) -> dict[str, float]:
        """The valuation's quantities. The jackknife leaves a replicate out."""
        return by_name(reduce(add, (each.mean(left_out) for each in self.funds)))

    @cached_property
    def ceded(self) -> Ceded | None:
        """What the funds can recover, if the company has treaties."""
        found = [each.ceded for each in self.funds if each.ceded]
        return reduce(add, found) if found else None

    def value(self, left_out: int | None = None) -> Value:
        """The funds' values, added up."""
        means, assets = self.means(left_out), sum(each.assets for each in self.funds)
        return Value(
            assets - self.shock.unseen_loss,
            means["best_estimate"],
            means["discretionary"],
            float(self.ceded.value.sum()) if self.ceded else 0.0,
        )


@dataclass(frozen=True)
class Projections:
    """Funds on one curve: their runs by shock, with "base" among them, and all else that counts."""

    runs: Mapping[str, ShockedRun]
    members: Sequence[Member]
    given: ScrInputs  # but for what the funds bring
    curve: Curve
    exposures: Exposures
    participating: Flags  # [product]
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
            self.participating,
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
        funds, ceded = [each.unshocked for each in self.members], self.runs["base"].ceded
        statutory = sum(each.statutory_own_funds for each in funds)
        return replace(
            self.given,
            volumes=reduce(add, (each.volumes for each in self.members)),
            capital_at_risk=sum(each.capital_at_risk for each in funds),
            statutory_own_funds=statutory + (ceded.reserves if ceded else 0.0),
            surplus_funds=sum(each.surplus_funds or 0.0 for each in self.members),
            ceded=dict(zip(LINE_NAMES, ceded.value.sum(axis=0).tolist(), strict=True))
            if ceded
            else {},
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
        """The values by shock, and the best estimate by line.

        Leakage and surplus funds are the same under every shock, and so move no loss.
        """
        values = {name: run.value(left_out) for name, run in self.runs.items()}
        lines, surplus = by_line(self.runs["base"].means(left_out)), self.inputs.surplus_funds
        if not (surplus or self.leakage):
            return values, lines
        size = sum(map(abs, lines.values()))
        for name, amount in lines.items():
            lines[name] += self.leakage * (abs(amount) / size if size else 1 / len(lines))
        lines["with_profit"] -= surplus
        return {
            name: replace(
                value,
                best_estimate=value.best_estimate + self.leakage - surplus,
                discretionary=value.discretionary - surplus,
            )
            for name, value in values.items()
        }, lines

    @property
    def leakage(self) -> float:
        """What has been added to the best estimate."""
        return sum(each.leakage or 0.0 for each in self.members)

    @cached_property
    def treaty_gains(self) -> dict[str, Floats]:
        """By shock, the rise in the recoverables by `[treaty, line]`; nothing without treaties."""
        base = self.runs["base"].ceded
        return {
            name: run.ceded.value - base.value
            for name, run in self.runs.items()
            if base and run.ceded
        }

    def margin(self, rules: RuleSet, left_out: int | None) -> RiskMargin:
        """The risk margin, if these are the life shocks on the basic curve."""
        (values, lines), inputs = self.values(left_out), self.inputs
        gross, cover = {name: replace(x, recoverables=0.0) for name, x in values.items()}, None
        if ceded := self.runs["base"].ceded:
            cover = Cover(
                self.exposures.treaties, self.treaty_gains, ceded.value, ceded.outstanding
            )
        reference = Reference(
            losses_of(gross, inputs.given_modules), values["base"].discretionary, lines,
            inputs.volumes, self.run_off, self.curve, inputs.risk_margin == "drivers", cover,
        )  # fmt: skip
        return risk_margin(reference, rules)

    @property
    def hedged(self) -> dict[str, Shock]:
        """The shocks that move a derivative."""
        shocks = {name: run.shock for name, run in self.runs.items()}
        return {name: x for name, x in shocks.items() if x.hedge_gains.any() or x.uncounted_gain}

    def default(self, rules: RuleSet) -> Default:
        """The charge for counterparty default, with the effects of hedges and of treaties."""
        gains = {
            name: self.exposures.by_contract(shock.hedge_gains)
            for name, shock in self.hedged.items()
            if len(shock.hedge_gains)
        }
        effects = mitigating_effects(self._signed_losses, gains, rules) if gains else 0.0
        return self.exposures.charge(rules, effects, self.treaty_exposures(rules))

    def treaty_exposures(self, rules: RuleSet) -> Floats | None:
        """By `[recoverables or risk-mitigating effect, treaty]`, if there are treaties."""
        if not (self.exposures.treaties and (ceded := self.runs["base"].ceded)):
            return None
        gains = {name: each.sum(axis=1) for name, each in self.treaty_gains.items()}
        effects = treaty_effects(self._signed_losses, gains, self.given.given_modules, rules)
        return np.array([ceded.value.sum(axis=1), effects])

    @cached_property
    def _signed_losses(self) -> dict[str, Floats]:
        values = self.values(None)[0]
        base = values.pop("base")
        return {name: signed_loss(base, value) for name, value in values.items()}

    def exposed(self, shock: str) -> float:
        """The best estimate of the contracts that a shock moves, for S.26."""
        runs = zip(self.members, self.runs["base"].funds, self.runs[shock].funds, strict=True)
        return sum(each.unshocked.exposed(base, shocked) for each, base, shocked in runs)
