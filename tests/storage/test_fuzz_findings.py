"""Bytes on which a parser once raised something other than an input error."""

import pytest

from tests.conftest import invoke


@pytest.mark.parametrize(("content", "says"), [(b"!,\n##END##\n", "names no column")])
def test_a_finding_ends_with_exit_code_2(tmp_path, content, says):
    (tmp_path / "table").write_bytes(content)
    done = invoke("inspect", tmp_path / "table")
    assert done.exit_code == 2 and says in done.stderr
