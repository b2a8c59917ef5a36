"""What the loss distribution shows of a company's funds, and of the ring fences between them."""

from collections.abc import Iterator, Sequence

import pandas as pd

from solvnest.capital.losses.parts import Part
from solvnest.report.layout import Results
from solvnest.wording import WARNING, listed

REMAINING = "All that is not ring-fenced"
UNDIVERSIFIED = "With no diversification across ring fences"
Place = tuple[str, ...]  # in a stage's results


def fence_notes(results: Results) -> Iterator[str]:
    """That the company's loss offsets across ring fences, with the amount at stake."""
    if (fencing := results.get("ring_fencing")) is None:
        return
    names = listed([name for name, own in results["funds"].items() if own["ring_fenced"]])
    yield (
        f"{WARNING}The 99.5% loss of {results['scr']:,.0f} lets all funds offset each other, which "
        f"the law forbids for those that are ring-fenced: {names}. With each one's own 99.5% loss "
        f"added to that of the rest, it is {fencing['undiversified_scr']:,.0f}, a difference of "
        f"{fencing['diversification']:+,.0f}."
    )


def fund_points(parts: Sequence[Part], tables: Sequence[pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The table `points_by_fund`, from each part's table of points. A lone fund has none."""
    kept = ["point", "assets", "best_estimate", "net_asset_value", "standard_error", "loss"]
    kept += ["weight"] * any("weight" in table for table in tables)
    rows = [
        table.assign(fund=part.name)[["fund", *kept]]
        for part, table in zip(parts, tables, strict=True)
        if part.name is not None
    ]
    return {"points_by_fund": pd.concat(rows, ignore_index=True)} if rows else {}


def part_lines(results: Results) -> list[tuple[str, Place]]:
    """The label of each part that has a loss of its own, and where its figures are."""
    lines: list[tuple[str, Place]] = [
        (name + " (ring-fenced)" * own["ring_fenced"], ("funds", name))
        for name, own in results.get("funds", {}).items()
    ]
    if results.get("ring_fencing", {}).get("remaining_part"):
        lines.append((REMAINING, ("ring_fencing", "remaining_part")))
    return lines
