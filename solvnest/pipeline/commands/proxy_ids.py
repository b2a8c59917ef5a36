"""Which column of `fit`'s two files is an id, and not a factor or a result."""

import numpy as np

from solvnest.arrays import Floats
from solvnest.storage import cells
from solvnest.storage.tables import Table
from solvnest.storage.text import key, shown
from solvnest.wording import WARNING

ID_HEADERS = ("id", "scenario", "stress", "point", "row", "index", "simulation", "path")


def id_places(
    inputs: Table, outputs: Table, has_id: bool | None, target: str | None
) -> tuple[int | None, int | None]:
    """The place of each file's id, or None. A guess that may be wrong is noted.

    Distinct whole numbers under a header of their own are an id, unless some are negative and the
    other file has no id to match them, or the user says otherwise with `has_id` or the `target`.
    """
    (ours, numbers), (theirs, results) = _first_column(inputs), _first_column(outputs)
    if results is not None and target is not None and key(target) == key(outputs.unused[0]):
        theirs = results = None
    if has_id and ours is None:
        ours = 0
    elif numbers is not None and not has_id:
        is_shared = results is not None and np.array_equal(np.sort(numbers), np.sort(results))
        is_matched = is_shared or (theirs is not None and results is None)
        if has_id is False or (numbers.min() < 0 and not is_matched):
            ours = None
        elif theirs is None or not _counts(numbers):
            is_odd = numbers.min() < 0 or (theirs is None and not _counts(numbers))
            inputs.findings.note(
                f"{WARNING * is_odd}{inputs.path}: the column {shown(inputs.unused[0])} holds "
                "distinct whole numbers, and is taken as the id. If it is a factor, add --no-id."
            )
    if results is not None and ours is None:
        outputs.findings.note(
            f"{outputs.path}: the column {shown(outputs.unused[0])} is taken as the id. If it is "
            "the result to fit, name it with --target."
        )
    return ours, theirs


def _first_column(table: Table) -> tuple[int | None, Floats | None]:
    """The place of the id, if any; and its numbers, if nothing else says that it is one."""
    if (place := table.places.get("id")) is not None or len(table.piece.headers) < 2:
        return place, None
    first = cells.numbers(table.raw(0), table.piece.decimal_mark)[0]
    if 0 not in table.unused or np.isnan(first).all():
        return 0, None
    is_distinct = (first % 1 == 0).all() and len(np.unique(first)) == len(first)
    return (0, first) if is_distinct else (None, None)


def _counts(numbers: Floats) -> bool:
    """Whether they count the rows, in any order, from a number that is not negative."""
    return bool(numbers.min() >= 0 and np.ptp(numbers) == len(numbers) - 1)
