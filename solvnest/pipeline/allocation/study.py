"""What the frontier, the drivers and the agent share: the fund, its limits and its paths."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from solvnest.allocation.frontier import SLACK
from solvnest.allocation.moves import Limits
from solvnest.allocation.static import Mix, bond_share, mix_of, par_durations
from solvnest.alm.fund import Portfolio
from solvnest.errors import InputError
from solvnest.esg.generator import Generator
from solvnest.pipeline.allocation.one_fund import OneFund
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market import real_world_paths
from solvnest.pipeline.market.guards import check_imported_fitness, check_shocks
from solvnest.pipeline.market.real_world_paths import RealPaths
from solvnest.pipeline.market.scenario_sets import ScenarioSet, stored_set
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.fields import build
from solvnest.pipeline.solvency.outside_notes import on_outside_shocks
from solvnest.pipeline.solvency.settings import ScrSettings
from solvnest.pipeline.solvency.standard_formula import Setting
from solvnest.pipeline.stage import Job
from solvnest.pipeline.valuation.best_estimate import portfolio_settings
from solvnest.wording import listed

DRIVERS = "drivers.json"
DURATION_STEP = 3.0  # years between the grid's default durations
SUBJECT = "The study of allocations"


def settings(inputs: Inputs) -> dict[str, Any]:
    """The settings that every study of allocations depends on, for a stage's key."""
    config = inputs.config
    return (
        portfolio_settings(inputs)
        | real_world_paths.settings(config)
        | {
            "allocation": config.allocation,
            "scr": config.scr,
            "control_variates": config.esg.control_variates,
        }
    )


def needs(config: Config) -> tuple[str, ...]:
    """The stages that give a study its paths."""
    return ("scenarios", *real_world_paths.needs(config))


def check(inputs: Inputs, subject: str, years: int, setting: str) -> None:
    """Refuse imported sets that are too short, and a fund with no assets.

    The `subject` needs real-world paths of so many `years`, which that `setting` gives.
    """
    config, longest = inputs.config, inputs.config.allocation.longest_bond
    real_world_paths.check(inputs, subject, years, setting, longest)
    check_imported_fitness(inputs)
    if config.esg.imported and inputs.imported.tenors < longest:
        raise InputError(
            f"allocation.longest_bond is {longest}, but the curves of [esg.imported] end at "
            f"{inputs.imported.tenors} years. Lower it, or export longer tenors."
        )
    if chosen(inputs).portfolio.assets.market_value.sum() <= 0:
        raise InputError("portfolio.assets: the fund holds nothing to allocate. Give its assets.")
    check_shocks(inputs)


def chosen(inputs: Inputs) -> OneFund:
    """The fund that is studied."""
    return OneFund.of(inputs.portfolio, inputs.config.allocation.fund, "allocation.fund")


def described(inputs: Inputs) -> dict[str, Any]:
    """What a study's results say of its fund: any name, and the market value of its assets."""
    fund = chosen(inputs)
    return fund.results() | {"assets": float(fund.portfolio.assets.market_value.sum())}


def notes(inputs: Inputs) -> Iterator[str]:
    """What a study of allocations leaves out of the company, and of the fund."""
    fund = chosen(inputs)
    yield from fund.notes(inputs, SUBJECT)
    given, kept = inputs.config.scr, _scr_settings(inputs)
    names = [f"scr.{name}" for name, value in given if value != getattr(kept, name)]
    if names := [name for name in names if name != "scr.sensitivities"]:
        yield f"{SUBJECT} leaves out the whole company's amounts in {listed(names)}."
    rules = fund.portfolio.management
    if rules.investment_rule or rules.manager:
        yield (
            f"{fund.table}.investment_rule is left out of the study of allocations, which takes "
            "its place."
        )
    yield from on_outside_shocks(inputs)
    yield from real_world_paths.notes(inputs)


def setting(job: Job) -> Setting:
    """What the standard formula takes from the run, less the amounts of a larger company."""
    return replace(Setting.of(job), scr=_scr_settings(job.inputs))


def _scr_settings(inputs: Inputs) -> ScrSettings:
    given = inputs.config.scr
    return given.of_funds_alone() if len(inputs.portfolio.funds) > 1 else given


def limits_of(config: Config) -> Limits:
    """The limits on the shares of equity, property and cash."""
    return build(Limits, config.allocation.limits)


def portfolio(inputs: Inputs, models: Generator | None = None) -> Portfolio:
    """The user's fund without its investment rule or agent, whose place the study takes."""
    name = inputs.config.allocation.fund
    fund = OneFund.of(inputs.portfolio_by_policy, name, "allocation.fund").portfolio
    rules = replace(fund.management, investment_rule=None, manager=None)
    return replace(fund, management=rules).with_models(models)


def scenarios(job: Job) -> tuple[ScenarioSet, RealPaths]:
    """The risk-neutral set and the real-world paths, with prices for the longest bond bought.

    With our own generator the set is only to draw samples from.
    """
    stored = stored_set(job)
    if own := stored.generator:
        own = replace(own, tenors=max(own.tenors, job.config.allocation.longest_bond))
        stored = ScenarioSet.simulated(own, stored.sampling)
    assert stored.models is not None
    return stored, real_world_paths.real_paths(job, stored.models)


def grid(inputs: Inputs, today: Mix | None = None) -> list[Mix]:
    """The frontier's mixes, around `today`'s. Raises `InputError` if one cannot be held."""
    given, curve = inputs.config.frontier, inputs.curves.valuation
    today = today or mix_of(chosen(inputs).portfolio.assets, curve)
    reach = par_durations(curve, inputs.config.allocation.longest_bond).max()
    if given.durations and max(given.durations) > reach:
        raise InputError(
            f"frontier.durations: bonds that can be bought reach {reach:.1f} years, not "
            f"{max(given.durations):g}. Lower it, or raise allocation.longest_bond."
        )
    near = np.clip(today.duration + DURATION_STEP * np.arange(-1, 2), 1.0, reach).tolist()
    axes = given.equity, given.property, given.cash or [today.cash], given.durations or near
    mixes = [Mix(*each) for each in dict.fromkeys(product(*axes))]
    if bond_share(fullest := min(mixes, key=bond_share)) < -SLACK:
        raise InputError(
            f"frontier: {fullest.equity:.0%} of equity, {fullest.property:.0%} of property and "
            f"{fullest.cash:.0%} of cash are more than the whole fund. Lower the largest."
        )
    return mixes
