"""What a run says as it goes: on standard error, and in a log file if there is one."""

import json
import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from solvnest.errors import InputError

if TYPE_CHECKING:
    from rich.console import Console

LOG = logging.getLogger("solvnest")
LOG.addHandler(logging.NullHandler())
SECRET = re.compile(r"^(AWS|FSSPEC|AZURE|GOOGLE|S3)_.*(KEY|SECRET|TOKEN|PASSWORD)")


def record(event: str, text: str, level: int = logging.INFO, **fields: object) -> None:
    """Write an event to the log file alone. Its `fields` appear in a JSON log."""
    LOG.log(level, "%s", text, extra={"event": event, "fields": fields})


def say(console: "Console", event: str, text: str, **fields: object) -> None:
    """Show an event on the console, and write it to the log file."""
    console.print(fit_to_show(text))
    record(event, text, logging.INFO, **fields)


def fit_to_show(text: str) -> str:
    """The text without control codes, or any credential that a library may have quoted."""
    for name, value in os.environ.items():
        if SECRET.match(name) and len(value) >= 6:
            text = text.replace(value, "***")
    text = re.sub(r"(?<=://)[^\s@]*@", "***@", text)
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


class _Lines(logging.FileHandler):
    def __init__(self, path: Path, as_json: bool) -> None:
        super().__init__(path, encoding="utf-8")
        self.as_json, self.broken = as_json, False

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created).astimezone().isoformat(timespec="seconds")
        text, extra = fit_to_show(record.getMessage()), vars(record)
        if not self.as_json:
            return f"{time} {record.levelname:<7} {text}".replace("\n", "\n    ")
        line = {"time": time, "level": record.levelname.lower(), "event": extra.get("event")}
        return json.dumps(line | {"pid": record.process, "message": text} | extra.get("fields", {}))

    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk under the log is no reason to stop the close."""
        if not self.broken:
            print(f"{self.baseFilename}: the log cannot be written.", file=sys.stderr)
        self.broken = True

    def close(self) -> None:
        try:
            super().close()
        except OSError:
            self.broken = True


@contextmanager
def logging_to(path: Path, as_json: bool) -> Iterator[None]:
    """Log to this file meanwhile. It is appended to, so that one log serves every night."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        handler = _Lines(path, as_json)
    except OSError as error:
        raise InputError(
            f"--log {path}: it cannot be written ({error.strerror}). Choose another file."
        ) from None
    level = LOG.level
    LOG.addHandler(handler)
    LOG.setLevel(logging.INFO)
    try:
        yield
    finally:
        LOG.removeHandler(handler)
        LOG.setLevel(level)
        handler.close()
