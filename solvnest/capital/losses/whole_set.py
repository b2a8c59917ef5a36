"""The company on every path of an imported set: its base, and the error that all losses share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital.losses.company import CompanyModel
from solvnest.capital.losses.imported_paths import ImportedModel
from solvnest.capital.losses.inner import InnerPaths
from solvnest.esg.curve import Curve
from solvnest.esg.sampling import Sampling, Tally
from solvnest.esg.scenarios import Scenarios

Point = Mapping[str, float]
WEAKEST = 0.05  # a mix of factors that the pilot moves less, beside its strongest, gets no slope


def on_set(
    model: CompanyModel, scenarios: Scenarios, curve: Curve, pilot: Sequence[Point]
) -> ImportedModel:
    """The company with its inner paths from this set, which starts on `curve`.

    Each path's slopes are fitted at the `pilot` points. They only lower the noise, so those of a
    coarse copy serve for the company too.
    """
    own = {name: getattr(model, name) for name in CompanyModel.__dataclass_fields__}
    plain = ImportedModel(**own, scenarios=scenarios, curve=curve, departures=np.zeros(0))
    if model.coarse:
        coarse, base = on_set(model.coarse, scenarios, curve, pilot), by_path(plain, [{}])[0]
        base -= base.mean(axis=-1, keepdims=True)
        departures = np.concatenate([base, coarse.departures[:, 1:]], axis=1)
        return replace(plain, departures=departures, names=coarse.names, coarse=coarse)
    values, names = by_path(plain, [{}, *pilot])[0], tuple(pilot[0]) if pilot else ()
    values -= values.mean(axis=-1, keepdims=True)
    shocks = np.array([[point[name] for name in names] for point in pilot])
    shocks = shocks.reshape(len(pilot), len(names))
    sizes = np.where(shocks.any(axis=0), np.linalg.norm(shocks, axis=0), 1.0)
    fit = np.linalg.pinv(shocks / sizes, rcond=WEAKEST) / sizes[:, None]
    slopes = fit @ (values[:, 1:] - values[:, :1])
    return replace(plain, departures=np.concatenate([values[:, :1], slopes], axis=1), names=names)


def by_path(model: ImportedModel, points: Sequence[Point]) -> Floats:
    """The best estimate, then the leakage, each by `[projected fund, point, path]`.

    Leakage is the assets less all that is paid out, which is minus the assets' deflated gains.
    """
    sampling = Sampling(model.scenarios.paths)
    found = np.zeros((2, len(model.projected), len(points), sampling.paths))
    for span in map(sampling.span, range(sampling.blocks)):
        paths = InnerPaths.picked(model, np.arange(span.start, span.stop))
        for number, outer in enumerate(map(model.at, points)):
            for place, fund in enumerate(model.projected):
                outcome = paths.project(outer.funds[fund], None)
                found[:, place, number, span] = outcome.best_estimate, -outcome.values["gains"]
    return found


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
        base = by_path(today, [{}]).sum(axis=(1, 2))
        samples = np.vstack([by_path(later, points).sum(axis=1).mean(axis=1) - base, base])
        sampling = Sampling(samples.shape[1], method="plain")
        first, *others = (
            Tally.of(samples[:, sampling.span(n)], sampling, n) for n in range(sampling.blocks)
        )
        tally = sum(others, first)
        errors, means = tally.standard_error.tolist(), tally.mean.tolist()
        return cls(sampling.paths, tally.replicates, errors[0], errors[2], means[1], means[3])
