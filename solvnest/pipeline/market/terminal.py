"""The summaries of the curve, the calibration and the scenarios."""

from solvnest.report.layout import Results, show_table

MATURITIES = (1, 5, 10, 20, 30, 60)


def curve(results: Results) -> None:
    names = ("basic", "valuation") if results["basic"] != results["valuation"] else ("valuation",)
    rows = [(name, *(f"{results[name][year - 1]:.3%}" for year in MATURITIES)) for name in names]
    show_table("Curve", [f"{year}y" for year in MATURITIES], rows)


def calibrate(results: Results) -> None:
    rates = results["rates"]
    rows = [
        (
            f"  {name.replace('_', ' ')}",
            " ".join(f"{x:.4g}" for x in (value if isinstance(value, list) else [value])),
        )
        for name, value in rates["parameters"].items()
        if not isinstance(value, list) or 0 < len(value) <= 8
    ]
    if rates["quotes"]:
        fit = f"{rates['rmse_bp']:.2f} bp, worst {rates['max_error_bp']:.2f} bp"
        rows.append((f"  error on {rates['quotes']} {rates['instruments']}", fit))
    show_table("Calibration", [rates["model"]], rows)


def scenarios(results: Results) -> None:
    names = ("paths", "horizon", "tenors", "sampling")
    show_table(
        "Scenarios",
        names,
        [
            (
                "imported" if results.get("imported") else "simulated",
                *(results[name] for name in names),
            )
        ],
    )


def validate(results: Results) -> None:
    families: dict[str, list[Results]] = {}
    for test in results["tests"]:
        families.setdefault(test["name"].partition(".")[0], []).append(test)
    rows = []
    for family, tests in families.items():
        apart = family == "repricing" or not all(test["passed"] for test in tests)
        for group in [[test] for test in tests] if apart else [tests]:
            first, used = group[0], max(abs(test["error"]) / test["limit"] for test in group)
            gaps = [
                f"{first[key]:.2%}" if key in first else ""
                for key in ("mean_calibration_error", "mean_sampling_error")
            ]
            verdict = "passed" if first["passed"] else "FAILED"
            rows.append(
                (
                    first["name"] if apart else family,
                    verdict,
                    sum(t["points"] for t in group),
                    f"{used:.0%}",
                    *gaps,
                )
            )
    show_table("Validation", ["", "points", "worst/limit", "fit error", "sampling"], rows)
