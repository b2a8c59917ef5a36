"""What reading the inputs turned up: problems that stop a run, and notes that do not."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from solvnest.errors import InputError


@dataclass
class Findings:
    """The problems and notes so far, each once and in the order in which they were found."""

    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    listed: int = 20  # cells of one column with one fault; the rest are counted
    _seen: set[str] = field(default_factory=set)

    def problem(self, message: str) -> None:
        """Record each line of the message as a problem, unless it already is one."""
        lines = [line for line in message.splitlines() if line not in self._seen]
        self.problems += lines
        self._seen.update(lines)

    def note(self, message: str) -> None:
        """Record a remark that does not stop the run, unless it is already there."""
        if message not in self.notes:
            self.notes.append(message)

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
            self.problem(str(error))
