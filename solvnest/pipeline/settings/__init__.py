"""The configuration. docs/configuration.md is written from these classes."""

from collections.abc import Callable
from datetime import date
from typing import Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from solvnest.capital.regulation import CHANGE_OF_RULES, RULES, RuleSet
from solvnest.pipeline.allocation import settings as of_allocation
from solvnest.pipeline.losses import settings as of_losses
from solvnest.pipeline.market import settings as of_market
from solvnest.pipeline.orsa import settings as of_orsa
from solvnest.pipeline.ratio import settings as of_ratio
from solvnest.pipeline.recurrent import settings as of_recurrent
from solvnest.pipeline.sensitivities import settings as of_sensitivities
from solvnest.pipeline.settings.cluster import ClusterSettings
from solvnest.pipeline.settings.dates import MovingDate, with_placeholders
from solvnest.pipeline.settings.fields import Section, section, setting
from solvnest.pipeline.settings.files import Columns
from solvnest.pipeline.solvency import settings as of_solvency
from solvnest.pipeline.valuation import settings as of_valuation
from solvnest.storage.eiopa_areas import area_named


class CloseSettings(Section):
    """`[close]`: the stages of a close, and what its store keeps."""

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


class ReportSettings(Section):
    """`[report]`: what heads the report. No figure depends on it."""

    company: str | None = setting(None, "The company's name, for the title.", max_length=200)
    currency: str | None = setting(
        None,
        'What the amounts are in, such as `"EUR"` or `"kEUR"`. It is only a label, and by default '
        "is `scr.currency`.",
        max_length=20,
    )


class InputSettings(Section):
    """`[input]`: how to read numbers and dates that could be read in two ways."""

    decimal: Literal[".", ","] | None = setting(
        None, "The decimal mark, for files that leave it in doubt."
    )
    day_first: bool | None = setting(
        None, "Whether 01/02/2025 is in February, for files that leave it in doubt."
    )


class ColumnSettings(Section):
    """`[columns]`: the user's names for the columns of policies and assets."""

    policies: Columns = section(
        dict, 'Our name for a column, then yours: `reserve = "PM_EUR"`, or `count = { value = 1 }`.'
    )
    assets: Columns = section(
        dict, "Likewise. An entry directly under `[columns]` is for both files."
    )


class Config(Section):
    """The whole configuration. It gathers each subject's settings."""

    valuation_date: date = setting(..., 'The date of the close, or `"last quarter end"`.')
    seed: int = setting(1, "Of every random draw. Never search for a good one.", ge=0, lt=2**63)
    close: CloseSettings = section(CloseSettings)
    report: ReportSettings = section(ReportSettings)
    cluster: ClusterSettings = section(ClusterSettings)
    input: InputSettings = section(InputSettings)
    columns: ColumnSettings = section(ColumnSettings)
    curve: of_market.CurveSettings = section(of_market.CurveSettings, title="Risk-free curve")
    market: of_market.MarketSettings = section(of_market.MarketSettings, title="Market quotes")
    esg: of_market.EsgSettings = section(of_market.EsgSettings, title="Scenario generator")
    # A pydantic model already has a method called `validate`.
    validation: of_market.ValidateSettings = Field(
        default_factory=of_market.ValidateSettings, alias="validate", title="Tests of the scenarios"
    )
    portfolio: of_valuation.PortfolioSettings = section(of_valuation.PortfolioSettings)
    products: dict[str, of_valuation.ProductSettings] = section(
        dict, "One table for each name in the policies' `product` column.", title="Product"
    )
    fund: of_valuation.FundSettings = section(
        of_valuation.FundSettings, title="Fund and management rules"
    )
    funds: dict[str, of_valuation.NamedFundSettings] = section(
        dict,
        "A company's funds: one table for each name in the files' `fund` column.",
        title="Fund",
    )
    reinsurance: dict[str, of_valuation.TreatySettings] = section(
        dict, "One table for each treaty.", title="Treaty"
    )
    scr: of_solvency.ScrSettings = section(of_solvency.ScrSettings, title="Standard formula")
    sensitivities: of_sensitivities.StandardSetSettings = section(
        of_sensitivities.StandardSetSettings
    )
    ratio_proxy: of_ratio.RatioProxySettings = section(
        of_ratio.RatioProxySettings, title="Proxy of the ratio"
    )
    shocks: of_losses.ShockSettings = section(of_losses.ShockSettings, title="Risk factors")
    nested: of_losses.NestedSettings = section(of_losses.NestedSettings, title="Nested simulation")
    lsmc: of_losses.LsmcSettings = section(of_losses.LsmcSettings, title="LSMC")
    curve_fit: of_losses.CurveFitSettings = section(
        of_losses.CurveFitSettings, title="Curve fitting"
    )
    losses: of_losses.LossSettings = section(of_losses.LossSettings, title="Loss distribution")
    proxy: of_recurrent.ProxySettings = section(of_recurrent.ProxySettings, title="Recurrent proxy")
    orsa: of_orsa.OrsaSettings = section(of_orsa.OrsaSettings, title="ORSA")
    allocation: of_allocation.AllocationSettings = section(of_allocation.AllocationSettings)
    frontier: of_allocation.FrontierSettings = section(of_allocation.FrontierSettings)
    drivers: of_allocation.DriverSettings = section(
        of_allocation.DriverSettings, title="Drivers of the SCR"
    )
    agent: of_allocation.AgentSettings = section(of_allocation.AgentSettings)
    compress: of_valuation.CompressSettings = section(
        of_valuation.CompressSettings, title="Model points"
    )

    _dated: tuple[str, ...] | None = PrivateAttr(None)

    @property
    def dated_settings(self) -> tuple[str, ...] | None:
        """The files' settings that follow a moving valuation date. None if the date is fixed."""
        return self._dated

    @property
    def rules(self) -> RuleSet:
        """The Solvency II rule set: `scr.rules`, or else the one in force at the valuation date."""
        by_date = "2027" if self.valuation_date >= CHANGE_OF_RULES else "2026"
        return RULES[self.scr.rules or by_date]

    @property
    def has_own_adjustment(self) -> bool:
        """Whether the volatility adjustment is worked out from the company's own sensitivities."""
        return self.curve.risk_corrected_spread is not None and self.rules.new_extrapolation

    @property
    def symmetric_adjustment(self) -> float:
        """The symmetric adjustment of the equity shocks, within the limit of the rules."""
        limit = self.rules.symmetric_limit
        return min(max(self.scr.symmetric_adjustment, -limit), limit)

    @model_validator(mode="wrap")
    @classmethod
    def _note_what_follows_the_date(cls, given: object, validate: Callable[[object], Self]) -> Self:
        config = validate(given)
        if isinstance(given, dict) and isinstance(given["valuation_date"], MovingDate):
            config._dated = tuple(with_placeholders(given | {"cluster": None}))
        return config

    @model_validator(mode="wrap")
    @classmethod
    def _take_the_areas_currency(cls, given: object, validate: Callable[[object], Self]) -> Self:
        config = validate(given)
        area = area_named(config.curve.area)
        currency = area.currency_on(config.valuation_date) if area else config.scr.currency
        if "currency" in config.scr.model_fields_set or currency == config.scr.currency:
            return config
        scr = config.scr.model_copy(update={"currency": currency})
        return config.model_copy(update={"scr": scr})

    @model_validator(mode="before")
    @classmethod
    def _share_out_the_funds_defaults(cls, given: object) -> object:
        return of_valuation.with_fund_defaults(given)

    @field_validator("columns", mode="before")
    @classmethod
    def _share_out_columns(cls, value: object) -> object:
        if not isinstance(value, dict):
            return value
        tables = ("policies", "assets")
        both = {name: header for name, header in value.items() if name not in tables}
        own = {table: value.get(table, {}) for table in tables}
        return {
            table: both | each if isinstance(each, dict) else each for table, each in own.items()
        }
