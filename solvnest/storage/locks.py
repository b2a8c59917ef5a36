"""One writer for each run store, with no lock that a dead process holds for ever."""

import json
import os
import socket
import sys
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import locket
import psutil

from solvnest.errors import DeleteRefusedError, InputError, RunLockedError, SolvnestError
from solvnest.storage.access import HURRIED_SECONDS, call, in_a_hurry, reaching
from solvnest.storage.folder import Folder

GLANCE_SECONDS = 0.25  # longer than `status` holds a file lock to see if it is free
LEASES = "locks"
LEASE_SECONDS, RENEWAL_SECONDS = 120.0, 15.0
SETTLE_SECONDS = 0.2


def held(root: Folder, holder: str = "") -> RunLockedError:
    """The error for a store to which another process is writing."""
    return RunLockedError(
        f"Another process{holder} is writing to {root.url}. Wait for it, or choose another store "
        "with --out."
    )


class FileLock:
    """The lock of a store on a disk. The system holds it, and frees it when the process dies."""

    def __init__(self, root: Folder) -> None:
        self._root, self._path = root, Path(root.url, ".lock")
        self._lock = locket.lock_file(str(self._path), timeout=GLANCE_SECONDS, retry_period=0.02)

    def acquire(self) -> None:
        """Take the lock, or raise `RunLockedError` if another process has it."""
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except locket.LockError:
            raise held(self._root) from None
        except OSError as error:
            raise InputError(
                f"{self._root.url}: the store cannot be written ({error.strerror}). Choose "
                "another with --out."
            ) from None

    def confirm(self) -> None:
        """Do nothing, since nobody can take the lock from a process that is alive."""

    def release(self) -> None:
        """Free the lock for the next writer."""
        self._lock.release()

    def is_held(self) -> bool:
        """Whether a process is writing. The file is only opened to read, where that will do."""
        try:
            with self._path.open("rb") as file:
                if sys.platform == "win32":
                    with locket.lock_file(str(self._path), timeout=0):
                        return False
                import fcntl

                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except (BlockingIOError, locket.LockError):
            return True
        except OSError:  # no run has taken it yet
            pass
        return False


class Lease:
    """On an object store, the lock is a small object that its holder renews.

    Leases are numbered, and the highest counts. Each is created only if it does not exist, so of
    two processes that find the last one free, one alone gets the next. A lease is free once it is
    released or runs out, or at once if its process is seen to have died.
    """

    def __init__(self, root: Folder) -> None:
        self._root, self._number, self._stop = root, 0, threading.Event()
        self._me = {"id": uuid.uuid4().hex, "machine": _machine(), "pid": os.getpid()}
        self._renewing = threading.Thread(target=self._renew, daemon=True)

    def acquire(self) -> None:
        """Take the next lease and keep renewing it, or raise `RunLockedError` if one is live."""
        number, last = self._latest()
        if _is_live(last):
            raise held(self._root, f" ({last['pid']} on {last['machine'][0]})")
        self._number = number + 1
        system, path = self._root.locate(self._name(self._number))
        try:
            with reaching(self._root.url, writing=True):
                call(system, "pipe_file", path, self._content(LEASE_SECONDS), mode="create")
        except FileExistsError:
            pass  # it is ours all the same, if only the answer to an earlier attempt was lost
        except SolvnestError:
            with in_a_hurry():
                if self._latest()[0] < self._number:
                    raise
        time.sleep(SETTLE_SECONDS)  # some stores ignore the condition, and the last writer wins
        self.confirm()
        with suppress(DeleteRefusedError):  # an old lease does no harm
            self._root.delete([self._name(number)] if number else [])
        self._renewing.start()

    def confirm(self) -> None:
        """Raise unless the lease is still ours: a process frozen for too long may be replaced."""
        if self._latest()[1].get("id") != self._me["id"]:
            raise held(self._root)

    def release(self) -> None:
        """Stop renewing the lease, and end it at once if the store answers."""
        self._stop.set()
        self._renewing.join(HURRIED_SECONDS)
        with in_a_hurry():  # a lease that is not released runs out
            self._extend(0.0)

    def is_held(self) -> bool:
        """Whether a process is writing, as far as the last lease shows."""
        return _is_live(self._latest()[1])

    def _renew(self) -> None:
        while not self._stop.wait(RENEWAL_SECONDS):
            self._extend(LEASE_SECONDS)

    def _extend(self, seconds: float) -> None:
        with suppress(SolvnestError):  # the run will meet the same failure, and report it
            self.confirm()
            self._root.write(self._name(self._number), self._content(seconds))

    def _latest(self) -> tuple[int, dict[str, Any]]:
        names = (name.partition("/")[2] for name in self._root.sizes(LEASES))
        number = max((int(name) for name in names if name.isdecimal()), default=0)
        try:
            lease = json.loads(self._root.fetch(self._name(number)) or b"")
            return number, lease | {"until": float(lease["until"]), "pid": int(lease["pid"])}
        except (ValueError, KeyError, TypeError):
            return number, {}

    def _name(self, number: int) -> str:
        return f"{LEASES}/{number}"

    def _content(self, seconds: float) -> bytes:
        return json.dumps(self._me | {"until": time.time() + seconds if seconds else 0}).encode()


def _is_live(lease: dict[str, Any]) -> bool:
    if lease.get("until", 0.0) <= time.time():
        return False
    try:
        here = lease.get("machine") == _machine()
        return not here or psutil.Process(lease["pid"]).status() != psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)


def _machine() -> list[Any]:
    """What two processes must share for one to know whether the other is alive."""
    namespace = Path("/proc/self/ns/pid")
    processes = namespace.stat().st_ino if namespace.exists() else 0
    return [socket.gethostname(), round(psutil.boot_time()), processes]
