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


def assets(
    market_value: float, mix: tuple[float, float, float, float], longest: int, gains: float
) -> pd.DataFrame:
    """`mix` is bonds, equity, property and cash. Equity and property stand `gains` above cost."""
    discount, rows = curve().discount(longest), []
    for sector, rating, spread, share in CREDITS:
        maturities = np.arange(1, longest + 1) if sector == "government" else np.arange(1, 11)
        weights = np.exp(-2.0 * maturities / longest)
        for maturity, weight in zip(maturities.tolist(), weights / weights.sum(), strict=True):
            coupon = round(0.021 + spread + 0.0004 * min(maturity, 20) + 0.002 * (maturity % 3), 4)
            prices = discount[1 : maturity + 1] * np.exp(-spread * np.arange(1, maturity + 1))
            value = market_value * mix[0] * share * weight
            nominal = round(value / (coupon * prices.sum() + prices[-1]))
            rows.append(
                {
                    "id": f"{sector[:4].upper()}-{rating}-{maturity:02}",
                    "kind": "bond",
                    "market_value": round(value),
                    "book_value": round(nominal * (0.99 + 0.005 * (maturity % 4))),
                    "nominal": nominal,
                    "coupon_rate": coupon,
                    "maturity": maturity,
                    "rating": rating,
                    "sector": sector,
                    "issuer": "State" if sector == "government" else f"Company {rating}{maturity}",
                    "country": "FR",
                }
            )
    others = {
        "EQUITY-1": ("equity", 0.85 * mix[1], 1),
        "EQUITY-2": ("equity", 0.15 * mix[1], 2),
        "PROPERTY": ("property", mix[2], None),
        "CASH": ("cash", mix[3], None),
    }
    for name, (kind, share, equity_type) in others.items():
        value = round(market_value * share)
        book = value if kind == "cash" else round(value / (1.0 + gains))
        rows.append(
            {
                "id": name,
                "kind": kind,
                "market_value": value,
                "book_value": book,
                "equity_type": equity_type,
            }
        )
    rows[-1] |= {"rating": "A", "issuer": "Bank"}
    return pd.DataFrame(rows).astype(dict.fromkeys(("nominal", "maturity", "equity_type"), "Int64"))
