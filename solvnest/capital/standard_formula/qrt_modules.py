"""S.26: the templates of the market, counterparty default and life modules."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import isclose
from typing import Any

from solvnest.alm.assets.lines import Assets
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.qrt_captions import RISK_ROWS
from solvnest.capital.standard_formula.registry import SUBMODULES
from solvnest.capital.standard_formula.submodules.base import (
    ASSETS,
    EXPOSURE,
    PART,
    SHOCK,
    Shock,
    SubModule,
)
from solvnest.capital.standard_formula.submodules.spread import sensitive_to_spreads

Row = tuple[int, str, Mapping[int, float]]  # its code, its label, and its values by column code
SIDES = {60: "net", 80: "gross"}
# Of the rows of S.26.01 that show some of a shock's assets apart.
APART_LABELS = {
    230: "Type 1 equity, strategic",
    231: "Type 1 equity, long-term",
    270: "Type 2 equity, strategic",
    271: "Type 2 equity, long-term",
    413: "Spread, infrastructure projects",
    414: "Spread, infrastructure companies",
    461: "Senior STS securitisation",
    462: "Non-senior STS securitisation",
    480: "Resecuritisation",
    481: "Other securitisation",
}


@dataclass(frozen=True)
class Charges:
    """The results of the formula, with the assets and the shocks behind them."""

    results: Mapping[str, Any]
    assets: Assets
    shocks: Mapping[str, Shock]

    def module(self, total: str) -> Iterator[Row]:
        """S.26.01 or S.26.03: each sub-module's rows, then diversification and the total."""
        modules = self.results["modules"]
        mine = [each for each in SUBMODULES.values() if each.parent == total]
        rows = {row: each for each in mine for row in each.qrt_rows}
        for row, each in sorted(rows.items()):
            if cells := self._cells(each, row):
                name = each.qrt_rows[row][0]
                label = RISK_ROWS.get(name, name.replace("_", " ").capitalize())
                yield row, APART_LABELS.get(row, label), cells
        last = max(rows) // 100 * 100 + 200
        totals = {column: modules[total][side] for column, side in SIDES.items()}
        gaps = {
            column: totals[column] - sum(modules[part][side] for part in law.PARTS[total])
            for column, side in SIDES.items()
        }
        yield last - 100, "Diversification", gaps
        yield last, f"Total {total} risk", totals

    def _cells(self, each: SubModule, row: int) -> dict[int, float]:
        """The open cells of a row; none if it is for a kind of asset that is not held."""
        name, shown = each.qrt_rows[row]
        if name in each.added and name not in self.results["shocks"]:
            return {}
        cells = self._shocked(name)
        if shown == SHOCK:
            return cells
        if shown not in (ASSETS, PART):
            charges = {key: self.results["modules"][name][side] for key, side in SIDES.items()}
            return ({20: cells[20]} if shown == EXPOSURE else {}) | charges
        apart = self.shocks[name].apart if name in self.shocks else {}
        if row in each.remainder_rows:
            before = cells[20] - sum(values[0] for values in apart.values())
            after = cells[40] - sum(values[1] for values in apart.values())
        elif row in apart:
            before, after = apart[row]
        else:
            return {}
        # One projection bears the whole shock, so its liabilities cannot be split.
        return cells if shown == PART and isclose(before, cells[20]) else {20: before, 40: after}

    def _shocked(self, name: str) -> dict[int, float]:
        """A shock's row: what it can move, before and after it, and the charges that follow."""
        found, cells = self.results, dict.fromkeys((20, 30, 40, 50, 70), 0.0)
        shocks = [shock for key, shock in found["shocks"].items() if key.partition(":")[0] == name]
        # A gain in one currency does not offset a loss in another.
        for shock in [each for each in shocks if each["net"]] or shocks:
            assets, owed = shock["exposed_assets"], shock["exposed_liabilities"]
            net = owed + (shock["best_estimate"] - found["best_estimate"])
            net -= shock.get("recoverables", 0.0) - found.get("recoverables", 0.0)
            gross = net + (found["future_discretionary_benefits"] - shock["discretionary"])
            amounts = (assets, owed, assets + (shock["assets"] - found["assets"]), net, gross)
            cells = {key: cells[key] + amount for key, amount in zip(cells, amounts, strict=True)}
        if name == "spread" and not shocks:  # exempt bonds are sensitive, though nothing moves them
            exempt = float(self.assets.market_value @ sensitive_to_spreads(self.assets))
            cells |= {20: exempt, 40: exempt}
        if name in found["given_modules"]:
            given = found["modules"][name]["net"] - sum(shock["net"] for shock in shocks)
            cells |= {key: cells[key] + given for key in (50, 70)}
        before = cells[20] - cells[30]
        charges = {key + 10: max(before - (cells[40] - cells[key]), 0.0) for key in (50, 70)}
        return dict(sorted((cells | charges).items()))


def counterparty_default(results: Mapping[str, Any]) -> Iterator[Row]:
    """S.26.02: the largest type 1 counterparties, and the charge of each type."""
    found, module = results["counterparty_default"], results["modules"]["default"]
    yield 100, "Type 1 exposures", {80: found["type_1"]}
    for place, each in enumerate(found["largest"]):
        cells = {50: each["loss_given_default"], 60: each["probability"]}
        yield 110 + 10 * place, f"Single name: {each['name'] or 'not given'}", cells
    yield 300, "Type 2 exposures", {80: found["type_2"]}
    yield 320, "Type 2 exposures, not overdue", {50: found["type_2_loss_given_default"]}
    yield 330, "Diversification", {80: module["gross"] - found["type_1"] - found["type_2"]}
    yield 400, "Total counterparty default risk", {70: module["net"], 80: module["gross"]}
