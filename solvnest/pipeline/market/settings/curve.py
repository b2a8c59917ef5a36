"""Settings of the risk-free curve."""

from typing import Annotated, Literal

from pydantic import field_validator

from solvnest.pipeline.settings.fields import (
    Decimal,
    Interest,
    Section,
    Share,
    setting,
    within,
)
from solvnest.pipeline.settings.files import TableFile

CurveQuote = Literal["zero", "par_swap", "discount_factor", "forward", "instantaneous_forward"]


class Synthetic(Section):
    """`[curve.synthetic]`: a curve through two spot rates."""

    one_year: Interest = setting(..., "The 1-year spot rate.")
    thirty_year: Interest = setting(..., "The 30-year spot rate.")


class CurveSettings(Section):
    """`[curve]`: the risk-free curve, its extrapolation and its volatility adjustment."""

    file: TableFile | None = setting(
        None,
        "EIOPA's Term_Structures workbook or its zip, or a table such as `maturity, rate`.",
        title="Rates",
    )
    area: str = setting(
        "Euro",
        "The workbook's column: a name, or a code such as `FR`. Its currency is the default of "
        "`scr.currency`.",
    )
    volatility_adjustment: bool | Annotated[Decimal, within(-0.01, 0.03)] = setting(
        False, "`true` for the workbook's curve with VA, or the VA as a decimal."
    )
    risk_corrected_spread: Annotated[Decimal, within(-0.01, 0.035)] | None = setting(
        None,
        "2027 rules: EIOPA's, for the currency. The volatility adjustment is then worked out from "
        "the company's own sensitivities to spreads.",
    )
    quote: CurveQuote | None = setting(
        None, "What a table holds. By default zero rates, unless its header says otherwise."
    )
    ufr: Annotated[Decimal, within(-0.01, 0.1)] | None = setting(
        None, "The ultimate forward rate. With it, a table is extended by Smith-Wilson."
    )
    last_liquid_point: float | None = setting(
        None, "Later rates are not fitted. By default all are.", gt=0, le=100, unit="years"
    )
    fit_on: Literal["all", "whole-years"] | None = setting(
        None,
        "The maturities that Smith-Wilson fits. By default all, unless those within a year move "
        "the long rates by over 5 bp.",
    )
    convergence_point: float | None = setting(
        None,
        "By default 40 years after the last liquid point, and at least 60.",
        gt=0,
        le=150,
        unit="years",
    )
    alpha: float | None = setting(
        None, "The speed of convergence. By default it is searched for.", ge=0.01, le=2
    )
    credit_risk_adjustment: Annotated[Decimal, within(0.0, 0.01)] = setting(
        0.0, "Taken off a table's rates."
    )
    coupon_frequency: int = setting(
        1, "Fixed payments a year on the table's swaps.", ge=1, le=13, unit="a year"
    )
    synthetic: Synthetic | None = setting(
        None, "In place of a file: a curve through two rates, and on to `ufr`."
    )
    liquid_rates: TableFile | None = setting(
        None,
        "2027 rules: `maturity, rate` of par swaps before the credit risk adjustment, beside a "
        "workbook.",
    )
    forward_weights: dict[int, Share] = setting(
        {20: 0.33, 25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03},
        "2027 rules: the weight of each maturity in the last liquid forward rate. The first is "
        "the first smoothing point. The default is from EIOPA's example.",
    )
    convergence_speed: Annotated[Decimal, within(0.01, 1.0)] = setting(
        0.11, "2027 rules: 0.4 for the Swedish krona."
    )
    phase_in: bool = setting(
        False,
        "2027 rules: the higher speed of the valuation year. It needs the supervisor's approval.",
    )

    @field_validator("forward_weights")
    @classmethod
    def _add_up(cls, weights: dict[int, float]) -> dict[int, float]:
        if abs(sum(weights.values()) - 1.0) > 1e-9 or not 1 <= min(weights) <= max(weights) <= 100:
            raise ValueError("give weights that add up to 1, for maturities from 1 to 100 years")
        return weights
