"""The summaries of the one-year loss distribution."""

from solvnest.report.layout import Money, Results, money_in, show_table

TIMING = {"one-year": "over a year", "instant": "at once"}
MULTIPLES = ("rates", "spread")
FORMULA = {"same_risks": "Standard formula, net, on these risks", "net_bscr": "  on all risks"}


def shock(name: str, value: float) -> str:
    """A factor's value. Two of them are multiples of the regulatory shock."""
    return f"{value:+.2f}x" if name in MULTIPLES else f"{value:+.2%}"


def shocks(results: Results) -> None:
    ends = ("low", "sampled_low", "high", "sampled_high")
    rows = [
        (
            f"{name}: {factor['meaning']}",
            factor["adverse"],
            *(shock(name, factor[end]) for end in ends),
        )
        for name, factor in results["factors"].items()
    ]
    title = f"Shocks: {results['points']:,} {results['sampling']} points"
    show_table(title, ["adverse", "0.5%", "sampled", "99.5%", "sampled"], rows)
    if results["repairs"]:
        rows = [
            (
                f"{pair['factor']}, {pair['other_factor']}",
                f"{pair['given']:.4f}",
                f"{pair['used']:.4f}",
            )
            for pair in results["repairs"]
        ]
        show_table("Repaired correlations", ["given", "used"], rows)


def _headline(results: Results, money: Money) -> list[tuple[str, ...]]:
    def line(label: str, key: str) -> tuple[str, ...]:
        ends = (results.get(f"{key}_{end}") for end in ("low", "high"))
        return (label, money(results[key]), *("" if end is None else money(end) for end in ends))

    return [
        ("Net asset value today", money(results["base"]["net_asset_value"]), "", ""),
        line(f"99.5% loss {TIMING[results['timing']]}", "scr"),
        *([line("  of which bias from inner noise", "bias")] if "bias" in results else []),
        line("Expected shortfall", "expected_shortfall"),
        *(
            (label, money(results["standard_formula"][key]), "", "")
            for key, label in FORMULA.items()
            if "standard_formula" in results  # a stored `nested` may have none
        ),
    ]


def nested(results: Results) -> None:
    money, unit = money_in(results["base"]["assets"])
    title = f"Nested, {results['outer']:,} by {results['inner']:,}{unit}"
    show_table(title, ["value", "95% from", "to"], _headline(results, money))
    around = results["around_quantile"]
    names = [name for name in around[0] if name not in ("point", "loss")]
    rows = [
        (row["point"], money(row["loss"]), *(shock(name, row[name]) for name in names))
        for row in around
    ]
    show_table("Around the quantile", ["loss", *names], rows)


def proxy(results: Results) -> None:
    money, unit = money_in(results["base"]["assets"])
    fit = results["fit"]
    checked = results["validation"]
    kind = f"LSMC, {fit['terms']} terms" if "terms" in fit else f"Curve fitting, {fit['method']}"
    verdict = "passed" if checked["passed"] else "FAILED"
    rows = [
        *_headline(results, money),
        (
            f"Mean error at {checked['points']} points: {verdict}",
            f"{checked['mean_error']:.2%}",
            "",
            "",
        ),
        ("  worst, of net asset value", f"{checked['max_error']:.2%}", "", ""),
    ]
    title = f"{kind}, {results['outer']:,} by {results['inner']:,}{unit}"
    show_table(title, ["value", "95% from", "to"], rows)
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
    rows.append(("no shock", money(results["loss_without_shocks"]), "", "", *[""] * len(breaches)))
    likeliest = [f"likeliest to lose {money(breach['loss'])}" for breach in breaches]
    show_table("Risks", ["contribution", "alone", "standard formula", *likeliest], rows)
    if hedges := results["hedges"]:
        rows = [
            (f"{hedge['share']:.0%} of equity", money(hedge["cost"]), money(hedge["scr"]))
            for hedge in hedges
        ]
        show_table(f"With a put at {hedges[0]['strike']:.0%}", ["cost", "99.5% loss"], rows)
