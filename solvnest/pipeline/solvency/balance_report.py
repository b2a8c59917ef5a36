"""The section on the balance sheet, with own funds and deferred tax reconciled to the valuation."""

from collections.abc import Iterator
from functools import partial

from solvnest.pipeline.valuation.value_report import capitalisation_reserve
from solvnest.report.document.parts import Figure, Item, Part, Run, Section, Table
from solvnest.report.document.reconciling import Line, Share, Step, Total, reconciliation

DEBT = ("restricted_tier_1", "tier_2", "tier_3")


def balance_sheet(run: Run) -> Section:
    """The section on the Solvency II balance sheet."""
    items: list[Item] = [_balance_sheet(run), own_funds(run), *tax(run)]
    return Section("Balance sheet", "", items, part=Part.BALANCE_SHEET)


def _if_any(run: Run, key: str) -> Figure | None:
    return run.money("scr", key) if key in run.results["scr"] else None


def _given(run: Run, *names: str) -> float:
    return float(sum(run.manifest["settings"][f"scr.{name}"] for name in names))


def _to_excess(run: Run) -> list[Step]:
    """From assets less the best estimate, to the excess of assets over liabilities."""
    owed = run.results["scr"]["deferred_tax_liability"]
    return [
        Line("risk margin", run.money("scr", "risk_margin"), -1),
        Line("the transitional deduction", _if_any(run, "transitional_deduction")),
        Line("deferred tax liability", run.money("scr", "deferred_tax_liability"), -1)
        if owed >= 0
        else Line("deferred tax asset", -owed),
        Line("other assets", _given(run, "other_assets")),
        Line("other liabilities", _given(run, "other_liabilities"), -1),
        Line("subordinated liabilities", _given(run, *DEBT), -1),
        Total("Excess of assets over liabilities", run.money("scr", "excess_of_assets")),
    ]


def _balance_sheet(run: Run) -> Table:
    steps = [
        Line("Assets", run.money("scr", "assets")),
        Line("reinsurance recoverables", _if_any(run, "recoverables")),
        Line("best estimate", run.money("scr", "best_estimate"), -1),
        *_to_excess(run),
    ]
    found, notes = run.results["scr"], []
    if surplus := found.get("surplus_funds"):
        notes.append(
            f"Surplus funds of {run.in_words(surplus)} have left the best estimate, which is "
            f"{run.in_words(run.results['project']['best_estimate'])} as projected."
        )
    if leakage := found.get("leakage_added"):
        notes.append(f"The best estimate includes leakage of {run.in_words(leakage)}.")
    return reconciliation(run, "Solvency II balance sheet", steps, " ".join(notes))


def own_funds(run: Run) -> Table:
    """The table from the projection's net asset value to eligible own funds."""
    tiers = run.results["scr"]["tiers"]
    beyond = sum(tiers["available"].values()) - sum(tiers["scr"].values())
    steps = [
        Line("Net asset value", run.money("project", "net_asset_value")),
        Line("surplus funds", _if_any(run, "surplus_funds")),
        *_to_excess(run),
        Line("subordinated liabilities, as own funds", _given(run, *DEBT)),
        Line("foreseeable dividends", _given(run, "foreseeable_dividends"), -1),
        Line(
            "restricted own funds of ring-fenced funds", _if_any(run, "ring_fenced_restriction"), -1
        ),
        Line("own funds beyond the limits on tiers", beyond, -1),
        Total("Eligible own funds", run.money("scr", "own_funds")),
    ]
    note = "Net asset value is assets and recoverables less the best estimate, before tax."
    return reconciliation(run, "From net asset value to own funds", steps, note)


def tax(run: Run) -> Iterator[Table]:
    """The deferred tax from its base, and from it the present value of the projected tax."""
    found, settings = run.results["project"], run.manifest["settings"]
    tables = (*(f"funds.{name}" for name in found.get("funds", ())), "fund")  # funds share one rate
    if not (rate := next(settings[key] for x in tables if (key := f"{x}.tax_rate") in settings)):
        return
    money, scr = partial(run.money, "project"), run.results["scr"]
    reserve = capitalisation_reserve(run)
    statutory, deduction = found["book_equity"] + reserve, scr.get("transitional_deduction", 0.0)
    base = found["net_asset_value"] - scr["risk_margin"] + deduction - statutory
    unrecognised = max(-_given(run, "recoverable_tax") - rate * base, 0.0)
    steps: list[Step] = [
        Line("Net asset value", money("net_asset_value")),
        Line("risk margin", run.money("scr", "risk_margin"), -1),
        Line("the transitional deduction", deduction),
        Line("book equity", money("book_equity"), -1),
        Line("capitalisation reserve", reserve, -1),
        Total("Not yet taxed"),
        Share(f"Tax on that, at {100 * rate:g}%", rate),
        Line("tax asset that is not shown to be recoverable", unrecognised),
        Total("Deferred tax liability", run.money("scr", "deferred_tax_liability")),
    ]
    note = "Deferred tax is on the gap between the Solvency II and the statutory balance sheets."
    yield reconciliation(run, "Deferred tax", steps, note)

    accounts = run.table("project", "accounts")
    paid = accounts["deflated_tax"] + accounts["deflated_shareholder_flow"]
    last, taxes = accounts["wind_up"], accounts["deflated_tax"]
    # The accounts are plain means, and the results are after control variates.
    noise = found["best_estimate"] - found["plain_best_estimate"]
    noise -= found["leakage"] * (found["assets"] or 1.0)
    steps = [
        Line("Deferred tax liability", run.money("scr", "deferred_tax_liability")),
        Line("tax asset that is not shown to be recoverable", unrecognised, -1),
        Line("tax on the risk margin, as it is released", rate * scr["risk_margin"]),
        Line("tax on the transitional deduction", rate * deduction, -1),
        Line(
            "tax on the future return on statutory own funds",
            rate * (statutory - paid[last].sum()),
        ),
        Line("tax on the wind-up", taxes[last].sum()),
        Line(
            "losses that earn no refund, and any results that are retained",
            taxes[~last].sum() - rate * paid[~last].sum(),
        ),
        Line("sampling noise", rate * noise + found["tax"] - taxes.sum()),
        Total("Present value of projected tax", money("tax")),
    ]
    note = (
        "The projection also taxes what today's own funds will earn until the horizon, and holds "
        "no risk margin. Only the deferred tax is on the balance sheet."
    )
    yield reconciliation(run, "From deferred tax to projected tax", steps, note)
