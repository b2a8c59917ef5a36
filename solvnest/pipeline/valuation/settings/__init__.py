"""Settings of the portfolio, its products and the fund's management."""

from solvnest.pipeline.valuation.settings.company import NamedFundSettings, with_fund_defaults
from solvnest.pipeline.valuation.settings.fund import (
    Allocation,
    CompetitorSettings,
    FundSettings,
    ProfitSharingSettings,
    TransactionCosts,
)
from solvnest.pipeline.valuation.settings.mortality import BySex
from solvnest.pipeline.valuation.settings.portfolio import CompressSettings, PortfolioSettings
from solvnest.pipeline.valuation.settings.products import (
    AtTermSettings,
    CorridorSettings,
    ProductSettings,
    SatisfactionSettings,
    UnitMix,
)
from solvnest.pipeline.valuation.settings.reinsurance import TreatySettings

__all__ = [
    "Allocation",
    "AtTermSettings",
    "BySex",
    "CompetitorSettings",
    "CompressSettings",
    "CorridorSettings",
    "FundSettings",
    "NamedFundSettings",
    "PortfolioSettings",
    "ProductSettings",
    "ProfitSharingSettings",
    "SatisfactionSettings",
    "TransactionCosts",
    "TreatySettings",
    "UnitMix",
    "with_fund_defaults",
]
