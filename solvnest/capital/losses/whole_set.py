"""The company on every path of an imported set: its base, and the error that all losses share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital.losses.company import CompanyModel
from solvnest.capital.losses.imported_paths import ImportedModel
from solvnest.capital.losses.inner import InnerPaths
from solvnest.esg.curve import Curve
from solvnest.esg.sampling import Sampling, Tally
from solvnest.esg.scenarios import Scenarios

Point = Mapping[str, float]


def on_set(model: CompanyModel, scenarios: Scenarios, curve: Curve) -> ImportedModel:
    """The company with its inner paths from this set, which starts on `curve`."""
    own = {name: getattr(model, name) for name in CompanyModel.__dataclass_fields__}
    departures = np.zeros((len(model.projected), scenarios.paths))
    imported = ImportedModel(**own, scenarios=scenarios, curve=curve, departures=departures)
    values = by_path(imported, [{}])[0]
    departures[:] = values - values.mean(axis=1, keepdims=True)
    return imported


def by_path(model: ImportedModel, points: Sequence[Point]) -> Floats:
    """The best estimate, then the leakage, by `[projected fund, path]`, as means over `points`.

    Leakage is the assets less all that is paid out, which is minus the assets' deflated gains.
    """
    sampling, outers = Sampling(model.scenarios.paths), [model.at(point) for point in points]
    totals = np.zeros((2, len(model.projected), sampling.paths))
    for span in map(sampling.span, range(sampling.blocks)):
        paths = InnerPaths.picked(model, np.arange(span.start, span.stop))
        for outer in outers:
            for place, fund in enumerate(model.projected):
                outcome = paths.project(outer.funds[fund], None)
                totals[:, place, span] += outcome.best_estimate, -outcome.values["gains"]
    return totals / len(points)


@dataclass(frozen=True)
class SetError:
    """What an imported set's finite size and leakage leave in a loss. More inner paths or outer
    points remove none of it."""

    paths: int
    replicates: int  # the runs of consecutive paths that are taken as independent
    standard_error: float  # of the loss
    base_error: float  # of today's best estimate alone
    leakage: float  # at the points, less today's. The loss is lower by as much
    base_leakage: float

    @classmethod
    def at(cls, today: ImportedModel, later: ImportedModel, points: Sequence[Point]) -> "SetError":
        """That of the mean loss at these points. At those near the quantile, it is the quantile's
        to first order."""
        base = by_path(today, [{}]).sum(axis=1)
        samples = np.vstack([by_path(later, points).sum(axis=1) - base, base])
        sampling = Sampling(samples.shape[1], method="plain")
        first, *others = (
            Tally.of(samples[:, sampling.span(n)], sampling, n) for n in range(sampling.blocks)
        )
        tally = sum(others, first)
        errors, means = tally.standard_error.tolist(), tally.mean.tolist()
        return cls(sampling.paths, tally.replicates, errors[0], errors[2], means[1], means[3])
