"""The treaties' part of the standard formula's graph: what is recoverable under each shock."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from solvnest.alm.fund import Portfolio
from solvnest.alm.policy_values.batches import PAID_UP
from solvnest.alm.policy_values.judging import PolicyValues
from solvnest.alm.policy_values.recursion import SPARED
from solvnest.alm.reinsurance.cessions import Selection
from solvnest.alm.reinsurance.recoverables import Reinsurance
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats
from solvnest.capital.standard_formula.ceded import Ceded
from solvnest.capital.standard_formula.projections import ShockedRun
from solvnest.capital.standard_formula.submodules.base import Shock
from solvnest.cluster.futures import Future
from solvnest.cluster.tasks import Tasks
from solvnest.esg.curve import Curve


class TreatyTasks:
    """A company's treaties on the workers, with the shocks that have been valued so far."""

    def __init__(
        self,
        tasks: Tasks,
        company: Portfolio,
        curve: Curve,
        horizon: int,
        policies: Sequence[Future[PolicyValues] | None],
    ) -> None:
        """`policies` are each fund's values, which say whom a selective shock spares."""
        self.tasks, self._policies, self._company = tasks, policies, tasks.share(company)
        self._unshocked = tasks.submit(Reinsurance.of, self._company, curve, horizon)
        self._ceded: dict[tuple[str, Hashable], Future[list[Ceded]]] = {}

    def added_to(self, runs: Mapping[str, ShockedRun]) -> dict[str, ShockedRun]:
        """The same runs, each fund with what it can recover."""
        base = runs["base"].funds
        for run in runs.values():
            if (key := (run.shock.name, run.shock.depends_on)) not in self._ceded:
                losses = [x.by_product - y.by_product for x, y in zip(run.funds, base, strict=True)]
                self._ceded[key] = self.tasks.submit(
                    _recover, self._unshocked, self._company, run.shock, np.array(losses),
                    *self._policies,
                )  # fmt: skip
        return {name: self._with_recoverables(run) for name, run in runs.items()}

    def _with_recoverables(self, run: ShockedRun) -> ShockedRun:
        ceded = self.tasks.result(self._ceded[run.shock.name, run.shock.depends_on])
        funds = (replace(fund, ceded=own) for fund, own in zip(run.funds, ceded, strict=True))
        return replace(run, funds=tuple(funds))


def _recover(
    reinsurance: Reinsurance,
    company: Portfolio,
    shock: Shock,
    lapse_losses: Floats,
    *funds: PolicyValues | None,
) -> list[Ceded]:
    stress, curve = shock.stress, shock.curve or reinsurance.curve
    if shock.selective:
        selections = [_selection(values, shock.name, stress) for values in funds]
        reached = (n for values in funds if values for n in values.outside.reached(shock.name))
        stress = replace(stress, outside_reached=tuple(reached))
        selected = Reinsurance.of(company, curve, reinsurance.cessions.basis.horizon, selections)
        reinsurance = selected or reinsurance
    return Ceded.by_fund(reinsurance.stressed(stress, curve, lapse_losses), curve)


def _selection(values: PolicyValues | None, shock: str, stress: Stress) -> Selection:
    """The policies that the fund's own projection spares. If it costs on none, that is all."""
    if values is None:
        return Selection(np.zeros(0, bool))
    ways = values.ways[shock]
    if not (ways >= 0).any() and not values.outside.reached(shock):
        return Selection(np.ones(len(ways), bool))
    row, paid_up = values.members.row, ways == PAID_UP
    stopped = stress.leaving(values.mass_lapse_scale)[row] * paid_up
    return Selection((ways == SPARED) | paid_up, stopped, values.paid_up_share[row])
