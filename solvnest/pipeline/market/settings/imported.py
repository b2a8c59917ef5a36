"""Settings of another generator's scenario tables."""

from typing import Literal

from solvnest.pipeline.settings.fields import Section, setting
from solvnest.pipeline.settings.files import TableFile

Rating = Literal["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]


class SetSettings(Section):
    """The tables that any imported set has."""

    zero_coupon: TableFile = setting(
        ...,
        "Long (`path, year, tenor, value`), or wide with one column per tenor. For one file per "
        "year, put `{year}` in the name, and `*` for any other part that varies.",
    )
    zero_coupon_quote: Literal["price", "rate", "continuous_rate"] = setting(
        "price", "`rate` is annually compounded."
    )
    equity: TableFile = setting(
        ..., "Long (`path, year, value`), wide with one column per year, or with one per output."
    )
    equity_2: TableFile | None = setting(None, "By default the same as `equity`.")
    property: TableFile = setting(..., "As `equity`.")
    index_quote: Literal["level", "return", "log_return"] = setting(
        "level", "Levels, or each step's return."
    )
    equity_income: TableFile | None = setting(
        None, "Yearly yields. By default the index's `income_yield`."
    )
    equity_2_income: TableFile | None = setting(None, "Likewise.")
    property_income: TableFile | None = setting(None, "Likewise.")
    income_quote: Literal["yearly", "per_step"] = setting(
        "yearly", "Where steps are under a year: whether each yield is at a yearly rate."
    )
    total_return: bool = setting(True, "Whether the indices have their income reinvested.")
    price_index: TableFile | None = setting(
        None, "By default the expected inflation of `[esg.price_index]`."
    )
    price_index_quote: Literal["level", "return", "log_return", "year_on_year"] = setting(
        "level", "`return` is each step's inflation, and `year_on_year` that of the year to it."
    )
    steps_per_year: int | None = setting(
        None, "Of all the tables whose steps are numbered, unless one has its own.", ge=1, le=366
    )
    paths: int | None = setting(
        None, "Use only this many, from the first. By default all of them.", ge=4
    )
    rebase: bool = setting(
        False, "Move the set from its own opening curve onto the valuation curve."
    )


class ImportSettings(SetSettings):
    """`[esg.imported]`: the tables of another scenario generator."""

    deflator: TableFile = setting(..., "As `equity`. Its paths are the set's.")
    deflator_quote: Literal["deflator", "cash_account"] = setting(
        "deflator", "A cash account is one over the deflator."
    )
    credit_governments: TableFile | None = setting(
        None, "As `deflator`, for stochastic credit. Without it, governments' spreads are certain."
    )
    credit_companies: TableFile | None = setting(None, "Likewise.")
    credit_quote: Literal["premium", "spread"] = setting(
        "premium", "The premium that `export` writes, or one rating's continuous spread."
    )
    government_rating: Rating = setting("AA", "Of the spreads in `credit_governments`.")
    company_rating: Rating = setting("A", "Of those in `credit_companies`.")
    spread_maturity: int = setting(5, "Of both, in years.", ge=1, le=30)


class RealWorldImportSettings(SetSettings):
    """`[esg.real_world.imported]`: the tables of another generator's real-world set."""

    deflator: TableFile | None = setting(
        None, "It is not read: cash earns each path's one-year rate."
    )
