"""The fund on a set of paths, as a value that can be stopped, copied and resumed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvnest.alm.assets.lines import CASH, EQUITY_1, EQUITY_2, PROPERTY
from solvnest.alm.assets.sleeves import Past
from solvnest.alm.brought_forward import group_keys
from solvnest.alm.engine import state as layout
from solvnest.alm.engine.records import LANES, Record, Records, end_to_end, numbers, writable
from solvnest.alm.engine.terms import SECTORS
from solvnest.alm.fund import Fund
from solvnest.alm.products.registry import kind_of
from solvnest.arrays import Floats


@dataclass
class FundState:
    """The fund on some paths. `records` is the engine's `Block`, with a leading axis of blocks."""

    records: Any
    paths: int
    year: int = 0  # years completed; one more than the horizon once the fund is wound up
    past: Past | None = None  # of the market, on a state of one path that has sleeves

    @property
    def blocks(self) -> int:
        """How many blocks of lanes the paths fill."""
        return len(self.records.values)

    def by_path(self, field: Floats) -> Floats:
        """Turn a `[block, ..., lane]` field of the records into `[..., path]`."""
        return by_path(field, self.paths)

    def by_block(self, values: Floats) -> Floats:
        """Turn `[..., path]` into `[block, ..., lane]`."""
        return np.moveaxis(in_blocks(values), -2, 0)

    def held_by_class(self, fund: Fund, time: int) -> tuple[Floats, Floats]:
        """Market and book values by `[asset class, path]`, as last priced at `time`.

        Funds are shared among the classes by what they hold. Units and hedges are left out.
        """
        records, read, balance = self.records, self.by_path, self.records.balance
        sleeves = np.array([sector for sector, _ in fund.holdings.sleeve_terms], int)
        books = read(records.ladders["book_value"][:, :, time]), read(records.sleeves["book_value"])
        sectors = np.concatenate([fund.ladders.sector, sleeves])
        bonds = [np.concatenate(books)[sectors == each].sum(axis=0) for each in range(SECTORS)]
        cash = read(balance["cash"])
        market = np.array(
            [*read(records.work["sector_value"]), *read(balance["index_value"]), cash]
        )
        book = np.array([*bonds, *read(balance["index_book"]), cash])
        if funds := fund.holdings.plan.funds:
            market += funds.mix[:, None] * read(balance["funds_value"])
            book += funds.mix[:, None] * read(balance["funds_book"])
        return market, book

    def repeated(self, paths: int) -> "FundState":
        """Copies of a state that has one path, and so the same figures in every lane."""
        blocks = -(-paths // LANES)
        parts = end_to_end(((blocks, *each.shape[1:]), each.dtype) for each in self.records)[1]
        for part, each in zip(parts, self.records, strict=True):
            numbers(part)[:] = numbers(each)
        return FundState(layout.Block(*parts), paths, self.year, self.past)


def by_path(field: Floats, paths: int) -> Floats:
    """A copy of a `[block, ..., lane]` array as `[..., path]`, without the spare lanes."""
    return np.concatenate(field, axis=-1)[..., :paths]


def in_blocks(values: Floats) -> Floats:
    """Cut a last axis of paths into `[block, lane]`. Spare lanes repeat the last path."""
    spare = -values.shape[-1] % LANES
    if spare:
        values = np.concatenate([values, np.repeat(values[..., -1:], spare, axis=-1)], axis=-1)
    blocks = values.shape[-1] // LANES
    return writable(np.asarray(values, float)).reshape(*values.shape[:-1], blocks, LANES)


def open_fund(fund: Fund, paths: int) -> FundState:
    """The fund at the valuation date, on each of `paths` paths."""
    blocks, tables = -(-paths // LANES), fund.tables
    times = max(fund.ladders.flows.shape[1], fund.horizon + fund.management.longest_purchase + 1)
    modelled = len(tables.credits) * (fund.holdings.plan.bonds.classes.credit is not None)
    has_floors = any(product.has_floor for product in fund.products)
    rows: Any = {
        "pools": (layout.Pool, len(tables.pools)),
        "cohorts": (layout.Cohort, len(fund.liabilities.cohorts.amount)),
        "groups": (layout.Group, len(tables.groups)),
        "ladders": (layout.LadderYear, len(tables.credits), times),
        "credits": (layout.Credit, len(tables.credits)),
        "balance": (layout.Balance,),
        "market": (layout.Market,),
        "flows": (layout.Flows, len(tables.lines)),
        "accounts": (layout.Accounts,),
        "values": (layout.Values,),
        "exposures": (layout.Exposure, fund.horizon + 1),
        "general_account": (layout.Movements,),
        "units": (layout.Movements,),
        "work": (layout.Work,),
        "sleeves": (layout.SleeveState, len(tables.sleeves)),
        "risky": (layout.RiskyPrice, modelled, fund.longest_tenor + 1),
        "tranches": (layout.Tranche, len(fund.tranches.cost) if fund.tranches else 0),
        "unit_bonds": (layout.UnitBonds, sum(bool(each.unit_bonds) for each in fund.products)),
        "floors": (layout.Floor, len(tables.pools) * has_floors),
        "bonuses": (layout.Bonus, fund.liabilities.schedule_years.shape[1]),
    }
    arrays = end_to_end(((blocks, *shape), kind.dtype) for kind, *shape in rows.values())[1]
    records: Any = layout.Block(**dict(zip(rows, arrays, strict=True)))
    _open_liabilities(fund, records)
    _open_assets(fund, records)
    _fill(records.accounts, **opening_balance_sheet(fund))
    return FundState(records, paths)


def opening_balance_sheet(fund: Fund) -> dict[str, float]:
    """Statutory amounts at the valuation date, under the names of the engine's `Accounts`."""
    rules, units = fund.management, float(fund.unit_linked.sum())
    return {
        "bonds_book": float(fund.book_value[:EQUITY_1].sum()),
        "equity_book": float(fund.book_value[[EQUITY_1, EQUITY_2]].sum()),
        "property_book": float(fund.book_value[PROPERTY]),
        "cash": float(fund.book_value[CASH]),
        "unit_linked_assets": units,
        "reserves": fund.liabilities.reserves,
        "unit_linked_reserves": units,
        **rules.regime.balance_sheet(),
        "book_equity": fund.book_equity,
        "funds_book": fund.holdings.funds_book,
        "hedges_book": fund.holdings.hedges_book or 0.0,
        "impairment_provision": fund.impairment_provision,
    }


def _fill(records: Records[Record], **fields: ArrayLike) -> None:
    """Give every lane of every block the same values."""
    for name, value in fields.items():
        records[name] = value if isinstance(value, float) else np.asarray(value)[..., None]


def _open_liabilities(fund: Fund, records: Any) -> None:
    pools, cohorts, rules = fund.liabilities.pools, fund.liabilities.cohorts, fund.management
    _fill(
        records.pools,
        reserve=pools.reserve, unit_linked=fund.unit_linked, guaranteed_minimum=pools.floor,
        persistency=1.0, unit_persistency=1.0,
    )  # fmt: skip
    _fill(
        records.cohorts, amount=cohorts.amount, guaranteed=cohorts.amount, policies=cohorts.policies
    )
    _fill(records.groups, revaluation=1.0)
    # Policies whose last credited rate is unknown start with no gap to the market.
    credited = fund.liabilities.groups.last_credited_rate
    _fill(records.groups, credited_rate=np.where(np.isnan(credited), fund.market_rate, credited))
    past, rival, groups = (
        fund.brought_forward,
        rules.profit_sharing.competitor,
        fund.liabilities.groups,
    )
    if past.groups:
        # Losses on annuities already bought stay with them, not with those yet to be bought.
        keys = group_keys(groups.product, groups.terms, credited, past.years)
        losses, unhappy = past.of_groups(keys)
        lowered = np.array([kind_of(product).primitive for product in fund.products])
        own = lowered[groups.product] == groups.terms["primitive"]
        _fill(records.groups, carried_loss=losses * own, unhappy_years=unhappy * own)
    usual_return = (fund.market_rate + rival.fee_rate) / rival.share
    _fill(
        records.balance,
        **rules.regime.opening(),
        book_equity=fund.book_equity,
        market_rate=fund.market_rate,
        competitor_return=usual_return
        if past.competitor_return is None
        else past.competitor_return,
        tax_loss=past.tax_loss,
        inflation=past.inflation,
    )


def _open_assets(fund: Fund, records: Any) -> None:
    opening = records.ladders[:, :, : fund.ladders.flows.shape[1]]
    _fill(opening, flow=fund.ladders.flows, book_value=fund.ladders.book_values)
    _fill(
        records.balance,
        cash=fund.market_value[CASH],
        index_value=fund.market_value[EQUITY_1:CASH],
        index_book=fund.book_value[EQUITY_1:CASH],
        funds_book=fund.holdings.funds_book,
        listed_value=fund.holdings.plan.assets.market_value.sum(),
        impairment_provision=fund.impairment_provision,
        deflator=1.0,
        price_index=1.0,
    )
    _fill(records.sleeves, held=1.0)
    if fund.tranches is not None:
        held = fund.tranches
        _fill(records.tranches, share=held.share, cost=held.cost, provision=held.provision)
