"""Types of coupon: fixed, floating or indexed. No floater or linker passes for a fixed bond."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from solvnest.alm.assets import lines as model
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
MAY_HINT = ("id", "name", "kind", "sector", "category", "frequency", "repayment")
ZERO = ("zero*", "zc", "null*")


@dataclass(frozen=True)
class Coupons:
    """Each line's type of coupon, after the user's recoding and as the file has it."""

    taken: Integers
    written: Integers
    is_zero: Flags  # said to be zero-coupon, so it needs no rate

    @classmethod
    def read(cls, table: Table, bond: Flags) -> "Coupons":
        """Any line but a bond or a loan counts as fixed."""
        if COLUMN in table.rivals:  # any one of them may show a floater
            places = table.rivals[COLUMN]
            if any((bond & (_types(table, place) >= TO_RESET)).any() for place in places):
                raise table.in_doubt(COLUMN, places)
        taken = _types(table, COLUMN)
        written = _types(table, table.places[COLUMN]) if COLUMN in table.places else taken
        codes, texts = table.labels(COLUMN)
        is_zero = np.array([has_word(text, ZERO) for text in texts])[codes] & (taken == FIXED)
        return cls(np.where(bond, taken, FIXED), np.where(bond, written, FIXED), bond & is_zero)

    @property
    def types(self) -> Integers:
        """As the model has them."""
        chosen = [self.taken == FLOATING, self.taken == INDEXED]
        return np.select(chosen, [model.FLOATING, model.INDEXED], model.FIXED)

    @property
    def to_reset(self) -> Flags:
        """The floaters that the user takes as repaid at their next coupon."""
        return self.taken == TO_RESET


def tell_of_coupons(table: Table, coupons: Coupons, bond: Flags, market: Floats) -> None:
    """Warn of the coupons that are taken as fixed, and that are not or may not be."""
    taken, written = coupons.taken, coupons.written
    for rows, how in (
        (
            coupons.to_reset,
            "as fixed bonds that are repaid at their next coupon date, which gives their interest "
            "rate risk but too little spread risk",
        ),
        (
            (taken == FIXED) & (written >= FLOATING),
            "as fixed bonds, whose payments follow neither interest rates nor inflation",
        ),
    ):
        if rows.any():
            table.findings.warn(
                f"{place_of(table, rows)}: floating-rate or index-linked lines are valued {how} "
                f"({worth(rows, market)}). As floating or indexed, they would be modelled in full."
            )
    if (unknown := bond & (taken == UNKNOWN)).any():
        texts = list(dict.fromkeys(table.texts(COLUMN)[unknown]))
        table.findings.warn(
            f"{place_of(table, unknown)}: no type of coupon is known as {listed(texts)}, so the "
            f"coupons of {worth(unknown, market)} are taken as fixed. If they are, name the file "
            f"as {_advice(table, dict.fromkeys(texts[:30], 'fixed'))}."
        )
    _warn_of_telltales(table, bond & (written < TO_RESET) & (taken < TO_RESET), market)


def _types(table: Table, column: str | int) -> Integers:
    """Each row's type of coupon. A blank is fixed."""

    def type_of(text: str) -> int:
        if key(text) == key(NEXT_RESET):
            return TO_RESET
        return next((kind for kind, words in WORDS.items() if has_word(text, words)), UNKNOWN)

    codes, texts = table.labels(column)
    types = np.array([type_of(text) for text in texts])[codes]
    return np.where(cells.is_blank(table.raw(column)), FIXED, types)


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
    read = {table.places[name] for name in MAY_HINT if name in table.places}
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
