"""How asset lists write kinds, sectors and ratings."""

from solvnest.alm.assets import lines as model
from solvnest.alm.assets.registry import ASSET_KINDS

KINDS = {
    alias: number
    for number, (name, kind) in enumerate(ASSET_KINDS.items())
    for alias in (name, *kind.aliases)
}
SECTORS = dict.fromkeys(
    ("government", "gov", "govt", "sovereign", "souv", "souverain", "etat"), model.GOVERNMENT
) | dict.fromkeys(("corporate", "corp", "financial", "entreprise"), model.CORPORATE)
# Agencies' letters, whose + and - make no difference, and credit quality steps.
RATINGS = {
    name: step
    for step, names in enumerate(
        (
            ("AAA", "0"),
            ("AA", "Aa1", "Aa2", "Aa3", "1"),
            ("A", "A1", "A2", "A3", "2"),
            ("BBB", "Baa1", "Baa2", "Baa3", "3"),
            ("BB", "Ba1", "Ba2", "Ba3", "4"),
            ("B", "B1", "B2", "B3", "5"),
            ("CCC", "CC", "C", "D", "Caa1", "Caa2", "Caa3", "Ca", "6"),
            ("unrated", "NR", "9"),
        )
    )
    for name in names
}
