"""Notes on a portfolio whose files can each be read, but which is unlikely to be what is meant."""

import math
from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from solvnest.alm.company import funds_of
from solvnest.alm.engine.terms import POOLS
from solvnest.alm.fund import Portfolio
from solvnest.alm.named_funds import of_fund
from solvnest.alm.products.base import Product
from solvnest.alm.products.outside import RESERVE, outside_products
from solvnest.alm.products.policies import Policies
from solvnest.alm.products.registry import kind_of
from solvnest.alm.products.rows import provisions
from solvnest.pipeline.settings import Config
from solvnest.pipeline.valuation.settings import ProductSettings
from solvnest.wording import WARNING, counted, listed

UNIT_GAP = 50  # assets and liabilities that are this many times apart are not in one unit
COVER_CAPITAL = 0.01  # of sums assured: assets that a fund may hold with next to no reserve
HIGHEST_LAPSE, HIGHEST_DEATH_RATE, WORKING_AGES = 0.5, 0.2, 70
OPENING_RESERVES = (
    "profit_sharing_reserve", "capitalisation_reserve", "liquidity_provision",
    "profit_sharing.debit_balance",
)  # fmt: skip


def portfolio_notes(config: Config, portfolio: Portfolio, lines: int) -> Iterator[str]:
    """What looks wrong in the balance sheet and the decrements. The policies had `lines` rows."""
    rows = portfolio.policies
    for fund in funds_of(portfolio):
        notes = list(_lacking(fund.portfolio)) if fund.name else []
        notes = notes or list(_balance_notes(fund.portfolio, rows.count.sum() / max(lines, 1)))
        yield from (of_fund(fund.name, note) for note in notes)
    yield from _inherited_reserves(config)
    for number, product in enumerate(portfolio.products):
        # `diff --attribute` values one run's products under the other's settings.
        if product.name in config.products and (mine := rows.product == number).any():
            given, count = config.products[product.name], round(rows.count[mine].sum())
            reach = f"its {counted(count, 'policy', 'policies')}"
            yield from _lapse_notes(product, given, rows.premium[mine].any(), reach)
            yield from _mortality_notes(product, given, reach)
    sold = {portfolio.products[number].name for number in set(rows.product.tolist())}
    if idle := [f"products.{name}" for name in sorted(config.products.keys() - sold)]:
        yield f"No policy in force is of {listed(idle)}, whose settings went unused today."


def _lacking(fund: Portfolio) -> Iterator[str]:
    if len(fund.assets.kind):
        return
    if len(fund.policies) or outside_products(fund.products):
        yield (
            f"{WARNING}no asset is in it, against reserves of {_reserves(fund):,.0f}, units aside. "
            "The shareholder will pay whatever it lacks, and it has no income to share. Name it in "
            "the assets' fund column."
        )
    else:
        yield f"{WARNING}no policy or asset is in it. Name it in their fund column, or remove it."


def _inherited_reserves(config: Config) -> Iterator[str]:
    for name in OPENING_RESERVES:
        read = attrgetter(name)
        heirs = sorted(fund for fund, own in config.funds.items() if read(own) == read(config.fund))
        if len(heirs) > 1 and (amount := np.sum(read(config.fund))):
            yield (
                f"{WARNING}fund.{name} is a default for every fund, so {listed(heirs)} each open "
                f"with {amount:,.0f}, or {len(heirs) * amount:,.0f} in all. If it is one fund's, "
                "move it under that fund's table."
            )


def _reserves(portfolio: Portfolio) -> float:
    rows, outside = portfolio.policies, outside_products(portfolio.products).values()
    reserves = float((provisions(rows, portfolio.products) - rows.unit_linked_reserve).sum())
    return reserves + sum(each.flows[RESERVE, 0] for each in outside)


def _balance_notes(portfolio: Portfolio, in_a_row: float) -> Iterator[str]:
    """Of one fund. A line of the policy file holds `in_a_row` policies, on average."""
    rows, assets, rules = portfolio.policies, portfolio.assets, portfolio.management
    outside = [each.flows for each in outside_products(portfolio.products).values()]
    reserves, held = _reserves(portfolio), float(assets.market_value.sum())
    yield from _unit_gap(held, reserves, rows, in_a_row, sum(x[:RESERVE].sum() for x in outside))
    shortfall = reserves + rules.regime.provisions + rules.regime.equity - assets.book_value.sum()
    if shortfall > 1e-9 * abs(held):
        yield (
            f"Statutory liabilities exceed book assets by {shortfall:,.0f}. Check that the policy "
            "and asset files cover the same fund, in the same unit."
        )


def _unit_gap(
    held: float, reserves: float, rows: Policies, in_a_row: float, outside: float
) -> Iterator[str]:
    """Units and term cover need few assets, but a fund that has them may hold many. So may one
    whose outside flows add up to `outside`."""
    if held <= 0:
        return
    cover = COVER_CAPITAL * rows.sum_assured.sum() + rows.premium.sum()
    business = max(reserves, 0.0) + rows.unit_linked_reserve.sum() + cover
    if reserves > UNIT_GAP * held:
        gap, small, large = reserves / held, "asset", "policy"
        found = f"Reserves of {reserves:,.0f} are {gap:,.0f} times the assets of {held:,.0f}."
    elif held > UNIT_GAP * (business + outside) and business > 0:
        gap, small, large = held / business, "policy", "asset"
        name = "reserves" if not cover else "reserves, premiums and 1% of sums assured"
        found = f"Assets of {held:,.0f} are {gap:,.0f} times the {name} of {business:,.0f}."
        if reserves > 0.05 * business:  # the assets stand against the euro reserves alone
            gap = held / reserves
    else:
        return
    if gap < 200:
        cause = f"The {large} file may be in cents. If so, give its amounts scale = 0.01"
    else:
        unit, scale = ("thousands", "1000") if gap < 30_000 else ("millions", "1e6")
        cause = f"The {small} file is likely in {unit}. If so, give its amounts scale = {scale}"
    for_one = small == "policy" and in_a_row > 1 and abs(math.log(gap / in_a_row)) < 1
    other = " If the policy file's amounts are for one policy instead, set per_policy = true."
    yield f"{WARNING}{found} {cause} under `columns`.{other if for_one else ''}"


def _lapse_notes(
    product: Product, given: ProductSettings, pays_premiums: bool, reach: str
) -> Iterator[str]:
    kind = kind_of(product)
    can_lapse = product.surrenderable and (pays_premiums or kind.primitive == POOLS)
    if can_lapse and given.model_fields_set.isdisjoint(kind.exit_settings):
        yield (
            f"products.{product.name}: lapses is not set, so the base lapse rate of {reach} is "
            "zero. Set it, or write lapses = 0 if that is meant."
        )
    for name, rates in (("lapses", product.lapses), ("partial_lapses", product.partial_lapses)):
        if HIGHEST_LAPSE < (usual := np.median(rates)) < 1:
            yield (
                f"products.{product.name}.{name}: a typical rate is {usual:.1%} a year. Check "
                "that these are the shares that leave, as decimals, and not those that stay."
            )


def _mortality_notes(product: Product, given: ProductSettings, reach: str) -> Iterator[str]:
    if "mortality" not in given.model_fields_set:
        yield (
            f"products.{product.name}: mortality is not set, so the death rate of {reach} is "
            "zero. Set it, or write mortality = 0 if that is meant."
        )
    for name in ("mortality", "annuity_mortality", "reserving_mortality"):
        if (mortality := getattr(product, name)) is None:
            continue
        tables = (
            table.death_rates[: WORKING_AGES + 1] for table in (mortality.men, mortality.women)
        )
        known = [rates[rates < 1] for rates in tables]
        usual = max((np.median(rates) for rates in known if len(rates)), default=0.0)
        if usual > HIGHEST_DEATH_RATE:
            yield (
                f"products.{product.name}.{name}: a typical death rate up to age {WORKING_AGES} "
                f"is {usual:.1%} a year. Check that these are chances of dying, as decimals: not "
                "chances of survival, percentages or rates per thousand."
            )
