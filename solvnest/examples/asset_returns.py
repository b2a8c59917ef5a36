"""The `company` example's assets, as S.06.02 and S.08.01 list them, and what its funds hold."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from solvnest.examples import market

Line = dict[str, Any]
YEAR, INFLATION = 2025, 0.02
curve = cache(market.curve)


class Owner(NamedTuple):
    """One of the company's funds, as the returns know it."""

    prefix: str  # of its lines' ids
    portfolio: str
    number: str
    market_value: float
    longest: int  # of its government bonds
    mix: tuple[int, ...]  # of `CLASSES`, in percent


CLASSES = ("states", "companies", "floaters", "linkers", "equity", "property", "funds", "cash")
OWNERS = (
    Owner("GEN", "1 - Life", "", 4_270e6, 20, (38, 29, 4, 4, 6, 7, 9, 3)),
    Owner("PER", "3 - Ring-fenced funds", "2", 1_030e6, 30, (46, 28, 0, 8, 10, 6, 0, 2)),
    Owner("PRO", "4 - Other internal funds", "3", 75e6, 8, (50, 40, 0, 0, 0, 0, 0, 10)),
    Owner("OWN", "5 - Shareholders' funds", "", 120e6, 8, (35, 35, 0, 0, 12, 10, 0, 8)),
)
# The issuer's country, credit quality step and spread, in turn by maturity.
STATES = (("FR", 1, 0.006), ("DE", 0, 0.001), ("FR", 1, 0.006), ("ES", 2, 0.005), ("IT", 3, 0.008))
COMPANIES = (("FR", 1, 0.006), ("DE", 2, 0.008), ("NL", 3, 0.012))
# The codes and labels of the columns that the returns have. The others are our own.
OF_BOTH = {"portfolio": "C0060 Portfolio", "number": "C0070 Fund number"}
ASSET_LIST = {
    "id": "C0040 Asset ID Code", **OF_BOTH, "nominal": "C0140 Par amount",
    "market_value": "C0170 Total Solvency II amount", "issuer": "C0200 Issuer Name",
    "country": "C0270 Issuer Country", "currency": "C0280 Currency", "cic": "C0290 CIC",
    "rating": "C0340 Credit quality step", "maturity": "C0390 Maturity date",
}  # fmt: skip
DERIVATIVE_LIST = {
    "id": "C0040 Derivative ID Code", **OF_BOTH, "nominal": "C0130 Notional amount",
    "position": "C0140 Buyer / Seller", "market_value": "C0240 Solvency II value",
    "issuer": "C0260 Counterparty Name", "rating": "C0310 Credit quality step",
    "cic": "C0380 CIC", "maturity": "C0430 Maturity date",
}  # fmt: skip
# The owner, CIC, side, nominal, value over nominal, years, and the terms that S.08.01 lacks.
HEDGES: tuple[tuple[int, str, int, float, float, int, Line], ...] = (
    (0, "XTB6", 1, 300e6, 0.01637, 5, {"strike": 0.045, "tenor": 10}),
    (0, "XTC1", 1, 90e6, 0.05208, 2, {"strike": 0.9, "underlying": "equity"}),
    (1, "XTD1", 5, 80e6, 0.01001, 20, {"strike": 0.032}),
)


def asset_files(scale: float) -> dict[str, pd.DataFrame]:
    """The list of assets, the derivatives, and the lines of the investment funds."""
    held: list[Line] = [
        line | {"id": f"{owner.prefix}-{line['id']}"} | _placed(owner)
        for owner in OWNERS
        for line in _holdings(owner, scale * owner.market_value)
    ]
    hedges = [
        {"id": f"HEDGE-{n + 1}", "cic": cic, "position": side, "nominal": scale * nominal}
        | {"market_value": scale * nominal * price, "book_value": scale * nominal * price}
        | {"maturity": _date(years), "issuer": f"Bank {n % 2 + 1}", "rating": 2}
        | _placed(OWNERS[owner])
        | terms
        for n, (owner, cic, side, nominal, price, years, terms) in enumerate(HEDGES)
    ]
    inside = [
        line | {"parent": fund["id"], "id": f"{fund['id']}-{line['id']}"}
        for fund in held
        if fund["cic"] in ("LU41", "LU42")
        for line in _within(fund["cic"], fund["market_value"])
    ]
    return {
        "s0602.csv": _table(held, ASSET_LIST),
        "s0801.csv": _table(hedges, DERIVATIVE_LIST),
        "look_through.csv": _table(inside, {"parent": "parent"}).drop(columns="book_value"),
    }


def _placed(owner: Owner) -> Line:
    return {"portfolio": owner.portfolio, "number": owner.number}


def _table(lines: list[Line], headers: dict[str, str]) -> pd.DataFrame:
    table = pd.DataFrame(lines)
    table = table[[*headers, *(name for name in table if name not in headers)]]
    amounts = dict.fromkeys(("nominal", "market_value", "book_value"), 0)
    return table.round(amounts).convert_dtypes().rename(columns=headers)


def _date(years: int) -> str:
    return f"{YEAR + years}-12-31"


def _holdings(owner: Owner, total: float) -> Iterator[Line]:
    value = {name: total * share / 100 for name, share in zip(CLASSES, owner.mix, strict=True)}
    years = np.arange(1, owner.longest + 1)
    weights = np.exp(-1.5 * years / owner.longest)
    for year, weight in zip(years.tolist(), weights / weights.sum(), strict=True):
        yield _bond(
            f"GOV-{year}", value["states"] * weight, year, "11", *STATES[year % len(STATES)]
        )
    yield from _company_bonds(value["companies"], min(owner.longest, 10))
    for year in (3, 5, 7) if value["floaters"] else ():
        line = _bond(f"FRN-{year}", value["floaters"] / 3, year, "21", *COMPANIES[1])
        par = dict.fromkeys(("nominal", "book_value"), line["market_value"])
        yield line | par | {"coupon_type": "floating", "coupon_rate": 0.029, "margin": 0.008}
    for year in (6, 11, 15) if value["linkers"] else ():
        yield _bond(f"LINKER-{year}", value["linkers"] / 3, year, "11", *STATES[0], index=1.2)
    yield from _others("EQUITY", value["equity"], 1.25, ["FR31"] * 5 + ["DE31", "NL31", "US31"])
    yield from _others("BUILDING", value["property"], 1.2, ["XT91"] * 4)
    yield from _others("FUND", value["funds"], 1.08, ["LU41", "LU42", "LU42"])
    for line in _others("BANK", value["cash"], 1.0, ["XT72"] * 2):
        yield line | {"issuer": line["id"].replace("BANK-", "Bank "), "rating": 2}


def _company_bonds(total: float, longest: int) -> Iterator[Line]:
    for year in range(1, longest + 1):
        for credit in COMPANIES:
            value = total / longest / len(COMPANIES)
            yield _bond(f"CORP-{credit[1]}-{year}", value, year, "21", *credit)


def _bond(
    name: str, value: float, years: int, code: str, country: str, step: int, spread: float,
    index: float | None = None,
) -> Line:  # fmt: skip
    """A bond that is worth `value` at its spread. With an `index` ratio, it is a linker."""
    times = np.arange(1, years + 1)
    prices = curve().discount(years)[1:] * np.exp(-spread * times)
    coupon = round(0.016 + spread + 0.0005 * min(years, 20) + 0.003 * (years % 3), 4)
    terms = {"coupon_type": "fixed", "coupon_rate": coupon}
    if index:
        prices, coupon = prices * index * (1.0 + INFLATION) ** times, 0.01
        terms = {"coupon_type": "indexed", "coupon_rate": coupon, "index_ratio": index}
    nominal = value / (coupon * prices.sum() + prices[-1])
    return terms | {
        "id": name, "cic": country + code, "market_value": value, "nominal": nominal,
        "book_value": nominal * (index or 1.0) * (0.98 + 0.005 * (years % 4)),
        "maturity": _date(years), "rating": step, "country": country, "currency": "EUR",
        "issuer": f"State {country}" if code == "11" else f"Company {name.partition('-')[2]}",
    }  # fmt: skip


def _others(name: str, total: float, over_cost: float, codes: list[str]) -> Iterator[Line]:
    for number, cic in enumerate(codes if total else (), start=1):
        value, label = total / len(codes), f"{name}-{number}"
        currency = "USD" if cic.startswith("US") else "EUR"
        line = {"id": label, "cic": cic, "issuer": label.capitalize(), "currency": currency}
        yield line | {"market_value": value, "book_value": value / over_cost}


def _within(cic: str, value: float) -> Iterator[Line]:
    """What an equity fund (41) or a bond fund (42) holds."""
    if cic == "LU41":
        yield from _others("SHARE", value, 1.0, ["FR31", "DE31", "IT31", "ES31", "US31", "US31"])
    else:
        yield from _company_bonds(value, 5)
