"""Every kind of asset. `legs.py` has the kinds of coupon, and `hedges` prices the derivatives."""

import numpy as np

from solvnest.alm.assets.kind import AssetKind
from solvnest.alm.assets.lines import (
    CASH,
    CORPORATE,
    EQUITY_1,
    EQUITY_2,
    FLOATING,
    GOVERNMENT,
    HEDGE,
    PROPERTY,
    Assets,
)
from solvnest.arrays import Flags

SECTORS, DEBT = (GOVERNMENT, CORPORATE), ("book_value", "nominal", "coupon_rate", "maturity")
DERIVATIVE = ("nominal", "strike", "maturity")
ASSET_KINDS = {
    "bond": AssetKind(("bonds", "obligation", "obligations"), SECTORS, DEBT, feeds_reserve=True),
    "equity": AssetKind(("equities", "action", "actions"), (EQUITY_1, EQUITY_2)),
    "property": AssetKind(("immobilier", "real estate"), (PROPERTY,)),
    "cash": AssetKind(("tresorerie", "monetaire", "liquidites"), (CASH,), needs=()),
    "loan": AssetKind(("loans", "mortgage", "pret", "prets"), SECTORS, DEBT),
    "fund": AssetKind(
        ("funds", "fonds", "opc", "opcvm", "ucits", "sicav", "fcp", "etf"), (EQUITY_2,)
    ),
    "swap": AssetKind(("swaps", "irs"), (HEDGE,), (*DERIVATIVE, "side")),
    "cap": AssetKind(("caps",), (HEDGE,), DERIVATIVE),
    "floor": AssetKind(("floors",), (HEDGE,), DERIVATIVE),
    "swaption": AssetKind(("swaptions",), (HEDGE,), (*DERIVATIVE, "tenor", "side")),
    "put": AssetKind(("puts",), (HEDGE,), DERIVATIVE),
    "call": AssetKind(("calls",), (HEDGE,), DERIVATIVE),
}


def usual_kind(asset_class: int) -> str:
    """The kind of asset that the fund buys in this class."""
    return next(name for name, kind in ASSET_KINDS.items() if asset_class in kind.classes)


def feeds_reserve(assets: Assets) -> Flags:
    """The lines whose gains on sale go to the regime's reserve for bonds (R343-9, R343-14)."""
    kinds = [name for name, kind in ASSET_KINDS.items() if kind.feeds_reserve]
    return np.isin(assets.kind, kinds) & (assets.coupon_type != FLOATING)
