"""The sections on the curve, the calibration, the scenarios and their tests."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from solvnest.pipeline.market import credit_views
from solvnest.pipeline.market.terminal import ADJUSTMENT, WORKINGS
from solvnest.pipeline.market.verdicts import verdict_of
from solvnest.report.document.drawing import BLUE, GREY, ORANGE, PALE, RED, fan, few_labels, percent
from solvnest.report.document.formats import as_text
from solvnest.report.document.parts import (
    Cell,
    Chart,
    Figure,
    Kind,
    Panels,
    Part,
    Run,
    Section,
    Table,
)
from solvnest.report.document.terms import lower, of_test, term

YEARS_SHOWN = 80
MATURITIES = (1, 2, 5, 10, 20, 30, 60)
# The kind of each figure of the curve and the models that is not a plain number, and any unit.
KINDS: dict[str, Kind] = {
    "ufr": "fine_percent",
    "credit_risk_adjustment": "bp",
    "volatility_adjustment": "bp",
    "volatility": "fine_percent",
    "real_volatility": "fine_percent",
    "shift": "fine_percent",
    "last_liquid_forward_rate": "fine_percent",
    "llfr": "fine_percent",
}
IN_YEARS = ("last_liquid_point", "convergence_point", "first_smoothing_point", "knots")
ERROR_KINDS: dict[str, Kind] = {"martingale": "fine_percent", "rates": "percent", "draws": "number"}
FANS = {
    "one_year_rate": "1-year rate",
    "ten_year_rate": "10-year rate",
    "equity": "Equity, total return",
    "property": "Property, total return",
}
CREDIT_FANS = {
    "premium_governments": "Credit premium, governments",
    "premium_companies": "Credit premium, companies",
}


def curve(run: Run) -> Section:
    """The section on the risk-free curve and its shocks, with any calibration."""
    table, found = run.table("curve", "curve"), run.results["curve"]
    adjusted = found["basic"] != found["valuation"]

    def draw(panels: Panels) -> None:
        axes, shown = panels[0], table[:YEARS_SHOWN]
        axes.plot(shown["maturity"], shown["valuation"], label="Spot, for valuation")
        axes.plot(shown["maturity"], shown["forward"], label="1-year forward", linewidth=1)
        if adjusted:
            axes.plot(shown["maturity"], shown["basic"], label="Spot, basic")
        if "scr" in run.results:
            shocked = run.table("scr", "curves")[:YEARS_SHOWN]
            band = shocked["maturity"], shocked["down"], shocked["up"]
            axes.fill_between(*band, color=PALE, label="Between the two shocks")
        axes.set_xlabel("maturity, years")
        percent(axes.yaxis)
        axes.legend()

    rows: list[tuple[Cell, Cell]] = [
        (f"{year}-year spot rate", run.figure("fine_percent", "curve", "valuation", year - 1))
        for year in MATURITIES
    ]
    items: list[Table | Chart] = [
        Chart("Risk-free curve", "Annually compounded.", draw),
        Table("Curve", (), [*rows, *_listed(run, "curve")]),
    ]
    if "own_adjustment" in found:
        workings = [
            (label, run.figure(kind, "curve", "own_adjustment", name))
            for name, (label, kind) in WORKINGS.items()
        ]
        workings.append((ADJUSTMENT, run.figure("fine_percent", "curve", "volatility_adjustment")))
        items.append(Table("Own volatility adjustment", (), workings))
    data = {"Curve": table}
    if "calibrate" in run.results:
        if run.has_table("calibrate", "fit"):
            data["Fit"] = run.table("calibrate", "fit")
            items.append(_fit(data["Fit"]))
        items.append(_models(run))
        if "credit" in run.results["calibrate"]:
            items.append(credit_views.model_table(run, "calibrate", "credit"))
        if run.has_table("calibrate", "spreads"):
            data["Credit spreads"] = run.table("calibrate", "spreads")
            items.append(credit_views.spread_chart(data["Credit spreads"]))
    return Section("Curve and calibration", "", items, data, part=Part.ANNEX)


def _listed(run: Run, *key: str, indent: str = "") -> Iterator[tuple[Cell, Cell]]:
    """The numbers and words directly under a key of the results."""
    for name, value in run.at(*key).items():
        label = (indent + lower(name) if indent else term(name)) + ", years" * (name in IN_YEARS)
        label, kind = label.replace("mse bp", "MSE, bp"), KINDS.get(name, "number")
        if isinstance(value, bool):
            yield label, "yes" if value else "no"
        elif isinstance(value, int | float):
            yield label, Figure(value, kind, (*key, name) * (kind != "bp"))
        elif isinstance(value, str):
            yield label, term(value)
        elif isinstance(value, list) and 0 < len(value) <= 30:
            yield label, ", ".join(as_text(Figure(each, kind)) for each in value)


def _models(run: Run) -> Table:
    found = run.results["calibrate"]
    rows: list[tuple[Cell, Cell]] = [("= Interest rates", term(found["rates"]["model"]))]
    rows += _listed(run, "calibrate", "rates", "parameters", indent="  ")
    if found["rates"]["quotes"]:
        fit = ("calibrate", "rates")
        rows += [
            (f"  {found['rates']['instruments']} fitted", run.figure("count", *fit, "quotes")),
            ("  root mean square error, bp", run.figure("number", *fit, "rmse_bp")),
            ("  largest error, bp", run.figure("number", *fit, "max_error_bp")),
        ]
    for name, index in found["indices"].items():
        volatility = run.figure("percent", "calibrate", "indices", name, "volatilities", 0)
        rows.append((f"= {term('equity_1' if name == 'equity' else name)}", term(index["model"])))
        aside = ", jumps aside" * bool(index["jumps"])
        rows.append((f"  first year's volatility{aside}", volatility))
    rows.append(("= Inflation", term(found["inflation"]["model"])))
    rows += _listed(run, "calibrate", "inflation", "parameters", indent="  ")
    return Table("Models", (), rows)


def _fit(table: pd.DataFrame) -> Chart:
    def draw(panels: Panels) -> None:
        axes, places = panels[0], np.arange(len(table))
        market, model = 1e4 * table["market_volatility"], 1e4 * table["model_volatility"]
        axes.plot(places, market, "o", markersize=3, label="Market")
        axes.plot(places, model, "_", markersize=5, label="Model", markeredgewidth=1.4)
        axes.set_ylabel("normal volatility, bp")
        few_labels(axes, table["quote"].tolist())
        axes.legend()

    return Chart("Calibration fit", "Each quote, and the model's volatility for it.", draw)


def fans(run: Run, stage: str = "scenarios") -> Section:
    """The section on a set of scenarios: the percentiles of rates and indices, by year."""
    table, found = run.table(stage, "fans"), run.results[stage]
    shown = FANS | (CREDIT_FANS if "credit_premium" in found.get("optional_series", ()) else {})

    def draw(panels: Panels) -> None:
        for axes, (name, title) in zip(panels, shown.items(), strict=True):
            rows = table[table["series"] == name]
            fan(axes, rows)
            axes.set_title(title)
            if name.endswith("rate"):
                percent(axes.yaxis)
            elif name in FANS:
                axes.set_yscale("log")
                axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
                is_wide = rows["p99"].max() > 20 * rows["p1"].min()
                axes.yaxis.set_minor_formatter("" if is_wide else lambda value, _: f"{value:g}")

    kind = "Risk-neutral" if stage == "scenarios" else "Real-world"
    how = "imported" if found.get("imported") else f"drawn by {lower(found['sampling'])} sampling"
    text = f"{found['paths']:,} paths over {found['horizon']} years, {how}."
    caption = (
        "The median, and the middle 50%, 90% and 98% of paths. Indices start at 1, on a log scale."
    )
    items: list[Table | Chart] = [Chart("Fans", caption, draw, len(shown), wide=True)]
    if "credit" in found.get("stand_in", ()):
        items.append(credit_views.model_table(run, stage, "stand_in", "credit"))
    if "credit" in found:
        items.append(credit_views.returns_table(run))
    return Section(f"{kind} scenarios", text, items, {f"{kind} fans": table}, part=Part.ANNEX)


def tests(run: Run) -> Section:
    """The section on the martingale, repricing and statistical tests of the scenarios."""
    points, found = run.table("validate", "tests"), run.results["validate"]
    rows = [
        (
            of_test(test["name"]),
            verdict_of([test]),
            run.figure("count", "validate", "tests", place, "points"),
            _point(test["worst_point"]),
            *(_error(run, place, key) for key in ("error", "limit")),
        )
        for place, test in enumerate(found["tests"])
    ]
    items: list[Table | Chart] = []
    for family, caption in {
        "martingale": "Each mean deflated price over today's price, less 1.",
        "repricing": "Each simulated price over the expected, less 1. Dashes are the market's.",
    }.items():
        own = points[points["test"].str.startswith(f"{family}.")]
        if groups := dict(list(own.groupby("test", sort=False))):
            title = f"{family.capitalize()} tests"
            caption += " The pale band is the limit, and the darker is two standard errors."
            items.append(Chart(title, caption, partial(_bands, groups), len(groups), wide=True))
    headers = ("", "Result", "Points", "Worst point", "Error there", "Tolerance there")
    items.append(Table("Every test", headers, rows, wide=True))
    text = (
        "Limits are set so that a sound set fails any test at all with a chance of "
        f"{found['level']:.1%} at most."
    )
    return Section("Tests of the scenarios", text, items, {"Test points": points}, part=Part.ANNEX)


def _point(text: str) -> str:
    return text.replace("equity_2", "type 2 equity").replace("_", " ")


def _error(run: Run, place: int, key: str) -> Figure | None:
    """Errors in prices are shares of the price or, in basis points, of the notional."""
    test = run.results["validate"]["tests"][place]
    if kind := ERROR_KINDS.get(test["name"].partition(".")[0]):
        return run.figure(kind, "validate", "tests", place, key)
    return Figure(test[key], "bp")


def _bands(groups: dict[str, pd.DataFrame], panels: Panels) -> None:
    """Draw each test's relative errors, against its limit and its sampling noise."""
    for axes, (name, rows) in zip(panels, groups.items(), strict=True):
        scale = rows["expected"].abs().where(rows["expected"] != 0, 1.0)
        by_year = rows["point"].str.fullmatch(r"year \d+").all()
        places = rows["point"].str[5:].astype(int).to_numpy() if by_year else np.arange(len(rows))
        error, limit, noise = (rows[key] / scale for key in ("error", "limit", "standard_error"))
        for reach, tint, alpha in ((limit, PALE, 0.6), (2 * noise, BLUE, 0.25)):
            axes.fill_between(places, -reach, reach, color=tint, alpha=alpha, lw=0, step="mid")
        axes.axhline(0.0, color=GREY, linewidth=0.6)
        axes.plot(places, error, ".", markersize=3)
        failed = ~rows["passed"].to_numpy()
        axes.plot(places[failed], error[failed], "x", color=RED, markersize=4)
        if (quoted := rows["market"] > 0).any():
            gap = (rows["market"] - rows["expected"]) / scale
            axes.plot(places[quoted], gap[quoted], "_", color=ORANGE, markersize=5)
        title = of_test(name).partition(": ")[2].capitalize()
        axes.set(title=title, xlabel="year" * int(by_year))
        axes.locator_params(nbins=4)
        if len(starts := np.flatnonzero(rows["point"].str.endswith("bond, year 0"))):
            axes.set_xticks(starts, rows["point"].str.partition("-")[0].iloc[starts] + "y")
            axes.set_xlabel("tenor, then year")
        elif not by_year:
            few_labels(axes, rows["point"].map(_point).tolist(), 3 if len(groups) > 2 else 7)
        percent(axes.yaxis)
