"""What reading the inputs turned up: problems that stop a run, and notes that do not."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from solvnest.arrays import Integers
from solvnest.errors import InputError
from solvnest.storage.text import listed
from solvnest.wording import WARNING, counted


@dataclass
class Fault:
    """One thing that is wrong on many lines of a file."""

    message: str  # of the first line
    place: int  # among the problems
    lines: Integers
    cells: dict[str, None]  # the distinct ones, in order


@dataclass
class Findings:
    """The problems and notes so far, each once and in the order in which they were found."""

    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    listed: int = 10  # lines, or runs of lines, with one fault; the rest are counted
    _seen: set[str] = field(default_factory=set)
    _faults: dict[Hashable, Fault] = field(default_factory=dict)

    def problem(self, message: str) -> None:
        """Record each line of the message as a problem, unless it already is one."""
        lines = [line for line in message.splitlines() if line not in self._seen]
        self.problems += lines
        self._seen.update(lines)

    def fault(self, kind: Hashable, message: str, lines: Integers, cells: Iterable[str]) -> None:
        """Record one problem for all the lines that have it, however many pieces they come in."""
        if kind not in self._faults:
            self._faults[kind] = Fault(message, len(self.problems), lines, {})
            self.problems.append(message)
        fault = self._faults[kind]
        fault.lines = np.union1d(fault.lines, lines)
        fault.cells |= dict.fromkeys(cells)
        self.problems[fault.place] = fault.message + likewise(fault.lines, self.listed, fault.cells)

    def note(self, message: str) -> None:
        """Record a remark that does not stop the run, unless it is already there."""
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, message: str) -> None:
        """Record a note on something that may well change a figure. The report leads with it."""
        self.note(WARNING + message)

    def stop_on_problems(self) -> None:
        """Raise one `InputError` that lists every problem, if there is any."""
        if self.problems:
            raise InputError("\n".join(self.problems))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep an input error for later, so that one run can list every problem."""
        try:
            yield
        except InputError as error:
            own = set(self.problems)  # `stop_on_problems` raises them again
            self.problem("\n".join(line for line in str(error).splitlines() if line not in own))


def likewise(lines: Integers, most: int, cells: Iterable[str] = ()) -> str:
    """What follows a message on the first of these rising lines: how many more, and which."""
    if len(lines) < 2:
        return ""
    others = list(cells)[1:]
    holding = f", with {listed(others, min(most, 20))}" if others else ""
    rest = lines_named(lines[1:], most)
    return f" In all, {counted(len(lines), 'line')} have this fault: also {rest}{holding}."


def lines_named(lines: Integers, most: int = 10) -> str:
    """Rising line numbers in words, such as `lines 3, 7 to 12 and 40 more`."""
    starts = np.flatnonzero(np.diff(lines, prepend=-2) != 1)
    runs = np.split(lines, starts[1 : most + 1])
    texts = [
        f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run))
        for run in runs[:most]
    ]
    rest = f" and {len(runs[most]):,} more" if len(runs) > most else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(texts)}{rest}"
