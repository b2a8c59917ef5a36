"""Settings of the policy and asset files, and of model points."""

import re
from typing import Literal

from pydantic import field_validator

from solvnest.pipeline.settings.fields import (
    Section,
    section,
    setting,
)
from solvnest.pipeline.settings.files import TableFile

StandIn = Literal["bond", "equity", "equity_2", "property", "cash", "leave_out"]
UNMODELLED = re.compile(r"[0-9A-F][0-9]?|unit_linked|short|defaulted|matured")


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
    outside_flows: TableFile | None = setting(
        None,
        "Cash flows that another model has projected: `year`, `benefits`, `premiums`, `expenses`, "
        "and optionally `reserve`, `shock` and `product`.",
    )
    take_as: dict[str, StandIn] = section(
        dict,
        'In a list by CIC code, how to take lines that are not modelled: `{ 22 = "equity_2", '
        'E = "cash", unit_linked = "leave_out" }`.',
    )
    pooling: bool = setting(True, "`false` projects row by row, to the same result.")
    two_level: bool = setting(
        True,
        "Value a large fund's shocks through a coarse copy, corrected on the fund itself. `false` "
        "projects the fund on every path.",
    )
    add_leakage: bool = setting(
        False, "Add to the best estimate what the projection loses of each fund's assets, if any."
    )
    future_policies: Literal["leave_out", "include"] | None = setting(
        None,
        "For policies that start after the valuation date. By default they are left out with a "
        "warning, unless they hold a reserve, units or an annuity: the run then asks.",
    )

    @field_validator("take_as")
    @classmethod
    def _names_codes(cls, chosen: dict[str, StandIn]) -> dict[str, StandIn]:
        for name in chosen:
            if not UNMODELLED.fullmatch(name):
                raise ValueError(
                    f"{name!r} is unknown. Write a CIC code without its country, such as 22; a "
                    "category, such as E; or unit_linked, short, defaulted or matured"
                )
        return chosen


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
