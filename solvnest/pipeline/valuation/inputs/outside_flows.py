"""`portfolio.outside_flows`: cash flows that another model has projected, by year and shock."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvnest.alm.assets.lines import Texts
from solvnest.alm.products.base import Product
from solvnest.alm.products.outside import (
    COLUMNS,
    RESERVE,
    GivenShock,
    OutsideProduct,
    discounted,
    with_dearer_expenses,
)
from solvnest.arrays import Flags, Floats, Integers
from solvnest.capital.standard_formula.registry import OUTSIDE_SHOCKS
from solvnest.errors import InputError
from solvnest.esg.curve import YEARS, Curve
from solvnest.pipeline.settings import Config
from solvnest.pipeline.valuation.inputs.named_funds import fund_names, read_fund_column
from solvnest.pipeline.valuation.inputs.sources import OF_A_COMPANY
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table, is_repeat
from solvnest.wording import WARNING

OUTSIDE_FLOWS = {
    "year": ("annee", "projection_year"),
    "benefits": ("claims", "prestations"),
    "premiums": ("premium", "primes"),
    "expenses": ("expense", "frais"),
    "reserve": ("reserves", "pm", "provision_mathematique"),
    "shock": ("choc",),
    "product": ("produit",),
}
SUSPECTS = ("commission*", "surrender*", "lapse*", "death*", "maturit*", "annuit*", "scenario*")
SHOCKS = ("base", *OUTSIDE_SHOCKS)
BASE, UNNAMED, IN_FUND = 0, "outside flows", "/"


def read_outside_flows(config: Config, reading: Reading) -> tuple[OutsideProduct, ...]:
    """The outside products, in the order of their names; none if no file is named."""
    if config.portfolio.outside_flows is None:
        return ()
    schema = OUTSIDE_FLOWS | (OF_A_COMPANY if config.funds else {})
    table = reading.table(config.portfolio.outside_flows, schema)
    table.note_unused(SUSPECTS)
    table.require("year", *COLUMNS[:RESERVE])
    options = {name: number for number, name in enumerate(SHOCKS)} | {"central": BASE}
    remedy = f"Leave it empty for the best estimate, or write one of {', '.join(SHOCKS)}."
    shock = np.maximum(table.choices("shock", options, remedy, needed=False), BASE)
    year = table.numbers("year")
    table.reject(
        "year",
        (year < 0) | (year > YEARS) | (year % 1 > 0),
        f"give a whole number from 1, the year that follows the valuation date, up to {YEARS}.",
    )
    amounts = np.array(
        [
            *(table.numbers(name, needed=year != 0) for name in COLUMNS[:RESERVE]),
            table.numbers("reserve", 0.0, needed=(shock == BASE) & ("reserve" in table)),
        ]
    )
    names = table.ids("product") if "product" in table else np.full(len(table), "", object)
    table.reject("product", (names == "") & (names != "").any(), "it is empty. Name the product.")
    fund = read_fund_column(config, table)
    table.findings.stop_on_problems()
    labels, product = np.unique(_told_apart(names, fund, fund_names(config)), return_inverse=True)
    _check_rows(table, product, shock, year, amounts)
    if config.esg.horizon == 1 and year.max() > 1:
        raise InputError(f"esg.horizon is 1, which cannot take {table.path}. Raise it.")
    years = year.astype(int)
    return tuple(
        replace(_product(table, label, mine, shock, years, amounts), fund=int(fund[mine][0]))
        for number, label in enumerate(labels)
        for mine in [product == number]
    )


def _told_apart(names: Texts, fund: Integers, funds: list[str]) -> Texts:
    """The rows' products. One that is in several funds is a product in each, such as `group/a`."""
    found = names.copy()
    for name in set(names):
        if len(set(fund[mine := names == name])) > 1:
            found[mine] = [f"{name}{IN_FUND * bool(name)}{funds[each]}" for each in fund[mine]]
    return found


def short_names(product: Product, funds: list[str]) -> set[str]:
    """The names by which a setting may call a product."""
    if not isinstance(product, OutsideProduct):
        return {product.name}
    label, fund = product.name.removesuffix(f" ({UNNAMED})"), funds[product.fund]
    return {product.name, label, label.removesuffix(IN_FUND + fund), UNNAMED}


def _check_rows(
    table: Table, product: Integers, shock: Integers, year: Floats, amounts: Floats
) -> None:
    table.reject(
        "year",
        is_repeat(product, shock, year),
        "this year is given twice. Add the rows up, or tell them apart by `product` or `shock`.",
    )
    flows = np.nan_to_num(amounts[:RESERVE])
    table.reject(
        "year",
        (year == 0) & flows.any(axis=0),
        "year 0 is the valuation date, and has only a reserve. Count the years of flows from 1.",
    )
    for name, each in zip(COLUMNS, flows, strict=False):
        table.reject(
            name,
            (each < 0) & (np.bincount(product, each * (shock == BASE)) < 0)[product],
            f"these {name} add up to less than zero. Give what is paid and what is received "
            "both as positive amounts.",
        )
    table.findings.stop_on_problems()


def _product(
    table: Table, label: str, mine: Flags, shock: Integers, year: Integers, amounts: Floats
) -> OutsideProduct:
    """One product. With a row for year 0, its reserves are at each year's end."""
    place = f"{table.path}, product {label}" if label else str(table.path)
    base, span = mine & (shock == BASE), year[mine].max() + 1
    if not (base & (year > 0)).any():
        raise InputError(f"{place}: it has no flows without a shock. Add rows with `shock` empty.")
    is_closing = (year[base] == 0).any()

    def by_year(rows: Flags, reserves: Floats) -> Floats:
        found, paid = np.zeros((len(COLUMNS), span)), rows & (year > 0)
        found[:RESERVE, year[paid] - 1] = amounts[:RESERVE, paid]
        held = (rows if is_closing else paid) & ~np.isnan(amounts[RESERVE])
        found[RESERVE] = reserves
        found[RESERVE, year[held] - (not is_closing)] = amounts[RESERVE, held]
        return found

    def require_years(rows: Flags, years: Integers, which: str) -> None:
        if len(lacking := np.setdiff1d(years[years > 0], year[rows])):
            raise InputError(
                f"{place}: {which} no row for year {lacking[0]}. Add it, with zeros if nothing "
                "is paid."
            )

    flows, shocks = by_year(base, np.zeros(span)), []
    if flows[RESERVE].any():
        require_years(base, np.arange(year[base].max()), "the flows and reserves have")
        when = "end, since there is a year 0" if is_closing else "start, since there is no year 0"
        table.findings.note(
            f"{place}: each reserve is taken at its year's {when}. Today's is "
            f"{flows[RESERVE, 0]:,.0f}."
        )
    if left := flows[RESERVE, year[base].max()]:
        table.findings.warn(
            f"{place}: a reserve of {left:,.0f} is left after the last year, and is released as "
            "profit. If it is owed, add it to that year's benefits."
        )
    for number in np.unique(shock[mine & ~base]):
        name, rows = SHOCKS[number], mine & (shock == number)
        require_years(rows, year[base], f"the shock {name} has")
        stress = OUTSIDE_SHOCKS[name]
        change = by_year(rows, flows[RESERVE]) - with_dearer_expenses(flows, stress)
        change[RESERVE, 0] = 0.0
        shocks.append(GivenShock(name, stress, change))
    name = f"{label} ({UNNAMED})" if label else UNNAMED
    return OutsideProduct(name, flows=flows, shocks=tuple(shocks))


def outside_notes(product: OutsideProduct, curve: Curve, horizon: int) -> Iterator[str]:
    """How any stage takes an outside product, with the amounts at stake."""
    value, values = product.value(curve), discounted(product.flows, curve)
    yield (
        f"{place_of(product)}: flows worth {value:,.0f} are taken as other life business that "
        "shares no profits. They are the same on every path, so they add no time value of options."
    )
    if value > 0 and not product.flows[RESERVE].any():
        yield (
            f"{WARNING}{place_of(product)}: there is no reserve, so the {value:,.0f} that backs "
            "these flows counts as statutory equity, and paying them makes losses. That moves tax "
            "and profit sharing. Give a `reserve` column."
        )
    if values[:RESERVE, horizon:].any():
        later = replace(product, flows=product.flows * (np.arange(values.shape[1]) >= horizon))
        yield (
            f"{place_of(product)}: flows worth {later.value(curve):,.0f} today come after "
            f"year {horizon}. They are paid in that year, at their value on forward rates. Raise "
            "esg.horizon for them to be in the accounts and the risk margin of their own years."
        )


def place_of(product: OutsideProduct) -> str:
    """How a note names an outside product."""
    label = product.name.removesuffix(f" ({UNNAMED})")
    return "portfolio.outside_flows" + f", product {label}" * (label != UNNAMED)
