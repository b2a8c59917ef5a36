"""From `[reinsurance]` to the treaties of the model."""

import math
from collections.abc import Iterator
from dataclasses import replace

from solvnest.alm.assets.lines import UNRATED
from solvnest.alm.engine.terms import COHORTS
from solvnest.alm.fund import Portfolio
from solvnest.alm.products.base import Product
from solvnest.alm.products.outside import OutsideProduct
from solvnest.alm.products.registry import kind_of
from solvnest.alm.reinsurance.cessions import covers_of, fund_names
from solvnest.alm.reinsurance.fixed_legs import with_fixed_legs
from solvnest.alm.reinsurance.guaranteed import can_be_ceded
from solvnest.alm.reinsurance.treaties import LONGEVITY_SWAP, MASS_LAPSE, SURPLUS, Treaty
from solvnest.capital.regulation import DEFAULT_PROBABILITY
from solvnest.errors import InputError
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.fields import build
from solvnest.pipeline.valuation.inputs.asset_lists.names import RATINGS
from solvnest.pipeline.valuation.inputs.outside_flows import short_names
from solvnest.pipeline.valuation.settings import TreatySettings
from solvnest.storage.reading import Reading
from solvnest.storage.text import key
from solvnest.wording import WARNING, listed

STEPS = {key(name): step for name, step in RATINGS.items()}
WORST_RECOGNISED = 3  # Art. 211(2)(c): the step of a reinsurer that is outside Solvency II


def with_treaties(config: Config, reading: Reading, portfolio: Portfolio) -> Portfolio:
    """The portfolio with its treaties, in the order of their names."""
    findings, treaties = reading.findings, []
    for name, given in sorted(config.reinsurance.items()):
        with findings.collecting():
            treaties.append(_treaty(name, given, portfolio))
    for number, product in enumerate(portfolio.products):
        for problem in _over_ceded(product, [t for t in treaties if number in t.products]):
            findings.problem(problem)
    findings.stop_on_problems()
    company = replace(portfolio, treaties=tuple(treaties))
    in_use = {cover.treaty for cover in covers_of(company)}
    for number, treaty in enumerate(treaties):
        for note in _notes(treaty, config.reinsurance[treaty.name], number in in_use):
            findings.note(note)
    return with_fixed_legs(company)


def _treaty(name: str, given: TreatySettings, company: Portfolio) -> Treaty:
    place, products = f"reinsurance.{name}", company.products
    called = [short_names(each, fund_names(company)) for each in products]
    if unknown := [each for each in given.products if not any(each in x for x in called)]:
        raise InputError(
            f"{place}.products: there is no product called {listed(unknown)}. The products are "
            f"{listed([each.name for each in products])}."
        )
    numbers = tuple(n for n, names in enumerate(called) if names.intersection(given.products))
    for number in numbers:
        if why := _why_not(given.kind, products[number]):
            raise InputError(f"{place}.products: a treaty of kind {given.kind} cannot be valued on "
                             f"{products[number].name}, {why}.")  # fmt: skip
    if (step := STEPS.get(key(given.rating.rstrip("+-")))) is None:
        raise InputError(
            f"{place}.rating: {given.rating} is no rating. Write AAA to CCC, NR, or a step from 0 "
            "to 6."
        )
    lowest = given.retention or 0.0
    layer = lowest, lowest + (math.inf if given.limit is None else given.limit)
    treaty: Treaty = build(
        Treaty, given, name=name, products=numbers, reinsurer=given.reinsurer or name, rating=step,
        default_probability=float(DEFAULT_PROBABILITY[step]), fixed_leg=None,
        layer=(given.attachment, given.detachment) if given.kind == MASS_LAPSE else layer,
    )  # fmt: skip
    return treaty


def _why_not(kind: str, product: Product) -> str:
    """Why a treaty of this kind cannot cover the product, and what to do; empty if it can."""
    is_outside, pays = isinstance(product, OutsideProduct), kind_of(product).primitive == COHORTS
    if kind == MASS_LAPSE:
        can_lapse = product.surrenderable and not pays
        return "" if can_lapse else "whose policies cannot be surrendered. Take it off the list"
    if not can_be_ceded(product):
        return (
            "whose benefits depend on the scenario. Take it off the list. If part of it is ceded "
            "whole, take that part out of the policies, and give its flows as "
            "portfolio.outside_flows, which a quota share can cover"
        )
    if kind == SURPLUS and is_outside:
        return "which has no single policies. Give the share that is ceded as a quota share"
    if kind == LONGEVITY_SWAP and not (pays or is_outside):
        return "which pays no annuities. Take it off the list"
    return ""


def _over_ceded(product: Product, treaties: list[Treaty]) -> Iterator[str]:
    """Surpluses share each policy, quota shares and swaps share what those leave, and mass-lapse
    covers share the loss that remains. None of the three may take over 100%."""
    ranks: dict[str, list[Treaty]] = {}
    for treaty in treaties:
        ranks.setdefault(treaty.kind * (treaty.kind in (SURPLUS, MASS_LAPSE)), []).append(treaty)
    for alike in ranks.values():
        for start in sorted({treaty.layer[0] for treaty in alike}):
            sharing = [each for each in alike if each.layer[0] <= start < each.layer[1]]
            if (total := sum(each.share for each in sharing)) > 1.0 + 1e-9:
                yield (
                    f"{listed([f'reinsurance.{each.name}' for each in sharing])} cede "
                    f"{100 * total:g}% of {product.name} between them. Lower their shares to 100% "
                    "or less."
                )
                break


def _notes(treaty: Treaty, given: TreatySettings, is_in_use: bool) -> Iterator[str]:
    place = f"reinsurance.{treaty.name}"
    if not is_in_use:
        yield f"{WARNING}{place}: no policy in force is of its products, so it is left out today."
    price = {MASS_LAPSE: "premium", LONGEVITY_SWAP: "fee_rate"}.get(treaty.kind)
    if price and price not in given.model_fields_set:
        yield f"{WARNING}{place}: {price} is not set, so the cover costs nothing. Set it."
    if treaty.kind == MASS_LAPSE and not {"attachment", "detachment"} <= given.model_fields_set:
        yield (
            f"{place}: the cover is taken to run from a mass lapse of {treaty.layer[0]:.0%} to one "
            f"of {treaty.layer[1]:.0%}. Set attachment and detachment."
        )
    if treaty.rating > WORST_RECOGNISED:
        unrated = f" Its chance of default is taken as {treaty.default_probability:.1%} a year."
        yield (
            f"{place}: {treaty.reinsurer} is not rated BBB or better, so the treaty counts only if "
            "it meets its own SCR under Solvency II or an equivalent regime (Art. 211). That is "
            "assumed." + unrated * (treaty.rating == UNRATED)
        )
