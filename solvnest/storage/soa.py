"""A table of the Society of Actuaries, laid out as any other: by age, and by year or seniority."""

import re
from dataclasses import replace
from pathlib import Path

from solvnest.errors import InputError
from solvnest.storage.advice import named_with
from solvnest.storage.piece import Piece
from solvnest.storage.source import options_of
from solvnest.storage.text import key, listed, shown
from solvnest.storage.xtbml import Part, Publication

WHOLE = re.compile(r"[0-9]{1,4}")
MOST_CELLS = 10**6
Rows = list[tuple[list[str], int]]  # each with its line


def as_piece(path: Path, found: Publication) -> Piece:
    """The file's table. Select and ultimate parts are one; of several others, `sheet` names one."""
    notes: list[str] = []
    parts = [_unscaled(path, part, notes) for part in _chosen(path, found)]
    kinds = [_axes(path, part) for part in parts]
    if len(parts) > 1 or kinds[0] == ("age", "duration"):
        headers, rows = ["attained age", "seniority", "value"], _select(parts)
    elif kinds[0] == ("age", "year"):
        headers, rows = _by_year(path, parts[0])
    else:
        headers = ["age", "value"] if kinds[0] == ("age",) else ["policy_year", "rate"]
        rows = [([place[0], text], line) for place, text, line in parts[0].figures]
    titles = (found.about.get("tablename"), parts[0].about.get("tabledescription"))
    piece = Piece.of_rows(headers, [row for row, _ in rows], [line for _, line in rows])
    content = found.about.get("contenttype", "")
    preamble = "\n".join(filter(None, titles))
    return replace(piece, preamble=preamble, content=content, notes=tuple(notes))


def _unscaled(path: Path, part: Part, notes: list[str]) -> Part:
    """A scaling factor is the power of ten by which the figures have been multiplied."""
    scaling = part.about.get("scalingfactor") or "0"
    if not (power := re.fullmatch(r"([0-9])(\.0*)?", scaling)):
        raise InputError(f"{path}: its scaling factor is {shown(scaling)}. Give one from 0 to 9.")
    if (unit := 10 ** int(power[1])) == 1:
        return part
    notes.append(f"{path}: by its scaling factor, its figures are divided by {unit:,}.")

    def divided(text: str) -> str:
        try:
            return repr(float(text) / unit)
        except ValueError:  # the reader of the column will say so
            return text

    return replace(part, figures=[(at, divided(text), line) for at, text, line in part.figures])


def _chosen(path: Path, found: Publication) -> list[Part]:
    parts = [part for part in found.parts if part.figures]
    if not parts:
        raise InputError(f"{path}: it holds no figure. Download it again.")
    names = [each.about.get("tabledescription", "") for each in parts]
    if (sheet := options_of(path).sheet) is not None:
        numbered = enumerate(zip(parts, names, strict=True), start=1)
        if named := [part for n, (part, name) in numbered if key(sheet) in (str(n), key(name))]:
            return named[:1]
    elif len(parts) == 1 or (len(parts) == 2 and _is_select_and_ultimate(*parts)):
        return parts
    offered = "; ".join(f"{n}, {shown(name[-60:])}" for n, name in enumerate(names[:12], start=1))
    raise InputError(
        f"{path}: it holds these tables: {offered}. Choose one by its number, as in "
        f"{named_with(path, sheet=str(len(parts)))}."
    )


def _is_select_and_ultimate(select: Part, ultimate: Part) -> bool:
    has_durations = len(select.axes) == 2 and key(select.axes[1]).startswith("du")
    durations = {place[1:] for place, _, _ in ultimate.figures}
    return has_durations and len(durations) == 1 and key("".join(ultimate.axes[:1])) == "age"


def _axes(path: Path, part: Part) -> tuple[str, ...]:
    """What the figures are by. An axis of one value may have no place, and names may be swapped."""
    places = [place for place, _, _ in part.figures]
    count = len(places[0])
    for place, _, line in part.figures:
        if not 0 < len(place) == count or not all(map(WHOLE.fullmatch, place)):
            raise InputError(
                f"{path}, line {line}: a figure's place is {listed(place) or 'missing'}. Give a "
                "whole number for each axis."
            )
    names = tuple("duration" if key(n).startswith("du") else key(n) for n in part.axes[:count])
    if count == 2 and min(int(place[1]) for place in places) > 1500:
        return "age", "year"
    if len(names) != count or names not in (("age",), ("duration",), ("age", "duration")):
        raise InputError(
            f"{path}: its figures are by {listed(part.axes) or 'no axis'}. Name a table by age, "
            "by duration, or by age with a duration or a year."
        )
    return names


def _select(parts: list[Part]) -> Rows:
    """Select rates are by the age at entry, but for those described as q[x-t]+t."""
    select, rows = parts[0], []
    is_attained = "[x-t]" in select.about.get("tabledescription", "").replace(" ", "")
    durations = [int(place[1]) if place[1:] else 0 for place, _, _ in select.figures]
    first = min(durations)
    for (place, text, line), duration in zip(select.figures, durations, strict=True):
        age = int(place[0]) + (0 if is_attained else duration - first)
        rows.append(([str(age), str(duration - first), text], line))
    ultimate = parts[1].figures if parts[1:] else []
    return rows + [([place[0], "ultimate", text], line) for place, text, line in ultimate]


def _by_year(path: Path, part: Part) -> tuple[list[str], Rows]:
    years = sorted({place[1] for place, _, _ in part.figures})
    lines = {place[0]: line for place, _, line in reversed(part.figures)}
    texts = {place: text for place, text, _ in part.figures}
    if len(texts) < len(part.figures) or len(years) * len(lines) > MOST_CELLS:
        raise InputError(f"{path}: its ages and years do not make a table. Download it again.")
    rows = [
        ([age, *(texts.get((age, year), "") for year in years)], lines[age])
        for age in sorted(lines, key=int)
    ]
    return ["age", *years], rows
