"""Which of a company's funds holds each line of S.06.02 or S.08.01."""

import numpy as np

from solvnest.alm.named_funds import SHAREHOLDER
from solvnest.pipeline.settings import Config
from solvnest.pipeline.valuation.inputs.asset_lists.templates.draft import Draft, option
from solvnest.pipeline.valuation.inputs.asset_lists.templates.fields import CODED
from solvnest.storage import cells
from solvnest.storage.text import key, shown
from solvnest.wording import listed

RING_FENCED, SHAREHOLDERS = 3, 5  # options of C0060
WORDS = {"ringfenced": RING_FENCED, "rff": RING_FENCED, "shareholder": SHAREHOLDERS}


def name_funds(config: Config, draft: Draft) -> None:
    """Write a `fund` column from the fund number (C0070) and the portfolio (C0060).

    A return numbers only ring-fenced and internal funds. A line with no number is in the one fund
    that has none and is fenced as its portfolio says, or is the shareholder's.
    """
    if not config.funds or "fund" in draft:
        return
    for name, code in (("portfolio", "C0060"), ("fund number", "C0070")):
        if (place := _place(draft, code, name)) is not None:
            draft.places[name] = place
    numbers, portfolio = (
        draft.read_as("fund number", cells.as_code),
        draft.read_as("portfolio", _kind),
    )
    if not (numbers != "").any() and not portfolio.any():
        return
    funds = {name: each for name, each in config.funds.items() if name != SHAREHOLDER}
    known = {key(name): name for name in (*funds, SHAREHOLDER)}
    known |= {key(each.number): name for name, each in funds.items() if each.number is not None}
    names = np.array([known.get(key(each), "") if each else "" for each in numbers], object)
    names[portfolio == SHAREHOLDERS] = SHAREHOLDER
    draft.reject(
        "fund number",
        (numbers != "") & (names == ""),
        lambda row: (
            f"{shown(numbers[row])} is unknown. The funds are {listed(sorted(config.funds))}: "
            f'write number = "{numbers[row]}" under the one that it is, or add a table for it.'
        ),
    )
    for fenced in (False, True):
        rows = (numbers == "") & (names == "") & (portfolio != 0)
        rows &= (portfolio == RING_FENCED) == fenced
        alike = [name for name, each in funds.items() if each.ring_fenced == fenced]
        alike = [name for name in alike if funds[name].number is None] or alike
        if len(alike) == 1:
            names[rows] = alike[0]
            draft.tell(rows, f"with no fund number, the fund of {{}} is taken to be {alike[0]}.")
        else:
            which = f"may be in {listed(alike)}" if alike else "fits none of [funds]"
            remedy = "Give it one, or name its fund in a column fund."
            draft.reject("portfolio", rows, f"a line with no fund number {which}. {remedy}")
    draft.put("fund", names, np.ones(len(draft), bool))


def _place(draft: Draft, code: str, label: str) -> int | None:
    for place in range(len(draft.piece.headers)):
        texts = (draft.piece.header_of(place), *draft.piece.stack(place))
        codes = {found[1].upper() for text in texts if (found := CODED.search(text))}
        if code in codes or key(label) in map(key, texts):
            return place
    return None


def _kind(text: str) -> int:
    """The portfolio's option; 0 if it is blank, and -1 for any other in words."""
    said = (number for word, number in WORDS.items() if key(text).startswith(word))
    return next(said, option(text)) if text else 0
