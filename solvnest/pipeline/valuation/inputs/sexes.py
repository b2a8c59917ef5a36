"""How users write a sex: in a cell, and in the name of a column, a sheet or a table."""

from solvnest.storage.text import words

SEXES = dict.fromkeys(("M", "H", "male", "man", "homme", "masculin", "1"), 0) | dict.fromkeys(
    ("F", "female", "woman", "femme", "feminin", "2"), 1
)
SEX_REMEDY = (
    "Write M or F (H and F, or 1 and 2, do too), or give your codes as `values` under `columns`."
)
PEOPLE = ("men", "women")
NAMES = (
    "male males man men homme hommes masculin masculine manner maenner mann mannlich maennlich "
    "maschi maschio uomini hombre hombres varones homens mannen maend th tgh",
    "female females woman women femme femmes feminin feminine frau frauen weiblich femmine femmina "
    "donne mujer mujeres mulheres vrouwen kvinnor kvinner kvinder tf tgf",
)
WORDS = {word: sex for sex, names in enumerate(NAMES) for word in names.split()}
LETTERS = {"m": 0, "h": 0, "f": 1, "w": 1}
BOTH = ("u", "t", "unisex", "total", "all", "both", "both sexes", "persons", "ensemble", "mixte")
# Actuaries write x for a man's age and y for a woman's.
FOR_WOMEN = {"qy", "ly", "aay", "fy"}
SYMBOLS = {"qx", "lx", "q", "l", "mx", "rate", "factor", "improvement", "trend", "aa", "g", "table"}


def sex_in_title(text: str) -> int | None:
    """The sex that a text names in full, if it names just one."""
    found = {WORDS[word] for word in words(text) if word in WORDS}
    return found.pop() if len(found) == 1 else None


def sex_in_name(text: str) -> int | None:
    """Likewise for a short name, in which a letter may stand for it: `qx_F`, `M`, `q(y)`."""
    letters = [word for word in words(text) if not word.isdigit()]
    if FOR_WOMEN & {*letters[:1], "".join(letters[:2])} or letters == ["g", "y"]:
        return 1
    rest = "".join(word for word in letters if word not in SYMBOLS)
    return LETTERS.get(rest, sex_in_title(text))
