"""The one list of the stages. Importing it loads none of them, so `--help` answers at once.

`STAGES` has each `Stage` by name, and loads it when it is first asked for.
"""

from collections import UserDict
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from solvnest.pipeline.stage import Stage


class Entry(NamedTuple):
    """What the command line knows of a stage before it loads it."""

    name: str
    subject: str  # its module is solvnest/pipeline/SUBJECT/stages/NAME.py
    help: str
    has_tasks: bool = True  # if not, no worker is started for it
    is_sample: bool = False  # it only draws, so its summary is left out among other stages'
    help_rank: int = 0  # `--help` lists a higher one later


# In the order in which they run: each after all that it can need.
ENTRIES = (
    Entry("curve", "market", "Read or build the risk-free curve.", has_tasks=False),
    Entry("calibrate", "market", "Fit the rate, index and inflation models."),
    Entry("scenarios", "market", "Simulate or import the risk-neutral scenarios.", is_sample=True),
    Entry("validate", "market", "Test the scenarios."),
    Entry("real-world", "market", "Simulate scenarios with risk premia.", help_rank=2),
    Entry(
        "compress",
        "valuation",
        "Group policies into model points, and measure the error.",
        help_rank=1,
    ),
    Entry("project", "valuation", "Value the fund: best estimate, TVOG and leakage."),
    Entry("scr", "solvency", "The standard formula: SCR, MCR, own funds, ratio and templates."),
    Entry(
        "sensitivities",
        "sensitivities",
        "The ratio under a standard set of moves, lapse laws and rules.",
    ),
    Entry(
        "ratio-proxy",
        "ratio",
        "Own funds, SCR and ratio as markets move, and where the ratio crosses a threshold.",
    ),
    Entry(
        "shocks", "losses", "Sample the correlated risk factors.", has_tasks=False, is_sample=True
    ),
    Entry("nested", "losses", "The one-year loss distribution, by full nested simulation."),
    Entry("lsmc", "losses", "The same by least squares Monte Carlo, with the fund's risk profile."),
    Entry("curve-fit", "losses", "The same by interpolating between precise values."),
    Entry(
        "proxy",
        "recurrent",
        "Train a recurrent network on cash flows, and check it against their source.",
    ),
    Entry("orsa", "orsa", "The ratio in the years ahead, along real-world scenarios."),
    Entry(
        "frontier",
        "allocation",
        "Value and return on capital against market SCR, over a grid of asset mixes.",
    ),
    Entry("drivers", "allocation", "Fit the formula of the SCR by which the agent is rewarded."),
    Entry(
        "agent",
        "allocation",
        "Train an agent to manage the assets, and test it against simple strategies.",
    ),
    Entry(
        "bridge", "solvency", "The 2026 and 2027 rules side by side, and the change step by step."
    ),
    Entry(
        "compare", "valuation", "Value the fund under four generators, side by side.", help_rank=3
    ),
)
WITHOUT_TASKS = {entry.name for entry in ENTRIES if not entry.has_tasks}


class _Stages(UserDict[str, Any]):
    """The stages by name. Until one is asked for, its `Entry` stands in its place."""

    def __getitem__(self, name: str) -> "Stage":
        if isinstance(entry := self.data[name], Entry):
            module = f"solvnest.pipeline.{entry.subject}.stages.{name.replace('-', '_')}"
            self.data[name] = import_module(module).STAGE
        return self.data[name]


STAGES = _Stages({entry.name: entry for entry in ENTRIES})
