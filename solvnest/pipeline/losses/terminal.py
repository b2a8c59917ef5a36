"""The summaries of the one-year loss distribution."""

from solvnest.capital.losses.factors import MULTIPLES, shown
from solvnest.pipeline.losses.ring_fences import UNDIVERSIFIED, part_lines
from solvnest.report.layout import Money, Results, money_in, show_table

TIMING = {"one-year": "over a year", "instant": "at once"}
NESTED = {None: "Nested", "importance": "Nested by importance", "file": "Nested on your points"}
FORMULA = {"same_risks": "Standard formula, net, on these risks", "net_bscr": "  on all risks"}


def shock(name: str, value: float) -> str:
    """A factor's value as text. Some are multiples of a regulatory shock, or of a deviation."""
    return f"{value:+.2f}x" if name in MULTIPLES else f"{value:+.2%}"


def shocks(results: Results) -> None:
    """Show each factor's 0.5% and 99.5% shocks, and any repair to the correlations."""
    ends = ("low", "sampled_low", "high", "sampled_high")
    rows = [
        (f"{name}: {each['meaning']}", each["adverse"], *(shock(name, each[end]) for end in ends))
        for name, each in results["factors"].items()
    ]
    title = f"Shocks: {results['points']:,} {results['sampling']} points"
    show_table(title, ["adverse", "0.5%", "sampled", "99.5%", "sampled"], rows)
    if repairs := results["repairs"]:
        rows = [
            (f"{row['factor']}, {row['other_factor']}", f"{row['given']:.4f}", f"{row['used']:.4f}")
            for row in repairs
        ]
        show_table("Repaired correlations", ["given", "used"], rows)
    if found := results.get("components"):
        rows = [
            (name, f"{each['share']:.2%}", f"{each['cumulative']:.2%}")
            for name, each in found.items()
        ]
        show_table("Principal components of the curve", ["of the variance", "so far"], rows)


def _headline(results: Results, method: str, *more: tuple[str, str]) -> Money:
    """Show the value at risk beside the standard formula's, and give the format of amounts."""
    money, unit = money_in(results["base"]["assets"])

    def line(label: str, key: str, figures: Results = results) -> tuple[str, ...]:
        ends = (figures.get(f"{key}_{end}") for end in ("low", "high"))
        return (label, money(figures[key]), *("" if end is None else money(end) for end in ends))

    formula = results.get("standard_formula")  # a stored `nested` may have none
    bias = f"  {'after taking off' if 'method' in results else 'of which'} bias from inner noise"
    rows = [
        ("Net asset value today", money(results["base"]["net_asset_value"])),
        line(f"99.5% loss {TIMING[results['timing']]}", "scr"),
        *([line(bias, "bias")] if "bias" in results else []),
        line("Expected shortfall", "expected_shortfall"),
        *((label, money(formula[key])) for key, label in FORMULA.items() if formula),
    ]
    title = f"{method}, {results['outer']:,} by {results['inner']:,}{unit}"
    show_table(title, ["value", "95% from", "to"], [*rows, *more])
    if rows := [line(label, "scr", results[at][name]) for label, (at, name) in part_lines(results)]:
        if fencing := results.get("ring_fencing"):
            rows.append(line(UNDIVERSIFIED, "undiversified_scr", fencing))
            rows += [
                (label, money(formula[f"undiversified_{key}"]))
                for key, label in FORMULA.items()
                if formula
            ]
        show_table(f"Each on its own{unit}", ["99.5% loss", "95% from", "to"], rows)
    return money


def nested(results: Results) -> None:
    """Show the value at risk, and the scenarios around the quantile."""
    more = []
    if (precision := results.get("precision")) is not None:
        rounds = f", after {results['rounds']} rounds" * (results["rounds"] > 1)
        more.append((f"Half the 99.5% loss's interval{rounds}", f"{precision:.2%}"))
    money = _headline(results, NESTED[results.get("method")], *more)
    if risks := results.get("risks"):
        few = shown(list(risks))
        shares = [
            (name, money(risks[name]["contribution"]), shock(name, risks[name]["mean_at_quantile"]))
            for name in few
        ]
        if rest := [risk["contribution"] for name, risk in risks.items() if name not in few]:
            shares.append((f"{len(rest)} other maturities", money(sum(rest)), ""))
        shares.append(("no shock", money(results["loss_without_shocks"]), ""))
        show_table("Risks", ["contribution", "mean at the quantile"], shares)
    around = results["around_quantile"]
    names = shown([name for name in around[0] if name not in ("point", "loss")])
    rows = [
        (row["point"], money(row["loss"]), *(shock(name, row[name]) for name in names))
        for row in around
    ]
    show_table("Around the quantile", ["loss", *names], rows)


def proxy(results: Results) -> None:
    """Show a proxy's value at risk, its validation, each risk's contribution, and the hedges."""
    fit, checked = results["fit"], results["validation"]
    kind = f"LSMC, {fit['terms']} terms" if "terms" in fit else f"Curve fitting, {fit['method']}"
    verdict = "passed" if checked["passed"] else "FAILED"
    mean = f"Mean error at {checked['points']} points: {verdict}", f"{checked['mean_error']:.2%}"
    worst = "  worst, of net asset value", f"{checked['max_error']:.2%}"
    money = _headline(results, kind, mean, worst)
    breaches = [breach for breach in results["breaches"] if breach["scenario"]]
    rows = [
        (
            name,
            money(risk["contribution"]),
            money(risk["alone"]),
            "" if risk["standard_formula"] is None else money(risk["standard_formula"]),
            *(shock(name, breach["scenario"][name]) for breach in breaches),
        )
        for name, risk in results["risks"].items()
    ]
    rows.append(("no shock", money(results["loss_without_shocks"])))
    likeliest = [f"likeliest to lose {money(breach['loss'])}" for breach in breaches]
    show_table("Risks", ["contribution", "alone", "standard formula", *likeliest], rows)
    if hedges := results["hedges"]:
        rows = [
            (f"{hedge['share']:.0%} of equity", money(hedge["cost"]), money(hedge["scr"]))
            for hedge in hedges
        ]
        show_table(f"With a put at {hedges[0]['strike']:.0%}", ["cost", "99.5% loss"], rows)
