"""A run in a few lines: how a command ends, and what a notebook shows."""

from collections.abc import Iterator, Sequence
from html import escape

from solvnest.report.layout import Results, as_percent, money_in, show_table
from solvnest.wording import counted, parted

# Each figure's label, stage and key.
AMOUNTS = (
    ("Assets", "project", "assets"),
    ("Reinsurance recoverables", "project", "recoverables"),
    ("Best estimate", "project", "best_estimate"),
    ("  of which options and guarantees", "project", "tvog"),
    ("Risk margin", "scr", "risk_margin"),
    ("Eligible own funds", "scr", "own_funds"),
    ("SCR", "scr", "scr"),
    ("MCR", "scr", "mcr"),
    ("99.5% loss, by nested simulation", "nested", "scr"),
    ("99.5% loss, by LSMC", "lsmc", "scr"),
    ("99.5% loss, by curve fitting", "curve_fit", "scr"),
)
HEADERS = ("value", "std error")


def main_figures(results: Results) -> tuple[str, list[tuple[str, str, str]]]:
    """The name of the unit, and each figure that these stages have, with its standard error."""
    found = {
        label: (results[stage][key], results[stage].get(f"{key}_se"))
        for label, stage, key in AMOUNTS
        if key in results.get(stage, ())
    }
    if "surplus_funds" in results.get("scr", ()) and "Best estimate" in found:
        found = {
            label + ", surplus funds included" * (label == "Best estimate"): figures
            for label, figures in found.items()
        }
    money, unit = money_in(max((abs(value) for value, _ in found.values()), default=0.0))
    return unit, [
        (label, money(value), "" if error is None else money(error))
        for label, (value, error) in found.items()
    ]


def ratio_line(results: Results) -> str | None:
    """The solvency ratio in a sentence, if `scr` is among these stages."""
    if not (scr := results.get("scr")):
        return None
    if scr["ratio"] is None:
        return "Solvency ratio: none, since the SCR is zero"
    error = f" (standard error {100 * scr['ratio_se']:.1f} points)" if scr.get("ratio_se") else ""
    short = ". The SCR is not covered" * (scr["ratio"] < 1.0)
    return f"Solvency ratio: {as_percent(scr['ratio'])}{error}{short}"


def show_main_figures(results: Results, date: str) -> None:
    """Print the balance sheet and the capital, in one short table."""
    unit, rows = main_figures(results)
    show_table(f"Close at {date}{unit}", HEADERS, rows)


def as_html(
    results: Results, date: str, location: str, notes: Sequence[str], failures: Sequence[str]
) -> str:
    """The ratio, the main figures, the failed tests and the warnings. All text is escaped."""

    def items(label: str, texts: Sequence[str]) -> Iterator[str]:
        return (f"<li>{escape(label + text)}</li>" for text in texts)

    def row(tag: str, label: str, *cells: str) -> str:
        first = f'<{tag} style="text-align:left;white-space:pre">{escape(label)}</{tag}>'
        rest = (f'<{tag} style="text-align:right">{escape(cell)}</{tag}>' for cell in cells)
        return f"<tr>{first}{''.join(rest)}</tr>"

    (unit, rows), (mild, warnings) = main_figures(results), parted(notes)
    parts = [f"<p><strong>{escape(ratio_line(results) or f'Results at {date}')}</strong></p>"]
    if rows:
        head = row("th", f"At {date}{unit}", *HEADERS)
        parts += ["<table>", head, *(row("td", *each) for each in rows), "</table>"]
    if failures or warnings:
        parts += ["<ul>", *items("FAILED: ", failures), *items("Warning: ", warnings), "</ul>"]
    if mild:
        summary = f"<details><summary>{counted(len(mild), 'note')}</summary><ul>"
        parts += [summary, *items("", mild), "</ul></details>"]
    parts.append(f"<p>{escape(', '.join(results))}, in <code>{escape(location)}</code></p>")
    return "\n".join(["<div>", *parts, "</div>"])
