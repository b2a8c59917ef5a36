"""Reading a fitted model or a policy back from its JSON file."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from solvnest.errors import InputError
from solvnest.storage.text import read_text


@contextmanager
def using_model(path: Path, kind: str, remedy: str) -> Iterator[Any]:
    """The file's content, to make sense of."""
    with blaming_model(path, kind, remedy):
        yield json.loads(read_text(path))


@contextmanager
def blaming_model(path: Path, kind: str, remedy: str) -> Iterator[None]:
    """Whatever goes wrong in here is laid at the file's door."""
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: it is not a usable {kind} ({cause}). {remedy}.") from None
