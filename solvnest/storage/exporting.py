"""CSV for spreadsheets and other tools."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from solvnest.errors import InputError

FORMULA = r"^(?=[=+\-@\t\r])"


def to_csv(table: pd.DataFrame, header: bool = True) -> bytes:
    """The table as CSV, with every digit. Text that a spreadsheet would run gets an apostrophe."""
    texts = [name for name in table if pd.api.types.is_string_dtype(table[name])]
    safe = {name: table[name].str.replace(FORMULA, "'", regex=True) for name in texts}
    return table.assign(**safe).to_csv(index=False, header=header, lineterminator="\n").encode()


@contextmanager
def writing_to(place: Path) -> Iterator[None]:
    """Turn a failure to write at this place into an `InputError` that names it."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{place}: it cannot be written ({error.strerror}). Choose another place."
        ) from None
