"""What the frontier, the drivers and the agent share: the fund, its limits and its generators."""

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
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.guards import check_shocks
from solvnest.pipeline.market.models import with_premia
from solvnest.pipeline.market.scenario_sets import stored_set
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.fields import build
from solvnest.pipeline.solvency.outside_notes import on_outside_shocks
from solvnest.pipeline.stage import Job
from solvnest.pipeline.valuation.best_estimate import portfolio_settings

DRIVERS = "drivers.json"
DURATION_STEP = 3.0  # years between the grid's default durations


def settings(inputs: Inputs) -> dict[str, Any]:
    """The settings that every study of allocations depends on, for a stage's key."""
    config = inputs.config
    return portfolio_settings(inputs) | {
        "allocation": config.allocation,
        "scr": config.scr,
        "indices": config.esg.indices,
        "term_premium": config.esg.real_world.term_premium,
        "control_variates": config.esg.control_variates,
    }


def check(inputs: Inputs) -> None:
    """Refuse imported scenarios, and a fund with no assets."""
    config = inputs.config
    if config.esg.imported:
        raise InputError(
            "A study of allocations needs real-world scenarios, and so a calibrated generator. "
            "Remove [esg.imported]."
        )
    if inputs.assets.market_value.sum() <= 0:
        raise InputError("portfolio.assets: the fund holds nothing to allocate. Give its assets.")
    check_shocks(inputs)


def notes(inputs: Inputs) -> tuple[str, ...]:
    """What a study of allocations leaves out of the fund."""
    text = "fund.investment_rule is left out of the study of allocations, which takes its place."
    has_rule = inputs.config.fund.investment_rule is not None
    return (*(text,) * has_rule, *on_outside_shocks(inputs))


def limits_of(config: Config) -> Limits:
    """The limits on the shares of equity, property and cash."""
    return build(Limits, config.allocation.limits)


def portfolio(inputs: Inputs, models: Generator | None = None) -> Portfolio:
    """The user's fund without its investment rule or agent, whose place the study takes."""
    rules = replace(inputs.management, investment_rule=None, manager=None)
    return replace(inputs.portfolio_by_policy, management=rules).with_models(models)


def generators(job: Job) -> tuple[Generator, Generator]:
    """The risk-neutral and real-world generators, with prices for the longest bond bought."""
    stored = stored_set(job).generator
    assert stored is not None
    neutral = replace(stored, tenors=max(stored.tenors, job.config.allocation.longest_bond))
    return neutral, with_premia(job.config, neutral)


def grid(inputs: Inputs, today: Mix | None = None) -> list[Mix]:
    """The frontier's mixes, around `today`'s. Raises `InputError` if one cannot be held."""
    given, curve = inputs.config.frontier, inputs.curves.valuation
    today = today or mix_of(inputs.assets, curve)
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
