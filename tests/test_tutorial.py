import re
import shlex
import subprocess
from pathlib import Path

import pytest

from tests.processes import ENVIRONMENT

BLOCK = re.compile(r"(?:^`(\S+)`(, at the end)?\n\n)?^```(\w+)\n(.*?)^```", re.M | re.S)


@pytest.mark.slow
def test_the_tutorial_works_word_for_word(tmp_path):
    folder, said = tmp_path, ""
    text = (Path(__file__).parents[1] / "docs/tutorial.md").read_text("utf-8")
    for name, appended, kind, content in BLOCK.findall(text):
        if name:
            with (folder / name).open("a" if appended else "w", encoding="utf-8") as file:
                file.write(content)
        for line in content.splitlines() if not name else ():
            if kind == "text":
                assert line in said
            elif line.startswith("cd "):
                folder /= line[3:]
            else:
                done = subprocess.run(
                    shlex.split(line, comments=True),
                    cwd=folder,
                    env=ENVIRONMENT,
                    capture_output=True,
                    text=True,
                )
                said = done.stdout + done.stderr
                assert done.returncode == 2 * ("exit code 2" in line), said
    assert "Every check passed" in (folder / "runs/2025-12-31/report.html").read_text("utf-8")
