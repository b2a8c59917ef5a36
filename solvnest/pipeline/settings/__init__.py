"""The configuration. docs/configuration.md is written from these classes."""

from datetime import date
from typing import Any, Literal

from pydantic import Field, PrivateAttr, field_validator, model_validator

from solvnest.capital.regulation import CHANGE_OF_RULES, RULES, RuleSet
from solvnest.pipeline.allocation.settings import (
    AgentSettings,
    AllocationSettings,
    DriverSettings,
    FrontierSettings,
)
from solvnest.pipeline.losses.settings import (
    CurveFitSettings,
    LossSettings,
    LsmcSettings,
    NestedSettings,
    ShockSettings,
)
from solvnest.pipeline.market.settings import (
    CurveSettings,
    EsgSettings,
    MarketSettings,
    ValidateSettings,
)
from solvnest.pipeline.orsa.settings import OrsaSettings
from solvnest.pipeline.recurrent.settings import ProxySettings
from solvnest.pipeline.settings.cluster import ClusterSettings
from solvnest.pipeline.settings.dates import MovingDate, with_placeholders
from solvnest.pipeline.settings.fields import Section, section, setting
from solvnest.pipeline.settings.files import Columns
from solvnest.pipeline.solvency.settings import ScrSettings
from solvnest.pipeline.valuation.settings import (
    CompressSettings,
    FundSettings,
    PortfolioSettings,
    ProductSettings,
)


class CloseSettings(Section):
    stages: tuple[str, ...] = setting(
        ("validate", "project", "scr"), "What `close` runs, with all they need.", min_length=1
    )
    report: bool = setting(True, "Whether `close` ends by writing report.html and report.xlsx.")
    keep_inputs: bool = setting(
        True,
        "Keep a copy of each input file, up to 1 GB, in the store. `diff --attribute` reads them.",
    )
    keep_states: int = setting(
        5,
        "How many earlier states the store keeps for `restore`, beside the last finished close.",
        ge=1,
    )


class InputSettings(Section):
    decimal: Literal[".", ","] | None = setting(
        None, "The decimal mark, for files that leave it in doubt."
    )
    day_first: bool | None = setting(
        None, "Whether 01/02/2025 is in February, for files that leave it in doubt."
    )


class ColumnSettings(Section):
    policies: Columns = section(
        dict, 'Our name for a column, then yours: `reserve = "PM_EUR"`, or `count = { value = 1 }`.'
    )
    assets: Columns = section(
        dict, "Likewise. An entry directly under `[columns]` is for both files."
    )


class Config(Section):
    valuation_date: date = setting(..., 'The date of the close, or `"last quarter end"`.')
    seed: int = setting(1, "Of every random draw. Never search for a good one.", ge=0, lt=2**63)
    close: CloseSettings = section(CloseSettings)
    cluster: ClusterSettings = section(ClusterSettings)
    input: InputSettings = section(InputSettings)
    columns: ColumnSettings = section(ColumnSettings)
    curve: CurveSettings = section(CurveSettings)
    market: MarketSettings = section(MarketSettings)
    esg: EsgSettings = section(EsgSettings)
    # A pydantic model already has a method called `validate`.
    validation: ValidateSettings = Field(default_factory=ValidateSettings, alias="validate")
    portfolio: PortfolioSettings = section(PortfolioSettings)
    products: dict[str, ProductSettings] = section(
        dict, "One table for each name in the policies' `product` column."
    )
    fund: FundSettings = section(FundSettings)
    scr: ScrSettings = section(ScrSettings)
    shocks: ShockSettings = section(ShockSettings)
    nested: NestedSettings = section(NestedSettings)
    lsmc: LsmcSettings = section(LsmcSettings)
    curve_fit: CurveFitSettings = section(CurveFitSettings)
    losses: LossSettings = section(LossSettings)
    proxy: ProxySettings = section(ProxySettings)
    orsa: OrsaSettings = section(OrsaSettings)
    allocation: AllocationSettings = section(AllocationSettings)
    frontier: FrontierSettings = section(FrontierSettings)
    drivers: DriverSettings = section(DriverSettings)
    agent: AgentSettings = section(AgentSettings)
    compress: CompressSettings = section(CompressSettings)

    _dated: tuple[str, ...] | None = PrivateAttr(None)

    @property
    def dated_settings(self) -> tuple[str, ...] | None:
        """The files' settings that follow a moving valuation date. None if the date is fixed."""
        return self._dated

    @property
    def rules(self) -> RuleSet:
        return RULES[
            self.scr.rules or ("2027" if self.valuation_date >= CHANGE_OF_RULES else "2026")
        ]

    @property
    def symmetric_adjustment(self) -> float:
        """Within the limit of the rules."""
        limit = self.rules.symmetric_limit
        return min(max(self.scr.symmetric_adjustment, -limit), limit)

    @model_validator(mode="wrap")
    @classmethod
    def _note_what_follows_the_date(cls, given: Any, validate: Any) -> Any:
        config = validate(given)
        if isinstance(given, dict) and isinstance(given["valuation_date"], MovingDate):
            config._dated = tuple(with_placeholders(given | {"cluster": None}))
        return config

    @field_validator("columns", mode="before")
    @classmethod
    def _share_out_columns(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        tables = ("policies", "assets")
        both = {name: header for name, header in value.items() if name not in tables}
        own = {table: value.get(table, {}) for table in tables}
        return {
            table: both | each if isinstance(each, dict) else each for table, each in own.items()
        }
