"""`lsmc` and `curve-fit` against `nested` at the quantile: the check, and its views."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solvnest.capital.losses.distribution import losses_at
from solvnest.capital.losses.points import OuterPoints
from solvnest.capital.losses.quantile_check import QuantileCheck
from solvnest.capital.losses.uses import Losses
from solvnest.capital.losses.validation import NOISE_ERRORS
from solvnest.esg.sampling import stream
from solvnest.pipeline.losses import terminal
from solvnest.pipeline.settings import Config
from solvnest.pipeline.stage import Job, Output
from solvnest.report.document.parts import Run, Section, Table, Verdict
from solvnest.report.layout import Results, money_in, show_table

KEY = "against_nested"
LINES = {
    "proxy_scr": "99.5% loss by the proxy",
    "engine_scr": "  by the engine, less its bias",
    "difference": "Difference",
    "standard_error": "  its standard error",
    "limit": "  its limit",
    "mean_error": "Mean error near the quantile",
    "mean_limit": "  its limit",
}
NO_POWER = 0.1  # of the SCR, as the part of the limit that is for noise


def is_wanted(config: Config) -> bool:
    """Whether the proxies are checked against `nested`, which then runs before them."""
    if (asked := config.losses.against_nested) is not None:
        return asked
    is_weighted = config.nested.importance or config.nested.precision or config.shocks.file
    return "nested" in config.close.stages and bool(is_weighted)


def added_to(output: Output, job: Job, losses: Losses, given: OuterPoints | None) -> Output:
    """A proxy's output, with its check on the points of `nested`.

    Each limit is `losses.tolerance` of the SCR, plus three standard errors.
    """
    found, table = job.results_of("nested"), job.earlier["nested"].read_table("points")
    if given:  # `nested` has whole curves, and the proxy their components
        values = given.values[table["point"].to_numpy() - 1]
    else:
        values = table[list(losses.risks.names)].to_numpy()
    base = found["base"]["net_asset_value"]
    ours, engine = losses_at(replace(losses, base=base), values), table["loss"].to_numpy()
    weights = table["weight"].to_numpy() if "weight" in table else np.full(len(ours), 1 / len(ours))
    noise, rng = table["standard_error"].fillna(0.0).to_numpy(), stream(job.config.seed, KEY, 0)
    check = QuantileCheck.of(ours, engine, noise, weights, found["bias"], rng)
    scr, for_noise = abs(check.engine_scr), NOISE_ERRORS * check.standard_error
    allowed = job.config.losses.tolerance * scr + 1e-9 * found["base"]["assets"]
    limit, mean_limit = allowed + for_noise, allowed + NOISE_ERRORS * check.mean_standard_error
    passed = abs(check.difference) <= limit and abs(check.mean_error) <= mean_limit
    results = {name: getattr(check, name) for name in LINES if not name.endswith("limit")}
    results |= {"limit": limit, "mean_limit": mean_limit}
    results |= {"passed": passed, "points": len(table), "points_near": len(check.near)}
    near = table.assign(weight=weights, proxy_loss=ours, error=ours - engine).iloc[check.near]
    failure = (
        f"On the points of `nested`, the proxy's 99.5% loss is {check.proxy_scr:,.0f} and the "
        f"engine's is {check.engine_scr:,.0f}. They may differ by {limit:,.0f}. Near the quantile "
        f"its mean error is {check.mean_error:,.0f}, with a limit of {mean_limit:,.0f}. Give it "
        "more outer points or inner paths, or rely on `nested`."
    )
    weak = (
        f"The check against `nested` has little power: noise alone lets {for_noise:,.0f} pass, on "
        f"an SCR of {scr:,.0f}. Give `nested` more points and paths, or set nested.precision."
    )
    return replace(
        output,
        results=output.results | {KEY: results},
        tables={**output.tables, KEY: near.reset_index(drop=True)},
        notes=(*output.notes, *[weak] * (for_noise > NO_POWER * scr > 0)),
        failures=(*output.failures, *[failure] * (not passed)),
    )


def summary(results: Results) -> None:
    """Show a proxy's summary, and then its check against `nested` if it had one."""
    terminal.proxy(results)
    if found := results.get(KEY):
        money, unit = money_in(results["base"]["assets"])
        title = f"On the {found['points']:,} points of nested: {Verdict(found['passed'])}{unit}"
        show_table(title, ["value"], [(label, money(found[key])) for key, label in LINES.items()])


def section(usual: Callable[[Run], Section], stage: str, run: Run) -> Section:
    """A proxy's `usual` section, with its check against `nested` if it had one."""
    made = usual(run)
    if not (found := run.results[stage].get(KEY)):
        return made
    rows = [(label, run.money(stage, KEY, key)) for key, label in LINES.items()]
    title = f"On the {found['points']:,} points of the nested simulation"
    table = Table(title, ("", "Value"), [*rows, ("Check", Verdict(found["passed"]))])
    return replace(made, items=[*made.items, table])
