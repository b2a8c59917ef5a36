"""Recognising tables of credit spreads and of rating transitions, for `solvnest inspect`."""

from solvnest.pipeline.inputs import SPELLINGS
from solvnest.pipeline.inspection.advice import as_setting
from solvnest.pipeline.inspection.recognition import Recognition, Sample, columns_read
from solvnest.pipeline.market.inputs import credit
from solvnest.storage.text import key

TURNED_ON = '[esg]\ncredit = "stochastic"\n\n'
MOST_OTHER_COLUMNS = 2  # with more, it is a list of bonds


def spreads(sample: Sample) -> Recognition | None:
    """Credit spreads by rating and maturity."""
    table = sample.reading().table(sample.path, credit.SPREADS)
    if not all(name in table for name in ("rating", "maturity", "spread")):
        return None
    others = " ".join(map(key, table.unused.values()))
    is_of_bonds = any(word in others for word in ("nominal", "value", "coupon", "kind"))
    if is_of_bonds or len(table.unused) > MOST_OTHER_COLUMNS:
        return None
    with table.findings.collecting():
        credit.read_spreads(table, sample.valuation_date, SPELLINGS)
    toml = f"{TURNED_ON}[market]\ncredit_spreads = {as_setting(sample.path)}"
    kind = "credit spreads by rating and maturity"
    return Recognition(kind, len(table.places) + 2, columns_read(table), toml, table.findings)


def transitions(sample: Sample) -> Recognition | None:
    """A matrix of rating transitions, whose columns are named by ratings."""
    table = sample.reading().table(sample.path, credit.TRANSITIONS)
    named = {n: key(text) for n, text in table.unused.items() if not text.strip().isdigit()}
    states = {n: credit.STATES[text] for n, text in named.items() if text in credit.STATES}
    if not {0, credit.DEFAULT} <= set(states.values()):
        return None
    with table.findings.collecting():
        credit.check_modes(table.path, credit.read_transitions(table), 0.4)
    meanings = {n: "share that moves there" for n in states if states[n] != credit.WITHDRAWN}
    toml = f"{TURNED_ON}[esg.credit_model]\ntransitions = {as_setting(sample.path)}"
    columns = columns_read(table, meanings)
    return Recognition("a matrix of rating transitions", len(states), columns, toml, table.findings)
