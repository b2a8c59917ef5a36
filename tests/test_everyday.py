"""What a user meets every day: the end of a close, `--help`, and the Python interface."""

import json
import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest

import solvnest
from solvnest.cli import main
from solvnest.report.terminal.headline import as_html, ratio_line
from tests.conftest import invoke
from tests.small_company import SAVINGS

MARKUP = "<b>scaling</b>"  # the header of an ignored column, which gets a warning


@pytest.fixture(scope="module")
def fund(small_company):
    folder = small_company({"": SAVINGS})
    pd.read_csv(folder / "assets.csv").assign(**{MARKUP: 2}).to_csv(
        folder / "assets.csv", index=False
    )
    return folder


@pytest.fixture(scope="module")
def closed(fund):
    return fund.run("close")


def test_a_close_ends_with_the_ratio_and_then_the_warnings(fund, closed):
    lines = fund.command("close").output.splitlines()
    (at,) = [number for number, line in enumerate(lines) if line.startswith("Solvency ratio: ")]
    assert f"{closed['scr']['ratio']:.1%}" in lines[at]
    assert lines[at + 1 :] and all(line.startswith("Warning: ") for line in lines[at + 1 :])
    assert any(line.startswith("Note: ") for line in lines[:at])


def test_the_stages_tables_are_kept_for_verbose(fund, closed):
    brief, verbose, alone = (
        fund.command(*words).stdout for words in (["close"], ["close", "--verbose"], ["scr"])
    )
    assert "Eligible own funds" in brief and len(brief.splitlines()) < 20
    assert ["Basic SCR" in each for each in (brief, verbose, alone)] == [False, True, True]
    assert ["Calibration" in each for each in (brief, verbose, alone)] == [False, True, False]
    assert len({each.splitlines()[-1] for each in (brief, verbose, alone)}) == 1
    assert "Solvency ratio" not in fund.command("project").stdout
    assert fund.command("close", "--verbose", "--quiet").exit_code == 2


def test_a_ratio_that_is_short_or_undefined_says_so():
    assert ratio_line({"scr": {"ratio": 0.9, "ratio_se": 0.0}}).endswith("is not covered")
    assert "SCR is zero" in ratio_line({"scr": {"ratio": None}})


def test_help_lists_every_command_once_under_a_task_and_cuts_no_line():
    listed = invoke("--help").stdout.partition("Start:")[2]
    names = [line.split()[0] for line in listed.splitlines() if line[:2] == "  " != line[1:3]]
    assert sorted(names) == sorted(main.commands) and "Other:" not in listed
    assert "..." not in listed


def test_a_dictionary_gives_what_its_file_gives_and_can_be_repaired(
    fund, closed, client, monkeypatch
):
    monkeypatch.chdir(fund.path)
    settings = tomllib.loads(fund.config.read_text())
    settings["curve"]["file"], settings["esg"]["paths"] = fund / "curve.csv", np.int64(32)
    options = {"client": client, "out": "own", "overrides": {"esg.paths": 64}}
    found = solvnest.run(settings, "project", **options)
    assert found["project"] == closed["project"] and settings["esg"]["paths"] == 32
    next((fund / "own/project").glob("*/products.parquet")).write_bytes(b"")
    monkeypatch.chdir(fund.path.parent)
    done = invoke("verify", fund / "own", "--repair", "--scheduler", client.scheduler.address)
    assert done.exit_code == 0 and "is whole" in done.stdout


def test_a_bad_dictionary_is_explained_by_setting():
    with pytest.raises(solvnest.InputError, match=r'<dictionary>, esg\.path: .* mean "paths"'):
        solvnest.run({"valuation_date": "2025-12-31", "esg": {"path": 4}})
    with pytest.raises(solvnest.InputError, match=r"portfolio\.assets: .* to_parquet"):
        solvnest.run({"portfolio": {"assets": pd.DataFrame()}})


def test_a_notebook_shows_the_ratio_and_keeps_users_text_as_text(closed):
    page, ratio = closed._repr_html_(), f"{closed['scr']['ratio']:.1%}"
    assert ratio in page and ratio in repr(closed) and "Best estimate" in page
    assert "&lt;b&gt;scaling" in page and MARKUP not in page
    assert MARKUP not in as_html({}, MARKUP, MARKUP, [MARKUP], [MARKUP])


def test_errors_name_what_exists(fund, closed):
    with pytest.raises(KeyError, match=r"project has the keys .*tvog.* mean 'best_estimate'"):
        closed["project"]["best_estimat"]
    with pytest.raises(KeyError, match=r"scr\.modules has the keys .*equity.*, not 'x'"):
        closed["scr"]["modules"]["x"]
    with pytest.raises(KeyError, match=r"the tables moments.*open_zarr, scenarios\.zarr"):
        closed.table("scenarios", "scenarios")
    with pytest.raises(solvnest.InputError, match=r"There are runs in .*2025-12-31"):
        solvnest.open_run(fund / "runs")


def test_results_are_still_plain_data(closed):
    scr = closed["scr"]
    assert scr.get("x") is None and "x" not in scr
    assert json.loads(json.dumps(scr)) == pickle.loads(pickle.dumps(scr)) == scr
