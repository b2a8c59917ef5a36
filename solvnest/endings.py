"""The words and the exit code of each way in which a run can fail."""

import select
import signal
import traceback

from solvnest.errors import SolvnestError

CLOSED_OUTPUT = 141  # as if by SIGPIPE


class Stopped(BaseException):
    """A signal asked us to stop. No library's `except Exception` may swallow that."""

    @property
    def exit_code(self) -> int:
        """128 plus the signal's number, as a shell has it."""
        return 128 + self.args[0]

    def __str__(self) -> str:
        name = signal.Signals(self.args[0]).name
        return f"Stopped by {name}. Run the same command again to resume: finished work is kept."


def message_of(error: BaseException) -> str:
    """A failure in words: its own message if it is one of ours, and otherwise with its type."""
    if is_closed_output(error):
        return "The command's output was closed, as by a pipe whose reader has ended."
    if isinstance(error, SolvnestError | Stopped):
        return str(error)
    return "".join(traceback.format_exception_only(error)).strip()


def exit_code_of(error: BaseException) -> int:
    """The exit code of a command that ends in this failure."""
    if is_closed_output(error):
        return CLOSED_OUTPUT
    return error.exit_code if isinstance(error, SolvnestError | Stopped) else 1


def is_closed_output(error: BaseException) -> bool:
    """Whether it came of writing to standard output or error, with nobody left to read."""
    if isinstance(error, SystemExit):  # Rich's answer to that
        return isinstance(error.__context__, BrokenPipeError)
    if not isinstance(error, BrokenPipeError) or not hasattr(select, "poll"):
        return False
    streams = select.poll()
    for number in (1, 2):
        streams.register(number, 0)  # only errors are told
    return bool(streams.poll(0))
