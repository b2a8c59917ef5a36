"""The summaries of a run store, and of a run that is only planned."""

from collections.abc import Mapping, Sequence
from typing import Any

from solvnest.report.layout import plain, show_table


def size(count: float) -> str:
    unit, name = next(
        (unit, name)
        for unit, name in ((1e9, "GB"), (1e6, "MB"), (1e3, "kB"))
        if count >= unit or unit == 1e3
    )
    return f"{count / unit:,.{int(count < 10 * unit)}f} {name}"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s" if seconds >= 1 else "under 1 s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def show_plan(plan: Mapping[str, Any]) -> None:
    def cells(entry: Mapping[str, Any]) -> Sequence[str]:
        if "paths" not in entry:
            return [""] * 4
        return (
            f"{entry['paths']:,}",
            f"{entry['tasks']:,}",
            size(entry["bytes"]),
            duration(entry["seconds"]),
        )

    rows = [(name, entry["state"], *cells(entry)) for name, entry in plan["stages"].items()]
    headers = ["", "paths", "tasks", "disk", f"time, {plan['workers']} workers"]
    show_table("Dry run", headers, [*rows, ("total", "", *cells(plan["total"]))])
    print(plain(f"Nothing was computed or written. The store would be {plan['store']}"))
    print("Times are rough. They leave out start-up, and compiling the engine on its first run.")


def show_status(status: Mapping[str, Any]) -> None:
    print(plain(f"{status['store']}: {status['state']}"), end="\n\n")
    if progress := status["progress"]:
        stages, step = progress["stages"], progress["step"]
        reached = stages.index(progress["stage"])
        blocks = f"{step}: {progress['blocks_done']:,} of {progress['blocks']:,} blocks"
        states = [*["done"] * reached, blocks if step else "started", *["waiting"] * len(stages)]
        title = f"Process {progress['pid']} on {progress['machine']}, at {progress['updated']}"
        show_table(title, [""], zip(stages, states, strict=False))
        if status["state"] == "interrupted":
            print("Run the same command again to resume.\n")
    if finished := status["finished"]:
        rows = [
            (
                name,
                "FAILED" if stage["failures"] else "done",
                f"{stage['seconds']:.1f} s",
                size(stage["bytes"]),
            )
            for name, stage in finished["stages"].items()
        ]
        title = f"Results for {finished['valuation_date']}, finished {finished['at']}"
        show_table(title, ["", "time", "disk"], rows)
