"""Reaching a store through fsspec, and saying plainly why it cannot be reached.

Credentials come from each machine's own environment. They are never part of a location, so they
cannot reach a task, the manifest or a log.
"""

import errno
import math
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from fsspec import AbstractFileSystem, filesystem
from fsspec.core import url_to_fs

from solvnest.errors import InputError, SolvnestError
from solvnest.log import fit_to_show

# Other processes write to the store, so no listing may be remembered.
OPTIONS: dict[str, Any] = {"use_listings_cache": False}
TIMEOUT_VARIABLE, TIMEOUT_SECONDS = "SOLVNEST_STORE_TIMEOUT", 20.0
ATTEMPTS, FIRST_PAUSE_SECONDS, HURRIED_SECONDS = 4, 1.0, 5.0
BYTES_A_SECOND = 1e6  # expected of a first attempt. The nth is given n squared times as long
UNKNOWN_BYTES = 10**7  # allowed for a listing, or for a file whose size is not recorded
_hurried = ContextVar("hurried", default=False)


def locate(url: str) -> tuple[AbstractFileSystem, str]:
    """The file system, and the path within it."""
    protocol = url.partition("://")[0] if "://" in url else "file"
    if protocol == "file":
        system = filesystem("file")
        return system, system._strip_protocol(url)
    if re.search(r"@|\?|::", url):
        raise InputError(
            "A store's URL may hold no credentials or options. Write it as s3://bucket/folder, "
            "and set AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL on each machine."
        )
    is_s3 = protocol in ("s3", "s3a")
    try:
        if not is_s3:
            return url_to_fs(url, **OPTIONS)
        # botocore and s3fs would each repeat the other's attempts. `call` alone makes them.
        limits = {"connect_timeout": patience() / 2, "read_timeout": patience()}
        once = {"retries": {"total_max_attempts": 1}}
        system, path = url_to_fs(url, **OPTIONS, config_kwargs=limits | once)
        system.retries = 1
        return system, path
    except (ImportError, ValueError) as error:
        remedy = "Install solvnest's `s3` extra" if is_s3 else "Give a folder, or an s3:// URL"
        raise InputError(
            f"{url}: this kind of store cannot be opened ({error}). {remedy}."
        ) from None


def is_local(system: AbstractFileSystem) -> bool:
    """Whether the store is on a disk, as opposed to an object store."""
    return "file" in system.protocol


def patience() -> float:
    """The seconds for which an object store may stay silent, on each attempt."""
    text = os.environ.get(TIMEOUT_VARIABLE) or TIMEOUT_SECONDS
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise InputError(f"{TIMEOUT_VARIABLE} is {text!r}. Set it to a number of seconds, such as 60.")


def call(
    system: AbstractFileSystem, method: str, *arguments: Any, size: int = 0, **options: Any
) -> Any:
    """The result of a file system's method that moves about `size` bytes.

    On an object store each attempt has a deadline, since the libraries' own timeouts do not cover
    a write that gets no answer.
    """
    function = getattr(system, method)
    if not system.async_impl:
        return function(*arguments, **options)
    if _hurried.get():
        return function(*arguments, timeout=min(patience(), HURRIED_SECONDS), **options)
    attempt = 1
    while True:
        try:
            deadline = patience() + attempt**2 * size / BYTES_A_SECOND
            return function(*arguments, timeout=deadline, **options)
        except Exception as error:
            if attempt == ATTEMPTS or _is_final(error):
                raise
        time.sleep(FIRST_PAUSE_SECONDS * 2 ** (attempt - 1))
        attempt += 1


def _is_final(error: Exception) -> bool:
    answered = isinstance(error, FileNotFoundError | FileExistsError | PermissionError)
    return answered or "Credential" in type(error).__name__


@contextmanager
def in_a_hurry() -> Iterator[None]:
    """One short attempt at each call: for a run that is ending, perhaps for lack of its store."""
    token = _hurried.set(True)
    try:
        yield
    finally:
        _hurried.reset(token)


@contextmanager
def reaching(url: str, writing: bool = False) -> Iterator[None]:
    """Explain any failure of the file system, but for a file that is absent when it is read.

    Each kind of store has errors of its own, so only calls to the file system belong in here.
    """
    try:
        yield
    except (SolvnestError, FileExistsError):
        raise
    except Exception as error:
        if not writing and isinstance(error, FileNotFoundError | NotADirectoryError):
            raise FileNotFoundError(url) from None
        cause = fit_to_show(getattr(error, "strerror", None) or str(error) or type(error).__name__)
        if isinstance(error, TimeoutError):
            cause = f"it gave no answer in time; {TIMEOUT_VARIABLE} sets how many seconds to wait"
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = "Make room"
        elif "://" in url:
            remedy = "Check the bucket, and each machine's endpoint and credentials"
        else:
            remedy = "Check that every machine has this folder and may use it"
        raise SolvnestError(
            f"{url} cannot be {'written' if writing else 'read'} ({cause.rstrip('.')}). {remedy}, "
            "then run again: finished work is kept."
        ) from None
