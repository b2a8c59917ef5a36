"""What the standard formula needs of a line, from its code and the template's flags."""

import re

import numpy as np

from solvnest.alm.assets.lines import Texts
from solvnest.arrays import Flags
from solvnest.capital.regulation import EEA
from solvnest.pipeline.valuation.inputs.asset_lists.categories import CODES
from solvnest.pipeline.valuation.inputs.asset_lists.names import RATINGS, SECTORS
from solvnest.pipeline.valuation.inputs.asset_lists.templates.cic import OTHER_OECD, UNLISTED
from solvnest.pipeline.valuation.inputs.asset_lists.templates.draft import Draft, option
from solvnest.pipeline.valuation.inputs.countries import iso_code
from solvnest.storage.columns import has_word
from solvnest.storage.reading import FLAGS
from solvnest.storage.text import key

STEP = re.compile(r"(?:creditqualitystep|cqs)?([0-69])[ab]?(?:creditqualitystep.*|norating.*)?")
QUALIFYING = (12, 13, 14, 19)  # options of C0300
TYPE_1 = (*EEA, *OTHER_OECD)


def treat(draft: Draft, listing: Texts, codes: Texts) -> None:
    """Write sectors, countries, ratings, issuers, types of equity and categories."""
    kinds = draft.texts("kind")
    debt, first = np.isin(kinds, ("bond", "loan")), np.array([code[:1] for code in codes])
    company = debt & ~_governments(draft, listing, codes, debt & (codes != ""))
    _equity_types(draft, listing, (kinds == "equity") & (first == "3"))
    _ratings(draft)
    draft.fill("issuer", draft.texts("issuer's name"), ~draft.blank("issuer's name"))
    draft.fill("issuer", draft.texts("id"), (kinds == "property") & bool(draft.template))
    said = draft.read_as("category", lambda text: key(text) in CODES)
    found = np.full(len(draft), "", object)
    for more in (
        _debt_categories(draft, codes, company & ~said),
        _infrastructure(draft, (company | (kinds == "equity")) & ~said),
        _participations(draft, (kinds == "equity") & ~said),
    ):
        found = np.where(found == "", more, found)
    draft.put("category", found, found != "")


def _governments(draft: Draft, listing: Texts, codes: Texts, debt: Flags) -> Flags:
    """Write the sectors and the states' countries, and give the government bonds."""
    known = {key(name): sector for name, sector in SECTORS.items()}
    unsaid = debt & ~draft.read_as("sector", lambda text: key(text) in known)
    lesser = np.isin(codes, ("13", "14", "16", "19"))
    guaranteed = draft.read_as("guaranteed", key)
    state = np.array([code[:1] == "1" for code in codes]) & ~(lesser & (guaranteed == "n"))
    draft.put("sector", np.where(state, "government", "corporate"), unsaid)
    draft.tell(
        unsaid & state & lesser & (guaranteed != "y"),
        "bonds of regions, local authorities and public bodies are taken as their state's ({}). "
        "Only those that it guarantees, or that Regulation 2015/2011 lists, are. To take a code "
        'as corporate, write it as in take_as.14 = "bond" under [portfolio].',
    )
    state = debt & (draft.read_as("sector", lambda text: known.get(key(text))) == known["gov"])
    draft.put("country", "XA", state & (codes == "12"))
    placed = state & draft.blank("country") & ~np.isin(listing, ("", "XV", *UNLISTED))
    draft.tell(placed, "with no issuer's country, that of the listing is taken for {}.")
    draft.put("country", listing, placed)
    return state


def _equity_types(draft: Draft, listing: Texts, equity: Flags) -> None:
    """Type 1 is listed in the EEA or the OECD (Art. 168(2))."""
    unsaid, zone = equity & draft.blank("equity_type"), draft.read_as("zone of listing", option)
    unplaced = np.isin(listing, ("", "XV"))
    by_issuer = unsaid & unplaced & (zone < 0)
    draft.tell(
        by_issuer,
        "with no country of listing, equity is of type 1 only if its issuer's country is in the "
        "EEA or the OECD ({}). A column equity_type settles it.",
    )
    if by_issuer.any():
        listing = np.where(by_issuer, draft.read_as("country", iso_code), listing)
    first = np.isin(listing, TYPE_1) | (unplaced & np.isin(zone, (1, 2)))
    draft.put("equity_type", np.where(first, "1", "2"), unsaid)


def _ratings(draft: Draft) -> None:
    """The credit quality step; with none, the agency's letters if they are known."""

    def step(text: str) -> str:
        if found := STEP.fullmatch(key(text)):
            return found[1]
        return "NR" if key(text).startswith("norating") else text

    draft.put("rating", draft.read_as("rating", step), ~draft.blank("rating"))
    known = {key(name) for name in RATINGS}
    rated = draft.read_as("external rating", lambda text: key(text) in known)
    draft.fill("rating", draft.texts("external rating"), rated)


def _debt_categories(draft: Draft, codes: Texts, rows: Flags) -> Texts:
    flag = draft.read_as("covered", key)
    covered = rows & (((codes == "27") & (flag != "nc")) | ((codes == "26") & (flag == "c")))
    draft.tell(
        rows & (codes == "26") & ~covered & (flag != "nc"),
        "covered bonds under no specific law (CIC 26) bear the charges of other bonds ({}). Write "
        "covered in a column category for those that meet Art. 180(1).",
    )
    pooled = rows & np.array([code[:1] in ("5", "6") for code in codes])
    stated = np.where(pooled, draft.read_as("securitisation", str), "")
    unshown = pooled & (stated == "") & np.array([code[:1] == "6" for code in codes])
    draft.tell(
        unshown,
        "collateralised securities bear the highest charge on securitisations ({}). Write "
        "sts_senior or another in a column category for those that qualify.",
    )
    secured = rows & (codes == "84") & (draft.amounts("collateral") > 0)
    draft.tell(
        rows & (codes == "84") & ~secured,
        "mortgages with no collateral bear the spread charge, as other loans do ({}). For those "
        "that meet Art. 191, give the property's value in a column collateral.",
    )
    names = np.where(stated == "none", "", stated).astype(object)
    names[covered], names[unshown], names[secured] = "covered", "securitisation", "mortgage"
    return names


def _infrastructure(draft: Draft, rows: Flags) -> Texts:
    def qualifies(text: str) -> bool:
        return option(text) in QUALIFYING or key(text).startswith("infrastructurequalifying")

    names = np.where(rows, draft.read_as("qualifies as", str), "").astype(object)
    either = rows & (names == "") & draft.read_as("infrastructure", qualifies)
    draft.tell(
        either,
        "qualifying infrastructure is taken as a corporate's, which bears more than a project's "
        "({}). Write infrastructure_project in a column category for a project.",
    )
    names[either] = "infrastructure_corporate"
    return names


def _participations(draft: Draft, rows: Flags) -> Texts:
    def standing(text: str) -> int:
        denied = has_word(text, ("not_a", "non_strategic", "non_participation"))
        if has_word(text, ("strategic",)) and not denied:
            return 2
        is_none = (
            option(text) == 1 or key(text) in ("", *FLAGS[False]) or has_word(text, ("not_a",))
        )
        return int(not is_none)

    standings = draft.read_as("participation", standing) * rows
    draft.tell(
        standings == 1,
        "participations bear the charges of other equity ({}). Write strategic in a column "
        "category for those that meet Art. 171. None is deducted from own funds.",
    )
    return np.where(standings == 2, "strategic", "").astype(object)
