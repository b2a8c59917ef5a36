"""Floating-rate and index-linked bonds. Neither is modelled, so neither passes for a fixed one."""

import numpy as np
import pyarrow.compute as pc

from solvnest.arrays import Flags, Floats, Integers
from solvnest.pipeline.valuation.inputs.parts import advised, place_of, recoded, worth
from solvnest.storage import cells
from solvnest.storage.advice import named_with
from solvnest.storage.columns import has_word
from solvnest.storage.tables import Table
from solvnest.storage.text import key, listed, shown

COLUMN, NEXT_RESET = "coupon_type", "next reset"
UNKNOWN, FIXED, TO_RESET, FLOATING, INDEXED = range(5)
# In this order, so that "fixed to floating" floats.
WORDS = {
    UNKNOWN: ("non", "not", "no", "nicht", "sans", "step*"),
    INDEXED: (
        "index*", "inflat*", "inflaz*", "inflac*", "linker*", "linked", "il", "ilb", "oati",
        "oatei", "tips", "cpi", "hicp*", "rpi", "indicizz*",
    ),
    FLOATING: (
        "float*", "flt", "frn", "var", "variab*", "flottant*", "flotante", "flutuante",
        "revisable", "tv", "euribor*", "libor*", "sofr", "sonia", "estr", "cms",
    ),
    FIXED: (
        "fix*", "fest*", "fisso", "fissa", "fijo", "fija", "vast", "tf", "zero*", "zc", "null*",
        "plain", "vanilla", "straight", "bullet",
    ),
}  # fmt: skip
# In any other cell of a bond's row, such as its name.
TELLTALE = (
    r"(^|[^a-z])(frn|floater|floating|euribor|taux variable|tasso variabile|variabel|linker|"
    r"(inflation|index).?linked|oat.?[e€]?i|btp.?[e€]i|indexée?)([^a-z]|$)"
)
STAND_INS = {
    FLOATING: (
        "floating-rate",
        NEXT_RESET,
        "as fixed bonds that are repaid at their next coupon date, which gives their interest "
        "rate risk but too little spread risk",
    ),
    INDEXED: ("index-linked", "fixed", "as fixed bonds, with no indexation to come"),
}


def repaid_at_reset(table: Table, bond: Flags, maturity: Floats, market: Floats) -> Flags:
    """The floaters that the user takes as repaid at their next coupon. Any other is a problem."""
    if COLUMN in table.rivals:  # any one of them may show a floater
        places = table.rivals[COLUMN]
        if any((bond & (_types(table, place) >= TO_RESET)).any() for place in places):
            raise table.in_doubt(COLUMN, places)
    taken = _types(table, COLUMN)
    written = _types(table, table.places[COLUMN]) if COLUMN in table.places else taken
    if (last := bond & (taken == FLOATING) & (maturity <= 1)).any():
        table.findings.note(
            f"{place_of(table, last)}: a floating coupon is taken as fixed in a bond's last year "
            f"({worth(last, market)})."
        )
        bond = bond & ~last
    _refuse(table, np.where(bond, taken, FIXED), market)
    to_reset = bond & (taken == TO_RESET)
    as_fixed = bond & (taken == FIXED) & (written >= FLOATING)
    for rows, how in (
        (to_reset, STAND_INS[FLOATING][2]),
        (as_fixed, "as fixed bonds, whose payments follow neither interest rates nor inflation"),
    ):
        if rows.any():
            table.findings.warn(
                f"{place_of(table, rows)}: floating-rate or index-linked lines are valued {how} "
                f"({worth(rows, market)})."
            )
    if (unknown := bond & (taken == UNKNOWN)).any():
        texts = list(dict.fromkeys(table.texts(COLUMN)[unknown]))
        table.findings.warn(
            f"{place_of(table, unknown)}: no type of coupon is known as {listed(texts)}, so the "
            f"coupons of {worth(unknown, market)} are taken as fixed. If they are, name the file "
            f"as {_advice(table, dict.fromkeys(texts[:30], 'fixed'))}."
        )
    _warn_of_telltales(table, bond & (written < TO_RESET) & (taken < TO_RESET), market)
    return to_reset


def _types(table: Table, column: str | int) -> Integers:
    """Each row's type of coupon. A blank is fixed."""

    def type_of(text: str) -> int:
        if key(text) == key(NEXT_RESET):
            return TO_RESET
        return next((kind for kind, words in WORDS.items() if has_word(text, words)), UNKNOWN)

    codes, texts = table.labels(column)
    types = np.array([type_of(text) for text in texts])[codes]
    return np.where(cells.is_blank(table.raw(column)), FIXED, types)


def _refuse(table: Table, types: Integers, market: Floats) -> None:
    """Record one problem for the floaters and the linkers, with one setting for both."""
    found, ways, codes = [], [], dict[str, str]()
    for kind, (name, code, how) in STAND_INS.items():
        if (rows := types == kind).any():
            found.append(worth(rows, market, f"{name} bond"))
            ways.append(f"{name} bonds {how}")
            codes |= dict.fromkeys(table.texts(COLUMN)[rows], code)
    if found:
        table.findings.problem(
            f"{place_of(table, types >= FLOATING)}: only fixed coupons are modelled, but the file "
            f"has {' and '.join(found)}. To value {'; and '.join(ways)}, name the file as "
            f"{_advice(table, codes)}."
        )


def _advice(table: Table, codes: dict[str, str]) -> str:
    """The TOML that recodes these texts, which may themselves be what the user's codes became."""
    given = table.given(COLUMN)
    if given.value is not None:
        return table.advised(COLUMN, value=next(iter(codes.values())))
    theirs = {code: codes[str(text)] for code, text in given.values.items() if str(text) in codes}
    others = {text: code for text, code in codes.items() if text not in given.values.values()}
    return advised(table, {COLUMN: recoded(table, COLUMN, theirs | others)})


def _warn_of_telltales(table: Table, fixed: Flags, market: Floats) -> None:
    """A name such as `XYZ FRN 2031` is a hint, and no more: it does not stop the run."""
    meant = {place for name in table.options.ignore for place in table.piece.places_of(name)}
    read = {table.places[name] for name in ("id", "kind", "sector") if name in table.places}
    for place in sorted((read | set(table.unused)) - meant):
        codes, texts = cells.distinct(table.raw(place))
        hinted = cells.flags(pc.match_substring_regex(texts, TELLTALE, ignore_case=True))
        if (rows := fixed & hinted[codes]).any():
            header, hint = table.header(place), table.cell(place, int(rows.argmax()))
            ignoring = named_with(table.path, ignore=[*table.options.ignore, header])
            table.findings.warn(
                f"{place_of(table, rows)}: the coupons of {worth(rows, market)} are taken as "
                f"fixed, though the column {shown(header)} has {hint}. "
                f"Say floating or indexed in a column {COLUMN}. If they are fixed, name the file "
                f"as {ignoring}."
            )
