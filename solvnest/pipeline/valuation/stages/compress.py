"""`compress`: fewer model points, and what that costs in accuracy. No other stage uses them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from solvnest.alm.company import funds_of
from solvnest.alm.compression import compress_product, share_out
from solvnest.alm.compression.bands import merge_bands
from solvnest.alm.compression.errors import compression_errors
from solvnest.alm.fund import Portfolio
from solvnest.alm.products.policies import (
    ANNUITY_TERMS,
    ENDINGS,
    NO_TERM,
    OVERRIDES,
    Policies,
    concatenate,
    of_product,
)
from solvnest.alm.products.rows import merge_alike
from solvnest.alm.projection import project
from solvnest.alm.reinsurance.treaties import SURPLUS
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.esg.curve import Curve
from solvnest.esg.sampling import BLOCK
from solvnest.esg.scenarios import Scenarios
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.guards import check_imported_fitness
from solvnest.pipeline.market.scenario_sets import Block, stored_set
from solvnest.pipeline.sizing import POLICY_ROW, Size, Sizes
from solvnest.pipeline.stage import Job, KeySettings, Output, Stage
from solvnest.pipeline.valuation import report, terminal
from solvnest.pipeline.valuation.best_estimate import (
    Prepared,
    announce_compilation,
    portfolio_settings,
    prepare,
)
from solvnest.storage.exporting import to_csv

# Each case's stress, and its parallel rise in rates.
CASES = {
    "base": (NO_STRESS, 0.0),
    "rates": (NO_STRESS, 0.01),
    "mortality": (Stress(mortality_scale=1.15), 0.0),
    "lapse": (Stress(lapse_scale=1.5), 0.0),
}


def settings(inputs: Inputs) -> KeySettings:
    """What the model points and their errors depend on beyond the scenarios, for the key."""
    config = inputs.config
    return portfolio_settings(inputs) | {"compress": config.compress, "seed": config.seed}


def run(job: Job) -> Output:
    """The model points as a policy file, and their errors in VIF and best estimate in each case."""
    portfolio, chosen = job.inputs.portfolio, job.config.compress
    rows, _ = merge_alike(portfolio.policies, portfolio.products)
    points = _model_points(job, portfolio, rows)
    paths = path_table(job, portfolio, replace(portfolio, policies=points, members=None))
    errors = {case: compression_errors(table) for case, table in paths.groupby("case", sort=False)}
    policies = policy_file(points, portfolio)
    results = {
        "method": chosen.method,
        "policy_rows": job.inputs.policies.lines,
        "distinct_rows": len(rows),
        "model_points": len(points),
        "paths": len(paths) // len(CASES),
        "errors": errors,
    }
    files = job.folder.write("policies.csv", to_csv(policies))
    return Output(results, {"policies": policies, "paths": paths}, files)


def _model_points(job: Job, company: Portfolio, rows: Policies) -> Policies:
    """The model points of these rows. None mixes two funds, or two products."""
    chosen, products = job.config.compress, company.products
    if chosen.method == "bands":
        by_fund = (rows[rows.fund == number] for number in np.unique(rows.fund))
        return concatenate(merge_bands(x, chosen.age_band, chosen.seniority_bands) for x in by_fund)
    kinds = rows.fund * len(products) + rows.product
    wanted = chosen.model_points or -(-len(rows) // 10)
    shares = share_out(replace(rows, product=kinds), products * (len(company.funds) or 1), wanted)
    how = chosen.method, job.inputs.curves.valuation, job.config.esg.horizon, job.config.seed
    work = [(rows[kinds == kind], products, count, *how) for kind, count in shares.items()]
    return concatenate(job.tasks.each("cluster", compress_product, work))


def notes(inputs: Inputs) -> Iterator[str]:
    """That the errors leave reinsurance out."""
    if treaties := inputs.portfolio.treaties:
        surplus = " A surplus cedes less of an average policy than of the policies themselves."
        yield "The model points' errors are gross of reinsurance." + surplus * any(
            treaty.kind == SURPLUS for treaty in treaties
        )


def path_table(job: Job, full: Portfolio, compressed: Portfolio) -> pd.DataFrame:
    """The VIF and best estimate of both portfolios, on the same paths and in every case.

    Those of a company are the sums of its funds', each taxed on its own.
    """
    scenarios, curve, tasks = stored_set(job), job.inputs.curves.valuation, job.tasks
    announce_compilation(job)
    both = [
        [fund.portfolio for fund in funds_of(each.with_models(scenarios.models))]
        for each in (full, compressed)
    ]
    tasks.ask(type, tasks.submit(_prepare, both[0][:1], curve, scenarios.central))  # compiles once
    paths = min(job.config.compress.paths, scenarios.sampling.paths)
    work, labels = [], []
    for case, (stress, rise) in CASES.items():
        funds = [tasks.submit(_prepare, each, curve, scenarios.central, stress) for each in both]
        for block in scenarios.blocks()[: -(-paths // BLOCK)]:
            work.append((*funds, block, paths, curve, Curve(curve.spot + rise)))
            labels.append(case)
    tables = tasks.each("compare", compare_block, work)
    return pd.concat([table.assign(case=case) for case, table in zip(labels, tables, strict=True)])


def _prepare(
    funds: list[Portfolio], curve: Curve, central: Scenarios, stress: Stress = NO_STRESS
) -> list[Prepared]:
    return [prepare(fund, curve, central, stress) for fund in funds]


def compare_block(
    full: list[Prepared],
    compressed: list[Prepared],
    block: Block,
    paths: int,
    base: Curve,
    shocked: Curve,
) -> pd.DataFrame:
    """One block's rows of `path_table`, on scenarios moved from `base` to the `shocked` curve."""
    scenarios = block.load()[0].select(slice(paths - block.first_path)).rebased(base, shocked)
    table = pd.DataFrame({"path": block.first_path + 1 + np.arange(scenarios.paths)})
    for name, funds in (("full", full), ("compressed", compressed)):
        outcomes = [project(each.fund, scenarios, first_path=block.first_path) for each in funds]
        table[f"{name}_value_in_force"] = sum(each.values["shareholder"] for each in outcomes)
        table[f"{name}_best_estimate"] = sum(each.best_estimate for each in outcomes)
    return table


def policy_file(points: Policies, portfolio: Portfolio) -> pd.DataFrame:
    """The model points, laid out as a policy file that can be read back."""
    table = pd.DataFrame({"id": 1 + np.arange(len(points))} | points.columns())
    single = points.reversion_rate == 0
    table["spouse_sex"] = pd.Series(np.array(["M", "F"])[points.spouse_sex]).mask(single)
    table["spouse_age"] = table["spouse_age"].astype("Int64").mask(single)
    issued = of_product(portfolio.products, points, lambda product: product.issue_expense > 0)
    if (paid_for := issued & ~points.is_new & (points.seniority == 0)).any():
        table["seniority"] = table["seniority"] + 0.5 * paid_for  # 0 would be read as new
    unused = ["spared", "is_new", *(name for name in OVERRIDES if table[name].isna().all())]
    unused += [name for name in ENDINGS if (table[name] == NO_TERM).all()]
    if portfolio.funds:
        table["fund"] = np.array([fund.name for fund in portfolio.funds])[points.fund]
    else:
        unused.append("fund")
    if not any(getattr(points, name).any() for name in ANNUITY_TERMS):
        unused += ANNUITY_TERMS
    for name in ("term", *ENDINGS):
        table[name] = table[name].astype("Int64").mask(table[name] == NO_TERM)
    return table.drop(columns=unused).assign(
        product=np.array([product.name for product in portfolio.products])[points.product],
        sex=np.array(["M", "F"])[points.sex],
    )


def size(sizes: Sizes) -> Size:
    """The size of clustering the rows, and of valuing both portfolios in every case."""
    paths, rows = min(sizes.config.compress.paths, sizes.paths), sizes.inputs.policies.lines
    clustering = Size(tasks=len(sizes.inputs.products), disk=30 * rows, work=50 * POLICY_ROW * rows)
    return (sizes.read(paths) + sizes.valued(paths) * 2) * len(CASES) + clustering


STAGE = Stage(
    "compress",
    needs=lambda config: ("scenarios",),
    settings=settings,
    reads=lambda config: ("portfolio",),
    run=run,
    check=check_imported_fitness,
    notes=notes,
    size=size,
    summary=terminal.compress,
    sections=(report.compression,),
    is_annex=True,
    files_note="The model points are in {}/policies.csv",
    side_settings=("compress",),
)
