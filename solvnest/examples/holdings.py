"""An asset file of a given size and mix."""

import numpy as np
import pandas as pd

from solvnest.examples.market import curve

# Sector, rating, spread over the curve, and share of the bonds.
CREDITS = (
    ("government", "AA", 0.003, 0.62),
    ("corporate", "A", 0.007, 0.24),
    ("corporate", "BBB", 0.011, 0.14),
)
BOND_COLUMNS = ("nominal", "coupon_rate", "maturity", "rating", "sector", "issuer", "country")
COLUMNS = ["id", "kind", "market_value", "book_value", *BOND_COLUMNS, "equity_type"]


def assets(
    market_value: float, mix: tuple[float, float, float, float], longest: int, gains: float
) -> pd.DataFrame:
    """An asset file worth `market_value`, with government bonds of up to `longest` years.

    `mix` is bonds, equity, property and cash. Equity and property stand `gains` above cost.
    """
    discount, rows = curve().discount(longest), list[tuple[object, ...]]()
    for sector, rating, spread, share in CREDITS:
        maturities = np.arange(1, longest + 1) if sector == "government" else np.arange(1, 11)
        weights = np.exp(-2.0 * maturities / longest)
        for maturity, weight in zip(maturities.tolist(), weights / weights.sum(), strict=True):
            coupon = round(0.021 + spread + 0.0004 * min(maturity, 20) + 0.002 * (maturity % 3), 4)
            prices = discount[1 : maturity + 1] * np.exp(-spread * np.arange(1, maturity + 1))
            value = market_value * mix[0] * share * weight
            nominal = round(value / (coupon * prices.sum() + prices[-1]))
            book = round(nominal * (0.99 + 0.005 * (maturity % 4)))
            issuer = "State" if sector == "government" else f"Company {rating}{maturity}"
            terms = (nominal, coupon, maturity, rating, sector, issuer, "FR", None)
            name = f"{sector[:4].upper()}-{rating}-{maturity:02}"
            rows.append((name, "bond", round(value), book, *terms))
    others = {
        "EQUITY-1": ("equity", 0.85 * mix[1], 1),
        "EQUITY-2": ("equity", 0.15 * mix[1], 2),
        "PROPERTY": ("property", mix[2], None),
        "CASH": ("cash", mix[3], None),
    }
    for name, (kind, share, equity_type) in others.items():
        value = round(market_value * share)
        book = value if kind == "cash" else round(value / (1.0 + gains))
        rows.append((name, kind, value, book, *[None] * len(BOND_COLUMNS), equity_type))
    table = pd.DataFrame(rows, columns=COLUMNS)
    table.loc[table["kind"] == "cash", ["rating", "issuer"]] = "A", "Bank"
    return table.astype(dict.fromkeys(("nominal", "maturity", "equity_type"), "Int64"))
