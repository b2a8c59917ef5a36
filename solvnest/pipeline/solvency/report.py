"""The sections on the standard formula."""

from collections.abc import Iterator

from solvnest.capital.regulation import BASIC, PARTS
from solvnest.capital.standard_formula.qrt import captioned
from solvnest.capital.standard_formula.qrt_captions import TITLES
from solvnest.pipeline.solvency.terminal import (
    BRIDGE_LINES,
    CHARGES,
    FENCE_COLUMNS,
    REMAINING_PART,
    TREATY_COLUMNS,
    default_lines,
    has_counterparties,
    ring_fenced,
)
from solvnest.report.document.drawing import BLUE, GREEN, ORANGE
from solvnest.report.document.parts import (
    Bar,
    Bars,
    Cell,
    Figure,
    Item,
    Part,
    Run,
    Section,
    Table,
    Template,
)
from solvnest.report.document.terms import LAC_DT, LAC_TP, lower, term

# From the basic SCR to the SCR: each step's label in the table, and then in the chart.
STEPS = {
    "adjustment_technical_provisions": (LAC_TP, "Absorbed by provisions"),
    "operational": ("Operational risk", "Operational risk"),
    "ring_fenced_adjustment": ("Adjustment for ring-fenced funds", "Ring fences"),
    "adjustment_deferred_taxes": (LAC_DT, "Absorbed by deferred taxes"),
}
NOT_RUN = (
    "The standard sensitivities have not been run. The command solvnest sensitivities adds them, "
    'as does "sensitivities" in close.stages.'
)


def requirement(run: Run) -> Section:
    """The section on the SCR: its modules, LAC TP and LAC DT, and the MCR, with the QRTs."""
    found = run.results["scr"]
    items: list[Item] = [_tree(run), _waterfall(run), _minimum(run), *_capital(run)]
    items += _ring_fences(run)
    if has_counterparties(found):
        items += _counterparties(run)
    text = (
        f"The standard formula, under the {found['rules']} rules. Net figures are after the "
        "loss-absorbing capacity of technical provisions, and gross figures before it."
    )
    if ring_fenced(found):
        text += (
            " Modules are as if no fund were ring-fenced, and a later step adds what fences cost."
        )
    qrts = {
        code: Template(x, captioned(code, run.table("scr", code))) for code, x in TITLES.items()
    }
    data = {"Capital": run.table("scr", "capital")}
    return Section("Capital requirements", text, items, data, qrts, Part.CAPITAL)


def _modules(
    run: Run, names: tuple[str, ...], total: tuple[float, float]
) -> Iterator[tuple[Cell, ...]]:
    """The rows of those of these modules that have a charge, and of their diversification."""
    found, is_inner = run.results["scr"], names != BASIC
    modules = found["modules"]
    charged = [name for name in names if modules[name]["gross"] or modules[name]["net"]]
    for name in charged:
        label = f"  {lower(name)}" if is_inner else f"= {term(name)}"
        if name in found["binding"]:
            label += f" ({found['binding'][name].partition('_')[2]})"
        label += " (given)" * (name in found["given_modules"])
        yield label, *(run.money("scr", "modules", name, key) for key in CHARGES)
        if not is_inner and name in PARTS:
            yield from _modules(run, PARTS[name], (modules[name]["gross"], modules[name]["net"]))
    if len(charged) > 1:
        sums = (sum(modules[name][side] for name in charged) for side in ("gross", "net"))
        gaps = (Figure(whole - parts, "money") for whole, parts in zip(total, sums, strict=True))
        yield "  diversification" if is_inner else "Diversification between modules", *gaps, None


def _tree(run: Run) -> Table:
    found, net = run.results["scr"], run.money("scr", "net_bscr")
    rows = [*_modules(run, BASIC, (found["bscr"], found["net_bscr"]))]
    rows.append(("= Basic SCR", run.money("scr", "bscr"), net, net))
    rows += [(STEPS[key][0], run.money("scr", key), None, None) for key in STEPS if key in found]
    rows.append(("= SCR", run.money("scr", "scr"), None, None))
    note = "Contributions share out the net basic SCR by Euler's rule."
    absorbable, benefits = found["bscr"] - found["net_bscr"], found["future_discretionary_benefits"]
    if absorbable > max(benefits, 0.0) + 1e-8 * run.size:
        note += (
            f" Gross less net is {run.in_words(absorbable)}, but technical provisions absorb no "
            f"more than the future discretionary benefits of {run.in_words(benefits)} (Art. 206)."
        )
    headers = ("", "Gross", "Net", "Contribution")
    return Table("The SCR by module", headers, rows, wide=True, note=note)


def _minimum(run: Run) -> Table:
    steps = {
        "linear": "Linear formula",
        "floor": "  no less than 25% of the SCR",
        "cap": "  no more than 45% of the SCR",
        "absolute_floor": "  no less than the absolute floor",
        "mcr": "= MCR",
    }
    rows = [(label, run.money("scr", "mcr_calculation", key)) for key, label in steps.items()]
    return Table("The MCR", ("", "Value"), rows)


def sensitivities(run: Run) -> Section | None:
    """The section on the sensitivities that `scr` has run itself, where there is more to say than
    the stage `sensitivities` does."""
    found, has_stage = run.results["scr"], "sensitivities" in run.results
    own = {
        x
        for x in found["sensitivities"]
        if f"scr.sensitivities.{x}.rates" in run.manifest["settings"]
    }
    names = [name for name in found["sensitivities"] if not (has_stage and name in own)]

    def row(label: str, *key: str) -> tuple[Cell, ...]:
        amounts = (run.money("scr", *key, name) for name in ("own_funds", "scr"))
        return label, run.figure("percent", "scr", *key, "ratio"), *amounts

    rows = [row("As reported"), *(row(name, "sensitivities", name) for name in names)]
    headers = ("", "Solvency ratio", "Own funds", "SCR")
    tables = [Table("The whole formula run again", headers, rows, True, names=True)] * bool(names)
    if has_stage:
        return Section("Long-term measures", "", tables, part=Part.CAPITAL) if names else None
    return Section("Sensitivities", NOT_RUN, tables, part=Part.SENSITIVITIES)


def _capital(run: Run) -> Iterator[Table]:
    """The SCR by fund, and by product if there are several."""
    found = run.results["scr"]
    for kind in ("fund", "product"):
        shares = found.get(f"capital_by_{kind}", {})
        if len(shares) < 2:
            continue
        rows: list[tuple[Cell, ...]] = []
        for name, amount in shares.items():
            alone = (
                run.money("scr", "funds", name, "scr") if name in found.get("funds", ()) else None
            )
            share = Figure(amount / found["scr"], "percent") if found["scr"] else None
            cells = run.money("scr", f"capital_by_{kind}", name), share
            rows.append((name, *[alone] * (kind == "fund"), *cells))
        headers = ("", *["Notional SCR"] * (kind == "fund"), "Capital", "Of the SCR")
        yield Table(f"Capital by {kind}, by Euler's rule", headers, rows, names=True)


def _ring_fences(run: Run) -> Iterator[Table]:
    if fenced := ring_fenced(run.results["scr"]):
        rows = [
            (name, *(run.money("scr", "funds", name, key) for key in FENCE_COLUMNS))
            for name in fenced
        ]
        rest = run.money("scr", "remaining_part", "scr")
        rows.append((REMAINING_PART, *(rest if key == "scr" else None for key in FENCE_COLUMNS)))
        headers = ("", *(each[0].upper() + each[1:] for each in FENCE_COLUMNS.values()))
        yield Table("Ring-fenced funds", headers, rows, wide=True, names=True)


def _counterparties(run: Run) -> Iterator[Table]:
    key = ("scr", "counterparty_default")
    rows: list[tuple[Cell, ...]] = [
        (label, run.money(*key, f"{name}_loss_given_default"), run.money(*key, name))
        for label, name in default_lines(run.results["scr"]).items()
    ]
    yield Table("Counterparty default", ("", "Loss given default", "Charge"), rows)
    if treaties := run.at(*key).get("treaties"):
        rows = [
            (name, *(run.money(*key, "treaties", name, each) for each in TREATY_COLUMNS))
            for name in treaties
        ]
        headers = ("", *(each.capitalize() for each in TREATY_COLUMNS.values()))
        yield Table("Exposure to reinsurers, by treaty", headers, rows, names=True)
    if shocks := run.results["scr"]["hedge_gains"]:
        rows = [
            (
                term(name),
                *(run.money("scr", "hedge_gains", name, part) for part in ("counted", "left_out")),
            )
            for name in shocks
        ]
        rows.append(("= Risk-mitigating effect", run.money(*key, "risk_mitigating_effect"), None))
        yield Table("Derivatives under each shock", ("", "Gain", "Not counted"), rows)


def _waterfall(run: Run) -> Bars:
    found = run.results["scr"]
    modules = {term(name): found["modules"][name]["gross"] for name in BASIC}
    steps: dict[str, float | None] = {name: amount for name, amount in modules.items() if amount}
    steps |= {"Diversification": found["bscr"] - sum(modules.values()), "Basic SCR": None}
    steps |= {STEPS[key][1]: found[key] for key in STEPS if key in found} | {"SCR": None}
    bars, level = [], 0.0
    for label, step in steps.items():
        if step is None:
            bars.append(Bar(label, Figure(level, "money"), BLUE))
        else:
            bars.append(Bar(label, Figure(step, "money"), ORANGE if step > 0 else GREEN, level))
            level += step
    return Bars("From the gross modules to the SCR", "", bars)


def bridge(run: Run) -> Section:
    """The section on the change from the 2026 rules to those of 2027."""
    rows = []
    for place, step in enumerate(run.results["bridge"]["steps"]):
        key = ("bridge", "steps", place)
        cells = (run.money(*key, name) for name in BRIDGE_LINES.values())
        rows.append((step["step"].capitalize(), *cells, run.figure("percent", *key, "ratio")))
    headers = ("After the change in", *BRIDGE_LINES, "Ratio")
    text = "Each row adds one change, and the last is the 2027 rules."
    table = Table("Step by step", headers, rows, wide=True)
    return Section("From the 2026 rules to 2027", text, [table], part=Part.OUTLOOK)
