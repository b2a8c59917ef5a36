"""Settings of the frontier and the agent."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from solvnest.allocation.moves import Limits, Moves
from solvnest.pipeline.settings.fields import Decimal, Section, Share, section, setting, within


def _in_order(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("write the lower figure first")
    return pair


Cash = Annotated[Decimal, within(-0.5, 1.0)]
Ratio = Annotated[Decimal, within(0.0, 5.0)]
Step = Annotated[Decimal, within(0.001, 0.5)]
Range = Annotated[tuple[Share, Share], AfterValidator(_in_order)]
Layers = Annotated[tuple[Annotated[int, Field(ge=1, le=1024)], ...], Field(min_length=1)]


class LimitSettings(Section):
    """`[allocation.limits]`: the range of each class's share of the assets."""

    equity: Range = setting(Limits.equity, "The lowest and highest share of market value.")
    property: Range = setting(Limits.property, "Likewise.")
    cash: Annotated[tuple[Cash, Cash], AfterValidator(_in_order)] = setting(
        Limits.cash, "Likewise. Cash under zero is borrowed at the one-year rate."
    )

    @model_validator(mode="after")
    def _leave_room(self) -> Self:
        if self.equity[1] + self.property[1] + self.cash[1] > 1.0 + 1e-9:
            raise ValueError("the three highest shares add up to more than 1. Lower one")
        return self


class AllocationSettings(Section):
    """`[allocation]`: the fund, capital and limits that the frontier and the agent share."""

    fund: str | None = setting(
        None, "The one of `[funds]` that is studied. Needed only if several have policies."
    )
    target_ratio: Annotated[Decimal, within(0.5, 5.0)] = setting(
        1.5, "The capital on which returns are measured is this times the SCR."
    )
    solvency_floor: Ratio = setting(
        1.0, "A mix under this ratio is off the frontier, and a year under it is insolvent."
    )
    longest_bond: int = setting(Moves.longest, "The longest that can be bought.", ge=3, le=50)
    limits: LimitSettings = section(LimitSettings)


class FrontierSettings(Section):
    """`[frontier]`: the grid of asset mixes."""

    equity: tuple[Share, ...] = setting(
        (0.0, 0.05, 0.1, 0.2, 0.3), "The grid's shares. Bonds are the rest.", min_length=1
    )
    property: tuple[Share, ...] = setting((0.0, 0.05, 0.1, 0.2, 0.3), "Likewise.", min_length=1)
    cash: tuple[Cash, ...] | None = setting(None, "Likewise. By default today's.", min_length=1)
    durations: tuple[Annotated[float, Field(ge=1, le=50)], ...] | None = setting(
        None, "Of the bonds. By default today's, and 3 years less and more.", min_length=1
    )
    paths: int = setting(
        1024,
        "For each mix: real-world ones, and as many under each shock, or all that are imported.",
        ge=64,
        le=2**20,
    )


class DriverSettings(Section):
    """`[drivers]`: the standard-formula runs that the SCR drivers are fitted to."""

    years: int | None = setting(
        None,
        "For which they are fitted, and the agent decides. By default 30, or until nine tenths of "
        "the reserves have run off.",
        ge=1,
        le=60,
    )
    paths: int = setting(48, "Real-world paths along which the fund is aged.", ge=8, le=10_000)
    every: int = setting(5, "Years between standard-formula runs on a path.", ge=1, le=60)
    inner: int = setting(
        128,
        "Risk-neutral paths for each of those. Of an imported set, 16 times as many.",
        ge=16,
        le=8192,
    )


class AgentSettings(Section):
    """`[agent]`: the reward, the designs that are tried, and the sets of scenarios."""

    cost_of_capital: Share = setting(0.06, "Taken off the reward, as is the ten-year rate.")
    insolvency_penalty: Annotated[Decimal, within(0.0, 10.0)] = setting(
        0.0, "Taken off the reward of a year that ends under `allocation.solvency_floor`."
    )
    episodes: int = setting(2000, "For each training, rounded up to 64s.", ge=1, le=100_000)
    layers: tuple[Layers, ...] = setting(
        ((64, 128),), "Hidden layers. Every mix of this and the next three is tried.", min_length=1
    )
    discounts: tuple[Annotated[Decimal, within(0.0, 0.999)], ...] = setting(
        (0.8, 0.9), "The weight of the next year's reward.", min_length=1
    )
    steps: tuple[Annotated[tuple[Step, Step], AfterValidator(_in_order)], ...] = setting(
        (Moves.steps, (0.04, 0.16)), "The small and the large move.", min_length=1
    )
    learning_rates: tuple[Annotated[float, Field(gt=0, le=0.1)], ...] = setting(
        (0.001,), "Adam's, at its highest.", min_length=1
    )
    exploration: Share = setting(0.2, "The share of random moves, once it has fallen from 1.")
    seeds: int = setting(4, "Trainings of the design that is best on validation.", ge=1, le=100)
    validation: int = setting(1024, "Scenarios on which all choices are made.", ge=16, le=2**16)
    test: int = setting(2048, "Scenarios that are only reported on.", ge=16, le=2**16)
    audit: int = setting(4096, "Risk-neutral scenarios for the test of leakage.", ge=64, le=2**20)
    checks: int = setting(
        8, "Validation scenarios along which the drivers are checked under the agent.", ge=1, le=16
    )
    tree_depth: int = setting(3, "Of the tree that imitates the agent.", ge=1, le=6)
