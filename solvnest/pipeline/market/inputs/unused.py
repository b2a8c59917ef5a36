"""Notes on the market settings that are given, and that the method in use has no place for."""

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.fields import Section
from solvnest.storage.eiopa_areas import area_named
from solvnest.storage.reading import Reading

if TYPE_CHECKING:  # a subject's settings can only be imported after `Config`
    from solvnest.pipeline.market.settings.imported import SetSettings

# Without one of these, the curve is not the one that the user had in mind.
WEIGHTY = (
    "volatility_adjustment", "risk_corrected_spread", "last_liquid_point", "convergence_point",
    "alpha", "phase_in",
)  # fmt: skip


def note(reading: Reading, reason: str, table: str, section: Section, names: Iterable[str]) -> None:
    """Say which of these settings were given, and why they went unused."""
    given = [name for name in names if name in section.model_fields_set]
    if given := [name for name in given if getattr(section, name) is not None]:
        say = reading.findings.warn if set(given) & set(WEIGHTY) else reading.findings.note
        say(f"{reason}, so {', '.join(f'{table}.{name}' for name in given)} went unused.")


def of_curve(config: Config, reading: Reading, reason: str, used: Collection[str]) -> None:
    """Note the settings of `[curve]` that ask for something, and are not among those `used`."""
    settings = config.curve
    names = [name for name, value in settings if name not in used and value is not False]
    if "area" in names and "area" in settings.model_fields_set and area_named(settings.area):
        names.remove("area")
        reading.findings.note(
            "The curve is not from EIOPA's workbook, so curve.area only gives the default of "
            "scr.currency."
        )
    note(reading, reason, "curve", settings, names)


def of_quotes(config: Config, reading: Reading) -> None:
    """Note the settings of `[market]` that are about quotes which are not there."""
    market = config.market
    if not market.swaptions:
        names = ("swaption_quote", "swaption_weights")
        note(reading, "market.swaptions is not set", "market", market, names)
    if not market.caps:
        note(reading, "market.caps is not set", "market", market, ("cap_quote", "cap_strikes"))
    elif market.cap_quote == "price_bp" and market.cap_strikes != "all":
        note(reading, "Premiums are fitted at every strike", "market", market, ("cap_strikes",))
    units = ((market.swaptions, market.swaption_quote), (market.caps, market.cap_quote))
    if not any(path and "black" in unit for path, unit in units):
        note(reading, "No quote is a Black volatility", "market", market, ("shift",))


def of_real_rates(config: Config, reading: Reading) -> None:
    """Note the inflation quotes that the model of inflation does not take."""
    if config.esg.imported or config.esg.inflation != "fisher":
        reason = 'Only esg.inflation = "fisher", on simulated scenarios, is fitted to real yields'
        note(reading, reason, "market", config.market, ("real_yields", "index_linked_bonds"))


def of_imported(reading: Reading, given: "SetSettings", table: str) -> None:
    """Note an imported set's settings that are about tables which are not there."""
    if not given.equity_2:
        note(reading, f"{table}.equity_2 is not set", table, given, ("equity_2_income",))
    if not given.price_index:
        note(reading, f"{table}.price_index is not set", table, given, ("price_index_quote",))
    if not (given.equity_income or given.equity_2_income or given.property_income):
        note(reading, "No table of yields is given", table, given, ("income_quote",))
