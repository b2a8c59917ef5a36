"""The assumptions in use: all of them for the annex, and the illustrative for the first page."""

from collections.abc import Callable, Iterator, Sequence

from solvnest.report.document.formats import as_text
from solvnest.report.document.parts import Assumption, Figure, Part, Run, Section, Table

HEADERS = ("", "Value", "Unit", "Source", "Meaning", "Setting")
WIDTHS = (28, 21, 6, 10, 35)

MOST_NAMED = 4  # products or funds, in a row of the first page


def section(run: Run) -> Section:
    """The section that lists every assumption in use, by subject, as given or default."""
    tables = [_table(group, own) for group, own in _by_group(run.assumptions).items()]
    text = (
        "These are the settings that this run uses. Each is given by the configuration, or is a "
        "default. Where the policy file has a column for one, that prevails. The workbook has "
        "their names in the configuration."
    )
    return Section("Assumptions", text, tables, part=Part.ASSUMPTIONS)


def _table(group: str, own: Sequence[Assumption]) -> Table:
    rows = [
        (each.words, each.value, each.unit, _source(each), each.meaning, each.setting)
        for each in own
        if not each.is_nil
    ]
    nil = _in_a_line([each for each in own if each.is_nil], lambda each: "", ", ")
    note = f"Nil or off, by default: {nil}" * bool(nil)
    return Table(group, HEADERS, rows, True, names=True, note=note, hidden=1, widths=WIDTHS)


def _source(each: Assumption) -> str:
    return "given" if each.is_given else "default" + ", illustrative" * each.is_illustrative


def _value(each: Assumption) -> str:
    value = as_text(each.value) if isinstance(each.value, Figure) else each.value
    return f" {value} {each.unit}".rstrip()


def _in_a_line(own: Sequence[Assumption], after: Callable[[Assumption], str], mark: str) -> str:
    """These assumptions as a sentence for each subject. Each one's words have `after` added."""
    subjects: dict[str, list[str]] = {"": []}
    for each in own:
        subject, _, words = each.words.rpartition(": ")
        subjects.setdefault(subject, []).append(words[0].lower() + words[1:] + after(each))
    sentences = (f"{name}{': ' * bool(name)}{mark.join(x)}." for name, x in subjects.items() if x)
    return " ".join(sentences)


def illustrative(run: Run) -> Iterator[Table]:
    """The table of the illustrative defaults that are in use, if there are any.

    Products or funds that use the same ones share a row.
    """
    rows: dict[str, list[str]] = {}
    for group, own in _by_group([x for x in run.assumptions if x.is_illustrative]).items():
        text = _in_a_line(own, _value, "; ")
        rows.setdefault(text[0].upper() + text[1:], []).append(group)
    if rows:
        yield Table(
            "Illustrative defaults in use",
            (),
            [(_listed(groups), text) for text, groups in rows.items()],
            wide=True,
            names=True,
            alert=True,
            widths=(22, 78),
            note="The configuration does not give these, and they are not the company's own "
            "experience or policy. Review them before relying on the figures.",
        )


def _listed(groups: Sequence[str]) -> str:
    """A long list would push the rest off the first page. The annex has each one."""
    if len(groups) <= MOST_NAMED:
        return ", ".join(groups)
    return f"{', '.join(groups[: MOST_NAMED - 1])} and {len(groups) - MOST_NAMED + 1} others"


def _by_group(assumptions: Sequence[Assumption]) -> dict[str, list[Assumption]]:
    groups: dict[str, list[Assumption]] = {}
    for each in assumptions:
        groups.setdefault(each.group, []).append(each)
    return groups
