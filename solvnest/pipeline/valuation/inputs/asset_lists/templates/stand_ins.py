"""Each line's kind by its code. What is not modelled is refused, or taken as the user says."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.lines import Texts
from solvnest.alm.assets.registry import ASSET_KINDS
from solvnest.arrays import Flags
from solvnest.pipeline.settings import Config
from solvnest.pipeline.valuation.inputs.asset_lists.debt import is_undated
from solvnest.pipeline.valuation.inputs.asset_lists.optional import among
from solvnest.pipeline.valuation.inputs.asset_lists.templates.cic import MEANINGS
from solvnest.pipeline.valuation.inputs.asset_lists.templates.draft import Draft, option
from solvnest.pipeline.valuation.inputs.parts import place_of, worth
from solvnest.storage.reading import FLAGS
from solvnest.storage.text import key
from solvnest.wording import listed

LEAVE_OUT, REFUSED = "leave_out", "refused"
DEBT = ("bond", "loan")
DERIVATIVES = ("swap", "cap", "floor", "swaption", "put", "call")
HOW = {
    "bond": "as corporate bonds",
    "equity": "as type 1 equity",
    "equity_2": "as type 2 equity",
    "property": "as property",
    "cash": "as cash, with none of their own risk",
    LEAVE_OUT: "as if they were not held",
}


@dataclass(frozen=True)
class StandIns:
    """What `portfolio.take_as` says, and what has become of each line under it."""

    draft: Draft
    chosen: Mapping[str, str]
    taken: Texts  # one of `HOW`, `REFUSED`, or empty

    @property
    def gone(self) -> Flags:
        """The lines that are left out or refused."""
        return np.isin(self.taken, (LEAVE_OUT, REFUSED))

    def settle(self, rows: Flags, name: str, what: str, usual: str, first: str = "") -> None:
        """Take these lines as the user says under `name`, with a warning; or else refuse them."""
        if not (rows := rows & ~self.gone).any():
            return
        place, findings = place_of(self.draft, rows), self.draft.findings
        stake = worth(rows, self.draft.amounts("market_value"), "line")
        if nominal := np.nansum(np.abs(self.draft.amounts("nominal")[rows])):
            stake += f", on a nominal of {nominal:,.0f}"
        how = self.chosen.get(name) or (self.chosen.get(name[0]) if name in MEANINGS else None)
        self.taken[rows] = how or REFUSED
        if how:
            findings.warn(f"{place}: by portfolio.take_as, {what} are taken {HOW[how]} ({stake}).")
        else:
            findings.problem(
                f"{place}: {what} are not modelled ({stake}). {first}To take them {HOW[usual]}, "
                f'write take_as.{name} = "{usual}" under [portfolio].'
            )


def settle_kinds(config: Config, draft: Draft, codes: Texts) -> Flags:
    """Write each line's kind, and give the lines that are kept."""
    coded = draft.blank("kind") & (codes != "")
    kinds = np.array([MEANINGS[code].kind if code else "" for code in codes], object)
    kinds = np.where(draft.blank("modelled as"), kinds, draft.texts("modelled as"))
    at_call = coded & (codes == "73") & draft.blank("maturity") & ~(draft.amounts("duration") > 0)
    draft.tell(at_call, "short deposits with no maturity are taken as cash at a bank ({}).")
    kinds[at_call] = "cash"
    draft.fill("side", np.where(codes == "B6", "payer", "receiver"), kinds == "swaption")
    ways = StandIns(draft, config.portfolio.take_as, np.full(len(draft), "", object))
    first = "The policies' unit_linked_reserve stands for them. "
    ways.settle(_unit_linked(draft), "unit_linked", "unit-linked assets", LEAVE_OUT, first)
    _settle_codes(ways, np.where(coded, codes, ""), kinds)
    taken, market = ways.taken, draft.amounts("market_value")

    def now(*names: str) -> Flags:
        return coded & np.isin(np.where(taken == "", kinds, taken), names)

    short = now(*DEBT, "equity", "equity_2", "fund", "property") & (market < 0)
    ways.settle(short, "short", "short positions and debts", "cash")
    worthless = now(*DEBT) & (market == 0)
    draft.tell(worthless, "bonds and loans with no value are left out ({}).")
    taken[worthless] = LEAVE_OUT
    defaulted = now(*DEBT) & (draft.read_as("repayment", key) == "defaulted")
    ways.settle(defaulted, "defaulted", "bonds in default", "equity_2")
    dated = now(*DEBT, *DERIVATIVES) & ~is_undated(draft)
    years = among(draft, dated, lambda part: part.years("maturity", False, config.valuation_date))
    ways.settle(years <= 0, "matured", "lines that have matured", "cash")
    kinds = np.where(taken == "", kinds, taken)
    draft.put("sector", "corporate", taken == "bond")
    draft.put("equity_type", "1", taken == "equity")
    draft.put("equity_type", "2", taken == "equity_2")
    draft.put("kind", np.where(kinds == "equity_2", "equity", kinds), coded | (taken != ""))
    return ~ways.gone & ~draft.blank("kind")


def _settle_codes(ways: StandIns, codes: Texts, kinds: Texts) -> None:
    """A whole category in `take_as` stands only for those of its lines that are not modelled."""
    for code in sorted(set(codes) - {""}):
        rows, meaning = codes == code, MEANINGS[code]
        what = f"{meaning.name} (CIC {code})"
        if code in ways.chosen:
            ways.settle(rows & ~np.isin(kinds, DERIVATIVES), code, what, meaning.stand_in)
        else:
            ways.settle(rows & (kinds == ""), code, what, meaning.stand_in)
        for kind in sorted(set(kinds[rows]) & set(DERIVATIVES)):
            mine = rows & (kinds == kind)
            blanks = {name: mine & ways.draft.blank(name) for name in ASSET_KINDS[kind].needs}
            if lacking := [name for name, blank in blanks.items() if blank.any()]:
                bare = np.any(list(blanks.values()), axis=0)
                spot = ", and the spot" * (kind in ("put", "call"))
                first = f"Give their {listed(lacking)}{spot}, in columns of those names. "
                ways.settle(bare, code, f"{what} without their terms", meaning.stand_in, first)


def _unit_linked(draft: Draft) -> Flags:
    def answer(text: str) -> int:
        word = key(text)
        if option(text) == 1 or word.startswith("unitlinked") or word in FLAGS[True]:
            return 1
        is_not = option(text) == 2 or word.startswith("neither") or word in ("", *FLAGS[False])
        return 0 if is_not else -1

    answers = draft.read_as("unit_linked", answer)
    draft.reject(
        "unit_linked",
        answers < 0,
        lambda row: (
            f"{draft.cell('unit_linked', row)} is unknown. Write 1 for unit-linked and 2 for "
            "neither, or recode it with unit_linked = { values = { ... } } under `columns`."
        ),
    )
    return answers == 1
