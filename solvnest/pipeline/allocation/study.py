"""What the frontier, the drivers and the agent share: the fund, its limits and its generators."""

from dataclasses import replace
from typing import Any

from solvnest.allocation.moves import Limits
from solvnest.alm.fund import Portfolio
from solvnest.errors import InputError
from solvnest.esg.generator import Generator
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.models import with_premia
from solvnest.pipeline.market.scenario_sets import stored_set
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.fields import build
from solvnest.pipeline.stage import Job
from solvnest.pipeline.valuation.best_estimate import portfolio_settings

DRIVERS = "drivers.json"


def study_settings(inputs: Inputs) -> dict[str, Any]:
    config = inputs.config
    return portfolio_settings(inputs) | {
        "allocation": config.allocation,
        "scr": config.scr,
        "indices": config.esg.indices,
        "term_premium": config.esg.real_world.term_premium,
        "control_variates": config.esg.control_variates,
    }


def check_study(inputs: Inputs) -> None:
    config = inputs.config
    if config.esg.imported:
        raise InputError(
            "A study of allocations needs real-world scenarios, and so a calibrated generator. "
            "Remove [esg.imported]."
        )
    if inputs.assets.market_value.sum() <= 0:
        raise InputError("portfolio.assets: the fund holds nothing to allocate. Give its assets.")
    inputs.require("shocked_curves")


def study_notes(inputs: Inputs) -> tuple[str, ...]:
    """What a study of allocations leaves out of the fund."""
    text = "fund.investment_rule is left out of the study of allocations, which takes its place."
    return (text,) * (inputs.config.fund.investment_rule is not None)


def limits_of(config: Config) -> Limits:
    return build(Limits, config.allocation.limits)


def studied(inputs: Inputs) -> Portfolio:
    rules = replace(inputs.management, investment_rule=None, manager=None)
    return replace(inputs.portfolio_by_policy, management=rules)


def generators(job: Job) -> tuple[Generator, Generator]:
    """The risk-neutral and the real-world one, with prices for the longest bond to be bought."""
    stored = stored_set(job).generator
    assert stored is not None
    neutral = replace(stored, tenors=max(stored.tenors, job.config.allocation.longest_bond))
    return neutral, with_premia(job.config, neutral)
