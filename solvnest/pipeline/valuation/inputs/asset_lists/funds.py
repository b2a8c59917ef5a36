"""Investment funds: replacing each by the lines that it holds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from solvnest.alm.assets.lines import INDEXED, Assets, Texts
from solvnest.arrays import Flags, Integers
from solvnest.pipeline.valuation.inputs.asset_lists.optional import UNKNOWN, coded
from solvnest.pipeline.valuation.inputs.parts import worth
from solvnest.storage.columns import has_word
from solvnest.storage.findings import Findings, lines_named
from solvnest.storage.tables import Table
from solvnest.storage.text import key, listed, shown
from solvnest.wording import counted

ACCUMULATING = ("acc", "accum*", "capitalis*", "capitaliz*", "capi", "thesaur*", "acumul*")
DISTRIBUTING = ("dis", "dist*", "inc", "income", "ausschutt*")
LETTERS = {"c": 1, "no": 1, "false": 1, "d": 0, "yes": 0, "true": 0}
MOST_LINES = 2_000_000
SETTING = "portfolio.look_through"


@dataclass(frozen=True)
class Listed:
    """Asset lines, with their ids and where they were read."""

    assets: Assets  # whose `parent` is as the file has it
    ids: Texts
    files: Texts
    lines: Integers

    @classmethod
    def joined(cls, parts: Sequence["Listed"]) -> "Listed":
        """The lines of all of these, in order."""
        columns = zip(*((each.ids, each.files, each.lines) for each in parts), strict=True)
        ids, files, lines = map(np.concatenate, columns)
        return cls(joined([each.assets for each in parts]), ids, files, lines)

    def place(self, rows: Flags | Integers) -> str:
        """How a message on these rows starts."""
        files, lines = self.files[rows], self.lines[rows]
        return "; ".join(
            f"{file}, {lines_named(np.unique(lines[files == file]))}"
            for file in list(dict.fromkeys(files))[:5]
        )


def joined(parts: Sequence[Assets]) -> Assets:
    """The lines of all of these, in order."""
    columns: Any = {
        name: np.concatenate([getattr(each, name) for each in parts]) for name in parts[0].columns()
    }
    return Assets(**columns)


def read_distribution(table: Table, funds: Flags) -> Flags:
    """Which funds accumulate their income. A blank distributes it."""

    def code(text: str) -> int:
        if has_word(text, ACCUMULATING) or has_word(text, DISTRIBUTING):
            return int(has_word(text, ACCUMULATING))
        return LETTERS.get(key(text), UNKNOWN)

    codes = coded(table, "distribution", funds, code, 0)
    table.reject("distribution", codes == UNKNOWN, "write distribution or accumulation.")
    return codes == 1


def looked_through(held: Listed, inside: Listed | None, findings: Findings) -> Assets:
    """The lines `held`, with each fund that is a parent of lines `inside` replaced by them."""
    every = Listed.joined([held, inside]) if inside else held
    assets, direct = every.assets, len(held.ids)
    rows, scale, top = np.arange(direct), np.ones(direct), np.arange(direct)
    accumulates = assets.accumulates[rows]
    if inside:
        members = _members(every, direct, findings)
        totals = {name: assets.market_value[each].sum() for name, each in members.items()}
        opens = (assets.kind == "fund") & pd.Index(every.ids).isin(members)
        while (opened := opens[rows] & (assets.market_value[rows] > 0)).any():
            funds, names = rows[opened], every.ids[rows[opened]]
            counts = np.ones(len(rows), np.int64)
            counts[opened] = [len(members[name]) for name in names]
            if counts.sum() > MOST_LINES:
                findings.problem(
                    f"{SETTING}: the funds of funds come to over {MOST_LINES:,} lines. Give each "
                    "fund's final holdings directly."
                )
                findings.stop_on_problems()
            scale[opened] *= assets.market_value[funds] / [totals[name] for name in names]
            accumulates = accumulates | (opened & assets.accumulates[rows])
            rows, scale, top, accumulates, opened = (
                np.repeat(each, counts) for each in (rows, scale, top, accumulates, opened)
            )
            rows[opened] = np.concatenate([members[name] for name in names])
    lines, within = assets.only(rows), rows >= direct
    market = lines.market_value * scale
    share = np.divide(market, assets.market_value[top], out=np.zeros(len(rows)), where=within)
    lines = replace(
        lines,
        market_value=market,
        book_value=np.where(within, assets.book_value[top] * share, lines.book_value),
        nominal=lines.nominal * scale,
        collateral=lines.collateral * scale,
        parent=np.where(within, every.ids[top], ""),
        fund=every.assets.fund[top],
        accumulates=accumulates,
    )
    _tell(every, lines, rows, top, findings)
    return lines


def _members(every: Listed, direct: int, findings: Findings) -> dict[str, Integers]:
    """Each parent's rows. Any that is unknown, holds itself or is worth nothing stops the run."""
    assets = every.assets
    groups = pd.Series(np.arange(direct, len(every.ids))).groupby(
        assets.parent[direct:], sort=False
    )
    members = {str(name): each.to_numpy() for name, each in groups}
    is_fund = assets.kind == "fund"
    funds = dict.fromkeys(every.ids[is_fund & (every.ids != "")])
    if unknown := [name for name in members if name not in funds]:
        rows = np.concatenate([members[name] for name in unknown])
        known = f"The funds are {listed(funds)}" if funds else "No fund has an id"
        findings.problem(
            f"{every.place(rows)}: no line of kind fund has the id {listed(unknown)}, the parent "
            f"of {worth(np.ones(len(rows), bool), assets.market_value[rows], 'line')}. {known}. "
            "Correct the parent or the fund's line, or keep only the funds that are held with the "
            "file's `rows`."
        )
    for name, rows in members.items():
        if (total := assets.market_value[rows].sum()) <= 0:
            findings.problem(
                f"{every.place(rows)}: the lines of {shown(name)} add up to {total:,.0f}, so they "
                "cannot be scaled to its value. Give all that it holds."
            )
    holds = {n: set(every.ids[rows[is_fund[rows]]]) & members.keys() for n, rows in members.items()}
    while settled := {name for name, inner in holds.items() if not inner & holds.keys()}:
        holds = {name: inner for name, inner in holds.items() if name not in settled}
    if holds:
        rows = np.flatnonzero(is_fund & pd.Index(every.ids).isin(holds) & assets.in_fund)
        findings.problem(
            f"{every.place(rows)}: the funds {listed(holds)} hold themselves or each other in a "
            "circle, or hold one that does. Take out the line that closes it."
        )
    findings.stop_on_problems()
    return members


def _tell(every: Listed, lines: Assets, rows: Integers, top: Integers, findings: Findings) -> None:
    market, within = lines.market_value, lines.in_fund
    if (whole := lines.kind == "fund").any():
        findings.note(
            f"{every.place(rows[whole])}: with no look-through, {worth(whole, market, 'fund')} "
            f"will count as type 2 equity (Art. 168). Give what they hold in {SETTING}."
        )
    if not within.any():
        return
    count = counted(int(within.sum()), "line is", "lines are")
    funds = counted(len(set(lines.parent[within])), "fund")
    findings.note(
        f"{SETTING}: {count} scaled to the value of {funds}, {market[within].sum():,.0f}. Of that, "
        f"{market[lines.accumulates & within].sum():,.0f} "
        "accumulates its income, and the rest distributes it."
    )
    for chosen, noun, how in (
        (lines.coupon_type == INDEXED, "linker", "nominal bonds"),
        (lines.is_hedge, "derivative", "cash"),
    ):
        if (chosen := chosen & within).any():
            findings.note(
                f"{every.place(rows[chosen])}: in funds, {worth(chosen, market, noun)}, on a "
                f"nominal of {np.abs(lines.nominal[chosen]).sum():,.0f}, will be projected as "
                f"{how}. They are still repriced under each shock."
            )
    if (marked := within & (every.assets.category[top] != "")).any():
        findings.warn(
            f"{every.place(top[marked])}: the category of funds worth {market[marked].sum():,.0f} "
            "is not used, since they are looked through. Give it on their own lines."
        )
