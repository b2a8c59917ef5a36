"""A table of interest rates, however it is quoted, as annual zero rates or as par rates."""

import re
from dataclasses import dataclass, replace

import numpy as np

from solvnest.arrays import Floats, Integers
from solvnest.errors import InputError
from solvnest.esg import conventions
from solvnest.pipeline.market.inputs.layouts import numbers_in
from solvnest.pipeline.market.inputs.series import MATURITY, Figure, Series
from solvnest.pipeline.market.inputs.term_structures import (
    SHORTEST,
    in_order,
    note_outliers,
    read_decimals,
)
from solvnest.pipeline.settings import Config
from solvnest.storage.advice import named_with
from solvnest.storage.columns import has_word
from solvnest.storage.text import key, shown

RATE = ("spot", "spot_rate", "zero_rate", "yield", "taux", "taux_zc", "value")
SWAP_HEADERS = ("par_rate", "swap_rate", "par", "swap", "taux_swap")
ZERO_WORDS = ("zero*", "spot", "zc", "tzc")
FACTOR_WORDS = ("discount*", "df", "dfs", "deflat*", "actualisation", "zcb", "price", "prix")
FORWARD_WORDS = ("forward*", "fwd*")
SWAP_WORDS = ("par", "swap*", "irs", "ois")
RATE_WORDS = (
    ZERO_WORDS,
    (*FACTOR_WORDS, "obs value"),
    ("mid",),
    ("rate*", "yield*", "taux", "last", "close", *SWAP_WORDS, *FORWARD_WORDS),
)
CURVE = Figure("rate", {"maturity": MATURITY, "rate": RATE + SWAP_HEADERS}, RATE_WORDS)
RATES = (-0.1, 0.45)
HIGHEST_FACTOR = 3.0
COMPOUNDING = {
    "continuous": r"(?<![a-z])(continu(ous(ly)?|e?s?)|stetig|cont\.? comp\w*|cc)(?![a-z])",
    "semiannual": r"semi.?annual(ly)?.compound|compound\w*\W+semi.?annual",
    "quarterly": r"quarterly.compound|compound\w*\W+quarterly",
    "annual": r"(?<!semi.)(?<!semi)annual(ly)?.compound|compound\w*\W+annual",
}
NAMES = {
    "zero": "zero rates",
    "par_swap": "par rates",
    "discount_factor": "discount factors",
    "forward": "forward rates, each for the period since the maturity before it",
    "instantaneous_forward": "instantaneous forward rates, linear between the maturities",
}
SAME_CURVE = 0.15  # the share by which a day count and compounding can move a usual rate


@dataclass(frozen=True)
class Rates:
    """Rates at rising maturities."""

    maturities: Floats
    values: Floats  # annually compounded zero rates, unless the `quote` is `par_swap`
    quote: str  # what the file held, as `curve.quote`
    coupon_frequency: int = 1  # of par rates

    @property
    def are_par(self) -> bool:
        """Whether they are par rates, of swaps or bonds."""
        return self.quote == "par_swap"

    def less(self, adjustment: float) -> "Rates":
        """The rates after a credit risk adjustment."""
        return replace(self, values=self.values - adjustment)

    def paying(self, config: Config) -> "Rates":
        """The rates with `curve.coupon_frequency`, if given, in place of their publisher's."""
        if "coupon_frequency" not in config.curve.model_fields_set:
            return self
        return replace(self, coupon_frequency=config.curve.coupon_frequency)


def read_rates(
    series: Series,
    quote: str | None,
    limits: tuple[float, float] = RATES,
    swaps_pay_coupons: bool = True,
) -> Rates:
    """The series' rates. Without a `quote`, its publisher, header and values say what it holds."""
    table, publisher, stated = series.table, series.publisher, quote is not None
    quote = quote or _quote_of(series, swaps_pay_coupons)
    if quote in ("forward", "instantaneous_forward"):
        series = _by_end_of_period(series, quote)
    if quote == "zero" and not table.options.compounding and _factors_overrule(series):
        quote, stated = "discount_factor", True
    compounding = _compounding(series, quote)
    order = in_order(series)
    if quote == "discount_factor":
        values = table.numbers(series.column, 1e-12, HIGHEST_FACTOR)
    else:
        values = read_decimals(table, series.column, *limits)
    table.findings.stop_on_problems()
    maturities = series.maturities[order]
    values = _converted(series, order, values[order], quote, compounding)
    is_plain = quote in ("zero", "par_swap") and not (series.across or publisher)
    if not (is_plain or stated) or compounding != (table.options.compounding or "annual"):
        _say_how(series, quote, compounding)
    note_outliers(series, order, values)
    later = (maturities > SHORTEST) | (len(maturities) == 1)  # today's forward rate is no maturity
    frequency = publisher.coupon_frequency if publisher else 1
    return Rates(maturities[later], values[later], quote, frequency)


def names_its_quote(series: Series) -> bool:
    """Whether the series says that it holds something other than rates, such as factors."""
    return series.publisher is not None or has_word(
        series.name, (*FACTOR_WORDS[:3], *FORWARD_WORDS)
    )


def looks_like_factors(series: Series, column: str | int) -> bool:
    """Whether a column starts near 1 and stays in the range of discount factors."""
    values = numbers_in(series.table, column) * (series.table.given(column).scale or 1.0)
    known = ~np.isnan(values) & (series.maturities > 0)
    if not known.any() or values[known].min() <= 0 or values[known].max() > HIGHEST_FACTOR:
        return False
    time, first = min(zip(series.maturities[known], values[known], strict=True))
    return bool(first > RATES[1] and -0.03 < -np.log(first) / time < 0.7)


def _quote_of(series: Series, swaps_pay_coupons: bool) -> str:
    table, name = series.table, series.name
    if series.publisher:
        if series.publisher.quote == "par_swap" and not swaps_pay_coupons:
            raise InputError(f"{table.path}: these are par yields. Give zero-coupon rates.")
        return series.publisher.quote
    if series.across and name == "*":
        name = table.piece.preamble
    if has_word(name, FACTOR_WORDS) and looks_like_factors(series, series.column):
        return "discount_factor"
    if has_word(name, ZERO_WORDS):
        return "zero"
    is_mapped = bool(table.given(series.column).header)
    if has_word(name, FORWARD_WORDS):
        return "instantaneous_forward" if has_word(name, ("inst*",)) else "forward"
    if not swaps_pay_coupons:
        return "zero"
    if key(name) in map(key, SWAP_HEADERS) or (has_word(name, ("par",)) and not is_mapped):
        return "par_swap"
    _ask_if_in_doubt(series, name, is_mapped)
    return "zero"


def _ask_if_in_doubt(series: Series, name: str, is_mapped: bool) -> None:
    """Zero rates are the default, but not for what looks like factors or a dealer's swap quotes."""
    table = series.table
    values = numbers_in(table, series.column)[np.argsort(series.maturities)]
    falling = len(values) > 2 and values[0] > 0.9 and values[-1] < values[len(values) // 2] < 1
    if (
        falling
        and not table.given(series.column).scale
        and looks_like_factors(series, series.column)
    ):
        raise InputError(
            f"{table.path}: its values start at {values[0]:g} and fall, as discount factors do. "
            'If they are, set curve.quote = "discount_factor". If they are rates in percent, name '
            f"the file as {table.advised(series.column, scale=0.01)}."
        )
    if has_word(name, (*SWAP_WORDS, "mid", "bid", "ask", "last", "market", "eusa", "ussw*")):
        doubt = (
            f"{table.path}: {shown(name)} could be par swap rates or zero rates. Set curve.quote "
            'to "par_swap" or "zero".'
        )
        if is_mapped:
            table.findings.warn(f"{doubt} They are read as zero rates.")
        else:
            table.findings.problem(doubt)


def _by_end_of_period(series: Series, quote: str) -> Series:
    """Forward rates from maturity 0 are labelled by the start of their period."""
    times = np.sort(series.maturities)
    if times[0] != 0 or len(times) < 2:
        return series
    if quote == "instantaneous_forward":
        return replace(series, maturities=np.maximum(series.maturities, SHORTEST))
    ends = np.r_[times[1:], 2 * times[-1] - times[-2]]
    series.table.findings.note(
        f"{series.table.path}: its forward rates start at 0, so each is for the period that "
        "starts at its maturity."
    )
    return replace(series, maturities=ends[np.searchsorted(times, series.maturities)])


def _factors_overrule(series: Series) -> bool:
    """Take the discount factors beside zero rates, if they show that those are not annual decimals.

    Factors need no compounding, day count or unit, so they settle all three.
    """
    table, column = series.table, series.column
    beside = [n for n, header in table.unused.items() if has_word(header, FACTOR_WORDS)]
    if len(beside := [n for n in beside if looks_like_factors(series, n)]) != 1:
        return False
    factors, times = numbers_in(table, beside[0]), series.maturities
    rates = numbers_in(table, column) * (table.given(column).scale or 1.0)
    used = (times >= min(1.0, float(np.nanmax(times)))) & ~np.isnan(rates + factors)
    if not used.any():
        return False
    decimals = max(len(re.split("[.,]", text)[-1]) for text in table.labels(beside[0])[1])
    implied = conventions.from_discount_factors(times[used], factors[used])
    rounding = np.median(10.0**-decimals / (factors * times)[used]) + 1e-7

    def gap(annual: Floats) -> float:
        return float(np.median(np.abs(annual - implied)))

    rates, header = rates[used], shown(table.header(beside[0]))
    is_continuous = np.abs(rates).max() < 1 and 3 * gap(np.expm1(rates)) < gap(rates) - rounding
    if gap(rates) <= 1e-4 + rounding and not is_continuous:
        return False
    limit = max(SAME_CURVE * np.abs(implied).mean(), 2e-4)
    if min(gap(rates), gap(rates / 100)) > limit or np.isnan(factors).any():
        table.findings.warn(
            f"{table.path}: its rates are about {gap(rates) * 1e4:,.0f} bp from those of the "
            f"factors under {header}, which are ignored. To take the factors, name the file as "
            f"{table.advised(column, header=table.header(beside[0]))}."
        )
        return False
    if table.given(column).header and not is_continuous and gap(rates) <= limit:
        return False  # the user chose this column, and the factors may be of a kindred curve
    kind = "continuously compounded" if is_continuous else "not annually compounded decimals"
    table.findings.note(
        f"{table.path}: the factors under {header} show that its rates are {kind}, so the factors "
        f"are read. To take the rates as annual, name the file as "
        f"{named_with(table.path, compounding='annual')}."
    )
    table.places |= {"rate beside its factors": table.places[column], column: beside[0]}
    others = {name: each for name, each in table.options.columns.items() if name != column}
    table.options = replace(table.options, columns=others)
    return True


def _compounding(series: Series, quote: str) -> str:
    """The file's option; else what its publisher, a column, its header or its titles say."""
    table, given = series.table, series.table.options.compounding
    if quote in ("par_swap", "discount_factor"):
        if given:
            table.findings.note(f"{table.path} holds {NAMES[quote]}, so `compounding` went unused.")
        return given or "annual"
    is_published = series.publisher is not None and series.publisher.quote != "par_swap"
    if given or is_published or quote == "instantaneous_forward":
        return given or "continuous"
    texts = [series.name, table.piece.preamble]
    for place, header in table.unused.items():
        if has_word(header, ("compounding",)) and len(held := table.labels(place)[1]) == 1:
            texts.insert(0, f"compounding {held[0]}")
            table.places["compounding"] = place
    for text in texts:
        said = [name for name, mark in COMPOUNDING.items() if re.search(mark, text, re.I)]
        if len(said) == 1:
            return said[0]
        if said:
            table.findings.warn(
                f"{table.path}: it speaks of {' and '.join(said)} compounding, and is read as "
                f"annual. Say which it is, as in {named_with(table.path, compounding=said[0])}."
            )
    return "annual"


def _converted(
    series: Series, order: Integers, values: Floats, quote: str, compounding: str
) -> Floats:
    table, maturities = series.table, series.maturities[order]
    if quote == "par_swap":
        return values
    with np.errstate(all="ignore"):
        if quote == "discount_factor":
            rates = conventions.from_discount_factors(maturities, values)
        elif quote == "forward":
            rates = conventions.from_forward_rates(maturities, values, compounding)
        elif quote == "instantaneous_forward":
            continuous = conventions.log_growth(values, np.ones(len(values)), compounding)
            rates = conventions.from_instantaneous_forwards(maturities, continuous)
        else:
            rates = conventions.from_zero_rates(maturities, values, compounding)
    wild = np.empty(len(order), bool)
    wild[order] = ~((rates > 2 * RATES[0]) & (rates < 2))
    table.reject(
        series.column,
        wild,
        f"as one of the {NAMES[quote].partition(',')[0]}, it means a rate under -20% or over 200%. "
        "Correct it, or say what the file holds in curve.quote.",
    )
    table.findings.stop_on_problems()
    steps = np.diff(maturities, prepend=0.0)
    if quote == "forward" and steps.max() > 1.05 and np.ptp(steps) > 0.05:
        table.findings.warn(
            f"{table.path}: its maturities are up to {steps.max():g} years apart, and each forward "
            "rate is taken for the whole gap. If they are one-year rates, give every year's."
        )
    return rates


def _say_how(series: Series, quote: str, compounding: str) -> None:
    table, publisher = series.table, series.publisher
    how = NAMES[quote]
    if quote not in ("par_swap", "discount_factor"):
        how += f", with {compounding} compounding"
    if publisher:
        unit = "in percent" if table.given(series.column).scale == 0.01 else "as decimals"
        how += f" with {publisher.coupon_frequency} coupons a year" * (quote == "par_swap")
        how = f"{publisher.name}: {how}, {unit}"
    table.findings.note(
        f"{table.path} is read as {how}. If that is wrong, set curve.quote, or the file's "
        "`compounding`."
    )
