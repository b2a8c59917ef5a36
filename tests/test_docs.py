import re
from pathlib import Path

from solvnest.pipeline.inputs.sources import SCHEMAS
from solvnest.pipeline.settings.reference import page

ROOT = Path(__file__).parents[1]


def test_the_configuration_page_is_what_the_code_writes():
    assert (ROOT / "docs/configuration.md").read_text() == page(), "run `make docs`"


def test_every_column_is_documented():
    text = (ROOT / "docs/inputs.md").read_text()
    assert [name for schema in SCHEMAS.values() for name in schema if f"`{name}`" not in text] == []


def test_every_page_that_is_named_exists():
    files = [ROOT / "README.md", *(ROOT / "solvnest").rglob("*.py"), *(ROOT / "docs").glob("*.md")]
    named = {
        name for file in files for name in re.findall(r"(?:docs/|\()([\w-]+\.md)", file.read_text())
    }
    assert named == {file.name for file in (ROOT / "docs").glob("*.md")}
