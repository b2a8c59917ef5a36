"""Reaching a store through fsspec, and saying plainly why it cannot be reached.

Credentials come from each machine's own environment. They are never part of a location, so they
cannot reach a task, the manifest or a log.
"""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import fsspec

from solvnest.errors import InputError, SolvnestError
from solvnest.log import fit_to_show

# Other processes write to the store, so no listing may be remembered.
OPTIONS: dict[str, Any] = {"use_listings_cache": False}
S3_OPTIONS: dict[str, Any] = OPTIONS | {
    "config_kwargs": {"connect_timeout": 10, "read_timeout": 60}
}


def locate(url: str) -> tuple[Any, str]:
    """The file system, and the path within it."""
    protocol = url.partition("://")[0] if "://" in url else "file"
    if protocol == "file":
        system = fsspec.filesystem("file")
        return system, system._strip_protocol(url)
    if re.search(r"@|\?|::", url):
        raise InputError(
            "A store's URL may hold no credentials or options. Write it as s3://bucket/folder, "
            "and set AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL on each machine."
        )
    try:
        return fsspec.core.url_to_fs(url, **(S3_OPTIONS if protocol in ("s3", "s3a") else OPTIONS))
    except (ImportError, ValueError) as error:
        remedy = (
            "Install solvnest's `s3` extra"
            if protocol in ("s3", "s3a")
            else "Give a folder, or an s3:// URL"
        )
        raise InputError(
            f"{url}: this kind of store cannot be opened ({error}). {remedy}."
        ) from None


def is_local(system: Any) -> bool:
    return "file" in system.protocol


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
        full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        if full:
            remedy = "Make room"
        elif "://" in url:
            remedy = "Check the bucket, and each machine's endpoint and credentials"
        else:
            remedy = "Check that every machine has this folder and may use it"
        raise SolvnestError(
            f"{url} cannot be {'written' if writing else 'read'} ({cause.rstrip('.')}). {remedy}, "
            "then run again: finished work is kept."
        ) from None
