"""The section on the recurrent proxy."""

from typing import Any

from solvnest.pipeline.recurrent.terminal import ERRORS, module_label
from solvnest.proxy.recurrent.accuracy import TRUTH
from solvnest.report.document.drawing import GREY, amounts, percent, short_name
from solvnest.report.document.parts import Cell, Chart, Figure, Part, Run, Section, Table
from solvnest.report.document.terms import term


def proxy(run: Run) -> Section:
    """The section on the networks' training, and their errors against the reference model."""
    found, names = run.results["proxy"], list(run.results["proxy"]["networks"])
    cases, learning = run.table("proxy", "cases"), run.table("proxy", "learning")

    def draw(panels: list[Any]) -> None:
        for name in names:
            own = learning[learning["network"] == name]
            panels[0].semilogy(own["round"], own["validation"], marker=".", label=name)
            panels[1].plot(cases[TRUTH], cases[name] / cases[TRUTH] - 1.0, ".")
        panels[0].set(title="Validation loss", xlabel="round")
        panels[0].legend()
        panels[0].yaxis.set_major_formatter("{x:g}")
        panels[0].yaxis.set_minor_formatter("")
        panels[1].set(title="Error in each unseen case")
        panels[1].axhline(0.0, color=GREY, linewidth=0.8)
        amounts(panels[1].xaxis, run.unit)
        percent(panels[1].yaxis)

    errors: list[tuple[Cell, ...]] = [
        (label, *(run.figure("fine_percent", "proxy", "networks", name, key) for name in names))
        for label, key in ERRORS.items()
        if found["networks"][found["chosen"]].get(key) is not None
    ]
    mean = "Predicting the mean, RMSE", run.figure("fine_percent", "proxy", "rmse_of_the_mean")
    items: list[Table | Chart] = [
        Table("Errors", ("", *names), [*errors, (*mean, *[None] * (len(names) - 1))], wide=True),
        Chart("Training and test", "Cases are placed by their best estimate.", draw, 2, wide=True),
    ]
    data = {"Proxy cases": cases, "Proxy learning": learning}
    if "engine" in found:
        data |= {f"Proxy {name}": run.table("proxy", name) for name in ("sweeps", "dates")}
        items += [_modules(run, names, basis) for basis in ("gross", "net")]
        items += [
            _against_engine(run, names, "sweeps", "factor", "value", "One change at a time"),
            _against_engine(run, names, "dates", "scenario", "year", "At later dates"),
        ]
    source = "the engine" if "engine" in found else "another model"
    text = (
        f"Trained on {found['paths']:,} paths of {source}, and tested on {found['test_cases']:,} "
        f"cases that share no curve, shock or path with them. The one kept is {found['chosen']}."
    )
    return Section("Recurrent proxy", text, items, data, part=Part.ANNEX)


def _modules(run: Run, names: list[str], basis: str) -> Table:
    rows = []
    for module in run.results["proxy"]["engine"]["modules"]:
        truth = run.money("proxy", "engine", "modules", module, basis)
        cells: list[Cell] = ["= " * (module == "basic") + module_label(module), truth]
        for name in names:
            own = run.money("proxy", "networks", name, "modules", module, basis)
            assert own and truth
            cells += [own, Figure(own.value / truth.value - 1, "percent") if truth.value else None]
        rows.append(cells)
    headers = ("", "Engine", *(each for name in names for each in (name, "Error")))
    return Table(f"The standard formula on the network's risks, {basis}", headers, rows, wide=True)


def _against_engine(
    run: Run, names: list[str], table: str, by: str, along: str, title: str
) -> Chart:
    groups = list(run.table("proxy", table).groupby(by, sort=False))[:12]

    def draw(panels: list[Any]) -> None:
        for axes, (label, rows) in zip(panels, groups, strict=True):
            lines = [axes.plot(rows[along], rows[name])[0] for name in names]
            lines += axes.plot(rows[along], rows[TRUTH], "o", color="black", markersize=3)
            axes.set_title(short_name(term(str(label)) if table == "sweeps" else label))
            axes.locator_params(axis="x", nbins=4, integer=along == "year")
            amounts(axes.yaxis, run.unit)
        panels[0].figure.legend(lines, [*names, "engine"], loc="outside upper center", ncols=4)

    caption = "The best estimate, on the same paths. " + (
        "For rates and spread, 1 is the regulatory shock."
        if table == "sweeps"
        else "By year, along the scenario's markets alone, with no new business."
    )
    return Chart(title, caption, draw, len(groups), wide=True)
