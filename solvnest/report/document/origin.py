"""The annex's notes on the inputs, and its record of the files and the software."""

import json

from solvnest.report.document.parts import Item, Part, Run, Section, Table
from solvnest.report.document.summary import remarks
from solvnest.wording import parted

OF_READING = ("input.", "columns.")


def notes(run: Run) -> Section | None:
    """The section of the run's notes, if it has any. Its warnings are on the first page."""
    if not (rows := [(text,) for text in parted(remarks(run, "notes"))[0]]):
        return None
    table = Table("On the inputs and simplifications", (), rows, wide=True, names=True)
    text = f"Amounts in these notes are in {run.currency}, in full."
    return Section("Notes", text, [table], part=Part.ASSUMPTIONS)


def provenance(run: Run) -> Section:
    """The last section: the input files and how they were read, versions, and stages' keys."""
    settings, stages = run.manifest["settings"], run.manifest["stages"]
    first = next(iter(stages.values()))
    files = {name: x for name, x in settings.items() if isinstance(x, dict) and "sha256" in x}
    hashes = dict.fromkeys((each["file"], each["sha256"]) for each in files.values())
    items: list[Item] = [Table("Input files", ("File", "SHA-256"), [*hashes], True, names=True)]
    places = (*OF_READING, *(f"{name}." for name in files))
    if options := [
        (name, value if isinstance(value, str) else json.dumps(value))
        for name, value in settings.items()
        if name.startswith(places)
    ]:
        items.append(Table("How they were read", ("Setting", "Value"), options, True, names=True))
    versions = [*first["versions"].items(), ("solvnest's code, SHA-256", first["code"][:16])]
    items += [
        Table("Versions", (), versions),
        Table("Stages", ("", "Key"), [(name, each["key"][:16]) for name, each in stages.items()]),
    ]
    text = (
        "A stage's key hashes its settings, its files and the code. The same keys give the same "
        "figures."
    )
    return Section("Inputs and versions", text, items, part=Part.ORIGIN)
