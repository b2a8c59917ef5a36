"""Credit on the terminal and in the report: the fitted model, and its real-world returns."""

import numpy as np
import pandas as pd

from solvnest.esg.credit import SECTORS, Credit
from solvnest.esg.migration import RATED
from solvnest.esg.risky_bonds import ROLLED_YEARS, RiskyBonds
from solvnest.esg.scenarios import Scenarios
from solvnest.report.document.parts import Cell, Chart, Panels, Run, Table
from solvnest.report.layout import Results, show_table

PARAMETERS = {
    "start": "premium today",
    "mean": "its long-term mean",
    "mean_reversion": "mean reversion",
    "volatility": "volatility",
}
RETURNS = {
    "spread_bp": "spread today",
    "default_loss_bp": "default losses",
    "excess_return_bp": "excess return",
    "deviation_bp": "standard deviation",
}
RETURNS_TITLE = "Five-year bonds rolled each year, bp a year"


def credit_returns(credit: Credit, scenarios: Scenarios) -> list[Results]:
    """By sector and rating, a rolled bond's spread today, mean losses and return over risk-free."""
    spreads, rows = -np.log(credit.discounts(ROLLED_YEARS)[..., -1]) / ROLLED_YEARS, list[Results]()
    for sector, name in enumerate(SECTORS):
        bonds = RiskyBonds.of(credit, scenarios, sector)
        losses, excess = bonds.default_losses(), bonds.rolled() - 1.0
        for n, rating in enumerate(RATED):
            figures = spreads[sector, n], losses[n].mean(), excess[n].mean(), excess[n].std()
            in_points = dict(zip(RETURNS, (1e4 * float(each) for each in figures), strict=True))
            rows.append({"sector": name, "rating": rating} | in_points)
    return rows


def show_model(credit: Results) -> None:
    """Print each sector's premium, and what it was fitted to."""
    sectors = [credit[name] for name in SECTORS]
    rows = [
        (label, *(f"{each['parameters'][key]:.3g}" for each in sectors))
        for key, label in PARAMETERS.items()
    ]
    errors = ("" if each["rmse_bp"] is None else f"{each['rmse_bp']:.1f} bp" for each in sectors)
    rows += [("fitted to", *(each["fitted_to"] for each in sectors)), ("error", *errors)]
    show_table("Credit", SECTORS, rows)


def show_returns(rows: list[Results]) -> None:
    """Print the `credit_returns`."""
    lines = [
        (f"{row['sector']}, {row['rating']}", *(f"{row[key]:,.0f}" for key in RETURNS))
        for row in rows
    ]
    show_table(RETURNS_TITLE, list(RETURNS.values()), lines)


def model_table(run: Run, *key: str) -> Table:
    """The report's table of the credit model that is under this key of the results."""
    credit = run.at(*key)
    rows: list[tuple[Cell, ...]] = [
        (label.capitalize(), *(run.figure("number", *key, n, "parameters", name) for n in SECTORS))
        for name, label in PARAMETERS.items()
    ]
    errors = [
        run.figure("number", *key, n, "rmse_bp") if credit[n]["quotes"] else "" for n in SECTORS
    ]
    rows += [
        ("Fitted to", *(credit[name]["fitted_to"] for name in SECTORS)),
        ("Error of the fit, bp", *errors),
        ("Recovery", *[run.figure("percent", *key, "recovery")] * 2),
    ]
    return Table("Credit", ("", *map(str.capitalize, SECTORS)), rows)


def returns_table(run: Run) -> Table:
    """The report's table of the `credit_returns`."""
    rows = [
        (
            f"{row['sector'].capitalize()}, {row['rating']}",
            *(run.figure("number", "real_world", "credit", place, key) for key in RETURNS),
        )
        for place, row in enumerate(run.results["real_world"]["credit"])
    ]
    return Table(RETURNS_TITLE, ("", *map(str.capitalize, RETURNS.values())), rows, wide=True)


def spread_chart(table: pd.DataFrame) -> Chart:
    """The spreads that were fitted, against the part of each that the premium explains."""
    sectors = dict(list(table.groupby("sector", sort=False)))

    def draw(panels: Panels) -> None:
        for axes, (name, rows) in zip(panels, sectors.items(), strict=True):
            for rating, own in rows.groupby("rating", sort=False):
                own = own.sort_values("maturity")
                line = axes.plot(own["maturity"], own["market_bp"], "o", ms=3, label=rating)[0]
                axes.plot(own["maturity"], own["model_bp"], "_-", lw=1, color=line.get_color())
            axes.set(title=str(name).capitalize(), xlabel="years", ylabel="bp")
            axes.legend(ncols=2)

    caption = "Dots are the market's, and lines the premium's. The gap is a certain loss or gain."
    return Chart("Credit spreads", caption, draw, len(sectors), wide=True)
