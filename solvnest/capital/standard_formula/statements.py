"""All that the formula reads of the projections, as named amounts that can be interpolated.

The SCR has kinks and jumps in the markets: the worse of two shocks, the limits on absorption, the
tiers. The amounts that go into it are smooth, so they are what is interpolated, and the formula
itself is then applied to them.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital.regulation import RuleSet
from solvnest.capital.standard_formula.aggregation import NET, Value, loss
from solvnest.capital.standard_formula.operational import Volumes
from solvnest.capital.standard_formula.requirement import Position, ScrInputs
from solvnest.capital.standard_formula.results import Formula
from solvnest.capital.standard_formula.risk_margin import RiskMargin
from solvnest.capital.standard_formula.solvency import solvency_position

Place = tuple[str | None, str, str, str]  # the part (None for the whole), a group, and two names
Amounts = dict[Place, float]
OF_INPUTS = ("default_charge", "capital_at_risk", "statutory_own_funds", "surplus_funds")


@dataclass(frozen=True)
class Statement:
    """A company as it has been valued under each shock, with the parts between its ring fences."""

    whole: Position
    parts: Mapping[str, Position]  # none, if no fund is ring-fenced
    rules: RuleSet

    @classmethod
    def of(cls, formula: Formula) -> "Statement":
        """The statement behind this formula's results."""
        parts = {name: each.position for name, each in formula.capital().parts.items()}
        whole = formula.position(sum(each.risk_margin for each in parts.values()))
        return cls(whole, parts if formula.parts else {}, formula.rules)

    def solved(self) -> dict[str, Any]:
        """The solvency position, but for the risk margin's split by line and by year."""
        whole, margin = self.whole, RiskMargin(self.whole.risk_margin, {}, np.zeros(0))
        return solvency_position(
            whole.values, whole.lines, margin, whole.inputs, self.rules, self.parts
        )

    def interest_switch(self) -> tuple[float, "Statement"]:
        """By how much the rise in rates costs more than the fall; and the two the other way round.

        The worse of them decides the market correlations (Art. 164), so the SCR jumps at zero.
        """
        other = {"interest_up": "interest_down", "interest_down": "interest_up"}

        def switched(position: Position) -> Position:
            values = {other.get(name, name): value for name, value in position.values.items()}
            return replace(position, values=values)

        values, parts = self.whole.values, {name: switched(x) for name, x in self.parts.items()}
        up, down = (loss(values["base"], values.get(name, values["base"]))[NET] for name in other)
        return float(up - down), replace(self, whole=switched(self.whole), parts=parts)

    def amounts(self) -> Amounts:
        """Every amount that markets can move. A shock's values are given less the base's."""
        positions: dict[str | None, Position] = {None: self.whole} | dict(self.parts)
        return {
            (part, *place): float(amount)
            for part, position in positions.items()
            for place, amount in _amounts_of(position)
        }

    def with_amounts(self, amounts: Amounts) -> "Statement":
        """The same company with these amounts, which may be under more shocks than it has."""
        nested: dict[Any, Any] = {}
        for (part, group, name, field), amount in amounts.items():
            nested.setdefault(part, {}).setdefault(group, {}).setdefault(name, {})[field] = amount
        parts = {name: _restated(each, nested[name]) for name, each in self.parts.items()}
        return replace(self, whole=_restated(self.whole, nested[None]), parts=parts)


def _amounts_of(position: Position) -> Iterator[tuple[tuple[str, str, str], Floats | float]]:
    base, inputs = position.values["base"], position.inputs
    for shock, value in position.values.items():
        for field, amount in vars(value).items():
            yield ("values", shock, field), amount - getattr(base, field) * (shock != "base")
    others = {
        "lines": position.lines,
        "ceded": inputs.ceded,
        "volumes": vars(inputs.volumes),
        "inputs": {name: getattr(inputs, name) for name in OF_INPUTS},
        "margin": {"total": position.risk_margin},
    }
    for name, amounts in others.items():
        for field, amount in amounts.items():
            yield ("others", name, field), amount


def _restated(position: Position, amounts: Mapping[str, Any]) -> Position:
    base, others = amounts["values"]["base"], amounts["others"]
    values = {
        shock: Value(**{field: x + base[field] * (shock != "base") for field, x in value.items()})
        for shock, value in amounts["values"].items()
    }
    volumes, ceded = Volumes(**others["volumes"]), others.get("ceded", {})
    inputs: ScrInputs = replace(position.inputs, volumes=volumes, ceded=ceded, **others["inputs"])
    return Position(values, others["lines"], others["margin"]["total"], inputs)
