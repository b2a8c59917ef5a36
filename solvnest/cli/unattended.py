"""How a command ends when nobody is watching: signals, exit codes, and the last line of the log."""

import _thread
import faulthandler
import logging
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import click

from solvnest.endings import CLOSED_OUTPUT, Stopped, is_closed_output, message_of
from solvnest.errors import SolvnestError
from solvnest.log import fit_to_show, logging_to, record

SIGNALS = [
    getattr(signal, name) for name in ("SIGTERM", "SIGINT", "SIGHUP") if hasattr(signal, name)
]


class _Ended(SystemExit):
    """An exit whose cause has been told."""


@contextmanager
def ending_cleanly(log: Path | None = None, as_json: bool = False) -> Iterator[None]:
    """Turn what a user can act on into a message and an exit code, with no traceback.

    Any other failure has its traceback, in the log too. None ends in silence.
    """
    with ExitStack() as stack:
        try:
            stack.enter_context(_stopping_on_signals())
            if sys.stderr and sys.stderr is sys.__stderr__ and not faulthandler.is_enabled():
                faulthandler.enable()  # a crash in compiled code then says where it was
            if log is not None:
                stack.enter_context(logging_to(log, as_json))
            yield
        except (SolvnestError, Stopped) as error:
            _end(str(error), error.exit_code)
        except _Ended:
            raise
        except BaseException as error:
            if is_closed_output(error):
                record("failed", message_of(error), logging.ERROR, exit_code=CLOSED_OUTPUT)
                _drop_unwritten()
                raise _Ended(CLOSED_OUTPUT) from None
            if isinstance(error, EOFError | BrokenPipeError):  # click would exit with no cause
                _end(traceback.format_exc().rstrip(), 1)
            if not isinstance(error, SystemExit):
                record("failed", traceback.format_exc(), logging.ERROR, exit_code=1)
            raise


def warn(texts: Iterable[str]) -> None:
    """Print and log what must be heard even from a quiet run: one line each, for cron to mail."""
    for text in texts:
        record("warning", text, logging.WARNING)
        click.echo(fit_to_show(f"Warning: {text}"), err=True)


def _end(text: str, code: int) -> None:
    record("failed", text, logging.ERROR, exit_code=code)
    try:
        click.echo(fit_to_show(text), err=True)
    except OSError:  # as after a terminal has hung up
        _drop_unwritten()
    raise _Ended(code)


def _drop_unwritten() -> None:
    """Python would try what is left of the output again as it exits, and change the exit code."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def _stopping_on_signals() -> Iterator[None]:
    """A second signal ends the process at once. One that is ignored, as under nohup, stays so."""

    def stop(number: int, _frame: object) -> None:
        for each in before:
            signal.signal(each, signal.SIG_DFL)
        raise Stopped(number)

    def stop_again(dropped: "sys.UnraisableHookArgs") -> None:
        """Python drops what is raised inside a finaliser, such as a Dask future's."""
        if not isinstance(dropped.exc_value, Stopped):
            return report_dropped(dropped)
        listen()
        # A bare thread takes no lock, and the interrupted code may hold any.
        _thread.start_new_thread(_send_soon, dropped.exc_value.args)
        return None

    def listen() -> None:
        for each in before:
            signal.signal(each, stop)

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    wanted = [each for each in SIGNALS if signal.getsignal(each) != signal.SIG_IGN]
    before = {each: signal.getsignal(each) for each in wanted}
    report_dropped, sys.unraisablehook = sys.unraisablehook, stop_again
    listen()
    try:
        yield
    finally:
        sys.unraisablehook = report_dropped
        for each, handler in before.items():
            signal.signal(each, handler)


def _send_soon(number: int) -> None:
    time.sleep(0.01)  # for the main thread to leave the finaliser
    os.kill(os.getpid(), number)
