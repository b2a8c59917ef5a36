"""From settings to the products and the management rules of the model."""

from pathlib import Path
from typing import Any

import numpy as np

from solvnest.alm.assets.lines import CORPORATE, GOVERNMENT, RATINGS
from solvnest.alm.management import Competitor, Management, ProfitSharing
from solvnest.alm.products.base import AtTerm, Corridor, Product, Satisfaction, UnitBonds
from solvnest.alm.products.mortality import OLDEST_AGE, Mortality
from solvnest.alm.products.registry import PRODUCT_KINDS, pays_annuities
from solvnest.capital import regulation as law
from solvnest.errors import InputError
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.fields import build
from solvnest.pipeline.user_code import UserRule
from solvnest.pipeline.valuation.inputs.agent import read_policy
from solvnest.pipeline.valuation.inputs.decrements import Decrements
from solvnest.pipeline.valuation.settings import FundSettings, ProductSettings, UnitMix
from solvnest.storage.reading import Reading


def read_products(config: Config, reading: Reading) -> tuple[Product, ...]:
    """The products, in the order of their names: the order of the tables changes no result."""
    if not config.products:
        raise InputError(
            "No product is defined. Add a [products.NAME] table for each one in the policies."
        )

    decrements, products = Decrements(reading, config.valuation_date), []
    for name, given in sorted(config.products.items()):
        deaths = {
            key: decrements.mortality(getattr(given, key), name, key)
            for key in vars(given)
            if key.endswith("mortality") or key == "morbidity"
        }
        rates = {
            key: decrements.lapses(getattr(given, key))
            for key in ("lapses", "partial_lapses", "paid_ups")
        }
        product = build(Product, given, name=name, **deaths, **rates, **_defaults(given))
        if pays_annuities(product) and not (given.annuity_mortality or given.mortality):
            reading.findings.problem(
                f"products.{name}: annuities need a mortality table. Set mortality."
            )
        if product.morbidity is not None and (ages := _ages_covered(product.morbidity)):
            reading.findings.note(f"products.{name}.morbidity: disability is covered {ages} alone.")
        products.append(product)
    return tuple(products)


def _ages_covered(morbidity: Mortality) -> str:
    """The ages that have a rate, in words; nothing if all have."""
    ages = np.flatnonzero((morbidity.men.death_rates < 1.0).any(axis=1))
    is_whole = not len(ages) or (ages[0] == 0 and ages[-1] >= OLDEST_AGE)
    return "" if is_whole else f"from age {ages[0]} to {ages[-1]}"


def _defaults(given: ProductSettings) -> dict[str, Any]:
    """The settings whose default depends on another, or whose form differs in the model."""
    mix = given.unit_linked_mix or UnitMix(equity=1.0)
    usual = {"participating": True, "term_age": None, "at_term": AtTerm()}
    chosen = {name: value for name in usual if (value := getattr(given, name)) is not None}
    if given.at_term:
        chosen["at_term"] = build(AtTerm, given.at_term)
    built_in = {
        "none": None,
        "corridor": build(Corridor, given.corridor),
        "satisfaction": build(Satisfaction, given.satisfaction),
    }
    rule, fee = given.dynamic_lapses, given.unit_linked_fee_rate
    *charges, charge = np.atleast_1d(given.surrender_charge).tolist()
    *commissions, commission = np.atleast_1d(given.premium_commission_rate).tolist()
    return {
        **usual,
        **PRODUCT_KINDS[given.kind].defaults,
        **chosen,
        "dynamic_lapses": _loaded(rule) if isinstance(rule, UserRule) else built_in[rule],
        "unit_linked_mix": (mix.equity, mix.equity_2, mix.property),
        "unit_bonds": _unit_bonds(mix),
        "unit_currencies": tuple((code.upper(), share) for code, share in mix.currencies.items()),
        "unit_linked_fee_rate": given.fee_rate if fee is None else fee,
        "unit_bonus": tuple(sorted(given.unit_bonus.items())),
        "first_surrender_charges": tuple(charges),
        "surrender_charge": charge,
        "first_commission_rates": tuple(commissions),
        "premium_commission_rate": commission,
        "mass_lapse_scale": law.GROUP_MASS_LAPSE / law.MASS_LAPSE if given.group_pension else 1.0,
    }


def _unit_bonds(mix: UnitMix) -> tuple[UnitBonds, ...]:
    parts = (
        (mix.government_bonds, GOVERNMENT, RATINGS.index("AA")),
        (mix.corporate_bonds, CORPORATE, RATINGS.index(mix.rating or "unrated")),
    )
    return tuple(UnitBonds(*part, mix.duration or 1.0) for part in parts if part[0])


def read_management(
    config: Config, reading: Reading, fund: FundSettings | None = None
) -> Management:
    """The management rules and the regime, from one of `[funds]` or else from `[fund]`."""
    fund = fund or config.fund
    sharing, costs = fund.profit_sharing, fund.transaction_costs
    rule, competitor = fund.investment_rule, build(Competitor, sharing.competitor)
    return build(
        Management,
        fund,
        regime=fund.chosen_regime,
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
