"""Settings of the risk factors."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from solvnest.esg.correlation import check_entries
from solvnest.pipeline.losses.settings.sizes import MOST_OUTER
from solvnest.pipeline.settings.fields import Decimal, Section, section, setting
from solvnest.pipeline.settings.files import TableFile

FactorName = Literal[
    "rates", "slope", "equity", "property", "spread", "government_spread", "rate_volatility",
    "equity_volatility", "mass_lapse", "lapse", "mortality", "expense", "inflation",
]  # fmt: skip
# What a correlation matrix is taken to be between, if it has no list of factors to go with it.
CORE_FACTORS = ("rates", "equity", "property", "spread", "lapse", "mortality", "expense")
DEFAULT_FACTORS = (*CORE_FACTORS, "mass_lapse", "government_spread")
LARGEST_SIZES = {
    "rates": 3.0, "spread": 3.0, "government_spread": 0.1, "slope": 0.03, "inflation": 0.05,
}  # fmt: skip
LARGEST_SIZE = 0.9


class ShockSettings(Section):
    """`[shocks]`: the risk factors, their sizes, correlations and copula."""

    factors: tuple[FactorName, ...] = setting(
        DEFAULT_FACTORS,
        "Those that move. With a `correlation` of seven rows, the default is the first seven.",
        min_length=1,
    )
    timing: Literal["one-year", "instant"] = setting(
        "one-year", "Over a year in which the fund ages, or at once."
    )
    adverse: dict[FactorName, Literal["up", "down"]] = section(
        dict, 'By factor, where the fund loses the other way from usual: `{ mortality = "down" }`.'
    )
    sizes: dict[FactorName, Decimal] = section(
        dict, "Your own 99.5% shocks by factor, the same both ways: `{ equity = 0.45 }`."
    )
    rate_fall: Literal["at-least-shift", "regulatory"] = setting(
        "at-least-shift",
        "The regulatory fall vanishes at zero. By default rates fall by at least the shift of the "
        "2027 rules.",
    )
    risk_free_governments: bool = setting(
        False,
        "Government bonds that the standard formula exempts earn their spread, and no factor "
        "moves it.",
    )
    correlation: tuple[tuple[float, ...], ...] | None = setting(
        None, "Between adverse moves, in the order of `factors`. By default the regulation's."
    )
    repair: bool = setting(
        False, "Replace a matrix that is not positive definite by the nearest one that is."
    )
    copula: Literal["gaussian", "student"] = setting(
        "gaussian", "Student's makes extremes come together more often."
    )
    degrees_of_freedom: float = setting(5.0, "Of Student's copula.", ge=2, le=1000)
    sampling: Literal["sobol", "random", "box"] = setting(
        "sobol", "Of `shocks` and `nested`. `box` is uniform, to fit another model on."
    )
    points: int = setting(16384, "How many the `shocks` stage writes.", ge=2, le=MOST_OUTER)
    file: TableFile | None = setting(
        None, "Your own outer points: a column for each factor or maturity, and maybe a `weight`."
    )
    curves: Literal["levels", "changes"] | None = setting(
        None, "What that file's columns by maturity hold. By default as their headers say."
    )
    real_world: bool = setting(
        False, "Take market risks from one year of the real-world generator, with its risk premia."
    )
    life_correlation: float = setting(
        0.25, "With `real_world`: between adverse moves of markets and of each life factor.",
        ge=-1, le=1,
    )  # fmt: skip
    history: TableFile | None = setting(
        None, "Rates by date and maturity, whose principal components replace the `rates` factor."
    )
    components: int | None = setting(
        None,
        "How many of those, or of a file's curves in a proxy. By default up to 5, for 99.5% of the "
        "variance and 98% of that at each maturity.",
        ge=1,
        le=10,
    )
    beyond: Literal["level", "fading"] = setting(
        "level",
        "Past their last maturity, the change in spot rates stays level, or fades as forward "
        "rates stay put.",
    )

    @model_validator(mode="before")
    @classmethod
    def _factors_of_a_matrix(cls, given: Any) -> Any:
        rows = given.get("correlation") if isinstance(given, dict) else None
        if isinstance(rows, list | tuple) and len(rows) != len(DEFAULT_FACTORS):
            return {"factors": CORE_FACTORS} | given
        return given

    @field_validator("factors")
    @classmethod
    def _once_each(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"{twice[0]} is there twice. List it once")
        return names

    @field_validator("sizes")
    @classmethod
    def _plausible(cls, sizes: dict[str, float]) -> dict[str, float]:
        for name, size in sizes.items():
            if not 0.0 < size <= (largest := LARGEST_SIZES.get(name, LARGEST_SIZE)):
                raise ValueError(f"{name} is {size:g}. Give a decimal above 0, up to {largest:g}")
        return sizes

    @model_validator(mode="after")
    def _has_one_model(self) -> Self:
        if self.real_world and self.history:
            raise ValueError("real_world and history would both move the curve. Keep one")
        if self.real_world and self.timing == "instant":
            raise ValueError(
                'real_world is a year of the generator, with its drift. Set timing = "one-year"'
            )
        if self.real_world and self.copula == "student":
            raise ValueError('real_world has the generator\'s own copula. Set copula = "gaussian"')
        if self.history and "rates" not in self.factors:
            raise ValueError("history stands in for the rates factor. Add rates to factors")
        if (self.history or self.real_world) and "slope" in self.factors:
            raise ValueError("the curve's own factors move its slope. Take slope out of factors")
        return self

    @model_validator(mode="after")
    def _fits_the_factors(self) -> Self:
        # Without a factor of its own, the government spread moves with `spread`.
        sized = set(self.sizes) - ({"government_spread"} if "spread" in self.factors else set())
        for name in sorted({*self.adverse, *sized} - set(self.factors)):
            raise ValueError(
                f"{name} has a direction or a size, but does not move. Add it to factors"
            )
        rows, size = self.correlation, len(self.factors)
        if rows is None:
            return self
        if len(rows) != size or any(len(row) != size for row in rows):
            raise ValueError(
                f"correlation needs {size} rows of {size}, in the order {', '.join(self.factors)}"
            )
        try:
            check_entries(np.array(rows), self.factors)
        except ValueError as error:
            raise ValueError(f"correlation {error}") from None
        return self
