"""Settings of the scenario generator: its models, their fit and its sampling."""

import builtins
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from solvnest.esg.calibration import LOWEST_MEAN_REVERSION, PARAMETERS
from solvnest.esg.correlation import check_entries, without_rounding
from solvnest.esg.generator import CORRELATED
from solvnest.pipeline.market.settings.credit import CreditSettings
from solvnest.pipeline.market.settings.imported import ImportSettings, RealWorldImportSettings
from solvnest.pipeline.settings.fields import (
    Change,
    Charge,
    Decimal,
    Interest,
    Section,
    Share,
    section,
    setting,
    within,
)
from solvnest.pipeline.settings.files import TableFile

MOST_PATHS = 2**21
Volatility = Annotated[Decimal, within(0.0, 0.9)]


class CalibrationSettings(Section):
    """`[esg.calibration]`: how the model of interest rates is fitted."""

    instruments: Literal["swaptions", "caps"] | None = setting(
        None, "By default swaptions, if there are any."
    )
    piecewise: bool | None = setting(
        None,
        "One volatility or scale per period. By default on for the LMM and off for Hull-White.",
        title="Volatility by period",
    )
    knots: tuple[int, ...] | None = setting(
        None, "The years at which periods end. By default the quotes' expiries.", unit="years"
    )
    fixed: dict[str, float] = section(dict, "Parameters that are given rather than fitted.")
    bounds: dict[str, tuple[float, float]] = section(dict, "`[lowest, highest]` for any parameter.")
    starts: int = setting(
        4, "Starting points, each a task. The best fit wins.", ge=1, le=256, title="Starting points"
    )
    shift: Annotated[Decimal, within(0.001, 0.5)] = setting(
        0.05, "The LMM's displacement.", illustrative=True
    )
    fading: Share = setting(
        0.2,
        "The yearly rate at which the LMM's volatility fades, for forwards further off than any "
        "quote.",
        illustrative=True,
    )
    factors: int = setting(3, "The LMM's factors.", ge=1, le=10)

    @model_validator(mode="after")
    def _parameters_exist(self) -> Self:
        limits = {name: span[1:] for model in PARAMETERS.values() for name, span in model.items()}
        limits["mean_reversion"] = (LOWEST_MEAN_REVERSION, limits["mean_reversion"][1])
        chosen = [(name, (value, value)) for name, value in self.fixed.items()] + [
            *self.bounds.items()
        ]
        for name, (lowest, highest) in chosen:
            if name not in limits:
                raise ValueError(f"no model has a parameter {name!r}. Use {', '.join(limits)}")
            if lowest < limits[name][0] or highest > limits[name][1]:
                raise ValueError(f"{name} must stay from {limits[name][0]} to {limits[name][1]}")
        if any(lowest >= highest for lowest, highest in self.bounds.values()):
            raise ValueError(
                "a lower bound must be under its upper bound. Use `fixed` for one value"
            )
        if self.knots and (np.diff((0, *self.knots)) <= 0).any():
            raise ValueError("knots must be rising years, from 1")
        return self


class JumpSettings(Section):
    """Merton's jumps in an index."""

    intensity: float = setting(0.2, "Jumps a year.", gt=0, le=10)
    mean: Change = setting(-0.12, "The mean of a jump in the log of the index.")
    deviation: Share = setting(0.10, "Its standard deviation.")


class IndexSettings(Section):
    """An equity or property index: its volatility, income and risk premium."""

    volatility: Volatility | None = setting(
        None,
        "Of the yearly return over cash. With `merton`, it includes the jumps. By default 0.17 for "
        "`equity`, 0.22 for `equity_2` and 0.10 for `property`.",
        illustrative=True,
    )
    implied_volatilities: TableFile | None = setting(
        None, "In place of `volatility`: `maturity, volatility` of at-the-money-forward calls."
    )
    income_yield: Interest = setting(
        0.025, "Dividends or rent, over the year's closing price.", illustrative=True
    )
    history: TableFile | None = setting(
        None, "`date, close`, evenly spaced, from which Merton's jumps are estimated."
    )
    jumps: JumpSettings = section(
        JumpSettings,
        "Merton's jumps, where there is no history. The defaults are illustrative.",
        illustrative=True,
    )
    risk_premium: Interest = setting(
        0.035, "The expected return over cash, in real-world scenarios only.", illustrative=True
    )

    @model_validator(mode="after")
    def _one_volatility(self) -> Self:
        if self.volatility is not None and self.implied_volatilities is not None:
            raise ValueError("give volatility or implied_volatilities, not both")
        return self


class Indices(Section):
    """`[esg.indices]`: the two equity indices, and property."""

    equity: IndexSettings = section(IndexSettings, "Type 1 equity.", title="Type 1 equity")
    equity_2: IndexSettings = section(IndexSettings, "Type 2 equity, with the same settings.")
    property: IndexSettings = section(IndexSettings, "Property, with the same settings.")


class PriceIndexSettings(Section):
    """`[esg.price_index]`: inflation."""

    rate: Interest = setting(0.02, "Expected inflation, where there are no inflation swaps.")
    elasticity: Share = setting(0.0, "Of the deterministic curve to the deflator.")
    real_volatility: Annotated[Decimal, within(0.0, 0.05)] = setting(0.005, "Of the real rate.")
    real_mean_reversion: float | None = setting(
        None,
        "Of the real rate. By default fitted for Fisher, and 0.05 for Jarrow-Yildirim.",
        ge=0.001,
        le=3,
    )
    volatility: Charge = setting(0.01, "Of the index itself, for Jarrow-Yildirim.")


class RealWorldSettings(Section):
    """`[esg.real_world]`: scenarios with risk premia."""

    paths: int = setting(2048, "Paths of the `real-world` stage.", ge=4, le=MOST_PATHS)
    horizon: int = setting(
        30,
        "Its years. Of an imported set, by default all up to `esg.horizon`.",
        ge=1,
        le=150,
        unit="years",
    )
    term_premium: Change = setting(
        0.05, "A bond's expected return over cash, per unit of its volatility.", illustrative=True
    )
    imported: RealWorldImportSettings | None = setting(
        None, "Another generator's paths, for the studies of allocation and the ORSA's fan."
    )


class EsgSettings(Section):
    """`[esg]`: the economic scenario generator's models, size and sampling."""

    paths: int = setting(
        8192, "Risk-neutral scenarios. Powers of two suit `sobol` best.", ge=4, le=MOST_PATHS
    )
    horizon: int = setting(60, "Years projected.", ge=1, le=120, unit="years")
    tenors: int | None = setting(
        None,
        "Zero-coupon prices kept each year. By default 30, or the longest that the fund needs.",
        ge=10,
        le=150,
        unit="years",
    )
    rates: Literal["hull-white", "displaced-lmm"] = setting(
        "hull-white", "The model of interest rates.", title="Interest rates"
    )
    equity: Literal["black-scholes", "merton"] = setting(
        "black-scholes", "The model of both equity indices."
    )
    property: Literal["black-scholes", "merton"] = setting(
        "black-scholes", "The model of property."
    )
    inflation: Literal["deterministic", "fisher", "jarrow-yildirim"] = setting(
        "deterministic", "The model of prices."
    )
    credit: Literal["none", "stochastic"] = setting(
        "none", "Whether spreads move, and bonds migrate and default, from path to path."
    )
    sampling: Literal["sobol", "antithetic", "plain"] = setting("sobol", "How paths are drawn.")
    control_variates: bool = setting(
        True, "Martingale control variates, fitted on paths of their own."
    )
    correlation: tuple[tuple[float, ...], ...] | None = setting(
        None,
        "Between `rates, equity, equity_2, property`, and optionally `real_rate, inflation`. By "
        "default 0.75 between the indices, 0.5 between the two rates, and 0 elsewhere.",
        illustrative=True,
    )
    calibration: CalibrationSettings = section(CalibrationSettings)
    indices: Indices = section(Indices, title="")
    price_index: PriceIndexSettings = section(
        PriceIndexSettings, title="Inflation", illustrative=True
    )
    credit_model: CreditSettings = section(CreditSettings, illustrative=True)
    real_world: RealWorldSettings = section(RealWorldSettings)
    imported: ImportSettings | None = setting(None, "Another generator's tables, in place of ours.")

    @builtins.property  # a setting is named `property`
    def has_credit(self) -> bool:
        """Whether credit is stochastic."""
        return self.credit == "stochastic"

    @field_validator("correlation")
    @classmethod
    def _is_a_correlation(
        cls, rows: tuple[tuple[float, ...], ...]
    ) -> tuple[tuple[float, ...], ...]:
        if len(rows) not in (4, 6) or any(len(row) != len(rows) for row in rows):
            raise ValueError(
                f"give 4 rows of 4 or 6 rows of 6, in the order {', '.join(CORRELATED)}"
            )
        try:
            check_entries(np.array(rows), CORRELATED)
        except ValueError as error:
            raise ValueError(f"it {error}") from None
        without_rounding(np.array(rows), CORRELATED)
        return rows
