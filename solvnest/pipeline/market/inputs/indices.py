"""Market data on equity, property and inflation."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.esg.curve import Curve
from solvnest.esg.inflation import RealBonds
from solvnest.esg.scenarios import INDEX_NAMES
from solvnest.pipeline.market.inputs import unused
from solvnest.pipeline.market.inputs.rates import RATE, RATE_WORDS, read_rates
from solvnest.pipeline.market.inputs.series import MATURITY, Figure, Series, find_series
from solvnest.pipeline.market.inputs.term_structures import read_term_structure
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.fields import INTEREST
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table, is_repeat
from solvnest.wording import counted

IMPLIED = Figure(
    "volatility",
    {"maturity": (*MATURITY, "expiry"), "volatility": ("vol", "volatilite", "value")},
    (("atm", "at the money"), ("100",), ("mid",), ("vol*", "iv", "obs value")),
)
REAL_RATES = Figure(
    "rate", {"maturity": MATURITY, "rate": (*RATE, "real_yield", "swap_rate")}, RATE_WORDS
)
HISTORY = {"date": (), "close": ("price", "value", "level", "cours", "cloture")}
BONDS = {"maturity": MATURITY, "coupon_rate": ("coupon",), "price": ("prix",)}
FEWEST_PRICES = 60
LOWEST_VOLATILITY = 0.025  # a tenth of a high one, and half that of the calmest property index


@dataclass(frozen=True)
class History:
    """An index's past returns, from which Merton's jumps are estimated."""

    log_returns: Floats
    step: float  # years


@dataclass(frozen=True)
class MarketData:
    """What the models of equity, property and inflation are fitted to."""

    implied: dict[str, tuple[Floats, Floats]]  # maturities and volatilities, by index
    histories: dict[str, History]
    expected_inflation: Curve
    real_bonds: RealBonds | None


def read_market_data(config: Config, reading: Reading) -> MarketData:
    """Implied volatilities, index histories, inflation swaps and real bonds, where given."""
    implied, histories = {}, {}
    for name in INDEX_NAMES:
        settings = getattr(config.esg.indices, name)
        if settings.implied_volatilities:
            path = settings.implied_volatilities
            implied[name] = read_implied(find_series(reading, path, IMPLIED, config.valuation_date))
        if settings.history:
            histories[name] = read_history(reading, settings.history, config.valuation_date)
    real_bonds = _read_real_bonds(config, reading)
    unused.of_real_rates(config, reading)
    if config.esg.inflation == "fisher" and real_bonds is None:
        raise InputError(
            'esg.inflation = "fisher" needs market.real_yields or market.index_linked_bonds.'
        )
    return MarketData(implied, histories, read_expected_inflation(config, reading), real_bonds)


def read_implied(series: Series) -> tuple[Floats, Floats]:
    """An index's implied volatilities at the money, after their maturities."""
    maturities, volatilities = read_term_structure(series, 0.001, 0.9)
    if (usual := float(np.median(volatilities))) < LOWEST_VOLATILITY:
        series.table.findings.note(f"{series.table.path}: {too_calm(usual)}")
    return maturities, volatilities


def too_calm(volatility: float) -> str:
    """What is said of an index's volatility that is under `LOWEST_VOLATILITY`."""
    return (
        f"a volatility of {100 * volatility:.2g}% is implausibly small, and understates the cost "
        "of guarantees. Check its unit: 17% a year is 0.17."
    )


def read_expected_inflation(config: Config, reading: Reading) -> Curve:
    """Expected inflation by maturity: that of the swaps, or else `esg.price_index.rate`."""
    if config.market.inflation_swaps is None:
        return Curve.flat(config.esg.price_index.rate)
    return Curve.through(*_read_rates(config, reading, config.market.inflation_swaps))


def _read_rates(config: Config, reading: Reading, path: Path) -> tuple[Floats, Floats]:
    return read_real_rates(find_series(reading, path, REAL_RATES, config.valuation_date))


def read_real_rates(series: Series) -> tuple[Floats, Floats]:
    """Maturities, and annual zero rates: real ones, or of inflation, whose swaps pay no coupon."""
    rates = read_rates(series, None, INTEREST, swaps_pay_coupons=False)
    return rates.maturities, rates.values


def _read_real_bonds(config: Config, reading: Reading) -> RealBonds | None:
    market = config.market
    if market.real_yields and market.index_linked_bonds:
        raise InputError("Give market.real_yields or market.index_linked_bonds, not both.")
    if market.real_yields:
        return RealBonds.from_yields(*_read_rates(config, reading, market.real_yields))
    if market.index_linked_bonds is None:
        return None
    return read_linked_bonds(reading.table(market.index_linked_bonds, BONDS), config.valuation_date)


def read_linked_bonds(table: Table, day: date) -> RealBonds:
    """Index-linked bonds, from their maturities, real coupons and prices per 100."""
    table.require(*BONDS)
    maturities = table.years("maturity", since=day)
    table.reject(
        "maturity", (maturities <= 0) | (maturities > 100), "give a time within 100 years."
    )
    coupons, prices = table.rates("coupon_rate", 0.0, 0.08), table.numbers("price", 10.0, 400.0)
    table.findings.stop_on_problems()
    return RealBonds.from_prices(maturities, coupons, prices / 100.0)


def read_history(reading: Reading, path: Path, day: date) -> History:
    """An index's returns up to the valuation date, from evenly spaced prices."""
    table = reading.table(path, HISTORY)
    table.require("date", "close")
    times, prices = table.years_since("date", day), table.numbers("close", 1e-9)
    table.reject("date", is_repeat(times), "this date is given twice. Keep one.")
    reading.findings.stop_on_problems()
    order = np.argsort(times)[: (times <= 0).sum()]
    if len(order) < len(times):
        later = "price after the valuation date is", "prices after the valuation date are"
        reading.findings.note(f"{path}: {counted(len(times) - len(order), *later)} left out.")
    steps = np.diff(times[order])
    if len(order) < FEWEST_PRICES or steps.max() > np.median(steps) * 1.5 + 7 / 365:
        raise InputError(
            f"{path}: give at least {FEWEST_PRICES} evenly spaced prices, with no gap."
        )
    if np.ptp(log_returns := np.diff(np.log(prices[order]))) < 1e-9:
        raise InputError(
            f"{path}: the returns never vary, so they show no jumps. Check the prices."
        )
    return History(log_returns, float(steps.mean()))
