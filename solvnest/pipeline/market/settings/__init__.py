"""Settings of the curve, the market quotes, the scenario generator and its validation."""

from solvnest.pipeline.market.settings.curve import CurveSettings
from solvnest.pipeline.market.settings.generator import EsgSettings
from solvnest.pipeline.market.settings.quotes import MarketSettings
from solvnest.pipeline.market.settings.validation import ValidateSettings

__all__ = ["CurveSettings", "EsgSettings", "MarketSettings", "ValidateSettings"]
