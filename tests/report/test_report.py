"""The page in a real browser, and the workbook in another library than the one that wrote it."""

import json
import re
import shutil
from functools import reduce
from operator import getitem
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import solvnest
from solvnest.pipeline.registry import STAGES
from solvnest.report.document.reconciling import UNEXPLAINED
from tests.conftest import SMALL_LOSSES, invoke
from tests.processes import require
from tests.stage_keys import KeyAudit

HOSTILE = ['<script>console.error("ran")</script>', "=1+1", "<r><t>$x$ \x1b[2J</t></r>"]
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


def check_page(results):
    """Opens the report, and checks every figure that says where it is from. Gives its text."""
    require("chromium")
    stored, url = (
        json.loads(Path(results.location, "results.json").read_text()),
        Path(results.report).as_uri(),
    )
    requests, errors = [], []
    with sync_playwright() as tool:
        browser = tool.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(offline=True)
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(url)
        figures = page.eval_on_selector_all(
            "[data-key]", "all => all.map(e => [e.dataset.key, e.dataset.kind, e.innerText])"
        )
        charts = page.eval_on_selector_all(
            "figure svg", "all => all.map(e => e.getBoundingClientRect().height)"
        )
        to_the_right = page.eval_on_selector_all(
            "tbody th, td:not(.figure)",
            "all => all.filter(e => getComputedStyle(e).textAlign != 'left').length",
        )
        text, scripts = page.inner_text("body"), page.locator("script").count()
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 688, "height": 1000})  # A4, less its margins
        overflow = page.evaluate("document.documentElement.scrollWidth - innerWidth")
    assert (requests, errors, scripts, to_the_right) == ([url], [], 0, 0)
    assert overflow <= 0 and min(charts) > 20
    unit = 1e6 if "in millions" in text else 1.0
    for key, kind, shown in figures:
        digits, _, power = shown.replace(",", "").rstrip("%").partition("e")
        scale = 10.0 ** int(power or 0) * (
            0.01 if "%" in shown else unit if kind == "money" else 1.0
        )
        half = 0.50001 * 10.0 ** -len(digits.partition(".")[2]) * scale
        assert float(digits) * scale == pytest.approx(
            reduce(getitem, json.loads(key), stored), abs=half
        ), key
    return text, {json.loads(key)[0] for key, _, _ in figures}


@pytest.mark.slow
def test_the_page_and_the_workbook_show_every_stage_and_users_text_stays_text(
    example, tmp_path, monkeypatch
):
    mixed = example("mixed")
    policies = pd.read_csv(mixed / "policies.csv")
    names = dict(zip(policies["product"].unique(), HOSTILE, strict=False))
    policies.replace({"product": names}).assign(**{"<img src=x>": 1}).to_csv(
        mixed / "policies.csv", index=False
    )
    settings = mixed.config.read_text()
    for old, new in names.items():
        settings = re.sub(
            rf"(?<=\[products\.){old}\b", lambda _, new=new: json.dumps(new), settings
        )
    mixed.config.write_text(settings + '\n[scr.sensitivities."= <b>fall"]\nequity = -0.1\n')
    mixed.edit("close.toml", 'new_business = "new_business.csv"', "")  # under the old names
    options = ["--set", f"close.stages={list(STAGES)}", "--set", "esg.horizon=12", *SMALL_LOSSES]
    options += ["--set", "esg.calibration.starts=1", "--set", "esg.real_world.paths=64"]
    audit = KeyAudit(monkeypatch)  # here, since a run of every stage is slow
    done = mixed.command("report", *options)
    assert done.exit_code == 0 and "report.html" in done.stdout, done.output
    assert audit.left_out == dict.fromkeys(STAGES, frozenset()), "settings read, but in no key"
    assert "\x1b" not in mixed.command("check").output
    results = solvnest.open_run(mixed / "runs/2025-12-31")

    (text, stages), grade = check_page(results), results["project"]["leakage_grade"]
    assert stages == set(results) - {"scenarios", "real_world"}
    assert {name for name, stage in STAGES.items() if not stage.sections} == {"calibrate", "nested"}
    assert (
        text.index(f"{results['scr']['ratio']:.1%}")
        < text.index("Every check passed" if grade == "accepted" else f'graded "{grade}"')
        < text.index("What was valued")
    )
    order = "What was valued", "Balance sheet", "Capital requirements", "Sensitivities"
    order += "Loss distribution", "The years ahead", "Technical annex", "Tests of the scenarios"
    assert sorted(
        order, key=lambda title: text.index(f"\n{title}\n", text.index("Inputs and v"))
    ) == [*order]
    assert UNEXPLAINED not in text and "The explorer" in text
    assert not re.search(r"\de[-+]\d+\b|martingale\.\w", text.partition("Input files")[0])
    assert all(each in text for each in (*HOSTILE[:2], "<img src=x>", "= <b>fall"))
    assert results.manifest["settings"]["portfolio.policies"]["sha256"] in text

    book = openpyxl.load_workbook(Path(results.report).with_suffix(".xlsx"))
    cells = [
        cell
        for sheet in book
        for row in sheet.iter_rows()
        for cell in row
        if cell.value is not None
    ]
    texts = {cell.value for cell in cells if cell.data_type == "s"}
    assert {cell.data_type for cell in cells} == {"s", "n", "b"} and texts >= set(HOSTILE[:2])
    assert any(each.startswith("<r><t>$x$") for each in texts)
    summary = {row[0]: row[1] for row in [*book["Summary"].values, *book["Balance sheet"].values]}
    labels = {"Solvency ratio": "ratio", "SCR": "scr", "less best estimate": "best_estimate"}
    assert [row[0] for row in book["Contents"].values][5:] == book.sheetnames[1:]
    assert [summary[label] for label in labels] == pytest.approx(
        [results["scr"][key] for key in labels.values()], rel=1e-15
    )
    for name in (each for each in results.tables("scr") if each.startswith("S.")):
        header, captions, *rows = book[name].values
        assert all(captions[1:])
        grid = {
            (row[0], column): value
            for row in rows
            for column, value in zip(header[2:], row[2:], strict=True)
            if value is not None
        }
        expected = results.table("scr", name).set_index(["row", "column"])["value"].to_dict()
        assert grid == pytest.approx(expected, rel=1e-15)

    assert invoke("export", results.location, "--to", tmp_path / "csv").exit_code == 0
    for name in ("project_products.csv", "compress_policies.csv"):
        assert "'=1+1" in set(pd.read_csv(tmp_path / "csv" / name)["product"])
    model = Path(results.path("proxy"), "model.json").read_bytes()
    assert (tmp_path / "csv/proxy_model.json").read_bytes() == model


def test_the_report_follows_the_run_and_says_first_what_failed(savings):
    settings = {"close__stages": ["validate"], "close__report": True, "esg__horizon": 5}
    results = savings.run("close", validate__highest_rate=0.02, **settings)
    text = check_page(results)[0]
    assert "1 check failed" in text[:300] and "rates.extremes fails" in text
    page = Path(savings.run("close", **settings).report)
    first, written = (
        [page.read_bytes(), page.with_suffix(".xlsx").read_bytes()],
        page.stat().st_mtime_ns,
    )
    savings.run("close", **settings)
    assert page.stat().st_mtime_ns == written and b"Every check passed" in first[0]
    page.write_bytes(first[0].replace(b"passed", b"PASSED"))
    assert invoke("verify", page.parent).exit_code == 5
    savings.run("close", **settings)
    assert [page.read_bytes(), page.with_suffix(".xlsx").read_bytes()] == first

    # One stage on other inputs leaves a report of that run, not of the last.
    savings.run("project", seed=2, **settings)
    assert (
        "The scenarios were not tested" in page.read_text() and "Best estimate" in page.read_text()
    )
