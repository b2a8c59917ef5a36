"""Leaving the cause of a failed run in its store, where `solvnest status` finds it.

It is part of progress.json. So the next run replaces it, and one that succeeds removes it.
"""

import os
import socket
import traceback
from collections.abc import Sequence
from contextlib import nullcontext, suppress

from solvnest.endings import exit_code_of, message_of
from solvnest.errors import InputError, RunLockedError
from solvnest.log import fit_to_show
from solvnest.storage.access import in_a_hurry
from solvnest.storage.store import Record, RunStore, now


def progress_at(
    stages: Sequence[str], stage: str, step: str | None = None, done: int = 0, blocks: int = 0
) -> Record:
    """What progress.json holds while this process is at that point of a run."""
    who = {"machine": socket.gethostname(), "pid": os.getpid(), "updated": now()}
    where = {"stage": stage, "step": step, "blocks_done": done, "blocks": blocks}
    return who | {"stages": list(stages)} | where


def note_failure(
    store: RunStore,
    error: BaseException,
    during: str,
    progress: Record,
    workers_lost: Sequence[str] = (),
    locked: bool = True,
) -> None:
    """Write the error beside how far the run had got, if the store can be written.

    Unless it is `locked` already, it is locked meanwhile. Bad input leaves the store as it was, and
    so does a run that finds it frozen or in another's hands.
    """
    if isinstance(error, InputError | RunLockedError):
        return
    failure = {
        "message": fit_to_show(message_of(error)),
        "type": type(error).__name__,
        "exit_code": exit_code_of(error),
        "during": during,
        "at": now(),
        "workers_lost": list(workers_lost),
        "traceback": fit_to_show("".join(traceback.format_exception(error))),
    }
    # Whatever keeps this from being written, the first failure is the one to tell.
    with suppress(Exception), in_a_hurry(), nullcontext() if locked else store.changing():
        store.lock.confirm()
        store.note_progress(progress | {"failure": failure})
