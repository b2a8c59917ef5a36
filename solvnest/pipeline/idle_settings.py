"""The settings that a run has no use for, given or not; and what the empty ones come to."""

from collections.abc import Iterator, Mapping

from solvnest.alm.products.registry import PRODUCT_KINDS
from solvnest.esg.calibration import PARAMETERS
from solvnest.esg.market_model import MarketModel
from solvnest.esg.scenarios import INDEX_NAMES
from solvnest.pipeline.market.calibration import USUAL_REAL_MEAN_REVERSION, USUAL_VOLATILITY
from solvnest.pipeline.registry import STAGES
from solvnest.pipeline.settings import Config
from solvnest.pipeline.unused_settings import without_effect
from solvnest.pipeline.valuation.settings.products import OF_SOME_KINDS
from solvnest.report.layout import Results
from solvnest.storage.store import Record

NO_ASSUMPTIONS = ("close", "report", "cluster", "input", "columns", "valuation_date")
ALSO_READ = {"symmetric_adjustment": "scr", "rules": "scr"}  # by stages that read no more of it
OF_2027 = (
    "risk_corrected_spread",
    "liquid_rates",
    "forward_weights",
    "convergence_speed",
    "phase_in",
)
OF_SMITH_WILSON = ("last_liquid_point", "fit_on", "convergence_point", "alpha")
OF_UNITS = (
    "unit_linked_share", "unit_linked_mix", "unit_linked_fee_rate", "fund_charge_rate",
    "retrocession_share", "switches", "switch_charge", "floor_at_death", "floor_at_term",
)  # fmt: skip
ON_REAL_WORLD_PATHS = {"real-world", "orsa", "frontier", "drivers", "agent"}


def idle(config: Config, stages: Mapping[str, Record], results: Results) -> set[str]:
    """The dotted names of the settings and tables that have no effect on these stages."""
    return {
        *NO_ASSUMPTIONS,
        *without_effect(config, stages),
        *_of_other_stages(config, stages),
        *_of_the_curve(config, results),
        *_of_the_markets(config, stages),
        *_of_the_portfolio(config, results),
    }


def filled_in(config: Config) -> dict[str, object]:
    """The values of settings that are left empty, where their descriptions give several."""
    fitting = config.esg.calibration
    found: dict[str, object] = {
        "scr.rules": config.rules.name,
        "esg.calibration.piecewise": config.esg.rates == MarketModel.name or bool(fitting.knots),
        "esg.calibration.instruments": "swaptions" if config.market.swaptions else "caps",
    }
    found |= {f"esg.indices.{name}.volatility": x for name, x in USUAL_VOLATILITY.items()}
    if config.esg.inflation == "deterministic":
        found["esg.correlation"] = "0.75 between the indices, and 0 with interest rates"
    reversion = "fitted" if config.esg.inflation == "fisher" else USUAL_REAL_MEAN_REVERSION
    found["esg.price_index.real_mean_reversion"] = reversion
    for name, product in config.products.items():
        usual = {"participating": True, "term_age": "none", "at_term": "paid out"}
        usual |= PRODUCT_KINDS[product.kind].defaults
        usual["at_term"] = "paid out" if usual["at_term"] == "paid out" else "buys an annuity"
        found |= {f"products.{name}.{setting}": value for setting, value in usual.items()}
    return found


def _of_other_stages(config: Config, stages: Mapping[str, Record]) -> Iterator[str]:
    """A table is in use if a stage of the run has it in its key, or among its side settings."""
    read = {name for record in stages.values() for name in record["settings"]}
    read |= {name for stage in stages for name in STAGES[stage].side_settings}
    read |= {"esg"} if stages.keys() - {"curve", "shocks"} else set()
    read |= {"market"} if "esg" in read else set()
    for name, field in Config.model_fields.items():
        if (table := field.alias or name) in read:
            continue
        if kept := {each for each in read if ALSO_READ.get(each) == table}:
            inner = type(getattr(config, name)).model_fields
            yield from (f"{table}.{each}" for each in inner if each not in kept)
        else:
            yield table
    if "scenarios" not in stages:
        yield "esg.paths"
    if "products" not in read:
        yield "esg.control_variates"
    if config.funds:
        yield "fund"  # each of `[funds]` has taken its settings


def _of_the_curve(config: Config, results: Results) -> Iterator[str]:
    curve, found, names = config.curve, results.get("curve", {}), list[str]()
    if not (config.rules.new_extrapolation or "bridge" in results):
        names += OF_2027
    if curve.ufr is None:
        names += OF_SMITH_WILSON
    names += ["area"] * ("area" not in found)
    names += ["quote", "coupon_frequency"]  # a file's header may say otherwise
    yield from (f"curve.{name}" for name in names if name not in curve.model_fields_set)


def _of_the_markets(config: Config, stages: Mapping[str, Record]) -> Iterator[str]:
    market, esg = config.market, config.esg
    yield from ["market.swaption_quote"] * (not market.swaptions)
    yield from ["market.cap_quote", "market.cap_strikes"] * (not market.caps)
    if not (market.swaptions or market.caps) or set(PARAMETERS[esg.rates]) <= set(
        esg.calibration.fixed
    ):
        yield "esg.calibration.instruments"
    if not filled_in(config)["esg.calibration.piecewise"] and not esg.calibration.piecewise:
        yield "esg.calibration.knots"
    if esg.imported and "calibrate" not in stages:
        yield "esg.correlation"
    has_premia = bool(ON_REAL_WORLD_PATHS & stages.keys())
    has_premia |= "shocks" in stages and config.shocks.real_world
    for name in INDEX_NAMES:
        place = f"esg.indices.{name}"
        yield from [f"{place}.volatility"] * bool(getattr(esg.indices, name).implied_volatilities)
        yield from [f"{place}.risk_premium"] * (not has_premia)
    if not has_premia:
        yield "esg.real_world"
    elif "real-world" not in stages:
        yield from ("esg.real_world.paths", "esg.real_world.horizon")


def _of_the_portfolio(config: Config, results: Results) -> Iterator[str]:
    has_units = bool(results.get("project", {}).get("by_line", {}).get("unit_linked", True))
    for name, product in config.products.items():
        others = OF_SOME_KINDS.difference(PRODUCT_KINDS[product.kind].settings)
        others |= {"corridor", "satisfaction"} - {product.dynamic_lapses}
        if not has_units:
            others |= set(OF_UNITS) - product.model_fields_set
        yield from (f"products.{name}.{each}" for each in others)
    if config.scr.surplus_funds.share is None and config.scr.surplus_funds.method is None:
        yield "scr.surplus_funds"
    if "scr" not in results:
        yield "scr.sensitivities"
