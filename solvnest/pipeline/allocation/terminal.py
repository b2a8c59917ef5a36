"""The frontier, the drivers and the agent in the terminal, and their labels for the report too."""

from collections.abc import Iterator

from solvnest.report.document.parts import Kind
from solvnest.report.layout import Money, Results, money_in, show_table
from solvnest.wording import counted

MOST_MIXES = 12
Columns = tuple[tuple[str, str, Kind], ...]  # each one's heading, key and kind
MIX_COLUMNS: Columns = (
    ("equity", "equity", "percent"),
    ("property", "property", "percent"),
    ("cash", "cash", "percent"),
    ("duration", "duration", "number"),
    ("market SCR", "market_scr", "money"),
    ("value", "value", "money"),
    ("over today", "gain", "money"),
    ("std error", "gain_se", "money"),
    ("return on capital", "return_on_capital", "percent"),
    ("ratio", "ratio", "percent"),
)
SCORE_COLUMNS: Columns = (
    ("mean", "mean", "fine_percent"),
    ("std error", "se", "fine_percent"),
    ("agent's lead", "agent_lead", "fine_percent"),
    ("std error", "agent_lead_se", "fine_percent"),
    ("1% under", "p1", "percent"),
    ("5% under", "p5", "percent"),
    ("insolvent years", "insolvent_years", "percent"),
    ("value", "value", "money"),
)
ERROR_COLUMNS = {"bias": "bias", "median": "median", "RMSE": "rmse", "worst": "worst"}
BEST_MIXES = {
    "today": "Today",
    "best_value": "Highest value",
    "best_return_on_capital": "Highest return",
}
FIGURES = {"scr": "SCR", "own_funds": "Own funds"}
STRATEGIES = {"no_action": "no action", "static": "best static", "tree": "agent's tree"}


def shown_mixes(results: Results) -> Iterator[tuple[str, tuple[str | int, ...]]]:
    """A label and a place in the results: today's, the best, then efficient ones evenly spaced."""
    for key, label in BEST_MIXES.items():
        if results[key]:
            yield label, (key,)
    count = len(results["efficient"])
    for number in range(0, count, -(-count // MOST_MIXES) or 1):
        yield f"Efficient {number + 1}", ("efficient", number)


def figure_label(name: str) -> str:
    """The row label of a figure that the drivers give. Modules are indented."""
    return FIGURES.get(name, f"  {name}")


def design_of(chosen: Results) -> str:
    """The chosen agent's design, in words."""
    small, large = (f"{100 * step:g}%" for step in chosen["steps"])
    return (
        f"{' by '.join(map(str, chosen['layers']))}, discount {chosen['discount']:g}, steps of "
        f"{small} and {large}, seed {chosen['seed']}"
    )


def mix_in_words(mix: Results) -> str:
    """An asset mix, in words."""
    return (
        f"{mix['equity']:.1%} equity, {mix['property']:.1%} property, {mix['cash']:.1%} cash, and "
        f"bonds of duration {mix['duration']:.1f}"
    )


def _cells(found: Results, columns: Columns, money: Money) -> list[str]:
    forms = {"percent": "{:.1%}".format, "fine_percent": "{:.2%}".format, "number": "{:.1f}".format}
    return [
        "" if found[key] is None else forms.get(kind, money)(found[key]) for _, key, kind in columns
    ]


def frontier(results: Results) -> None:
    """Show today's mix, the best ones, and some of the efficient ones."""
    (money, unit), rows = money_in(results["assets"]), []
    for label, (key, *number) in shown_mixes(results):
        mix = results[str(key)][number[0]] if number else results[str(key)]
        rows.append((label, *_cells(mix, MIX_COLUMNS, money)))
    title = f"{counted(results['mixes'], 'mix', 'mixes')}, "
    title += f"{len(results['efficient'])} efficient{unit}"
    show_table(title, [heading for heading, *_ in MIX_COLUMNS], rows)


def drivers(results: Results) -> None:
    """Show the drivers' errors on runs that they were not fitted to."""
    _errors(f"Errors on {results['runs']:,} unseen runs, of the SCR", results["errors"])


def _errors(title: str, errors: Results) -> None:
    rows = [
        (figure_label(name), *(f"{each[key]:.1%}" for key in ERROR_COLUMNS.values()))
        for name, each in errors.items()
    ]
    show_table(title, list(ERROR_COLUMNS), rows)


def agent(results: Results) -> None:
    """Show each strategy's reward, the drivers' errors under the agent, and the audit."""
    (money, unit), tree, audit = money_in(results["assets"]), results["tree"], results["audit"]
    named = {STRATEGIES.get(name, name): each for name, each in results["test"].items()}
    named |= {f"agent, seed {n}": each for n, each in enumerate(results["seeds"], start=1)}
    show_table(
        f"Reward on {results['scenarios']['test']:,} test scenarios{unit}",
        [heading for heading, *_ in SCORE_COLUMNS],
        [(name, *_cells(each, SCORE_COLUMNS, money)) for name, each in named.items()],
    )
    _errors(f"Drivers on {results['driver_runs']} of the agent's funds", results["driver_errors"])
    worst = max(audit.values(), key=lambda each: abs(each["leakage"]))
    facts = {
        "Chosen": design_of(results["chosen"]),
        "Best static mix": results["static_mix"] and mix_in_words(results["static_mix"]),
        "The tree agrees on": f"{tree['fidelity']:.1%} of decisions",
        "Largest leakage": f"{worst['leakage']:.3%}, standard error {worst['leakage_se']:.3%}",
    }
    show_table("The agent", [""], [each for each in facts.items() if each[1]])
