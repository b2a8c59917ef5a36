"""`shocks`: a sample of the correlated risk factors. `nested` values its first points."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from solvnest.capital.losses.factors import LEVEL, QUANTILE
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.losses import report, terminal
from solvnest.pipeline.losses.inputs import is_repaired, read_risks
from solvnest.pipeline.losses.nested_simulation import table_size
from solvnest.pipeline.market.models import rounding_notes
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.report.layout import Results


def settings(inputs: Inputs) -> Results:
    """The settings that the stage's key hashes."""
    config = inputs.config
    return {
        "shocks": config.shocks,
        "seed": config.seed,
        "rules": config.rules.name,
        "symmetric_adjustment": config.symmetric_adjustment,
    }


def run(job: Job) -> Output:
    """Sample the factors, and set the sample's quantiles and correlations beside their targets."""
    given, risks = job.config.shocks, read_risks(job.config)
    scores = risks.scores(given.points, given.sampling, job.config.seed, "outer")
    values, names = risks.values(scores), np.array(risks.names)
    targets = np.sort(risks.values(np.outer([-QUANTILE, QUANTILE], np.ones(len(names)))), axis=0)
    sampled = np.quantile(values, [1.0 - LEVEL, LEVEL], axis=0)
    factors = {
        factor.name: {"meaning": factor.meaning, "adverse": factor.adverse}
        | dict(zip(("low", "high", "sampled_low", "sampled_high"), ends, strict=True))
        for factor, ends in zip(risks.factors, np.vstack([targets, sampled]).T + 0.0, strict=True)
    }
    asked = risks.correlation if given.correlation is None else np.array(given.correlation)
    first, second = np.triu_indices(len(names), 1)
    correlations = pd.DataFrame({"factor": names[first], "other_factor": names[second]})
    correlations["given"] = asked[first, second]
    correlations["used"] = risks.correlation[first, second]
    correlations["sampled"] = np.atleast_2d(np.corrcoef(scores.T))[first, second]
    repairs = correlations[(correlations["used"] - correlations["given"]).abs() > 1e-12]
    results = {name: getattr(given, name) for name in ("points", "sampling", "copula", "timing")}
    results |= {
        "factors": factors,
        "correlation": risks.correlation,
        "repairs": repairs.drop(columns="sampled").to_dict("records"),
    }
    points = pd.DataFrame(values, columns=risks.names)
    points.insert(0, "id", np.arange(1, len(values) + 1))
    return Output(results, {"points": points, "correlations": correlations})


def notes(inputs: Inputs) -> Iterator[str]:
    """How far the user's correlations were moved, to undo their rounding or to repair them."""
    if (rows := inputs.config.shocks.correlation) is None:
        return
    given, used = np.array(rows), read_risks(inputs.config).correlation
    if not is_repaired(inputs.config.shocks):
        yield from rounding_notes("shocks.correlation", given, used)
    elif (largest := np.abs(used - given).max()) > 1e-12:
        yield (
            "shocks.correlation is not positive definite, and was repaired: no entry moves by more "
            f"than {largest:.3g}. `solvnest shocks` lists the changes."
        )


STAGE = Stage(
    "shocks",
    needs=lambda config: (),
    settings=settings,
    reads=lambda config: (),
    run=run,
    check=lambda inputs: read_risks(inputs.config),
    notes=notes,
    size=lambda sizes: table_size(sizes, sizes.config.shocks.points),
    summary=terminal.shocks,
    sections=(report.distribution,),
    side_settings=("shocks",),
)
