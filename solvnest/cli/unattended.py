"""How a command ends when nobody is watching: signals, exit codes, and the last line of the log."""

import _thread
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

from solvnest.errors import SolvnestError
from solvnest.log import fit_to_show, logging_to, record

SIGNALS = [
    getattr(signal, name) for name in ("SIGTERM", "SIGINT", "SIGHUP") if hasattr(signal, name)
]


class Stopped(BaseException):
    """A signal asked us to stop. No library's `except Exception` may swallow that."""


@contextmanager
def ending_cleanly(log: Path | None = None, as_json: bool = False) -> Iterator[None]:
    """Turn what a user can act on into a message and an exit code, with no traceback."""
    with ExitStack() as stack:
        try:
            stack.enter_context(_stopping_on_signals())
            if log is not None:
                stack.enter_context(logging_to(log, as_json))
            yield
        except SolvnestError as error:
            _end(str(error), error.exit_code)
        except Stopped as stopped:
            name, code = signal.Signals(stopped.args[0]).name, 128 + stopped.args[0]
            remedy = "Run the same command again to resume: finished work is kept."
            _end(f"Stopped by {name}. {remedy}", code)
        except Exception:
            record("failed", traceback.format_exc(), logging.ERROR, exit_code=1)
            raise


def warn(texts: Iterable[str]) -> None:
    """Print and log what must be heard even from a quiet run: one line each, for cron to mail."""
    for text in texts:
        record("warning", text, logging.WARNING)
        click.echo(fit_to_show(f"Warning: {text}"), err=True)


def _end(text: str, code: int) -> None:
    record("failed", text, logging.ERROR, exit_code=code)
    click.echo(fit_to_show(text), err=True)
    sys.exit(code)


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
