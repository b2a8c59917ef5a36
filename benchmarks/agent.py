"""The frontier and the agent on `pension`, with their defaults."""

from collections.abc import Iterator
from pathlib import Path

import solvnest
from benchmarks.measuring import Row, run_command
from solvnest.examples import write_example


def measure(folder: Path) -> Iterator[Row]:
    config, store = write_example(folder, "pension"), folder / "run"
    run_command("project", config, "--out", store)  # compile the engine
    run_command("agent", config, "--out", store, "--workers", 2)
    yield from rows(solvnest.open_run(store))


def rows(run: solvnest.Results) -> Iterator[Row]:
    found, seconds = (
        run["agent"],
        {n: each["seconds"] for n, each in run.manifest["stages"].items()},
    )
    test, mixes = found["test"], run["frontier"]["mixes"] + 1
    trainings = (run.table("agent", "search")["episodes"] == found["episodes"]).sum()
    yield f"`frontier`: {mixes} mixes in full", f"{seconds['frontier']:.0f} s", ""
    yield (
        f"`drivers`: {run['drivers']['runs']} standard formulas",
        f"{seconds['drivers']:.0f} s",
        "",
    )
    yield (
        f"`agent`: {trainings} trainings of {found['episodes']:,} episodes, with all the tests",
        f"{seconds['agent']:.0f} s",
        "5 minutes for one",
    )
    yield "The agent's mean reward", f"{test['agent']['mean']:.2%} ± {test['agent']['se']:.2%}", ""
    for name in ("fixed", "target", "no_action", "random", "static"):
        lead = f"{100 * test[name]['agent_lead']:+.2f} ± {100 * test[name]['agent_lead_se']:.2f}"
        yield f"Its lead over `{name}`, in points", lead, "2 errors" * (name in ("fixed", "target"))
    yield "Mean reward by seed", ", ".join(f"{each['mean']:.2%}" for each in found["seeds"]), ""
    values = (f"{test[name]['value'] / 1e6:,.0f}" for name in ("agent", "static", "fixed"))
    yield "Real-world value, in millions: agent; static; fixed", "; ".join(values), ""
    for label, errors in (
        ("unseen runs", run["drivers"]["errors"]["scr"]),
        ("the agent's mixes", found["driver_errors"]["scr"]),
    ):
        result = "{bias:+.0%}; {median:.0%}; {rmse:.0%}".format(**errors)
        yield f"Drivers' error in the SCR on {label}: bias; median; RMSE", result, ""
    audit = found["audit"]["agent"]
    yield "Leakage under the agent", f"{audit['leakage']:.3%} ± {audit['leakage_se']:.3%}", "0"
