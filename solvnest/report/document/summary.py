"""The first section, which answers a chief risk officer; and the last, which says what went in."""

import json
from collections.abc import Iterator
from functools import partial

from solvnest.report.document.drawing import BLUE, GREEN, GREY, amounts
from solvnest.report.document.parts import Cell, Chart, Figure, Panels, Run, Section, Table, Verdict
from solvnest.wording import counted, parted

# The stages that test something, and what.
CHECKS = {
    "validate": "Scenarios: martingales, repricing and draws",
    "project": "Valuation: leakage, and the accounts on every path",
    "scr": "Standard formula: shocked scenarios and accounts",
    "ratio-proxy": "Proxy of the ratio: errors against full runs",
    "lsmc": "LSMC: errors at validation points",
    "curve-fit": "Curve fitting: errors at validation points",
    "proxy": "Recurrent proxy: error on unseen cases",
    "orsa": "Years ahead: the accounts on every path",
    "frontier": "Frontier: the accounts under every mix",
    "agent": "Agent: leakage under every strategy",
}


def headlines(run: Run) -> list[tuple[str, Cell]]:
    """The figures at the top of the page: solvency ratio, own funds, SCR and best estimate."""
    found: list[tuple[str, Cell]] = []
    if "scr" in run.results:
        found += [
            ("Solvency ratio", run.figure("percent", "scr", "ratio")),
            ("Eligible own funds", run.money("scr", "own_funds")),
            ("SCR", run.money("scr", "scr")),
        ]
    if "project" in run.results:
        # Surplus funds leave the best estimate only in `scr`.
        stage = "scr" if "surplus_funds" in run.results.get("scr", ()) else "project"
        found.append(("Best estimate", run.money(stage, "best_estimate")))
    return [(label, cell) for label, cell in found if cell is not None]


def remarks(run: Run, kind: str) -> list[str]:
    """The `notes` on the settings and of every stage, or the stages' `failures`."""
    records = [run.manifest, *run.manifest["stages"].values()]
    return list(dict.fromkeys(text for record in records for text in record.get(kind, ())))


def verdict(run: Run) -> tuple[bool | None, str]:
    """The banner: False if anything failed or is not covered, None if anything is in doubt.

    It says all that is wrong, the worst first, and that every check passed only if nothing is.
    """
    failed, doubts, grade = _not_covered(run), [], _leakage_grade(run)
    if failures := len(remarks(run, "failures")):
        failed.append(f"{counted(failures, 'check')} failed")
    if grade == "failed":
        failed.append('Leakage is graded "failed", though sampling noise could explain it')
    elif grade:
        doubts.append(f'Leakage is graded "{grade}"')
    if warnings := len(parted(remarks(run, "notes"))[1]):
        doubts.append(f"{counted(warnings, 'warning')} may bear on the figures")
    if "validate" not in run.results:
        doubts.append("The scenarios were not tested")
    if not (failed or doubts):
        return True, "Every check passed"
    return False if failed else None, ". ".join([*failed, *doubts])


def _not_covered(run: Run) -> list[str]:
    """The MCR has its own eligible funds, so either requirement can be breached alone."""
    if (found := run.results.get("scr")) is None:
        return []
    covered = {
        "SCR": found["own_funds"] >= found["scr"],
        "MCR": found["mcr_ratio"] is None or found["mcr_ratio"] >= 1,
    }
    return [f"The {name} is not covered" for name in covered if not covered[name]]


def _leakage_grade(run: Run) -> str:
    """Empty unless leakage is short of accepted, without being among the failures."""
    found = run.results.get("project")
    if found is None or not found["leakage_passed"] or found["leakage_grade"] == "accepted":
        return ""
    return found["leakage_grade"]


def overview(run: Run) -> Section:
    """The first section: warnings, balance sheet, cover of the SCR and MCR, checks and notes."""
    stages, items = run.manifest["stages"], list[Table | Chart]()
    notes, warnings = parted(remarks(run, "notes"))
    if warnings:
        listed = [(text,) for text in warnings]
        items.append(Table("Warnings", (), listed, wide=True, names=True, alert=True))
    if "scr" in run.results:
        items += [_balance_sheet(run), _balance_chart(run), _cover(run)]
    elif "project" in run.results:
        names = {
            "Assets": "assets",
            "  plus reinsurance recoverables": "recoverables",
            "  less best estimate": "best_estimate",
            "= Net asset value": "net_asset_value",
        }
        found = run.results["project"]
        rows = [(label, run.money("project", key)) for label, key in names.items() if key in found]
        items.append(Table("Balance sheet, before risk margin and tax", ("", "Value"), rows))
    grades = {"project": _leakage_grade(run).replace("failed", "failed, within noise")}
    checks: list[tuple[Cell, Cell]] = [
        (CHECKS.get(name, name), Verdict(not record["failures"], grades.get(name, "")))
        for name, record in stages.items()
        if name in CHECKS or record["failures"]
    ]
    if "validate" not in stages:
        checks.insert(0, (CHECKS["validate"], "not run"))
    items.append(Table("Checks", ("", "Result"), checks))
    failures = remarks(run, "failures")
    for title, texts in (("What failed", failures), ("Assumed, left out or found odd", notes)):
        if texts:
            items.append(Table(title, (), [(text,) for text in texts], wide=True, names=True))
    return Section("Summary", "", items)


def _balance_sheet(run: Run) -> Table:
    found = run.results["scr"]
    owed = found["best_estimate"] + found["risk_margin"] + found["deferred_tax_liability"]
    gained = found.get("recoverables", 0.0) + found.get("transitional_deduction", 0.0)
    other = found["excess_of_assets"] - (found["assets"] + gained - owed)
    outside = [("  plus other assets, less other liabilities", Figure(other, "money"))]

    def if_any(label: str, key: str) -> list[tuple[str, Figure | None]]:
        return [(label, run.money("scr", key))] if key in found else []

    rows = [
        ("Assets", run.money("scr", "assets")),
        *if_any("  plus reinsurance recoverables", "recoverables"),
        ("  less best estimate", run.money("scr", "best_estimate")),
        *if_any("    of which leakage", "leakage_added"),
        ("  less risk margin", run.money("scr", "risk_margin")),
        *if_any("  plus the transitional deduction", "transitional_deduction"),
        ("  less deferred tax", run.money("scr", "deferred_tax_liability")),
        *outside * (abs(other) > 1e-9 * run.size),
        ("= Excess of assets over liabilities", run.money("scr", "excess_of_assets")),
        *if_any("  of which surplus funds, out of the best estimate", "surplus_funds"),
        *if_any("  of which not counted, behind ring fences", "ring_fenced_restriction"),
    ]
    return Table("Solvency II balance sheet", ("", "Value"), rows)


def _cover(run: Run) -> Table:
    money, percent = partial(run.money, "scr"), partial(run.figure, "percent", "scr")
    rows = [
        ("Eligible own funds", money("own_funds"), None),
        ("SCR", money("scr"), money("scr_se")),
        ("= Solvency ratio", percent("ratio"), percent("ratio_se")),
        ("MCR", money("mcr"), None),
        ("= MCR ratio", percent("mcr_ratio"), None),
    ]
    title = f"Cover, under the {run.results['scr']['rules']} rules"
    return Table(title, ("", "Value", "Standard error"), rows)


def _balance_chart(run: Run) -> Chart:
    found = run.results["scr"]
    bars = {
        "Eligible own funds": (found["own_funds"], GREEN),
        "SCR": (found["scr"], BLUE),
        "MCR": (found["mcr"], GREY),
    }

    def draw(panels: Panels) -> None:
        values, colours = zip(*bars.values(), strict=True)
        panels[0].barh(list(bars), values, color=colours, height=0.6)
        panels[0].invert_yaxis()
        panels[0].grid(False, axis="y")
        amounts(panels[0].xaxis, run.unit)

    return Chart("Own funds against the requirements", "", draw, short=True)


def provenance(run: Run) -> Section:
    """The last section: input files, versions, stages' keys and every assumption."""
    settings, stages = run.manifest["settings"], run.manifest["stages"]
    first = next(iter(stages.values()))
    files = [
        (name, value["file"], value["sha256"])
        for name, value in settings.items()
        if isinstance(value, dict) and "sha256" in value
    ]
    assumed = list(_assumptions(settings))
    versions = [*first["versions"].items(), ("solvnest's code, SHA-256", first["code"][:16])]
    items = [
        Table("Input files", ("Setting", "File", "SHA-256"), files, wide=True, names=True),
        Table("Versions", (), versions),
        Table("Stages", ("", "Key"), [(name, each["key"][:16]) for name, each in stages.items()]),
        Table("Assumptions", ("Setting", "Value"), assumed, wide=True, names=True, dense=True),
    ]
    text = (
        "A stage's key hashes its settings, its files and the code. The same keys give the same "
        "figures. Settings that are not listed are empty."
    )
    return Section("Inputs and versions", text, items)


def _assumptions(settings: dict[str, object]) -> Iterator[tuple[str, Cell]]:
    for name, value in settings.items():
        if isinstance(value, dict):
            yield name, value["file"]
        elif isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e15:
            yield name, Figure(value, "exact")
        else:
            yield name, value if isinstance(value, str) else json.dumps(value)
