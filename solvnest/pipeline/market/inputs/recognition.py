"""Recognising market files, for `solvnest inspect`.

Each of `RECOGNISERS` reads a sample with the reader of a run. It gives what the file would be, how
its columns are read, and the TOML that reads it; or `None` if the file is not of its kind.
"""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import replace

import numpy as np

from solvnest.errors import InputError
from solvnest.pipeline.inspection.advice import as_setting
from solvnest.pipeline.inspection.recognition import (
    VALUES_SHOWN,
    ColumnRead,
    Recogniser,
    Recognition,
    Sample,
    columns_read,
)
from solvnest.pipeline.market.inputs import indices, layouts, options, quote_grids, rates
from solvnest.pipeline.market.inputs import scenario_tables as outputs
from solvnest.pipeline.market.inputs.quote_units import UNITS, likely_units
from solvnest.pipeline.market.inputs.scenario_steps import check_deflator
from solvnest.pipeline.market.inputs.scenario_values import opening_logs
from solvnest.pipeline.market.inputs.series import Figure, Series, find_series
from solvnest.storage import eiopa
from solvnest.storage.advice import as_toml, named_with
from solvnest.storage.columns import has_word
from solvnest.storage.eiopa_areas import area_named
from solvnest.storage.findings import Findings
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table
from solvnest.storage.tenors import families, has_unit
from solvnest.storage.text import key, listed

INFLATION = ("infl*", "hicp*", "cpi*", "rpi", "breakeven*", "break even", "bkeven")
REAL = ("real", "tips*")
VOLATILITY = ("vol", "vols", "volat*", "lnvol", "nvol")
CAPS = ("cap", "caps", "capfloor*", "floor*")
CURVE = ("curve*", "courbe*", "spot", "zero*", "swap*", "rfr", "yield*")
QUOTE_ADVISED = re.compile(r'curve\.quote (?:=|to) "(\w+)"')
STEPS_ADVISED = re.compile(r'esg\.imported\.(\w+) (?:=|to) ("\w+"|\d+)')
FIXED_FORMAT = 10
ACROSS = {"swaption": "tenor", "cap": "strike"}
# By output whose values are small: its setting, the likely value of that, and the other.
QUOTES = {
    "zero_coupon": ("zero_coupon_quote", "rate", "continuous_rate"),
    "equity": ("index_quote", "return", "log_return"),
    "property": ("index_quote", "return", "log_return"),
    "price_index": ("price_index_quote", "return", "log_return"),
}


def eiopa_workbook(sample: Sample) -> Recognition | None:
    """EIOPA's Term_Structures workbook: whole, trimmed, or in its zip."""
    if not (areas := eiopa.areas_in(sample.path)):
        return None
    findings, columns = Findings(), []
    area = next((name for name in areas if area_named(name) == area_named("Euro")), areas[0])
    toml = f"[curve]\nfile = {as_setting(sample.path)}\narea = {as_toml(area)}"
    kind = "EIOPA's risk-free curves"
    with findings.collecting():
        basic, adjusted = eiopa.read_term_structures(sample.path, area) or (None, None)
        for curve, name in ((basic, "basic spot rates"), (adjusted, "with the adjustment")):
            if curve:
                terms = f"UFR {curve.ufr:.2%}, last liquid point {curve.last_liquid_point:g}"
                columns.append(ColumnRead(area, f"{name}: {terms}", _shown(curve.spot)))
        kind += f" of {basic.date}" if basic and basic.date else ""
        toml += "\n# volatility_adjustment = true" * bool(adjusted)
    if others := [name for name in areas if name != area]:
        findings.note(f"Its other areas are {listed(others, 60)}.")
    return Recognition(kind, FIXED_FORMAT, tuple(columns), toml, findings)


def rates_by_maturity(sample: Sample) -> Recognition | None:
    """A curve; or, if it says so, inflation swaps or real yields."""
    reading, questions = sample.reading(), []
    series = _series(sample, reading, rates.CURVE)
    said = _said(sample, series.source, series.name)
    if has_word(series.name, VOLATILITY) or has_word(said, VOLATILITY):
        return None
    if has_word(said, (*INFLATION, *REAL)):
        is_inflation = has_word(said, INFLATION)
        kind, name = ("inflation rates", "inflation_swaps") if is_inflation else ("real yields", "")
        toml, values = f"[market]\n{name or 'real_yields'} = {as_setting(sample.path)}", None
        with reading.findings.collecting():
            values = indices.read_real_rates(series)[1]
        return _by_maturity(series, f"{kind} by maturity", "annual rate", values, toml, 1)
    toml, found = f"[curve]\nfile = {as_setting(sample.path)}", None
    with reading.findings.collecting():
        found = rates.read_rates(series, None)
    if advised := QUOTE_ADVISED.search("\n".join(reading.findings.problems)):
        questions = [each for each in reading.findings.problems if QUOTE_ADVISED.search(each)]
        toml, reading = f'{toml}\nquote = "{advised[1]}"', sample.reading()
        series = _series(sample, reading, rates.CURVE)
        with reading.findings.collecting():
            found = rates.read_rates(series, advised[1])
    are_par = found is not None and found.are_par
    if are_par or not (series.maturities >= 150).any():
        toml += "\nufr = 0.033  # the euro's, to extend the curve: give your currency's"
    kind = "a curve of " + rates.NAMES[found.quote].partition(",")[0] if found else "a curve"
    is_named = has_word(said, CURVE) or (found is not None and found.quote != "zero")
    is_vague = key(series.source.header("maturity")) in ("year", "annee") and not is_named
    meaning, values = "par rate" if are_par else "annual zero rate", found.values if found else None
    recognised = _by_maturity(series, kind, meaning, values, toml, is_named - is_vague)
    return replace(recognised, questions=tuple(questions))


def index_volatilities(sample: Sample) -> Recognition | None:
    """An index's implied volatilities by maturity, if the file speaks of volatilities."""
    reading, values = sample.reading(), None
    series = _series(sample, reading, indices.IMPLIED)
    said = _said(sample, series.source, series.name)
    typical = np.nanmedian(np.r_[layouts.numbers_in(series.table, series.column), 0.2])
    is_of_rates = has_word(said, (*CAPS, "swaption*", "normal", "nvol")) or typical < 0.02
    if is_of_rates or not has_word(said, (*VOLATILITY, "atm", "100")):
        return None
    with reading.findings.collecting():
        values = indices.read_implied(series)[1]
    toml = f"[esg.indices.equity]\nimplied_volatilities = {as_setting(sample.path)}"
    return _by_maturity(series, "an index's implied volatilities", "volatility", values, toml, 1)


def _series(sample: Sample, reading: Reading, figure: Figure) -> Series:
    if _has_paths(sample):
        raise InputError(f"{sample.path}: it has numbered paths.")
    series = find_series(reading, sample.path, figure, sample.valuation_date)
    table, said = series.source, _said(sample, series.source, series.name)
    is_named = series.publisher or has_word(said, (*CURVE, *INFLATION, *REAL, *VOLATILITY))
    if series.across:
        labels = [table.piece.header_of(place) for place in series.across]
        has_maturities = "date" in table or all(map(has_unit, labels))
    else:
        is_known = key(table.header("maturity")) in map(key, table.names["maturity"])
        has_maturities = is_known or not table.given(figure.column).header
    is_of_ages = has_word(table.header("maturity"), ("age", "old"))
    if is_of_ages or not (is_named or has_maturities) or np.median(series.maturities) > 1000:
        raise InputError(f"{sample.path}: its labels are no maturities.")
    return series


def _has_paths(sample: Sample) -> bool:
    with suppress(InputError):
        first = next(sample.reading().pieces(sample.path, outputs.SCHEMA, outputs.SCHEMA))
        return "path" in first and layouts.mostly(first, "path", str.isdigit)
    return False


def _said(sample: Sample, table: Table, *others: str) -> str:
    """What the file's name, titles, first headers and first cell say of it."""
    piece = table.piece
    return " ".join(
        [sample.path.stem, piece.preamble, *others, *piece.headers[:3], table.cell(0, 0)]
    )


def _shown(values: Iterable[float]) -> tuple[str, ...]:
    return tuple(f"{value:.6g}" for value, _ in zip(values, range(VALUES_SHOWN), strict=False))


def _by_maturity(
    series: Series, kind: str, meaning: str, values: Iterable[float] | None, toml: str, more: int
) -> Recognition:
    """`values` are by rising maturity. `more` is evidence beside that of the layout."""
    table, order = series.source, np.argsort(series.maturities)
    read = dict(zip(series.maturities[order], [] if values is None else values, strict=False))
    meanings = {n: "ignored" for name, n in table.places.items() if name.startswith("day ")}
    shown: dict[int, tuple[str, ...]] = {}
    if series.across:
        meanings |= dict.fromkeys(series.across, f"{meaning}, by maturity")
        shown = {n: _shown([read[years]]) for n, years in series.across.items() if years in read}
    elif series.column in table.places:
        meanings[table.places[series.column]] = meaning
        shown[table.places[series.column]] = _shown(read.values())
    if "maturity" in table.places and not series.across:
        shown[table.places["maturity"]] = _shown(series.maturities[order])
    has_days = "date" in table.places
    is_one_of_many = bool(table.given(series.column).header or table.options.rows) and not has_days
    evidence = 2 + 2 * has_days + more - is_one_of_many
    columns = columns_read(table, meanings, shown)
    evidence = FIXED_FORMAT if series.publisher else evidence
    return Recognition(kind, evidence, columns, toml, series.table.findings)


def swaptions(sample: Sample) -> Recognition | None:
    """Swaption quotes, in the unit that their size and shape suggest."""
    return _quotes(sample, "swaption")


def caps(sample: Sample) -> Recognition | None:
    """Cap quotes, likewise."""
    return _quotes(sample, "cap")


def _quotes(sample: Sample, kind: str) -> Recognition | None:
    table = quote_grids.open_quotes(sample.reading(), sample.path, kind)
    first = table.piece.header_of(layouts.filled_places(table)[0])
    if has_word(first, (*outputs.PATH_WORDS, "age", "x", "id")):
        return None
    grid = quote_grids.read_grid(table, kind, sample.valuation_date)
    said, strikes = _said(sample, table), len(np.unique(grid.strike[~np.isnan(grid.strike)]))
    is_named = has_word(said, CAPS if kind == "cap" else ("swaption*",))
    typical, growth = options.size_and_growth(grid)
    if kind == "swaption":
        fits = grid.tenor.min() >= 1 / 12 and grid.tenor.max() <= 60 and not has_word(said, CAPS)
    else:
        fits = is_named or strikes > 1 or (has_word(said, VOLATILITY) and typical < 0.025)
    if not fits or grid.expiry.max() > 100 or not (units := likely_units(typical, growth)):
        return None
    hinted = (name for name in units if "black" in name and has_word(said, ("black", "logn*")))
    unit = next(hinted, units[0])
    toml = f'[market]\n{kind}s = {as_setting(sample.path)}\n{kind}_quote = "{unit}"'
    if others := [f'"{name}"' for name in units if name != unit]:
        toml += f"  # or {', '.join(others)}"
    toml += "\nshift = 0.0  # give that of the quotes" * ("black" in unit)
    with table.findings.collecting():
        options.require_unit(table, grid, kind, unit)
    places = np.unique(grid.place).astype(int).tolist()
    meanings = dict.fromkeys(places, "quote" if len(places) == 1 else f"quote, by {ACROSS[kind]}")
    shown = {n: _shown(grid.value[grid.place == n] / UNITS[unit].in_one) for n in places}
    kind = f"{kind} quotes, as {UNITS[unit].meaning}"
    columns = columns_read(table, meanings, shown)
    return Recognition(
        kind,
        4 + is_named + ("date" in table) - bool(table.options.ignore),
        columns,
        toml,
        table.findings,
    )


def index_history(sample: Sample) -> Recognition | None:
    """An index's past prices."""
    reading = sample.reading()
    table = reading.table(sample.path, indices.HISTORY)
    if "date" not in table or "close" not in table:
        return None
    with reading.findings.collecting():
        indices.read_history(reading, sample.path, sample.valuation_date)
    toml = f"[esg.indices.equity]\nhistory = {as_setting(sample.path)}"
    return Recognition("an index's past prices", 2, columns_read(table), toml, reading.findings)


def index_linked_bonds(sample: Sample) -> Recognition | None:
    """Prices of index-linked bonds, from which real yields are fitted."""
    table = sample.reading().table(sample.path, indices.BONDS)
    if len(table.places) < len(indices.BONDS):
        return None
    with table.findings.collecting():
        indices.read_linked_bonds(table, sample.valuation_date)
    toml = f"[market]\nindex_linked_bonds = {as_setting(sample.path)}"
    return Recognition("prices of index-linked bonds", 3, columns_read(table), toml, table.findings)


def scenario_set(sample: Sample) -> Recognition | None:
    """Another generator's table: of one output, or with a column for each."""
    table = sample.reading().table(sample.path, outputs.SCHEMA)
    outputs.find_path_and_time(table)
    series = families(table.unused)
    if "path" in table:
        is_numbered = layouts.mostly(table, "path", lambda text: text[-1].isdigit())
        if not is_numbered or not ("year" in table or "*" in series):
            return None
    elif table.places or len(table) < 4 or len(series.get("*", ())) < len(table.piece.headers):
        return None
    held = _outputs_named(table, series)
    meanings = {place: name for name, place in held.items() if place >= 0}
    lines = [f"{name} = {_naming(sample, table, place)}" for name, place in held.items()]
    for name, members in series.items():
        if name == "*" or outputs.is_named(name, "zero_coupon"):
            axis = "tenor" if "year" in table else "year"
            meanings |= dict.fromkeys(members, f"value, by {axis}")
    if not held:
        has_tenors = "tenor" in table and len(table.labels("tenor")[1]) > 1
        is_curve = has_tenors or ("year" in table and "*" in series)
        named = [name for name in outputs.HEADERS if outputs.is_named(sample.path.stem, name)]
        name = "zero_coupon" if is_curve else next(iter(named), "equity")
        remark = "" if is_curve or named else "  # or deflator, property, price_index"
        held, lines = {name: -1}, [f"{name} = {as_setting(sample.path)}{remark}"]
        valued = outputs.columns_named(table.unused, name) or list(table.unused)[-1:]
        meanings = meanings or dict.fromkeys(valued[:1], "value")
    lines += _quotes_of(sample, table, held)
    needed = ("deflator", "zero_coupon", "equity", "property")
    lines += [f"# {name} = " for name in needed if name not in held]
    kind = "a scenario set" if len(held) > 1 else "one table of a scenario set"
    toml = "\n".join(["[esg.imported]", *lines])
    return Recognition(kind, 6, columns_read(table, meanings), toml, table.findings)


def _outputs_named(table: Table, series: Mapping[str, Mapping[int, float]]) -> dict[str, int]:
    """By output, the first column whose header names it; -1 for curves with a column per tenor."""
    if "tenor" in table or "year" not in table:
        return {}
    curves = [name for name in series if name == "*" or outputs.is_named(name, "zero_coupon")]
    taken = {place for name in curves for place in series[name]}
    held: dict[str, int] = {}
    for name in [name for name in outputs.HEADERS if name != "zero_coupon"]:
        free = {n: text for n, text in table.unused.items() if n not in {*taken, *held.values()}}
        if named := outputs.columns_named(free, name):
            held[name] = named[0]
    return held | ({"zero_coupon": -1} if curves and (held or curves != ["*"]) else {})


def _naming(sample: Sample, table: Table, place: int) -> str:
    if place < 0 or len(table.unused) == 1:
        return as_setting(sample.path)
    return named_with(sample.path, columns={"value": table.piece.name_of(place)})


def _quotes_of(sample: Sample, table: Table, held: Mapping[str, int]) -> list[str]:
    """The settings that the values' sizes and the set's own steps call for."""
    clock, read, lines = outputs.Clock(sample.valuation_date), {}, {}
    for name, place in held.items():
        own = copy(table)
        own.places = table.places | ({"value": place} if place >= 0 else {})
        step = 0 if name == "zero_coupon" and "year" not in table and "tenor" not in table else None
        with table.findings.collecting():
            read[name] = outputs.read_output(own, name, replace(clock, step=step))
    for name, output in read.items():
        values = output.rows["value"][output.rows["year"] <= output.rows["year"].min() + 1]
        if values.abs().median() < 0.4 and name in QUOTES:
            lines[QUOTES[name][0]] = f'"{QUOTES[name][1]}"  # or "{QUOTES[name][2]}"'
    if "deflator" in read and "zero_coupon" in read:
        quote = "rate" if "zero_coupon_quote" in lines else "price"
        try:
            check_deflator(read["deflator"], [], opening_logs(read["zero_coupon"], quote))
        except InputError as error:
            if advised := STEPS_ADVISED.search(str(error)):
                lines[advised[1]] = advised[2]
            (table.findings.note if advised else table.findings.problem)(str(error))
    return [f"{name} = {value}" for name, value in lines.items()]


RECOGNISERS: tuple[Recogniser, ...] = (
    eiopa_workbook,
    scenario_set,
    swaptions,
    caps,
    index_volatilities,
    index_linked_bonds,
    rates_by_maturity,
    index_history,
)
