"""The areas for which EIOPA has published a curve, with their codes and currencies."""

from dataclasses import dataclass
from datetime import date

from solvnest.storage.text import key


@dataclass(frozen=True)
class Area:
    """An area, under each name and code that the workbooks have used."""

    currency: str
    names: tuple[str, ...]
    euro_from: date | None = None

    def currency_on(self, day: date) -> str:
        """Its currency on that day."""
        return "EUR" if self.euro_from and day >= self.euro_from else self.currency


NAMES = """
EUR Euro, EU, Euro area, Eurozone; EUR Austria, AT; EUR Belgium, BE; EUR Cyprus, CY;
EUR Estonia, EE; EUR Finland, FI; EUR France, FR; EUR Germany, DE; EUR Greece, GR, EL;
EUR Ireland, IE; EUR Italy, IT; EUR Latvia, LV; EUR Lithuania, LT; EUR Luxembourg, LU;
EUR Malta, MT; EUR Netherlands, NL; EUR Portugal, PT; EUR Slovakia, SK; EUR Slovenia, SI;
EUR Spain, ES; BGN Bulgaria, BG; HRK Croatia, HR; CZK Czechia, Czech Republic, CZ;
DKK Denmark, DK; HUF Hungary, HU; ISK Iceland, IS; NOK Norway, NO; PLN Poland, PL;
RON Romania, RO; RUB Russia, RU; SEK Sweden, SE; CHF Switzerland, CH; CHF Liechtenstein, LI;
GBP United Kingdom, GB, UK; AUD Australia, AU; BRL Brazil, BR; CAD Canada, CA; CLP Chile, CL;
CNY China, CN; COP Colombia, CO; HKD Hong Kong, HK; INR India, IN; JPY Japan, JP;
MYR Malaysia, MY; MXN Mexico, MX; NZD New Zealand, NZ; SGD Singapore, SG; ZAR South Africa, ZA;
KRW South Korea, KR; TWD Taiwan, TW; THB Thailand, TH; TRY Turkey, Türkiye, TR;
USD United States, US
"""
JOINED_THE_EURO = {"HRK": date(2023, 1, 1), "BGN": date(2026, 1, 1)}
AREAS = tuple(
    Area(currency, tuple(names.split(", ")), JOINED_THE_EURO.get(currency))
    for currency, names in (entry.strip().split(" ", 1) for entry in NAMES.split(";"))
)


def area_named(name: str) -> Area | None:
    """The area with this name or code; or else the first that has it as its currency."""
    named = (area for area in AREAS if key(name) in map(key, (*area.names, area.currency)))
    return next(named, None)
