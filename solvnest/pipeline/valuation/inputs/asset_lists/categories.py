"""What the standard formula treats apart: a line's category, and the collateral held against it."""

import numpy as np

from solvnest.alm.assets import lines as model
from solvnest.alm.assets.lines import CATEGORIES, Assets, Texts
from solvnest.arrays import Flags, Floats
from solvnest.pipeline.valuation.inputs.asset_lists.optional import (
    UNKNOWN,
    among,
    coded,
    filled,
    warn_of_unknown,
)
from solvnest.pipeline.valuation.inputs.parts import place_of, set_aside, worth
from solvnest.storage.tables import Table
from solvnest.storage.text import key
from solvnest.wording import listed

OTHER_NAMES = {
    "covered": ("covered bond", "covered bonds", "pfandbrief", "obligation foncière"),
    "securitisation": ("securitization", "abs", "mbs", "rmbs", "cmbs", "clo", "titrisation"),
    "resecuritisation": ("resecuritization",),
    "mortgage": ("mortgages", "residential mortgage"),
    "strategic": ("strategic participation",),
    "long_term": ("long-term equity", "ltei"),
}
CODES = {
    key(name): place
    for place, ours in enumerate(CATEGORIES)
    for name in (ours, *OTHER_NAMES.get(ours, ()))
}
NONE = len(CATEGORIES)


def fitting(lines: Assets, category: str) -> Flags:
    """The lines that may be of this category."""
    equity = np.isin(lines.asset_class, (model.EQUITY_1, model.EQUITY_2))
    company = lines.asset_class == model.CORPORATE
    if category in ("strategic", "long_term"):
        return equity
    if category in ("cleared", "cleared_segregated", "margined"):
        return lines.is_hedge
    if category == "mortgage":
        return company & (lines.kind == "loan")
    return company | (equity & category.startswith("infrastructure"))


def read_categories(table: Table, lines: Assets) -> Texts:
    """Each line's category. A column that holds none of ours is for something else."""
    market, rows = lines.market_value, ~np.isin(lines.asset_class, (model.PROPERTY, model.CASH))
    codes = coded(table, "category", rows, lambda text: CODES.get(key(text), UNKNOWN), NONE)
    names = np.array([*CATEGORIES, ""], object)[np.where(codes == UNKNOWN, NONE, codes)]
    fits = np.zeros(len(table), bool)
    for name in set(names) - {""}:
        fits |= (names == name) & fitting(lines, name)
    if not (names != "").any() and "category" not in table.options.columns:
        set_aside(table, "category")
        return names
    then = "They bear the usual charges. The manual lists the categories of each kind of line."
    warn_of_unknown(table, "category", (codes != NONE) & ~fits, market, then)
    names = np.where(fits, names, "")
    if held := [name for name in CATEGORIES if name in set(names)]:
        amounts = listed([f"{name} ({market[names == name].sum():,.0f})" for name in held])
        table.findings.note(
            f"{table.path}: lines are taken to meet the conditions of their category, which the "
            f"insurer must show: {amounts}."
        )
    return names


def read_collateral(table: Table, lines: Assets) -> Floats:
    """The value of what is held against each loan or derivative."""
    rows = filled(table, "collateral", lines.is_hedge | (lines.kind == "loan"))
    if (bare := (lines.category == "mortgage") & ~rows).any():
        table.findings.warn(
            f"{place_of(table, bare)}: with no collateral, a default recovers nothing of "
            f"{worth(bare, lines.market_value, 'mortgage')}. Give the property's value in "
            "a column collateral."
        )
    return np.nan_to_num(among(table, rows, lambda part: part.numbers("collateral", 0.0)))
