"""What `reconcile` prints."""

from collections.abc import Iterator, Sequence

from solvnest.report.layout import Results, money_in, plain, show_table
from solvnest.wording import counted

MOST_ROWS = 15
AMOUNTS = ("ours", "theirs", "gap")
HEADERS = ("ours", "theirs", "gap", "relative")


def show_gaps(found: Results, verbose: bool) -> None:
    """Print the totals by item and by product, and the first of the figures that part."""
    most = None if verbose else MOST_ROWS
    products = found["by_product"]
    if most and len(products) > most:
        products = [row for row in products if row["beyond"]]
    _show("By item", found["by_item"], ["item"], None)
    if len({row["product"] for row in found["by_product"]}) > 1:
        _show("By product", products, ["product", "item"], most)
    if verbose:
        _show("By year", found["by_year"], ["year", "item"], None)
    labels = ["year"] * bool(found["by_year"]) + ["product", "item"]
    _show("Beyond the tolerance", found["gaps"], labels, most)


def _show(title: str, rows: Sequence[Results], labels: Sequence[str], most: int | None) -> None:
    if not rows:
        return
    money, unit = money_in(max(abs(row[name]) for row in rows[:most] for name in AMOUNTS))
    if unit:  # a small product must not vanish beside a large one
        money = "{:,.0f}".format
    lasts = ["beyond", "first_year"] * ("beyond" in rows[0])

    def cells(row: Results) -> Iterator[str]:
        yield ", ".join(f"year {row[x]}" if x == "year" else row[x] for x in labels)
        yield from (money(row[name]) for name in AMOUNTS)
        yield "" if row["relative_gap"] is None else f"{round(row['relative_gap'], 4) + 0.0:+.2%}"
        yield from ("" if row[name] is None else str(row[name]) for name in lasts)

    shown = [tuple(cells(row)) for row in rows[:most]]
    if left := len(rows) - len(shown):
        shown.append((f"and {left:,} more: see --verbose",))
    show_table(title, [*HEADERS, *(name.replace("_", " ") for name in lasts)], shown)


def show_verdict(found: Results) -> None:
    """Print the likely conventions, and last whether the models agree."""
    for each in found["conventions"]:
        remedy = f" If so, add {each['option']}." if each["option"] else ""
        print(plain(f"Likely, and not applied: {each['text']}.{remedy}"))
    compared, tolerance = counted(found["compared"], "figure"), f"{100 * found['tolerance']:g}%"
    if found["passed"]:
        partly = " Some of ours were not compared: see the warnings." * bool(found["only_ours"])
        print(f"Reconciled: no gap is beyond {tolerance}, in {compared}.{partly}")
        return
    first = found["gaps"][0]
    when = "" if found["first_year"] is None else f" year {found['first_year']}, on"
    print(
        plain(
            f"NOT reconciled: {found['beyond']:,} of {compared} beyond {tolerance}. The models "
            f"first part in{when} the {first['item']} of {first['product']}."
        )
    )
