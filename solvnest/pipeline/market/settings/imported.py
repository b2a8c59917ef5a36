"""Settings of another generator's scenario tables."""

from typing import Literal

from solvnest.pipeline.settings.fields import (
    File,
    Section,
    setting,
)
from solvnest.pipeline.settings.files import TableFile


class ImportSettings(Section):
    """`[esg.imported]`: the tables of another scenario generator."""

    deflator: TableFile = setting(
        ..., "Long (`path, year, value`), or wide with one column per year."
    )
    zero_coupon: File = setting(
        ...,
        "Long (`path, year, tenor, value`), or wide with one column per tenor. For one file per "
        "year, put `{year}` in the name, and `*` for any other part that varies.",
    )
    zero_coupon_quote: Literal["price", "rate", "continuous_rate"] = setting(
        "price", "`rate` is annually compounded."
    )
    equity: TableFile = setting(..., "As `deflator`.")
    equity_2: TableFile | None = setting(None, "By default the same as `equity`.")
    property: TableFile = setting(..., "As `deflator`.")
    index_quote: Literal["level", "return", "log_return"] = setting(
        "level", "Levels, or each year's return."
    )
    equity_income: TableFile | None = setting(
        None, "Yearly yields. By default the index's `income_yield`."
    )
    equity_2_income: TableFile | None = setting(None, "Likewise.")
    property_income: TableFile | None = setting(None, "Likewise.")
    total_return: bool = setting(True, "Whether the indices have their income reinvested.")
    price_index: TableFile | None = setting(
        None, "By default the expected inflation of `[esg.price_index]`."
    )
    price_index_quote: Literal["level", "return", "log_return"] = setting(
        "level", "`return` is each year's inflation."
    )
    paths: int | None = setting(
        None, "Use only this many, from the first. By default all that have a deflator.", ge=4
    )
    rebase: bool = setting(
        False, "Move the set from its own opening curve onto the valuation curve."
    )
