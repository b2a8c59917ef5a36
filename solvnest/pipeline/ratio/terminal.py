"""The summary of the proxy of the ratio."""

from solvnest.capital.ratio_crossings import TOGETHER
from solvnest.report.layout import Results, as_percent, money_in, show_table

SHIFTS = ("rates", "corporate_spreads", "government_spreads")
LABELS = {"own_funds": "Eligible own funds", "scr": "SCR", "ratio": "Solvency ratio"}
OUTSIDE = "outside the range"


def level_of(factor: str, level: float) -> str:
    """A move as text: a shift in basis points, a relative change, or a share of the way."""
    if factor == TOGETHER:
        return f"{level:.0%} of the way"
    return f"{1e4 * level:+.0f} bp" if factor in SHIFTS else f"{level:+.1%}"


def way_of(crossing: Results) -> str:
    """What moves, and which way."""
    name = "all" if crossing["factor"] == TOGETHER else crossing["factor"].replace("_", " ")
    return f"{name} {crossing['direction']}"


def move_of(move: Results) -> str:
    """A joint move as text."""
    named = (f"{name.replace('_', ' ')} {level_of(name, x)}" for name, x in move.items() if x)
    return ", ".join(named)


def ratio_proxy(results: Results) -> None:
    """Show today's figures, the proxy's errors, and where the ratio crosses each threshold."""
    today, checked = results["today"], results["validation"]
    money, unit = money_in(max(abs(today["own_funds"]), today["scr"]))
    rows = [
        (
            label,
            (as_percent if name == "ratio" else money)(today[name]),
            *(
                f"{100 * error:.1f} points" if name == "ratio" else f"{error:.1%} of SCR"
                for error in (checked[name]["mean_error"], checked[name]["max_error"])
            ),
        )
        for name, label in LABELS.items()
    ]
    verdict = f"{checked['points']} full runs: {'passed' if checked['passed'] else 'FAILED'}"
    show_table(
        f"Proxy of the ratio{unit}, against {verdict}", ["today", "mean error", "worst"], rows
    )
    for threshold in results["thresholds"]:
        ways = [each for each in results["crossings"] if each["threshold"] == threshold]
        rows = [
            (
                way_of(each),
                level_of(each["factor"], each["level"]) if each["move"] else OUTSIDE,
                as_percent(each["full_run_ratio"]),
                level_of(each["factor"], each["end_of_range"]),
                as_percent(each["ratio_at_end"]),
            )
            for each in ways
        ]
        headers = ["at", "full run there", "range ends", "ratio there"]
        show_table(f"The ratio crosses {100 * threshold:g}%", headers, rows)
        for each in ways:
            if each["factor"] == TOGETHER and each["move"]:
                print(f"All at once, that is {move_of(each['move'])}.\n")
