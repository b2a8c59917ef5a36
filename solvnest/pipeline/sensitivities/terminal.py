"""The sensitivities, and an estimate between closes, in the terminal."""

from solvnest.pipeline.sensitivities.figures import LABELS, change_cells, largest, level_cells
from solvnest.report.layout import Results, as_percent, money_in, show_table


def sensitivities(results: Results) -> None:
    """Show the base figures, and each case's ratio and changes."""
    base = results["base"]
    money, unit = money_in(largest([base]))
    ratio, *amounts = level_cells(base, money)
    rows = [["Base", ratio, "", *amounts]]
    for name, case in results["cases"].items():
        effects = {figure: case[f"{figure}_change"] for figure in LABELS}
        rows.append([f"  {name}", as_percent(case["ratio"]), *change_cells(effects, money)])
    rows += [[f"  {name}", "cannot apply"] for name in results["not_applicable"]]
    show_table(f"Sensitivities{unit}", ["ratio", "points", *[*LABELS.values()][1:]], rows)


def estimate(found: Results) -> None:
    """Show the close's figures, the movement by cause, and today's."""
    money, unit = money_in(largest([found["close"], found]))
    rows = [[f"Close at {found['valuation_date']}", *level_cells(found["close"], money)]]
    rows += [[f"  {step['label']}", *change_cells(step, money)] for step in found["steps"]]
    rows.append(["Estimate", *level_cells(found, money)])
    show_table(f"Movement by cause{unit}", [*LABELS.values()], rows)
