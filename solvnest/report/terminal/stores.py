"""The summaries of a run store, and of a run that is only planned."""

from collections.abc import Sequence

from solvnest.report.layout import Results, as_percent, money_in, plain, show_table


def size(count: float) -> str:
    """A count of bytes, in kB, MB or GB."""
    unit, name = (1e9, "GB") if count >= 1e9 else (1e6, "MB") if count >= 1e6 else (1e3, "kB")
    return f"{count / unit:,.{int(count < 10 * unit)}f} {name}"


def duration(seconds: float) -> str:
    """A rough time, in seconds, minutes or hours."""
    if seconds < 120:
        return f"{seconds:.0f} s" if seconds >= 1 else "under 1 s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def show_plan(plan: Results) -> None:
    """Print the state and the size of each stage of a dry run."""

    def cells(entry: Results) -> Sequence[str]:
        if "paths" not in entry:
            return [""] * 4
        counts = f"{entry['paths']:,}", f"{entry['tasks']:,}"
        return *counts, size(entry["bytes"]), duration(entry["seconds"])

    rows = [(name, entry["state"], *cells(entry)) for name, entry in plan["stages"].items()]
    headers = ["", "paths", "tasks", "disk", f"time, {plan['workers']} workers"]
    show_table("Dry run", headers, [*rows, ("total", "", *cells(plan["total"]))])
    print(plain(f"Nothing was computed or written. The store would be {plan['store']}"))
    print("Times are rough. They leave out start-up, and compiling the engine on its first run.")


def show_status(status: Results) -> None:
    """Print how far a run has got, and the stages of the last one that finished."""
    print(plain(f"{status['store']}: {status['state']}{_frozen(status)}"), end="\n\n")
    if status["state"] == "damaged":
        print("Some of its files are missing or cut short. `solvnest verify` lists them.\n")
    if progress := status["progress"]:
        stages, step = progress["stages"], progress["step"]
        reached = stages.index(progress["stage"])
        blocks = f"{step}: {progress['blocks_done']:,} of {progress['blocks']:,} blocks"
        states = [*["done"] * reached, blocks if step else "started", *["waiting"] * len(stages)]
        title = f"Process {progress['pid']} on {progress['machine']}, at {progress['updated']}"
        show_table(title, [""], zip(stages, states, strict=False))
        if failure := progress.get("failure"):
            print(plain(f"It failed at {failure['at']}, in {failure['during']}:"))
            print(*map(plain, failure["message"].splitlines()), sep="\n")
            print("`solvnest status --json` has the traceback.\n")
        elif status["state"] == "interrupted":
            print("It left no cause: it was killed outright, or could not write here.\n")
        if status["state"] == "interrupted":
            print("Run the same command again to resume.\n")
    if finished := status["finished"]:
        rows = []
        for name, stage in finished["stages"].items():
            verdict = "FAILED" if stage["failures"] else "done"
            rows.append((name, verdict, f"{stage['seconds']:.1f} s", size(stage["bytes"])))
        title = f"Results for {finished['valuation_date']}, finished {finished['at']}"
        show_table(title, ["", "time", "disk"], rows)


def show_history(history: Results) -> None:
    """Print a line of figures for each state, then what each holds and why it left."""
    states = history["states"]
    amounts = [abs(each[name] or 0.0) for each in states for name in ("best_estimate", "scr")]
    money, unit = money_in(max(amounts))
    names = ["current" if each["current"] else str(each["state"]) for each in states]
    rows = [
        (
            name,
            each["finished"],
            each["valuation_date"],
            *("" if each[key] is None else money(each[key]) for key in ("best_estimate", "scr")),
            as_percent(each["ratio"]),
            "DAMAGED" if not each["whole"] else "close" if each["close"] else "",
        )
        for name, each in zip(names, states, strict=True)
    ]
    print(plain(f"{history['store']}{_frozen(history)}"), end="\n\n")
    headers = ["finished", "valued at", "best estimate", "SCR", "ratio", ""]
    show_table(f"State{unit}", headers, rows)
    for name, each in zip(names, states, strict=True):
        print(plain(f"{name}: {', '.join(each['stages'])}"))
        overrides = ", ".join(f"{key}={value}" for key, value in each["overrides"].items())
        about = {"Run with": overrides, "Left because": each["cause"], "Report:": each["report"]}
        for label, text in about.items():
            if text:
                print(plain(f"    {label} {text}"))


def _frozen(found: Results) -> str:
    mark = found["frozen"]
    return "" if mark is None else f", frozen at {mark['at']}" if mark else ", frozen"
