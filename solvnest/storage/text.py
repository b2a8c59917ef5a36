"""Text as people save it: encodings, and names that differ only in case, accents or spacing."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from solvnest.errors import InputError

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
LARGEST_FILE = 20 * 10**9
CHUNK = 1 << 20


def require_file(path: Path) -> None:
    """Raise an `InputError` unless this is an ordinary file that can be read, and not too large."""
    try:
        if not path.is_fifo():
            path.open("rb").close()
    except FileNotFoundError:
        raise InputError(
            f"{path}: there is no such file. Check its name; paths in the configuration are "
            "relative to the configuration file."
        ) from None
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be read ({error.strerror}). Name a readable file."
        ) from None
    if not path.is_file() or path.stat().st_size > LARGEST_FILE:
        raise InputError(
            f"{path}: it is not an ordinary file of at most {LARGEST_FILE / 1e9:g} GB. Name one "
            "that is; policies may come in several."
        )


def encoding_of(path: Path) -> str:
    """The marked encoding; else UTF-8 if the whole file is; else Windows-1252."""
    with path.open("rb") as file:
        start = file.read(CHUNK)
        for mark, encoding in MARKS.items():
            if start.startswith(mark):
                return encoding
        if start.count(0) > len(start) // 3:
            return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
        decoder, chunk = codecs.getincrementaldecoder("utf-8")(), start
        try:
            while chunk:
                decoder.decode(chunk)
                chunk = file.read(CHUNK)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return "cp1252"
    return "utf-8"


def read_text(path: Path) -> str:
    """A text file's content in whichever encoding it has, without the marks at its ends."""
    require_file(path)
    try:
        return path.read_text(encoding_of(path)).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeError:
        raise InputError(f"{path}: it is not a text file. Save it as UTF-8.") from None


@lru_cache(maxsize=4096)
def key(name: object) -> str:
    """A name without case, accents or spacing: `Valeur de Marché` is `valeur_de_marche`."""
    letters = unicodedata.normalize("NFKD", str(name)).casefold()
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", "", plain)


def printable(text: str, longest: int) -> str:
    """A user's text, on one line, with no control codes, and cut at `longest` letters."""
    kept = "".join(letter if letter.isprintable() else "?" for letter in text[:longest])
    return kept + "..." * (len(text) > longest)


def shown(text: object) -> str:
    """A user's text, quoted for a message: short, on one line, and with no control codes."""
    return f'"{printable(str(text), 60)}"'


def listed(texts: Iterable[object], most: int = 10) -> str:
    """Users' texts, quoted and joined for a message. Past `most`, the rest are counted."""
    names = list(texts)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(shown, names[:most])) + rest


def words(text: str) -> list[str]:
    """A header's words and numbers, without case or accents: `qxMale2020` has three."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[^\W\d_])(?=\d)|(?<=\d)(?=[^\W\d_])", " ", text)
    return [key(word) for word in re.findall(r"[^\W_]+", unicodedata.normalize("NFC", parted))]
