"""From settings to the products and the management rules of the model."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from solvnest.alm.engine.terms import VINTAGES
from solvnest.alm.management import Competitor, Management, ProfitSharing
from solvnest.alm.products.base import AtTerm, Corridor, Product, Satisfaction
from solvnest.alm.products.mortality import NO_DEATHS, Mortality, MortalityTable
from solvnest.errors import InputError
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.fields import build
from solvnest.pipeline.user_code import UserRule
from solvnest.pipeline.valuation.inputs.agent import read_policy
from solvnest.pipeline.valuation.inputs.decrements import read_lapses, read_mortality
from solvnest.pipeline.valuation.settings import BySex, ProductSettings, UnitMix
from solvnest.storage.findings import Findings
from solvnest.storage.reading import Reading
from solvnest.storage.source import options_of

RETIREMENT_AGE = 64


def read_products(config: Config, reading: Reading) -> tuple[Product, ...]:
    """In the order of their names, so that the order of the tables changes no result."""
    if not config.products:
        raise InputError(
            "No product is defined. Add a [products.NAME] table for each one in the policies."
        )

    tables: dict[str, Any] = {}

    def once(read: Callable[..., Any], source: Path, *more: Any, stand_in: Any) -> Any:
        """A bad table stops neither the reading of the next, nor the checking of the policies."""
        name = repr((read, source, options_of(source), more))
        if name not in tables:
            tables[name] = stand_in
            own = Findings(notes=reading.findings.notes, listed=reading.findings.listed)
            with reading.findings.collecting():
                tables[name] = read(replace(reading, findings=own), source, *more)
        return tables[name]

    def table(source: float | Path, sex: int) -> MortalityTable:
        if not isinstance(source, Path):
            return MortalityTable.flat(source)
        return once(read_mortality, source, sex, config.valuation_date.year, stand_in=NO_DEATHS.men)

    def mortality(source: Any) -> Any:
        if source is None:
            return None
        men, women = (source.M, source.F) if isinstance(source, BySex) else (source, source)
        return Mortality(table(men, 0), table(women, 1))

    def lapses(source: float | Path) -> Any:
        if not isinstance(source, Path):
            return np.array([source])
        return once(read_lapses, source, stand_in=np.zeros(1))

    products = []
    for name, given in sorted(config.products.items()):
        deaths = {
            key: mortality(getattr(given, key)) for key in vars(given) if key.endswith("mortality")
        }
        rates = {"lapses": lapses(given.lapses), "partial_lapses": lapses(given.partial_lapses)}
        product = build(Product, given, name=name, **deaths, **rates, **_defaults(given))
        pays_annuities = product.kind == "annuity" or product.at_term.annuity > 0
        if pays_annuities and not (given.annuity_mortality or given.mortality):
            reading.findings.problem(
                f"products.{name}: annuities need a mortality table. Set mortality."
            )
        products.append(product)
    return tuple(products)


def _defaults(given: ProductSettings) -> dict[str, Any]:
    """The settings whose default depends on another, or whose form differs in the model."""
    pension, mix = given.kind == "pension", given.unit_linked_mix or UnitMix(equity=1.0)
    usual_end = AtTerm(lump_sum=0.0, annuity=1.0) if pension else AtTerm()
    built_in = {
        "none": None,
        "corridor": build(Corridor, given.corridor),
        "satisfaction": build(Satisfaction, given.satisfaction),
    }
    rule, fee = given.dynamic_lapses, given.unit_linked_fee_rate
    return {
        "participating": given.kind != "term"
        if given.participating is None
        else given.participating,
        "dynamic_lapses": _loaded(rule) if isinstance(rule, UserRule) else built_in[rule],
        "unit_linked_mix": (mix.equity, mix.equity_2, mix.property),
        "unit_linked_fee_rate": given.fee_rate if fee is None else fee,
        "term_age": given.term_age or (RETIREMENT_AGE if pension else None),
        "at_term": build(AtTerm, given.at_term) if given.at_term else usual_end,
    }


def read_management(config: Config, reading: Reading) -> Management:
    fund, sharing, costs = config.fund, config.fund.profit_sharing, config.fund.transaction_costs
    reserve, rule = fund.profit_sharing_reserve, fund.investment_rule
    competitor = build(Competitor, sharing.competitor)
    return build(
        Management,
        fund,
        profit_sharing_reserve=reserve
        if isinstance(reserve, tuple)
        else (reserve / VINTAGES,) * VINTAGES,
        transaction_costs=(
            costs.government_bonds,
            costs.corporate_bonds,
            costs.equity,
            costs.equity,
            costs.property,
        ),
        allocation={period.from_year: period.weights() for period in fund.allocation},
        investment_rule=None if isinstance(rule, Path) else _loaded(rule),
        manager=read_policy(rule) if isinstance(rule, Path) else None,
        profit_sharing=build(
            ProfitSharing, sharing, competitor=competitor, own_rule=_loaded(sharing.own_rule)
        ),
    )


def _loaded(rule: UserRule | None) -> UserRule | None:
    """Load a rule now, so that a mistake in it stops the run before any work."""
    if rule is not None:
        rule.load()
    return rule
