"""What the explorer shows of each proxy: its factors, its figures and its models, as plain data."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from solvnest.capital.losses.factors import MULTIPLES, RATE_CHANGE, factor_named
from solvnest.pipeline.ratio.terminal import LABELS, SHIFTS
from solvnest.proxy.bases import FAMILIES
from solvnest.proxy.model import MARGIN
from solvnest.storage.folder import Folder
from solvnest.storage.store import RESULTS, Record
from solvnest.wording import counted

OF_LOSSES = {"lsmc": "least squares Monte Carlo", "curve-fit": "curve fitting"}
# What a factor's value is multiplied by to be shown, and the unit that it is then in.
BASIS_POINTS, PERCENT, MULTIPLE = (1e4, "bp"), (100.0, "%"), (1.0, "\N{MULTIPLICATION SIGN}")
ADDED_TO_RATES = ("slope", "government_spread", "inflation", RATE_CHANGE)
MEANINGS = {
    "rates": "A parallel shift of the curve.",
    **dict.fromkeys(SHIFTS[1:], "Added to those bonds' yields."),
    **dict.fromkeys(("equity", "property"), "Relative change in value."),
    "mortality": "Relative change in death rates.",
    "lapses": "Relative change in structural lapse rates.",
    "expenses": "Relative change in every cost.",
}
FLATTEST = 1e-4  # of a variance, so that factors which always move as one have an inverse


def panels(folders: Mapping[str, Folder]) -> Iterator[Record]:
    """A panel for the proxy of the ratio, then for each proxy of losses, among these stages."""
    if "ratio-proxy" in folders:
        yield _of_ratio(folders["ratio-proxy"])
    for stage in OF_LOSSES:
        if stage in folders:
            yield _of_losses(stage, folders[stage])


def _of_ratio(folder: Folder) -> Record:
    found, models = folder.read_json(RESULTS), _models(folder, "own_funds", "scr")
    checked, today = found["validation"], found["today"]
    adjustment = "follows equity" if found["symmetric_adjustment_responds"] else "is held"

    def factor(fitted: Record) -> Record:
        name = fitted["name"]
        return _factor(fitted, MEANINGS[name], BASIS_POINTS if name in SHIFTS else PERCENT)

    return {
        "stage": "ratio-proxy",
        "title": "Own funds, the SCR and the solvency ratio",
        "text": (
            "The standard formula after a sudden move of today's balance sheet. The symmetric "
            f"adjustment {adjustment}, and any volatility adjustment is held. Against "
            f"{counted(checked['points'], 'full run')}, the ratio was off by "
            f"{100 * checked['ratio']['mean_error']:.1f} points on average, and by "
            f"{100 * checked['ratio']['max_error']:.1f} at worst."
        ),
        "passed": checked["passed"],
        "factors": [factor(each) for each in _polynomial(models["scr"])["factors"]],
        "figures": [
            {"name": name, "label": LABELS[name], "today": today[name]}
            for name in ("ratio", "own_funds", "scr")
        ],
        "models": models,
        "cloud": None,
    }


def _of_losses(stage: str, folder: Folder) -> Record:
    found, models = folder.read_json(RESULTS), _models(folder, "net_asset_value", "best_estimate")
    checked, fitted = found["validation"], _polynomial(models["net_asset_value"])["factors"]
    when = (
        "at the end of a year with these shocks, discounted to today. So with no shock it need not "
        "be today's, and the best estimate leaves out that year's flows"
        if found["timing"] == "one-year"
        else "straight after these shocks"
    )

    def factor(each: Record) -> Record:
        name = each["name"]
        unit = BASIS_POINTS if name.startswith(ADDED_TO_RATES) else PERCENT
        meaning = factor_named(name).meaning
        meaning = f"{meaning[0].upper()}{meaning[1:]}."
        return _factor(each, meaning, MULTIPLE if name in MULTIPLES else unit)

    return {
        "stage": stage,
        "title": f"Net asset value, by {OF_LOSSES[stage]}",
        "text": (
            "Net asset value is assets less the best estimate, before the risk margin and tax. It "
            f"is shown {when}. Against {checked['points']} precise values, the proxy was off by "
            f"{checked['mean_error']:.1%} of net asset value on average, and by "
            f"{checked['max_error']:.1%} at worst."
        ),
        "passed": checked["passed"],
        "factors": [factor(each) for each in fitted],
        "figures": [
            {"name": name, "label": name.replace("_", " ").capitalize(), "today": today}
            for name in models
            for today in [found["base"][name]]
        ],
        "models": models,
        "cloud": _cloud(folder.read_table("points"), fitted),
    }


def _models(folder: Folder, *targets: str) -> dict[str, Record]:
    """The stored models, each with the interval onto which its polynomial maps a fitted range."""
    models = {target: folder.read_json(f"{target}.json") for target in targets}
    for polynomial in map(_polynomial, models.values()):
        polynomial["domain"] = FAMILIES[polynomial["basis"]].domain
    return models


def _polynomial(model: Record) -> Record:
    return model.get("trend", model)


def _factor(fitted: Record, meaning: str, unit: tuple[float, str]) -> Record:
    """A factor's fitted range, with the margin beyond which `predict` says that it is left."""
    margin = MARGIN * (fitted["highest"] - fitted["lowest"])
    label = fitted["name"].replace("_", " ").capitalize()
    shown = {"label": label, "meaning": meaning, "scale": unit[0], "unit": unit[1]}
    return fitted | shown | {"margin": margin}


def _cloud(points: pd.DataFrame, factors: list[Record]) -> Record:
    """The ellipsoid that holds every fitting point: x is in it if (x - m)' A (x - m) <= 1.

    The points do not fill the box of the ranges, so several moves can leave them while each one is
    within its own range. Figures are rounded so that their last digits are the same everywhere.
    """
    values = points[[each["name"] for each in factors]].to_numpy(float)
    centred = values - values.mean(axis=0)
    covariance = np.einsum("pi,pj->ij", centred, centred) / len(values)
    inverse = np.linalg.inv(covariance + FLATTEST * np.diag(np.diag(covariance)))
    furthest = np.einsum("pi,ij,pj->p", centred, inverse, centred).max() * (1.0 + 2 * MARGIN) ** 2
    rounded = np.vectorize(lambda value: float(f"{value:.9g}"))
    return {
        "centre": rounded(values.mean(axis=0)).tolist(),
        "form": rounded(inverse / furthest).tolist(),
    }
