"""What `inspect` prints. All of it goes to standard output, with the TOML last."""

from collections.abc import Sequence

from solvnest.report.layout import plain, show_table
from solvnest.wording import WARNING, parted

MOST_PROBLEMS = 12


def show_inspection(
    verdict: str,
    columns: Sequence[tuple[str, str, str]],
    notes: Sequence[str],
    questions: Sequence[str],
    problems: Sequence[str],
    toml: str,
) -> None:
    """Print what a file seems to be, its columns, the remarks on it and the TOML that names it."""
    print(plain(verdict))
    show_table("Column", ["read as", "first values"], columns)
    mild, warnings = parted(notes)
    rest = [f"There are {len(problems) - MOST_PROBLEMS} more."] * (len(problems) > MOST_PROBLEMS)
    for label, texts in (
        ("Note: ", mild),
        (WARNING, warnings),
        ("In doubt: ", questions),
        ("Problem: ", [*problems[:MOST_PROBLEMS], *rest]),
    ):
        for text in texts:
            print(plain(label + text))
    if toml:
        print("\n# To paste into close.toml. Paths there are relative to it.")
        if questions:
            print("# CHECK: this takes the first answer to what is in doubt above.")
        print(toml)
