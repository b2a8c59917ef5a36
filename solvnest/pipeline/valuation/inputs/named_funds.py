"""`[funds]`, and the `fund` column by which policies and assets name theirs."""

from dataclasses import replace

import numpy as np

from solvnest.alm.fund import Portfolio
from solvnest.alm.management import Management
from solvnest.alm.named_funds import SHAREHOLDER, NamedFund
from solvnest.alm.products.outside import outside_products
from solvnest.alm.regimes.registry import REGIMES
from solvnest.arrays import Floats, Integers
from solvnest.errors import InputError
from solvnest.pipeline.settings import Config
from solvnest.pipeline.valuation.inputs.parts import place_of, set_aside, worth
from solvnest.pipeline.valuation.inputs.products import read_management
from solvnest.storage import cells
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table


def fund_names(config: Config) -> list[str]:
    """The funds in the order of their numbers: by name, and last the shareholder's own."""
    return [*sorted(config.funds.keys() - {SHAREHOLDER}), SHAREHOLDER] if config.funds else []


def read_funds(config: Config, reading: Reading) -> tuple[NamedFund, ...]:
    """Each of `fund_names`. Unless it has a table, the shareholder's has no costs or reserves."""
    rates = {each.tax_rate for each in config.funds.values()}
    if len(rates) > 1:
        raise InputError(
            "[funds]: the funds have different tax rates, but tax is the company's. Set tax_rate "
            "once, under [fund]."
        )
    return tuple(
        NamedFund(name, read_management(config, reading, given), given.ring_fenced)
        if (given := config.funds.get(name))
        else NamedFund(name, Management(min(rates), REGIMES["contractual"]()))
        for name in fund_names(config)
    )


def as_company(portfolio: Portfolio, funds: tuple[NamedFund, ...]) -> Portfolio:
    """The portfolio in these funds. The shareholder's is left out if nothing is in it."""
    if not funds:
        return portfolio
    outside = [each.fund for each in outside_products(portfolio.products).values()]
    used = np.r_[portfolio.assets.fund, portfolio.policies.fund, outside]
    rules = Management(funds[0].management.tax_rate)
    return replace(
        portfolio, management=rules, funds=funds if len(funds) - 1 in used else funds[:-1]
    )


def read_fund_column(config: Config, table: Table, values: Floats | None = None) -> Integers:
    """Each row's place in `fund_names`. Assets come with their market `values`, and one that
    names no fund is the shareholder's."""
    names, of_assets = fund_names(config), values is not None
    if SHAREHOLDER not in config.funds and not of_assets:
        names = names[:-1]
    if not names or (len(config.funds) == 1 and "fund" not in table):
        set_aside(table, "fund")
        return np.zeros(len(table), np.int64)
    remedy = (
        f'. If all its rows are in one, give `columns = {{ fund = {{ value = "{names[0]}" }} }}`'
    )
    table.require("fund", remedy=remedy)
    remedy = f"Write one of {', '.join(names)}, or add a table for it under [funds]."
    numbers = {name: number for number, name in enumerate(names)}
    found = table.choices("fund", numbers, remedy, needed=not of_assets)
    if values is not None and (unnamed := cells.is_blank(table.raw("fund")) & (found < 0)).any():
        table.findings.note(
            f"{place_of(table, unnamed)}: no fund is named for {worth(unnamed, values, 'line')}, "
            f"which will count as the shareholder's own and back no policy. Write {SHAREHOLDER} "
            "if that is meant, or else the fund's name."
        )
    return np.where(found < 0, len(names) - 1, found)
