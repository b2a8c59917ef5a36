"""A TOML syntax error, told with its line and with the remedy that fits it."""

import re
import tomllib

from solvnest.storage.text import printable

PLACE = re.compile(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", re.S)
CURLY_QUOTES = "[\u2018\u2019\u201c\u201d\u201e\u00ab\u00bb]"
QUOTED_OR_COMMENT = re.compile(r"""("[^"]*"|'[^']*')|#.*""")
OPEN_QUOTE = re.compile(r"\"|[=,\[] *'")
OPEN_LIST = "A bracket is not closed. Add the ]."
END = r" *(?:$|[,}\]])"
# A value that TOML does not take, as it follows "=", and what to write instead of it.
VALUES = (
    (r"[-+]?\d+(?:[.,]\d+)? ?%", 'Put a percentage in quotes: "{value}".'),
    (r"\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d{4}[/.]\d\d?[/.]\d\d?", 'Put the date in quotes: "{value}".'),
    (
        r"-?[1-9]\d{0,2}(?:[ ,.'\u00a0\u202f]\d{3})+(?:[.,]\d+)?",
        "Write the number with no thousands separator, and with a point before any decimals.",
    ),
    (r"[-+]?\d+,\d+", "Write decimals with a point: {pointed}."),
    (r"[-+]?\.\d+|[-+]?\d+\.", "Write a digit on each side of the point."),
    (r"\d{4}-\d\d?-\d\d?", "Write a date that exists, as year-month-day: 2025-03-31."),
    (r"0\d+", "Write the number with no leading zero."),
    (r"(?i:true|false|yes|no|oui|non|vrai|faux)", "Write true or false, in lower case."),
    (r"[-+]?\d[\d._]* ?(?:[kKmM]|bn|bps?|EUR|[€$£])|[€$£] ?[\d._]+", "Write the number alone."),
    (r"""[^\s"'`\[{,][^"`\[\],=]*?""", 'Put text in straight quotes: "{value}".'),
)
LONGEST_LINE, TEXT = 200, "`"


def explain_syntax(text: str, error: tomllib.TOMLDecodeError) -> str:
    """The line's number and its text, then the cause and the remedy, each on a line of its own."""
    lines, found = text.rstrip().split("\n"), PLACE.fullmatch(str(error))
    cause = found[1] if found else str(error)
    number = min(int(found[2]), len(lines)) if found and found[2] else len(lines)
    # The parser only stops at a later line than the one that opens a list or a quotation.
    if cause.startswith(("Unclosed array", "Invalid value")) and (
        start := _unclosed_list(lines, number)
    ):
        number, cause = start, OPEN_LIST
    elif re.search("Expected \"'|invalid character '.n'", cause):
        open_quotes = (n for n, line in enumerate(lines, 1) if OPEN_QUOTE.search(_code(line)))
        number = next(open_quotes, number)
    line = lines[number - 1].strip()
    return (
        f"line {number}: {printable(line, LONGEST_LINE)}\n"
        f"This is not valid TOML. {printable(_remedy(cause, line), 2 * LONGEST_LINE)}"
    )


def _remedy(cause: str, line: str) -> str:
    code = _code(line)
    if cause == OPEN_LIST:
        return cause
    if re.match("Cannot (declare|overwrite|redefine|mutate)|Duplicate", cause):
        if code.startswith("[") or "namespace" in cause:
            return "This table is defined twice. Merge the two tables into one."
        return "This setting is given twice in its table. Keep one."
    if re.search(CURLY_QUOTES, code):
        return 'Replace the curly quotes with straight ones: ".'
    if OPEN_QUOTE.search(code):
        return "A quote is not closed. Put one at each end of the text."
    if "\\" in line and re.search("escape|hex|Unicode", cause, re.I):
        return "Write / in place of \\, or put the text in single quotes."
    if re.search(r"(^|\s)(//|;|--)", code):
        return "Start a comment with #."
    if re.search(rf"={END}", code):
        return "The value is missing. Give one, or remove the setting."
    if re.match(r"[\w.-]+ *:|.*[{,] *[\w`]+ *:", code):
        return "Write = between a setting and its value, not a colon."
    if remedy := _value_remedy(code):
        return remedy
    if code.count("{") > code.count("}"):
        return "A table in braces must close on the same line. Add its }, or join the lines."
    if code.count("[") > code.count("]"):
        return OPEN_LIST
    if re.fullmatch(r"\[.*\]", code) and re.search("declaration|key", cause):
        return 'Put a name with spaces or accents in quotes, as in [products."Fonds euro"].'
    if re.match("Unclosed|Invalid initial character for a key", cause):
        return "Put one comma between items, here and on the line above, and none before a }."
    return f"{cause}. Write one setting on each line, as name = value."


def _code(line: str) -> str:
    """The line without its comment, and with `TEXT` for every closed quotation."""
    return QUOTED_OR_COMMENT.sub(lambda found: TEXT if found[1] else "", line).strip()


def _value_remedy(code: str) -> str | None:
    """For the first value on the line that is not one of TOML's."""
    for start in re.finditer(r"= *\[* *|, +|^(?=[^=]*,$)", code):
        for pattern, remedy in VALUES:
            if found := re.match(f"({pattern}){END}", code[start.end() :]):
                if not _is_toml(f"value = {found[1]}"):
                    return remedy.format(value=found[1], pointed=found[1].replace(",", "."))
                break
    return None


def _unclosed_list(lines: list[str], number: int) -> int | None:
    """The line that opens a list which is never closed, if it is no later than line `number`."""
    opened: list[int] = []
    for place, line in enumerate(lines, start=1):
        for bracket in re.findall(r"[\[\]]", _code(line)):
            opened = [*opened, place] if bracket == "[" else opened[:-1]
    return opened[0] if opened and opened[0] <= number else None


def _is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return False
    return True
