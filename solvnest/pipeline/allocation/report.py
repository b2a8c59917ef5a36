"""The sections on the frontier, the drivers and the agent."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from solvnest.pipeline.allocation import terminal as labels
from solvnest.report.document.drawing import BLUE, GREY, ORANGE, RED, amounts, percent
from solvnest.report.document.parts import (
    Bar,
    Bars,
    Cell,
    Chart,
    Figure,
    Item,
    Part,
    Run,
    Section,
    Table,
    Verdict,
)
from solvnest.report.document.terms import term
from solvnest.wording import counted

SHOWN_ACTIONS = 10
Places = Mapping[str, tuple[str | int, ...]]  # each row's label, and its place in results.json


def _figures(run: Run, title: str, columns: labels.Columns, places: Places) -> Table:
    rows = [
        (label, *(run.figure(kind, *place, key) for _, key, kind in columns))
        for label, place in places.items()
    ]
    return Table(
        title,
        ("", *(term(heading.replace("std", "standard")) for heading, *_ in columns)),
        rows,
        wide=True,
    )


def frontier(run: Run) -> Section:
    """The section on the efficient frontier."""
    found, table = run.results["frontier"], run.table("frontier", "mixes")
    best = table[table["efficient"]].sort_values("market_scr")

    def draw(panels: list[Any]) -> None:
        titles = {"value": "Real-world value", "return_on_capital": "Return on capital"}
        for axes, (key, title) in zip(panels, titles.items(), strict=True):
            for label, rows, style in (
                ("not allowed", table[~table["allowed"]], {"marker": "x", "color": "#b8bec6"}),
                ("allowed", table[table["allowed"]], {"marker": ".", "color": GREY}),
                ("efficient", best, {"marker": "o", "color": BLUE}),
                ("today", table[table["today"]], {"marker": "*", "color": RED, "markersize": 11}),
            ):
                line = "-" if label == "efficient" and key == "value" else ""
                style = {"markersize": 4, "linestyle": line, "label": label} | style
                axes.plot(rows["market_scr"], rows[key], **style)
            amounts(axes.xaxis, run.unit)
            amounts(axes.yaxis, run.unit) if key == "value" else percent(axes.yaxis)
            axes.set(title=title, xlabel=f"net market SCR, {run.unit[1]}".rstrip(", "))
        panels[0].legend()

    places = {label: ("frontier", *place) for label, place in labels.shown_mixes(found)}
    text = (
        f"The fund trades today to {counted(found['mixes'], 'mix', 'mixes')}. Each gets the whole "
        f"standard formula and a real-world valuation, on the same {found['paths']:,} paths."
    )
    caption = "A mix is allowed if it is within the limits and above the solvency floor."
    items: list[Table | Chart] = [
        Chart("Against market risk", caption, draw, 2, wide=True),
        _figures(run, "Mixes", labels.MIX_COLUMNS, places),
    ]
    return Section("The efficient frontier", text, items, {"Frontier": table}, part=Part.OUTLOOK)


def _errors(run: Run, title: str, stage: str, key: str) -> Table:
    rows, columns = [], labels.ERROR_COLUMNS
    for name in run.results[stage][key]:
        errors = (run.figure("percent", stage, key, name, each) for each in columns.values())
        rows.append((labels.figure_label(name), *errors))
    return Table(title, ("As shares of the SCR", *columns), rows)


def drivers(run: Run) -> Section:
    """The section on the SCR drivers' errors against the standard formula."""
    table = run.table("drivers", "runs")

    def draw(panels: list[Any]) -> None:
        axes = panels[0]
        axes.plot(table["formula_scr"], table["drivers_scr"], ".", markersize=3)
        axes.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
        for axis in (axes.xaxis, axes.yaxis):
            amounts(axis, run.unit)

    text = (
        f"Fitted to {len(table):,} runs of the standard formula, on the fund aged along real-world "
        "paths under random mixes. Each run's error is that of drivers fitted without its path."
    )
    items: list[Table | Chart] = [
        _errors(run, "Errors", "drivers", "errors"),
        Chart("The SCR", "By the drivers, upwards, against the standard formula.", draw),
    ]
    return Section("Drivers of the SCR", text, items, {"Drivers": table}, part=Part.ANNEX)


def agent(run: Run) -> Section:
    """The section on the agent: its rewards against other strategies, its rules and its audit."""
    found = run.results["agent"]
    tables = {name: run.table("agent", name) for name in ("mixes", "actions", "tree", "search")}
    names = {labels.STRATEGIES.get(name, name): name for name in found["test"]}
    places = {label: ("agent", "test", name) for label, name in names.items()}
    seeds = {f"agent, seed {n + 1}": ("agent", "seeds", n) for n in range(len(found["seeds"]))}
    audit: list[tuple[Cell, ...]] = []
    for label, name in names.items():
        figure = partial(run.figure, "fine_percent", "agent", "audit", name)
        verdict = Verdict(found["audit"][name]["passed"])
        audit.append((label, figure("leakage"), figure("leakage_se"), verdict))
    rules = [
        (when.replace("_", " "), action, Figure(share, "percent"), Figure(agreement, "percent"))
        for when, action, share, agreement in tables["tree"].itertuples(index=False)
    ]
    tree = (
        f"A tree that agrees with {found['tree']['fidelity']:.0%} of the agent's decisions; its "
        f"commonest action alone makes {found['tree']['commonest_action']:.0%}"
    )
    items: list[Item] = [
        _figures(run, "Mean yearly reward", labels.SCORE_COLUMNS, places | seeds),
        _over_time(tables["mixes"]),
        _actions(tables["actions"]),
        _learning(tables["search"]),
        Table(tree, ("When", "Action", "Of decisions", "Agreement"), rules, wide=True, names=True),
        _errors(run, "The drivers at the agent's own mixes", "agent", "driver_errors"),
        Table(
            "Audit on risk-neutral scenarios", ("", "Leakage", "Standard error", "Result"), audit
        ),
    ]
    text = (
        "The reward is the return on capital, less the ten-year rate and the cost of capital, over "
        f"{counted(found['years'], 'year')}. The agent ({labels.design_of(found['chosen'])}) was "
        f"chosen on other scenarios than the {found['scenarios']['test']:,} shown here."
    )
    if found["static_mix"]:
        text += f" The best static mix is {labels.mix_in_words(found['static_mix'])}."
    data = {f"Agent {name}": table for name, table in tables.items()}
    return Section("The learning agent", text, items, data, part=Part.ANNEX)


def _over_time(mixes: pd.DataFrame) -> Chart:
    own, plan = (mixes[mixes["strategy"] == name] for name in ("agent", "fixed"))

    def draw(panels: list[Any]) -> None:
        for name in ("bonds", "equity", "property", "cash"):
            panels[0].plot(own["year"], own[name], label=name)
        for axes, key in zip(panels[1:], ("duration", "reward"), strict=True):
            for label, rows, colour in (("agent", own, BLUE), ("fixed", plan, ORANGE)):
                axes.plot(rows["year"], rows[key], label=label, color=colour)
        titles = "The agent's mix", "Bonds' duration", "Reward"
        for axes, title in zip(panels, titles, strict=True):
            axes.set(title=title, xlabel="year")
            axes.locator_params(axis="x", integer=True)
            axes.legend()
        percent(panels[0].yaxis)
        percent(panels[2].yaxis)

    return Chart("Over time", "Means over the test scenarios.", draw, 3, wide=True)


def _actions(actions: pd.DataFrame) -> Bars:
    most = actions[actions["share"] > 0].nlargest(SHOWN_ACTIONS, "share")
    shares = zip(most["action"], most["share"], strict=True)
    bars = [Bar(action, Figure(share, "percent"), BLUE) for action, share in shares]
    return Bars("Commonest actions", "As shares of all decisions.", bars)


def _learning(search: pd.DataFrame) -> Chart:
    def draw(panels: list[Any]) -> None:
        names = [name for name in search if name not in ("episodes", "validation")]
        for _, rows in search.groupby(names, sort=False):
            panels[0].plot(rows["episodes"], rows["validation"], marker=".", linewidth=0.9)
        panels[0].set_xlabel("episodes")
        percent(panels[0].yaxis)

    return Chart("Learning", "The validation reward of each design and seed.", draw)
