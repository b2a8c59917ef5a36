"""Countries as asset lists write them, and each one's own currency. Unicode's CLDR knows both."""

from datetime import date
from functools import cache

from solvnest.capital.regulation import SUPRANATIONAL
from solvnest.storage.text import key

LANGUAGES = ("en", "fr", "de", "es", "it", "nl", "pt")
OTHER_NAMES = {
    "EL": "GR", "Czech Republic": "CZ", "République tchèque": "CZ", "Holland": "NL",
    "Great Britain": "GB", "United States of America": "US", "Turkey": "TR", "Korea": "KR",
    "Hong Kong": "HK", "Supranational": "XA", "Supra": "XA", "SNAT": "XA", "XA": "XA",
}  # fmt: skip


@cache
def _codes() -> dict[str, str]:
    from babel import Locale
    from babel.core import get_global

    states = {code for code in get_global("territory_currencies") if code.isalpha()} - {"ZZ"}
    codes = {
        key(name): code
        for language in LANGUAGES
        for code, name in Locale(language).territories.items()
        if code in states
    }
    for alias, (code, *others) in get_global("territory_aliases").items():
        if code in states and not others:
            codes[key(alias)] = code
    named = {code: code for code in states if code in Locale("en").territories} | OTHER_NAMES
    return codes | {key(name): code for name, code in named.items()}


def iso_code(text: str) -> str:
    """The two-letter code for a country's code or name; empty if it is not recognised."""
    return _codes().get(key(text), "") if text.strip() else ""


def is_own_currency(country: str, currency: str, on: date) -> bool:
    """Whether the currency is legal tender in that country on that date."""
    if not country or country in SUPRANATIONAL:
        return True
    from babel.numbers import get_territory_currencies

    return currency in get_territory_currencies(country, on)
