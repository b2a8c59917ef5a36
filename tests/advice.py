"""Following a message's advice, as a user would."""

import re
import tomllib


def advised_files(message):
    """Each `{ file = ... }` in a message, as the value of a setting."""
    found = []
    for start in re.finditer(r"\{ file = ", message):
        rest = message[start.start() :]
        for end in re.finditer(r"\}", rest):
            try:
                found.append(tomllib.loads(f"value = {rest[: end.end()]}")["value"])
                break
            except tomllib.TOMLDecodeError:
                continue
    return found
