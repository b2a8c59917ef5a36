import re
import subprocess
import sys
from pathlib import Path

import solvnest
from solvnest.pipeline.settings.reference import page
from solvnest.pipeline.valuation.inputs.sources import SCHEMAS

ROOT = Path(__file__).parents[1]
PAGES = sorted((ROOT / "docs").glob("*.md"))


def test_the_configuration_page_is_what_the_code_writes():
    assert (ROOT / "docs/configuration.md").read_text() == page(), "run `make docs`"


def test_every_column_is_documented():
    text = (ROOT / "docs/portfolio-inputs.md").read_text()
    assert [name for schema in SCHEMAS.values() for name in schema if f"`{name}`" not in text] == []


def test_the_contents_list_every_page_once():
    listed = re.findall(r"\(([\w-]+\.md)\)", (ROOT / "docs/README.md").read_text("utf-8"))
    assert sorted([*listed, "README.md"]) == sorted(file.name for file in PAGES)


def test_every_page_that_the_source_names_exists():
    text = "".join(file.read_text("utf-8") for file in (ROOT / "solvnest").rglob("*.py"))
    named = set(re.findall(r"(?:docs/|\()([\w-]+\.md)", text))
    assert named and named <= {file.name for file in PAGES}


def anchors_of(file):
    headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for file in [ROOT / "README.md", *PAGES]:
        for path, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", file.read_text("utf-8")):
            target = file.parent / path if path else file
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{file.name}: {path}#{anchor}")
    assert broken == []


def test_the_public_api_is_the_documented_one():
    table = (ROOT / "docs/results.md").read_text().partition("## The public API")[2]
    named = set(re.findall(r"`([A-Za-z]\w+)`", table))
    members = {name for name in vars(solvnest.Results) if name[0] != "_"} | {"manifest"}
    assert named == {*solvnest.__all__, *members}
    assert all(callable(getattr(solvnest, name)) for name in solvnest.__all__)


def test_every_module_that_the_docs_name_exists():
    text = "".join(
        (ROOT / "docs" / name).read_text() for name in ("architecture.md", "contributing.md")
    )
    named = re.findall(r"`((?:\w+/)+[a-z_]+\.py)`", text)
    assert len(named) > 15
    assert [n for n in named if not ((ROOT / n).exists() or (ROOT / "solvnest" / n).exists())] == []


def test_help_imports_no_heavy_library():
    code = "import sys, solvnest.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "click" in loaded and not {"numpy", "pydantic", "rich", "dask"} & set(loaded)
