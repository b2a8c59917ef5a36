"""The recurrent proxy against its reference model, on the same paths.

The checks are unseen cases, the basic SCR, sweeps of one factor, and later dates.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from solvnest.arrays import Floats
from solvnest.capital.cases import MOST_REAL_YEARS, Point, ReferenceModel
from solvnest.capital.orsa import Row
from solvnest.capital.regulation import RuleSet
from solvnest.capital.standard_formula.aggregation import GROSS, NET, Value, aggregate, loss
from solvnest.cluster.futures import Future
from solvnest.esg.sampling import Sampling
from solvnest.pipeline.recurrent.training import in_tasks, predict, read
from solvnest.pipeline.recurrent.training_data import StoredBlock, rows_of
from solvnest.pipeline.stage import Job
from solvnest.proxy.recurrent.accuracy import TRUTH
from solvnest.proxy.recurrent.model import Model
from solvnest.report.layout import Results

MODULES = (
    "interest_up", "interest_down", "equity", "property", "spread", "market", "mortality",
    "longevity", "expense", "lapse_up", "lapse_down", "lapse_mass", "life", "basic",
)  # fmt: skip
Models = Future[list[Model]]


def unseen_cases(job: Job, models: Models, blocks: Sequence[StoredBlock]) -> pd.DataFrame:
    """Each case's best estimate, by the reference model and by each network."""
    work = [(models, each) for each in in_tasks(blocks)]
    totals = pd.concat(job.tasks.each("unseen cases", _totals, work)).groupby("case").sum()
    return totals.drop(columns="paths").div(totals["paths"], axis=0).reset_index()


def _totals(models: Sequence[Model], blocks: Sequence[StoredBlock]) -> pd.DataFrame:
    rows = read(blocks)
    flows = {TRUTH: rows.flows} | {each.design.name: predict(each, rows) for each in models}
    values = {name: each[:, 0].sum(axis=0, dtype=float) for name, each in flows.items()}
    table = pd.DataFrame({"case": rows.case.astype(int), "paths": 1} | values)
    return table.groupby("case", as_index=False).sum()


class NetworkValidation:
    """The networks' uses, each set against the engine on the same paths.

    `outside` collects the inputs that a check takes past the training set's range.
    """

    def __init__(
        self, job: Job, reference: Future[ReferenceModel], models: Models, names: Sequence[str]
    ) -> None:
        self.job, self.reference, self.models, self.names = job, reference, models, (TRUTH, *names)
        paths = job.config.proxy.test_paths
        self.sampling = Sampling(paths, job.config.seed, job.config.esg.sampling, "proxy uses")
        self.outside: set[str] = set()

    def _values(
        self, label: str, cases: Sequence[tuple[Point, Sequence[Row]]]
    ) -> list[tuple[float, Floats]]:
        work = [(self.reference, self.models, self.sampling, *each) for each in cases]
        found = list(self.job.tasks.each(label, _value, work))
        self.outside.update(name for each in found for name in each[2])
        return [each[:2] for each in found]

    def modules(self, rules: RuleSet) -> Results:
        """Each model's best estimate, and the gross and net charge of each module."""
        points = self.job.tasks.ask(ReferenceModel.regulatory, self.reference)
        values = self._values("standard formula", [(each, ()) for each in points.values()])
        return {
            name: _charges(list(points), [Value(a, *each[place]) for a, each in values], rules)
            for place, name in enumerate(self.names)
        }

    def sweeps(self) -> pd.DataFrame:
        """Each model's best estimate as one factor moves at a time."""
        steps = self.job.tasks.ask(ReferenceModel.sweeps, self.reference)
        values = self._values("sweeps", [({name: value}, ()) for name, value in steps])
        return self._table(pd.DataFrame(steps, columns=["factor", "value"]), values)

    def dates(self, scenarios: Mapping[str, list[Row]]) -> pd.DataFrame:
        """Each model's best estimate at the year ends of these ORSA scenarios."""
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
    reference: ReferenceModel,
    models: Sequence[Model],
    sampling: Sampling,
    point: Point,
    years: Sequence[Row],
) -> tuple[float, Floats, list[str]]:
    """The assets, mean values by `[model, kind]`, and the inputs outside the training set."""
    rows, assets = rows_of(reference, reference.along(point, years), sampling)
    flows = [rows.flows, *(predict(model, rows) for model in models)]
    values = np.array([rows.value_at(len(years), each).mean(axis=1) for each in flows])
    return assets, values, models[0].outside(rows)


def _charges(shocks: Sequence[str], values: Sequence[Value], rules: RuleSet) -> Results:
    """The standard formula on one model's values under these shocks, of which the first is none."""
    losses = {name: loss(values[0], each) for name, each in zip(shocks, values, strict=True)}
    del losses["base"]
    found = aggregate(losses, rules)
    modules = {n: {"gross": found.charges[n][GROSS], "net": found.charges[n][NET]} for n in MODULES}
    return {"best_estimate": values[0].best_estimate, "binding": found.binding, "modules": modules}
