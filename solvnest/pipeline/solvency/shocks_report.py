"""The section on every shock of the standard formula: gross, net, near ties and net above gross."""

from collections.abc import Iterator

from solvnest.capital.standard_formula.near_ties import NEAR
from solvnest.capital.standard_formula.registry import SUBMODULES
from solvnest.pipeline.solvency.terminal import REMAINING_PART, ring_fenced
from solvnest.report.document.parts import Cell, Figure, Item, Part, Run, Section, Table
from solvnest.report.document.terms import lower, term
from solvnest.report.layout import Results

RIVALS = {name for each in SUBMODULES.values() for name in each.worst_of}
OUTCOMES = {
    "bscr": "Basic SCR",
    "adjustment_technical_provisions": "Absorbed by technical provisions",
    "scr": "SCR",
}


def shocks(run: Run) -> Section:
    """The section on the shocks, whether or not they bind."""
    items: list[Item] = [_every_shock(run), *_other_shocks(run), *_net_above_gross(run)]
    items += _by_part(run)
    text = (
        "The net loss is the fall in assets plus the rise in the best estimate. The gross loss "
        "holds future discretionary benefits at their value before the shock. A gain counts as nil."
    )
    data = {"Shocks": run.table("scr", "shocks")}
    return Section("Every shock", text, items, data, part=Part.CAPITAL)


def _changes(found: Results, name: str) -> tuple[float, float, float]:
    """The changes in assets, in the rest of the best estimate, and in discretionary benefits."""
    shock = found["shocks"][name]
    assets = shock["assets"] + shock.get("recoverables", 0.0)
    assets -= found["assets"] + found.get("recoverables", 0.0)
    discretionary = shock["discretionary"] - found["future_discretionary_benefits"]
    return assets, shock["best_estimate"] - found["best_estimate"] - discretionary, discretionary


def _every_shock(run: Run) -> Table:
    found, rows = run.results["scr"], list[tuple[Cell, ...]]()
    near = {each["shock"] for each in found["other_shocks"] if each["near_tie"]}
    for name in found["shocks"]:
        role = "near tie" if name in near else "no"
        role = "yes" if name in found["binding"].values() else role
        changes = (Figure(each, "money") for each in _changes(found, name))
        losses = (run.money("scr", "shocks", name, side) for side in ("gross", "net"))
        rows.append((term(name), *changes, *losses, role * (name.partition(":")[0] in RIVALS)))
    held = "assets and recoverables" if "recoverables" in found else "assets"
    headers = (
        "", f"Change in {held}", "Change in the rest of the best estimate",
        "Change in discretionary benefits", "Gross loss", "Net loss", "Binds",
    )  # fmt: skip
    note = "Of a sub-module's several shocks, the one with the largest net loss binds."
    return Table("Losses under each shock", headers, rows, wide=True, note=note)


def _other_shocks(run: Run) -> Iterator[Table]:
    found, amount = run.results["scr"], run.in_words

    def outcome(label: str, *key: str | int) -> tuple[Cell, ...]:
        amounts = (run.money("scr", *key, name) for name in OUTCOMES)
        return label, *amounts, run.figure("percent", "scr", *key, "ratio")

    rows, notes = [outcome("= As reported")], []
    for place, other in enumerate(found["other_shocks"]):
        label = f"{term(other['shock'])}, in place of {lower(other['binding'])}"
        rows.append(outcome(label, "other_shocks", place))
        if other["near_tie"]:
            own = found["shocks"][other["shock"]]
            rival = found["shocks"].get(other["binding"], {"net": 0.0, "gross": 0.0})
            notes.append(
                f"Near tie: {lower(other['shock'])} (net {amount(own['net'])}, gross "
                f"{amount(own['gross'])}) nearly binds against {lower(other['binding'])} (net "
                f"{amount(rival['net'])}, gross {amount(rival['gross'])}). A small move, or other "
                f"scenarios, could take the basic SCR from {amount(found['bscr'])} to about "
                f"{amount(other['bscr'])}, and the SCR from {amount(found['scr'])} to about "
                f"{amount(other['scr'])}."
            )
    if found["other_shocks"]:
        none = f"There is no near tie: none has {NEAR:.0%} of the net loss of the shock that binds."
        note = f"{' '.join(notes) or none} The risk margin is held in each row."
        headers = ("", *OUTCOMES.values(), "Solvency ratio")
        yield Table("If another shock bound", headers, rows, True, alert=bool(notes), note=note)


def _net_above_gross(run: Run) -> Iterator[Table]:
    found, rows = run.results["scr"], list[tuple[Cell, ...]]()
    for name, shock in found["shocks"].items():
        if shock["net"] - shock["gross"] > 1e-8 * run.size:
            assets, rest, discretionary = _changes(found, name)
            amounts = Figure(rest - assets, "money"), Figure(discretionary, "money")
            losses = (run.money("scr", "shocks", name, side) for side in ("net", "gross"))
            rows.append((term(name), *amounts, *losses))
    headers = (
        "", "Loss with discretionary benefits held", "Plus their rise", "Net loss", "Gross loss",
    )  # fmt: skip
    note = (
        "Under these shocks future discretionary benefits rise, so profit sharing adds to the loss "
        "where it usually absorbs it. The gross loss is the first column, or nil if that is a gain."
    )
    if found["net_bscr"] > found["bscr"]:
        note += (
            " The net basic SCR is above the gross one. Absorption cannot be negative (Art. 206), "
            "so the SCR is built on the gross one."
        )
    if rows:
        yield Table("Why net is above gross", headers, rows, wide=True, note=note)


def _by_part(run: Run) -> Iterator[Table]:
    """The SCR adds up the parts' requirements, so each has shocks of its own."""
    found = run.results["scr"]
    if not (fenced := ring_fenced(found)):
        return
    parts = {name: ("funds", name) for name in fenced} | {REMAINING_PART: ("remaining_part",)}
    rows = [
        (
            term(name),
            *(
                run.money("scr", *place, "shocks", name, side)
                if name in run.at("scr", *place, "shocks")
                else None
                for place in parts.values()
                for side in ("gross", "net")
            ),
        )
        for name in found["shocks"]
    ]
    headers = ("", *(f"{name}, {side}" for name in parts for side in ("gross", "net")))
    note = "In each part, the shock that binds is the one that is worst for the whole company."
    yield Table("Losses on each side of the ring fences", headers, rows, wide=True, note=note)
