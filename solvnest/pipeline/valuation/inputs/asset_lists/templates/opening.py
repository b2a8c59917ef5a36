"""From the files of a setting to tables of asset lines. A template's two tables are joined."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from solvnest.errors import InputError
from solvnest.pipeline.valuation.inputs.asset_lists.templates import fields
from solvnest.pipeline.valuation.inputs.asset_lists.templates.draft import Draft
from solvnest.pipeline.valuation.inputs.bond_values import STAND_INS
from solvnest.pipeline.valuation.inputs.parts import offers, set_aside
from solvnest.pipeline.valuation.inputs.sources import ASSETS, BY_CODE, OPTIONAL
from solvnest.storage import cells
from solvnest.storage.findings import Findings
from solvnest.storage.reading import Reading
from solvnest.storage.source import options_of, with_options
from solvnest.storage.tables import Table
from solvnest.storage.text import shown
from solvnest.storage.workbooks import is_workbook, sheet_names
from solvnest.storage.worksheets import in_doubt

# With the templates' headers, so that their row is found.
WIDE = ASSETS | {"templates": fields.HEADERS}


@dataclass
class Opener:
    """Opens each of the files that one setting lists."""

    paths: Sequence[Path]

    def __call__(self, reading: Reading, path: Path) -> Iterator[Table]:
        """The file's tables: a `Draft` for each that is by CIC code."""
        trial, plain, error = replace(reading, findings=Findings(), opened=None), None, None
        try:
            plain = trial.table(path, ASSETS, OPTIONAL)
        except InputError as raised:
            error = raised
        drafts = [] if plain is not None and _is_complete(plain) else _drafts(trial, path, plain)
        if drafts:
            yield from self._joined(reading, trial, path, drafts)
        elif plain is not None:
            for name in BY_CODE:
                set_aside(plain, name)
            yield _adopted(reading, plain)
        elif error:
            raise error

    def _joined(
        self, reading: Reading, trial: Reading, path: Path, drafts: list[Draft]
    ) -> Iterator[Table]:
        others: list[Draft] = []
        if any(_is_positions(each) or _is_descriptions(each) for each in drafts):
            for other in (each for each in self.paths if each is not path):
                with Findings().collecting():  # its problems are told when its own turn comes
                    others += _drafts(trial, other, None)
        # Joining and reading change a draft, so each one's part is settled first.
        held = [each for each in drafts + others if _is_positions(each)]
        described = [each for each in drafts + others if _is_descriptions(each)]
        for draft in drafts:
            if draft in described and any(each.template == draft.template for each in held):
                continue
            if draft in held:
                _adopt(reading, draft)
                _join(draft, [each for each in described if each.template == draft.template])
            yield _adopted(reading, draft)


def is_by_code(table: Table) -> bool:
    """Whether a table is part of a template, or has CIC codes."""
    return _draft(table) is not None


def _is_complete(table: Table) -> bool:
    """Whether it says each line's kind and value in our own way, and so needs no code."""
    valued = any(offers(table, name) for name in ("market_value", *STAND_INS["market_value"]))
    return "kind" in table and valued and not cells.is_blank(table.raw("kind")).any()


def _is_positions(draft: Draft) -> bool:
    return "market_value" in draft and "cic" not in draft and "kind" not in draft


def _is_descriptions(draft: Draft) -> bool:
    is_return = draft.template in (fields.ASSET_LIST, fields.DERIVATIVE_LIST)
    return is_return and "cic" in draft and "market_value" not in draft


def _adopt(reading: Reading, table: Table) -> None:
    """Put what was found on trial on the run's own record."""
    reading.findings.problem("\n".join(table.findings.problems))
    for note in list(table.findings.notes):
        reading.findings.note(note)
    table.findings = reading.findings


def _adopted(reading: Reading, table: Table) -> Table:
    """The table, ready to be read. `inspect` is shown a draft as it is before any work on it."""
    if table.findings is not reading.findings:
        _adopt(reading, table)
    if reading.opened == []:
        seen = table
        if isinstance(table, Draft):
            seen = Table(table.path, table.piece, {}, table.findings, table.options)
            seen.places = dict(table.places)
        reading.opened.append(seen)
    return table


def _drafts(trial: Reading, path: Path, plain: Table | None) -> list[Draft]:
    """The file's table if it is by code; or each sheet of a workbook that is part of a template."""
    if plain is not None and fields.layout_of(plain.piece).template == fields.TPT:
        return [each for each in [_draft(plain)] if each is not None]
    options, paths = options_of(path), [path]
    if options.sheet is None and is_workbook(path) and len(sheets := sheet_names(path)) > 1:
        paths = [with_options(path, replace(options, sheet=name)) for name in sheets]
    found = []
    for each in paths:
        with Findings().collecting():
            table = replace(trial, findings=Findings()).table(each, WIDE, WIDE)
            found.append(_draft(table))
    drafts = [each for each in found if each is not None]
    parts = [each for each in drafts if each.template] or drafts
    wholes = [each.template for each in parts if not _is_descriptions(each)]
    if len(set(wholes)) < len(wholes):
        raise in_doubt(path, [str(options_of(each.path).sheet) for each in parts])
    return parts


def _draft(table: Table) -> Draft | None:
    """The table under the names of its template's columns, if it has any or has CIC codes."""
    layout = fields.layout_of(table.piece)
    names = {name: each for name, each in table.names.items() if name in ASSETS}
    draft = Draft(table.path, layout.piece, names, table.findings, table.options, ASSETS)
    draft.template, draft.fields = layout.template, layout.fields
    _place(draft, layout)
    if len(layout.piece.lines) < len(table) and ("cic" in draft or layout.template):
        last = table.piece.lines[len(table) - len(layout.piece.lines) - 1]
        draft.findings.note(f"{table.path}: its header is taken to go on to line {last}.")
    if "cic" not in draft and not layout.template:
        free = draft.unused | {n: "" for name, n in draft.places.items() if name == "category"}
        if (place := fields.cic_column(draft.piece, free)) is None:
            return None
        draft.places = {name: n for name, n in draft.places.items() if n != place} | {"cic": place}
    return draft if "cic" in draft or "market_value" in draft else None


def _place(draft: Draft, layout: fields.Layout) -> None:
    """A template's field outranks a look-alike header, and gives way to a mapping."""
    mapped = {
        n for n, each in draft.options.columns.items() if each.header or each.value is not None
    }
    taken = {place for places in layout.found.values() for place in places} | layout.fields
    if layout.template:
        draft.places = {n: at for n, at in draft.places.items() if n in mapped or at not in taken}
    for name, places in layout.found.items():
        if name in mapped or name in draft.places:
            continue
        if any(not draft.raw(each).equals(draft.raw(places[0])) for each in places[1:]):
            draft.rivals[name] = places
        else:
            draft.places[name] = places[0]
            draft.rivals.pop(name, None)
        draft.fields.update(places)


def _join(positions: Draft, descriptions: Sequence[Draft]) -> None:
    """Give each position the columns that the template's second table has for its id."""
    if len(descriptions) != 1:
        raise InputError(
            f"{positions.path}: these are the positions of {positions.template}, which need its "
            f"table of CIC codes, and there are {len(descriptions)}. Put it in another sheet of "
            "the same workbook, or list its file beside this one."
        )
    (other,) = descriptions
    positions.findings.problem("\n".join(other.findings.problems))
    for each in (positions, other):
        each.require("id")
    other.findings, ids = positions.findings, pd.Index(other.ids("id"))
    whole = pd.DataFrame({n: other.texts(n) for n in range(len(other.piece.columns))})
    other.reject(
        "id", ids.duplicated() & ~whole.duplicated().to_numpy(), "it is described twice. Keep one."
    )
    firsts = np.flatnonzero(~ids.duplicated())
    found = ids[firsts].get_indexer(pd.Index(positions.ids("id")))
    positions.reject(
        "id",
        found < 0,
        lambda row: f"{positions.cell('id', row)} is not in {_named(other)}. Add it there.",
    )
    positions.findings.stop_on_problems()
    positions.findings.note(
        f"{positions.path}: its positions are joined by id to {_named(other)}. Messages give the "
        "positions' lines."
    )
    ours, theirs, width = positions.piece, other.piece, len(positions.piece.headers)
    positions.piece = replace(
        ours,
        headers=ours.headers + theirs.headers,
        columns=ours.columns + [column.take(firsts[found]) for column in theirs.columns],
        stacks=[each.stack(n) for each in (ours, theirs) for n in range(len(each.headers))],
        decimal_mark=ours.decimal_mark or theirs.decimal_mark,
    )
    positions.places = {name: n + width for name, n in other.places.items()} | positions.places
    positions.fields |= {n + width for n in (*other.fields, other.places["id"])}
    given = positions.options
    positions.options = replace(
        given,
        columns={**other.options.columns, **given.columns},
        ignore=(*given.ignore, *other.options.ignore),
    )


def _named(table: Table) -> str:
    sheet = options_of(table.path).sheet
    return f"sheet {shown(sheet)} of {table.path}" if sheet else str(table.path)
