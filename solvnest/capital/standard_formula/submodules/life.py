"""Life underwriting risk. Each sub-module is a stress on decrements, benefits or expenses."""

from solvnest.alm.stress import Stress
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.submodules.base import CHARGE, SHOCK, Shock, SubModule

EXITS = ("deaths", "lapses", "maturities", "floors")  # every benefit but annuities


def _one(name: str, article: str, row: int, stress: Stress, *driver: str) -> SubModule:
    """A shock to deaths is kept to the policies on which it costs."""
    shocks = (Shock(name, stress, selective=stress.mortality_scale + stress.extra_deaths != 1.0),)
    return SubModule(name, "life", article, {row: (name, SHOCK)}, life_shocks=shocks, driver=driver)


_MORE_DEATHS = Stress(mortality_scale=law.MORTALITY_SCALE)
_FEWER_DEATHS = Stress(mortality_scale=law.LONGEVITY_SCALE)
_DEARER = Stress(expense_scale=law.EXPENSE_SCALE, expense_inflation=law.EXPENSE_INFLATION)
_MORE_DISABLED = Stress(
    morbidity_scale=law.MORBIDITY_LATER,
    first_morbidity=law.MORBIDITY_FIRST_YEAR - law.MORBIDITY_LATER,
)
MORTALITY = _one("mortality", "137", 100, _MORE_DEATHS, "deaths", "floors")
LONGEVITY = _one("longevity", "138", 200, _FEWER_DEATHS, "annuities")
DISABILITY = _one("disability", "139", 300, _MORE_DISABLED, "deaths")
EXPENSE = _one("expense", "140", 500, _DEARER, "expenses")
REVISION = _one("revision", "141", 600, Stress(revision=law.REVISION), "annuities")
CATASTROPHE = _one("catastrophe", "143", 700, Stress(extra_deaths=law.CATASTROPHE_DEATHS), *EXITS)

_LAPSES = {
    "lapse_up": Stress(lapse_scale=law.LAPSE_UP),
    "lapse_down": Stress(lapse_scale=law.LAPSE_DOWN, largest_lapse_fall=law.LARGEST_LAPSE_FALL),
    "lapse_mass": Stress(mass_lapse=law.MASS_LAPSE),
}
_ROWS = {400: ("lapse", CHARGE), 410: ("lapse_up", SHOCK), 420: ("lapse_down", SHOCK)}
LAPSE = SubModule(
    "lapse", "life", "142", _ROWS | {430: ("lapse_mass", SHOCK)},
    life_shocks=tuple(Shock(name, stress, selective=True) for name, stress in _LAPSES.items()),
    worst_of=("lapse_mass", "lapse_up", "lapse_down"), driver=EXITS,
)  # fmt: skip
