"""The first page: the ratio and what drives it, and all that may put it in doubt."""

from collections.abc import Iterator
from functools import partial

from solvnest.report.document.assumptions import illustrative
from solvnest.report.document.drawing import BLUE, GREEN, GREY, ORANGE
from solvnest.report.document.parts import (
    UNNAMED,
    Bar,
    Bars,
    Cell,
    Figure,
    Item,
    Part,
    Run,
    Section,
    Table,
    Verdict,
)
from solvnest.report.document.terms import lower, term
from solvnest.wording import counted, listed, parted

MOST_RISKS = 6
# The modules and sub-modules whose contributions are those of their parts.
SUMS = ("market", "life", "equity_1", "equity_2")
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
    """The first section: the ratio's drivers, illustrative defaults, warnings and checks."""
    (notes, warnings), items = parted(remarks(run, "notes")), list[Item]()
    if "scr" in run.results:
        items += [_cover(run), *_drivers(run)]
    items += illustrative(run)
    for title, texts in (("What failed", remarks(run, "failures")), ("Warnings", warnings)):
        if texts:
            rows = [(text,) for text in texts]
            items.append(Table(title, (), rows, wide=True, names=True, alert=True))
    items.append(_checks(run, len(notes)))
    if "scr" in run.results:
        items.append(_requirements(run))
    sentences = [*_story(run)] if "scr" in run.results else []
    if run.company == UNNAMED:
        sentences.append("To name the company, set report.company.")
    return Section("Summary", " ".join(sentences), items, part=Part.SUMMARY)


def _risks(run: Run) -> dict[str, float]:
    """Each risk's contribution to the net basic SCR, the largest first. They add up to it."""
    modules = run.results["scr"]["modules"]
    shares = {name: modules[name]["contribution"] for name in modules if name not in SUMS}
    return {name: shares[name] for name in sorted(shares, key=lambda x: -shares[x]) if shares[name]}


def _story(run: Run) -> Iterator[str]:
    found, amount = run.results["scr"], run.in_words
    spare = found["own_funds"] - found["scr"]
    yield (
        f"Eligible own funds of {amount(found['own_funds'])} "
        f"{'exceed' if spare >= 0 else 'fall short of'} the SCR by {amount(abs(spare))}."
    )
    risks = list(_risks(run).items())[:3]
    if largest := [(name, each) for name, each in risks if each > 0.05 * found["net_bscr"]]:
        shares = [f"{lower(name)} ({each / found['net_bscr']:.0%})" for name, each in largest]
        yield f"The net basic SCR comes mainly from {listed(shares)}."
    absorbers = {
        "technical provisions": -found["adjustment_technical_provisions"],
        "deferred taxes": -found["adjustment_deferred_taxes"],
    }
    if absorbed := [f"{name} ({amount(each)})" for name, each in absorbers.items() if each]:
        yield f"The SCR relies on the loss-absorbing capacity of {' and of '.join(absorbed)}."
    for other in found.get("other_shocks", ()):
        if other["near_tie"] and other["ratio"] is not None:
            yield (
                f"{term(other['shock'])} is in a near tie with {lower(other['binding'])}: if it "
                f"bound, the ratio would be {other['ratio']:.1%}."
            )
    cases = run.results.get("sensitivities", {}).get("cases", {})
    if ratios := [each["ratio"] for each in cases.values() if each["ratio"] is not None]:
        yield f"Under the sensitivities the ratio is from {min(ratios):.1%} to {max(ratios):.1%}."


def _drivers(run: Run) -> Iterator[Bars]:
    risks = list(_risks(run).items())
    shown = risks if len(risks) <= MOST_RISKS + 1 else risks[:MOST_RISKS]
    bars = [Bar(term(name), Figure(each, "money"), ORANGE) for name, each in shown]
    if rest := [each for _, each in risks[len(shown) :]]:
        bars.append(Bar("Other risks", Figure(sum(rest), "money"), GREY))
    if bars:
        total = run.in_words(run.results["scr"]["net_bscr"])
        yield Bars("What drives the SCR", f"Contributions to the net basic SCR of {total}.", bars)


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
    note = (
        "A standard error measures the sampling of scenarios alone. Another choice of assumptions "
        "can move a figure far more: see the sensitivities."
    )
    return Table(title, ("", "Value", "Standard error"), rows, note=note)


def _requirements(run: Run) -> Bars:
    shown = {"own_funds": ("Eligible own funds", GREEN), "scr": ("SCR", BLUE), "mcr": ("MCR", GREY)}
    bars = [
        Bar(label, Figure(run.results["scr"][key], "money"), colour)
        for key, (label, colour) in shown.items()
    ]
    return Bars("Own funds against the requirements", "", bars)


def _checks(run: Run, notes: int) -> Table:
    stages = run.manifest["stages"]
    grades = {"project": _leakage_grade(run).replace("failed", "failed, within noise")}
    checks: list[tuple[Cell, Cell]] = [
        (CHECKS.get(name, name), Verdict(not record["failures"], grades.get(name, "")))
        for name, record in stages.items()
        if name in CHECKS or record["failures"]
    ]
    if "validate" not in stages:
        checks.insert(0, (CHECKS["validate"], "not run"))
    note = f"The annex has {counted(notes, 'note')} on the inputs and simplifications."
    return Table("Checks", ("", "Result"), checks, note=note * bool(notes))
