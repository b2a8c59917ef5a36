"""Settings of the portfolio, its products and the fund's management."""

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

__all__ = [
    "Allocation",
    "AtTermSettings",
    "BySex",
    "CompetitorSettings",
    "CompressSettings",
    "CorridorSettings",
    "FundSettings",
    "PortfolioSettings",
    "ProductSettings",
    "ProfitSharingSettings",
    "SatisfactionSettings",
    "TransactionCosts",
    "UnitMix",
]
