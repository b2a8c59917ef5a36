"""Settings of the policy and asset files, and of model points."""

from typing import Literal

from solvnest.pipeline.settings.fields import (
    Section,
    setting,
)
from solvnest.pipeline.settings.files import TableFile


class PortfolioSettings(Section):
    """The policy and asset files."""

    policies: TableFile | tuple[TableFile, ...] | None = setting(
        None, "The policy file, or a list of files."
    )
    assets: TableFile | tuple[TableFile, ...] | None = setting(
        None, "The asset file, or a list of files."
    )
    look_through: TableFile | tuple[TableFile, ...] | None = setting(
        None,
        "What investment funds hold: a file of asset lines whose `parent` is the `id` of a `fund` "
        "line, or a list of files.",
    )
    pooling: bool = setting(True, "`false` projects row by row, to the same result.")
    future_policies: Literal["leave_out", "include"] | None = setting(
        None,
        "For policies that start after the valuation date. By default they are left out with a "
        "warning, unless they hold a reserve or an annuity: the run then asks.",
    )


class CompressSettings(Section):
    """`[compress]`: model points."""

    method: Literal["cash-flows", "k-means", "k-prototypes", "bands"] = setting(
        "cash-flows", "How rows are grouped."
    )
    model_points: int | None = setting(
        None, "How many to aim for. By default a tenth of the distinct rows.", ge=1
    )
    age_band: int = setting(
        10, "For `bands`: the width, in years, of bands of age and of term.", ge=1
    )
    seniority_bands: tuple[int, ...] = setting(
        (4, 8, 9), "For `bands`: the seniorities at which a band starts."
    )
    paths: int = setting(
        1024, "On which the error is measured, if the scenarios have that many.", ge=1
    )
