import pytest

from solvnest.pipeline import extras


@pytest.mark.parametrize("stage", ["proxy", "agent"])
def test_without_the_extra_a_stage_says_what_to_install_and_others_run(savings, monkeypatch, stage):
    def missing(name):
        raise extras.PackageNotFoundError(name)

    monkeypatch.setattr(extras, "version", missing)
    done = savings.command(stage)
    assert done.exit_code == 2 and 'pip install ".[learn]"' in done.stderr
    assert savings.command("check").exit_code == savings.command("curve").exit_code == 0
