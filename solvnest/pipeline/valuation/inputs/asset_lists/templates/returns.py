"""The conventions of the supervisory returns S.06.02 and S.08.01."""

import re

import numpy as np

from solvnest.alm.assets.lines import Texts
from solvnest.pipeline.valuation.inputs.asset_lists.optional import among
from solvnest.pipeline.valuation.inputs.asset_lists.templates.draft import Draft, option
from solvnest.pipeline.valuation.inputs.asset_lists.templates.fields import DERIVATIVE_LIST
from solvnest.storage import cells
from solvnest.storage.text import key

TYPE_OF_CODE = re.compile(r"^(?:CAU/)?(?:ISIN|CUSIP|SEDOL|WKN|BT|BBGID|RIC|FIGI|OCANNA|INST)/")
# C0140 of S.08.01. A swap's first leg is the one that is delivered.
SIDES = {1: "bought", 2: "sold", 3: "payer", 5: "receiver"}
SIDE_WORDS = {"buyer": "bought", "seller": "sold", "fxfl": "payer", "flfx": "receiver"}


def prepare(draft: Draft, codes: Texts) -> None:
    """Put the return's columns in our words. `codes` are the CIC's last two characters."""
    draft.put(
        "id", draft.read_as("id", lambda text: TYPE_OF_CODE.sub("", text)), ~draft.blank("id")
    )
    for name in ("country", "currency"):  # XBRL writes s2c_CU:EUR
        plain = draft.read_as(name, lambda text: text.rpartition(":")[2])
        draft.put(name, plain, ~draft.blank(name))
    if draft.template == DERIVATIVE_LIST:
        _derivatives(draft, codes)


def _side(text: str) -> str:
    named = (side for word, side in SIDE_WORDS.items() if key(text).startswith(word))
    return SIDES.get(option(text)) or next(named, "")


def _derivatives(draft: Draft, codes: Texts) -> None:
    """The trigger value is free text, so it is a strike only where it leaves no doubt."""
    side, on_index = draft.read_as("buyer or seller", _side), np.isin(codes, ("B1", "C1"))
    draft.fill("side", side, codes == "D1")
    trigger = draft.texts("trigger value")
    in_percent = draft.read_as("trigger value", lambda text: text.endswith("%"))
    is_number = ~np.isnan(cells.numbers(draft.raw("trigger value"), draft.piece.decimal_mark)[0])
    is_number &= not draft.given("strike").scale
    draft.fill("strike", trigger, is_number & np.where(on_index, ~draft.blank("spot"), in_percent))
    nominal = draft.amounts("nominal")
    # An option's notional is at its strike, and our nominal at today's level.
    levels = on_index & ~draft.blank("spot") & ~draft.blank("strike")
    share = among(
        draft, levels, lambda part: part.numbers("strike", 1e-9) / part.numbers("spot", 1e-9)
    )
    shares = on_index & ~levels & ~draft.blank("strike")
    share = np.fmax(share, among(draft, shares, lambda part: part.numbers("strike", 1e-9)))
    nominal = np.where(on_index, nominal / np.nan_to_num(share, nan=1.0), nominal)
    draft.put_numbers(
        "nominal", np.where((side == "sold") & (codes != "D1"), -np.abs(nominal), nominal)
    )
