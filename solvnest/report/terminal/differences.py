"""The summary of `diff`."""

import json

from solvnest.report.layout import Results, money_in, plain, show_table

LABELS = {
    "scr": "SCR",
    "bscr": "basic SCR",
    "net_bscr": "net basic SCR",
    "mcr": "MCR",
    "tvog": "TVOG",
    "rmse_bp": "error, bp",
}


def show_differences(found: Results) -> None:
    """Print two runs' figures, the inputs that differ, and any analysis of change."""
    for side, run in found["runs"].items():
        failed = "" if run["passed"] else ", with a check that FAILED"
        print(plain(f"{side.upper()}: {run['store']}, at {run['valuation_date']}{failed}"))
    print()
    figures = found["figures"]
    large = [each for name, each in figures.items() if name.endswith(("assets", ".scr"))]
    amounts = [abs(each[side] or 0.0) for each in large for side in "ab"]
    money, unit = money_in(max(amounts, default=1.0))

    def cell(name: str, value: float | None, signed: bool = False) -> str:
        if value is None:
            return ""
        if name.endswith("ratio") and signed:
            text = f"{100 * value:.1f} points"
        elif name.endswith(("ratio", "leakage")) or name.startswith("curve."):
            text = f"{value:.{1 if name.endswith('ratio') else 3}%}"
        else:
            text = f"{value:.4g}" if name.startswith("calibrate.") else money(value)
        return "+" * (signed and value > 0) + text

    rows: list[tuple[str, ...]] = []
    for name, each in figures.items():
        stage, *_, last = steps = name.removesuffix(".net").split(".")
        if (stage,) not in rows:
            rows.append((stage,))
        label = f"  {_label(last)}" + ", net" * ("modules" in steps)
        if steps[1] == "funds":
            label += f" of {'.'.join(steps[2:-1])}"
        a, b = cell(name, each["a"]), cell(name, each["b"])
        rows.append((label, a, b, cell(name, each["change"], signed=True)))
    show_table(f"Results{unit}", ["A", "B", "change"], rows)
    if inputs := found["inputs"]:
        rows = [(name, _setting(each["a"]), _setting(each["b"])) for name, each in inputs.items()]
        show_table("Inputs that differ", ["A", "B"], rows)
    else:
        print("No input differs.\n")
    if bridge := found.get("attribution"):
        names = list(bridge["a"])
        moves = [(f"  {step['step']}", step) for step in bridge["steps"]]
        lines = [("A", bridge["a"]), *moves, ("B", bridge["b"])]
        rows = [
            (label, *(cell(name, each[name], len(label) > 1) for name in names))
            for label, each in lines
        ]
        show_table(f"Movement{unit}", [_label(name) for name in names], rows)


def _label(name: str) -> str:
    return LABELS.get(name, name.replace("_", " "))


def _setting(value: object) -> str:
    if isinstance(value, dict):
        return f"{value['file']} {value.get('sha256', '')[:8]}".strip()
    text = "" if value is None else value if isinstance(value, str) else json.dumps(value)
    return text if len(text) <= 64 else f"{text[:61]}..."
