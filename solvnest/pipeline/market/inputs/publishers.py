"""The conventions of the curves that central banks and treasuries publish."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Publisher:
    """One published series: how it is known, and what it holds."""

    name: str
    mark: str  # a pattern, looked for in the series' name, its labels and the table's titles
    quote: str = "zero"  # as `curve.quote`. All but par yields are continuously compounded
    coupon_frequency: int = 2  # of par yields
    in_percent: bool = True
    labels_in_a_year: int = 1


PUBLISHERS = (
    Publisher("the Bank of England's spot curve", r"\bUK [\w ]*spot curve"),
    Publisher(
        "the Bank of England's forward curve",
        r"\bUK instantaneous [\w ]*forward curve",
        "instantaneous_forward",
    ),
    Publisher("the ECB's spot curve", r"(^|SV_C_YM\.)SR_\*"),
    Publisher("the ECB's forward curve", r"(^|SV_C_YM\.)IF_\*", "instantaneous_forward"),
    Publisher("the ECB's par curve", r"(^|SV_C_YM\.)PY_\*", "par_swap", coupon_frequency=12),
    Publisher("the Federal Reserve's zero curve", r"^(SVEN|TIPS)Y\*"),
    Publisher("the Federal Reserve's break-even inflation", r"^BKEVEN\*"),
    Publisher("the Federal Reserve's par curve", r"^(SVEN|TIPS)PY\*", "par_swap"),
    Publisher("the Federal Reserve's forward curve", r"^(SVEN|TIPS)F\*", "instantaneous_forward"),
    Publisher(
        "the US Treasury's par curve",
        r"^(DGS|BC_|RIFLGFC)\*|6 Mo\n1 Yr\n2 Yr\n3 Yr\n5 Yr\n7 Yr\n10 Yr\n",
        "par_swap",
    ),
    Publisher(
        "the Bank of Canada's zero curve",
        r"^ZC\*\n.*ZC\d{3}YR",
        in_percent=False,
        labels_in_a_year=100,
    ),
)
# Of the Bank of England's sheets of spot and forward rates, each short and in full.
SPOT_SHEET = re.compile(r"\d\. +(\w+ )?spot curve *", re.I)


def publisher_of(series: str, context: str = "") -> Publisher | None:
    """Who publishes the series of this name. `context` has its labels and titles, line by line."""
    text = f"{series}\n{context}"
    return next((each for each in PUBLISHERS if re.search(each.mark, text, re.S)), None)
