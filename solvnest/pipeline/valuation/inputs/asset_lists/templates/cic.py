"""The Complementary Identification Codes (Implementing Regulation 2023/894, Annexes V and VI).

A code is the country of listing, a category and a sub-category, as in `FR11`.
"""

import re
from dataclasses import dataclass

CODE = re.compile(r"([A-Z]{2})?([0-9A-F][0-9])")
UNLISTED = ("XL", "XT")
# Where equity is of type 1 if it is listed, beside the EEA (Art. 168(2)).
OTHER_OECD = (
    *("AU", "CA", "CH", "CL", "CO", "CR", "GB", "IL", "JP", "KR", "MX", "NZ", "TR", "US"),
)


@dataclass(frozen=True)
class Meaning:
    """What the lines of a code are. With no `kind` they are not modelled."""

    name: str
    kind: str = ""
    stand_in: str = "cash"  # the nearest that `portfolio.take_as` offers


def _all(codes: str, meaning: Meaning) -> dict[str, Meaning]:
    return dict.fromkeys(codes.split(), meaning)


MEANINGS = {
    **_all("11 12 13 14 15 16 17 18 19", Meaning("government bonds", "bond")),
    **_all("21 23 24 25 26 27 28 29", Meaning("corporate bonds", "bond")),
    "22": Meaning("convertible bonds", stand_in="equity_2"),
    **_all("31 32 33 34 39", Meaning("equity", "equity")),
    **_all("41 42 43 44 45 46 47 48 49", Meaning("investment funds", "fund")),
    **_all("51 53 55 56 57 58 59", Meaning("structured notes", stand_in="equity_2")),
    **_all("52 54", Meaning("structured notes on rates or credit", stand_in="bond")),
    **_all("62 64 65 69", Meaning("collateralised securities", "bond")),
    **_all(
        "61 63 66 67 68",
        Meaning("collateralised securities on risks other than credit", stand_in="equity_2"),
    ),
    **_all("71 72 79", Meaning("cash", "cash")),
    **_all("73 74", Meaning("term deposits", "loan")),
    "75": Meaning("deposits to cedants"),
    **_all("81 82 84 85 87 88 89", Meaning("loans", "loan")),
    "86": Meaning("loans on policies"),
    **_all("91 92 93 94 96 99", Meaning("property", "property")),
    "95": Meaning("plant and equipment", stand_in="property"),
    "09": Meaning("other investments", stand_in="equity_2"),
    **_all("A1 A2 A3 A5 A7 A8 A9", Meaning("futures")),
    "B1": Meaning("equity calls", "call"),
    "C1": Meaning("equity puts", "put"),
    **_all("B6 C6", Meaning("swaptions", "swaption")),
    **_all("B4 C4", Meaning("warrants", stand_in="equity_2")),
    **_all(
        "B2 B3 B5 B7 B8 B9 C2 C3 C5 C7 C8 C9",
        Meaning("options on bonds, currencies and other risks"),
    ),
    "D1": Meaning("interest rate swaps", "swap"),
    **_all("D2 D3 D4 D5 D7 D8 D9", Meaning("swaps of currencies, returns and other risks")),
    **_all("E1 E2 E7 E8 E9", Meaning("forwards")),
    **_all("F1 F2 F3 F4 F9", Meaning("credit derivatives")),
}


def parts_of(text: str) -> tuple[str, str]:
    """A code's country of listing and its last two characters; both empty if it is no code."""
    found = CODE.fullmatch(text.upper())
    return (found[1] or "", found[2]) if found and found[2] in MEANINGS else ("", "")
