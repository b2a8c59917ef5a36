"""`nested` on weighted outer points: those drawn by importance, or those of the user's file."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from solvnest.arrays import Floats
from solvnest.capital.losses import weighted
from solvnest.capital.losses.aim import candidate_count
from solvnest.capital.losses.inner import KEPT_FLOWS
from solvnest.capital.losses.parts import Part
from solvnest.capital.losses.rounds import (
    BASE_INNER,
    GIVEN_FOR_BASE,
    SHARING,
    Plan,
    Rounds,
    precision_of,
)
from solvnest.capital.losses.surface import MOST_AXES, shared_out
from solvnest.capital.losses.tail import TAIL
from solvnest.capital.losses.weighted import Sample
from solvnest.pipeline.losses import nested_simulation as nesting
from solvnest.pipeline.losses.inputs import factor_names, read_points
from solvnest.pipeline.losses.nested_passes import Passes
from solvnest.pipeline.losses.settings.sizes import MOST_INNER, MOST_OUTER
from solvnest.pipeline.settings import Config
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.wording import WARNING

FULL_SHARE = 0.55  # of points drawn by importance, about, that are valued in full
GIVEN_FULL_SHARE = 0.02  # the same of a file's points
CANDIDATE = 1.5e-6  # seconds to draw one, and read the pilot's surface there
POINTS_FOR_FACTOR, ROUGH = 8, 0.1  # for contributions; their surface's error, over the SCR
HEAVY = 0.2  # of the tail's chance, in one point
LARGE_BIAS = 0.25  # of the tail's mean excess, beyond which the bias's second order shows
Measured = tuple[dict[str, Any], list[dict[str, float]], list[pd.DataFrame], list[str]]


def plan_of(config: Config) -> Plan:
    """The sizes of the run, and when it stops."""
    given = config.nested
    sizes = given.outer, given.inner, given.rough_inner
    return Plan(*sizes, config.seed, given.precision, given.budget, MOST_OUTER, MOST_INNER)


def measure(passes: Passes) -> Measured:
    """The company's results, its parts' figures, the tables of points of all those, and notes."""
    simulation, job = passes.simulation, passes.simulation.job
    rounds, points = Rounds(passes, plan_of(job.config)), read_points(job.inputs)
    if points:
        rounds.take(points.values, points.weights)
    else:
        risks, method = simulation.risks, job.config.shocks.sampling
        rounds.sample(risks, rounds.aim(risks, method), method)
    (sample, *of_parts), (own, *figures), base = rounds.samples, rounds.figures, rounds.base
    weights = sample.weights if points else weighted.adding_to_one(sample.losses, sample.weights)
    passes.store_weights(weights)
    columns = {"inner": rounds.inner, "weight": weights}
    results: dict[str, Any] = own | {
        "method": "file" if points else "importance",
        "outer": len(weights),
        "rounds": rounds.count,
        "precision": reached if np.isfinite(reached := precision_of(own)) else None,
        "base": base.results(),
        "percentiles": weighted.percentiles(sample.losses, weights) | {"99.5": own["scr"]},
    }
    if not points:
        columns["replicate"] = rounds.replicates + 1
        results["replicates"] = int(rounds.replicates.max()) + 1
    if (wanted := rounds.plan.precision) is not None:
        results["precision_met"] = reached <= wanted
    by_risk, said = _by_risk(passes, rounds.values, sample, own["scr"])
    figures = [
        {"net_asset_value": today.net_asset_value} | found | {"contribution": share}
        for today, found, share in zip(
            base.parts, figures, _by_fund(simulation.parts, sample, of_parts, own), strict=True
        )
    ]
    tables = [each.assign(**columns) for each in passes.tables(rounds.values, rounds.valued, base)]
    return results | by_risk, figures, tables, [*_notes(results, sample, rounds), *said]


def _by_risk(
    passes: Passes, values: Floats, sample: Sample, scr: float
) -> tuple[dict[str, Any], list[str]]:
    """Each factor's contribution to the SCR, and its mean value at the quantile; and notes."""
    if len(values) < (fewest := POINTS_FOR_FACTOR * (1 + min(values.shape[1], MOST_AXES))):
        return {}, [
            f"The risks' contributions are left out, since they need {fewest} outer points."
        ]
    work = [(values, sample.losses, sample.weights, sample.near, scr)]
    [(parts, unshocked, error)] = passes.each("contributions", shared_out, work)
    means = np.average(values[sample.near], axis=0, weights=sample.weights[sample.near])
    risks = {
        name: {"contribution": part, "mean_at_quantile": mean}
        for name, part, mean in zip(passes.simulation.risks.names, parts, means, strict=True)
    }
    note = (
        f"The risks' contributions are rough. They rest on a surface that is off by {error:,.0f} "
        f"at the quantile, with the inner noise. The SCR of {scr:,.0f} does not rest on it."
    )
    return {"risks": risks, "loss_without_shocks": unshocked}, [note] * (
        error > ROUGH * abs(scr) + 0.5
    )


def _by_fund(
    parts: list[Part], sample: Sample, of_parts: list[Sample], own: dict[str, float]
) -> list[float]:
    """Each part's mean loss where the company's is the SCR (Euler's rule). The funds' add up to it.

    The company's mean loss near the quantile is not quite the SCR. The funds share the gap by size.
    """
    if not parts:
        return []
    near = sample.near
    means = np.array([np.average(x.losses[near], weights=sample.weights[near]) for x in of_parts])
    is_fund = np.array([part.name is not None for part in parts])
    funds = means[is_fund]
    if sizes := np.abs(funds).sum():
        funds = funds + (own["scr"] - funds.sum()) * np.abs(funds) / sizes
    return [float(funds[list(part.funds)].sum()) for part in parts]


def _notes(results: dict[str, Any], sample: Sample, rounds: Rounds) -> Iterator[str]:
    plan, is_file, scr = rounds.plan, results["method"] == "file", results["scr"]
    half = 0.5 * (results["scr_high"] - results["scr_low"])
    if is_file:
        yield (
            f"The 95% interval, ±{half:,.0f}, takes the {results['outer']:,} points of shocks.file "
            "as independent draws. If they are the whole distribution, only the inner paths' "
            f"error is left: ±{results['valuation_error']:,.0f}."
        )
    if plan.precision and not results["precision_met"]:
        missed = (
            f"{WARNING}nested.precision is not met: the 95% interval is ±{half:,.0f} on an SCR of "
            f"{scr:,.0f}, where ±{plan.precision * abs(scr):,.0f} was asked for."
        )
        spent = f"The run stopped at {rounds.valuer.paths:,} inner paths"
        if is_file and results["valuation_error"] <= plan.precision * abs(scr):
            yield f"{missed} The inner paths do meet it. Only more points in shocks.file can."
        elif rounds.is_at_limit:
            most = f"{MOST_INNER:,} paths a point" if is_file else f"{MOST_OUTER:,} outer points"
            yield f"{missed} {spent}, since more would pass the limit of {most}."
        else:
            yield f"{missed} {spent}, since more would pass nested.budget, {plan.budget:,}."
    if is_file:
        return
    if (heaviest := sample.weights[sample.losses >= sample.level].max() / TAIL) > HEAVY:
        yield (
            f"{WARNING}One outer point stands for {heaviest:.0%} of the chance of the tail, so the "
            f"interval of ±{half:,.0f} is itself uncertain. There are too few points, or the pilot "
            "missed a way to lose. Raise nested.outer."
        )
    if results["bias"] > LARGE_BIAS * (results["expected_shortfall"] - scr):
        yield (
            f"{WARNING}Inner noise is large: {results['bias']:,.0f} was taken off the SCR for its "
            "bias. That is right to first order only, and the interval leaves out the rest. Raise "
            "nested.inner."
        )


def size(sizes: Sizes, given_points: int | None) -> Size:
    """The pilots and the first round. How many more a precision needs is not known beforehand."""
    plan = plan_of(sizes.config)
    outer = given_points or plan.outer
    share = GIVEN_FULL_SHARE if given_points else FULL_SHARE
    again = round(share * outer) * (plan.rough < plan.inner)
    runs = plan.base_runs(min(outer, GIVEN_FOR_BASE) if given_points else outer)
    total = nesting.base_size(sizes, BASE_INNER, runs)
    total += nesting.outer_size(sizes, outer, plan.rough, SHARING)
    total += nesting.outer_size(sizes, again, plan.inner) + nesting.table_size(sizes, outer)
    if not given_points:
        candidates = plan.replicates * candidate_count(-(-outer // plan.replicates))
        pilot = 2 * plan.pilot(len(factor_names(sizes.inputs)))
        total += Size(0, plan.replicates, 0, CANDIDATE * candidates)
        total += nesting.outer_size(sizes, pilot, plan.rough, SHARING)
    return total + Size(disk=8 * len(KEPT_FLOWS) * (sizes.esg.horizon + 1) * (outer + again))
