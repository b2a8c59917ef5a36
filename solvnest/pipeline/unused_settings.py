"""Notes on settings that are given, and that the models and methods in use have no place for.

They are made afresh for each run, and are not part of a stage's record: a setting with no effect
need not be in any key. The market's readers note those that depend on what a file holds.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic import BaseModel

from solvnest.alm.products.base import AtTerm
from solvnest.alm.products.registry import PRODUCT_KINDS
from solvnest.esg.calibration import BY_PERIOD, PARAMETERS
from solvnest.esg.credit import SECTORS
from solvnest.esg.hull_white import HullWhite
from solvnest.esg.scenarios import INDEX_NAMES
from solvnest.pipeline.settings import Config
from solvnest.pipeline.valuation.settings.fund import OF_REGIME, FundSettings
from solvnest.pipeline.valuation.settings.reinsurance import OF_KIND
from solvnest.proxy.bases import FAMILIES
from solvnest.wording import WARNING, listed

# What each model of prices takes from `[esg.price_index]`, beside the expected rate.
OF_INFLATION = {
    "deterministic": {"elasticity"},
    "fisher": {"real_volatility", "real_mean_reversion"},
    "jarrow-yildirim": {"real_volatility", "real_mean_reversion", "volatility"},
}
PRICE_MODELS = sorted(set().union(*OF_INFLATION.values()))
OF_ANNUITIES = (
    "annuity_mortality", "reserving_mortality", "technical_rate", "annuity_loading",
    "revaluation_rate", "in_advance", "payments_per_year",
)  # fmt: skip
OF_BONUSES = (
    "profit_share",
    "technical_share",
    "pool_results",
    "carry_losses",
    "leavers_share",
    "unit_bonus",
)


@dataclass(frozen=True)
class Unused:
    """Settings of one table that have no effect, whether or not they are given, and why."""

    reason: str
    table: Sequence[str] | str  # its dotted name, or the parts of that
    names: Sequence[str]
    remedy: str = ""
    is_weighty: bool = False  # whoever gives them expects another figure

    @property
    def places(self) -> list[list[str]]:
        """The parts of each setting's dotted name."""
        table = self.table.split(".") if isinstance(self.table, str) else self.table
        return [[*table, *name.split(".")] for name in self.names]


def unused_notes(config: Config, stages: Collection[str]) -> list[str]:
    """A note for each reason why given settings have no effect on a run of these stages."""
    notes, said = [], set[str]()
    for each in _reasons(config, stages):
        given = [".".join(place) for place in each.places if _is_given(config, place)]
        if given := [name for name in given if name not in said]:
            said.update(given)
            text = f"{each.reason}, so {listed(given)} went unused. {each.remedy}"
            notes.append(WARNING * each.is_weighty + text.strip())
    return notes


def without_effect(config: Config, stages: Collection[str]) -> set[str]:
    """The dotted name of each setting or table that has no effect on a run, given or not."""
    reasons = [*_reasons(config, stages)]
    for name, own in config.funds.items():
        reasons += _of_rules(config, own, ["funds", name])
    return {".".join(place) for each in reasons for place in each.places}


def _reasons(config: Config, stages: Collection[str]) -> Iterator[Unused]:
    yield from _of_scenarios(config, stages)
    yield from _of_funds(config)
    yield from _of_portfolio(config)
    yield from _of_risks(config)
    yield from _of_studies(config)


def _is_given(value: Any, place: Sequence[str]) -> bool:
    """Whether the user wrote this setting, and it asks for something: false or empty does not."""
    value = _written(value, place)
    return value is not None and value is not False and value not in ((), {})


def _written(value: Any, place: Sequence[str]) -> Any:
    for name in place:
        if isinstance(value, BaseModel):
            fields = type(value).model_fields
            value = {
                fields[own].alias or own: getattr(value, own) for own in value.model_fields_set
            }
        value = (value or {}).get(name)
    return value


def _of_scenarios(config: Config, stages: Collection[str]) -> Iterator[Unused]:
    esg, compared = config.esg, "compare" in stages  # which fits every model of rates and equity
    yield from _of_credit(config, compared or "calibrate" in stages)
    if esg.imported is None:
        yield Unused("The scenarios are not imported", "validate", ["price_tolerance"])
    elif not compared and "calibrate" not in stages:
        yield _of_imported(config)
        return
    yield from _of_rates(config, compared)
    for name in INDEX_NAMES:
        model, table = "property" if name == "property" else "equity", f"esg.indices.{name}"
        if getattr(esg, model) != "merton" and not (compared and model == "equity"):
            remedy = f'For jumps, set esg.{model} = "merton".'
            yield Unused(
                f"The {name} index has no jumps", table, ["jumps", "history"], remedy, True
            )
        elif getattr(esg.indices, name).history:
            yield Unused("Jumps are estimated from the history", table, ["jumps"])
    reason = f'esg.inflation is "{esg.inflation}"'
    others = [name for name in PRICE_MODELS if name not in OF_INFLATION[esg.inflation]]
    yield Unused(reason, "esg.price_index", others)
    if esg.inflation == "fisher" and not esg.imported:
        yield Unused(reason, [], ["esg.price_index.rate", "market.inflation_swaps"])
    if config.market.inflation_swaps:
        yield Unused("Expected inflation is that of the swaps", "esg.price_index", ["rate"])


def _of_credit(config: Config, simulated: bool) -> Iterator[Unused]:
    esg, table = config.esg, "esg.imported"
    tables = [f"credit_{name}" for name in SECTORS]
    of_spreads = ["government_rating", "company_rating", "spread_maturity"]
    if not esg.has_credit:
        names = [f"esg.credit_model.{name}" for name in type(esg.credit_model).model_fields]
        names += [f"{table}.{name}" for name in (*tables, "credit_quote", *of_spreads)]
        remedy = 'For spreads and defaults that move, set esg.credit = "stochastic".'
        yield Unused('esg.credit is "none"', [], ["market.credit_spreads", *names], remedy, True)
        return
    if esg.imported and esg.imported.credit_quote == "premium":
        yield Unused(f'{table}.credit_quote is "premium"', table, of_spreads, is_weighty=True)
    if esg.imported and not simulated:
        names = ["equity_correlation"]
        names += ["volatility", "government_volatility"] * (esg.imported.credit_quote == "spread")
        yield Unused("Credit is imported", "esg.credit_model", names)


def _of_imported(config: Config) -> Unused:
    given = config.esg.imported
    assert given is not None
    names = ["paths", "tenors", "sampling", "control_variates", "calibration"]
    names += ["rates", "equity", "property", "inflation"]
    names += [f"price_index.{name}" for name in PRICE_MODELS]
    for index in INDEX_NAMES:
        names += [f"indices.{index}.{name}" for name in ("volatility", "history", "jumps")]
        names += [f"indices.{index}.income_yield"] * bool(getattr(given, f"{index}_income"))
    names += ["price_index.rate"] * bool(given.price_index or config.market.inflation_swaps)
    return Unused("The scenarios are imported", "esg", names)


def _of_rates(config: Config, compared: bool) -> Iterator[Unused]:
    model, given, table = config.esg.rates, config.esg.calibration, "esg.calibration"
    fixed = [name for name in PARAMETERS[model] if name in given.fixed]
    yield Unused(
        "A fixed parameter is not fitted", table, [f"bounds.{name}" for name in given.fixed]
    )
    if given.piecewise is False:
        yield Unused("esg.calibration.piecewise is false", table, ["knots"])
    if compared:
        return
    foreign = [name for other in PARAMETERS if other != model for name in PARAMETERS[other]]
    names = [f"{kind}.{name}" for kind in ("fixed", "bounds") for name in foreign]
    reason, remedy = (
        f'esg.rates is "{model}"',
        f"Its parameters are {listed([*PARAMETERS[model]])}.",
    )
    if model == HullWhite.name and "a" in {*given.fixed, *given.bounds}:
        remedy += " For Hull-White's a, write mean_reversion."
    yield Unused(reason, table, names, remedy, is_weighty=True)
    if model == HullWhite.name:
        yield Unused(reason, table, ["shift", "fading", "factors"])
    elif given.factors == 1:
        yield Unused(
            "With one factor all forwards move as one", table, ["fixed.beta", "bounds.beta"]
        )
    is_quoted = config.market.swaptions or config.market.caps
    if set(fixed) & set(BY_PERIOD) or not is_quoted:
        yield Unused("The volatility is given, for all periods", table, ["piecewise", "knots"])
    if len(fixed) == len(PARAMETERS[model]) or not is_quoted:
        yield Unused("No parameter of rates is left to fit", table, ["starts", "bounds.scale"])


def _of_funds(config: Config) -> Iterator[Unused]:
    """In a company, a setting of `[fund]` goes unused only if no fund has a use for it."""
    if not config.funds:
        yield from _of_rules(config, config.fund, ["fund"])
    found = {name: [*_of_rules(config, own, ["funds", name])] for name, own in config.funds.items()}
    unused = [{setting for each in reasons for setting in each.names} for reasons in found.values()]
    for name, reasons in found.items():
        for each in reasons:
            own = [x for x in each.names if _differs(config.funds[name], config.fund, x)]
            yield replace(each, names=own)
            nowhere = [x for x in each.names if all(x in names for names in unused)]
            yield replace(each, table="fund", names=nowhere)


def _differs(own: FundSettings, usual: FundSettings, name: str) -> bool:
    return bool(_written(own, name.split(".")) != _written(usual, name.split(".")))


def _of_rules(config: Config, fund: FundSettings, table: list[str]) -> Iterator[Unused]:
    """Another regime's settings get this far only at their defaults: any other value is refused."""
    sharing, place = fund.profit_sharing, ".".join(table)

    def of_sharing(reason: str, *names: str) -> Unused:
        return Unused(reason, table, [f"profit_sharing.{name}" for name in names])

    if config.esg.has_credit:
        yield Unused("Bonds are bought at the credit model's spreads", table, ["corporate_spread"])
    for regime in OF_REGIME.keys() - {fund.regime}:
        yield Unused(f'{place}.regime is "{fund.regime}"', table, OF_REGIME[regime])
    if fund.income == "market":
        yield of_sharing(f'{place}.income is "market"', "realisable_gains")
    if fund.regime == "contractual" and sharing.rule == "contractual" and not sharing.own_rule:
        yield of_sharing("There is no target", "minimum_margin", "binding_target")
    elif sharing.binding_target:
        yield of_sharing("The target is binding", "minimum_margin")
    reason = f'{place}.profit_sharing.rule is "{sharing.rule}"'
    if sharing.rule != "competitor":
        yield of_sharing(reason, "competitor")
    if sharing.rule == "contractual":
        yield of_sharing(reason, "target_share", "target_spread")


def _of_portfolio(config: Config) -> Iterator[Unused]:
    terms = dict.fromkeys(term for names in OF_KIND.values() for term in names)
    for name, treaty in config.reinsurance.items():
        others = [term for term in terms if term not in OF_KIND[treaty.kind]]
        yield Unused(f'reinsurance.{name}.kind is "{treaty.kind}"', ["reinsurance", name], others)
    for name, product in config.products.items():
        kind, place = PRODUCT_KINDS[product.kind], ["products", name]
        at_term: Any = product.at_term or kind.defaults.get("at_term", AtTerm())
        if "at_term" in kind.settings and not at_term.annuity:
            yield Unused(f"No policy of {name} buys an annuity at its term", place, OF_ANNUITIES)
        if not at_term.extension:
            yield Unused(f"No policy of {name} is extended", place, ["at_term.extension_years"])
        if product.participating is False:
            yield Unused(f"{name} is not participating", place, OF_BONUSES)
    if not config.scr.other_assets:
        yield Unused("There are no scr.other_assets", "scr", ["other_assets_risk"])
    method = config.compress.method
    others = ["model_points"] if method == "bands" else ["age_band", "seniority_bands"]
    yield Unused(f'compress.method is "{method}"', "compress", others)


def _of_risks(config: Config) -> Iterator[Unused]:
    shocks = config.shocks
    if not shocks.file:
        yield Unused("There is no shocks.file", "shocks", ["curves"])
    if not (shocks.file or shocks.history):
        yield Unused("There is no shocks.file or history", "shocks", ["components", "beyond"])
    if shocks.file:
        names = ["factors", "adverse", "correlation", "repair", "copula", "degrees_of_freedom"]
        names += ["sampling", "points", "life_correlation"]
        names += [f"sizes.{name}" for name in shocks.sizes if "spread" not in name]
        names = [f"shocks.{name}" for name in names]
        names += ["nested.outer", "nested.importance", "losses.points"]
        yield Unused("The outer points are those of shocks.file", [], names)
        return
    if shocks.real_world:
        moved = ["rates", "equity", "property"]
        moved += ["spread", "government_spread"] * config.esg.has_credit
        names = ["rate_fall", *(f"sizes.{name}" for name in moved)]
        yield Unused("The real-world generator moves markets", "shocks", names, is_weighty=True)
    else:
        yield Unused("shocks.real_world is false", "shocks", ["life_correlation"], is_weighty=True)
    if shocks.correlation is not None:
        yield Unused("shocks.correlation is given", "shocks", ["life_correlation"])
    if shocks.history:
        names = ["rate_fall", "sizes.rates"]
        yield Unused("Rates move as in shocks.history", "shocks", names, is_weighty=True)


def _of_studies(config: Config) -> Iterator[Unused]:
    shocks, nested, lsmc, orsa = config.shocks, config.nested, config.lsmc, config.orsa
    if shocks.copula != "student":
        remedy = 'For Student\'s, set shocks.copula = "student".'
        yield Unused("The copula is Gaussian", "shocks", ["degrees_of_freedom"], remedy, True)
    if shocks.correlation is None:
        yield Unused("The correlations are the regulation's", "shocks", ["repair"])
    if "rates" not in shocks.factors:
        yield Unused("Rates are not among shocks.factors", "shocks", ["rate_fall"])
    if "equity" not in shocks.factors:
        yield Unused(
            "Equity is not among shocks.factors", "losses", ["hedge_strike", "hedge_shares"]
        )
    if shocks.risk_free_governments:
        yield Unused("Governments are taken as free of risk", "shocks", ["sizes.government_spread"])
    if nested.precision is None:
        yield Unused("There is no nested.precision", "nested", ["budget"])
    if nested.by_importance or shocks.file:
        yield Unused("Weighted points are always screened first", "nested", ["accelerated"])
    elif not nested.accelerated:
        yield Unused("nested.accelerated is false", "nested", ["rough_inner"])
    elif nested.rough_inner >= nested.inner:
        yield Unused("nested.inner is no more than nested.rough_inner", "nested", ["accelerated"])
    if not FAMILIES[lsmc.basis].has_weight:
        yield Unused(f"The {lsmc.basis} basis has a weight of 1", "lsmc", ["weighted"])
    if lsmc.method == "full" and not lsmc.compare:
        yield Unused("The full method takes every term", "lsmc", ["criterion"])
    if not orsa.paths:
        names = ["inner", *["years"] * bool(orsa.scenarios)]
        yield Unused("orsa.paths is 0, which turns the stochastic mode off", "orsa", names)
    if config.proxy.imported:
        names = ["fund", "paths", "test_markets", "test_shocks", "test_paths"]
        yield Unused("The network learns from proxy.imported", "proxy", names)
