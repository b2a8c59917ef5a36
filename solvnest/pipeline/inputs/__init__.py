"""The user's files, each read once and only when a stage needs it."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

from solvnest.alm.assets.lines import CORPORATE, GOVERNMENT, Assets
from solvnest.alm.fund import Portfolio
from solvnest.alm.management import Management
from solvnest.alm.named_funds import NamedFund
from solvnest.alm.products.base import Product
from solvnest.alm.products.outside import OutsideProduct
from solvnest.alm.products.policies import Policies
from solvnest.arrays import Floats
from solvnest.capital.curves import Curves
from solvnest.capital.orsa import Row
from solvnest.errors import InputError
from solvnest.esg.credit_fitting import Spreads
from solvnest.esg.curve import Curve
from solvnest.esg.quotes import RateQuotes
from solvnest.pipeline.market.inputs.credit import (
    CreditFiles,
    Spellings,
    no_spreads,
    own_spreads,
    read_credit_files,
)
from solvnest.pipeline.market.inputs.curve import curves_of_scenarios, read_curves
from solvnest.pipeline.market.inputs.curve_2027 import what_to_supply
from solvnest.pipeline.market.inputs.imported import read_imported
from solvnest.pipeline.market.inputs.imported_credit import read_imported_credit
from solvnest.pipeline.market.inputs.imported_real_world import read_real_world
from solvnest.pipeline.market.inputs.imported_set import ImportedSet
from solvnest.pipeline.market.inputs.indices import MarketData, read_market_data
from solvnest.pipeline.market.inputs.options import read_rate_quotes
from solvnest.pipeline.orsa.inputs import read_new_business, read_scenarios
from solvnest.pipeline.recurrent.inputs import TrainingData, read_training_data
from solvnest.pipeline.settings import Config
from solvnest.pipeline.valuation.inputs.assets import RATINGS, SECTORS, read_assets
from solvnest.pipeline.valuation.inputs.named_funds import as_company, read_funds
from solvnest.pipeline.valuation.inputs.outside_flows import outside_notes, read_outside_flows
from solvnest.pipeline.valuation.inputs.plausibility import portfolio_notes
from solvnest.pipeline.valuation.inputs.policies import PolicyFile, read_policies
from solvnest.pipeline.valuation.inputs.products import read_management, read_products
from solvnest.pipeline.valuation.inputs.treaties import with_treaties
from solvnest.storage.findings import Findings
from solvnest.storage.memory import MANY_LINES, release_freed_memory
from solvnest.storage.reading import Reading

Value = TypeVar("Value")
SPELLINGS = Spellings(RATINGS, SECTORS)
USUAL_TENORS, USUAL_CURVE = 30, Curve.flat(0.025)
PARTS = {"portfolio": ("assets", "management", "funds", "products", "policies", "outside_flows")}


class Inputs:
    """The configuration and its files, as the models take them.

    Each property is checked, or raises an error that lists all that is wrong with its files.
    """

    def __init__(self, config: Config, listed: int = Findings.listed) -> None:
        self.config, self._listed = config, listed
        self._notes: dict[str, list[str]] = {}
        self._errors: dict[str, InputError] = {}
        self._rough: dict[str, Any] = {}  # what was made of files with problems

    def _read(self, name: str, reader: Callable[..., Value], *arguments: object) -> Value:
        if name not in self._errors:
            findings = Findings(listed=self._listed)
            self._notes[name] = findings.notes
            with findings.collecting():
                reading = Reading(findings, self.config.input.decimal, self.config.input.day_first)
                self._rough[name] = reader(self.config, reading, *arguments)
            if not findings.problems:
                return self._rough[name]
            self._errors[name] = InputError("\n".join(findings.problems))
        raise self._errors[name]

    def _read_after(
        self, need: str, stand_in: object, name: str, reader: Callable[..., Value]
    ) -> Value:
        """If what it needs has problems, it is read with a stand-in, only to list its own too."""
        findings = Findings()
        with findings.collecting():
            stand_in = getattr(self, need)
        with findings.collecting():
            known = self._rough.get(need, stand_in) if findings.problems else stand_in
            if known is not None:
                value = self._read(name, reader, known)
        findings.stop_on_problems()
        return value

    def notes_on(self, names: Iterable[str]) -> list[str]:
        """What was remarked on reading these properties."""
        parts = [part for name in names for part in (*PARTS.get(name, ()), name)]
        return [note for part in parts for note in self._notes.get(part, ())]

    @property
    def curve_is_imported(self) -> bool:
        """Whether the curve is the imported scenarios' opening one, since no other is given."""
        curve = self.config.curve
        return self.config.esg.imported is not None and not (curve.file or curve.synthetic)

    @cached_property
    def curves(self) -> Curves:
        """The basic risk-free curve, and the one for valuation."""
        if self.config.has_own_adjustment:  # it values other `Inputs`, so it imports this module
            from solvnest.pipeline.market.own_adjustment import read_own_curves

            return self._read("curves", read_own_curves)
        if self.curve_is_imported:
            return self._read("curves", curves_of_scenarios, self.imported.opening_prices)
        return self._read("curves", read_curves)

    @cached_property
    def shocked_curves(self) -> tuple[Curve, Curve]:
        """The valuation curve after the interest rate shocks: up, then down."""
        if self.config.rules.new_interest_shocks and self.curves.smoothing is None:
            raise InputError(what_to_supply(self.config))
        return self.curves.shocked(self.config.rules)

    @cached_property
    def rate_quotes(self) -> dict[str, RateQuotes]:
        """The quotes of `swaptions` and of `caps`, where given, priced on the valuation curve."""

        def read(config: Config, reading: Reading, curves: Curves) -> dict[str, RateQuotes]:
            return read_rate_quotes(config, reading, curves.valuation)

        return self._read_after("curves", Curves(USUAL_CURVE, USUAL_CURVE), "rate_quotes", read)

    @cached_property
    def market_data(self) -> MarketData:
        """The market's data on equity, property and inflation."""
        return self._read("market_data", read_market_data)

    @cached_property
    def imported(self) -> ImportedSet:
        """Another generator's scenarios, from `[esg.imported]`."""
        return self._read("imported", read_imported)

    @cached_property
    def imported_real_world(self) -> ImportedSet:
        """Another generator's real-world scenarios, from `[esg.real_world.imported]`."""
        return self._read("imported_real_world", read_real_world)

    @cached_property
    def imported_credit(self) -> dict[str, Floats]:
        """That generator's credit premia or spreads by `[year, path]`, for the sectors given."""
        return self._read("imported_credit", read_imported_credit)

    @cached_property
    def credit_files(self) -> CreditFiles:
        """The matrix of rating transitions, and any table of credit spreads."""
        return self._read("credit_files", read_credit_files, SPELLINGS)

    @cached_property
    def credit_spreads(self) -> tuple[Spreads, ...]:
        """What each sector's credit is fitted to: its rows of that table, or else its own bonds."""
        table, found = self.credit_files.spreads, []
        for sector in (GOVERNMENT, CORPORATE):
            spreads = table.of_sector(sector, self.curves) if table else no_spreads()
            if not len(spreads) and self.config.portfolio.assets:
                spreads = own_spreads(self.assets, sector, self.curves.valuation)
            found.append(spreads)
        return tuple(found)

    @cached_property
    def assets(self) -> Assets:
        """The fund's assets, line by line. The curve is read only if a bond is priced on it."""
        return self._read("assets", read_assets, lambda: self.curves.basic)

    @cached_property
    def management(self) -> Management:
        """The management actions: investment, profit sharing and the opening statutory reserves."""
        return self._read("management", read_management)

    @cached_property
    def funds(self) -> tuple[NamedFund, ...]:
        """A company's funds, and last the shareholder's. There are none without `[funds]`."""
        return self._read("funds", read_funds)

    @cached_property
    def products(self) -> tuple[Product, ...]:
        """Each product's terms and assumptions, with its mortality and surrender tables."""
        return self._read("products", read_products)

    @cached_property
    def policies(self) -> PolicyFile:
        """The policy file, checked against the products."""
        read: PolicyFile = self._read_after("products", None, "policies", read_policies)
        if read.lines > MANY_LINES:
            release_freed_memory()
        return read

    @cached_property
    def outside_flows(self) -> tuple[OutsideProduct, ...]:
        """The products whose cash flows come from another model."""
        return self._read("outside_flows", read_outside_flows)

    @cached_property
    def portfolio(self) -> Portfolio:
        """The whole fund or company: products, policies, assets, rules and treaties."""
        self.require(*PARTS["portfolio"])
        rows, pooling = self.policies.rows, self.config.portfolio.pooling
        products = (*self.products, *self.outside_flows)
        portfolio = Portfolio(products, rows, self.assets, self.management, pooling)
        portfolio = replace(portfolio, two_level=self.config.portfolio.two_level)
        portfolio = as_company(portfolio, self.funds)
        self._notes["portfolio"] = []
        if self.config.reinsurance:
            portfolio = replace(portfolio, members=self.policies.members())
            portfolio = self._read("portfolio", with_treaties, portfolio)
        notes = self._notes["portfolio"]
        notes += portfolio_notes(self.config, portfolio, self.policies.lines)
        for product in self.outside_flows:
            notes += outside_notes(product, self.curves.valuation, self.config.esg.horizon)
        return portfolio

    @cached_property
    def portfolio_by_policy(self) -> Portfolio:
        """The portfolio with the single policies of each row, which the standard formula needs."""
        return replace(self.portfolio, members=self.policies.members())

    @cached_property
    def orsa_scenarios(self) -> dict[str, list[Row]]:
        """The years of each ORSA scenario, by name. It is empty if no table is given."""
        return self._read("orsa_scenarios", read_scenarios)

    @cached_property
    def new_business(self) -> Policies | None:
        """The policies that the ORSA writes each year, if any."""
        return self._read_after("products", None, "new_business", read_new_business)

    @cached_property
    def training_data(self) -> TrainingData | None:
        """The recurrent proxy's training data, if it comes from another model."""
        return self._read("training_data", read_training_data)

    @cached_property
    def tenors(self) -> int:
        """How many zero-coupon prices the scenarios keep each year."""
        needed, chosen = self.tenors_needed, self.config.esg.tenors
        if chosen is not None and chosen < needed:
            raise InputError(f"esg.tenors is {chosen}, but the fund needs {needed}. Raise it.")
        return chosen or max(needed, USUAL_TENORS)

    @property
    def tenors_needed(self) -> int:
        """The longest zero-coupon price that the fund reads: for its bonds, purchases and units."""
        longest_bond = self.assets.longest_bond if self.config.portfolio.assets else 0
        mixes = (each.unit_linked_mix for each in self.config.products.values())
        in_units = (math.ceil(mix.duration or 0) for mix in mixes if mix)
        rules = [self.management, *(fund.management for fund in self.funds)]
        return max(longest_bond, *(each.longest_tenor for each in rules), *in_units)

    def require(self, *names: str) -> None:
        """Read these properties, and report the problems of all of them together."""
        findings = Findings()
        for name in names:
            with findings.collecting():
                getattr(self, name)
        findings.stop_on_problems()
