"""Settings of the one-year loss distribution."""

from solvnest.pipeline.losses.settings.nested import NestedSettings
from solvnest.pipeline.losses.settings.proxies import CurveFitSettings, LossSettings, LsmcSettings
from solvnest.pipeline.losses.settings.shocks import (
    CORE_FACTORS,
    DEFAULT_FACTORS,
    FactorName,
    ShockSettings,
)

__all__ = [
    "CORE_FACTORS",
    "DEFAULT_FACTORS",
    "CurveFitSettings",
    "FactorName",
    "LossSettings",
    "LsmcSettings",
    "NestedSettings",
    "ShockSettings",
]
