"""What a treaty covers, and with whom."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Treaty:
    """The terms of a treaty. docs/configuration.md describes each setting."""

    name: str
