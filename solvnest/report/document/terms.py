"""The trade's words for what results.json names by keys."""

LAC_TP = "Loss-absorbing capacity of technical provisions"
LAC_DT = "Loss-absorbing capacity of deferred taxes"
TERMS = {
    "default": "Counterparty default",
    "non_life": "Non-life",
    "interest": "Interest rate",
    "interest_up": "Interest rates up",
    "interest_down": "Interest rates down",
    "equity_1": "Type 1 equity",
    "equity_2": "Type 2 equity",
    "lapse_mass": "Mass lapse",
    "with_profit": "With-profit",
    "ufr": "Ultimate forward rate",
    "mcr_floor": "Absolute floor of the MCR",
    "normal_vol": "Normal volatility",
    "french": "French",
    "gaussian": "Gaussian",
    "student": "Student's",
    "sobol": "Sobol",
    "legendre": "Legendre",
    "merton": "Merton",
    "fisher": "Fisher",
    "aic": "Akaike's",
    "bic": "Bayesian",
    "hull-white": "Hull-White",
    "displaced-lmm": "Displaced Libor market model",
    "black-scholes": "Black-Scholes",
    "jarrow-yildirim": "Jarrow-Yildirim",
    "smith-wilson": "Smith-Wilson",
}
TESTS = {
    "martingale": "Martingale",
    "drift": "Drift",
    "repricing": "Repricing",
    "draws": "Random draws",
    "rates": "Interest rates",
}
# Those that keep their capital within a sentence.
NAMES = (
    "Akaike", "Bayes", "Black", "Fisher", "French", "Gauss", "Hull", "Jarrow", "Legendre", "Merton",
    "Smith", "Sobol", "Student",
)  # fmt: skip


def term(key: str) -> str:
    """A key as a label. What follows a colon, such as a currency, is put in brackets."""
    name, _, detail = key.partition(":")
    words = TERMS.get(name) or name.replace("unit_linked", "unit-linked").replace("_", " ")
    return words[:1].upper() + words[1:] + f" ({detail})" * bool(detail)


def lower(key: str) -> str:
    """The same within a sentence."""
    words = term(key)
    return words if words.startswith(NAMES) else words[:1].lower() + words[1:]


def of_test(name: str) -> str:
    """A test of the scenarios as a label: `martingale.equity_2` is "Martingale: type 2 equity"."""
    family, _, subject = name.partition(".")
    subject = "type 1 equity" if subject == "equity" else lower(subject)
    return TESTS.get(family, term(family)) + f": {subject}" * bool(subject)
