"""Settings of the market's quotes."""

from typing import Annotated, Literal

from solvnest.pipeline.settings.fields import (
    Decimal,
    Section,
    setting,
    within,
)
from solvnest.pipeline.settings.files import TableFile

QuoteUnit = Literal[
    "normal_vol", "normal_vol_bp", "normal_vol_percent", "price_bp", "shifted_black_vol",
    "shifted_black_vol_percent",
]  # fmt: skip


class MarketSettings(Section):
    """`[market]`: the quotes of swaptions, caps, inflation and credit."""

    swaptions: TableFile | None = setting(
        None, "Expiry by tenor, or `expiry, tenor, quote` with optional `strike, weight`."
    )
    swaption_quote: QuoteUnit = setting("normal_vol", "Their unit.")
    swaption_weights: TableFile | None = setting(
        None, "Expiry by tenor. A quote with no weight there has none."
    )
    caps: TableFile | None = setting(
        None, "Maturity by strike, or `maturity, quote` with optional `strike, weight`."
    )
    cap_quote: QuoteUnit = setting("normal_vol", "Their unit.")
    cap_strikes: Literal["at-the-money", "all"] = setting(
        "at-the-money", "Interpolate a grid of cap volatilities at the money, or use every strike."
    )
    shift: Annotated[Decimal, within(0.0, 0.2)] | None = setting(
        None, "The shift of shifted Black quotes; required with them."
    )
    inflation_swaps: TableFile | None = setting(None, "Zero-coupon swaps: `maturity, rate`.")
    real_yields: TableFile | None = setting(None, "Real zero-coupon yields: `maturity, rate`.")
    index_linked_bonds: TableFile | None = setting(
        None,
        "`maturity, coupon_rate, price`. Prices are per 100, with accrued interest, before "
        "indexation.",
    )
    credit_spreads: TableFile | None = setting(
        None,
        "Zero-coupon spreads over the basic curve: `rating, maturity, spread`, with an optional "
        "`sector`. By default stochastic credit is fitted to the fund's own bonds.",
    )
