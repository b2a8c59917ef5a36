"""The QRTs: results under the row and column codes of EIOPA's annual solo templates."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from solvnest.alm.assets.lines import Assets
from solvnest.alm.yearly import LINE_NAMES
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.ceded import Ceded
from solvnest.capital.standard_formula.own_funds import TIERS
from solvnest.capital.standard_formula.qrt_assets import TOTALS, asset_rows
from solvnest.capital.standard_formula.qrt_captions import (
    COLUMNS,
    FLOW_COLUMNS,
    MCR_ROWS,
    RISK_ROWS,
)
from solvnest.capital.standard_formula.qrt_modules import Charges, Row, counterparty_default
from solvnest.capital.standard_formula.requirement import ScrInputs
from solvnest.capital.standard_formula.submodules.base import Shock

LINE_COLUMNS = {"with_profit": 20, "unit_linked": 30, "other_life": 60}


@dataclass(frozen=True)
class QrtInputs:
    """All that the templates are filled from."""

    results: Mapping[str, Any]  # of `solvency_position`
    company: ScrInputs
    assets: Assets
    statutory: Mapping[str, float]  # the opening balance sheet
    present_values: pd.DataFrame  # by line: benefits, discretionary, expenses and premiums
    central_flows: pd.DataFrame  # by year and line
    units_are_guaranteed: bool
    share_capital: float
    # The results with no volatility adjustment and no transitional, where there is an adjustment.
    without_va: Mapping[str, Any] | None
    shocks: Mapping[str, Shock] = field(default_factory=dict)
    impairment_thresholds: Sequence[float | None] = ()  # by fund
    without_transitional: Mapping[str, Any] | None = None  # the results, where there is one
    ceded: Ceded | None = None

    @property
    def deductions(self) -> pd.Series:
        """The transitional deduction by line, in proportion to the best estimates above zero."""
        sizes = pd.Series(self.results["by_line"]).clip(lower=0.0)
        sizes = sizes if sizes.any() else sizes + (sizes.index == "other_life")
        return self.company.transitional_deduction * sizes / sizes.sum()

    @property
    def charges(self) -> Charges:
        """What S.26.01 and S.26.03 are filled from."""
        return Charges(self.results, self.assets, self.shocks)

    @property
    def margins(self) -> Mapping[str, float]:
        """The risk margin by line."""
        margins: Mapping[str, float] = self.results["risk_margin_by_line"]
        return margins


def build_qrts(given: QrtInputs) -> dict[str, pd.DataFrame]:
    """Each template as `row, column, label, value`."""
    return {
        name: pd.DataFrame(
            [
                (f"R{row:04}", f"C{column:04}", label, float(value) + 0.0)
                for row, label, cells in rows(given)
                for column, value in cells.items()
                if value is not None
            ],
            columns=["row", "column", "label", "value"],
        )
        for name, rows in TEMPLATES.items()
    }


def captioned(code: str, table: pd.DataFrame) -> pd.DataFrame:
    """The template with each cell's `column_label` too."""
    captions = {f"C{column:04}": caption for column, caption in COLUMNS[code].items()}
    return table.assign(column_label=[captions.get(column, "") for column in table["column"]])


def balance_sheet(given: QrtInputs) -> Iterator[Row]:
    """S.02.01, the balance sheet: Solvency II and statutory."""
    found, company, books, assets = given.results, given.company, given.statutory, given.assets
    lines = pd.Series(found["by_line"]) - given.deductions
    margins, tax = given.margins, found["deferred_tax_liability"]
    held, derivatives_owed = asset_rows(assets, *given.impairment_thresholds)
    units = np.full(2, books["unit_linked_assets"])
    other = np.full(2, company.other_assets)
    tax_asset = np.r_[max(-tax, 0.0), 0.0]
    owned = sum(amounts for row, _, amounts in held if row in TOTALS) + units + other + tax_asset
    if given.ceded:
        ceded = np.r_[found["recoverables"], given.ceded.reserves]
        owned = owned + ceded
        # No treaty cedes units, so all that is recoverable is on other lines.
        held += [
            (270, "Reinsurance recoverables", ceded),
            (310, "Recoverables, life and similar health", ceded),
            (330, "Recoverables, life", ceded),
            (340, "Recoverables, unit-linked", 0.0 * ceded),
        ]
    estimate = lines["with_profit"] + lines["other_life"]
    margin = margins["with_profit"] + margins["other_life"]
    life = np.r_[
        estimate + margin,
        books["reserves"] + books["profit_sharing_reserve"] + books["liquidity_provision"],
    ]
    linked = np.r_[lines["unit_linked"] + margins["unit_linked"], books["unit_linked_reserves"]]
    debt = np.full(2, company.restricted_tier_1 + company.tier_2 + company.tier_3)
    tax_owed, creditors = np.r_[max(tax, 0.0), 0.0], np.full(2, company.other_liabilities)
    owed = life + linked + debt + tax_owed + creditors + derivatives_owed
    rows: list[tuple[int, str, Any]] = [
        (40, "Deferred tax assets", tax_asset),
        *held,
        (220, "Assets held for unit-linked contracts", units),
        (420, "Other assets", other),
        (500, "Total assets", owned),
        (600, "Technical provisions, life and similar health", life),
        (650, "Technical provisions, life", life),
        (670, "Best estimate, life", [estimate]),
        (680, "Risk margin, life", [margin]),
        (690, "Technical provisions, unit-linked", linked),
        (710, "Best estimate, unit-linked", [lines["unit_linked"]]),
        (720, "Risk margin, unit-linked", [margins["unit_linked"]]),
        (780, "Deferred tax liabilities", tax_owed),
        *[(790, "Derivatives", derivatives_owed)] * bool(assets.is_hedge.any()),
        (850, "Subordinated liabilities", debt),
        (860, "Subordinated liabilities not in basic own funds", 0.0 * debt),
        (870, "Subordinated liabilities in basic own funds", debt),
        (880, "Other liabilities", creditors),
        (900, "Total liabilities", owed),
        (1000, "Excess of assets over liabilities", owned - owed),
    ]
    rows.sort(key=lambda row: row[0])
    return ((row, label, dict(zip((10, 20), values, strict=False))) for row, label, values in rows)


def provisions(given: QrtInputs) -> Iterator[Row]:
    """S.12.01, life technical provisions by line of business."""
    estimate = pd.Series(given.results["by_line"])
    margin = pd.Series(given.margins)
    values, deductions = given.present_values, given.deductions
    ceded = pd.Series(given.company.ceded or 0.0, LINE_NAMES)
    total = estimate + margin - deductions
    # Best estimates go under the columns with or without guarantees.
    split = {
        "with_profit": 20,
        "unit_linked": 50 if given.units_are_guaranteed else 40,
        "other_life": 80,
    }
    # With-profit benefits are split in two rows, and the others have one. The rest is greyed.
    shared = {"with_profit": LINE_COLUMNS["with_profit"]}
    others = {line: column for line, column in LINE_COLUMNS.items() if line not in shared}
    rows = [
        (30, "Gross best estimate", estimate, split),
        (90, "Best estimate less recoverables", estimate - ceded, split),
        (100, "Risk margin", margin, LINE_COLUMNS),
        (200, "Technical provisions", total, LINE_COLUMNS),
        (210, "Technical provisions less recoverables", total - ceded, LINE_COLUMNS),
        (230, "Future benefits", values["benefits"], others),
        (240, "Future guaranteed benefits", values["benefits"] - values["discretionary"], shared),
        (250, "Future discretionary benefits", values["discretionary"], shared),
        (260, "Future expenses", values["expenses"], LINE_COLUMNS),
        (270, "Future premiums", values["premiums"], LINE_COLUMNS),
    ]
    if given.ceded:
        promised = pd.Series(given.ceded.outstanding[..., 0].sum(axis=0), LINE_NAMES)
        rows += [
            (40, "Recoverables before expected default", promised, split),
            (50, "Recoverables from reinsurance before expected default", promised, split),
            (80, "Recoverables after expected default", ceded, split),
        ]
    if deductions.any():
        rows.append((120, "Transitional deduction, from the best estimate", -deductions, split))
    if given.without_va is not None:
        without = pd.Series(given.without_va["by_line"]) + margin
        rows.append(
            (330, "Best estimate subject to the volatility adjustment", estimate, LINE_COLUMNS)
        )
        rows.append(
            (340, "Technical provisions without the volatility adjustment", without, LINE_COLUMNS)
        )
    for row, label, amounts, columns in sorted(rows, key=lambda row: row[0]):
        cells = {column: amounts[line] for line, column in columns.items()}
        yield row, label, cells | {150: sum(cells.values())}


def cash_flows(given: QrtInputs) -> Iterator[Row]:
    """S.13.01, undiscounted cash flows on the certainty-equivalent path."""
    flows = given.central_flows
    year = (flows["year"] - flows["wind_up"]).to_numpy()  # the wind-up is at the last year's end
    guaranteed, costs = (
        flows["benefits"] - flows["discretionary"],
        flows["expenses"] + flows["commissions"],
    )
    amounts = np.array([guaranteed, flows["discretionary"], costs, flows["premiums"]])
    lines = flows["line"].to_numpy()
    bands = [(first, first) for first in range(1, 31)] + [(31, 40), (41, 50), (51, 999)]
    for number, (first, last) in enumerate(bands, start=1):
        cells: dict[int, float] = {}
        for line, columns in FLOW_COLUMNS.items():
            totals = amounts[:, (first <= year) & (year <= last) & (lines == line)].sum(axis=1)
            cells |= zip(columns, totals, strict=True)
        if given.ceded:
            dates = np.minimum(np.arange(len(given.ceded.flows)) + 1, year.max())
            cells[290] = float(given.ceded.flows @ ((first <= dates) & (dates <= last)))
        label = (
            f"Year {first}" if first == last else f"Years {first} to {last}".replace("to 999", "on")
        )
        yield 10 * number, label, cells


def long_term_measures(given: QrtInputs) -> Iterator[Row]:
    """S.22.01, the effects of the transitional deduction and then of the volatility adjustment."""

    def figures(found: Mapping[str, Any]) -> dict[tuple[int, str], Any]:
        tiers = found["tiers"]["scr"]
        owed = found["best_estimate"] + found["risk_margin"]
        return {
            (10, "Technical provisions"): owed - found.get("transitional_deduction", 0.0),
            (20, "Basic own funds"): sum(found["tiers"]["available"].values()),
            (30, "Excess of assets over liabilities"): found["excess_of_assets"],
            (40, "Restricted own funds"): found.get("ring_fenced_restriction", 0.0),
            (50, "Eligible for the SCR"): found["own_funds"],
            (60, "Tier 1"): tiers["tier_1"] + tiers["restricted_tier_1"],
            (70, "Tier 2"): tiers["tier_2"],
            (80, "Tier 3"): tiers["tier_3"],
            (90, "SCR"): found["scr"],
            (100, "Eligible for the MCR"): sum(found["tiers"]["mcr"].values()),
            (110, "MCR"): found["mcr"],
            (120, "Ratio of eligible own funds to the SCR"): found["ratio"],
            (130, "Ratio of eligible own funds to the MCR"): found["mcr_ratio"],
        }

    second = given.without_transitional or given.results
    stages = [figures(each) for each in (given.results, second, given.without_va or second)]
    for row, label in stages[0]:
        full, plain, bare = (each[row, label] for each in stages)
        if None not in (full, plain, bare):
            steps = (full, plain, plain - full, plain, 0.0, bare, bare - plain, bare, 0.0)
            yield row, label, dict(zip(range(10, 101, 10), (*steps, bare - full), strict=True))


def own_funds(given: QrtInputs) -> Iterator[Row]:
    """S.23.01, own funds by tier."""
    found, company, capital = given.results, given.company, given.share_capital
    available, tax_asset = found["tiers"]["available"], max(-found["deferred_tax_liability"], 0.0)

    def tiers(amounts: Mapping[str, float]) -> dict[int, float]:
        return {10: sum(amounts.values())} | {
            20 + 10 * TIERS.index(tier): amount for tier, amount in amounts.items()
        }

    reconciliation = found["excess_of_assets"] - company.foreseeable_dividends - capital - tax_asset
    reconciliation -= company.surplus_funds + found.get("ring_fenced_restriction", 0.0)
    yield 10, "Ordinary share capital", tiers({"tier_1": capital})
    if "surplus_funds" in found:
        yield 70, "Surplus funds", tiers({"tier_1": company.surplus_funds})
    yield 130, "Reconciliation reserve", tiers({"tier_1": reconciliation})
    yield (
        140,
        "Subordinated liabilities",
        tiers({tier: getattr(company, tier) for tier in TIERS[1:]}),
    )
    yield 160, "Net deferred tax assets", tiers({"tier_3": tax_asset})
    yield 290, "Basic own funds", tiers(available)
    yield 500, "Available for the SCR", tiers(available)
    yield 510, "Available for the MCR", tiers({tier: available[tier] for tier in TIERS[:3]})
    yield 540, "Eligible for the SCR", tiers(found["tiers"]["scr"])
    yield (
        550,
        "Eligible for the MCR",
        tiers({tier: found["tiers"]["mcr"][tier] for tier in TIERS[:3]}),
    )
    yield 580, "SCR", {10: found["scr"]}
    yield 600, "MCR", {10: found["mcr"]}
    yield 620, "Ratio of eligible own funds to the SCR", {10: found["ratio"]}
    yield 640, "Ratio of eligible own funds to the MCR", {10: found["mcr_ratio"]}
    yield 700, "Excess of assets over liabilities", {60: found["excess_of_assets"]}
    yield 720, "Foreseeable dividends", {60: company.foreseeable_dividends}
    yield 730, "Other basic own fund items", {60: capital + tax_asset + company.surplus_funds}
    if "ring_fenced_restriction" in found:
        yield (
            740,
            "Restricted own funds of ring-fenced funds",
            {60: found["ring_fenced_restriction"]},
        )
    yield 760, "Reconciliation reserve", {60: reconciliation}


def requirement(given: QrtInputs) -> Iterator[Row]:
    """S.25.01, the SCR."""
    found, modules = given.results, given.results["modules"]
    for number, name in enumerate(law.BASIC, start=1):
        yield (
            10 * number,
            RISK_ROWS[name],
            {30: modules[name]["net"], 40: modules[name]["gross"]},
        )
    net, gross = (sum(modules[name][side] for name in law.BASIC) for side in ("net", "gross"))
    yield 60, "Diversification", {30: found["net_bscr"] - net, 40: found["bscr"] - gross}
    yield 100, "Basic SCR", {30: found["net_bscr"], 40: found["bscr"]}
    by_tax, rate = found["adjustment_deferred_taxes"], given.company.tax_rate
    if fenced := "remaining_part" in found:
        yield 120, "Adjustment for ring-fenced funds", {100: found["ring_fenced_adjustment"]}
    yield 130, "Operational risk", {100: found["operational"]}
    yield (
        140,
        "Loss-absorbing capacity of technical provisions",
        {100: found["adjustment_technical_provisions"]},
    )
    yield 150, "Loss-absorbing capacity of deferred taxes", {100: by_tax}
    yield 200, "SCR before add-on", {100: found["scr"]}
    yield 220, "SCR", {100: found["scr"]}
    if fenced:
        rest = found["remaining_part"]["scr"]
        yield 410, "Notional SCR of the remaining part", {100: rest}
        yield 420, "Notional SCRs of ring-fenced funds", {100: found["scr"] - rest}
    yield 460, "Net future discretionary benefits", {100: found["future_discretionary_benefits"]}
    reversing = max(by_tax, -max(found["deferred_tax_liability"], 0.0))
    yield 640, "Absorption by deferred taxes", {130: by_tax}
    yield 650, "Justified by reversing deferred tax liabilities", {130: reversing}
    yield 660, "Justified by future profit", {130: by_tax - reversing}
    yield 690, "Largest absorption by deferred taxes", {130: -rate * (found["scr"] - by_tax)}


def minimum(given: QrtInputs) -> Iterator[Row]:
    """S.28.01, the MCR."""
    steps = given.results["mcr_calculation"] | {"scr": given.results["scr"]}
    yield 200, "Linear formula, life", {40: steps["linear"]}
    for number, name in enumerate(law.MCR_FACTORS):
        yield (
            210 + 10 * number,
            MCR_ROWS[name],
            {60 if name == "capital_at_risk" else 50: steps[name]},
        )
    for number, name in enumerate(("linear", "scr", "cap", "floor", "combined", "absolute_floor")):
        yield (
            300 + 10 * number,
            MCR_ROWS[name],
            {70: steps[name]},
        )
    yield 400, "MCR", {70: steps["mcr"]}


TEMPLATES: dict[str, Callable[[QrtInputs], Iterator[Row]]] = {
    "S.02.01": balance_sheet,
    "S.12.01": provisions,
    "S.13.01": cash_flows,
    "S.22.01": long_term_measures,
    "S.23.01": own_funds,
    "S.25.01": requirement,
    "S.26.01": lambda given: given.charges.module("market"),
    "S.26.02": lambda given: counterparty_default(given.results),
    "S.26.03": lambda given: given.charges.module("life"),
    "S.28.01": minimum,
}
