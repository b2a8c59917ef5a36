"""The sections on the one-year loss distribution."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from solvnest.capital.losses.factors import MULTIPLES
from solvnest.pipeline.losses.ring_fences import UNDIVERSIFIED, part_lines
from solvnest.pipeline.losses.terminal import FORMULA, TIMING
from solvnest.report.document.drawing import BLUE, GREY, ORANGE, RED, amounts, percent
from solvnest.report.document.parts import Cell, Chart, Kind, Part, Run, Section, Table
from solvnest.report.document.terms import term
from solvnest.report.layout import Results

METHODS = {"nested": "Nested simulation", "lsmc": "LSMC", "curve_fit": "Curve fitting"}
REGULATORY = ("rates", "spread")  # the factors that move in shares of their regulatory shock
DASHED = {"color": GREY, "linestyle": "--", "linewidth": 0.8}


def _unit(factor: str) -> str:
    """What the percentage that a factor moves by is of, where that is not plain."""
    if factor not in MULTIPLES:
        return ""
    return "of the regulatory shock" if factor in REGULATORY else "of a standard deviation"


def _name(factor: str) -> str:
    return term(factor)


def distribution(run: Run) -> Section:
    """The section on the risk factors, and on each method's value at risk and distribution."""
    methods = [stage for stage in METHODS if stage in run.results]
    ranges: list[tuple[Cell, ...]] = []
    for name, factor in run.results["shocks"]["factors"].items():
        ends = (run.figure("percent", "shocks", "factors", name, end) for end in ("low", "high"))
        meaning = f"share {_unit(name)}" if name in REGULATORY else factor["meaning"]
        ranges.append((_name(name), meaning, factor["adverse"], *ends))
    factors = Table(
        "Risk factors",
        ("", "Measured as", "Adverse move", "0.5% quantile", "99.5% quantile"),
        ranges,
        wide=True,
    )
    if not methods:
        return Section("Risk factors", "", [factors], part=Part.LOSSES)

    def line(label: str, *key: str) -> tuple[Cell, ...]:
        return label, *(run.money(stage, *key) for stage in methods)

    rows = [
        line("Net asset value today", "base", "net_asset_value"),
        line("Median loss", "percentiles", "50"),
        line("95% loss", "percentiles", "95"),
        line("= 99.5% loss", "scr"),
        line("  95% interval, from", "scr_low"),
        line("  to", "scr_high"),
        line("Expected shortfall", "expected_shortfall"),
    ]
    if all("standard_formula" in run.results[stage] for stage in methods):
        rows += [line(label, "standard_formula", key) for key, label in FORMULA.items()]

    def draw(panels: list[Any]) -> None:
        axes = panels[0]
        for stage in methods:
            table = run.table(stage, "points" if stage == "nested" else "distribution")
            losses = table["loss"].to_numpy()
            edges = np.histogram_bin_edges(losses, 32)
            if stage == "nested":
                weights = table["weight"] if "weight" in table else np.ones(len(losses))
                shares = np.histogram(losses, edges, weights=weights)[0] / weights.sum()
            else:
                shares = np.diff(np.interp(edges, losses, table["level"]))
            fill = {"fill": True, "alpha": 0.45} if stage == methods[-1] else {}
            axes.stairs(shares / np.diff(edges), edges, label=METHODS[stage], **fill)
        axes.axvline(run.results[methods[-1]]["scr"], color=RED, linewidth=1, label="99.5% loss")
        axes.set_yticks([])
        amounts(axes.xaxis, run.unit)
        axes.legend()

    own = "Each method values today afresh, so its net asset value differs by sampling noise."
    timing = TIMING[run.results[methods[0]]["timing"]]
    table = Table("Losses", ("", *(METHODS[stage] for stage in methods)), rows, note=own)
    chart = Chart("Distribution of the loss", "Gains are to the left of zero.", draw)
    data = {}
    if "nested" in methods:
        data["Nested quantile"] = run.table("nested", "around_quantile")
    text = (
        f"The fall in net asset value {timing}, from these factors alone. It is after the "
        "loss-absorbing capacity of technical provisions, and before tax and operational risk."
    )
    items: list[Table | Chart] = [table, chart, *_parts(run, methods), *_nested_risks(run)]
    items += [*(_risks(run, stage) for stage in methods if stage != "nested"), factors]
    return Section("Loss distribution", text, items, data, part=Part.LOSSES)


def _nested_risks(run: Run) -> list[Table]:
    """The factors' contributions by nested simulation, which gives them on weighted points."""
    rows: list[Sequence[Cell]] = [
        (
            _name(name),
            run.money("nested", "risks", name, "contribution"),
            run.figure("percent", "nested", "risks", name, "mean_at_quantile"),
            _unit(name),
        )
        for name in run.results.get("nested", {}).get("risks", ())
    ]
    if not rows:
        return []
    rows.append(("No shock", run.money("nested", "loss_without_shocks"), None, None))
    rows.append(("= Together", run.money("nested", "scr"), None, None))
    return [
        Table(
            "Nested simulation: the risks behind the 99.5% loss",
            ("", "Contribution", "Mean at the quantile", ""),
            rows,
            wide=True,
        )
    ]


def _parts(run: Run, methods: Sequence[str]) -> list[Table]:
    """Each fund's own loss, by the methods that give it, and the sum across ring fences."""
    lines = {stage: found for stage in methods if (found := part_lines(run.results[stage]))}
    rows: list[Sequence[Cell]] = [
        (
            line[0],
            *(
                run.money(stage, *line[1], "scr") if line in lines[stage] else None
                for stage in lines
            ),
        )
        for line in dict.fromkeys(line for found in lines.values() for line in found)
    ]
    if all("ring_fencing" in run.results[stage] for stage in methods):
        sums = (run.money(stage, "ring_fencing", "undiversified_scr") for stage in lines)
        rows.append((UNDIVERSIFIED, *sums))
        compared = all("standard_formula" in run.results[stage] for stage in lines)
        for key, label in FORMULA.items() if compared else ():
            place = "standard_formula", f"undiversified_{key}"
            rows.append((label.strip(), *(run.money(stage, *place) for stage in lines)))
    headers = ("", *(METHODS[stage] for stage in lines))
    return [Table("The 99.5% loss of each fund on its own", headers, rows, names=True)] * bool(rows)


def lsmc(run: Run) -> Section:
    """The section on the LSMC proxy's validation, and the risks behind its SCR."""
    return _proxy(run, "lsmc")


def curve_fit(run: Run) -> Section:
    """The section on the curve-fitting proxy's validation, and the risks behind its SCR."""
    return _proxy(run, "curve_fit")


def _proxy(run: Run, stage: str) -> Section:
    found, name = run.results[stage], METHODS[stage]
    checks, profiles = run.table(stage, "validation"), run.table(stage, "profiles")
    today = found["base"]["net_asset_value"]
    items: list[Table | Chart] = [_validation(run, checks, abs(today) or 1.0)]
    items += [_errors(run, stage), _profiles(run, profiles, today)]
    if run.has_table(stage, "joint_profiles"):
        items.append(_surface(run, run.table(stage, "joint_profiles"), found))
    if found["hedges"]:
        items.append(_hedges(run, stage))
    data = {f"{name} validation": checks, f"{name} profiles": profiles}
    for table in ("distribution", "comparison"):
        if run.has_table(stage, table):
            data[f"{name} {table}"] = run.table(stage, table)
    text = (
        f"Fitted to {found['outer']:,} points of {found['inner']:,} paths, and checked at "
        f"{found['validation']['points']} others."
    )
    return Section(f"{name}: validation and risks", text, items, data, part=Part.ANNEX)


def _errors(run: Run, stage: str) -> Table:
    def row(label: str, *key: str) -> tuple[Cell, ...]:
        place, names = (stage, "validation", *key), ("mean_error", "max_error")
        return label, *(run.figure("fine_percent", *place, name) for name in names)

    kinds = run.results[stage]["validation"]["by_kind"]
    rows = [row(f"  {kind}", "by_kind", kind) for kind in kinds]
    rows += [row("= Net asset value"), row("= Best estimate", "best_estimate")]
    return Table("Errors, as shares of net asset value", ("", "Mean", "Largest"), rows)


def _risks(run: Run, stage: str) -> Table:
    found, money, rows = run.results[stage], partial(run.money, stage), list[Sequence[Cell]]()
    likeliest = found["breaches"][0]["scenario"]
    for name in found["risks"]:
        parts = (money("risks", name, key) for key in ("contribution", "alone", "standard_formula"))
        value = likeliest and run.figure("percent", stage, "breaches", 0, "scenario", name)
        rows.append((_name(name), *parts, value, value and _unit(name)))
    totals = (money("standard_formula", key) for key in ("proxy_aggregated", "same_risks"))
    rows.append(("No shock", money("loss_without_shocks"), None, None, None, None))
    rows.append(("= Together", money("scr"), *totals, None, None))
    charges = ("Contribution", "Alone, at 99.5%", "Standard formula, net")
    note = "The reverse stress test is the most likely joint move that causes the 99.5% loss."
    headers = ("", *charges, "Reverse stress test", "")
    return Table(
        f"{METHODS[stage]}: the risks behind the 99.5% loss", headers, rows, wide=True, note=note
    )


def _hedges(run: Run, stage: str) -> Table:
    hedges = run.results[stage]["hedges"]
    columns: dict[str, Kind] = {"share": "percent", "cost": "money", "scr": "money"}
    rows = [
        tuple(run.figure(kind, stage, "hedges", place, key) for key, kind in columns.items())
        for place in range(len(hedges))
    ]
    title = f"With a one-year put at {hedges[0]['strike']:.0%}"
    return Table(title, ("Equity covered", "Cost", "99.5% loss"), rows)


def _validation(run: Run, checks: pd.DataFrame, scale: float) -> Chart:
    def draw(panels: list[Any]) -> None:
        axes = panels[0]
        for kind, rows in checks.groupby("kind", sort=False):
            errors, noise = rows["net_asset_value_error"], 2 * rows["standard_error"]
            style = {"markersize": 3, "linewidth": 0.7, "label": str(kind).capitalize()}
            axes.errorbar(rows["loss"], errors / scale, noise / scale, fmt="o", **style)
        ordered = checks.sort_values("loss")
        for side in (-1, 1):
            axes.plot(ordered["loss"], side * ordered["limit"] / scale, **DASHED)
        percent(axes.yaxis)
        amounts(axes.xaxis, (run.unit[0], f"loss, {run.unit[1]}".rstrip(", ")))
        spacing = {"columnspacing": 0.6, "handletextpad": 0.1}
        axes.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1.0), **spacing)

    caption = "With two standard errors of each precise value. The dashed lines are the limits."
    return Chart("The proxy against precise values", caption, draw)


def _profiles(run: Run, table: pd.DataFrame, base: float) -> Chart:
    groups = dict(list(table.groupby("factor", sort=False)))

    def draw(panels: list[Any]) -> None:
        for axes, (name, rows) in zip(panels, groups.items(), strict=True):
            axes.sharey(panels[0])
            axes.axhline(base, **DASHED)
            axes.plot(rows["value"], rows["net_asset_value"], color=BLUE)
            axes.set_title(_name(str(name)))
            axes.locator_params(nbins=4)
            amounts(axes.yaxis, (run.unit[0], ""))
            percent(axes.xaxis)

    caption = (
        "The net asset value as one factor moves. The dashed line is today's. Rates and spread are "
        "in percent of their 99.5% shock, and curve factors of a standard deviation."
    )
    return Chart("Risk profiles", caption, draw, len(groups), wide=True)


def _surface(run: Run, table: pd.DataFrame, found: Results) -> Chart:
    largest = sorted(found["risks"], key=lambda name: -found["risks"][name]["contribution"])[:2]
    rows = table[table["factor"].isin(largest) & table["other_factor"].isin(largest)]
    names = rows["factor"].iloc[0], rows["other_factor"].iloc[0]
    grid = rows.pivot_table("net_asset_value", "other_value", "value")
    loss = found["base"]["net_asset_value"] - grid.to_numpy()
    is_reached = loss.min() < found["scr"] < loss.max()

    def draw(panels: list[Any]) -> None:
        axes = panels[0]
        filled = axes.contourf(grid.columns, grid.index, loss, 10, cmap="Blues")
        amounts(axes.figure.colorbar(filled).ax.yaxis, run.unit)
        if is_reached:
            axes.contour(grid.columns, grid.index, loss, [found["scr"]], colors=ORANGE)
        for axis, name in zip((axes.xaxis, axes.yaxis), names, strict=True):
            axis.set_label_text(f"{_name(name)}, % {_unit(name)}".removesuffix(", % "))
            percent(axis)

    caption = "The orange line is the 99.5% loss."
    if not is_reached:
        caption = "These two alone do not reach the 99.5% loss within the ranges shown."
    return Chart("The loss as the two largest risks move", caption, draw)
