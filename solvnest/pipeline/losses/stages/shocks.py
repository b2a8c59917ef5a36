"""`shocks`: a sample of the correlated risk factors. `nested` values its first points."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from solvnest.arrays import Floats
from solvnest.capital.losses.factors import CURVE_FACTORS, LEVEL, QUANTILE
from solvnest.capital.losses.points import OuterPoints
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.losses import report, terminal
from solvnest.pipeline.losses.inputs import is_repaired, read_points, read_risks, risks_of
from solvnest.pipeline.losses.nested_simulation import table_size
from solvnest.pipeline.losses.own_risks.notes import model_notes, source_notes
from solvnest.pipeline.losses.own_risks.sources import OwnRisks
from solvnest.pipeline.market.models import rounding_notes
from solvnest.pipeline.settings import Config
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.report.layout import Results


def settings(inputs: Inputs) -> Results:
    """The settings that the stage's key hashes."""
    config, own = inputs.config, dict[str, object]()
    if config.shocks.file or config.shocks.history:
        own |= {"input": config.input, "valuation_date": config.valuation_date}
    if config.shocks.real_world:
        own |= {
            "term_premium": config.esg.real_world.term_premium,
            "risk_premia": [index.risk_premium for _, index in config.esg.indices],
            "correlation": config.esg.correlation,
            "horizon": config.esg.horizon,
            "tenors": inputs.tenors,
        }
    return own | {
        "shocks": config.shocks,
        "seed": config.seed,
        "rules": config.rules.name,
        "symmetric_adjustment": config.symmetric_adjustment,
    }


def needs(config: Config) -> tuple[str, ...]:
    """The generator's models for its own year, and today's curve for a file's rates and returns."""
    if config.shocks.real_world:
        return ("curve", "calibrate")
    return ("curve",) if config.shocks.file else ()


def run(job: Job) -> Output:
    """Sample the factors, and set the sample's quantiles and correlations beside their targets."""
    given, own = job.config.shocks, OwnRisks.of(job.inputs)
    risks = risks_of(job.inputs, job.generator() if given.real_world else None)
    names, from_file = np.array(risks.names), read_points(job.inputs)
    targets = np.sort(risks.values(np.outer([-QUANTILE, QUANTILE], np.ones(len(names)))), axis=0)
    if from_file:
        values, sampled, together = from_file.values, targets, risks.correlation
    else:
        scores = risks.scores(given.points, given.sampling, job.config.seed, "outer")
        values, together = risks.values(scores), np.atleast_2d(np.corrcoef(scores.T))
        sampled = np.quantile(values, [1.0 - LEVEL, LEVEL], axis=0)
    factors = {
        factor.name: {"meaning": factor.meaning, "adverse": factor.adverse}
        | dict(zip(("low", "high", "sampled_low", "sampled_high"), ends, strict=True))
        for factor, ends in zip(risks.factors, np.vstack([targets, sampled]).T + 0.0, strict=True)
    }
    is_standard = not (from_file or own.replaced)
    asked = np.array(given.correlation) if given.correlation and is_standard else risks.correlation
    first, second = np.triu_indices(len(names), 1)
    correlations = pd.DataFrame({"factor": names[first], "other_factor": names[second]})
    correlations["given"] = asked[first, second]
    correlations["used"] = risks.correlation[first, second]
    correlations["sampled"] = together[first, second]
    repairs = correlations[(correlations["used"] - correlations["given"]).abs() > 1e-12]
    results = {name: getattr(given, name) for name in ("points", "sampling", "copula", "timing")}
    results |= {
        "factors": factors,
        "correlation": risks.correlation,
        "repairs": repairs.drop(columns="sampled").to_dict("records"),
    }
    tables = {"points": _table(risks.names, values, from_file), "correlations": correlations}
    if from_file:
        results |= {"points": len(values), "sampling": "given", "copula": "given"}
    if found := own.components:
        shares = zip(CURVE_FACTORS, found.shares, np.cumsum(found.shares), strict=False)
        results["components"] = {name: {"share": x, "cumulative": y} for name, x, y in shares}
        loadings = dict(zip(CURVE_FACTORS, found.loadings, strict=False))
        sizes = {"standard_deviation": np.sqrt(found.variances), "left_out": found.left}
        tables["components"] = pd.DataFrame({"maturity": found.maturities} | loadings | sizes)
    if own.has_whole_curves and (reduced := own.reduced):
        tables["reduced_points"] = _table(reduced.names, reduced.values, reduced)
    return Output(results, tables, notes=tuple(model_notes(own, risks)))


def _table(names: Sequence[str], values: Floats, from_file: OuterPoints | None) -> pd.DataFrame:
    """The points, as `shocks.file` and `predict` read them."""
    table = pd.DataFrame(values, columns=list(names))
    table.insert(0, "id", np.arange(1, len(values) + 1))
    return table.assign(weight=from_file.weights) if from_file and from_file.is_weighted else table


def check(inputs: Inputs) -> None:
    """Refuse correlations that are none, and files that cannot be read."""
    read_risks(inputs.config)
    OwnRisks.of(inputs)


def size(sizes: Sizes) -> Size:
    """The table of points."""
    from_file = read_points(sizes.inputs)
    return table_size(sizes, len(from_file.values) if from_file else sizes.config.shocks.points)


def notes(inputs: Inputs) -> Iterator[str]:
    """What the user's files hold, and how far their correlations were moved."""
    yield from source_notes(OwnRisks.of(inputs))
    if (rows := inputs.config.shocks.correlation) is None or inputs.config.shocks.file:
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
    needs=needs,
    settings=settings,
    reads=lambda config: ("curves",) * bool(config.shocks.file),
    run=run,
    check=check,
    notes=notes,
    size=size,
    summary=terminal.shocks,
    sections=(report.distribution,),
    side_settings=("shocks",),
)
