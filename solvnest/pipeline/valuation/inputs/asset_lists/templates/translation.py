"""A list by CIC code, turned into our own columns."""

from collections.abc import Callable

import numpy as np

from solvnest.alm.assets.lines import Texts
from solvnest.errors import InputError
from solvnest.esg.curve import Curve
from solvnest.pipeline.settings import Config
from solvnest.pipeline.valuation.inputs.asset_lists.templates import fields, returns, tpt
from solvnest.pipeline.valuation.inputs.asset_lists.templates.cic import parts_of
from solvnest.pipeline.valuation.inputs.asset_lists.templates.draft import Draft
from solvnest.pipeline.valuation.inputs.asset_lists.templates.gaps import fill_gaps
from solvnest.pipeline.valuation.inputs.asset_lists.templates.owners import name_funds
from solvnest.pipeline.valuation.inputs.asset_lists.templates.stand_ins import settle_kinds
from solvnest.pipeline.valuation.inputs.asset_lists.templates.treatment import treat
from solvnest.pipeline.valuation.inputs.parts import only
from solvnest.pipeline.valuation.inputs.sources import OPTIONAL
from solvnest.storage.text import shown

VALUES = {fields.TPT: "field 24", fields.ASSET_LIST: "C0170", fields.DERIVATIVE_LIST: "C0240"}


def translate(config: Config, draft: Draft, curve: Callable[[], Curve], in_funds: bool) -> None:
    """Give the draft our columns, and leave it with only the lines that are modelled."""
    for name, places in draft.rivals.items():
        if name == "cic" or name not in OPTIONAL:
            raise draft.in_doubt(name, places)
    if draft.template and "market_value" not in draft:
        raise InputError(
            f"{draft.path}: it seems to be {draft.template}, but has no values in "
            f"{VALUES[draft.template]}. Add that column, or list the file of positions beside it."
        )
    if draft.template:
        draft.findings.note(f"{draft.path}: it is read as {draft.template}.")
    codes = _codes(draft)
    draft.reject(
        "cic",
        (codes == "") & draft.blank("kind"),
        lambda row: (
            f"{shown(draft.texts('cic')[row])} is no CIC code. Write one such as FR11, or say "
            "what the line is in a column kind."
        ),
    )
    if draft.template == fields.TPT:
        tpt.prepare(config, draft, codes, in_funds)
    elif draft.template:
        returns.prepare(draft, codes)
    kept = settle_kinds(config, draft, _codes(draft))
    if draft.template:  # a line with no value is a problem, and needs no other
        kept[kept] = ~np.isnan(only(draft, kept).numbers("market_value")) if kept.any() else False
    if not kept.any():
        draft.findings.stop_on_problems()
        raise InputError(f"{draft.path}: all its lines are left out. Take it off the list.")
    draft.keep(kept)
    if draft.template in (fields.ASSET_LIST, fields.DERIVATIVE_LIST) and not in_funds:
        name_funds(config, draft)
    treat(draft, _codes(draft, 0), _codes(draft))
    fill_gaps(draft, config.valuation_date, curve, in_funds)


def _codes(draft: Draft, part: int = 1) -> Texts:
    return draft.read_as("cic", lambda text: parts_of(text)[part]).astype(object)
