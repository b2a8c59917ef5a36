import re
import subprocess
import sys
from pathlib import Path

import solvnest
from solvnest.pipeline.settings.reference import page
from solvnest.pipeline.valuation.inputs.sources import SCHEMAS

ROOT = Path(__file__).parents[1]


def test_the_configuration_page_is_what_the_code_writes():
    assert (ROOT / "docs/configuration.md").read_text() == page(), "run `make docs`"


def test_every_column_is_documented():
    text = (ROOT / "docs/portfolio-inputs.md").read_text()
    assert [name for schema in SCHEMAS.values() for name in schema if f"`{name}`" not in text] == []


def test_every_page_that_is_named_exists():
    files = [ROOT / "README.md", *(ROOT / "solvnest").rglob("*.py"), *(ROOT / "docs").glob("*.md")]
    named = {
        name for file in files for name in re.findall(r"(?:docs/|\()([\w-]+\.md)", file.read_text())
    }
    assert named == {file.name for file in (ROOT / "docs").glob("*.md")}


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
