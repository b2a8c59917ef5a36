"""Reaching a store through fsspec, and saying plainly why it cannot be reached.

Credentials come from each machine's own environment. They are never part of a location, so they
cannot reach a task, the manifest or a log.
"""

import errno
import logging
import math
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import Any

from fsspec import AbstractFileSystem, filesystem
from fsspec.core import url_to_fs

from solvnest.errors import InputError, SolvnestError
from solvnest.log import fit_to_show, record

# Other processes write to the store, so no listing may be remembered.
OPTIONS: dict[str, Any] = {"use_listings_cache": False}
TIMEOUT_VARIABLE, TIMEOUT_SECONDS = "SOLVNEST_STORE_TIMEOUT", 20.0
ATTEMPTS, FIRST_PAUSE_SECONDS, HURRIED_SECONDS = 4, 1.0, 5.0
OUTAGE_TIMEOUTS = 3  # a store that has answered before may be down for this many timeouts
BYTES_A_SECOND = 1e6  # expected of a first attempt. The nth is given n squared times as long
UNKNOWN_BYTES = 10**7  # allowed for a listing, or for a file whose size is not recorded
_hurried = ContextVar("hurried", default=False)
_answered: set[str] = set()  # buckets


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
    system: AbstractFileSystem, method: str, path: str, *more: Any, size: int = 0, **options: Any
) -> Any:
    """The result of a file system's method that moves about `size` bytes at `path`.

    On an object store each attempt has a deadline, since the libraries' own timeouts do not cover
    a write that gets no answer.
    """
    function = partial(getattr(system, method), path, *more, **options)
    return _persist(function, path, size) if system.async_impl else function()


def _persist(function: partial[Any], path: str, size: int) -> Any:
    """A store that has never answered is soon given up, as its address is likely to be wrong."""
    if _hurried.get():
        return function(timeout=min(patience(), HURRIED_SECONDS))
    attempt, outage = 1, OUTAGE_TIMEOUTS * patience()
    until, creating = time.monotonic() + outage, function.keywords.get("mode") == "create"
    while True:
        try:
            allowed = patience() + min(attempt, ATTEMPTS) ** 2 * size / BYTES_A_SECOND
            result = function(timeout=allowed)
            expect_answers(path)
            return result
        except Exception as error:
            if creating and _status(error) == HTTPStatus.PRECONDITION_FAILED:
                raise FileExistsError(path) from error  # s3fs knows only AWS's wording of this
            if _is_final(error):
                raise
            if attempt >= ATTEMPTS:
                if creating and _status(error) == HTTPStatus.CONFLICT:  # another is creating it
                    raise FileExistsError(path) from error
                is_down = _bucket(path) in _answered and not 0 < _status(error) < 500
                if not is_down or time.monotonic() >= until:
                    raise
            if attempt == ATTEMPTS:
                text = f"The store does not answer for {path}. It is given {outage:g} seconds."
                record("outage", text, logging.WARNING)
        time.sleep(FIRST_PAUSE_SECONDS * 2 ** (min(attempt, ATTEMPTS - 1) - 1))
        attempt += 1


def expect_answers(url: str) -> None:
    """Note that this store has answered, so that a silence is an outage to be waited out."""
    _answered.add(_bucket(url))


def _bucket(url: str) -> str:
    return url.split("://", 1)[-1].partition("/")[0]


def _status(error: Exception) -> int:
    """The HTTP status of the answer behind one of s3fs's errors; 0 if there was no answer."""
    answer = getattr(error.__cause__, "response", None)
    about = answer.get("ResponseMetadata", {}) if isinstance(answer, dict) else {}
    return about.get("HTTPStatusCode", 0)


def require_place(url: str) -> None:
    """Raise if a run could not make its store here. It writes nothing.

    To a reader, a missing bucket and a folder that cannot be made both look like an empty store.
    """
    system, path = locate(url)
    if is_local(system):
        nearest = next(each for each in (Path(path), *Path(path).parents) if os.path.lexists(each))
        if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
            raise InputError(
                f"{url}: the store cannot be written, as {nearest} is not a folder that this user "
                "may change. Choose another with --out."
            )
    elif "s3" in system.protocol:
        # A listing of the store's own prefix needs no right that a run does not need.
        bucket, _, prefix = f"{path.rstrip('/')}/".partition("/")
        listing = partial(
            system.call_s3, "list_objects_v2", Bucket=bucket, Prefix=prefix, MaxKeys=1
        )
        try:
            with reaching(url):
                _persist(listing, path, 0)
        except FileNotFoundError:
            raise SolvnestError(
                f"{url}: the bucket {bucket} does not exist. Create it, or check its name and "
                "AWS_ENDPOINT_URL."
            ) from None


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
