"""Every kind of asset. One with no flows of its own needs no more than its line here."""

import numpy as np

from solvnest.alm.assets.fixed_bond import FIXED_BOND
from solvnest.alm.assets.kind import AssetKind
from solvnest.alm.assets.lines import (
    CASH,
    CORPORATE,
    EQUITY_1,
    EQUITY_2,
    GOVERNMENT,
    HEDGE,
    PROPERTY,
    Assets,
)
from solvnest.arrays import Floats

DERIVATIVE = ("book_value", "nominal", "strike", "maturity")
ASSET_KINDS = {
    "bond": FIXED_BOND,
    "equity": AssetKind(("equities", "action", "actions"), (EQUITY_1, EQUITY_2)),
    "property": AssetKind(("immobilier", "real estate"), (PROPERTY,)),
    "cash": AssetKind(("tresorerie", "monetaire", "liquidites"), (CASH,), needs=()),
    "loan": AssetKind(
        ("loans", "mortgage", "pret", "prets"),
        (GOVERNMENT, CORPORATE),
        FIXED_BOND.needs,
        FIXED_BOND.payments,
    ),
    "fund": AssetKind(("funds", "fonds", "opc", "opcvm", "ucits"), (EQUITY_2,)),
    "swap": AssetKind(("swaps", "irs"), (HEDGE,), DERIVATIVE),
    "cap": AssetKind(("caps",), (HEDGE,), DERIVATIVE),
    "floor": AssetKind(("floors",), (HEDGE,), DERIVATIVE),
    "swaption": AssetKind(("swaptions",), (HEDGE,), (*DERIVATIVE, "tenor")),
    "put": AssetKind(("puts",), (HEDGE,), DERIVATIVE),
    "call": AssetKind(("calls",), (HEDGE,), DERIVATIVE),
}


def usual_kind(asset_class: int) -> str:
    """The kind of asset that the fund buys in this class."""
    return next(name for name, kind in ASSET_KINDS.items() if asset_class in kind.classes)


def payments(assets: Assets) -> Floats:
    """What the lines that join a ladder have still to pay, by `[bond, payment]`."""
    amounts = np.zeros((assets.is_bond.sum(), assets.longest_bond))
    for name in set(assets.kind[assets.is_bond]):
        if (pays := ASSET_KINDS[name].payments) is None:
            raise ValueError(f"an asset of kind {name} has no payments to put in a ladder")
        amounts[assets.kind[assets.is_bond] == name] = pays(assets, assets.kind == name)
    return amounts
