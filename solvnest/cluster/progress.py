"""How far a run of blocks has got: a bar on a terminal, and elsewhere a line now and then."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from solvnest.log import say

REPORT_SECONDS = 60.0  # between lines of progress, where there is no terminal to draw a bar on


@contextmanager
def showing_progress(console: Console, label: str, total: int) -> Iterator[Callable[[int], None]]:
    """A function to call with the number of blocks that are done."""
    columns = TextColumn("{task.description:<22}"), BarColumn(), MofNCompleteColumn()
    live, said_at = console.is_terminal, time.monotonic()
    bar = Progress(*columns, TimeElapsedColumn(), console=console, transient=True, disable=not live)

    def reach(done: int) -> None:
        nonlocal said_at
        bar.update(line, completed=done)
        if not live and time.monotonic() - said_at >= REPORT_SECONDS:
            said_at = time.monotonic()
            say(console, "progress", f"{label}: {done} of {total} blocks", done=done, blocks=total)

    with bar:
        line = bar.add_task(label, total=total)
        yield reach
