"""The templates' columns, and which of a file's they are."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from solvnest.pipeline.valuation.inputs.asset_lists.templates.cic import CODE
from solvnest.storage import cells
from solvnest.storage.columns import has_word
from solvnest.storage.headers import FIGURE
from solvnest.storage.piece import Piece
from solvnest.storage.text import key

TPT, ASSET_LIST, DERIVATIVE_LIST = "the tripartite template (TPT)", "S.06.02", "S.08.01"
NUMBERED = re.compile(r"(\d{1,4}[a-z]?)[_ .-]+[^\W\d]")
CODED = re.compile(r"(?<![A-Za-z])(E?C\d{4})(?!\d)", re.I)
MOST_HEADER_ROWS = 5

# Our name, or a name of its own, for each field that is read. Versions 4 to 7 number them alike.
TPT_FIELDS = {
    "1": "parent", "4": "portfolio currency", "5": "net asset value", "6": "date", "12": "cic",
    "13": "zone of listing", "14": "id", "16": "group of legs", "17": "name",
    "17b": "asset or liability", "18": "quantity", "19": "nominal", "20": "contract size",
    "21": "currency", "22": "value in its currency", "24": "market_value", "25": "clean value",
    "27": "exposure in its currency", "28": "exposure", "32": "coupon_type", "33": "coupon_rate",
    "37": "margin", "38": "frequency", "39": "maturity", "40": "repayment",
    "41": "redemption rate", "42": "embedded option", "43": "call_date", "45": "call_price",
    "46": "issuer's name", "49": "issuer", "52": "country", "55": "covered", "56": "securitisation",
    "57": "guaranteed", "59": "rating", "60": "type of option", "61": "strike", "72": "spot",
    "77": "maturity of the underlying", "108": "participation", "111": "cost",
    "132": "eligible infrastructure", "139": "collateral", "147": "infrastructure",
}  # fmt: skip
# By code: our name, then the column's labels.
ASSET_FIELDS = {
    "C0040": ("id", "Asset ID Code", "Asset ID Code and Type of code"),
    "C0090": ("unit_linked", "Asset held in unit linked and index linked contracts"),
    "C0140": ("nominal", "Par amount"),
    "C0160": ("cost", "Acquisition value"),
    "C0170": ("market_value", "Total Solvency II amount"),
    "C0180": ("accrued interest", "Accrued interest"),
    "C0190": ("name", "Item Title"),
    "C0200": ("issuer's name", "Issuer Name"),
    "C0240": ("issuer", "Issuer Group"),
    "C0270": ("country", "Issuer Country"),
    "C0280": ("currency", "Currency"),
    "C0290": ("cic", "CIC"),
    "C0300": ("infrastructure", "Infrastructure investment"),
    "C0310": ("participation", "Holdings in related undertakings, including participations"),
    "C0320": ("external rating", "External rating"),
    "C0340": ("rating", "Credit quality step", "CQS"),
    "C0360": ("duration", "Duration"),
    "C0390": ("maturity", "Maturity date"),
}
DERIVATIVE_FIELDS = {
    "C0040": ("id", "Derivative ID Code", "Derivative ID Code and Type of code"),
    "C0080": ("unit_linked", "Derivatives held in unit linked and index linked contracts"),
    "C0130": ("nominal", "Notional amount"),
    "C0131": ("nominal", "Notional amount of the derivative"),
    "C0140": ("buyer or seller", "Buyer / Seller"),
    "C0240": ("market_value", "Solvency II value"),
    "C0260": ("issuer's name", "Counterparty Name"),
    "C0290": ("external rating", "External rating"),
    "C0310": ("rating", "Credit quality step"),
    "C0330": ("issuer", "Counterparty group"),
    "C0370": ("currency", "Currency"),
    "C0380": ("cic", "CIC"),
    "C0390": ("trigger value", "Trigger value"),
    "C0430": ("maturity", "Maturity date"),
}
OTHER_LABELS = (
    "Line identification", "Asset ID Code type", "Portfolio", "Fund number", "Quantity",
    "Matching portfolio number", "Asset pledged as collateral", "Country of custody", "Custodian",
    "Valuation method", "Issuer Code", "Type of issuer code", "Issuer Sector", "Issuer Group Code",
    "Type of issuer group code", "Nominated ECAI", "Internal rating", "Unit Solvency II price",
    "Unit percentage of par amount Solvency II price",
)  # fmt: skip
HEADERS = tuple(
    text
    for fields in (ASSET_FIELDS, DERIVATIVE_FIELDS)
    for code, (_, *labels) in fields.items()
    for text in (code, *labels)
)


@dataclass(frozen=True)
class Layout:
    """A table's rows, and which template's columns it has."""

    piece: Piece  # without any further rows of its header
    template: str  # empty if it is none
    found: dict[str, list[int]]  # by name
    fields: set[int]  # all of the template's columns


def layout_of(piece: Piece) -> Layout:
    """By the fields' numbers, the columns' codes or their labels, in any row of the header."""
    piece = _with_whole_header(piece)
    stacks = [(piece.header_of(n), *piece.stack(n)) for n in range(len(piece.headers))]
    numbers = [_first(NUMBERED, stack, True).lower() for stack in stacks]
    if "12" in numbers and has_word(" ".join(stacks[numbers.index("12")]), ("cic",)):
        fields = {place for place, number in enumerate(numbers) if number}
        return Layout(piece, TPT, _places([TPT_FIELDS.get(each, "") for each in numbers]), fields)
    codes = [_first(CODED, stack).upper() for stack in stacks]
    # A blank among the codes takes the one on its left, as a merged cell would.
    borrowed = [
        n
        for n in range(1, len(codes))
        if codes[n] and codes[n] == codes[n - 1] and not CODED.search(stacks[n][-1])
    ]
    for place in borrowed:
        codes[place], stacks[place] = "", stacks[place][-1:]
    headers = [stacks[n][0] if n in borrowed else text for n, text in enumerate(piece.headers)]
    piece = replace(piece, headers=headers)
    said = {*codes, *(key(each) for stack in stacks for each in stack)}
    of_derivatives = bool(
        said & {"C0430", "derivativeidcode", "derivativeidcodeandtypeofcode", "buyerseller"}
        or ({"C0140", "C0240"} <= said and not said & {"C0270", "C0290"})
    )
    known = DERIVATIVE_FIELDS if of_derivatives else ASSET_FIELDS
    labels = {key(label): name for name, *each in known.values() for label in each}
    labelled = [labels.get(key(stack[0])) or labels.get(key(stack[-1]), "") for stack in stacks]
    names = [known.get(c, ("",))[0] if c else name for c, name in zip(codes, labelled, strict=True)]
    found = _places(names)
    if not {"id", "market_value"} & found.keys():
        named = {n: each for n, each in found.items() if n in ("cic", "rating", "issuer's name")}
        return Layout(piece, "", named, set())
    others = set(map(key, OTHER_LABELS))
    fields = {n for n, code in enumerate(codes) if code or key(piece.header_of(n)) in others}
    return Layout(piece, DERIVATIVE_LIST if of_derivatives else ASSET_LIST, found, fields)


def cic_column(piece: Piece, free: Mapping[int, str]) -> int | None:
    """Of these columns, the first that is named for CIC codes, or else that mostly holds them."""
    named = [place for place, header in free.items() if has_word(header, ("cic",))]
    holding = (place for place in free if _share_of_codes(piece, place) > 0.5)
    return named[0] if named else next(holding, None)


def _share_of_codes(piece: Piece, place: int) -> float:
    rows, texts = cells.distinct(piece.columns[place][:100])
    coded = [len(text) == 4 and bool(CODE.fullmatch(text)) for text in texts.to_pylist()]
    return float(np.array(coded)[rows].mean())


def _first(pattern: re.Pattern[str], texts: tuple[str, ...], at_start: bool = False) -> str:
    found = (pattern.match(text) if at_start else pattern.search(text) for text in texts)
    return next((each[1] for each in found if each), "")


def _places(names: list[str]) -> dict[str, list[int]]:
    return {name: [n for n, each in enumerate(names) if each == name] for name in names if name}


def _names_a_field(text: str) -> bool:
    is_label = key(text) in map(key, (*HEADERS, *OTHER_LABELS))
    return is_label or bool(CODED.search(text) or NUMBERED.match(text)) or " / " in text


def _with_whole_header(piece: Piece) -> Piece:
    """First rows that have no figure and no CIC code are rows of codes, labels or XML paths."""
    top = [cells.distinct(column[:MOST_HEADER_ROWS]) for column in piece.columns]
    columns = [[texts[int(row)].as_py().strip() for row in rows] for rows, texts in top]

    def is_data(text: str) -> bool:
        return bool(
            CODE.fullmatch(text.upper()) or (FIGURE.match(text) and not NUMBERED.match(text))
        )

    rows = list(zip(*columns, strict=True))
    extra = next((n for n, row in enumerate(rows) if any(map(is_data, row))), 0)
    if not extra or not all(any(map(_names_a_field, row)) for row in rows[:extra]):
        return piece
    stacks = [(*piece.stack(n), *filter(None, each[:extra])) for n, each in enumerate(columns)]
    return replace(piece, stacks=stacks).take(np.arange(extra, len(piece.lines)))
