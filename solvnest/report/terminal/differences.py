"""The summary of `diff`."""

import json
from collections.abc import Mapping
from typing import Any

from solvnest.report.layout import money_in, plain, show_table

Found = Mapping[str, Any]
LABELS = {
    "scr": "SCR",
    "bscr": "basic SCR",
    "net_bscr": "net basic SCR",
    "mcr": "MCR",
    "tvog": "TVOG",
    "rmse_bp": "error, bp",
}


def show_differences(found: Found) -> None:
    for side, run in found["runs"].items():
        failed = "" if run["passed"] else ", with a check that FAILED"
        print(plain(f"{side.upper()}: {run['store']}, at {run['valuation_date']}{failed}"))
    print()
    figures = found["figures"]
    amounts = [
        abs(each[side] or 0.0)
        for name, each in figures.items()
        if name.endswith(("assets", ".scr"))
        for side in "ab"
    ]
    money, unit = money_in(max(amounts, default=1.0))

    def cell(name: str, value: float | None, signed: bool = False) -> str:
        if value is None:
            return ""
        if name.endswith("ratio") or name.startswith("curve.") or name.endswith("leakage"):
            text = f"{value:.{1 if name.endswith('ratio') else 3}%}"
        else:
            text = f"{value:.4g}" if name.startswith("calibrate.") else money(value)
        return "+" * (signed and value > 0) + text

    rows: list[tuple[str, ...]] = []
    for name, each in figures.items():
        stage, *_, last = steps = name.removesuffix(".net").split(".")
        if (stage,) not in rows:
            rows.append((stage,))
        label = LABELS.get(last, last.replace("_", " ")) + ", net" * ("modules" in steps)
        rows.append(
            (
                f"  {label}",
                cell(name, each["a"]),
                cell(name, each["b"]),
                cell(name, each["change"], True),
            )
        )
    show_table(f"Results{unit}", ["A", "B", "change"], rows)
    if found["inputs"]:
        rows = [
            (name, _setting(each["a"]), _setting(each["b"]))
            for name, each in found["inputs"].items()
        ]
        show_table("Inputs that differ", ["A", "B"], rows)
    else:
        print("No input differs.\n")
    if bridge := found.get("attribution"):
        names = list(bridge["a"])
        lines = [
            ("A", bridge["a"]),
            *((f"  {step['step']}", step) for step in bridge["steps"]),
            ("B", bridge["b"]),
        ]
        rows = [
            (label, *(cell(name, each[name], len(label) > 1) for name in names))
            for label, each in lines
        ]
        show_table(
            f"Movement{unit}", [LABELS.get(name, name.replace("_", " ")) for name in names], rows
        )


def _setting(value: Any) -> str:
    if isinstance(value, dict):
        return f"{value['file']} {value.get('sha256', '')[:8]}".strip()
    text = "" if value is None else value if isinstance(value, str) else json.dumps(value)
    return text if len(text) <= 64 else f"{text[:61]}..."
