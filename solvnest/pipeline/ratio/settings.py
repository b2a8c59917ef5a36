"""Settings of the proxy of the solvency ratio."""

from typing import Annotated, Literal, Self

from pydantic import field_validator, model_validator

from solvnest.pipeline.settings.fields import Decimal, Section, Share, section, setting, within

Factor = Literal[
    "rates", "corporate_spreads", "government_spreads", "equity", "property",
    "mortality", "lapses", "expenses",
]  # fmt: skip
Shift = Annotated[Decimal, within(-0.05, 0.05)]
Move = Annotated[Decimal, within(-0.95, 1.0)]


class RangeSettings(Section):
    """`[ratio_proxy.ranges]`: each factor's lowest and highest move, as in `scr.sensitivities`."""

    rates: tuple[Shift, Shift] = setting((-0.01, 0.01), "A parallel shift of the curve.")
    corporate_spreads: tuple[Shift, Shift] = setting((-0.005, 0.015), "A shift of those yields.")
    government_spreads: tuple[Shift, Shift] = setting((-0.005, 0.01), "Likewise.")
    equity: tuple[Move, Move] = setting((-0.5, 0.25), "A relative change in value.")
    property: tuple[Move, Move] = setting((-0.25, 0.15), "Likewise.")
    mortality: tuple[Move, Move] = setting((-0.2, 0.2), "A relative change in death rates.")
    lapses: tuple[Move, Move] = setting((-0.3, 0.3), "In structural lapse rates.")
    expenses: tuple[Move, Move] = setting((-0.1, 0.1), "In every cost.")

    @field_validator("*")
    @classmethod
    def _hold_today(cls, ends: tuple[float, float]) -> tuple[float, float]:
        if not ends[0] <= 0 <= ends[1] or ends[0] == ends[1]:
            raise ValueError(
                "a range must hold today's market, which is 0. Give the lowest move and then the "
                "highest, such as [-0.01, 0.01]"
            )
        return ends


class RatioProxySettings(Section):
    """`[ratio_proxy]`: own funds, the SCR and the ratio as functions of the markets."""

    thresholds: tuple[Annotated[Decimal, within(0.1, 10.0)], ...] = setting(
        (1.0, 1.5), "The ratios whose crossings are wanted.", max_length=10
    )
    factors: tuple[Factor, ...] = setting(
        ("rates", "corporate_spreads", "government_spreads", "equity", "property"),
        "What moves. Fewer factors need fewer points.",
        min_length=1,
    )
    ranges: RangeSettings = section(RangeSettings)
    symmetric_adjustment_responds: bool = setting(
        True, "Whether it follows equity. `false` holds it, as `scr.sensitivities` does."
    )
    points: int = setting(
        160, "Joint moves to fit on, beside six of each factor alone.", ge=0, le=2000
    )
    paths: int = setting(512, "For each of them, or all of `scr`'s if fewer.", ge=16, le=2**20)
    checks: int = setting(
        12, "Unseen moves to check on all of `scr`'s paths, beside the crossings.", ge=1, le=1000
    )
    tolerance: Share = setting(
        0.05, "The relative error allowed there in the SCR, and in a ratio of 100% or more."
    )

    @model_validator(mode="after")
    def _name_each_factor_once(self) -> Self:
        if len(set(self.factors)) < len(self.factors):
            raise ValueError("a factor is named twice in factors. Keep one")
        if idle := sorted(self.ranges.model_fields_set - set(self.factors)):
            raise ValueError(
                f"ranges.{idle[0]} has no effect, since it is not among the factors. Add it there"
            )
        return self
