"""The recurrent proxy against its teacher, on the same paths: unseen cases, the basic SCR, sweeps,
and later dates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from solvnest.arrays import Floats
from solvnest.capital.cases import MOST_REAL_YEARS, ReferenceModel
from solvnest.capital.orsa import Row
from solvnest.capital.regulation import RuleSet
from solvnest.capital.standard_formula.aggregation import GROSS, NET, Value, aggregate, loss
from solvnest.esg.sampling import Sampling
from solvnest.pipeline.recurrent.training import in_tasks, predict, read
from solvnest.pipeline.recurrent.training_data import StoredBlock, rows_of
from solvnest.pipeline.stage import Job
from solvnest.proxy.recurrent.model import Model
from solvnest.proxy.recurrent.training_data import TRUTH

MODULES = (
    "interest_up", "interest_down", "equity", "property", "spread", "market", "mortality",
    "longevity", "expense", "lapse_up", "lapse_down", "lapse_mass", "life", "basic",
)  # fmt: skip


def error(found: float, truth: float) -> float | None:
    return float(found / truth - 1.0) if truth else None


def unseen_cases(job: Job, models: Any, shelves: Sequence[StoredBlock]) -> pd.DataFrame:
    """Each case's best estimate, by the teacher and by each network."""
    work = [(models, each) for each in in_tasks(shelves)]
    totals = pd.concat(job.tasks.each("unseen cases", _totals, work)).groupby("case").sum()
    return totals.drop(columns="paths").div(totals["paths"], axis=0).reset_index()


def _totals(models: Sequence[Model], shelves: Sequence[StoredBlock]) -> pd.DataFrame:
    rows = read(shelves)
    flows = {TRUTH: rows.flows} | {each.design.name: predict(each, rows) for each in models}
    values = {name: each[:, 0].sum(axis=0, dtype=float) for name, each in flows.items()}
    table = pd.DataFrame({"case": rows.case.astype(int), "paths": 1} | values)
    return table.groupby("case", as_index=False).sum()


class NetworkValidation:
    def __init__(self, job: Job, teacher: Any, models: Any, names: Sequence[str]) -> None:
        self.job, self.teacher, self.models, self.names = job, teacher, models, (TRUTH, *names)
        paths = job.config.proxy.test_paths
        self.sampling = Sampling(paths, job.config.seed, job.config.esg.sampling, "proxy uses")
        self.outside: set[str] = set()

    def _values(self, label: str, cases: Sequence[tuple[Any, Any]]) -> list[tuple[float, Floats]]:
        work = [(self.teacher, self.models, self.sampling, *each) for each in cases]
        found = list(self.job.tasks.each(label, _value, work))
        self.outside.update(name for each in found for name in each[2])
        return [each[:2] for each in found]

    def modules(self, rules: RuleSet) -> dict[str, dict[str, Any]]:
        """For the teacher and each network: today's best estimate, and each module's charge."""
        points = self.job.tasks.ask(ReferenceModel.regulatory, self.teacher)
        values = self._values("standard formula", [(each, ()) for each in points.values()])
        found = {}
        for place, name in enumerate(self.names):
            base, *shocked = (Value(assets, *each[place]) for assets, each in values)
            losses = {
                n: loss(base, each) for n, each in zip(list(points)[1:], shocked, strict=True)
            }
            modules = aggregate(losses, rules)
            charges = modules.charges
            found[name] = {
                "best_estimate": base.best_estimate,
                "binding": modules.binding,
                "modules": {
                    module: {"gross": charges[module][GROSS], "net": charges[module][NET]}
                    for module in MODULES
                },
            }
        return found

    def sweeps(self) -> pd.DataFrame:
        steps = self.job.tasks.ask(ReferenceModel.sweeps, self.teacher)
        values = self._values("sweeps", [({name: value}, ()) for name, value in steps])
        return self._table(pd.DataFrame(steps, columns=["factor", "value"]), values)

    def dates(self, scenarios: Mapping[str, list[Row]]) -> pd.DataFrame:
        most = min(MOST_REAL_YEARS, self.job.config.esg.horizon - 1)
        steps = [
            (name, n) for name, rows in scenarios.items() for n in range(min(len(rows), most) + 1)
        ]
        values = self._values("later dates", [({}, scenarios[name][:n]) for name, n in steps])
        return self._table(pd.DataFrame(steps, columns=["scenario", "year"]), values)

    def _table(self, labels: pd.DataFrame, values: list[tuple[float, Floats]]) -> pd.DataFrame:
        estimates = np.array([each[:, 0] for _, each in values]).T
        return labels.assign(**dict(zip(self.names, estimates, strict=True)))


def _value(
    teacher: ReferenceModel,
    models: Sequence[Model],
    sampling: Sampling,
    point: Any,
    years: Sequence[Row],
) -> tuple[float, Floats, list[str]]:
    """Assets; mean values by `[teacher or network, kind]`; and what is outside the training set."""
    rows, assets = rows_of(teacher, teacher.along(point, years), sampling)
    flows = [rows.flows, *(predict(model, rows) for model in models)]
    values = np.array([rows.value_at(len(years), each).mean(axis=1) for each in flows])
    return assets, values, models[0].outside(rows)
