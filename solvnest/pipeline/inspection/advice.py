"""Following a reader's advice, so that what is shown is how the file would be read with it."""

import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from pydantic import TypeAdapter, ValidationError

from solvnest.errors import InputError
from solvnest.pipeline.settings.files import TableFile
from solvnest.storage.advice import named_with
from solvnest.storage.source import options_of, with_options

Value = TypeVar("Value")
MOST_STEPS = 4
LONGEST_ADVICE = 2000
# Which column stands for one that is missing is for the user to say. In a table by age, any
# column of numbers is worth trying as death rates.
GUESS = re.compile(r'there is no column (?!"lx")')


@dataclass(frozen=True)
class Followed(Generic[Value]):
    """What came of reading a file."""

    value: Value | None
    path: Path  # with the options that were taken up
    questions: tuple[str, ...] = ()  # the messages that offered them
    problems: tuple[str, ...] = ()  # those that remain


def following_advice(
    path: Path, read: Callable[[Path], tuple[Value | None, list[str]]], sex: int = 0
) -> Followed[Value]:
    """Read, and read again with the first way on that a problem offers, until none does.

    `read` gives its result and the problems. Of advice for each sex, this `sex` takes its own.
    """
    questions: list[str] = []
    while True:
        try:
            value, problems = read(path)
        except InputError as error:
            value, problems = None, str(error).splitlines()
        ways = ((each, _offered(path, each, sex)) for each in problems if each not in questions)
        question, better = next((way for way in ways if way[1]), ("", None))
        if better is None or len(questions) == MOST_STEPS:
            return Followed(value, path, tuple(questions), tuple(problems))
        path = better
        questions.append(question)


def as_setting(path: Path) -> str:
    """The TOML value that names the file: in quotes alone, unless it has options."""
    return re.sub(r'^\{ file = ("(?:[^"\\]|\\.)*") \}$', r"\1", named_with(path))


def _offered(path: Path, message: str, sex: int) -> Path | None:
    """The same file, with the options of the first `{ file = ... }` in the message."""
    starts = [each.start() for each in re.finditer(r"\{ file = ", message)]
    if GUESS.search(message) or not starts:
        return None
    rest = message[starts[-sex if "{ M = { file" in message else 0] :][:LONGEST_ADVICE]
    for end in re.finditer(r"\}", rest):
        with suppress(tomllib.TOMLDecodeError, ValidationError):
            given = tomllib.loads(f"value = {rest[: end.end()]}")["value"]
            options = options_of(TypeAdapter(TableFile).validate_python(given))
            return with_options(path, options)
    return None
