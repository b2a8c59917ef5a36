"""The policy file, read in pieces. Rows that differ only in size are added up as they come."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvnest.alm.products.base import Product
from solvnest.alm.products.mortality import OLDEST_AGE
from solvnest.alm.products.policies import (
    AMOUNTS,
    NO_TERM,
    Members,
    Policies,
    concatenate,
    total_rows,
)
from solvnest.alm.products.registry import kind_of
from solvnest.alm.products.rows import label_alike, with_defaults
from solvnest.arrays import Flags, Floats, Integers
from solvnest.errors import InputError
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.fields import CHARGE, INTEREST
from solvnest.pipeline.valuation.inputs import policy_dates
from solvnest.pipeline.valuation.inputs.contract_terms import (
    OWN_RATES,
    annuity_terms,
    count_idle,
    own_rates,
    years_to_go,
)
from solvnest.pipeline.valuation.inputs.future_policies import FuturePolicies
from solvnest.pipeline.valuation.inputs.mortality.coverage import note_uses, require_rates
from solvnest.pipeline.valuation.inputs.named_funds import read_fund_column
from solvnest.pipeline.valuation.inputs.parts import only
from solvnest.pipeline.valuation.inputs.policy_remarks import tell_of_terms, tell_remarks
from solvnest.pipeline.valuation.inputs.sexes import SEX_REMEDY, SEXES
from solvnest.pipeline.valuation.inputs.sources import MAP_IT, read_sources
from solvnest.storage import cells
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table
from solvnest.storage.text import key

HIGH_GUARANTEE = 0.05


@dataclass(frozen=True)
class PolicyFile:
    """The policies as read, with rows that differ only in their amounts added up."""

    rows: Policies
    lines: int  # before any were added up
    labels: Integers | None = None  # the row that each line went into, if any two share one
    amounts: Sequence[Mapping[str, Floats]] = ()  # of the lines, piece by piece
    ids: pa.ChunkedArray | None = None  # of the lines, with nulls where they have none
    order: Integers | None = None  # as `labels`, where no two share a row and the rows are sorted

    def on_lines(self, lines: Integers) -> tuple[Policies, Integers]:
        """The policies on these lines, counted from 0 over all files; and the row of each."""
        if self.labels is None:
            numbers = lines if self.order is None else self.order[lines]
            return self.rows[numbers], numbers
        own: dict[str, Any] = {
            name: np.concatenate([each[name] for each in self.amounts])[lines] for name in AMOUNTS
        }
        return replace(self.rows[self.labels[lines]], **own), self.labels[lines]

    def members(self) -> Members | None:
        """The policies in each row."""
        if self.labels is None:
            return None
        amounts = {name: np.concatenate([each[name] for each in self.amounts]) for name in AMOUNTS}
        return Members.of(self.labels, amounts, self.rows)


def read_policies(
    config: Config,
    reading: Reading,
    products: Sequence[Product],
    restate: Callable[[Policies], Policies] = lambda rows: rows,
) -> PolicyFile:
    """The rows of all the policy files. What was done with awkward ones is noted.

    `restate` changes the rows as they are written, before any default is taken from them.
    """
    pieces: list[Policies] = []
    ids, lines, labels, amounts = [], [], [], []
    remarks: Counter[str] = Counter()
    future = FuturePolicies(config.portfolio.future_policies)

    def read(table: Table) -> None:
        piece = _Piece(config, table, products, remarks)
        piece.settle(future)
        lines.append(len(piece.table))
        if len(piece.table) and (rows := piece.read(restate)) is not None:
            if config.portfolio.pooling:
                alike, examples = label_alike(rows, products)
                labels.append(alike + sum(map(len, pieces)))
                amounts.append({name: getattr(rows, name) for name in AMOUNTS})
                rows = total_rows(rows, alike, examples)
            pieces.append(rows)
            ids.append(pc.cast(piece.table.raw("id"), pa.string()))

    with reading.findings.collecting():
        read_sources(config, reading, "policies", read)
    future.tell(reading.findings, config.valuation_date)
    reading.findings.stop_on_problems()
    if not pieces:
        raise InputError(
            f"portfolio.policies: every policy starts after {config.valuation_date}. Correct "
            'valuation_date, or set portfolio.future_policies = "include".'
        )
    remarks["id"] = _repeats((named := pa.chunked_array(ids)).drop_null())
    tell_remarks(remarks, reading.findings)
    rows = concatenate(pieces)
    tell_of_terms(rows, products, reading.findings)
    note_uses(config, reading.findings, rows, products)
    if not config.portfolio.pooling:
        return PolicyFile(rows, sum(lines), ids=named)
    alike, examples = label_alike(rows, products)
    by_line, rows = alike[np.concatenate(labels)], total_rows(rows, alike, examples)
    if len(examples) < sum(lines):
        return PolicyFile(rows, sum(lines), by_line, amounts, named)
    return PolicyFile(rows, sum(lines), ids=named, order=by_line)


def _repeats(ids: pa.ChunkedArray) -> int:
    """Ids mostly come in order, by length and then by letter, which is quick to confirm."""
    longer = np.diff(pc.binary_length(ids).to_numpy())
    if (
        len(ids) < 2
        or ((longer > 0) | ((longer == 0) & pc.less(ids[:-1], ids[1:]).to_numpy())).all()
    ):
        return 0
    return len(ids) - pc.count_distinct(ids).as_py()


class _Piece:
    def __init__(
        self, config: Config, table: Table, products: Sequence[Product], remarks: Counter[str]
    ) -> None:
        self.config, self.table, self.products, self.remarks = config, table, products, remarks
        self.all = np.ones(len(table), bool)
        names = {product.name: number for number, product in enumerate(products)}
        remedy = (
            f"Write one of {', '.join(list(names)[:12])}, or add a table for it under [products]."
        )
        self.product = table.choices("product", names, remedy, self.needed("product", self.all))
        if "product" not in table and len(products) == 1:  # only so as to list its other problems
            self.product[:] = 0
        self.count = table.numbers("count", 0.0, 1e12, needed="count" in table)
        per_policy = table.options.per_policy
        counted_by = (
            key(table.piece.headers[table.places["count"]]) if "count" in table.places else ""
        )
        self.is_prophet = table.piece.is_prophet or counted_by == key("INIT_POLS_IF")
        self.per_policy = self.is_prophet if per_policy is None else per_policy
        if self.per_policy and per_policy is None:
            table.findings.note(
                f"{table.path} is Prophet's, so its amounts are taken to be for one policy, and "
                "are multiplied by the count. If they are totals, set per_policy = false."
            )
        self.by_entry = "entry_age" in table and not ("age" in table or "birth_date" in table)
        self.by_length = "original_term" in table and "term" not in table
        dated = self.requiring("seniority") | self.by_entry | self.by_length
        self.elapsed = policy_dates.years_in_force(table, config.valuation_date, dated)

    def settle(self, future: FuturePolicies) -> None:
        """Leave out the rows that start after the valuation date, or have them start on it."""
        if not (later := self.elapsed < 0).any():
            return
        future.add(self.table, later, self.count, self.per_policy)
        if future.choice == "include":
            self.elapsed = np.where(later, 0.0, self.elapsed)
            return
        self.table, self.all = only(self.table, ~later), self.all[~later]
        self.product, self.count = self.product[~later], self.count[~later]
        self.elapsed = self.elapsed[~later]

    def having(self, test: Callable[[Product], object]) -> Flags:
        """The rows whose product passes the test."""
        passes = np.array([*(bool(test(product)) for product in self.products), False])
        if passes[:-1].all():  # as in most files, and far quicker than looking each row up
            return self.product >= 0
        return passes[self.product] if passes.any() else np.zeros(len(self.product), bool)

    def requiring(self, column: str) -> Flags:
        """The rows whose kind of product needs this column."""
        by_kind = self.having(lambda product: column in kind_of(product).needs)
        return by_kind | self.having(lambda each: column == "seniority" and each.needs_seniority)

    def taking(self, column: str) -> Flags:
        """The rows whose kind of product has a use for this column."""
        return self.requiring(column) | self.having(lambda each: column in kind_of(each).takes)

    def needed(self, column: str, rows: Flags) -> Flags:
        return self.table.needing(column, rows, MAP_IT)

    def amount(
        self, column: str, needed: Flags | bool, allowed: Flags, blank: float = 0.0
    ) -> Floats:
        if column not in self.table and not np.any(needed):
            return np.full(len(self.table), blank)
        values = self.table.numbers(column, 0.0, 1e18, needed)
        self.table.reject(
            column,
            (values > 0) & ~allowed & (self.product >= 0),
            "this row's product has no use for it. Empty the cell, or check the product's "
            "settings.",
        )
        if self.per_policy:
            values = values * np.nan_to_num(self.count, nan=1.0)
        return np.where(np.isnan(values), blank, values)

    def override(self, column: str, lowest: float, highest: float) -> Floats:
        """A rate that replaces the product's; NaN where the row has none."""
        if column not in self.table:
            return np.full(len(self.table), np.nan)
        return self.table.rates(column, lowest, highest, needed=False)

    def read(self, restate: Callable[[Policies], Policies] = lambda rows: rows) -> Policies | None:
        """None if anything is wrong so far."""
        table, saves = self.table, self.taking("reserve")
        annuity, assured = self.requiring("annuity"), self.requiring("sum_assured")
        units = self.amount("unit_linked_reserve", False, self.taking("unit_linked_reserve"))
        # A column "reserve" that is mapped to the units must not count a second time, as euros.
        as_units = key(table.header("unit_linked_reserve")) in map(key, table.names["reserve"])
        as_units &= "reserve" not in table
        in_euros = self.needed("reserve", saves & (units == 0) & (not as_units))
        reserve = self.amount("reserve", in_euros, self.product >= 0)
        self.remarks["reserve"] += int(((reserve > 0) & ~saves).sum())
        self.remarks["count"] += int(np.isnan(self.count).sum())
        floored = self.having(lambda product: product.has_floor)
        given = self.config.products
        unset = self.having(
            lambda product: "guaranteed_rate" not in given[product.name].model_fields_set
        )
        unset &= self.requiring("guaranteed_rate") | (saves & (reserve > 0))
        unset = self.needed("guaranteed_rate", unset)
        age = np.floor(np.nan_to_num(self.ages()) + 0.5).astype(np.int64)
        self.remarks["seniority"] += self.broken("seniority", "issue_date", self.elapsed)
        columns: dict[str, Any] = {
            "product": self.product,
            "sex": self.sexes(),
            "age": age,
            "seniority": np.floor(np.nan_to_num(self.elapsed)).astype(np.int64),
            "term": self.term(age),
            "count": np.nan_to_num(self.count, nan=1.0),
            "reserve": reserve * saves,
            "unit_linked_reserve": units,
            "annuity": self.amount("annuity", self.needed("annuity", annuity), annuity),
            "sum_assured": self.amount(
                "sum_assured", self.needed("sum_assured", assured), assured | floored, np.nan
            ),
            "premium": self.amount("premium", False, self.taking("premium")),
            "guaranteed_rate": table.rates("guaranteed_rate", *INTEREST, needed=unset),
            "fee_rate": self.override("fee_rate", *CHARGE),
            "profit_share": self.override("profit_share", 0.0, 1.0),
            "last_credited_rate": self.override("last_credited_rate", *INTEREST),
            "unit_linked_share": self.override("unit_linked_share", 0.0, 1.0),
        }
        columns |= self.contract_terms(columns) | {"fund": read_fund_column(self.config, table)}
        if table.findings.problems:
            return None
        rows = with_defaults(restate(Policies(**columns)), self.products)
        self.remarks["high"] += int((rows.guaranteed_rate > HIGH_GUARANTEE).sum())
        self.remarks["unborn"] += int((columns["seniority"] > columns["age"]).sum())
        self.remarks["due"] += int((rows.term == 0).sum())
        self.check_tables(rows)
        return rows

    def contract_terms(self, columns: Mapping[str, Any]) -> dict[str, Any]:
        """What the optional columns add to these."""
        table, on, remarks = self.table, self.config.valuation_date, self.remarks
        found = annuity_terms(
            table, self.requiring("annuity"), columns["sex"], columns["annuity"], on, remarks
        )
        if "deferral" in found:
            never = (found["deferral"] > 0) & (found["deferral"] >= columns["term"])
            table.reject("deferral", never, "it leaves no payment. `term` counts from today too.")
        if "premium_term" in table:
            years = years_to_go(
                table, "premium_term", columns["premium"] > 0, columns["premium"], on, remarks
            )
            found |= {"premium_term": years, "premium": columns["premium"] * (years > 0)}
        if "guarantee_years" in table:
            saves = self.taking("guarantee_years")
            count_idle(table, "guarantee_years", ~saves, remarks)
            found["guarantee_years"] = years_to_go(
                table, "guarantee_years", saves, columns["reserve"], on, remarks
            )
        for name in (each for each in OWN_RATES if each in table):
            found |= own_rates(table, name, self.taking(name), remarks)
        if (issued := self.having(lambda product: product.issue_expense)).any():
            found["is_new"] = issued & (self.elapsed == 0)
        return found

    def sexes(self) -> Integers:
        """Prophet models often write 0 and 1 for what is 1 and 2 in France. Neither is assumed."""
        needed = self.needed("sex", self.all)
        if not self.is_prophet:
            return self.table.choices("sex", SEXES, SEX_REMEDY, needed)
        named = {name: sex for name, sex in SEXES.items() if not name.isdigit()}
        remedy = 'Write M or F, or set sex = { values = { 0 = "M", 1 = "F" } } under `columns`.'
        return self.table.choices("sex", named, remedy, needed)

    def ages(self) -> Floats:
        """Each row's age today, not yet rounded."""
        table = self.table
        if not self.by_entry:
            age = policy_dates.ages(table, self.config.valuation_date)
            self.remarks["age"] += self.broken("age", "birth_date", age)
            return age
        age = table.numbers("entry_age", 0.0, OLDEST_AGE) + self.elapsed
        table.reject(
            "entry_age", age > OLDEST_AGE, f"the age today would be over {OLDEST_AGE}. Correct it."
        )
        return age

    def broken(self, column: str, dated: str, years: Floats) -> int:
        """How many rows give years that are not whole. Those worked out from a date seldom are."""
        if column not in self.table:
            return 0
        broken = np.floor(years) < years
        if dated in self.table:
            broken &= ~cells.is_blank(self.table.raw(column))
        return int(broken.sum())

    def term(self, age: Integers) -> Integers:
        """Whole years to go, or `NO_TERM`. Cover for the whole of life runs to the oldest age."""
        table, column = self.table, "original_term" if self.by_length else "term"
        annuity = self.requiring("annuity")
        by_age = self.having(lambda product: product.term_age)
        ends = self.requiring("term") & ~by_age
        on = None if self.by_length else self.config.valuation_date
        years, for_life = policy_dates.terms(table, column, ends, on)
        if self.by_length:
            self.remarks["idle_original_term"] += int((annuity & (years > 0)).sum())
            years = np.where(annuity, np.nan, years - self.elapsed)
        policy_dates.reject_terms(table, column, (years < 0) | (years > OLDEST_AGE))
        self.remarks["temporary"] += int((annuity & (years > 0)).sum())
        self.remarks["term"] += int((np.floor(years) < years).sum())
        self.remarks["for_life"] += int((for_life & ~annuity & ~by_age).sum())
        self.remarks["by_age"] += int((for_life & by_age).sum())
        years = np.where(np.isnan(years) | (annuity & (years == 0)), NO_TERM, years)
        return np.floor(np.where(for_life & ends, OLDEST_AGE - age, years) + 0.5).astype(np.int64)

    def check_tables(self, rows: Policies) -> None:
        """The rows' rates must be in their tables. Those at a table's edge are counted."""
        shape = (len(self.products), 2, OLDEST_AGE + 1)
        cells_of_rows = np.ravel_multi_index((rows.product, rows.sex, rows.age), shape)
        lives = np.bincount(cells_of_rows, minlength=np.prod(shape)).reshape(shape)
        # A stable sort of narrow integers is by radix, and quicker than a search for each product.
        order = np.argsort(rows.product.astype(np.min_scalar_type(shape[0])), kind="stable")
        by_product = np.split(order, np.cumsum(lives.sum(axis=(1, 2)))[:-1])
        for product, mine, counts in zip(self.products, by_product, lives, strict=True):
            if not len(mine):
                continue
            require_rates(self.config, self.table, rows, product, mine)
            for sex, table in enumerate((product.mortality.men, product.mortality.women)):
                ages = np.flatnonzero(counts[sex])
                dying = table.lookup(ages, 1)[:, 0] == 1.0
                self.remarks["oldest"] += int(counts[sex, ages[dying]].sum())
                if table.death_rates.shape[1] > 1:
                    outside = table.column(ages) != table.oldest_generation - ages
                    self.remarks["generation"] += int(counts[sex, ages[outside]].sum())
